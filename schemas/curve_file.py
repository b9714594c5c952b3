"""Read a discount curve from a file as users have it: terms and rates, down or across."""

import csv
import re
from itertools import pairwise, zip_longest
from pathlib import Path
from typing import Any

from schemas.errors import InputError, suggest
from schemas.provisions import NUMBER, PLAIN_RATE, TERM, term_in_years

MAX_BYTES = 20_000_000
WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
RATE = re.compile(rf"({NUMBER})\s*(%)?", re.IGNORECASE)
TERM_HEADING = r"(?i)term|maturit|tenor|year|month|quarter|duration|^t$"
TO_A_YEAR = {  # the units that a heading may give its terms
    r"(?i)month|\bmths?\b|\bmos?\b|monat|\bmois\b|\bmes(es|i)\b|maanden": 12,
    r"(?i)quart|\bqtrs?\b|trimest": 4,
    r"(?i)\bdays?\b|\btage\b|\bjours\b": 365,
}
SPOT = r"(?i)spot|zero"
NOT_SPOT = r"(?i)forward|\bfwd\b|factor|price|\bpar\b|continuous"
NO_FIGURE = r"(?<!\d)(?<!\d )"  # before a unit, as in "UFR 3.3%", which is not that of the rates
PERCENT = re.compile(rf"{NO_FIGURE}(%|per ?cent|pct)", re.IGNORECASE)
BASIS_POINTS = re.compile(rf"{NO_FIGURE}\b(bps?\b|basis point)", re.IGNORECASE)
TextRows = list[list[str]]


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
    """Read a curve as rates by term in years. Words above the table give its kind and units."""
    rows = _terms_down(_rows(path, sheet))
    first, place = _first_term(rows, path)
    width = len(rows[first])
    above = [[text for row in rows[:first] if (text := _cell(row, k))] for k in range(width)]
    titles = " ".join(t[0] for row in rows[:first] if len(t := list(filter(None, row))) == 1)
    headed = (k for k, texts in enumerate(above) if re.search(TERM_HEADING, " ".join(texts[-1:])))
    terms = next((k for k in headed if TERM.fullmatch(_cell(rows[first], k))), place)
    chosen = _rate_column(rows[first], above, titles, terms, column, path)

    heading = " ".join(_headings(rows[:first], terms))
    to_a_year = next((n for words, n in TO_A_YEAR.items() if re.search(words, heading)), 1)
    curve: dict[float, Any] = {}
    for number, row in enumerate(rows[first:], start=first + 1):
        term, cell = term_in_years(_cell(row, terms), to_a_year), _cell(row, chosen)
        if term is None and not RATE.fullmatch(cell):
            continue
        if term is None or term in curve or not RATE.fullmatch(cell):
            raise InputError(
                f"{path}, row {number}: '{_cell(row, terms)}' and '{cell}' are not a new term and "
                "its rate. Write terms as 5, 5Y or 6M, and rates as 0.03 or 3%."
            )
        curve[term] = cell.replace(",", ".").replace(" ", "")
    return _in_units(curve, [" ".join(_headings(rows[:first], chosen)), titles], path)


def _headings(rows: TextRows, k: int) -> list[str]:
    """The headings of column `k`: from the last two rows that are not titles, and the last row."""
    headings = [row for row in rows if sum(map(bool, row)) > 1][-2:] + rows[-1:]
    return list(dict.fromkeys(_cell(row, k) for row in headings))


def _terms_down(rows: TextRows) -> TextRows:
    """Transpose a table whose terms run across, so that each of its rows becomes a column."""
    for number, row in enumerate(rows):
        label, *cells = [cell for cell in row if cell] or [""]
        terms = [term for cell in cells if (term := term_in_years(cell)) is not None]
        named = re.search(TERM_HEADING, label) or all(cell[-1].isalpha() for cell in cells)
        if named and len(terms) == len(cells) > 2 and all(a < b for a, b in pairwise(terms)):
            table = [own for own in rows[number:] if sum(map(bool, own)) > 2]
            titles = [own for own in rows[:number] if sum(map(bool, own)) == 1]
            return titles + [list(turned) for turned in zip_longest(*table, fillvalue="")]
    return rows


def _rows(path: Path, sheet: str | None) -> TextRows:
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
    is_utf16 = content[:2] in (b"\xff\xfe", b"\xfe\xff")
    try:
        text = content.decode("utf-16" if is_utf16 else "utf-8-sig")
    except UnicodeDecodeError:
        text = content.decode("cp1252", "replace")
    if path.suffix.lower() in (".yaml", ".yml"):
        return [line.split(":") for line in text.splitlines()]
    lines = text.strip().count("\n") + 1
    delimiter = next((mark for mark in "\t;|" if text.count(mark) * 2 >= lines), ",")
    try:
        return list(csv.reader(text.splitlines(), delimiter=delimiter))
    except csv.Error as error:
        raise InputError(f"{path} cannot be read as CSV ({error}). Save it again.") from None


def _cell(row: list[str], k: int) -> str:
    return row[k] if k < len(row) else ""


def _first_term(rows: TextRows, path: Path) -> tuple[int, int]:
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
    row: list[str], above: TextRows, titles: str, terms: int, column: str | None, path: Path
) -> int:
    """Find the column of spot rates, or raise if several fit. `above` has the texts over each."""

    def may_be_spot(k: int) -> bool:
        own = " ".join(above[k][-2:])
        if re.search(NOT_SPOT, own):
            return False
        return bool(re.search(SPOT, f"{own} {titles}") or not re.search(NOT_SPOT, titles))

    columns = [k for k, cell in enumerate(row) if k != terms and RATE.fullmatch(cell)]
    fitting = [
        k for k in columns if (may_be_spot(k) if column is None else str(column) in above[k])
    ]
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


def _in_units(curve: dict[float, str], words: list[str], path: Path) -> dict[float, Any]:
    """Give plain rates the unit, percent or basis points, of the first of `words` to state one."""
    said = next((text for text in words if PERCENT.search(text) or BASIS_POINTS.search(text)), "")
    plain = [abs(float(rate)) for rate in curve.values() if not rate.endswith("%")]
    if not (said and plain):
        return curve
    if BASIS_POINTS.search(said):
        return {t: r if r.endswith("%") else f"{float(r) / 100}%" for t, r in curve.items()}
    if 0 < max(plain) <= PLAIN_RATE:
        raise InputError(
            f"{path}: '{said}' says percent, but no rate is above {PLAIN_RATE}. If {max(plain):g} "
            f"is {max(plain):.2%}, take that out of the heading; if not, give each rate its % sign."
        )
    return {term: rate.removesuffix("%") + "%" for term, rate in curve.items()}
