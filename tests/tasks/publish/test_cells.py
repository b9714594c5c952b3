"""The cells of a workbook, as openpyxl reads them and as XlsxWriter would write them."""

import io
from datetime import date, datetime
from zipfile import ZipFile

import openpyxl
import pytest
import xlsxwriter
from openpyxl.utils.escape import unescape

from tasks.publish.cells import SheetRows, with_cells

TEXTS = [
    "=1+1",
    "<r>x</r>",
    "A & B",
    " padded ",
    "two\nlines",
    "bell\x07",
    "_x0041_",
    "Zürich",
]
FIGURES = [1, -2.5, 1e-7, 1.234567890123e21, True, False]


def written(folder, *rows):
    empty = io.BytesIO()
    with xlsxwriter.Workbook(empty, {"in_memory": True}) as book:
        book.add_worksheet()
        day = book.add_format({"num_format": "yyyy-mm-dd"})._get_xf_index()
    cells = SheetRows(folder / "rows.xml", day)
    for row in rows:
        cells.add(row, [0] * len(row))
    cells.close()
    return io.BytesIO(with_cells(empty.getvalue(), [cells]))


@pytest.mark.parametrize("read_only", [False, True])  # the second trusts the sheet's stated extent
def test_each_kind_of_value_is_read_back(tmp_path, read_only):
    gaps = [None, float("nan"), "", date(1997, 12, 31), float("inf")]
    file = written(tmp_path, TEXTS, [], FIGURES, gaps, [*[None] * 30, "x" * 40_000])
    texts, empty, figures, others, wide = openpyxl.load_workbook(file, read_only).active.rows
    assert [unescape(cell.value) for cell in texts[: len(TEXTS)]] == TEXTS
    assert {cell.data_type for cell in texts[: len(TEXTS)]} == {"s"}
    assert {cell.value for cell in empty} == {None}
    assert [(type(c.value), c.value) for c in figures[:6]] == [(type(f), f) for f in FIGURES]
    assert [cell.value for cell in others[:5]] == [
        None,
        None,
        None,
        datetime(1997, 12, 31),
        "#NUM!",
    ]
    assert wide[30].value == "x" * 32_767


def test_the_cells_are_those_that_xlsxwriter_would_write(tmp_path):
    theirs = io.BytesIO()
    with xlsxwriter.Workbook(theirs, {"constant_memory": True}) as book:
        sheet = book.add_worksheet()
        for column, text in enumerate(plain := [t for t in TEXTS if not t.startswith("<r>")]):
            sheet.write_string(0, column, text)
        sheet.write_row(1, 0, FIGURES)

    def rows(file):
        xml = ZipFile(file).read("xl/worksheets/sheet1.xml").decode()
        return xml[xml.index("<sheetData>") : xml.index("</sheetData>")].replace(' s="0"', "")

    assert rows(written(tmp_path, plain, FIGURES)) == rows(theirs)
