"""Opening a source: workbooks' oddities, spaces, tables in memory, fiscal periods and zones."""

import io
import subprocess
import sys
from datetime import date

import duckdb
import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xlsxwriter
import xlwt

import ladderflow
from ladderflow.claims import read_book, read_whole
from schemas.errors import InputError
from schemas.question import Question
from tests.books import ROOT
from tests.questions import readings
from tests.workbooks import WRITERS, cells

FILES = ROOT / "tests/data/files"
WIDE = [["Paid", 12, 24, 36], [2022, 1000, 1800, 2200], [2023, 1100, 2000], [2024, 1200]]
PAID = [1000, 1800, 2200, 1100, 2000, 1200]
LONG = pd.DataFrame(
    {"origin": [2022] * 3 + [2023] * 2 + [2024], "age": [12, 24, 36, 12, 24, 12], "paid": PAID}
)
PIVOT = LONG.pivot_table(values="paid", index="origin", columns="age")
each_kind = pytest.mark.parametrize("kind", WRITERS)
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def paid(claims, **settings):
    return read_whole(claims, settings).triangles["paid"].dropna().tolist()


def total(book):
    return book.triangles.groupby("origin")["paid"].last().sum()


@pytest.fixture
def saved(tmp_path):
    def saved(content, name="claims"):
        (path := tmp_path / name).write_bytes(content)
        return path

    return saved


def test_a_placeholder_for_a_formula_is_a_rejected_row():
    rejected = read_book(FILES / "uncalculated_formula.xlsx", {}).rejected
    assert rejected["row"].tolist() == [3] and "=300+400 (not calc" in rejected["reason"][0]


@pytest.mark.parametrize("mode", ["auto", "manual"])
def test_a_formula_counts_only_with_its_value(saved, mode):
    def written(*value):
        with xlsxwriter.Workbook(buffer := io.BytesIO()) as book:
            book.set_calc_mode(mode)
            sheet = book.add_worksheet()
            for k, row in enumerate(WIDE):
                sheet.write_row(k, 0, row)
            sheet.write_formula("C2", "=B2+800", None, *value)
        return saved(buffer.getvalue())

    assert paid(written(1800)) == PAID
    with pytest.raises(InputError, match="not calculated"):
        paid(written())


def test_a_merged_amount_like_a_year_counts_once():
    assert total(read_book(FILES / "merged_2000.xlsx", {})) == 2000 + 50 + 1300 + 500 + 3000


@pytest.mark.slow
@each_kind
@pytest.mark.parametrize("amount", [2000, "2000.00"])
def test_a_merged_year_is_a_label_but_no_second_amount(saved, kind, amount):
    rows = [["origin", "age", "incremental paid"], [2023, 12, amount], [None, 24], [2024, 12, 7]]
    path = saved(WRITERS[kind]({"Sheet1": rows}, [(1, 2, 0, 0), (1, 2, 2, 2)]))
    assert paid(path) == [2000, 7]  # the second row has no amount, and is rejected


@each_kind
def test_a_merged_amount_adds_no_cell_to_a_wide_table(saved, kind):
    book = read_whole(saved(WRITERS[kind]({"Sheet1": WIDE}, [(2, 2, 2, 3)])), {})
    assert book.triangles["paid"].tolist() == PAID and book.calendar.as_of == date(2024, 12, 31)


def with_far_cells(kind, far, **others):
    rows = [*WIDE, *[[]] * (3000 if kind == "ods" else 65_000), [*[None] * 250, *far]]
    if kind == "ods":  # its writer is slow with rows, so this one is wide instead
        rows[-1] = [*[None] * 2000, *far]
    return WRITERS[kind]({"Motor": rows} | others)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak memory from /proc")
def test_stray_cells_take_little_memory(saved):
    script = """if True:
        import re, sys
        from ladderflow.claims import read_whole
        for path in sys.argv[1:]:
            book = read_whole(path, {})
            print(book.triangles["paid"].sum(), any("far from" in note for note in book.notes))
        print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])"""
    paths = [FILES / "stray_cell.ods", FILES / "stray_cell.xls"]
    for name in ("xlsx", "xlsm", "xlsb"):
        paths.append(saved(with_far_cells(name.replace("xlsm", "xlsx"), ["x"]), f"book.{name}"))
    command = [sys.executable, "-c", script, *paths]
    *lines, peak = subprocess.check_output(command, cwd=ROOT, text=True).splitlines()
    assert lines == ["9300.0 True"] * 5 and int(peak) < 500_000


