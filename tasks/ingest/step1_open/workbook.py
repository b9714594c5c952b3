"""Open workbooks: .xlsx, .xlsm, .xlsb and .ods through calamine, and .xls through xlrd."""

import io
import zipfile
from array import array
from collections.abc import Iterator
from contextlib import suppress
from difflib import get_close_matches
from typing import Any

import xlrd

from schemas.errors import InputError, suggest
from schemas.question import Answer, Question
from schemas.source import Reading
from tasks.ingest import limits
from tasks.ingest.step1_open import ranges, sheet_extras
from tasks.ingest.step1_open.block import Covered, Grid, Row, text_of
from tasks.ingest.step1_open.files import SourceFile
from tasks.ingest.step1_open.sheet_extras import SheetExtras
from tasks.ingest.step1_open.strays import Extent, Room

Cells = list[list[Any]]
ENCRYPTED = "EncryptedPackage".encode("utf-16-le")  # the stream in which Excel hides an archive


def workbook_blocks(file: SourceFile, reading: Reading, notes: list[str]) -> Iterator[Grid]:
    """A block for each sheet that the settings name, or else for each visible sheet."""
    import python_calamine as calamine  # most runs read no workbook

    content = file.path.read_bytes()
    try:
        _require_within_limit(file, content)
        book = _Archive(content) if content.startswith(b"PK") else _OldWorkbook(content)
        names = _chosen(file, book.visible, reading, notes)
        for name in names:
            where = f"{file.name}, sheet {name}"
            try:
                cells, extent = book.read(name)
            except OverflowError:
                raise InputError(
                    f"{where} has a number that is formatted as a date or a time, and is too large "
                    "to be one. Give that cell the format General, or leave the sheet out by "
                    "naming the others in `source.sheets`."
                ) from None
            if extent.too_large:
                raise _too_large(where, extent, [other for other in names if other != name])
            if extent.strays:
                notes.append(
                    f"{where}: passed over what stands in {', '.join(extent.strays)}, far from "
                    "all other cells."
                )
            rows = [Row(number, row) for number, row in enumerate(cells, start=1)]
            yield Grid(where=where, file=file.stem, workbook=file.name, sheet=name, cells=rows)
    except (calamine.CalamineError, *sheet_extras.FAULTS) as error:
        locked = isinstance(error, calamine.PasswordError) or "encrypted" in str(error)
        if locked or ENCRYPTED in content:
            raise InputError(f"{file.name} is encrypted. Save it without a password.") from None
        raise file.damaged(error) from None


def _chosen(
    file: SourceFile, visible: dict[str, bool], reading: Reading, notes: list[str]
) -> list[str]:
    """The sheets to read, in the workbook's order."""
    named = reading.sheets or ranges.sheets_named(reading.range) or []
    for name in (name for name in named if name not in visible):
        answers = [
            Answer.of(f"Read '{near}'", sheets=[near if one == name else one for one in named])
            if reading.sheets
            else Answer.of(f"Read '{near}'", range=ranges.moved(reading.range, name, near))
            for near in get_close_matches(name, visible.keys() - set(named), 1)
        ]
        unset: dict[str, Any] = {"sheets" if reading.sheets else "range": []}
        raise Question(
            f"{file.name} has no sheet '{name}'. {suggest(name, visible)}",
            [*answers, Answer.of("Read every visible sheet", **unset)],
        )
    if named:
        return [name for name in visible if name in named]
    if not visible:
        raise InputError(f"{file.name} has no sheet of cells. Export it again.")
    if not any(visible.values()):
        raise Question(
            f"{file.name} has no visible sheet. Name a hidden one in `source.sheets`.",
            [Answer.of(f"Read '{name}'", sheets=[name]) for name in visible],
        )
    hidden = (name for name, shown in visible.items() if not shown)
    notes += [f"{file.name}, sheet {name} is hidden, and was not read." for name in hidden]
    return [name for name, shown in visible.items() if shown]


def _too_large(where: str, extent: Extent, others: list[str]) -> InputError:
    problem = (
        f"{where} spans {extent.height:,} rows and {extent.width:,} columns, which is more cells, "
        "or more empty ones, than the limit. Delete any stray cells far from the table, or save "
        "it as CSV."
    )
    if not others:
        return InputError(problem)
    return Question(problem, [Answer.of("It holds no claims: read the others", sheets=others)])


def _require_within_limit(file: SourceFile, content: bytes) -> None:
    size = len(content)
    if content.startswith(b"PK"):
        size = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist())
    if size > limits.WORKBOOK_BYTES:
        raise InputError(
            f"{file.name} unpacks to more than {limits.WORKBOOK_BYTES:,} bytes, the limit for a "
            "workbook. Save it as CSV."
        )


