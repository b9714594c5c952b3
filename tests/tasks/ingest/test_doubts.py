"""Files that look as if their rows simply add up. Each gives the truth, or a question that does."""

import pandas as pd
import pytest

from ladderflow.claims import opened, read_whole
from ladderflow.starter import configuration
from schemas.errors import InputError
from schemas.yaml_file import read_yaml
from tests.six_years import CELLS, KEYS, LATER, PAID, REPORTED, ROWS, stacked, wide


@pytest.mark.slow
@pytest.mark.parametrize(
    ("frame", "source", "question", "answer", "truth"),
    [
        (
            stacked(
                {"Coverage": "BI", "Paid to date": ROWS["total"]},
                {"Coverage": "PD", "Paid to date": 2 * ROWS["total"]},
            ),
            {},
            "several values of 'Coverage'",
            {"columns": {"claim": ["Claim", "Coverage"]}},
            {"paid": 3 * PAID},
        ),
        (
            stacked(
                {"Type": "PAY", "Amount": ROWS["Paid"]},
                {"Type": "OSI", "Amount": ROWS["case"] - 10},
                {"Type": "OSE", "Amount": 10},
            ),
            {"types": {"PAY": "paid", "OSI": "case_balance", "OSE": "case_balance"}},
            "several values of 'Type'",
            {"columns": {"claim": ["Claim", "Type"], "measure": "Type"}},
            {"paid": PAID, "reported": REPORTED},
        ),
        (
            KEYS.assign(Paid=ROWS["total"]),
            {},
            "never fall and level off",
            {"cumulative": True},
            {"paid": PAID},
        ),
        (
            KEYS.assign(Paid=ROWS["Paid"], Incurred=ROWS["ultimate"]),
            {},
            "'Incurred' is always above",
            {"columns": {"incurred": []}},
            {"paid": PAID},
        ),
        *(
            (
                stacked({name: one, "Paid": ROWS["Paid"]}, {name: other, "Paid": 7}),
                {},
                f"'{name}' has",
                {"only": {name: one}},
                {"paid": PAID},
            )
            for name, one, other in [
                ("View", "Net", "Ceded"),
                ("Gross/Net", "N", "C"),
                ("Settlement currency", "GBP", "JPY"),
                ("LOB", "Motor gross", "Motor net"),
            ]
        ),
        (
            stacked({"Type": "Loss", "Paid": ROWS["Paid"] + 5}, {"Type": "Recovery", "Paid": 5}),
            {},
            "'Recovery' under 'Type' would add",
            {
                "columns": {"amount": "Paid", "measure": "Type"},
                "types": {"Loss": "paid", "Recovery": "recoveries"},
            },
            {"paid": PAID},
        ),
        (
            stacked(
                {"Trans code": "PAY", "Amount": ROWS["Paid"]}, {"Trans code": "RES", "Amount": 9}
            ),
            {},
            "'Trans code' seems to say what each amount is",
            {"columns": {"measure": "Trans code"}, "types": {"PAY": "paid", "RES": "ignore"}},
            {"paid": PAID},
        ),
        (
            stacked(
                {"Type": "PAY", "Amount": ROWS["Paid"] + 8},
                {"Type": "SAL", "Amount": -3},
                {"Type": "SUB", "Amount": 5},
            ),
            {"types": {"PAY": "paid", "SAL": "recoveries", "SUB": "recoveries"}},
            "would cancel",
            {"types": {"PAY": "paid", "SAL": "paid", "SUB": "recoveries"}},
            {"paid": PAID},
        ),
        (
            KEYS.assign(Indemnity=ROWS["Paid"] - 1.5, Medical="1.499999", Expense="0.000001"),
            {},
            "no column for amounts",
            {"columns": {"paid": ["Indemnity", "Medical", "Expense"]}},
            {"paid": PAID},
        ),
    ],
)
def test_a_ledger_is_questioned_and_the_answer_gives_the_truth(
    latest, frame, source, question, answer, truth
):
    with pytest.raises(InputError, match=question):
        latest(frame, **source)
    assert latest(frame, **source | answer) == truth


def test_true_movements_are_not_questioned(latest):
    changes = ROWS["ultimate"].where(~ROWS["Claim"].duplicated(), 0)
    frame = KEYS.assign(Paid=ROWS["Paid"], Incurred=changes, Claimant=ROWS["Claim"], Type="Loss")
    assert latest(frame) == {"paid": PAID, "incurred": REPORTED}
    assert latest(KEYS.assign(Paid=100)) == {"paid": 100 * len(KEYS)}  # an annuity


