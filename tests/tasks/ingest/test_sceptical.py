"""Books that look ordinary but are not, and ordinary ones that must need no setting."""

import numpy as np
import pandas as pd
import pytest

import ladderflow
from ladderflow.claims import read_whole
from schemas.question import Question
from tests.books import total
from tests.questions import offered, outcome, readings
from tests.six_years import (
    CELLS,
    KEYS,
    LATER,
    PAID,
    REPORTED,
    ROWS,
    SHARE_PAID,
    ULTIMATES,
    stacked,
    wide,
)

BOTH = {"paid": PAID, "reported": REPORTED}
EARLY = KEYS["Payment date"] < "2021"


def sums(book):
    last = book.triangles.groupby(["line", "origin"])[["paid", "reported", "incurred"]].last()
    return last.sum(min_count=1).dropna().to_dict()


def answered(path):
    """The totals after each answer to a question, which there must be."""
    assert isinstance(outcome(path, {}), Question)
    return [sums(book) for book in readings(path)]


def late(path):
    monthly = read_whole(path, {}).monthly
    rows = monthly[monthly["kind"] == "late_start"]
    return sorted(zip(rows["line"], rows["origin"], strict=True))


@pytest.mark.parametrize("key", ["line", "segment"])
def test_one_line_starts_late_beside_a_whole_one(write, key):
    rows = KEYS.assign(Paid=ROWS["Paid"])
    path = write(pd.concat([rows[~EARLY].assign(**{key: "A"}), rows.assign(**{key: "B"})]))
    line = "A" if key == "line" else "main"
    assert late(path) == [(line, "2019"), (line, "2020")]
    with pytest.warns(UserWarning, match="not complete"):
        assert not total(ladderflow.fit(path, "mack"))["complete"]


def test_zeros_or_a_stray_payment_do_not_hide_a_late_start(write):
    zeros = {"Motor": wide("Incremental paid", ROWS["Paid"].mask(EARLY, 0))}
    assert late(write(zeros)) == [("Motor", "2019"), ("Motor", "2020")]
    stray = KEYS.assign(Paid=ROWS["Paid"].mask(EARLY, 1)).drop(ROWS.index[EARLY][1:])
    assert late(write(stray)) == [("main", "2019"), ("main", "2020")]


def test_a_line_that_is_new_or_always_slow_to_pay_is_whole(write):
    rows = KEYS.assign(Paid=ROWS["Paid"])
    slow = rows.assign(Paid=rows["Paid"].mask(rows.groupby("Claim").cumcount() < 2, 0))
    lines = {"A": rows, "New": rows[rows["Loss date"] > "2021"], "Slow": slow}
    assert not late(write(pd.concat([own.assign(line=name) for name, own in lines.items()])))


def smaller(title):
    return wide(title, (ROWS["total"] ** 0.8).round())


@pytest.mark.slow
@pytest.mark.parametrize(
    "sheets",
    [
        {"Motor": wide("Paid"), "XL": smaller("Paid claims, reinsurers\u2019 share")},
        {"Motor": [*wide("Paid claims"), *smaller("Reinsurance paid")]},
        {"Motor": [*wide("Paid claims"), *smaller("Paid S&S")]},
        {"Motor": wide("Paid"), "Motor RI": smaller("Paid")},
        {"Motor paid": wide(""), "Motor paid (of which BI)": smaller("")},
        {"Motor paid": wide(""), "Salvage paid": smaller("")},
        {"Motor": wide(""), "Motor Zorg": smaller("")},
    ],
)
def test_reinsurance_salvage_and_parts_are_not_added_unasked(write, sheets):
    left_out, added = answered(write(sheets))
    assert left_out == {"paid": PAID} and added["paid"] > PAID


@pytest.mark.parametrize("name", ["Motor fleet", "Vehicle recovery", "Property reinsurance"])
def test_other_lines_still_add_up(latest, name):
    assert latest({"Motor": wide("Paid"), name: wide("Paid", times=0.5)}) == {"paid": 1.5 * PAID}


def test_expenses_add_up_with_a_note(write):
    book = read_whole(write({"Motor": [*wide("Paid losses"), *wide("Paid ALAE", times=0.1)]}), {})
    assert sums(book) == {"paid": pytest.approx(1.1 * PAID)}
    assert any("the expenses of" in note for note in book.notes)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("column", "values", "right"),
    [
        ("trans_cd", (10, 20), PAID),
        ("Zorg", (10, 20), PAID),
        ("status", ("Cleared", "Voided"), PAID),
        ("reversed", ("N", "Y"), PAID),
        ("Dr/Cr", ("D", "C"), 0.9 * PAID),
    ],
)
def test_rows_of_another_type_are_a_question(write, column, values, right):
    parts = zip(values, (ROWS["Paid"], ROWS["Paid"] / 10), strict=True)
    rows = stacked(*({column: value, "Paid": paid} for value, paid in parts))
    assert {"paid": pytest.approx(right)} in answered(write(rows))


@pytest.mark.slow
def test_a_type_is_seen_though_each_row_has_its_own_id(write):
    rows = stacked({"TT": "PY", "Paid": ROWS["Paid"]}, {"TT": "RC", "Paid": ROWS["Paid"] / 10})
    path = write(rows.assign(Claim=range(len(rows))))
    assert {"paid": pytest.approx(0.9 * PAID)} in answered(path)


