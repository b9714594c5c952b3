"""Put a table's text into DuckDB as `raw`, with one column a role.

The columns are named here, so no name or path from a user ever becomes SQL.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any

import duckdb
import pyarrow as pa
import pyarrow.compute as pc

from schemas.base import MEASURES
from schemas.errors import InputError
from schemas.source import Reading
from tasks.ingest.dates import looks_like_date
from tasks.ingest.headers import AMOUNTS, Header, plain, says_cumulative
from tasks.ingest.sheets import Sheet, text_of

Connection = duckdb.DuckDBPyConnection
NUMERIC = (*AMOUNTS, "premium", "amount")
JOIN = " / "  # between the parts of a segment made of several columns
BATCH = 50_000


def stage_rows(con: Connection, sheet: Sheet, notes: list[str]) -> None:
    """The general way: any encoding and shape, with each row's number."""
    roles = sheet.header.roles
    records = _records(sheet, notes)
    schema = _schema(roles)

    def batches() -> Iterator[pa.Table]:
        while chunk := list(islice(records, BATCH)):
            numbers, faults, rows = zip(*chunk, strict=True)
            columns: list[Any] = [numbers, faults]
            for role, indices in roles.items():
                parts = [[row[index] for row in rows] for index in indices]
                if not sheet.delimiter:
                    parts = [list(map(cell_text if role in NUMERIC else text_of, p)) for p in parts]
                columns.append(_field([pa.array(part, pa.string()) for part in parts], role))
            yield pa.table(columns, schema=schema)

    _insert(con, schema, batches())


def stage_wide(
    con: Connection, sheet: Sheet, label: str | None, reading: Reading, notes: list[str]
) -> None:
    """Write each cell of a wide table as a row. `label` names the sheet or file among several."""
    header, roles = sheet.header, sheet.header.roles
    words = re.split(r"[\W_]+", label or "")
    hints = [label or "", sheet.where, *sheet.titles]
    said = ({w for w in re.split(r"[\W_]+", hint.lower()) if w in MEASURES} for hint in hints)
    measure = reading.measure or next((found.pop() for found in said if len(found) == 1), None)
    if not measure and "measure" not in roles:
        notes.append(f"{sheet.where} was read as paid claims. If it is not, set `source.measure`.")
    line = label or ""
    for word in words:
        if word.lower() in (*MEASURES, "cumulative", "incremental"):
            line = line.replace(word, "").strip(" _-()")
    if header.cumulative is None:
        header.cumulative = says_cumulative(hints)
    time = "valuation" if all(map(looks_like_date, header.across.values())) else "age"
    keys = [role for role in ("segment", "line", "origin", "measure", "premium") if role in roles]
    fixed = {"measure": measure or "paid"} | ({"line": line} if line else {})
    records = []
    for number, fault, row in _records(sheet, notes):
        known = {role: _join(*(text_of(row[index]) for index in roles[role])) for role in keys}
        if "premium" in roles:
            known["premium"] = cell_text(row[roles["premium"][0]])
        for index, when in header.across.items():
            if (amount := cell_text(row[index])) or fault:
                records.append(
                    fixed | known | {"row": number, "fault": fault, time: when, "amount": amount}
                )
    header.roles = {role: [] for role in (*fixed, time, "amount")} | roles
    schema = _schema(header.roles)
    _insert(con, schema, [pa.Table.from_pylist(records, schema)])


def stage_arrow(
    con: Connection, batches: Iterable[pa.RecordBatch], header: Header, where: str
) -> None:
    """Parquet or a DataFrame. Rows are numbered from 1."""
    schema = _schema(header.roles)

    def tables() -> Iterator[pa.Table]:
        first = 1
        for batch in batches:
            columns = [pa.arange(first, first + len(batch)), pa.nulls(len(batch), pa.string())]
            for role, indices in header.roles.items():
                try:
                    columns.append(_field([batch.column(index) for index in indices], role))
                except pa.ArrowException:
                    raise InputError(
                        f"{where}: '{header.name(role)}' holds neither text, numbers nor dates."
                    ) from None
            first += len(batch)
            yield pa.table(columns, schema=schema)

    _insert(con, schema, tables())


def _records(sheet: Sheet, notes: list[str]) -> Iterator[tuple[int, str | None, Sequence[Any]]]:
    """The rows below the header, each with the fault in its shape if it has one."""
    names = sheet.header.names
    width = len(names)
    named = max(index for index, name in enumerate(names) if name) + 1
    probe = sheet.header.roles["origin"][0]
    # A workbook stores no empty cells, and a wide table is a triangle.
    short = sheet.delimiter is None or sheet.header.layout == "wide"
    passed = []
    for number, row in sheet.rows():
        if number <= sheet.header_row:
            continue
        if len(row) == width == named and row[probe] and row[probe] != names[probe] and row[-1]:
            yield number, None, row
            continue
        cells = [text_of(cell) for cell in row]
        filled = [cell for cell in cells if cell]
        if not filled:
            continue
        remark = len(filled) == 1 and not re.search(r"^[-\d(]|[,;|\t]\d", filled[0])
        if (
            remark
            or cells[0].startswith("# ")
            or list(map(plain, filled)) == [plain(n) for n in names if n]
        ):
            passed.append(number)
            continue
        fault = None
        if (sheet.delimiter and any(cells[width:])) or (not short and len(row) < named):
            fault = f"it has {len(row)} fields, but the header has {width}"
        yield number, fault, [*row, *[None] * (width - len(row))]
    if passed:
        notes.append(
            f"{sheet.where}: passed over remarks or repeated headers in {row_list(passed)}."
        )


def row_list(numbers: Sequence[int]) -> str:
    """A few row numbers, for a message."""
    more = f" and {len(numbers) - 10:,} more" if len(numbers) > 10 else ""
    return f"row{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers[:10]))}{more}"


def _join(*parts: str) -> str:
    return JOIN.join(parts) if all(parts) else ""


def cell_text(cell: Any) -> str:
    """A cell as text. A number that was never text is marked, so its point stays a point."""
    text = text_of(cell)
    if isinstance(cell, float) and "." in text and "e" not in text:
        return f"{text}e0"
    return text


def _field(parts: list[pa.Array], role: str) -> pa.Array:
    """A role's text. One made of several columns is empty if any of them is."""
    texts = [_arrow_text(part, role in NUMERIC) for part in parts]
    texts = [pc.if_else(pc.equal(text, ""), None, text) for text in texts]
    return pc.fill_null(pc.binary_join_element_wise(*texts, JOIN), "")


def _arrow_text(column: pa.Array, numeric: bool) -> pa.Array:
    text = pc.fill_null(pc.utf8_trim_whitespace(column.cast(pa.string())), "")
    if numeric and (pa.types.is_floating(column.type) or pa.types.is_decimal(column.type)):
        return pc.replace_substring_regex(text, r"^(-?\d+\.\d+)$", r"\1e0")
    return text


def _schema(roles: Iterable[str]) -> pa.Schema:
    return pa.schema([("row", pa.int64()), *((name, pa.string()) for name in ("fault", *roles))])


def drop_raw(con: Connection) -> None:
    """Forget the table before."""
    con.execute("DROP VIEW IF EXISTS raw; DROP TABLE IF EXISTS staged")


def _insert(con: Connection, schema: pa.Schema, tables: Iterable[pa.Table]) -> None:
    drop_raw(con)
    con.from_arrow(schema.empty_table()).create("staged")
    for table in tables:
        con.from_arrow(table).insert_into("staged")
    con.execute("CREATE VIEW raw AS FROM staged")
