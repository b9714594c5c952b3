"""The store's promises, on a store that format 1 wrote."""

import json
import shutil
import subprocess
import sys

import pandas as pd
import pytest

from schemas.errors import StoreError
from schemas.tables import TABLES
from store import audit, draft
from store.store import Store
from tests.books import DATA

# For each n, copies the store, and adds a run in a process that is killed before its nth flush.
WRITER = """
import os, shutil, signal, sys
from pathlib import Path
import pandas, pyarrow.dataset  # once, and not in each child
from schemas.parameters import Parameters
from store import draft, versions
from store.store import Store

def write(store, left, fsync=os.fsync):
    def countdown(descriptor):
        nonlocal left
        if (left := left - 1) < 0:
            os.kill(os.getpid(), signal.SIGKILL)
        fsync(descriptor)
    source, os.fsync = store.run("latest"), countdown
    with draft.start(store, None, "writer") as new:
        triangles = store.put_triangles(source.table("triangles").slice(1))
        new.begin(**source.manifest.model_dump(exclude={"files"}) | {"triangles": triangles})
        versions.register(store, Parameters(correlation=0.5), "writer", None)
        new.put_tables({"reserves": source.table("reserves")})
        new.seal()
        new.commit()

for n in range(100):
    store = Store.open(Path(shutil.copytree("kept", f"killed/{n:02}")))
    if not os.fork():
        write(store, n)
        os._exit(0)
    if (status := os.waitstatus_to_exitcode(os.wait()[1])) >= 0:
        sys.exit(status)
"""


@pytest.fixture
def store(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "ladderflow.yaml").write_text("store: kept")
    return Store.open(shutil.copytree(DATA / "store-format-1", tmp_path / "kept"))


@pytest.mark.slow
def test_format_1_opens_whole(store, cli):
    runs = cli("runs", "--format", "csv").frame
    assert runs["run"].tolist() == ["r0001-2012-12", "r0002-2013-12"]
    assert runs["approved_by"][0] == "fixture" and round(runs["reserve"][1]) == 8_215_350
    for name in [*TABLES, "triangles"]:
        assert cli("show", "latest", "--table", name).status == 0
    assert "models.mcl.iterations" in cli("params", "diff", "1", "2").out
    assert (
        cli("verify").status
        == cli("reproduce", "latest").status
        == cli("diff", "1", "2").status
        == 0
    )
    assert len(pd.read_parquet(store.root / "runs/r0002-2013-12/reserves.parquet")) == 2 * 15 + 2


@pytest.mark.slow
def test_verify_names_any_file_with_a_changed_byte(store):
    paths = [path for path in store.root.rglob("*") if path.is_file() and path.name != ".lock"]
    assert {path.suffix for path in paths} == {".json", ".jsonl", ".parquet", ".html", ".xlsx"}
    for path in paths:
        content = path.read_bytes()
        for place in (0, len(content) // 2, len(content) - 1):
            path.write_bytes(content[:place] + bytes([content[place] ^ 1]) + content[place + 1 :])
            assert path in dict(audit.verify(store)), path
        path.unlink()
        assert list(audit.verify(store)), path
        path.write_bytes(content)
    assert not list(audit.verify(store))


def test_an_altered_table_is_not_shown_or_approved(store, cli):
    with (store.root / "runs/r0002-2013-12/reserves.parquet").open("ab") as file:
        file.write(b" ")
    done = cli("verify")
    assert (done.status, done.out) == (1, "runs/r0002-2013-12/reserves.parquet: altered\n")
    assert "has been altered" in cli("show").err and "has been altered" in cli("approve", "2").err


def test_a_log_cut_short_is_found_by_the_head_in_the_report(store, cli):
    run = store.run("latest")
    head = run.manifest.audit_head
    assert (
        head in (run.folder / "report.html").read_text()
        and cli("verify", "--head", head).status == 0
    )
    lines = store.log.read_bytes().splitlines(keepends=True)
    store.log.write_bytes(b"".join(lines[:-2]))
    assert "not in the log" in cli("verify").out
    shutil.rmtree(store.root / "runs" / run.id)
    assert cli("verify").status == 0 and cli("verify", "--head", head).status == 1
    store.log.write_bytes(b"".join(lines[:1] + lines[2:]))
    assert "audit.jsonl: line 2" in cli("verify").out


def test_a_newer_format_is_refused_by_name(store):
    store.marker.write_text(json.dumps({"format": 2}))
    with pytest.raises(StoreError, match="has format 2"):
        Store.open(store.root)


@pytest.mark.slow
def test_a_kill_at_any_write_loses_nothing_and_shows_no_partial_run(store, tmp_path):
    reserves, counts = store.run("latest").table("reserves"), []
    subprocess.run([sys.executable, "-c", WRITER], check=True)
    for copy in map(Store, sorted(tmp_path.glob("killed/*"))):
        assert not list(audit.verify(copy))
        assert all(run.table("reserves").equals(reserves) for run in copy.runs()[1:])
        assert all((folder / "manifest.json").exists() for folder in copy.root.glob("runs/*"))
        counts.append(len(copy.runs()))
        with draft.start(copy, None, "next"):
            assert len(list(copy.root.glob("runs/*"))) == counts[-1]
    assert counts == sorted(counts) and counts.count(2) > 15 and counts.count(3) > 1
