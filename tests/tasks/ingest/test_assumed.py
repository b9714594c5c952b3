"""What the reader only assumed is added to nothing else, and premium is checked like claims."""

import pandas as pd
import pytest
from hypothesis import strategies as st

import ladderflow
from ladderflow.claims import read_whole
from schemas.errors import InputError
from schemas.question import Question
from tests.books import DATA, total
from tests.questions import offered, outcome, readings
from tests.six_years import CELLS, KEYS, PAID, REPORTED, ROWS, wide

FILES = DATA / "files"
UNKNOWN = st.lists(
    st.from_regex(r"Z[aeiou][bdgkv][aeiou]x", fullmatch=True), min_size=8, max_size=8, unique=True
)


def sums(book):
    last = book.triangles.groupby(["line", "origin"])[["paid", "reported", "incurred"]].last()
    return last.sum(min_count=1).dropna().to_dict()


def bf(name, **settings):
    return total(ladderflow.fit(FILES / name, "bf", loss_ratio=0.7, **settings))["reserve"]


@pytest.mark.parametrize("name", ["french_sheets.xlsx", "rpt_sheet.xlsx"])
def test_a_second_measure_is_not_added_to_the_payments(name):
    assert total(ladderflow.fit(FILES / name, "mack"))["reserve"] == pytest.approx(2410, abs=0.5)


@pytest.mark.slow
@pytest.mark.parametrize(
    "sheets",
    [
        {"Paid": wide(""), "Zorg": wide("", "ultimate")},
        {"Blip": wide(""), "Zorg": wide("", "ultimate")},
        {"Blip": wide(""), "Zorg": wide("", "case")},
        {"Motor blip": wide(""), "Motor zorg": wide("", "ultimate")},
        {"Sheet1": [*wide("Blip"), *wide("Zorg", "ultimate")]},
    ],
)
def test_a_table_of_unknown_meaning_is_a_question(write, sheets):
    question = outcome(path := write(sheets), {})
    assert isinstance(question, Question) and "zorg" in question.problem.lower()
    assert sums(readings(path)[0]) == {"paid": PAID, "reported": REPORTED}


def test_files_of_unknown_meaning_are_told_apart_by_their_names(tmp_path):
    for name, values in (("Blip", "total"), ("Zorg", "ultimate")):
        rows = (",".join(map(str, row)) for row in wide("", values)[1:])
        (tmp_path / f"{name}.csv").write_text("\n".join(rows))
    assert sums(readings(tmp_path / "*.csv")[0]) == {"paid": PAID, "reported": REPORTED}


def test_lines_with_known_names_add_up_though_one_is_always_the_larger(latest):
    assert latest({"Motor": wide(""), "Property": wide("", times=2)}) == {"paid": 3 * PAID}


def test_a_mistyped_sheet_in_holds_is_an_error(latest):
    with pytest.raises(InputError, match=r"no sheet 'Zork'.*Zorg"):
        latest({"Paid": wide(""), "Zorg": wide("", "ultimate")}, holds={"Zork": "reported"})


def books(names):
    """One book in several forms. `names` are those of the paid, reported and case amounts."""
    paid, reported, case = names
    yield {paid: wide(""), reported: wide("", "ultimate")}
    yield {paid: wide(""), case: wide("", "case")}
    yield {"Motor": [*wide(paid), *wide(reported, "ultimate"), *wide(case, "case")]}
    yield {f"Motor {paid}": wide(""), f"Motor {reported}": wide("", "ultimate")}
    yield CELLS.assign(**{paid: ROWS["total"], reported: ROWS["ultimate"]})
    yield KEYS.assign(**{paid: ROWS["Paid"], case: ROWS["case"]})
    amounts = {paid: ROWS["total"], reported: ROWS["ultimate"]}
    yield pd.concat([CELLS.assign(measure=name, amount=own) for name, own in amounts.items()])


@pytest.mark.parametrize("name", ["late_start_increments.csv", "late_increments_with_case.csv"])
def test_a_figure_on_unknown_early_amounts_is_not_complete(name):
    with pytest.warns(UserWarning, match="not complete"):
        results = ladderflow.fit(FILES / name, "mack")
    assert not total(results)["complete"]
    assert "late_start" in set(results.notes["kind"])


def test_opening_rows_make_it_complete():
    claims = pd.read_csv(FILES / "late_start_increments.csv")
    claims.loc[len(claims)] = [2021, 2021, 50]
    found = total(ladderflow.fit(claims, "mack"))
    assert found["complete"] and found["reserve"] == pytest.approx(5 + 20 + 50)


def test_truncated_increments_read_as_the_same_table_does_when_cumulative(tmp_path):
    increments = pd.read_csv(FILES / "truncated_incremental.csv", index_col=0)
    increments.cumsum(axis=1).rename_axis("Cumulative paid").to_csv(path := tmp_path / "c.csv")
    ours, theirs = (read_whole(own, {}) for own in (FILES / "truncated_incremental.csv", path))
    columns = ["origin", "valuation", "paid"]
    pd.testing.assert_frame_equal(ours.triangles[columns], theirs.triangles[columns])


def test_increments_of_premium_add_up():
    assert bf("incremental_premium.csv") == pytest.approx(1083.25, abs=0.005)


def test_premium_that_falls_as_increments_do_is_a_question(write):
    claims = pd.read_csv(FILES / "incremental_premium.csv")
    path = write(claims.rename(columns={"incremental premium": "premium"}))
    with pytest.raises(Question, match="falls sharply") as raised:
        bf(path)
    assert bf(path, **offered(raised.value)[0]) == pytest.approx(1083.25, abs=0.005)


def test_net_premium_beside_gross_claims_is_a_question_where_it_counts():
    name = "gross_paid_net_premium.csv"
    with pytest.raises(Question, match="is net, but the claims are gross") as raised:
        bf(name)
    unnamed = pd.read_csv(FILES / name).set_axis(["origin", "valuation", "paid", "premium"], axis=1)
    expected = total(ladderflow.fit(unnamed, "bf", loss_ratio=0.7))["reserve"]
    assert bf(name, **offered(raised.value)[-1]) == expected
    assert total(ladderflow.fit(FILES / name, "mack"))["complete"]


def test_premium_in_another_unit_is_a_question():
    source = {"premium": str(FILES / "premium_in_thousands.csv")}
    with pytest.raises(Question, match="different units") as raised:
        bf("claims_plain.csv", source=source)
    answered = source | offered(raised.value)[0]["source"]
    assert bf("claims_plain.csv", source=answered) == pytest.approx(1431.13, abs=0.005)


@pytest.mark.parametrize("name", ["claims_plain.csv", "one_sheet_motor.xlsx"])
def test_the_only_line_takes_the_premium(name):
    found = bf(name, source={"premium": str(FILES / "premium_plain.csv")})
    assert found == pytest.approx(1431.13, abs=0.005)
