"""Write the cells of a sheet as XML (ECMA-376, part 1, section 18.3.1).

XlsxWriter makes all the rest of the workbook. Its own cells take five times as long as these, and
a book of some hundred segments has a million. Text is always text, never a formula or a link.
"""

import io
import re
import shutil
from collections.abc import Iterable, Sequence
from datetime import date
from functools import lru_cache
from math import isfinite
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape
from zipfile import ZIP_DEFLATED, ZipFile

from xlsxwriter.utility import xl_col_to_name, xl_rowcol_to_cell

LONGEST = 32_767  # characters that Excel allows in a cell
DAY_ZERO = date(1899, 12, 30).toordinal()
# What XML cannot hold is written as _x0001_, and so is the underscore of any text in that form.
NOT_IN_XML = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
COMPRESSION = 3  # twice as quick as the usual level, for a file that is a little larger
Style = int  # the number of a cell's format in the workbook


class SheetRows:
    """One sheet's rows, which go to a file as they come."""

    def __init__(self, path: Path, day: Style) -> None:
        """Every date gets the style `day`."""
        self.path, self._day = path, day
        self.rows = 0  # so far, with the empty ones
        self._letters: list[str] = []  # of the columns so far
        self._file = path.open("w", encoding="utf-8", newline="")

    def add(self, values: Sequence[Any], styles: Iterable[Style], height: int = 0) -> None:
        """Write the next row. None and NaN leave a cell out, and "" leaves just its style."""
        self._letters += map(xl_col_to_name, range(len(self._letters), len(values)))
        self.rows = row = self.rows + 1
        cells = [
            f'<c r="{letter}{row}" s="{self._day if isinstance(value, date) else style}"'
            f"{_text(value) if isinstance(value, str) else _figure(value)}"
            for letter, value, style in zip(self._letters, values, styles, strict=False)
            if value is not None and value == value
        ]
        size = f' ht="{height}" customHeight="1"' if height else ""
        if cells:
            self._file.write(f'<row r="{row}"{size}>{"".join(cells)}</row>')

    def close(self) -> None:
        """No more rows follow."""
        self._file.close()

    @property
    def extent(self) -> str:
        """As in "A1:F20". Some programs read no cell outside it."""
        return f"A1:{xl_rowcol_to_cell(max(self.rows - 1, 0), max(len(self._letters) - 1, 0))}"


@lru_cache(maxsize=4096)  # names come again in every row
def _text(text: str) -> str:
    if not text:
        return "/>"
    safe = escape(NOT_IN_XML.sub(lambda found: f"_x{ord(found[0]):04X}_", text[:LONGEST]))
    space = "" if safe == safe.strip() else ' xml:space="preserve"'
    return f' t="inlineStr"><is><t{space}>{safe}</t></is></c>'


def _figure(value: Any) -> str:
    if isinstance(value, bool):
        return f' t="b"><v>{value:d}</v></c>'
    if isinstance(value, date):
        return f"><v>{value.toordinal() - DAY_ZERO}</v></c>"
    return f"><v>{value:.16G}</v></c>" if isfinite(value) else ' t="e"><v>#NUM!</v></c>'


def with_cells(workbook: bytes, sheets: Sequence[SheetRows]) -> bytes:
    """A workbook whose sheets are empty, with each sheet's cells, which must be closed."""
    by_part = {f"xl/worksheets/sheet{number}.xml": own for number, own in enumerate(sheets, 1)}
    filled = io.BytesIO()
    with (
        ZipFile(io.BytesIO(workbook)) as empty,
        ZipFile(filled, "w", ZIP_DEFLATED, compresslevel=COMPRESSION) as archive,
    ):
        for name in empty.namelist():
            with archive.open(name, "w") as part:
                if (cells := by_part.get(name)) is None:
                    part.write(empty.read(name))
                    continue
                before, after = empty.read(name).decode().split("<sheetData/>")
                before = before.replace('<dimension ref="A1"', f'<dimension ref="{cells.extent}"')
                part.write(f"{before}<sheetData>".encode())
                with cells.path.open("rb") as rows:
                    shutil.copyfileobj(rows, part)
                part.write(f"</sheetData>{after}".encode())
    return filled.getvalue()
