"""The rows of a text file or of a workbook's sheet, with their numbers, and where the header is."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import IO, Any

from schemas.errors import InputError, suggest
from schemas.source import Reading
from tasks.ingest import limits
from tasks.ingest.files import File, encoding_of
from tasks.ingest.headers import Header, NoHeader, understand

DELIMITERS = ",;\t|"
Rows = Iterator[tuple[int, Sequence[Any]]]


@dataclass(frozen=True, slots=True, kw_only=True)
class Sheet:
    """A table within a file."""

    where: str  # the file, and the sheet if it has one
    name: str | None  # the sheet's
    header: Header
    header_row: int
    titles: list[str]  # what stands above the header
    rows: Callable[[], Rows]  # all of them, from the first
    delimiter: str | None = None
    encoding: str | None = None


def text_of(cell: Any) -> str:
    """A cell as trimmed text."""
    if isinstance(cell, str):
        return cell.strip()
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15:
        return str(int(cell))
    return "" if cell is None else str(cell)


def text_sheet(file: File, reading: Reading, premium: bool, notes: list[str]) -> Sheet:
    """A delimited file. Its delimiter is the one under which a header appears."""
    encoding, assumed = encoding_of(file, reading.encoding)
    notes += [assumed] if assumed else []
    failures = []
    for delimiter in DELIMITERS:
        rows = partial(_text_rows, file, encoding, delimiter)
        try:
            number, header, titles = _find_header(rows(strict=False), reading, file.name, premium)
        except NoHeader as failure:
            failures.append(failure)
            continue
        return Sheet(
            where=file.name,
            name=None,
            header=header,
            header_row=number,
            titles=titles,
            rows=rows,
            delimiter=delimiter,
            encoding=encoding,
        )
    raise max(failures, key=lambda failure: failure.found)


def workbook_sheets(file: File, reading: Reading, premium: bool, notes: list[str]) -> list[Sheet]:
    """The visible sheets that hold a table, or those that the user named."""
    values, formulas = _open_workbook(file)
    for name in reading.sheets or []:
        if name not in values.sheetnames:
            raise InputError(
                f"{file.name} has no sheet '{name}'. {suggest(name, values.sheetnames)}"
            )
    sheets, failures = [], []
    for page in values.worksheets:
        where = f"{file.name}, sheet {page.title}"
        if reading.sheets and page.title not in reading.sheets:
            continue
        if not reading.sheets and page.sheet_state != "visible":
            notes.append(f"{where} is hidden, and was not read.")
            continue
        rows = partial(_workbook_rows, page, formulas and formulas[page.title], where)
        try:
            number, header, titles = _find_header(rows(), reading, where, premium)
        except NoHeader as failure:
            # A sheet that is nearly a table of claims must not be passed over as a cover page.
            if reading.sheets or (failure.found >= 3 and not premium and not _premiums(rows())):
                raise InputError(f"{failure} Or choose the sheets with `source.sheets`.") from None
            failures.append(failure)
            notes.append(
                f"{where} holds no table of {'premiums' if premium else 'claims'}, and was not "
                "read."
            )
            continue
        sheets.append(
            Sheet(
                where=where,
                name=page.title,
                header=header,
                header_row=number,
                titles=titles,
                rows=rows,
            )
        )
    if not sheets:
        raise max(
            failures,
            key=lambda f: f.found,
            default=NoHeader(f"{file.name} has no visible sheet.", 0),
        )
    return sheets


def _premiums(rows: Rows) -> bool:
    try:
        return bool(_find_header(rows, Reading(), "", premium=True))
    except NoHeader:
        return False


def _find_header(
    rows: Rows, reading: Reading, where: str, premium: bool
) -> tuple[int, Header, list[str]]:
    best = NoHeader(f"{where} is empty. Export it again.", -1)
    titles: list[str] = []
    for number, cells in islice(rows, limits.TITLE_ROWS):
        names = [text_of(cell) for cell in cells]
        if not any(names):
            continue
        if len(names) > limits.COLUMNS:
            raise InputError(
                f"{where}, row {number}: more than {limits.COLUMNS:,} columns, the limit."
            )
        try:
            return number, understand(names, reading, f"{where}, row {number}", premium), titles
        except NoHeader as failure:
            best = max(best, failure, key=lambda failure: failure.found)
            titles.append(" ".join(filter(None, names)))
    raise best


def _lines(text: IO[str]) -> Iterator[str]:
    for line in iter(partial(text.readline, limits.ROW_LENGTH), ""):
        if len(line) == limits.ROW_LENGTH:
            raise csv.Error(f"the row is longer than {limits.ROW_LENGTH:,} characters")
        yield line


def _text_rows(file: File, encoding: str, delimiter: str, strict: bool = True) -> Rows:
    """Numbered by the line on which each starts, as an editor shows it."""
    with file.open() as stream:
        text = io.TextIOWrapper(stream, encoding=encoding, newline="")
        reader = csv.reader(
            _lines(text), delimiter=delimiter, skipinitialspace=delimiter != "\t", strict=strict
        )
        number = 1
        try:
            for cells in reader:
                yield number, cells
                number = reader.line_num + 1
        except csv.Error as error:
            raise InputError(
                f"{file.name}, row {number}: {error}. Look there for a quotation mark that is not "
                "closed, or a field that is far too long."
            ) from None
        except UnicodeError:
            raise InputError(
                f"{file.name} is not {encoding} text, somewhere from row {number} on. Save it as "
                "UTF-8, or set `source.encoding`."
            ) from None


def _open_workbook(file: File) -> tuple[Any, Any]:
    """Its values, and its formulas if it has any."""
    from openpyxl import load_workbook  # slow to import, and most runs read no workbook

    content = io.BytesIO(file.path.read_bytes())
    try:
        with zipfile.ZipFile(content) as archive, warnings.catch_warnings(action="ignore"):
            if sum(part.file_size for part in archive.infolist()) > limits.WORKBOOK_BYTES:
                raise InputError(
                    f"{file.name} unpacks to more than {limits.WORKBOOK_BYTES:,} bytes, the limit "
                    "for a workbook. Save it as CSV."
                )
            pages = (archive.read(name) for name in archive.namelist() if "worksheets/" in name)
            computed = any(re.search(rb"<(\w+:)?f[ >]", page) for page in pages)
            values = load_workbook(content, read_only=True, data_only=True)
            return values, load_workbook(content, read_only=True) if computed else None
    except InputError:
        raise
    except Exception as error:  # openpyxl has no error type of its own for a damaged file
        raise InputError(
            f"{file.name} is not an .xlsx workbook ({error}). Save it again."
        ) from None


def _workbook_rows(page: Any, formulas: Any, where: str) -> Rows:
    for sheet in filter(None, (page, formulas)):
        sheet.reset_dimensions()  # some programs state a size that would cut rows off
    written = formulas.iter_rows(values_only=True) if formulas else iter(())
    number = 0
    try:
        for number, cells in enumerate(page.iter_rows(), start=1):
            row = [cell.value for cell in cells]
            for index, formula in enumerate(next(written, ())):
                # A formula that was never calculated would pass for an empty cell.
                if row[index] is None and formula is not None and cells[index].data_type != "str":
                    row[index] = f"{formula} (not calculated: open the workbook and save it)"
            yield number, row
    except (SyntaxError, ValueError, KeyError, IndexError, zipfile.BadZipFile) as error:
        raise InputError(
            f"{where} is damaged after row {number} ({error}). Save it again."
        ) from None