def test_negative_reversals_and_a_count_of_payments_need_no_setting(latest):
    parts = [(1, "N", ROWS["Paid"] + 5), (2, "Y", -5)]
    rows = stacked(*({"seq": k, "reversal": flag, "Paid": paid} for k, flag, paid in parts))
    assert latest(rows) == {"paid": PAID}


def test_a_column_of_lines_may_name_measures(write):
    parts = {"Utbetalt": ROWS["total"], "Inträffat": ROWS["ultimate"]}
    rows = pd.concat([CELLS.assign(line=name, amount=own) for name, own in parts.items()])
    assert answered(write(rows))[0] == BOTH


def with_premium(times=1, paid="paid", premium="premium"):
    return CELLS.assign(**{paid: ROWS["total"], premium: ROWS["ultimate"] / 0.7 * times})


def test_premium_in_cents_is_a_question_and_a_note():
    def bf(claims, **settings):
        return ladderflow.fit(claims, "bf", loss_ratio=0.7, **settings)

    with pytest.raises(Question, match="different units") as raised:
        bf(with_premium(100))
    in_cents, _, as_it_stands = offered(raised.value)
    right = total(bf(with_premium()))["reserve"]
    assert total(bf(with_premium(100), **in_cents))["reserve"] == pytest.approx(100 * right)
    assert "absurd_loss_ratio" in set(bf(with_premium(100), **as_it_stands).notes["kind"])


@pytest.mark.parametrize(
    ("claims", "words"),
    [
        (with_premium(paid="gross paid", premium="NEP"), "is net, but the claims are gross"),
        (with_premium(paid="net paid", premium="GWP"), "is gross, but the claims are net"),
        (with_premium(np.where(CELLS["origin"] > "2022", 0.001, 1)), "2 origins.*thousandth"),
    ],
)
def test_premium_of_another_basis_or_partly_in_thousands_is_a_question(claims, words):
    with pytest.raises(Question, match=words):
        ladderflow.fit(claims, "bf", loss_ratio=0.7)


def test_the_total_row_of_a_form_is_no_title_of_the_next_block(write):
    blocks = [
        wide("Gross Claims Paid (non-cumulative)", "Paid"),
        wide("Gross Reported but not Settled Claims (RBNS)", "case"),
        wide("Reinsurance RBNS Claims", "case", 0.2),
        wide("Net Claims Paid (non-cumulative)", "Paid", 0.8),
    ]
    rows = [row for block in blocks for row in (*block[:-1], [*[""] * 6, "Total", "R0260", 9], [])]
    book = read_whole(write({"S.19.01.01": rows}), {})
    assert sums(book) == BOTH
    assert book.triangles["net_paid"].tolist() == pytest.approx(0.8 * book.triangles["paid"])


@pytest.mark.parametrize("title", ["Paid + outstanding", "Paid and outstanding"])
def test_paid_and_outstanding_may_be_reported_claims(write, title):
    question = outcome(path := write({"Motor": [*wide("Paid"), *wide(title, "ultimate")]}), {})
    assert sums(read_whole(path, offered(question)[0])) == BOTH


@pytest.mark.slow
@pytest.mark.parametrize(
    ("title", "values", "more"),
    [
        ("Reported but not paid", "case", {"reported": REPORTED}),
        ("Unpaid claims", "case", {"reported": REPORTED}),
        ("Einzelschadenreserven", "case", {"reported": REPORTED}),
        ("Incurred claims (paid + case reserves)", "ultimate", {"incurred": REPORTED}),
        ("IBNR", ROWS["total"] / 3, {}),
        ("Bulk and IBNR reserves on net losses", ROWS["total"] / 3, {}),
    ],
)
def test_a_title_that_says_what_it_is(latest, title, values, more):
    assert latest({"Motor": [*wide("Paid claims"), *wide(title, values)]}) == {"paid": PAID, **more}


def test_payments_that_are_shown_as_deductions(write):
    years = list(ULTIMATES)[2:]

    def block(shares):
        return [
            [label, *(round(share * ULTIMATES[year]) for year in years[: 4 - age])]
            for age, (label, share) in enumerate(zip(LATER, shares, strict=False))
        ]

    rows = [["Accident year", *years], ["Estimate of ultimate claims"], *block([1] * 4)]
    rows += [["Cumulative claim payments"], *block(-share for share in SHARE_PAID)]
    book = read_whole(write({"Note": rows}), {})
    assert sums(book) == {"paid": 810 + 1200 + 660 + 390, "incurred": 900 + 1500 + 1100 + 1300}
    assert any("read as positive" in note for note in book.notes)


def test_a_line_beside_its_case_reserves_needs_no_setting(latest):
    assert latest({"Motor": wide(""), "Motor OS": wide("", "case")}) == BOTH


def test_a_larger_line_with_ups_and_downs_of_its_own_is_no_reported_claims(latest):
    other = (ROWS["total"] / ROWS["ultimate"] * (4000 - ROWS["ultimate"])).round()
    expected = PAID + other.groupby(ROWS["Claim"]).last().sum()
    assert latest({"Falcon": wide(""), "Kite": wide("", other * 0.9)}) == {
        "paid": pytest.approx(PAID + 0.9 * (expected - PAID))
    }
