"""A store that the commit 6c49d95 wrote opens, verifies and carries on.

It has a selection, judgment, provisions, a kept source and an approval. The figures below are those
that the commit printed.
"""

import shutil
from dataclasses import replace

import pandas as pd
import pyarrow.compute as pc
import pytest

from schemas.config import Config
from schemas.tables import TABLES, TRIANGLES
from store import versions
from tasks.audit import reproduce
from tasks.ingest.kept import read_again
from tasks.review import view
from tasks.review.session import Session
from tasks.rows import from_frame
from tasks.segment.stored import segments_of
from tasks.valuation import value
from tests.books import DATA, Folder

FIRST, APPROVED = "r0001-2023-12", "r0002-2024-12"
RESERVES = {FIRST: 56_960.11504722959, APPROVED: 57_639.64434694214}
APPROVED_BY_SEGMENT = {"North": 38_831.01107860086, "South": 18_808.633268341284}
PARAMETERS = "2c62a4d94fab33fa6842155a0c652104b2f0e9972e174f9a28376e67f427d771"
KEPT = DATA / "store-6c49d95"
STORED = {path.stem for path in KEPT.glob(f"results/runs/{APPROVED}/*.parquet")}
FROM_THE_SOURCE = {"triangles", "monthly"}
NOT_RECOMPUTED = {"checks", "reading", "reconciliation", "rejected"}


@pytest.fixture
def book(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(KEPT, tmp_path, dirs_exist_ok=True))
    return Folder(tmp_path)


def test_it_opens_and_its_approval_stands(book, cli):
    runs = cli("runs", "--format", "csv").frame.set_index("run")
    assert runs["reserve"].to_dict() == pytest.approx(RESERVES, rel=1e-12)
    assert runs["approved_by"].dropna().to_dict() == {APPROVED: "actuary"}
    assert book.store.run("2024-12").id == APPROVED
    assert "approved by actuary, tester" in cli("approve", "2024-12").out


def test_it_verifies(book, cli):
    done = cli("verify")
    assert done.status == 0
    assert "Intact. Runs: 2." in done.out + done.err


@pytest.mark.slow
def test_every_table_shows_with_all_its_rows(book, cli):
    run = book.store.run(APPROVED)
    for name in sorted({*TABLES, *STORED, "triangles"}):
        done = cli("show", APPROVED, "--table", name, "--format", "csv")
        assert done.status == 0, name
        if name in STORED:
            assert len(done.frame) == len(pd.read_parquet(run.folder / f"{name}.parquet")), name


def test_diff_shows_the_change_of_the_reserve(book, cli):
    done = cli("diff", "1", "2")
    assert done.status == 0
    for reserve in RESERVES.values():
        assert f"{reserve:,.2f}" in done.out


@pytest.mark.parametrize("run", RESERVES)
@pytest.mark.slow
def test_all_is_reproduced_but_what_rests_on_the_weight_of_the_benchmark(book, cli, run):
    """That release gave the benchmark a weight of 0 or 1, and docs/upgrading.md says so."""
    (book.path / "claims.csv").unlink()  # the store has its own copy
    results = cli("reproduce", run, "--format", "csv").frame.set_index("table")["result"]
    assert set(results.index) == (STORED - NOT_RECOMPUTED) | FROM_THE_SOURCE
    assert (results[list(FROM_THE_SOURCE)] == "identical").all()

    stored = book.store.run(run)
    manifest, parameters = stored.manifest, book.store.parameters(PARAMETERS)
    tables = value(segments_of(book.store, manifest), manifest.calendar, parameters)
    unchanged = pc.field("model").isin(["mack", "gmcl", "bf"])
    for name in (STORED & tables.keys()) - {"notes", "segments"}:
        then = stored.as_written(name).filter(unchanged).to_pandas()
        now = tables[name].filter(unchanged).to_pandas()
        pd.testing.assert_frame_equal(now[then.columns], then, rtol=1e-9, atol=1e-6)


def test_counts_that_its_release_did_not_read_are_no_difference(book, monkeypatch):
    run = book.store.run(APPROVED)
    then = read_again(book.store, run.manifest)
    now = replace(then, triangles=then.triangles.assign(reported_count=7.0))
    monkeypatch.setattr(reproduce, "read_again", lambda *_: now)
    assert [row["result"] for row in reproduce._from_sources(run)] == ["identical"] * 2

    assert run.table("triangles")["closed_count"].null_count == len(then.triangles)
    known = run.manifest.triangles
    assert book.store.put_triangles(from_frame(then.triangles, TRIANGLES), like=[known]) == known


def test_its_configuration_gives_its_parameters_but_for_the_shipped_calibration(book):
    parameters = Config.load(book.config).parameters
    version = versions.register(book.store, parameters, "tester", None)
    changes = versions.changes(book.store, PARAMETERS, version["sha256"])
    assert {change["key"].partition(".")[0] for change in changes} == {"calibration"}
    then = parameters.model_copy(
        update={"calibration": book.store.parameters(PARAMETERS).calibration}
    )
    assert versions.register(book.store, then, "tester", None)["sha256"] == PARAMETERS


def test_it_can_be_reviewed(book):
    session = Session(book.config, book.store.run(APPROVED))
    assert session.names == list(APPROVED_BY_SEGMENT)
    shown = view.of_line(session, view.Place(segment="North", line="liability"))["figures"]["book"]
    assert shown["run"]["reserve"] == pytest.approx(RESERVES[APPROVED])
    assert shown["reserve"] == pytest.approx(RESERVES[APPROVED], rel=0.02)
    assert not session.unsaved


@pytest.mark.server
def test_the_next_month_opens_from_its_approved_reserve(book, cli):
    assert cli("run", "--as-of", "2025-01").status == 0
    new = book.store.run("latest").manifest
    assert (new.run, new.opening, new.opening_doubts) == ("r0003-2025-01", APPROVED, [])

    movement = book.table("movement").fillna({"segment": "book"})
    parts = movement.pivot(index="segment", columns="part", values="amount")
    opening = APPROVED_BY_SEGMENT | {"book": RESERVES[APPROVED]}
    assert parts["opening"].to_dict() == pytest.approx(opening, rel=1e-12)
    for part in ("restated_history", "changed_parameters", "changed_selection"):
        assert parts[part].tolist() == pytest.approx([0, 0, 0], abs=1e-6), part
    booked = book.table("totals").query("model == 'selected'")["reserve"].item()
    assert parts.loc["book", "closing"] == pytest.approx(booked)
    assert parts.loc["book"].drop("closing").sum() == pytest.approx(booked)

    provision = book.table("provisions", APPROVED).query("model == 'selected' and segment.isna()")
    discounted = book.table("discounted_movement").query("part == 'opening' and segment.isna()")
    assert discounted["amount"].item() == pytest.approx(provision["discounted"].item())

    assert cli("approve", "2025-01").status == 0
    assert cli("verify").status == 0
    assert book.store.run("2024-12").id == APPROVED
