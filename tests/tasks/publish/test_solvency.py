"""The workbook's sheet S.19.01."""

from dataclasses import replace

import numpy as np
import openpyxl
import pandas as pd
import pytest

import ladderflow
from ladderflow.claims import read_whole
from schemas import tables
from tasks.publish.workbook import workbook
from tasks.rows import from_frame
from tests.books import simulated

KEYS = ["segment", "line", "origin", "valuation"]


def written(claims, folder, **settings):
    content, book = (
        ladderflow.fit(claims, "mack", **settings)._content(),
        read_whole(claims, settings),
    )
    own = {"triangles": from_frame(book.triangles, tables.TRIANGLES)}
    own["monthly"] = from_frame(book.monthly, tables.MONTHLY)
    (path := folder / "report.xlsx").write_bytes(
        workbook(replace(content, tables=content.tables | own), [])
    )
    return path


def triangles(path):
    """By the title's second word, segment and line: each year's cells under the 16 ages."""
    found = {}
    for row in openpyxl.load_workbook(path)["S.19.01"].iter_rows(values_only=True):
        if str(row[0]).startswith("Gross "):
            title = row[0].split()[1]
        elif row[1] and row[3]:
            found.setdefault((title, *row[:2]), {})[row[2]] = list(row[4:20])
    return found


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*(passed over totals|was not read)")
def test_the_sheet_reads_back(tmp_path):
    claims = simulated(segments=("north", "=south"), size=6)
    back = ladderflow.triangles(written(claims, tmp_path), source={"sheets": "S.19.01"})
    expected = claims.sort_values(KEYS)
    assert back[KEYS[:2]].to_numpy().tolist() == expected[KEYS[:2]].to_numpy().tolist()
    assert [day.year for day in back["valuation"]] == expected["valuation"].tolist()
    np.testing.assert_allclose(back[["paid", "reported"]], expected[["paid", "reported"]])


def test_prior_has_the_latest_diagonal_of_the_older_years(tmp_path):
    claims = pd.DataFrame(
        [(o, v, 100 * (v - o + 1) + o % 3) for o in range(2007, 2025) for v in range(o, 2025)],
        columns=["origin", "valuation", "paid"],
    )
    found = triangles(written(claims.assign(reported=claims["paid"] + 7), tmp_path))
    paid = found["Claims", "main", "main"]
    assert list(paid) == ["Prior", *map(str, range(2010, 2025))]
    assert paid["Prior"] == [*[None] * 15, 300]
    assert found["Reported", "main", "main"]["Prior"][-1] == 21


@pytest.mark.slow
@pytest.mark.parametrize(("grain", "year_end"), [("year", 12), ("quarter", 12), ("quarter", 6)])
def test_a_ledger_between_year_ends(tmp_path, grain, year_end):
    rng = np.random.default_rng(1)
    loss = pd.Timestamp("2020-07-01") + pd.to_timedelta(rng.integers(0, 1500, 900), "D")
    paid_on = loss + pd.to_timedelta(rng.integers(0, 700, 900), "D")
    rows = pd.DataFrame(
        {"Loss date": loss, "Payment date": paid_on, "Paid": rng.integers(1, 99, 900)}
    )
    path = written(rows, tmp_path, as_of="2024-08-31", grain=grain, year_end=year_end)
    rows = rows[paid_on <= "2024-08-31"]
    origin, year = (rows[c].dt.year + (rows[c].dt.month > year_end) for c in rows.columns[:2])
    sums = rows.groupby([origin, year - origin])["Paid"].sum()
    found = triangles(path)["Claims", "main", "main"]
    cells = {(int(y[-7:][:4]), k): x for y, own in found.items() for k, x in enumerate(own) if x}
    assert cells == sums.to_dict()
    assert "2024-08-31, part of" in openpyxl.load_workbook(path)["S.19.01"]["A2"].value


@pytest.mark.server
@pytest.mark.slow
def test_the_best_estimate_comes_from_the_runs_of_record(book, cli):
    book.configure(models=["mack"])
    assert cli("run", "--as-of", "2020").status == 0
    assert cli("run").status == 0
    found = triangles(book.store.run("latest").folder / "report.xlsx")
    query = "segment == 'north' and line == 'motor' and origin == '2019' and measure == 'paid'"
    then, now = (book.table("reserves", run).query(query)["unpaid"].item() for run in "12")
    row = found["undiscounted", "north", "motor"]["2019"]
    assert row[:5] == [None, pytest.approx(then), None, pytest.approx(now), None]
