"""Read a discount curve from a file as users have it: a column of terms, and one of rates."""

import csv
import re
from pathlib import Path
from typing import Any

from schemas.errors import InputError, suggest
from schemas.provisions import PLAIN_RATE

MAX_BYTES = 20_000_000
WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
NUMBER = r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?"
TERM = re.compile(rf"({NUMBER})\s*(y|yrs?|years?|m|mo|months?)?", re.IGNORECASE)
RATE = re.compile(rf"({NUMBER})\s*(%)?", re.IGNORECASE)
TERM_HEADING = r"(?i)term|maturit|tenor|year|month|duration|^t$"
NOT_SPOT = r"(?i)forward|factor|price|\bpar\b|continuous"
Rows = list[list[str]]


def read_discount(given: Any, folder: Path) -> Any:
    """Replace a curve's file by its content, so that the content is versioned."""
    if isinstance(given, dict) and "path" in given:
        if unknown := given.keys() - {"path", "sheet", "column"}:
            raise InputError(
                f"discount: a file takes path, sheet and column, not '{unknown.pop()}'."
            )
        return read_curve(folder / str(given["path"]), given.get("sheet"), given.get("column"))
    if isinstance(given, Path) or (isinstance(given, str) and not RATE.fullmatch(given.strip())):
        return read_curve(folder / given)
    return given


def read_curve(path: Path, sheet: str | None = None, column: str | None = None) -> dict[float, Any]:
    """Term in years: rate. Titles above the table and notes below it are passed over."""
    rows = _rows(path, sheet)
    first, place = _first_term(rows, path)
    above = [
        [row[k] for row in rows[:first] if k < len(row) and row[k]]
        for k in range(max(map(len, rows)))
    ]
    headings = [texts[-1] if texts else "" for texts in above]
    terms = next(
        (
            k
            for k, text in enumerate(headings)
            if re.search(TERM_HEADING, text) and _term(rows[first], k) is not None
        ),
        place,
    )
    chosen = _rate_column(rows[first], above, terms, column, path)
    in_months, curve = "month" in headings[terms].casefold(), dict[float, Any]()
    for number, row in enumerate(rows[first:], start=first + 1):
        term, cell = _term(row, terms, in_months), _cell(row, chosen)
        if term is None and not RATE.fullmatch(cell):
            continue
        if term is None or term in curve or not RATE.fullmatch(cell):
            raise InputError(
                f"{path}, row {number}: '{_cell(row, terms)}' and '{cell}' are not a new term and "
                "its rate. Write terms as 5, 5Y or 6M, and rates as 0.03 or 3%."
            )
        curve[term] = cell.replace(",", ".").replace(" ", "")
    return _in_units(curve, headings[chosen], path)


def _rows(path: Path, sheet: str | None) -> Rows:
    try:
        if path.stat().st_size > MAX_BYTES:
            raise InputError(f"{path} is larger than {MAX_BYTES:,} bytes, the limit for a curve.")
        cells = _sheet(path, sheet) if path.suffix.lower() in WORKBOOKS else _text(path)
    except OSError as error:
        raise InputError(
            f"discount: cannot read {path}: {error.strerror}. Give a rate, term: rate, or a file."
        ) from None
    return [[str(cell).strip().replace("\N{MINUS SIGN}", "-") for cell in row] for row in cells]


def _sheet(path: Path, sheet: str | None) -> list[list[Any]]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        with CalamineWorkbook.from_path(path) as book:
            sheets = {
                n: book.get_sheet_by_name(n).to_python(skip_empty_area=False)
                for n in book.sheet_names
                if sheet in (None, n)
            }
            names = book.sheet_names
    except CalamineError as error:
        raise InputError(f"{path} cannot be read as a workbook ({error}). Save it again.") from None
    filled = [cells for cells in sheets.values() if cells]
    if len(filled) != 1:
        raise InputError(
            f"{path}: name the curve's sheet, as in `discount: {{path: {path.name}, sheet: "
            f"NAME}}`. {suggest(sheet or '', names)}"
        )
    return filled[0]


def _text(path: Path) -> list[list[Any]]:
    content = path.read_bytes()
    try:
        text = content.decode(
            "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
        )
    except UnicodeDecodeError:
        text = content.decode("cp1252", "replace")
    if path.suffix.lower() in (".yaml", ".yml"):
        return [line.split(":") for line in text.splitlines()]
    delimiter = next(
        (mark for mark in "\t;|" if text.count(mark) * 2 >= text.strip().count("\n") + 1), ","
    )
    try:
        return list(csv.reader(text.splitlines(), delimiter=delimiter))
    except csv.Error as error:
        raise InputError(f"{path} cannot be read as CSV ({error}). Save it again.") from None


def _cell(row: list[str], k: int) -> str:
    return row[k] if k < len(row) else ""


def _term(row: list[str], k: int, in_months: bool = False) -> float | None:
    if not (found := TERM.fullmatch(_cell(row, k))):
        return None
    in_months = found[2][0] in "mM" if found[2] else in_months
    return float(found[1].replace(",", ".")) / (12 if in_months else 1)


def _first_term(rows: Rows, path: Path) -> tuple[int, int]:
    """The first row that starts with a term and goes on to a rate, and that term's column."""
    for number, row in enumerate(rows):
        figures = [k for k, cell in enumerate(row) if TERM.fullmatch(cell) or RATE.fullmatch(cell)]
        if len(figures) < 2:
            continue
        before = row[: figures[0]]
        labelled = any(cell and not re.search(r"\d", cell) for cell in before)
        # A labelled row of figures is a parameter of the curve, unless the next has the same label.
        if not labelled or [before] == [other[: len(before)] for other in rows[number + 1 :][:1]]:
            return number, figures[0]
    raise InputError(f"{path} has no row with a term and a rate. Give a column of each.")


def _rate_column(
    row: list[str], above: list[list[str]], terms: int, column: str | None, path: Path
) -> int:
    """`above` has the texts over each column. Of several, only the user can say which is meant."""
    columns = [k for k, cell in enumerate(row) if k != terms and RATE.fullmatch(cell)]
    if column is not None:
        fitting = [k for k in columns if str(column) in above[k]]
    else:
        fitting = [k for k in columns if not re.search(NOT_SPOT, " ".join(above[k][-1:]))]
    if len(fitting) != 1:
        names = [
            next(iter(above[k][:1] if len(above[k]) > 2 else above[k][-1:]), f"column {k + 1}")
            for k in columns
        ]
        raise InputError(
            f"{path}: which column has the annually compounded spot rates? Name it, as in "
            f"`discount: {{path: {path.name}, column: NAME}}`. {suggest(str(column or ''), names)}"
        )
    return fitting[0]


def _in_units(curve: dict[float, str], heading: str, path: Path) -> dict[float, Any]:
    """A heading that says percent or basis points holds for cells with no sign of their own."""
    plain = [abs(float(rate)) for rate in curve.values() if not rate.endswith("%")]
    if re.search(r"(?i)\bbps?\b|basis point", heading):
        return {t: r if r.endswith("%") else f"{float(r) / 100}%" for t, r in curve.items()}
    if not plain or not re.search(r"(?i)%|per ?cent|pct", heading):
        return curve
    if 0 < max(plain) <= PLAIN_RATE:
        raise InputError(
            f"{path}: '{heading}' says percent, but no rate is above {PLAIN_RATE}. If "
            f"{max(plain):g} is {max(plain):.2%}, take that out of the heading; if not, give each "
            "rate its % sign."
        )
    return {term: rate.removesuffix("%") + "%" for term, rate in curve.items()}
