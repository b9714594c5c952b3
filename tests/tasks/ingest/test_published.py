"""The published forms read as they are, and a wide table that does not read gets a question."""

from pathlib import Path

import pytest

from ladderflow.claims import read_whole
from schemas.errors import InputError
from schemas.question import Question
from schemas.source import Reading, Source
from tasks.ingest.step1_open.formats import open_source
from tasks.ingest.step2_understand.evidence import ReadingLog
from tasks.ingest.step2_understand.understand import _candidates
from tests.questions import readings
from tests.workbooks import xlsx

FILES = Path(__file__).parents[2] / "data" / "files"
YEARS = (2021, 2022, 2023, 2024)
PAID = [[1000, 1800, 2200, 2300], [1100, 2000, 2450], [1200, 2150], [1300]]
STEPS = [[1000, 800, 400, 100], [1100, 900, 450], [1200, 950], [1300]]
CASE = [[900, 500, 200, 50], [950, 520, 210], [990, 560], [1040]]
INCURRED = [[1900, 2300, 2400, 2350], [2050, 2520, 2660], [2190, 2710], [2340]]


def flat(rows):
    return [x for row in rows for x in row]


def times(factor, rows):
    return [[factor * x for x in row] for row in rows]


def held(book):
    cells = book.triangles.melt("line", ["paid", "reported", "incurred"]).dropna()
    return {" ".join(k): own.tolist() for k, own in cells.groupby(["line", "variable"])["value"]}


def table(title, rows=PAID, heading=("Accident year", 12, 24, 36, 48)):
    return [[title], list(heading), *([year, *row] for year, row in zip(YEARS, rows, strict=True))]


@pytest.fixture
def read(write):
    return lambda content, **source: held(read_whole(write(content), {"source": source}))


@pytest.mark.parametrize(
    ("name", "reserve", "within"),
    [
        ("s1901", 4207, 0.5),
        ("calendar_columns_dashes", 1491.74, 0.005),
        ("list_beside", 2410, 0.5),
    ],
)
def test_the_reserve_of_each_case(name, reserve, within):
    rows = read_whole(FILES / f"{name}.xlsx", {}).triangles
    cells = [own["paid"].tolist() for _, own in rows.groupby("origin")]
    latest = sum(row[-1] for row in cells)
    for age in range(1, len(cells)):
        known = [row for row in cells if len(row) > age]
        factor = sum(row[age] for row in known) / sum(row[age - 1] for row in known)
        cells = [row if len(row) > age else [*row, row[-1] * factor] for row in cells]
    assert sum(row[-1] for row in cells) - latest == pytest.approx(reserve, abs=within)


@pytest.mark.parametrize(
    ("name", "premium"),
    [
        ("schedule_p_part_3", []),
        ("two_row_heading", [4100, 4200, 4300, 4400]),
        ("loss_ratios", [4000]),
    ],
)
def test_the_cells_of_each_case(name, premium):
    book = read_whole(FILES / f"{name}.xlsx", {})
    assert list(held(book).values()) == [flat(PAID)]
    assert book.triangles["premium"].dropna().unique().tolist() == premium


def template(number, title, rows):
    return [
        [f"S.19.01.01.{number:02}"],
        [title],
        ["(absolute amount)"],
        [None, None, "Development year"],
        ["Year", None, 0, 1, 2, 3, "4 & +", None, None, "In Current year"],
        [None, None, "C0010", "C0020", "C0030", "C0040", "C0050", None, None, "C0170"],
        ["Prior", "R0100", None, None, None, None, 35, None, "R0100", 35],
        *(
            [label, "R0110", *row, *[None] * (6 - len(row)), "R0110", row[-1]]
            for label, row in zip(("N-3", "N-2", "N-1", "N"), rows, strict=True)
        ),
        [],
    ]


GROSS = [
    template(1, "Gross Claims Paid (non-cumulative)", STEPS),
    template(3, "Gross undiscounted Best Estimate Claims Provisions", times(2, CASE)),
    template(5, "Gross Reported but not Settled Claims (RBNS)", CASE),
]
REINSURED = [
    template(7, "Reinsurance Recoveries received (non-cumulative)", times(0.25, STEPS)),
    template(11, "Reinsurance RBNS Claims", times(0.25, CASE)),
    template(13, "Net Claims Paid (non-cumulative)", times(0.75, STEPS)),
    template(17, "Net RBNS Claims", times(0.75, CASE)),
]


@pytest.mark.parametrize("sheets", [{"Motor": flat(GROSS)}, {t[0][0]: t for t in GROSS}])
def test_solvency_rbns_is_case_reserves(read, sheets):
    assert list(read(sheets).values()) == [flat(PAID), flat(INCURRED)]