class _Archive:
    """A zipped workbook. Calamine sees a sheet only after its stray cells have been cut out."""

    def __init__(self, content: bytes) -> None:
        import python_calamine as calamine

        self.content, self.room = content, Room()
        self.archive = zipfile.ZipFile(io.BytesIO(content))
        # Calamine reads all of an .ods as it opens it, and other kinds a sheet at a time.
        self.measured = {
            name: (extras, self.room.measure(extras.places))
            for name, extras in sheet_extras.of_ods(self.archive).items()
        }
        self.book = self._opened(sheet_extras.ODS, [e for _, e in self.measured.values()])
        self.visible = {
            page.name: page.visible == calamine.SheetVisibleEnum.Visible
            for page in self.book.sheets_metadata
            if page.typ == calamine.SheetTypeEnum.WorkSheet
        }

    def read(self, name: str) -> tuple[Cells, Extent]:
        """A sheet's cells, or none if it is too large; and its extent."""
        book = self.book
        if name in self.measured:
            extras, extent = self.measured.pop(name)
        else:
            part, extras = sheet_extras.of_excel(self.archive, name)
            extent = self.room.measure(extras.places)
            book = book if extent.too_large else self._opened(part, [extent], book)
        del extras.places[:]
        if extent.too_large:
            return [], extent
        sheet = book.get_sheet_by_name(name)
        extras.merged.extend(sheet.merged_cell_ranges or [])
        return _restored(sheet.to_python(skip_empty_area=False), extras, extent), extent

    def _opened(self, part: str, extents: list[Extent], uncut: Any = None) -> Any:
        """The workbook in calamine, less the cells that the extents cut from one of its parts."""
        import python_calamine as calamine

        edges = [edge for extent in extents for edge in extent.cuts.ravel().tolist()]
        if not edges:
            return uncut or calamine.CalamineWorkbook.from_filelike(io.BytesIO(self.content))
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as copy:
            for name in self.archive.namelist():
                data = self.archive.read(name)
                if name == part:
                    kept = zip([0, *edges[1::2]], [*edges[::2], len(data)], strict=True)
                    data = b"".join(data[start:end] for start, end in kept)
                copy.writestr(name, data)
        return calamine.CalamineWorkbook.from_filelike(io.BytesIO(buffer.getvalue()))


class _OldWorkbook:
    """An .xls. Calamine would fill the whole rectangle of every sheet on opening it."""

    def __init__(self, content: bytes) -> None:
        self.room = Room()
        self.book = xlrd.open_workbook(
            file_contents=content,
            on_demand=True,
            ragged_rows=True,
            formatting_info=True,  # or it reports no merged cells
            logfile=io.StringIO(),
        )
        # The public `Sheet.visibility` would load each sheet.
        states = zip(self.book.sheet_names(), self.book._sheet_visibility, strict=False)
        self.visible = {name: not hidden for name, hidden in states}

    def read(self, name: str) -> tuple[Cells, Extent]:
        """A sheet's cells, or none if it is too large; and its extent."""
        sheet, places = self.book.sheet_by_name(name), array("q")
        self.book.unload_sheet(name)
        for row in range(sheet.nrows):
            for column, kind in enumerate(sheet.row_types(row)):
                if kind not in (xlrd.XL_CELL_EMPTY, xlrd.XL_CELL_BLANK):
                    places.extend((row, column, 0, 0))
        extent = self.room.measure(places)
        if extent.too_large:
            return [], extent
        cells = [[""] * extent.width for _ in range(extent.height)]
        for row, column in zip(places[::4], places[1::4], strict=True):
            if row < extent.height and column < extent.width:
                kind, value = sheet.cell_type(row, column), sheet.cell_value(row, column)
                cells[row][column] = self._value(kind, value)
        merged = [((a, left), (b - 1, right - 1)) for a, b, left, right in sheet.merged_cells]
        return _restored(cells, SheetExtras(merged=merged), extent), extent

    def _value(self, kind: int, value: Any) -> Any:
        if kind == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(value, sheet_extras.ERROR)
        if kind == xlrd.XL_CELL_DATE:
            with suppress(OverflowError, ValueError):  # a number that only has a date's format
                when = xlrd.xldate_as_datetime(value, self.book.datemode)
                return when.time() if 0 <= value < 1 else when if value % 1 else when.date()
        return bool(value) if kind == xlrd.XL_CELL_BOOLEAN else value


def _restored(cells: Cells, extras: SheetExtras, extent: Extent) -> Cells:
    """Write in the errors, which would pass for empty cells; and let merged cells fill their range.

    A merged amount stays in its first cell, or it would count more than once. A text or a year
    may be either a label or an amount, so its copies are `Covered`.
    """
    for (row, column), text in extras.faults.items():
        if row < extent.height and column < extent.width:
            cells += [[] for _ in range(row + 1 - len(cells))]
            cells[row] += [""] * (column + 1 - len(cells[row]))
            cells[row][column] = text
    for (top, left), (bottom, right) in extras.merged:
        if top >= len(cells) or left >= len(cells[top]):
            continue
        value = cells[top][left]
        if isinstance(value, int | float) and value not in limits.YEARS:
            continue
        copy = Covered(text_of(value)) if isinstance(value, str | int | float) else value
        for covered in cells[top : bottom + 1]:
            covered[left : right + 1] = [copy] * len(covered[left : right + 1])
        cells[top][left] = value
    return cells
