"""The long checks that belong with tests/flows/test_record.py."""

import pyarrow.parquet as pq
import pytest

from store import files
from tasks import provenance
from tests.flows import test_record

book = test_record.book  # a fixture


@pytest.mark.server
def test_an_upgrade_changes_neither_the_triangles_nor_who_fitted_them(book, cli, monkeypatch):
    assert cli("run").status == 0
    then, write = provenance.libraries(), pq.write_table
    monkeypatch.setattr(provenance, "libraries", lambda: then | {"numpy": "99"})
    monkeypatch.setattr(pq, "write_table", lambda t, s, **_: write(t, s, compression="snappy"))
    assert cli("rerun", "--segment", "west").status == cli("rerun").status == 0
    first, second, third = (run.manifest for run in book.store.runs())
    assert first.triangles == third.triangles and first.identity == third.identity
    assert [(f.run, f.libraries["numpy"], f.segments) for f in third.carried] == [
        (first.run, then["numpy"], ["east"]),
        (second.run, "99", ["west"]),
    ]
    assert f"{first.run} used numpy {then['numpy']}, and this is 99" in cli("reproduce", "3").err

    monkeypatch.setattr("core.regression.iteration.MAX_ITERATIONS", 1)
    monkeypatch.setattr(provenance, "release", lambda: "newer")
    assert "comes from a newer or changed release" in cli("reproduce", "3").err

    cells = book.store.run("1").table("triangles")
    assert files.identity(cells.slice(0, 5).combine_chunks()) != files.identity(cells.slice(1, 5))
