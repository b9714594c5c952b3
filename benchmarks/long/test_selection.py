"""The long checks that belong with tests/tasks/fit/test_selection.py."""

import pytest

from tests.tasks.fit.test_selection import MIXED


@pytest.mark.server
def test_rerun_reproduce_and_diff(book, cli):
    given = {"models": ["mack", "gmcl", "bf"], "judgment": {"loss_ratio": 0.6}, "selection": MIXED}
    book.configure(**given)
    assert cli("run", "--as-of", "2021").status == cli("run").status == 0
    entry = {"line": "home", "origins": [2020], "ultimate": 9000, "reason": "A fire"}
    book.configure(**given, segments={"west": {"selection": [entry]}})
    done = cli("rerun")
    assert "1 refitted, 2 carried" in done.err and "set by hand: A fire" in done.err
    assert set(cli("reproduce", "latest", "--format", "csv").frame["result"]) == {"identical"}
    changes = cli("diff", "2", "3", "--format", "csv").frame
    assert set(changes["section"]) == {"run", "selection", "reserves"}
    assert changes.query("item == 'origin 2020'")["after"].tolist() == ["by hand: A fire"]
