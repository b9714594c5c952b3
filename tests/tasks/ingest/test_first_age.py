"""The tables of annual reports, and whatever else stands before a triangle's first age."""

from itertools import zip_longest

import pytest

from ladderflow.claims import read_whole
from schemas.errors import InputError
from tests.six_years import LATER, PAID, wide

YEARS_LATER = [*LATER[1:], "4 years later", "Five years later"]


def newest_first(rows):
    return [*rows[:2], *rows[:1:-1]]


def turned(rows):
    title, *table = filter(None, rows)
    return [title, *map(list, zip_longest(*table))]


@pytest.mark.slow
@pytest.mark.parametrize(
    "rows",
    [
        wide("Paid", ages=["At end of year", *YEARS_LATER]),
        wide("Paid", ages=[LATER[0], *(f"- {12 * k} months later" for k in range(1, 6))]),
        turned(newest_first(wide("Paid", corner="Accident year", ages=[LATER[0], *YEARS_LATER]))),
        turned(wide("Paid", corner="Accident year", ages=[LATER[0], *YEARS_LATER])),
        turned(wide("Paid", corner="Accident year", ages=range(12, 84, 12))),
        turned(wide("Paid", corner="Accident year")),
        turned(wide("Paid", corner="£m", ages=[LATER[0], *YEARS_LATER])),
    ],
)
def test_the_table_of_an_annual_report(latest, write, rows):
    book = read_whole(write({"A": rows}), {})
    assert (str(book.calendar.as_of), book.notes) == ("2024-12-31", ())
    assert latest({"A": rows}) == {"paid": PAID}


def test_an_annual_report_with_a_column_for_prior_years(latest):
    title, *rows = turned(wide("Paid", times=30, corner="AY", ages=[LATER[0], *YEARS_LATER]))
    rows = [[label, "2018 and prior" if label == "AY" else None, *cells] for label, *cells in rows]
    assert latest({"A": [title, *rows, ["Current estimate", 900]]}) == {"paid": 30 * PAID}


def test_one_year_later_is_never_the_first_age(write):
    title, heading, *rows = wide("Paid", ages=[LATER[0], *YEARS_LATER])
    rest = [title, *([row[0], *row[2:]] for row in [heading, *rows[:5]])]
    book = read_whole(write({"A": rest}), {})
    assert str(book.calendar.as_of) == "2024-12-31" and "age of 24 months" in book.notes[0]
    with pytest.raises(InputError, match="count in different ways"):
        read_whole(write({"A": wide("Paid", ages=["12 months", *YEARS_LATER])}), {})


@pytest.mark.parametrize(
    ("name", "amount"), [("Exposure", 200), ("Policy count", 200), ("Initial estimate", 1500)]
)
def test_a_column_before_the_ages_may_have_next_years_row_alone(latest, name, amount):
    title, heading, *rows, _ = wide("Paid")
    rows = [[year, amount, *cells] for year, *cells in [*rows, [2025]]]
    assert latest({"A": [title, ["AY", name, *heading[1:]], *rows]}) == {"paid": PAID}


@pytest.mark.parametrize("order", [list, newest_first])
def test_a_first_age_under_an_unknown_heading_is_not_dropped(latest, order):
    sheets = {"A": order(wide("Paid", ages=["As first booked", 1, 2, 3, 4, 5]))}
    with pytest.raises(InputError, match="'As first booked' is no age"):
        latest(sheets)
    assert latest(sheets, ages=list("012345")) == {"paid": PAID}