@pytest.mark.slow
@each_kind
def test_a_far_row_is_not_dropped_but_its_sheet_can_be_left_out(saved, kind):
    path = saved(with_far_cells(kind, [1, 2, 3], Home=WIDE))
    with pytest.raises(Question, match="sheet Motor spans"):
        paid(path)
    assert paid(path, source={"sheets": ["Home"]}) == PAID


def test_the_case_separated_by_spaces():
    assert total(read_whole(FILES / "space_separated.txt", {})) == 2300 + 2450 + 2150 + 1300


@pytest.mark.parametrize(
    "text",
    [
        LONG.to_string(index=False),
        LONG.assign(line="Motor  own").to_csv(sep=" ", index=False),
        "AY      12    24    36\n2022  1000  1800  2200\n2023  1100  2000\n2024  1200\n",
    ],
)
def test_columns_between_spaces(saved, text):
    assert paid(saved(text.encode())) == PAID


@pytest.mark.parametrize(
    "text",
    [
        "AY      12    24    36\n2021   900  1700  2100\n2022        1800  2200\n2023  1100\n",
        "origin age paid count\n2023 12 5 1\n2023 24   2\n2024 12 6 1\n",
    ],
)
def test_an_empty_cell_between_spaces_moves_no_amount(saved, text):
    with pytest.raises(InputError, match="row 3"):
        paid(saved(text.encode()))


SHAPES = {
    "arrow": lambda: pa.table(LONG),
    "batch": lambda: pa.RecordBatch.from_pandas(LONG),
    "reader": lambda: pa.table(LONG).to_reader(2),
    "polars": lambda: pl.from_pandas(LONG).with_columns(line=pl.lit("a").cast(pl.Categorical)),
    "lazy": lambda: pl.from_pandas(LONG).lazy().with_columns(line=pl.lit("a")),
    "polars wide": lambda: pl.from_pandas(LONG).pivot("age", index="origin"),
    "duckdb": lambda: duckdb.from_df(LONG),
    "series": lambda: LONG.set_index(["origin", "age"])["paid"],
    "stacked": lambda: PIVOT.stack(),
    "stacked, unnamed": lambda: PIVOT.rename_axis(index=None, columns=None).stack(),
    "range": lambda: PIVOT.set_axis(range(2022, 2025)),
    "range, words": lambda: PIVOT.set_axis(range(2022, 2025)).add_prefix("Dev "),
    "values": lambda: LONG.pivot_table(["paid"], "origin", "age"),
    "zeros": lambda: LONG.pivot_table(["paid"], "origin", "age", ["sum"], fill_value=0),
    "margins": lambda: LONG.pivot_table(["paid"], "origin", "age", "sum", margins=True),
    "reset": lambda: LONG.pivot_table(["paid"], "origin", "age").reset_index(),
    "index kept": lambda: LONG.set_index("origin", drop=False).set_index("age", append=True),
    "categories": lambda: LONG.astype({"origin": "category"}),
}


@pytest.mark.slow
@pytest.mark.parametrize("shape", SHAPES)
def test_tables_in_memory(shape):
    found = ladderflow.triangles(SHAPES[shape]())
    assert found["paid"].tolist() == PAID and str(found["valuation"].max())[:10] == "2024-12-31"


@pytest.mark.parametrize(
    ("index", "columns"),
    [
        (["segment", "line", "origin"], "age"),
        (["origin", "line"], "age"),
        ("origin", ["line", "age"]),
        (["origin", "age"], "line"),
    ],
)
def test_a_pivot_of_several_values(index, columns):
    book = pd.concat([LONG.assign(line="a"), LONG.assign(line="b", paid=LONG["paid"] + 7)])
    book = book.assign(segment="main", reported=book["paid"] + 500, premium=book["origin"] * 2)
    pivot = book.pivot_table(["paid", "reported", "premium"], index, columns)
    pd.testing.assert_frame_equal(ladderflow.triangles(pivot), ladderflow.triangles(book))


@pytest.mark.parametrize(
    "claims",
    [[1], {"a": 1}, None, np.ones((3, 3)), 5, b"a", pl.Series([1]), pd.Series([1]), pd.DataFrame()],
)
def test_anything_else_is_an_input_error(claims):
    with pytest.raises(InputError):
        ladderflow.fit(claims)
    with pytest.raises(InputError):
        ladderflow.fit(LONG, "bf", loss_ratio=0.7, source={"premium": claims})


