"""Open workbooks of any kind that calamine reads: .xlsx, .xls, .xlsb and .ods."""

import io
import zipfile
from collections.abc import Iterator
from typing import Any

from schemas.errors import InputError, suggest
from tasks.ingest import limits
from tasks.ingest.step1_open import sheet_extras
from tasks.ingest.step1_open.block import Grid, Row
from tasks.ingest.step1_open.files import SourceFile


def workbook_blocks(file: SourceFile, sheets: list[str] | None, notes: list[str]) -> Iterator[Grid]:
    """A block for each sheet in `sheets`, or for each visible sheet if none is named."""
    import python_calamine as calamine  # most runs read no workbook

    content = file.path.read_bytes()
    try:
        _require_within_limit(file, content)
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        for name in (name for name in sheets or [] if name not in book.sheet_names):
            raise InputError(
                f"{file.name} has no sheet '{name}'. {suggest(name, book.sheet_names)}"
            )
        extras = sheet_extras.of_workbook(content)
        for page in book.sheets_metadata:
            where = f"{file.name}, sheet {page.name}"
            if page.typ != calamine.SheetTypeEnum.WorkSheet or (sheets and page.name not in sheets):
                continue
            if not sheets and page.visible != calamine.SheetVisibleEnum.Visible:
                notes.append(f"{where} is hidden, and was not read.")
                continue
            extra = extras(page.name)
            if extra.cells > limits.SHEET_CELLS:
                raise InputError(
                    f"{where} spans more than {limits.SHEET_CELLS:,} cells, the limit. Delete any "
                    "stray cell far from the table, or save it as CSV."
                )
            sheet = book.get_sheet_by_name(page.name)
            cells = sheet.to_python(skip_empty_area=False)
            _restore(cells, extra.faults, [*(sheet.merged_cell_ranges or []), *extra.merged])
            rows = [Row(number, row) for number, row in enumerate(cells, start=1)]
            yield Grid(where=where, file=file.stem, workbook=file.name, sheet=page.name, cells=rows)
    except calamine.PasswordError:
        raise InputError(f"{file.name} is encrypted. Save it without a password.") from None
    except (calamine.CalamineError, *sheet_extras.FAULTS) as error:
        raise file.damaged(error) from None


def _require_within_limit(file: SourceFile, content: bytes) -> None:
    size = len(content)
    if content.startswith(b"PK"):
        size = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist())
    if size > limits.WORKBOOK_BYTES:
        raise InputError(
            f"{file.name} unpacks to more than {limits.WORKBOOK_BYTES:,} bytes, the limit for a "
            "workbook. Save it as CSV."
        )


def _restore(
    cells: list[list[Any]], faults: dict[sheet_extras.Cell, str], merged: list[Any]
) -> None:
    """Write in the errors, which would pass for empty cells; and let merged cells fill their range.

    A merged amount stays in its first cell, or it would count more than once.
    """
    for (row, column), text in faults.items():
        cells += [[] for _ in range(row + 1 - len(cells))]
        cells[row] += [""] * (column + 1 - len(cells[row]))
        cells[row][column] = text
    for (top, left), (bottom, right) in merged:
        if top >= len(cells) or left >= len(cells[top]):
            continue
        value = cells[top][left]
        if isinstance(value, int | float) and value not in limits.YEARS:
            continue
        for covered in cells[top : bottom + 1]:
            covered[left : right + 1] = [value] * len(covered[left : right + 1])
