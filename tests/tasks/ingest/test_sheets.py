"""Working spreadsheets, the trade's labels, and amounts that must not be added."""

import pytest

from ladderflow.claims import read_whole
from schemas.errors import InputError
from tests.workbooks import ERROR, WRITERS, xlsx

PAID = [[400, 750, 900], [420, 800], [450]]
INCURRED = [[900, 980, 1000], [950, 1040], [990]]
each_kind = pytest.mark.parametrize("kind", WRITERS)


def table(title, rows=PAID, origins=(2022, 2023, 2024), ages=(12, 24, 36), corner="AY"):
    body = [[origin, *row] for origin, row in zip(origins, rows, strict=False)]
    return [[title]] * bool(title) + [[corner, *ages], *body]


def beside(*tables, gap=1):
    widths = [max(map(len, rows)) + gap for rows in tables]
    return [
        [
            cell
            for rows, width in zip(tables, widths, strict=True)
            for cell in [*(rows[r] if r < len(rows) else []), *[None] * width][:width]
        ]
        for r in range(max(map(len, tables)))
    ]


def flat(rows, times=1):
    return [times * x for row in rows for x in row]


@pytest.fixture
def read(tmp_path):
    def read(sheets, kind="xlsx", merged=(), **settings):
        sheets = sheets if isinstance(sheets, dict) else {"Sheet1": sheets}
        (path := tmp_path / f"book.{kind}").write_bytes(WRITERS[kind](sheets, merged))
        return read_whole(path, settings)

    return read


def held(book):
    """By line and measure, every cell in order."""
    cells = book.triangles.melt("line", ["paid", "reported", "incurred"]).dropna()
    return {
        " ".join(key): own.tolist() for key, own in cells.groupby(["line", "variable"])["value"]
    }


BOTH = {"main paid": flat(PAID), "main incurred": flat(INCURRED)}
RATIOS = table("Age-to-age", [[1.875, 1.2], [1.905]], ages=("12-24", "24-36"))
SUMMARY = [
    ["AY", "Age", "Paid", "CDF", "Ultimate"],
    [2022, 36, 900, 1, 900],
    [2023, 24, 800, 1.2, 960],
]
WORKINGS = [["Total", 1270, 1550, 900], [], ["Vol. wtd", 1.89, 1.2], ["Chosen", 1.9, 1.2, 1]]


@each_kind
@pytest.mark.parametrize(
    "rows",
    [
        [*table("Paid"), *table("Incurred", INCURRED)],
        [*table("Paid"), *table("Incurred", INCURRED[:2]), *table(None, INCURRED[2:], [2024])],
        [
            ["ABC review 2024"],
            [],
            *table("Paid"),
            *WORKINGS,
            [],
            *RATIOS,
            [],
            *table("Incurred", INCURRED),
            [],
            *SUMMARY,
        ],
        beside(table("Paid"), RATIOS, table("Incurred claims", INCURRED)),
        beside(table("Paid"), table("Incurred", INCURRED), gap=0),
        beside(table("Paid", corner=None), [[], *table("Incurred", INCURRED, corner=None)]),
        [*table(None, corner="Paid"), [], *table(None, INCURRED, corner="Incurred")],
        [*table("Paid"), [], ["Incurred"], *table(None, INCURRED)[1:]],
        [
            *SUMMARY,
            [],
            *table("Paid"),
            [],
            *table("Incurred", INCURRED),
            [],
            *table(None, [[1.87, 1.2, 1], [1.9]]),
        ],
        [
            *table("Incremental paid", [[400, 350, 150], [420, 380], [450]]),
            [],
            *table("Incurred", INCURRED),
        ],
        [
            *table("Cumulative paid"),
            *table("Incremental paid", [[400, 350, 150], [420, 380], [450]]),
            *table("Incurred", INCURRED),
        ],
        [
            *table("Paid"),
            *table("Projected paid", [[400, 750, 900], [420, 800, 960]]),
            *table("Number of claims"),
            *table("Incurred", INCURRED),
        ],
    ],
)
@pytest.mark.slow
def test_triangles_among_workings(read, kind, rows):
    assert held(read(rows, kind)) == BOTH


