"""What calamine does not report of a sheet: cells in error, and some kinds of merged cells.

Calamine gives #REF! and a formula that was never calculated as empty cells, which would count as
nothing.
"""

import io
import posixpath
import re
import struct
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from html import unescape
from xml.etree import ElementTree

import xlrd

from tasks.ingest.step1_open.block import column_index

Cell = tuple[int, int]  # its row and column, from 0
FAULTS = (
    *(zipfile.BadZipFile, zlib.error, ElementTree.ParseError, struct.error, xlrd.XLRDError),
    *(xlrd.compdoc.CompDocError, EOFError, KeyError, IndexError),
)
ERROR = "#ERROR"
NOT_CALCULATED = "={} (not calculated: open the workbook and save it)"


@dataclass(frozen=True, slots=True)
class SheetExtras:
    """One sheet's cells in error, its merged ranges and its size."""

    faults: dict[Cell, str] = field(default_factory=dict)
    merged: list[tuple[Cell, Cell]] = field(default_factory=list)
    cells: int = 0  # from A1 to its farthest value, all of which calamine would hold in memory


def of_workbook(content: bytes) -> Callable[[str], SheetExtras]:
    """A function that gives the extras of a workbook's sheet, from the sheet's name."""
    if not content.startswith(b"PK"):
        book = xlrd.open_workbook(file_contents=content, on_demand=True, logfile=io.StringIO())
        return lambda name: _xls(book.sheet_by_name(name))
    archive = zipfile.ZipFile(io.BytesIO(content))
    if "content.xml" in archive.namelist():
        return dict(_ods(archive.read("content.xml"))).__getitem__
    if "xl/workbook.bin" in archive.namelist():
        parts = _parts(archive, "workbook.bin", _xlsb_sheets(archive.read("xl/workbook.bin")))
        return lambda name: _xlsb(archive.read(parts[name]))
    listed = ElementTree.fromstring(archive.read("xl/workbook.xml")).findall(".//{*}sheet")
    links = {
        sheet.attrib["name"]: next(v for k, v in sheet.attrib.items() if k.endswith("}id"))
        for sheet in listed
    }
    parts = _parts(archive, "workbook.xml", links)
    return lambda name: _xlsx(archive.read(parts[name]))


def _parts(archive: zipfile.ZipFile, workbook: str, links: dict[str, str]) -> dict[str, str]:
    """Each sheet's file within the archive, from the id of its relationship."""
    related = ElementTree.fromstring(archive.read(f"xl/_rels/{workbook}.rels"))
    targets = {link.attrib["Id"]: link.attrib["Target"] for link in related}
    return {name: posixpath.join("xl", targets[link]).lstrip("/") for name, link in links.items()}


def _xlsx(sheet: bytes) -> SheetExtras:
    faults, rows, columns = {}, 0, {b"A"}
    for found in re.finditer(
        rb'<((?:\w+:)?)c ([^>]*?\br="([A-Z]+)(\d+)"[^>]*(?<!/))>(.*?)</\1c>', sheet, re.S
    ):
        _, attributes, letters, number, content = found.groups()
        rows = max(rows, int(number))
        columns.add(letters)
        if b't="e"' not in attributes and b"f" not in content:
            continue
        cell = (int(number) - 1, column_index(letters.decode()))
        value = re.search(rb"<(?:\w+:)?v[^>/]*>([^<]+)", content)
        formula = re.search(rb"<(?:\w+:)?f\b[^>]*>([^<]*)", content)
        if b't="e"' in attributes:
            faults[cell] = value[1].decode() if value else ERROR
        elif formula and not value and b't="str"' not in attributes:
            faults[cell] = NOT_CALCULATED.format(unescape(formula[1].decode()))
    return SheetExtras(faults, cells=rows * (max(column_index(c.decode()) for c in columns) + 1))


def _xls(sheet: xlrd.sheet.Sheet) -> SheetExtras:
    faults = {
        (row, column): xlrd.error_text_from_code.get(sheet.cell_value(row, column), ERROR)
        for row in range(sheet.nrows)
        for column, kind in enumerate(sheet.row_types(row))
        if kind == xlrd.XL_CELL_ERROR
    }
    return SheetExtras(faults)


def _ods(content: bytes) -> Iterator[tuple[str, SheetExtras]]:
    def attributes(node: ElementTree.Element) -> dict[str, str]:
        return {key.rpartition("}")[2]: value for key, value in node.attrib.items()}

    for table in ElementTree.fromstring(content).iterfind(".//{*}table"):
        faults, merged, row, height, width = {}, [], 0, 0, 0
        for line in table.iterfind(".//{*}table-row"):
            column, down = 0, int(attributes(line).get("number-rows-repeated", 1))
            for cell in line:
                said, text = attributes(cell), "".join(cell.itertext())
                across = int(said.get("number-columns-repeated", 1))
                if "value-type" in said:
                    height, width = row + down, max(width, column + across)
                if said.get("value-type") == "error":
                    faults[row, column] = text or ERROR
                spans = [int(said.get(f"number-{way}-spanned", 1)) for way in ("rows", "columns")]
                if max(spans) > 1:
                    merged.append(((row, column), (row + spans[0] - 1, column + spans[1] - 1)))
                column += across
            row += down
        yield attributes(table)["name"], SheetExtras(faults, merged, height * width)


# The records of [MS-XLSB] that matter here.
ROW, CELL_ERROR, FORMULA_ERROR, SHEET, MERGED = 0, 3, 11, 156, 176
VALUES = range(2, 12)


def _xlsb_records(data: bytes) -> Iterator[tuple[int, bytes]]:
    """Each record's type and content. Type and size come first, in groups of seven bits."""
    place = 0

    def number() -> int:
        nonlocal place
        value = shift = 0
        while True:
            byte, place = data[place], place + 1
            value, shift = value | (byte & 0x7F) << shift, shift + 7
            if byte < 0x80:
                return value

    while place < len(data):
        kind, size = number(), number()
        yield kind, data[place : place + size]
        place += size


def _xlsb_sheets(workbook: bytes) -> dict[str, str]:
    links = {}
    for record in (record for kind, record in _xlsb_records(workbook) if kind == SHEET):
        end = 12 + 2 * struct.unpack_from("<I", record, 8)[0]
        links[record[end + 4 :].decode("utf-16-le")] = record[12:end].decode("utf-16-le")
    return links


def _xlsb(sheet: bytes) -> SheetExtras:
    faults, merged, row, height, width = {}, [], 0, 0, 0
    for kind, record in _xlsb_records(sheet):
        if kind == ROW:
            (row,) = struct.unpack_from("<I", record)
        elif kind in VALUES:
            (column,) = struct.unpack_from("<I", record)
            height, width = row + 1, max(width, column + 1)
            if kind in (CELL_ERROR, FORMULA_ERROR):
                faults[row, column] = xlrd.error_text_from_code.get(record[8], ERROR)
        elif kind == MERGED:
            top, bottom, left, right = struct.unpack_from("<4I", record)
            merged.append(((top, left), (bottom, right)))
    return SheetExtras(faults, merged, height * width)
