"""Files that look as if their rows simply add up. Each gives the truth, or a question that does."""

from itertools import zip_longest

import pandas as pd
import pytest

from ladderflow.claims import opened, read_whole
from ladderflow.starter import configuration
from schemas.errors import InputError
from schemas.yaml_file import read_yaml
from tests.workbooks import xlsx

SHARE_PAID = [0.3, 0.6, 0.8, 0.9, 0.95, 0.97]
ULTIMATES = {2019: 1000, 2020: 1200, 2021: 900, 2022: 1500, 2023: 1100, 2024: 1300}
PAID = 970 + 1140 + 810 + 1200 + 660 + 390  # on the latest diagonal
REPORTED = sum(ULTIMATES.values())  # the case reserves are right from the start


def ledger():
    """One claim a year, with a row at each year end."""
    rows = [
        (f"C{year}", f"{year}-03-14", f"{year + age}-12-15", round(share * ultimate), ultimate)
        for year, ultimate in ULTIMATES.items()
        for age, share in enumerate(SHARE_PAID[: 2025 - year])
    ]
    frame = pd.DataFrame(rows, columns=["Claim", "Loss date", "Payment date", "total", "ultimate"])
    paid = frame.groupby("Claim")["total"].diff().fillna(frame["total"])
    return frame.assign(Paid=paid, case=frame["ultimate"] - frame["total"])


ROWS = ledger()
KEYS = ROWS[["Claim", "Loss date", "Payment date"]]


def stacked(*parts):
    return pd.concat([KEYS.assign(**part) for part in parts]).sort_index(kind="stable")


def wide(title, values="total", times=1, corner="AY", ages=range(1, 7)):
    amounts = ROWS[values] if isinstance(values, str) else values
    own = (times * amounts).groupby(ROWS["Claim"]).agg(list)
    return [[title], [corner, *ages], *([int(claim[1:]), *row] for claim, row in own.items()), []]


@pytest.fixture
def write(tmp_path):
    def write(content):
        if isinstance(content, pd.DataFrame):
            content.to_csv(path := tmp_path / "claims.csv", index=False)
        else:
            (path := tmp_path / "claims.xlsx").write_bytes(xlsx(content))
        return path

    return write


@pytest.fixture
def latest(write):
    def latest(content, **source):
        cells = read_whole(write(content), {"source": source}).triangles
        last = cells.groupby(["line", "origin"])[["paid", "reported", "incurred"]].last()
        return last.sum(min_count=1).dropna().to_dict()

    return latest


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
                ("View", "Gross", "Net"),
                ("Gross/Net", "G", "N"),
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
LATER = ["At end of accident year", "One year later", "Two years later", "3 years later"]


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
YEARS_LATER = [*LATER[1:], "4 years later", "Five years later"]


def newest_first(rows):
    return [*rows[:2], *rows[:1:-1]]


def turned(rows):
    title, *table = filter(None, rows)
    return [title, *map(list, zip_longest(*table))]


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


def test_a_scale_must_bring_all_to_one_unit(latest, write):
    sheets = {"A": wide("Paid in thousands"), "B": wide("Paid in millions", "ultimate")}
    for scale, remedy in (({"A": 1000}, "B: 1000000}"), ({"B": 10**6}, "A: 1000}")):
        with pytest.raises(InputError, match=remedy):
            latest(sheets, scale=scale)
    with pytest.raises(InputError, match="cannot be added"):
        latest(sheets, scale={"paid": 1000})
    assert latest(sheets, scale={"B": 1000}) == {"paid": PAID + 1000 * REPORTED}
    overruled = read_whole(write(sheets), {"source": {"scale": {"A": 1, "B": 1}}})
    assert "taken at its word" in overruled.notes[0]


CELLS = pd.DataFrame(
    {"origin": KEYS["Loss date"].str[:4], "valuation": KEYS["Payment date"].str[:4]}
)


def test_a_premium_in_thousands_is_not_set_against_claims_in_units(write, tmp_path):
    path, premium = write(CELLS.assign(paid=ROWS["total"])), tmp_path / "premium.csv"
    premium.write_text("origin,premium (000s)\n" + "".join(f"{year},2\n" for year in ULTIMATES))
    with pytest.raises(InputError, match="counts in 1,000s"):
        read_whole(path, {"source": {"premium": str(premium)}})
    scaled = {"path": str(premium), "scale": {"premium": 1000}}
    assert set(read_whole(path, {"source": {"premium": scaled}}).triangles["premium"]) == {2000}


@pytest.mark.parametrize("scale", [{}, {"Loss (000s)": 1000}])
def test_the_parts_of_a_sum_must_be_in_one_unit(latest, scale):
    frame = CELLS.assign(**{"Loss (000s)": ROWS["total"], "ALAE": 100 * ROWS["total"]})
    with pytest.raises(InputError, match="one unit in the source"):
        latest(frame, columns={"paid": ["Loss (000s)", "ALAE"]}, scale=scale)


def test_a_case_reserve_in_a_sum_may_go_empty(latest):
    frame = CELLS.assign(Paid=ROWS["total"], Case=ROWS["case"].mask(ROWS.index == 5))
    columns = {"paid": "Paid", "reported": ["Paid", "Case"]}
    assert latest(frame, columns=columns) == {"paid": PAID, "reported": REPORTED - 30}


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