def test_a_fault_in_an_added_column_is_named(write):
    frame = KEYS.assign(Indemnity=ROWS["Paid"], Medical=["x", *[1] * (len(KEYS) - 1)])
    source = {"columns": {"paid": ["Indemnity", "Medical"]}}
    with pytest.raises(InputError, match="row 2: Medical 'x'"):
        read_whole(write(frame), {"source": source})


def test_a_claims_dated_subtotal_is_passed_over(latest):
    last = ROWS.drop_duplicates("Claim", keep="last")
    subtotals = last.assign(Claim=last["Claim"] + " Total", Paid=last["total"])
    assert latest(pd.concat([ROWS, subtotals])[[*KEYS, "Paid"]]) == {"paid": PAID}


def test_two_stray_quotation_marks_swallow_no_rows(write):
    path = write(KEYS.assign(Paid=ROWS["Paid"], Note="ok"))
    text = path.read_text()
    path.write_text(text.replace("ok", '"Burst pipe,\nin the cellar"', 1))
    assert read_whole(path, {}).triangles.groupby("origin")["paid"].last().sum() == PAID
    path.write_text(text.replace("ok", '"Burst', 1).replace("ok", "no", 2).replace("ok", '6"', 1))
    with pytest.raises(InputError, match="row 2: a quotation mark"):
        read_whole(path, {})


