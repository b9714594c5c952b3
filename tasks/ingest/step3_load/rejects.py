"""Deal with unreadable rows: each is passed over with a note, or kept with the reason."""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from core.types import Flags
from schemas.errors import InputError
from tasks.ingest import limits
from tasks.ingest.step2_understand import odd_rows
from tasks.ingest.step2_understand.body import trimmed
from tasks.ingest.step2_understand.evidence import row_list
from tasks.ingest.step2_understand.rows import UNKNOWN, RowValues
from tasks.ingest.step2_understand.table import SourceTable
from tasks.ingest.step3_load.ledger import EXACT, NO_SEGMENT, VALUES, Connection

PASSED = {"total": "totals", "remark": "remarks or repeated headers"}
WITHHELD = "(left out under `keep_claim_numbers: false`)"


@dataclass(frozen=True, slots=True, kw_only=True)
class BadRow:
    """A row that cannot be loaded, with as much of it as could be read."""

    row: int
    lines: int
    fault: str
    shape: str | None  # what is wrong with its number of fields
    texts: dict[str, str]  # by the body's column
    segment: str
    line: str
    origin: int | None
    valuation: int | None
    amounts: dict[str, str | None]


def bad_rows(
    table: SourceTable, batch: pa.RecordBatch, rows: RowValues, faulty: Flags
) -> list[BadRow]:
    """The rows of one batch that are flagged in `faulty`."""
    places = np.flatnonzero(faulty)
    taken = batch.take(places)
    texts = {c: trimmed(taken[c].cast(pa.string())).to_pylist() for c in table.names}
    fault = np.select([found[places] for found in rows.faults.values()], list(rows.faults), "")
    amounts = {role: read.texts(places) for role, read in rows.amounts.items()}
    segments, lines = (names.take(places).to_pylist() for names in (rows.segment, rows.line))
    origins, valuations = (
        [None if month == UNKNOWN else month for month in months[places].tolist()]
        for months in (rows.origin, rows.valuation)
    )
    return [
        BadRow(
            row=own["row"],
            lines=own["lines"],
            fault=str(fault[k]),
            shape=own["fault"],
            texts={column: values[k] for column, values in texts.items()},
            segment=segments[k],
            line=lines[k],
            origin=origins[k],
            valuation=valuations[k],
            amounts={role: values[k] for role, values in amounts.items()},
        )
        for k, own in enumerate(taken.select(["row", "lines", "fault"]).to_pylist())
    ]


def require_few(table: SourceTable, faulty: list[BadRow]) -> None:
    """Raise if so many rows are unreadable that the table itself must have been misread."""
    if len(faulty) > limits.REJECTED_ROWS:
        first = min(faulty, key=lambda row: row.row)
        raise InputError(
            f"{table.where}: more than {limits.REJECTED_ROWS:,} rows cannot be read. The first is "
            f"row {first.row}: {_reason(table, first)[1]}"
        )


def set_aside(
    con: Connection, table: SourceTable, faulty: list[BadRow], quote: bool
) -> tuple[dict[str, int], list[str]]:
    """Put bad rows into `rejects` or a note. Returns the count of lines by kind, and the notes.

    Without `quote` no cell is kept, since in a faulty row any of them may hold the claim number.
    """
    kinds: dict[str, list[BadRow]] = defaultdict(list)
    for row in sorted(faulty, key=lambda row: row.row):
        has_amount = any(row.amounts.values())
        kinds[odd_rows.kind_of(table, row.texts, has_amount) or "rejected"].append(row)
    notes = [
        f"{table.where}: passed over {what} in "
        f"{row_list(sorted({row.row for row in kinds[kind]}))}."
        for kind, what in PASSED.items()
        if kind in kinds
    ]
    if "prior" in kinds:
        notes.append(_on_prior(table, kinds["prior"]))
    if "rejected" in kinds:
        _reject(con, table, kinds["rejected"], quote)
    return {kind: sum(row.lines for row in rows) for kind, rows in kinds.items()}, notes