@pytest.mark.slow
@each_kind
def test_merged_cells_fill_their_range(read, kind):
    shared = [[None, "Paid", None, None, "Incurred", None, None], ["AY", 12, 24, 36, 12, 24, 36]]
    shared += [[2022 + k, *PAID[k], *[None] * k, *INCURRED[k]] for k in range(3)]
    assert held(read(shared, kind, [(0, 0, 1, 3), (0, 0, 4, 6)])) == BOTH
    lines = [["Line", "AY", 12, 24], ["Motor", 2023, 5, 8], [None, 2024, 6], ["Home", 2024, 7]]
    assert held(read(lines, kind, [(1, 2, 0, 0)])) == {"Home paid": [7], "Motor paid": [5, 8, 6]}


@each_kind
def test_a_cell_in_error_is_never_taken_for_an_empty_one(read, kind):
    with pytest.raises(InputError, match="row 3: amount '#REF!' under '24'"):
        read(table("Incremental paid", [[400, ERROR, 150], [420, 380], [450]]), kind)


def test_lines_from_titles_with_a_subtotal(read):
    motor = [
        [x + y for x, y in zip(a, b, strict=True)] for a, b in zip(PAID, INCURRED, strict=True)
    ]
    rows = [*table("Car paid"), *table("Van paid", INCURRED), *table("Motor paid", motor)]
    book = read([*rows, ["Home"], *table("Paid", [[1, 5, 9]]), *table("Incurred", [[9, 9, 9]])])
    assert list(held(book)) == ["Car paid", "Home incurred", "Home paid", "Van paid"]
    assert "'Motor' is the sum of Car, Van" in " ".join(book.notes)


NET = [[320, 600, 720], [336, 640], [360]]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("sheets", "asks", "source"),
    [
        (
            [*table("Net paid"), [], *table("Ceded paid", NET)],
            "is ceded and .* is net",
            {"range": "A2:D5"},
        ),
        ([*table("Paid"), [], *table(None, NET)], "Nothing says what", {"range": "Sheet1!A2:D5"}),
        (
            [*table("Paid"), [], *table("Paid, inflation adjusted", NET)],
            "both hold paid",
            {"range": "A2:D5"},
        ),
        ({"Paid": table(None), "Paid (2)": table(None, NET)}, "both hold paid", {"sheets": "Paid"}),
        (
            {"2024": table("Paid"), "2023": table("Paid", [[400, 750], [420]])},
            "two versions",
            {"sheets": "2024"},
        ),
        (
            {"UK": table("Paid, GBP"), "France": table("Paid, €", NET)},
            "currencies",
            {"sheets": "UK"},
        ),
        (
            {"A": table("Paid"), "Summary": table("Paid", NET)},
            "looks like a total",
            {"sheets": "A"},
        ),
        (
            {"Paid": table("Incurred")},
            "Say which is right with `source.measure`",
            {"measure": "paid"},
        ),
        (table("Paid and incurred"), "names several measures", {"measure": "paid"}),
        (table("Claim counts"), "holds counts", {"measure": "paid", "sheets": "Sheet1"}),
    ],
)
def test_what_is_not_alike_is_not_added(read, sheets, asks, source):
    with pytest.raises(InputError, match=asks):
        read(sheets)
    assert list(held(read(sheets, source=source)).values()) == [flat(PAID)]


def test_a_unit_that_only_one_sheet_states(read):
    large = [[1000 * x for x in row] for row in INCURRED]
    sheets = {"Motor": table("Paid, £'000"), "Home": table("Paid", large)}
    with pytest.raises(InputError, match="Motor: 1000"):
        read(sheets)
    assert held(read(sheets, source={"scale": {"Motor": 1000}}))["Motor paid"] == flat(PAID, 1000)


