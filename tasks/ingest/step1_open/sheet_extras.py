"""What calamine does not report of a sheet: where its values lie, errors, and some merged cells.

Calamine gives #REF! and a formula that was never calculated as empty cells, which would count as
nothing.
"""

import posixpath
import re
import struct
import zipfile
import zlib
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from html import unescape
from xml.etree import ElementTree
from xml.parsers import expat

import xlrd

from tasks.ingest.step1_open.block import column_index

Cell = tuple[int, int]  # its row and column, from 0
FAULTS = (
    *(zipfile.BadZipFile, zlib.error, ElementTree.ParseError, struct.error, xlrd.XLRDError),
    *(xlrd.compdoc.CompDocError, expat.ExpatError, EOFError, KeyError, IndexError, AssertionError),
)
ODS = "content.xml"  # the part of an .ods that has all its sheets
# How a program that calculates nothing marks its workbook. It stores 0 for every formula.
UNCALCULATED = re.compile(rb'fullCalcOnLoad="(?:1|true)"|calcId="124519"[^>]*calcOnSave="0"')
ERROR = "#ERROR"
NOT_CALCULATED = "={} (not calculated: open the workbook and save it)"


@dataclass(frozen=True, slots=True)
class SheetExtras:
    """One sheet's cells in error, its merged ranges and the places of its values."""

    faults: dict[Cell, str] = field(default_factory=dict)
    merged: list[tuple[Cell, Cell]] = field(default_factory=list)
    # For each value in turn: its row and column, and where its bytes start and end.
    places: "array[int]" = field(default_factory=lambda: array("q"))


def of_excel(archive: zipfile.ZipFile, name: str) -> tuple[str, SheetExtras]:
    """The part of an .xlsx or .xlsb that holds a sheet, and the sheet's extras."""
    if "xl/workbook.bin" in archive.namelist():
        part = _parts(archive, "workbook.bin", _xlsb_sheets(archive.read("xl/workbook.bin")))[name]
        return part, _xlsb(archive.read(part))
    workbook = archive.read("xl/workbook.xml")
    links = {
        sheet.attrib["name"]: next(v for k, v in sheet.attrib.items() if k.endswith("}id"))
        for sheet in ElementTree.fromstring(workbook).findall(".//{*}sheet")
    }
    part = _parts(archive, "workbook.xml", links)[name]
    return part, _xlsx(archive.read(part), calculated=not UNCALCULATED.search(workbook))


def of_ods(archive: zipfile.ZipFile) -> dict[str, SheetExtras]:
    """The extras of every sheet of an .ods, by its name. Any other workbook has none."""
    if ODS not in archive.namelist():
        return {}
    scan = _OdsScan()
    with archive.open(ODS) as content:
        scan.parser.ParseFile(content)
    return scan.sheets


def _parts(archive: zipfile.ZipFile, workbook: str, links: dict[str, str]) -> dict[str, str]:
    """Each sheet's file within the archive, from the id of its relationship."""
    related = ElementTree.fromstring(archive.read(f"xl/_rels/{workbook}.rels"))
    targets = {link.attrib["Id"]: link.attrib["Target"] for link in related}
    return {name: posixpath.join("xl", targets[link]).lstrip("/") for name, link in links.items()}


@cache
def _column(letters: bytes) -> int:
    return column_index(letters.decode())


def _xlsx(sheet: bytes, calculated: bool) -> SheetExtras:
    extras = SheetExtras()
    add = extras.places.fromlist  # quicker than `extend`
    for found in re.finditer(
        rb'<((?:\w+:)?)c ([^>]*?\br="([A-Z]+)(\d+)"[^>]*(?<!/))>([^<]*(?:<(?!/\1c>)[^<]*)*+)</\1c>',
        sheet,
    ):
        _, attributes, letters, number, content = found.groups()
        row, column = int(number) - 1, _column(letters)
        if content:
            add([row, column, found.start(), found.end()])
        if b't="e"' not in attributes and b"f" not in content:
            continue
        value = re.search(rb"<(?:\w+:)?v[^>/]*>([^<]+)", content)
        formula = re.search(rb"<(?:\w+:)?f\b[^>]*>([^<]*)", content)
        lacking = not value or (not calculated and value[1] == b"0")
        if b't="e"' in attributes:
            extras.faults[row, column] = value[1].decode() if value else ERROR
        elif formula and lacking and b't="str"' not in attributes:
            extras.faults[row, column] = NOT_CALCULATED.format(unescape(formula[1].decode()))
    return extras