PREMIUM = pd.DataFrame({"origin": [2022, 2023, 2024], "premium": [3000, 3100, 3200]})


@pytest.mark.slow
@pytest.mark.parametrize(
    "premium",
    [
        PREMIUM,
        pl.from_pandas(PREMIUM),
        pd.Series([3000, 3100, 3200], range(2022, 2025)),
        {"path": PREMIUM.rename(columns={"premium": "x"}), "columns": {"premium": "x"}},
    ],
)
def test_premium_in_memory(saved, premium):
    for claims in (LONG, saved(LONG.to_csv(index=False).encode())):
        found = ladderflow.triangles(claims, source={"premium": premium})
        assert found.groupby("origin")["premium"].last().tolist() == [3000, 3100, 3200]


def test_a_rate_in_percent():
    def reserves(trend):
        return ladderflow.fit(LONG, "cape-cod", trend=trend, source={"premium": PREMIUM}).reserves

    assert reserves("5%").equals(reserves(0.05)) and not reserves("5%").equals(reserves(0))


def test_the_case_of_periods_in_parquet():
    book = read_whole(FILES / "period_quarters.parquet", {})
    assert total(book) == 1056 + 1155 + 970 + 1120 + 960 + 560
    assert book.calendar.as_of == date(2024, 6, 30)


@pytest.mark.slow
@pytest.mark.parametrize("form", ["long", "parquet", "arrow", "wide", "ages"])
@pytest.mark.parametrize(
    ("frequency", "first", "as_of", "year_end"),
    [
        ("Y-JUN", "2021-07-01", date(2024, 6, 30), 6),
        ("Q-MAR", "2021-04-01", date(2021, 12, 31), 3),
        ("Q-NOV", "2021-12-01", date(2022, 8, 31), 11),
    ],
)
def test_fiscal_periods_keep_their_dates(saved, form, frequency, first, as_of, year_end):
    periods = pd.period_range(first, periods=3, freq=frequency)
    frame = pd.DataFrame(
        {"origin": periods[[0, 0, 0, 1, 1, 2]], "valuation": periods[[0, 1, 2, 1, 2, 2]]}
    ).assign(paid=PAID)
    claims = {
        "long": frame,
        "parquet": saved(frame.to_parquet()),
        "arrow": pa.table(frame),
        "wide": frame.pivot_table("paid", "origin", "valuation"),
        "ages": PIVOT.set_axis(periods).set_axis([1, 2, 3], axis=1),
    }[form]
    book = read_whole(claims, {})
    assert book.triangles["paid"].tolist() == PAID
    assert str(book.triangles["origin"].min())[:10] == first
    assert (book.calendar.as_of, book.calendar.year_end) == (as_of, year_end)
    if frequency == "Y-JUN":
        assert paid(claims, as_of=2023) == [1000, 1800, 1100]
    if frequency == "Q-MAR":
        assert read_whole(claims, {"year_end": 12}).calendar.year_end == 12


@pytest.mark.slow
def test_a_fitted_triangle_is_noted_and_a_projected_one_is_not_read_silently():
    import chainladder as cl

    def notes(triangle):
        return " ".join(read_whole(triangle, {}).notes)

    raa = cl.load_sample("raa")
    assert "fitted" not in notes(raa) and "link ratios" not in notes(raa)
    developed = cl.Development().fit_transform(raa)
    assert "pattern, which was not used" in notes(developed)
    assert "projections" not in notes(developed)
    assert "pattern and tail" in notes(cl.TailCurve().fit_transform(developed))
    full = cl.Chainladder().fit(raa).full_triangle_
    assert "projections" in notes(full.iloc[..., :10])
    for triangle in (raa.link_ratio, full, full[full.development <= 120]):
        with pytest.raises(InputError, match="as observed"):
            notes(triangle)


def payments(zone, times=("2023-06-15 10:00", "2024-01-01 00:00", "2024-12-15 10:00")):
    when = pd.DatetimeIndex(times, tz="Europe/Zurich").tz_convert(zone)
    return pd.DataFrame({"accident date": "2023-03-01", "payment date": when, "paid": [1, 20, 300]})