def test_a_range_keeps_its_title_and_says_if_the_table_has_outgrown_it(read):
    rows = beside([[1]], [[], *table("Incurred", INCURRED)])
    assert held(read(rows, source={"range": "C3:F6"})) == {"main incurred": flat(INCURRED)}
    assert "widen `source.range`" in read(rows, source={"range": "C3:F5"}).notes[0]


def test_the_solvency_template(read):
    rows = [
        ["Gross Claims Paid (non-cumulative)"],
        [None, None, "Development year"],
        ["Year", None, 0, 1, 2, "3 & +", None, "In current year", "Sum of years (cumulative)"],
        [None, None, "C0010", "C0020", "C0030", "C0110", None, "C0170", "C0180"],
        ["Prior", "R0100", None, None, None, 33, None, 33, 33],
        ["N-2", "R0160", 400, 350, 150, None, None, 150, 900],
        ["N-1", "R0170", 420, 380, None, None, None, 380, 800],
        ["N", "R0180", 450, None, None, None, None, 450, 450],
    ]
    book = read(rows, source={"first_origin": 2022})
    assert held(book) == {"main paid": flat(PAID)} and book.calendar.as_of.year == 2024
    assert "with 33.00 paid" in " ".join(book.notes)


@pytest.mark.parametrize(
    ("origins", "ages", "settings", "first", "as_of"),
    [
        ((1, 2, 3), (3, 6, 9), {}, "2001Q1", "2001-09-30"),
        ((0, 1, 2), (0, 1, 2), {}, "2000", "2002-12-31"),
        ((1, 2, 3), (1, 2, 3), {"source": {"first_origin": "2024Q2"}}, "2024Q2", "2024-12-31"),
        (
            ("2009/10", "2010/11", "2011/12"),
            (12, 24, "36+"),
            {"year_end": 6},
            "2009-07-01",
            "2012-06-30",
        ),
        (
            ("2021-2022", "2022-2023", "2023-2024"),
            ("1-12", "13-24", "25-36"),
            {"year_end": 3},
            "2021-04-01",
            "2024-03-31",
        ),
        (
            ("FY24 Q3", "FY24 Q4", "Q1 FY2025"),
            (3, 6, 9),
            {"year_end": 6},
            "2024-01-01",
            "2024-09-30",
        ),
        (("2010-11", "2010-12", "2011-01"), (1, 2, 3), {}, "2010-11", "2011-01-31"),
    ],
)
def test_the_trades_labels(read, origins, ages, settings, first, as_of):
    book = read(table("Paid", PAID, origins, ages), **settings)
    assert held(book) == {"main paid": flat(PAID)}
    assert (book.triangles["origin"][0], str(book.calendar.as_of)) == (first, as_of)


def test_init_pins_its_decisions_so_that_a_later_file_cannot_flip_one(tmp_path, monkeypatch, cli):
    from schemas.config import Config
    from tasks.ingest.read import read_source

    def lines(sheets):
        (tmp_path / "book.xlsx").write_bytes(xlsx(sheets))
        with read_source(Config.load(tmp_path / "ladderflow.yaml").source, tmp_path, None, None):
            return True

    monkeypatch.chdir(tmp_path)
    sheets = {"Motor": table("Paid"), "Home": table("Paid", INCURRED)}
    (tmp_path / "book.xlsx").write_bytes(xlsx(sheets))
    assert "paid  (the title 'Paid')" in cli("init", "book.xlsx").out and lines(sheets)
    increments = [[400, 300, 100], [420, 310], [450]]
    for flipped, message in [
        ({"Home": table("Incurred", INCURRED)}, "`source.measure` is paid, but the title"),
        ({"Home": table("Paid, incremental")}, "`source.cumulative` is cumulative, but the title"),
        ({"Home": table("Paid", increments)}, "`source.cumulative` is cumulative, but the numbers"),
        ({"Marine": table("Paid", [[5, 6, 8]])}, "has 'Marine: cumulative paid'"),
    ]:
        with pytest.raises(InputError, match=message):
            lines(sheets | flipped)