CASE_CHANGES = ROWS.groupby("Claim")["case"].diff().fillna(ROWS["case"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("sheets", "truth"),
    [
        ({"A": wide("Paid") + wide("Change in outstanding", CASE_CHANGES)}, (PAID, REPORTED)),
        (
            {
                "A": wide("Incremental paid", "Paid")
                + wide("Movement in case reserves", CASE_CHANGES)
            },
            (PAID, REPORTED),
        ),
        ({"A": wide("Paid") + wide("Incurred loss ratio %", times=0.07)}, (PAID,)),
        ({"A": wide("Paid") + wide("Paid to incurred", times=0.00071)}, (PAID,)),
        ({"A": wide("Paid") + wide("Salvage and subrogation received", times=0.1)}, (PAID,)),
        ({"A": wide("Paid") + wide("Claims closed with payment", ROWS["total"] // 40)}, (PAID,)),
        ({"A": wide("Paid"), "B": wide("Paid at average exchange rates", times=2)}, (3 * PAID,)),
        ({"A": wide("Paid"), "B": wide("IBNR study 2024", times=2)}, (3 * PAID,)),
        ({"A": wide("Paid"), "B": wide("IBNR", "case")}, (PAID,)),
        ({"A": wide("Paid net of salvage"), "B": wide("Gross paid", times=2)}, (3 * PAID,)),
        ({"Paid": wide(None, corner="Incurred year")}, (PAID,)),
        ({"A": wide("Paid", ages=[*LATER, "4 years later", "Five years later"])}, (PAID,)),
    ],
)
def test_a_working_sheet_is_read_rightly(latest, sheets, truth):
    assert latest(sheets) == dict(zip(("paid", "reported"), truth, strict=False))


STALE = ROWS["total"] * 3 + (ROWS.index == 4) * 30


@pytest.mark.parametrize(
    ("sheets", "question"),
    [
        (
            {"A": wide("Paid before reinsurance"), "B": wide("Paid after reinsurance", times=0.7)},
            "is net",
        ),
        (
            {
                "A": [*wide("Paid"), ["Amounts in thousands"]],
                "B": [*wide("Paid", times=2), ["In millions"]],
            },
            "counts in 1,000,000s",
        ),
        (
            {"A": wide("Paid"), "B": wide("Paid", times=2), "Combined": wide("Paid", STALE)},
            "like a total",
        ),
        ({"Reserves": [[*KEYS, "Amount"], [*KEYS.iloc[0], 5]]}, "holds no payments"),
    ],
)
def test_a_working_sheet_is_questioned(latest, sheets, question):
    with pytest.raises(InputError, match=question):
        latest(sheets)


NOISE = 1 + 0.02 * (ROWS.index % 3 - 1)


@pytest.mark.parametrize(
    ("name", "times", "question"),
    [("Group", 1.04, "rename it"), ("Nordic", 1.04, "list the sheets"), ("Nordic", NOISE, None)],
)
def test_a_summary_that_is_out_in_every_cell_is_not_added_unseen(write, name, times, question):
    sheets = {"A": wide("Paid"), "B": wide("Paid", "ultimate")}
    sheets[name] = wide("Paid", ROWS["total"] + ROWS["ultimate"], times)
    if question:
        with pytest.raises(InputError, match=f"like a total.*{question}"):
            read_whole(write(sheets), {})
    if name == "Nordic":
        listed = {"source": {"sheets": list(sheets)}} if question else {}
        assert "'Nordic' comes within" in read_whole(write(sheets), listed).notes[0]


def test_a_case_reserve_in_a_sum_may_go_empty(latest):
    frame = CELLS.assign(Paid=ROWS["total"], Case=ROWS["case"].mask(ROWS.index == 5))
    columns = {"paid": "Paid", "reported": ["Paid", "Case"]}
    assert latest(frame, columns=columns) == {"paid": PAID, "reported": REPORTED - 30}


@pytest.mark.slow
@pytest.mark.parametrize("by_claim", [False, True])
@pytest.mark.parametrize(
    ("columns", "truth"),
    [
        ({"paid": ["Loss", "Other"]}, PAID + 50),
        ({"paid": "Loss", "recoveries": "Other"}, PAID - 50),
    ],
)
def test_an_amount_to_date_that_goes_missing_is_not_zero(latest, by_claim, columns, truth):
    frame = (KEYS if by_claim else CELLS).assign(Loss=ROWS["total"], Other=None)
    frame.loc[2:5, "Other"] = 50  # the oldest origin alone has any, from its third year on
    assert latest(frame, columns=columns, cumulative=True) == {"paid": truth}
    frame.loc[5, "Other"] = None
    with pytest.raises(InputError, match=r"'Other' is empty for .*the origin 2019.* at 2024-12-31"):
        latest(frame, columns=columns, cumulative=True)


def test_a_title_dates_the_diagonal(write):
    path = write({"A": wide("Paid claims as at 30 June 2024")})
    with pytest.raises(InputError, match=r"as in \[6, 18"):
        read_whole(path, {})
    ages = [str(age) for age in range(6, 72, 12)]
    assert str(read_whole(path, {"source": {"ages": ages}}).calendar.as_of) == "2024-06-30"


@pytest.fixture
def pinned(write, tmp_path):
    def pinned(sheets):
        with opened(write(sheets), {}) as (ledger, book):
            (config := tmp_path / "book.yaml").write_text(configuration(ledger, book, {}))
        return read_yaml(config)["source"]

    return pinned


@pytest.mark.slow
@pytest.mark.parametrize("title", ["Net paid, EUR 000s", "Gross paid, EUR", "Gross paid, USD 000s"])
def test_next_months_file_cannot_change_its_terms(latest, pinned, title):
    source = pinned(sheets := {"A": wide("Gross paid, EUR 000s")})
    assert latest(sheets, **source) == {"paid": PAID}
    with pytest.raises(InputError, match=r"source\.terms"):
        latest({"A": wide(title)}, **source)


def test_next_months_file_may_change_the_date_in_its_titles(latest, pinned):
    def book(month):
        rows = []
        for line, times in (("Motor", 1), ("Home", 2)):
            paid, incurred = wide("Paid", times=times), wide("Incurred", "ultimate", times)
            rows += [[f"{line} - {month} 2024 close"]]
            rows += [[*a, *[None] * (8 - len(a)), *b] for a, b in zip(paid, incurred, strict=True)]
        return {"Sheet1": rows}

    truth = {"paid": 3 * PAID, "incurred": 3 * REPORTED}
    assert latest(book("December"), **pinned(book("November"))) == truth


def test_next_months_file_cannot_split_a_claims_balance_unasked(latest, pinned):
    whole = {"Coverage": "BI", "Paid to date": ROWS["total"]}
    source = pinned(stacked(whole))
    assert latest(stacked(whole), **source) == {"paid": PAID}
    split = stacked(whole, whole | {"Coverage": "PD"})
    with pytest.raises(InputError, match="several values of 'Coverage'"):
        latest(split, **source)
    source["columns"]["claim"] = ["Claim", "Coverage"]
    assert latest(split, **source) == {"paid": 2 * PAID}