def _on_prior(table: SourceTable, rows: list[BadRow]) -> str:
    """The note on a "Prior" row. It mixes several origins, so it has no age and no factor fits."""
    role = next((role for role in table.amounts if any(row.amounts[role] for row in rows)), "")
    amounts = [row for row in rows if row.amounts.get(role)]
    if table.cumulative:

        def when(row: BadRow) -> tuple[int, ...]:
            found = table.timing.times.get(row.texts.get("time", ""))
            return found if isinstance(found, tuple) else ()

        amounts = list({(row.segment, row.line): row for row in sorted(amounts, key=when)}.values())
    amount = sum(float(row.amounts[role] or 0) for row in amounts) * table.scales.get(role, 1)
    return (
        f"{table.place}: '{rows[0].texts['origin']}' stands for several origins, which cannot be "
        f"developed. It was left out, with {amount:,.2f} {role.replace('_', ' ')}, and the reserve "
        "has nothing for it."
    )


def _reject(con: Connection, table: SourceTable, rows: list[BadRow], quote: bool) -> None:
    kept = [role for role in table.amounts if role in VALUES]
    records = []
    if not quote:
        rows = _with_known_names(con, rows)
    for row in rows:
        kind, reason = _reason(table, row, quote)
        shown = (c for c in row.texts if c != "lead" and not c.startswith("only"))
        content = (f"{c.removesuffix(' 0')}={row.texts[c][: limits.NAME_LENGTH]}" for c in shown)
        segment = "" if row.fault == "segment" else row.segment[: limits.NAME_LENGTH]
        record = {
            "row": row.row,
            "segment": segment or NO_SEGMENT,
            "line": row.line[: limits.NAME_LENGTH] or None,
            "origin": row.origin,
            "valuation": None if row.shape else row.valuation,
            "kind": kind,
            "reason": reason,
            "content": ", ".join(content) if quote else WITHHELD,
        }
        records.append(record | {role: row.amounts[role] for role in kept})
    numbers = ("row", "origin", "valuation")
    schema = pa.schema({c: pa.int64() if c in numbers else pa.string() for c in records[0]})
    con.register("faulty", pa.Table.from_pylist(records, schema))
    exact = ", ".join(f"{r}::{EXACT} * {table.scales.get(r, 1)} AS {r}" for r in kept)
    rows_sql = f"SELECT * REPLACE ({exact or 'row AS row'}), $file AS file FROM faulty"
    con.execute(f"INSERT INTO rejects BY NAME {rows_sql}", {"file": table.where})


def _with_known_names(con: Connection, rows: list[BadRow]) -> list[BadRow]:
    """A row that has lost its shape may have its claim number in place of its segment or line."""
    names = con.execute("SELECT DISTINCT segment, line FROM entries").fetchall()
    segments, lines = ({pair[k] for pair in names} for k in (0, 1))
    return [
        replace(
            row,
            segment=row.segment if row.segment in segments else "",
            line=row.line if row.line in lines else "",
        )
        if row.shape
        else row
        for row in rows
    ]


def _reason(table: SourceTable, row: BadRow, quote: bool = True) -> tuple[str, str]:
    """The check that a row fails, and what to do about it."""

    def cell(column: str) -> str:
        name = "age" if column == "time" and table.layout == "wide" else table.names[column]
        return f"{name} '{row.texts[column][:60]}'" if quote else name

    match fault := row.fault:
        case "shape":
            return "row_keys", f"{row.shape}. Quote any field that holds the delimiter."
        case "segment" | "line" | "claim":
            named = all(row.texts[column] for column in table.parts(fault))
            state = f"longer than {limits.NAME_LENGTH} bytes" if named else "empty"
            return "row_keys", f"{table.name(fault)} is {state}. Give the {fault}'s name."
        case "origin" | "time":
            meanings = table.timing.origins if fault == "origin" else table.timing.times
            (text,) = trimmed(pa.array([row.texts[fault]]), dates=True).to_pylist()
            return "row_keys", f"{cell(fault)} {meanings[text]}. Correct it."
        case "measure":
            return "row_keys", (
                f"{cell('measure')} is no measure. Say what it is in `source.types`: paid, "
                "recoveries, case_movement, case_balance, or ignore."
            )
        case "early":
            reason = f"{cell('time')} is before {cell('origin')}. Correct one of them."
            return "valuation_before_origin", reason
        case "empty":
            return "amounts", "it has no amount. Enter one, or 0."
    column = table.amounts.get(fault, fault)
    under = f" under '{row.texts['time']}'" if table.layout == "wide" else ""
    wrong = "is not a finite number in the style of the others. Correct it."
    if table.style.too_large(row.texts[column]):
        wrong = "is not below the limit of 10^18. Correct it, or state all amounts in thousands."
    return "amounts", f"{cell(column)}{under} {wrong}"
