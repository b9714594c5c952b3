"""Each table and each kind of amount is declared once."""

import os
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import ladderflow
from docs import make_tables
from schemas.tables import CHECKS
from tasks.rows import Rows, from_frame
from tests.books import ROOT, simulated, total


def test_the_manual_has_every_column():
    assert make_tables.PAGE.read_text(encoding="utf-8") == make_tables.page(), "Run `make docs`."


def test_rows_are_checked_against_their_table():
    with pytest.raises(ValueError, match="Did you mean 'reserve'"):
        Rows().add("totals", reserv=1.0)
    with pytest.raises(ValueError, match="differ in length"):
        Rows().add("totals", reserve=np.ones(2), stated_se=np.ones(3))
    with pytest.raises(ValueError, match="Did you mean 'message'"):
        from_frame(pd.DataFrame({"mesage": ["x"]}), CHECKS)


@pytest.mark.slow
def test_two_more_kinds_of_amount_take_a_line_each(tmp_path):
    """As docs/development.md says. They stand among the others, so positions move."""
    for layer in ("ladderflow", "flows", "tasks", "store", "schemas", "core"):
        shutil.copytree(ROOT / layer, tmp_path / layer)
    path, first = tmp_path / "schemas" / "measures.py", '    Measure("reported"'
    more = 'Measure("salvage", Nature.OTHER_MONEY, ""), Measure("closed", Nature.COUNT, ""),\n'
    path.write_text(path.read_text().replace(first, more + first))
    claims = simulated()
    claims.assign(salvage=claims["paid"] / 10).to_csv(tmp_path / "claims.csv", index=False)
    program = """if True:
        import ladderflow
        for model, measures in (("mack", []), ("credibility", []), ("mack", ["salvage"])):
            book = ladderflow.fit("claims.csv", model, measures=measures)
            print(book.totals["reserve"][0], book.reserves["case"].iloc[-1])
    """
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    printed = subprocess.check_output(
        [sys.executable, "-c", program], cwd=tmp_path, env=environment
    )
    mack, credibility = (total(ladderflow.fit(claims, name)) for name in ("mack", "credibility"))
    reserves, case = np.array(printed.split(), dtype=float).reshape(3, 2).T
    assert reserves == pytest.approx(
        [mack["reserve"], credibility["reserve"], mack["reserve"] / 10]
    )
    assert case == pytest.approx(mack["case"])
