"""A store that several people use, and the rules of Windows, by injection."""

import io
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from ladderflow.cli.output import echo
from schemas.errors import NotArrivedError, StoreError
from store import access, approving, audit, draft, files
from store.store import Store
from tasks.ingest.step1_open.files import find
from tests.books import DATA

# Imports all first, since the others may not read this Python's own folder.
TEAM = """
import os, sys, traceback
from pathlib import Path
from store import approving, audit, draft
from store.queue import RunLock
from store.store import Store

def write(store):
    source = store.run("latest")
    with RunLock(store) as turn, draft.start(store, None, "writer") as new:
        turn.take()
        new.begin(**source.manifest.model_dump(exclude={"files"}))
        new.put({"report.html": b"figures"})
        new.seal()
        approving.approve(new.commit(), "writer", "newer")
    with draft.start(store, None, "writer"):
        os._exit(0)  # it breaks off

def read(store):
    assert len(draft.abandoned(store)) == 2 and not list(audit.verify(store))
    assert store.run("2013-12").id == "r0005-2013-12"

store = Store.open(Path(sys.argv[1]))
for user, group, act in ((5001, [5000], write), (5002, [5000], write), (5003, [], read)):
    if not os.fork():
        os.setgroups(group), os.setgid(user), os.setuid(user), os.umask(0o022)
        act(store)
        os._exit(0)
    assert os.wait()[1] == 0, user
"""


@pytest.fixture
def store(tmp_path):
    return Store.open(shutil.copytree(DATA / "store-format-1", tmp_path / "kept"))


@pytest.mark.skipif(not hasattr(os, "geteuid") or os.geteuid(), reason="it acts as three users")
def test_a_group_can_all_run_and_approve_and_a_stranger_can_read():
    with tempfile.TemporaryDirectory() as folder:
        root = Path(shutil.copytree(DATA / "store-format-1", folder, dirs_exist_ok=True))
        for path in (root, *root.rglob("*")):
            os.chown(path, 0, 5000)
            path.chmod(0o775 if path.is_dir() else 0o664)
        subprocess.run([sys.executable, "-c", TEAM, root], check=True)


def test_what_is_made_in_a_groups_folder_is_the_groups(tmp_path):
    mask = os.umask(0o077)
    try:
        for mode, shared in ((0o770, 0o060), (0o750, 0)):
            (root := tmp_path / oct(mode)).mkdir()
            root.chmod(mode)
            files.write(root / "runs" / "one" / "file", b"")
            with access.lock(root / "runs" / ".lock"):
                assert {path.stat().st_mode & 0o060 for path in root.rglob("*")} == {shared}
    finally:
        os.umask(mask)


@pytest.fixture
def windows(monkeypatch):
    """Gives a way to have a method of Path refused so many times, as for a file that is open."""

    def refuse(method, times, where=lambda path: True):
        real, left = getattr(Path, method), iter(range(times))

        def guarded(path, *arguments, **options):
            if where(path) and next(left, None) is not None:
                raise PermissionError(13, "Access is denied")
            return real(path, *arguments, **options)

        monkeypatch.setattr(Path, method, guarded)

    for module in ("store.files", "store.access", "tasks.ingest.step1_open.files"):
        monkeypatch.setattr(f"{module}.sys", type("sys", (), {"platform": "win32"}))
    monkeypatch.setattr(files, "PAUSES", (0, 0, 0))
    return refuse


def test_windows_waits_for_a_reader_of_the_log(store, windows):
    windows("replace", 3), windows("read_bytes", 3)
    approving.approve(store.run("2"), "signer", None)
    windows("replace", 4)
    with pytest.raises(StoreError, match="Access is denied"):
        approving.approve(store.run("2"), "other", None)
    assert len(store.events("approval")) == 2 and not list(audit.verify(store))


def test_windows_loses_no_run_whose_folder_it_will_not_move(store, windows, monkeypatch):
    source = store.run("latest")
    windows("replace", 8, Path.is_dir)
    monkeypatch.setattr(
        "store.files.os",
        type("os", (), {"fsync": os.fsync, "O_RDONLY": 0, "open": lambda *_: os.open("", 0)}),
    )
    with draft.start(store, None, "writer") as new:
        assert not draft.abandoned(store)
        new.begin(**source.manifest.model_dump(exclude={"files"}))
        new.seal()
        run = new.commit()
    assert run.folder == new.staged and not list(audit.verify(store))
    with draft.start(store, None, "writer"):
        assert run.folder.parent.name == "runs" and not list(audit.verify(store))


def test_windows_waits_for_a_file_that_its_writer_holds(tmp_path, windows):
    (tmp_path / "claims.csv").write_text("origin")
    windows("open", 1)
    with pytest.raises(NotArrivedError, match="in use"):
        find("claims.csv", tmp_path, None)


@pytest.mark.parametrize("page", ["cp437", "cp1252", "cp932"])
def test_any_name_prints_in_any_code_page(monkeypatch, page):
    monkeypatch.setattr(sys, "stdout", stream := io.TextIOWrapper(io.BytesIO(), page))
    echo("Łódź 1,234", result=True)
    stream.seek(0)
    assert stream.read().startswith("\\u0141")
