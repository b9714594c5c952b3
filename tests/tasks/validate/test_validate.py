"""The real Great Expectations suite."""

from dataclasses import replace
from datetime import date

import pandas as pd
import pytest

from ladderflow.claims import read_book
from schemas.checks import Checks
from schemas.errors import InputError
from tasks.validate.run import validate
from tasks.validate.verdict import failures
from tests.books import SCHEDULE_P, simulated

CLAIMS = simulated(segments=["a", "b"]).astype({"paid": object, "origin": object})
CELL = CLAIMS.eval("segment == 'b' and line == 'motor' and origin == 2016 and valuation == 2018")
LAST = CLAIMS.eval("segment == 'b' and line == 'motor' and origin == 2020 and valuation == 2022")


def with_cell(**values):
    return CLAIMS.assign(**{name: CLAIMS[name].mask(CELL, value) for name, value in values.items()})


def check(claims, history=None, **settings):
    book = read_book(claims, {})
    table = validate(book, Checks(**settings), history)
    return table.to_pandas(), failures(table, book.segments)


def test_a_clean_book_has_no_finding():
    found, failed = check(CLAIMS)
    assert found.empty and not failed


@pytest.mark.parametrize(
    ("name", "claims", "fails", "cell"),
    [
        ("row_keys", with_cell(origin="x"), True, None),
        ("amounts", with_cell(paid="inf"), True, None),
        ("valuation_before_origin", with_cell(valuation=2015), True, None),
        ("duplicates", pd.concat([CLAIMS, CLAIMS[CELL]]), True, None),
        ("gaps", CLAIMS[~CELL], False, ("2016", 2019)),
        ("stale_diagonal", CLAIMS[~LAST], True, ("2020", 2021)),
        ("negative_cumulative", with_cell(paid=-1), False, ("2016", 2018)),
        ("paid_above_reported", with_cell(reported=10), False, ("2016", 2018)),
        ("outlying_ratio", with_cell(reported=1e6), False, ("2016", 2018)),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
@pytest.mark.slow
def test_a_failure_is_traced_and_its_severity_can_be_changed(name, claims, fails, cell):
    found, failed = check(claims)
    row = found[found["check"] == name].iloc[0]
    assert (row["segment"], row["line"], set(found["segment"])) == ("b", "motor", {"b"})
    if cell:
        assert (row["origin"], row["valuation"]) == (cell[0], date(cell[1], 12, 31))
    else:
        assert row["message"].startswith("the DataFrame, row ")
    assert list(failed) == ["b"] * fails
    assert list(check(claims, **{name: "warning" if fails else "error"})[1]) == ["b"] * (not fails)


def test_a_tolerance_keeps_the_segment_and_the_record():
    found, failed = check(with_cell(paid="x"), rejected_rows=1)
    assert not failed and found.query("check == 'amounts'")["severity"].item() == "warning"


def test_a_copied_diagonal():
    copied = CLAIMS.query("valuation == 2022").assign(valuation=2023)
    assert set(check(pd.concat([CLAIMS, copied]), outlying_ratio="off")[0]["check"]) == {
        "no_movement"
    }


def test_restated_history():
    then, now = (
        read_book(claims, {"as_of": 2021}).triangles for claims in (CLAIMS, with_cell(paid=5000))
    )
    row = check(CLAIMS, (then, now))[0].iloc[0]
    assert (row["check"], row["segment"], row["origin"], row["value"]) == (
        "restated_history",
        "b",
        "2016",
        5000,
    )


def test_reconciliation_and_control_totals():
    book = read_book(CLAIMS, {})
    leaky = replace(
        book, reconciliation=book.reconciliation.eval("triangles = triangles - (segment == 'a')")
    )
    assert list(failures(validate(leaky, Checks()), book.segments)) == ["a"]

    paid = CLAIMS.query("valuation == 2022").groupby("segment")["paid"].sum()
    right = [{"amount": paid.sum()}, {"amount": 1, "as_of": "2021-12-31"}]
    assert list(
        check(CLAIMS, control_totals=[*right, {"amount": paid["b"] + 1, "segment": "b"}])[1]
    ) == ["b"]
    assert list(check(CLAIMS, control_totals=[{"amount": 1}])[1]) == ["a", "b"]


@pytest.mark.slow
def test_a_users_own_expectations():
    bound = {
        "type": "expect_column_values_to_be_between",
        "kwargs": {"column": "reported", "max_value": 1e5},
    }
    assert "origin 2016" in check(with_cell(reported=2e5), expectations=[bound])[1]["b"]
    count = {"type": "expect_table_row_count_to_equal", "kwargs": {"value": 1}}
    assert list(check(CLAIMS, expectations=[count])[1]) == ["a", "b"]
    for broken in (
        bound | {"kwargs": {"column": "absent", "max_value": 1}},
        {"type": "expect_nothing"},
    ):
        with pytest.raises(InputError, match=broken["type"]):
            check(CLAIMS, expectations=[broken])


@pytest.mark.slow
def test_all_of_schedule_p_passes_by_default():
    book = read_book(SCHEDULE_P, {"as_of": 1997})
    assert len(book.segments) == 379 and not failures(validate(book, Checks()), book.segments)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("reported", "closed", "words"),
    [
        ([10, 12, 11], [9, 8, 5], None),  # a claim reopened
        ([10, 12, 11], [4, 9, -1], "is negative: -1"),
        ([10, 12, 11], [4, 14, 5], "than reported, by 2"),
        ([10, 9, 11], [4, 9, 5], "falls by 1"),
        ([10, 12.5, 11], [4, 9, 5], "not a whole number: 12.5"),
    ],
)
def test_doubtful_counts_are_warnings(reported, closed, words):
    cells = {"origin": [2022, 2022, 2023], "valuation": [2022, 2023, 2023], "paid": [40, 75, 42]}
    found, failed = check(pd.DataFrame(cells).assign(reported_count=reported, closed_count=closed))
    assert not failed
    assert found["check"].tolist() == (["claim_counts"] if words else [])
    assert all(words in message for message in found["message"])
