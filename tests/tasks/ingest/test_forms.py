"""Each layout, in each form that people save it in, gives the triangles written out here."""

import csv
import gzip
import io
from datetime import date

import openpyxl
import pandas as pd
import pytest

from ladderflow.claims import native, read_whole
from schemas.errors import NotArrivedError
from schemas.source import Source
from tasks.ingest.arrival import require_still
from tests.books import simulated
from tests.workbooks import xlsx

LINE = "Schäden 007"
PAID = {2021: [1200.5, 11500.25, 11400], 2022: [1300, 1250000.75], 2023: [-40.5]}
CELLS = [(o, o + j, x, x - ([0, *row])[j]) for o, row in PAID.items() for j, x in enumerate(row)]
EXPECTED = [[LINE, str(origin), date(year, 12, 31), paid] for origin, year, paid, _ in CELLS]
# Dates are dates, amounts floats, and everything else text.
TABLES = {
    "triangles": [["line", "origin", "valuation", "paid"]]
    + [[LINE, date(o, 1, 1), date(year, 12, 31), float(x)] for o, year, x, _ in CELLS],
    "transactions": [["line", "origin", "transaction date", "paid"]]
    + [[LINE, date(o, 2, 3), date(year, 12, 28), float(step)] for o, year, _, step in CELLS],
    "wide": [["line", "origin", "12", "24", "36"]]
    + [[LINE, date(o, 1, 1), *map(float, row), *[""] * (3 - len(row))] for o, row in PAID.items()],
}
USUAL_NAMES = {
    "line": "LOB",
    "origin": "Accident Year",
    "valuation": "Evaluation Date",
    "paid": "Paid Loss (USD)",
}


def european(x):
    return f"{x:,.2f}".translate(str.maketrans(",.", ".,"))


def text(rows, amount=str, day=str, delimiter=",", end="\n", **options):
    buffer = io.StringIO()
    spell = {float: amount, date: day, str: str}
    writer = csv.writer(buffer, delimiter=delimiter, lineterminator=end, **options)
    writer.writerows([spell[type(cell)](cell) for cell in row] for row in rows)
    return buffer.getvalue()


def workbook(rows):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Cover page"])
    sheet = book.create_sheet("Data")
    for row in [["Claims"], [], *rows]:
        sheet.append([None, *(cell if cell != "" else None for cell in row)])
    book.save(buffer)
    return buffer.getvalue()


def frame(rows):
    return pd.DataFrame(
        [[None if cell == "" else cell for cell in row] for row in rows[1:]], columns=rows[0]
    )


def headed(rows, rename):
    return text([[rename(name) for name in rows[0]], *rows[1:]])


FORMS = {
    "plain": text,
    "tsv": lambda rows: text(rows, delimiter="\t"),
    "gzip": lambda rows: gzip.compress(text(rows).encode()),
    "parquet": lambda rows: frame(rows).to_parquet(),
    "xlsx": workbook,
    **{
        name: lambda rows, name=name: text(rows).encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")
    },
    "crlf": lambda rows: text(rows, end="\r\n"),
    "cr": lambda rows: text(rows, end="\r"),
    "quoted": lambda rows: text(rows, quoting=csv.QUOTE_ALL),
    "spaces": lambda rows: text(rows).replace(",", " , "),
    "decimal commas": lambda rows: text(rows, lambda x: str(x).replace(".", ","), delimiter=";"),
    "thousands points": lambda rows: text(rows, lambda x: f"{european(x)} €", delimiter=";"),
    "thousands spaces": lambda rows: text(
        rows, lambda x: european(x).replace(".", "\u00a0"), delimiter=";"
    ),
    "thousands commas": lambda rows: text(rows, "{:,.2f}".format),
    "apostrophes": lambda rows: text(rows, lambda x: f"CHF {x:,.2f}".replace(",", "'")),
    "brackets": lambda rows: text(rows, lambda x: f"${x:,.2f}" if x > 0 else f"(${-x:,.2f})"),
    "trailing minus": lambda rows: text(rows, lambda x: f"{abs(x)}{'-' * (x < 0)}"),
    "exponents": lambda rows: text(rows, "{:.10E}".format),
    "header case": lambda rows: headed(rows, lambda name: f"  {name.upper().replace(' ', '_')} "),
    "usual names": lambda rows: headed(rows, lambda name: USUAL_NAMES.get(name, name)),
    "title rows": lambda rows: "Claims report; in full\nDrawn 2024-01-05,\n\n" + text(rows),
    "empty rows": lambda rows: text([*rows[:2], [], [""] * len(rows[0]), *rows[2:], []]),
    "total row": lambda rows: text([*rows, ["Total", "", "", 99.5, ""][: len(rows[0])]]),
    "repeated header": lambda rows: text([*rows[:2], rows[0], *rows[2:], ["Source: the ledger"]]),
    **{
        pattern: lambda rows, pattern=pattern: text(rows, day=lambda day: day.strftime(pattern))
        for pattern in (
            "%d/%m/%Y",
            "%m/%d/%Y",
            "%d.%m.%y",
            "%d-%b-%Y",
            "%B %d, %Y",
            "%Y%m%d",
            "%Y%m",
            "%Y-%m",
            "%Y",
            "%Y-%m-%dT23:30:00-05:00",
        )
    },
    "serials": lambda rows: text(rows, day=lambda day: str((day - date(1899, 12, 30)).days)),
    "quarters": lambda rows: text(rows, day=lambda day: f"{day.year}Q{(day.month + 2) // 3}"),
}