@pytest.mark.slow
def test_a_timestamp_has_its_day_in_the_zone_of_the_books(saved):
    zurich, utc = {"timezone": "Europe/Zurich"}, payments("UTC")
    assert paid(payments("Europe/Zurich"))[:2] == [1, 321]
    assert paid(payments("Europe/Zurich"), source={"timezone": "UTC"})[:2] == [21, 321]
    assert paid(saved(utc.to_csv(index=False).encode()), source=zurich)[:2] == [1, 321]
    for claims in (utc, pl.from_pandas(utc), saved(utc.to_parquet())):
        assert paid(claims, source=zurich)[:2] == [1, 321]
        assert [book.triangles["paid"][0] for book in readings(claims)] == [1, 21]
    with pytest.raises(InputError, match="write it as Europe/Zurich"):
        paid(utc, source={"timezone": "Europe/Zurik"})


def test_the_origins_of_a_wide_table_have_their_day_in_that_zone_too():
    starts = pd.date_range("2022", periods=3, freq="YS", tz="Europe/Zurich", name="origin")
    wide = PIVOT.set_axis(starts.tz_convert("UTC"))
    book = read_whole(wide, {"source": {"timezone": "Europe/Zurich"}})
    assert book.calendar.as_of == date(2024, 12, 31)


def test_dates_in_an_xls(saved):
    book, style = xlwt.Workbook(), xlwt.easyxf(num_format_str="DD/MM/YYYY")
    sheet = book.add_sheet("Sheet1")
    rows = [["origin", "valuation", "paid"]]
    rows += [
        [date(o, 1, 1), date(o + age // 12 - 1, 12, 31), x] for o, age, x in LONG.values.tolist()
    ]
    for r, c, value in cells(rows):
        sheet.write(r, c, value, *[style] * isinstance(value, date))
    book.save(buffer := io.BytesIO())
    assert ladderflow.triangles(saved(buffer.getvalue())).equals(ladderflow.triangles(LONG))


def test_no_zone_is_asked_for_where_it_changes_no_month():
    midnight = payments("UTC", ("2023-06-15 10:00", "2024-01-01 01:00", "2024-12-15 10:00"))
    assert paid(midnight.assign(loaded=payments("UTC")["payment date"]))[:2] == [1, 321]


@pytest.mark.slow
@pytest.mark.parametrize("stated", [{}, {"encoding": "ascii"}])
def test_each_encoding_that_is_offered_reads(saved, stated):
    path = saved(LONG.assign(line="Каско").to_csv(index=False).encode("cp1251"))
    assert "Каско" in {book.triangles["line"][0] for book in readings(path, {"source": stated})}


def test_a_question_about_premiums_is_answered_for_their_file(saved):
    premium = saved(PREMIUM.assign(line="Каско").to_csv(index=False).encode("cp1251"))
    with pytest.raises(Question, match=r"source.premium=.*encoding: cp1251"):
        paid(LONG.assign(line="Каско"), source={"premium": premium})


@pytest.mark.parametrize(
    "source", [{"sheets": "Motr"}, {"range": "Motr!A1:D4"}, {"sheets": "Motor", "range": "B!A1:D4"}]
)
def test_a_sheet_that_is_not_there(saved, source):
    books = readings(saved(WRITERS["xlsx"]({"Motor": WIDE})), {"source": source})
    assert {total(book) for book in books} == {5400}


def test_a_range_where_there_is_no_sheet(saved):
    (book,) = readings(saved(LONG.to_parquet()), {"source": {"range": "A1:C4"}})
    assert total(book) == 5400


def test_a_date_out_of_range_beside_a_table_is_passed_over_or_named(tmp_path):
    far = pa.array([0, 3_000_000, 0], pa.int32()).cast(pa.date32())
    cells = {"origin": [2023, 2023, 2024], "valuation": [2023, 2024, 2024], "paid": [1, 2, 3]}
    assert ladderflow.triangles(pa.table(cells | {"due": far}))["paid"].tolist() == [1, 2, 3]

    sheet = (workbook := openpyxl.Workbook()).active
    for row in [list(cells), *zip(*cells.values(), strict=True)]:
        sheet.append(row)
    sheet["H9"], sheet["H9"].number_format = 1e9, "[h]:mm"
    workbook.save(tmp_path / "claims.xlsx")
    with pytest.raises(InputError, match="sheet Sheet has a number that is formatted as a date"):
        ladderflow.triangles(tmp_path / "claims.xlsx")
