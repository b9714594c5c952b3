"""The long checks that belong with tests/flows/test_month_end.py."""

import errno

import pytest

from store import files
from tasks.fit import plan
from tests.flows.test_month_end import assert_same_tables


@pytest.mark.server
def test_a_full_disk_leaves_earlier_runs_whole(book, cli, monkeypatch):
    assert cli("run", "--as-of", "2021").status == 0
    rename = files.rename

    def full(source, target):
        if victim in target.relative_to(book.store.root).as_posix():
            raise OSError(errno.ENOSPC, "No space left on device")
        rename(source, target)

    monkeypatch.setattr(files, "rename", full)
    victims = ["triangles", "checks", "index.json", "totals", "audit", "report.xlsx", "manifest"]
    for victim in victims:
        done = cli("run")
        assert done.status == 2 and "No space left" in done.err and victim in done.err
        assert len(book.store.runs()) == len(list(book.store.root.glob("runs/*"))) == 1
        assert cli("verify").status == 0


@pytest.mark.server
def test_batches_and_processes_give_the_same_tables(book, cli, monkeypatch):
    assert cli("run").status == 0
    monkeypatch.setattr(plan, "SMALL_BOOK", 0)
    book.configure(runner={"kind": "processes", "workers": 1})
    assert cli("run").status == 0
    assert_same_tables(*book.store.runs())
