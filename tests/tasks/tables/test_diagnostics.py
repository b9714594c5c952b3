"""The table `diagnostics`, against arithmetic by hand."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest

import ladderflow
from tests.books import simulated
from tests.claim_ledgers import Claims
from tests.counted import cells, segments, table, valued

PAID = [[100, 240, 300], [0, 750], [150]]
REPORTED = [[400, 320, 300], [900, 1000], [600]]
COUNTS = {
    "reported_count": [[10, 12, 12], [20, 24], [30]],
    "closed_count": [[4, 8, 12], [0, 19], [12]],
}


def by_kind(*book, models=("mack",)):
    rows = table(valued(book, models), "diagnostics")
    return rows.groupby("kind")["value"].agg(list).to_dict()


def test_each_kind_once_whatever_the_models():
    book = segments(cells(paid=PAID, reported=REPORTED, premium=2e6, **COUNTS))
    expected = {
        "settlement_rate": [4 / 12, 8 / 12, 1, 0, 19 / 24, 12 / 36],
        "average_case_reserve": [300 / 6, 80 / 4, 900 / 20, 250 / 5, 450 / 18],
        "average_payment": [25, 30, 25, 750 / 19, 12.5],
        "frequency": [5, 6, 6, 10, 12, 15],
        "paid_over_reported": [0.25, 0.75, 1, 0, 0.75, 0.25],
    }
    found = by_kind(*book, models=["mack", "munich"])
    assert found == {kind: pytest.approx(values) for kind, values in expected.items()}


@pytest.mark.parametrize(
    ("given", "kinds"),
    [
        ({}, set()),
        ({"incurred": REPORTED}, {"paid_over_reported"}),
        (COUNTS, {"settlement_rate", "average_payment"}),
        ({"reported_count": COUNTS["reported_count"], "premium": 9.0}, {"frequency"}),
    ],
)
def test_a_kind_whose_data_is_lacking_has_no_rows(given, kinds):
    assert set(by_kind(*segments(cells(paid=PAID, **given)))) == kinds


def test_segments_and_lines_keep_their_own_values():
    book = segments(
        cells("home", "a", paid=PAID, reported=REPORTED),
        cells("motor", "a", paid=PAID, incurred=PAID, **COUNTS),
        cells("home", "b", paid=REPORTED, reported=PAID, **COUNTS),
    )
    rows = table(valued(book, ["mack"]), "diagnostics").query("origin == '2017'")
    found = rows.set_index(["kind", "segment", "line"])["value"].sort_index()
    assert found["paid_over_reported"].tolist() == [0.25, 1, 4]
    assert found["average_payment"].to_dict() == {("a", "motor"): 12.5, ("b", "home"): 50}


def test_what_is_unknown_has_no_row():
    (segment,) = segments(cells(paid=PAID, reported=REPORTED, **COUNTS))
    late = replace(segment, late_start=np.array([[True], [False], [False]]))
    assert by_kind(late)["paid_over_reported"] == [0, 0.75, 0.25]
    latest = {name: [[None] * (len(r) - 1) + r[-1:] for r in rows] for name, rows in COUNTS.items()}
    assert by_kind(*segments(cells(paid=PAID, **latest)))["settlement_rate"] == [1]


def test_a_diagonal_after_the_year_ends():
    june = Claims(month=6).triangles()
    june = june[june["valuation"] == date(2024, 6, 30)]
    ends = Claims().triangles()
    ends = ends[ends["valuation"] < date(2024, 1, 1)]
    rows = table(valued(segments(ends, june), ["mack"]), "diagnostics")
    found = rows.query("kind == 'average_payment'").merge(pd.concat([ends, june]), "right")
    assert found["value"].tolist() == pytest.approx(
        (found["paid"] / found["closed_count"]).tolist()
    )


def test_from_python():
    claims = simulated(size=4)
    found = ladderflow.fit(claims, "mack").diagnostics
    assert list(found) == ["segment", "line", "origin", "valuation", "kind", "value"]
    assert found["value"].tolist() == pytest.approx((claims["paid"] / claims["reported"]).tolist())
    assert [day.year for day in found["valuation"]] == claims["valuation"].tolist()