def cells(book):
    return native(book)[["line", "origin", "valuation", "paid"]].to_numpy().tolist()


@pytest.mark.parametrize("layout", TABLES)
@pytest.mark.parametrize("form", FORMS)
@pytest.mark.slow
def test_form(layout, form, tmp_path):
    content = FORMS[form](TABLES[layout])
    (path := tmp_path / "claims").write_bytes(
        content.encode() if isinstance(content, str) else content
    )
    assert cells(read_whole(path, {"grain": "year"} if form == "quarters" else {})) == EXPECTED


@pytest.mark.parametrize("layout", TABLES)
def test_a_dataframe(layout):
    assert cells(read_whole(frame(TABLES[layout]), {})) == EXPECTED


@pytest.mark.parametrize("layout", TABLES)
def test_several_files_and_a_segment_of_several_columns(layout, tmp_path):
    header, *rows = TABLES[layout]
    for number, part in enumerate((rows[:2], rows[2:])):
        table = [["Country", 'co"de; --', *header], *(["NA", "007", *row] for row in part)]
        (tmp_path / f"it's {number}.csv").write_text(text(table), encoding="utf-8")
    book = read_whole(tmp_path / "*.csv", {"columns": {"segment": ["Country", 'co"de; --']}})
    assert cells(book) == EXPECTED and book.segments == ["NA / 007"]


@pytest.mark.parametrize(
    ("name", "age"),
    [
        ("age", lambda j: 12 * j + 12),
        ("dev", lambda j: j + 1),
        ("lag", lambda j: j),
        ("dev_lag", lambda j: 12 * j),
        ("Development Year", None),
    ],
)
@pytest.mark.parametrize("amount", ["paid", "incremental paid"])
def test_by_age_and_incremental(name, age, amount):
    rows = [
        [LINE, f"{o}-12-31", age(year - o) if age else year, x if amount == "paid" else step]
        for o, year, x, step in CELLS
    ]
    assert (
        cells(read_whole(pd.DataFrame(rows, columns=["line", "AY", name, amount]), {})) == EXPECTED
    )


def test_a_sheet_for_each_line_and_measure(tmp_path):
    book = openpyxl.Workbook()
    for name, factor in ((f"{LINE} paid", 1), (f"{LINE} incurred", 2), ("Other", 3)):
        sheet = book.create_sheet(name)
        sheet.append([None, 1, 2, 3, "Total"])
        for origin, row in PAID.items():
            sheet.append([origin, *(factor * x for x in row), *[0] * (3 - len(row)), 123])
    book.save(tmp_path / "book.xlsx")
    found = read_whole(tmp_path / "book.xlsx", {})
    own = found.triangles[found.triangles["line"] == LINE]
    assert cells(found)[6:] == EXPECTED and (own["incurred"] == 2 * own["paid"]).all()
    assert any("all zero" in note for note in found.notes)


def test_a_file_for_each_line_with_valuations_across(tmp_path):
    for name, extra in ((LINE, 0), ("Other", 1)):
        rows = [
            [str(o), *[""] * (o - 2021), *(float(x + extra) for x in row)]
            for o, row in PAID.items()
        ]
        (tmp_path / f"{name}.csv").write_text(text([["AY", "2021", "2022", "2023"], *rows]))
    assert cells(read_whole(tmp_path / "*.csv", {}))[6:] == EXPECTED


@pytest.mark.parametrize("kind", ["gzip", "parquet", "xlsx", "empty"])
def test_half_a_file_is_one_to_wait_for(tmp_path, kind):
    claims, path = simulated(), tmp_path / "claims"
    whole = {
        "gzip": lambda: gzip.compress(claims.to_csv(index=False).encode()),
        "parquet": claims.to_parquet,
        "xlsx": lambda: xlsx({"Claims": [list(claims), *claims.to_numpy().tolist()]}),
        "empty": bytes,
    }[kind]()
    path.write_bytes(whole[: len(whole) // 2])
    with pytest.raises(NotArrivedError):
        read_whole(path, {})


def test_a_text_file_that_is_still_growing_is_one_to_wait_for(tmp_path, monkeypatch):
    (path := tmp_path / "claims.csv").write_text("origin,valuation,paid\n")
    require_still(Source(path="claims.csv"), tmp_path, None, 0.01)
    monkeypatch.setattr("time.sleep", lambda _: path.write_text(path.read_text() + "2024,2024,1"))
    with pytest.raises(NotArrivedError):
        require_still(Source(path="claims.csv"), tmp_path, None, 30)