@pytest.mark.slow
def test_solvency_gross_and_net_are_never_added(read):
    sheets = {"Motor": flat(GROSS + REINSURED)}
    gross = read(sheets, range=["Motor!A5:G11", "Motor!A29:G35"])
    assert read(sheets) == gross
    assert gross == {"Motor paid": flat(PAID), "Motor reported": flat(INCURRED)}


def schedule(part, rows, line="Summary"):
    paid = part[0] == "3"
    title = "CUMULATIVE PAID" if paid else "INCURRED"
    title += " NET LOSSES AND DEFENSE AND COST CONTAINMENT EXPENSES REPORTED AT YEAR END"
    upper = ["Number of Claims Closed With Loss Payment", "Number of Claims Closed Without"]
    return [
        [f"SCHEDULE P - PART {part} - {line}"],
        ["Years in Which Losses Were Incurred", f"{title} ($000 OMITTED)", None, None, None]
        + (upper if paid else ["DEVELOPMENT"]),
        [None, 1, 2, 3, 4, 11, 12],
        [None, *YEARS, *([] if paid else ["One Year", "Two Year"])],
        ["1. Prior.....", "000", 500, 700, 750, 7, 8],
        *([f"{k + 2}. {YEARS[k]}.....", *["XXX"] * k, *rows[k], 40, "XXX"] for k in range(4)),
        [None, None, None, None, "12. Totals", 160, 8],
        [],
    ]


@pytest.mark.parametrize(
    "sheets",
    [
        {"Part 2": schedule("2", INCURRED), "Part 3": schedule("3", PAID)},
        {"Sheet1": schedule("2", INCURRED) + schedule("3", PAID)},
    ],
)
def test_both_parts_of_schedule_p_are_one_line(read, sheets):
    assert read(sheets) == {"main incurred": flat(INCURRED), "main paid": flat(PAID)}


def test_reported_at_year_end_is_the_measure_where_no_other_is_named(read):
    assert read({"A": table("Claims reported at year end")}) == {"A reported": flat(PAID)}


def test_the_lines_of_schedule_p_stay_apart(read):
    rows = schedule("2A", INCURRED, "Home") + schedule("3A", PAID, "Home")
    assert read({"Sheet1": rows + schedule("3B", times(3, INCURRED), "Auto")}) == {
        "Home incurred": flat(INCURRED),
        "Home paid": flat(PAID),
        "Auto paid": flat(times(3, INCURRED)),
    }


def test_schedule_p_with_merged_headings(tmp_path):
    merged = [(1, 3, 0, 0), (1, 1, 1, 4), (1, 1, 5, 6)]
    (path := tmp_path / "p.xlsx").write_bytes(xlsx({"Part 2": schedule("2", INCURRED)}, merged))
    assert list(held(read_whole(path, {})).items()) == [("main incurred", flat(INCURRED))]


@pytest.mark.parametrize("nil", [0, "\u2013", "0.00"])
def test_nothing_before_an_origin_began_is_a_cell(read, nil):
    rows = [[nil] * k + row for k, row in enumerate([*PAID[:3], [0]])]
    found = read({"A": table("Paid", rows, ("AY", *(f"31/12/{year}" for year in YEARS)))})
    assert found == {"A paid": [*flat(PAID[:3]), 0]}


def test_an_amount_before_its_origin_began_is_still_refused(read):
    with pytest.raises(InputError, match="is before"):
        read({"A": table("Paid", [[5] * k + r for k, r in enumerate(PAID)], ("AY", *YEARS))})


def later(title, rows):
    ages = ("At end of accident year", "One year later", "Two years later", "Three years later")
    return [[title], *([age, *(r[k] for r in rows if len(r) > k)] for k, age in enumerate(ages))]


BENEATH = [
    ["Current estimate of cumulative claims", 2350, 2660, 2710, 2340, 10060],
    ["Cumulative payments to date", -2300, -2450, -2150, -1300, -8200],
    ["Liability for 2020 and earlier years", None, None, None, None, 75],
    ["Liability at 31 December 2024", 50, 210, 560, 1040, 1935],
]


@pytest.mark.slow
@pytest.mark.parametrize("corner", ["Accident year", "£m", None])
@pytest.mark.parametrize(
    "title", ["Estimate of ultimate claims costs:", "Estimate of cumulative claims"]
)
def test_an_annual_reports_estimates_are_incurred(read, corner, title):
    rows = [["Claims development"], [corner, *YEARS, "Total"], *later(title, INCURRED)]
    assert read({"A": rows + BENEATH}) == {"A incurred": flat(INCURRED)}
    both = read({"A": rows + later("Cumulative claims paid", PAID) + BENEATH})
    assert both == {"A incurred": flat(INCURRED), "A paid": flat(PAID)}