class _OdsScan:
    """Goes through the sheets of an .ods as a stream. Like calamine, it expects usual prefixes."""

    CELLS = ("table:table-cell", "table:covered-table-cell")

    def __init__(self) -> None:
        self.sheets: dict[str, SheetExtras] = {}
        self.sheet = SheetExtras()
        self.row = self.column = self.down = 0
        self.open = False  # the last value's bytes run up to the next cell, or the row's end
        self.texts: list[str] = []
        self.error: Cell | None = None
        self.parser = expat.ParserCreate()
        self.parser.StartElementHandler, self.parser.EndElementHandler = self._start, self._end

    def _start(self, tag: str, said: dict[str, str]) -> None:
        if tag in self.CELLS:
            self._close()
            self._cell(said)
        elif tag == "table:table-row":
            self.row, self.column = self.row + self.down, 0
            self.down = int(said.get("table:number-rows-repeated", 1))
        elif tag == "table:table":
            self.sheet, self.row, self.down = SheetExtras(), 0, 0
            self.sheets.setdefault(said.get("table:name", ""), self.sheet)

    def _end(self, tag: str) -> None:
        if tag == "table:table-row":
            self._close()

    def _close(self) -> None:
        if self.open:
            self.sheet.places.append(self.parser.CurrentByteIndex)
        if self.error:
            self.sheet.faults[self.error] = "".join(self.texts).strip() or ERROR
            self.parser.CharacterDataHandler = None
        self.open, self.error = False, None

    def _cell(self, said: dict[str, str]) -> None:
        row, column = cell = self.row, self.column
        self.column += int(said.get("table:number-columns-repeated", 1))
        kind, formula = said.get("office:value-type"), said.get("table:formula")
        start = self.parser.CurrentByteIndex
        if kind or formula or "office:value" in said:
            # A repeated value is at both its corners, and several times, so that it is no stray.
            if self.down > 1 or self.column > column + 1:
                far = (row + self.down - 1, self.column - 1, start, start)
                self.sheet.places.extend((*cell, start, start, *far, *far))
            self.sheet.places.extend((row + self.down - 1, self.column - 1, start))
            self.open = True
        if "error" in (kind, said.get("calcext:value-type")):
            self.error, self.texts = cell, []
            self.parser.CharacterDataHandler = self.texts.append
        elif formula and not kind and '""' not in formula:  # else it may give an empty text
            self.sheet.faults[cell] = NOT_CALCULATED.format(formula.partition("=")[2])
        down = int(said.get("table:number-rows-spanned", 1))
        across = int(said.get("table:number-columns-spanned", 1))
        if down > 1 or across > 1:
            self.sheet.merged.append((cell, (row + down - 1, column + across - 1)))


# The records of [MS-XLSB] that matter here.
ROW, CELL_ERROR, FORMULA_ERROR, SHEET, MERGED = 0, 3, 11, 156, 176
VALUES = range(2, 12)


def _xlsb_records(data: bytes) -> Iterator[tuple[int, bytes, tuple[int, int]]]:
    """Each record's type, content and span. Type and size come first, in groups of seven bits."""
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
        start, kind, size = place, number(), number()
        yield kind, data[place : place + size], (start, place + size)
        place += size


def _xlsb_sheets(workbook: bytes) -> dict[str, str]:
    links = {}
    for record in (record for kind, record, _ in _xlsb_records(workbook) if kind == SHEET):
        end = 12 + 2 * struct.unpack_from("<I", record, 8)[0]
        links[record[end + 4 :].decode("utf-16-le")] = record[12:end].decode("utf-16-le")
    return links


def _xlsb(sheet: bytes) -> SheetExtras:
    extras, row = SheetExtras(), 0
    for kind, record, span in _xlsb_records(sheet):
        if kind == ROW:
            (row,) = struct.unpack_from("<I", record)
        elif kind in VALUES:
            (column,) = struct.unpack_from("<I", record)
            extras.places.extend((row, column, *span))
            if kind in (CELL_ERROR, FORMULA_ERROR):
                extras.faults[row, column] = xlrd.error_text_from_code.get(record[8], ERROR)
        elif kind == MERGED:
            top, bottom, left, right = struct.unpack_from("<4I", record)
            extras.merged.append(((top, left), (bottom, right)))
    return extras