def ratios(title, rows=PAID, write=lambda x: x / 5000, premium=(5000,) * 4):
    cells = [[own, *map(write, row)] for own, row in zip(premium, rows, strict=True)]
    return table(title, cells, ("Treaty year", "Earned premium", 12, 24, 36, 48))


@pytest.mark.parametrize(
    "form",
    [
        lambda x: x / 5000,
        lambda x: x / 50,
        lambda x: f"{x / 50}%",
        lambda x: f"{x / 50:.1f} %".replace(".", ","),
    ],
)
def test_loss_ratios_are_multiplied_by_premium(write, form):
    rows = ratios("Paid loss ratios (%)", PAID, form)
    rows += ratios("Reported claims as % of earned premium", INCURRED, form)
    book = read_whole(write({"A": rows + ratios("Ultimate loss ratio", CASE, form)}), {})
    assert held(book) == {"A paid": flat(PAID), "A reported": flat(INCURRED)}
    assert "multiplied by premium" in " ".join(book.notes)


def test_loss_ratios_are_multiplied_under_a_stated_measure(read):
    sheets = {"A": ratios("Loss ratios")}
    assert read(sheets, measure="paid", sheets="A") == {"A paid": flat(PAID)}


def test_a_headline_about_loss_ratios_counts_only_over_numbers_too_small_for_claims(read):
    assert read({"A": [["Loss ratios"], *ratios("Paid")]}) == {"A paid": flat(PAID)}
    millions = ratios("Paid", write=lambda x: x / 100, premium=(50,) * 4)
    assert read({"A": [["Loss ratios"], *millions]}) == {"A paid": [x / 100 for x in flat(PAID)]}


def test_loss_ratios_are_not_added_to_the_amounts_that_they_repeat(read):
    assert read({"A": table("Paid"), "B": ratios("Paid loss ratios")}) == {"A paid": flat(PAID)}


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (ratios("Paid loss ratios", premium=(5000, None, 5000, 5000)), "row 4.*no premium"),
        (ratios("Paid loss ratios", write=lambda x: x / 450), "may be 5.4"),
        (table("Paid loss ratios", times(1 / 5000, PAID)), "holds percentages"),
    ],
)
def test_loss_ratios_that_give_no_certain_amount(read, rows, message):
    with pytest.raises(InputError, match=message):
        read({"A": rows})


@pytest.mark.parametrize("list_first", [True, False])
def test_a_list_beside_a_table_lends_it_no_column(read, list_first):
    listed = [[], ["Line", "Accident year", "Paid"], *(["Other", year, 7] for year in YEARS)]
    pair = (listed, table("Paid"))[:: 1 if list_first else -1]
    rows = [[*a, *[None] * (6 - len(a)), *b] for a, b in zip(*pair, strict=True)]
    assert read({"A": rows}) == {"A paid": flat(PAID)}


def test_holds_names_a_table_by_its_address_before_its_sheet(read):
    sheets = {"A": table("Expected paid") + table("Paid", INCURRED), "B": table("Paid", CASE)}
    holds = {"A": "ignore", "A!A2:E6": "paid", "B": "ignore"}
    assert read(sheets, holds=holds) == {"A paid": flat(PAID)}


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["s1901", "schedule_p_part_3", "two_row_heading", "loss_ratios", "list_beside"]
)
def test_a_tables_address_is_a_range_that_reads_it(name):
    path = FILES / f"{name}.xlsx"
    (blocks,) = open_source(Source(path=path.name), FILES, None, {}).blocks
    (found,) = _candidates(blocks, ReadingLog(Reading()), premium=False)
    by_range = read_whole(path, {"source": {"range": found.address}})
    assert by_range.triangles.equals(read_whole(path, {}).triangles)


GAP = table("Paid", heading=("AY", 12, None, 36, 48))
LOG = [["Claim no", "Accident date", "Payment date", "Handler"], ["C1", "2024-01-05", "2024-02-01"]]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("sheets", "shown"),
    [
        ({"A": GAP}, "A!A2:E6"),
        ({"A": table("Paid", heading=(None, 12, 24, 36, "4b?"))}, "A!A2:D6"),
        ({"A": table("Paid", heading=("AY", "As booked", 24, 36, 48))}, "A!A2:E5"),
        ({"A": GAP, "B": table("Incurred", INCURRED)}, "B!A2:E6: claims"),
        ({"A": table("Projected paid"), "Notes": [["Draft"]]}, "A!A2:E6: projections"),
        ({"A": table("Paid"), "Log": LOG}, "Log: perhaps claims"),
    ],
)
def test_every_answer_leads_to_a_reading(write, sheets, shown):
    path = write(sheets)
    with pytest.raises(Question, match=shown):
        read_whole(path, {})
    assert {"A paid": flat(PAID)} in map(held, readings(path))
