"""Stream one table's rows into `entries`. The columns are named here, so no user's text is SQL."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from core.types import Ints
from schemas.measures import CLAIM_AMOUNTS
from tasks.ingest.step2_understand.rows import UNKNOWN, RowReader, RowValues, claims
from tasks.ingest.step2_understand.table import SourceTable
from tasks.ingest.step3_load.claim_reader import ClaimReader
from tasks.ingest.step3_load.ledger import EXACT, Connection
from tasks.ingest.step3_load.rejects import BadRow, bad_rows, require_few

NAMES = pa.schema([("number", pa.int32()), ("name", pa.string())])
CLOCK = r"(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d))?[\d.]* ?(?P<half>[AaPp][Mm])?"


@dataclass(slots=True)
class RowTally:
    """What became of a table's rows, counted in lines of its source."""

    read: int = 0  # as DuckDB counted them
    skipped: int = 0
    faulty: list[BadRow] = field(default_factory=list)


def insert(con: Connection, table: SourceTable, by_claim: ClaimReader) -> RowTally:
    """Insert a table's readable rows into `entries`, and tally the rest.

    A ledger's movements are added up by month on the way, so memory does not grow with its size.
    """
    loaded, raised = RowTally(), []
    names: dict[str, int] = {}

    def batches() -> Iterator[pa.RecordBatch]:
        reader = RowReader(table)
        try:
            for batch in table.body:
                rows = reader.read(batch)
                faulty, typed = rows.faulty, _typed(table, batch, rows, names)
                by_claim.add(table, batch, rows, typed)
                if faulty.any() or rows.skipped.any():
                    loaded.faulty += bad_rows(table, batch, rows, faulty)
                    require_few(table, loaded.faulty)
                    loaded.skipped += int(batch["lines"].to_numpy()[rows.skipped].sum())
                    typed = typed.filter(~faulty & ~rows.skipped)
                yield typed
        except BaseException as error:  # DuckDB would wrap it in an error of its own
            raised.append(error)

    nothing = pa.RecordBatch.from_pylist([], table.body.rows.schema)
    schema = _typed(table, nothing, RowReader(table).read(nothing), names).schema
    con.register("typed", pa.RecordBatchReader.from_batches(schema, batches()))
    con.execute(f"CREATE OR REPLACE TABLE numbered AS {_query(table)}")
    con.unregister("typed")
    if raised:
        raise raised[0]
    con.register("names", pa.table({"number": [*names.values()], "name": [*names]}, schema=NAMES))
    con.execute(
        """INSERT INTO entries BY NAME
        SELECT numbered.* EXCLUDE (lines) REPLACE (s.name AS segment, l.name AS line),
            $file AS file, $premium AS premium_file, $to_date AS to_date
        FROM numbered JOIN names s ON s.number = segment JOIN names l ON l.number = line""",
        {"file": table.where, "premium": table.premium_file, "to_date": table.cumulative},
    )
    ((loaded.read,),) = con.execute("SELECT coalesce(sum(lines), 0) FROM numbered").fetchall()
    con.execute("DROP TABLE numbered")
    return loaded


def _typed(
    table: SourceTable, batch: pa.RecordBatch, rows: RowValues, names: dict[str, int]
) -> pa.RecordBatch:
    columns: dict[str, Any] = {name: batch[name] for name in ("row", "lines")}
    columns |= {"segment": _numbered(rows.segment, names), "line": _numbered(rows.line, names)}
    columns["origin"] = rows.origin.astype(np.int32)
    columns["valuation"] = pa.array(rows.valuation.astype(np.int32), mask=rows.valuation == UNKNOWN)
    if table.by_claim:
        columns |= {"claim": claims(table, batch), "day": rows.day, "time": _seconds(batch["time"])}
    for role, read in rows.amounts.items():
        columns |= {f"{role}_short": read.short, f"{role}_long": read.long}
    return pa.record_batch(columns)


def _numbered(labels: pa.DictionaryArray, names: dict[str, int]) -> Ints:
    """A number for each row's name, which is much quicker to group by. `names` gains new names."""
    numbers = [names.setdefault(name, len(names) + 1) for name in labels.dictionary.to_pylist()]
    return np.asarray(np.array(numbers, dtype=np.int32).take(labels.indices.to_numpy()))


def _seconds(dates: pa.DictionaryArray) -> pa.Array:
    """Each row's time of day in seconds, or null. It orders a claim's balances within a day."""
    clock = pc.extract_regex(dates.dictionary, CLOCK)
    hour, minute, second = (
        pc.utf8_lpad(pc.struct_field(clock, name), 1, "0").cast(pa.int32())
        for name in ("hour", "minute", "second")
    )
    half = pc.utf8_lower(pc.struct_field(clock, "half"))
    hour = pc.if_else(pc.and_(pc.not_equal(half, ""), pc.equal(hour, 12)), 0, hour)
    hour = pc.if_else(pc.equal(half, "pm"), pc.add(hour, 12), hour)
    minutes = pc.add(pc.multiply(hour, 60), minute)
    return pc.add(pc.multiply(minutes, 60), second).take(dates.indices)


def _query(table: SourceTable) -> str:
    """The SQL that turns the rows of `typed` into exact amounts in the columns of `entries`."""
    keys, roles = "segment, line, origin, valuation", [r for r in table.amounts if r != "premium"]
    added_up = table.ledger and not table.by_claim
    amounts = {role: _exact(table, role, "sum" if added_up else "") for role in roles}
    if "premium" in table.amounts:
        amounts["premium"] = premium = _exact(table, "premium", "")
        if table.ledger:  # premium beside a payment is quoted for the origin, and is not added up
            beside = " OR ".join(f"{r}_short IS NOT NULL OR {r}_long IS NOT NULL" for r in roles)
            own, quoted = (f"CASE WHEN {no} ({beside}) THEN {premium} END" for no in ("NOT", ""))
            for name, how in {"premium": "sum", "quoted_low": "min", "quoted_high": "max"}.items():
                amounts[name] = f"{how if added_up else ''}({own if name == 'premium' else quoted})"
    listed = ", ".join(f"{sql} AS {name}" for name, sql in amounts.items())
    if added_up:
        first = "min(row) AS row, sum(lines) AS lines"
        rows = f"SELECT {keys}, {first}, {listed} FROM typed GROUP BY ALL"
    else:
        keys += ", claim, day, time" if table.by_claim else ""
        rows = f"SELECT {keys}, row, lines, {listed} FROM typed"
    values = _claims(table) | {name: name for name in amounts.keys() - roles}
    listed = ", ".join(f"{sql} AS {name}" for name, sql in values.items())
    return f"SELECT {keys}, row, lines, {listed} FROM ({rows})"


def _exact(table: SourceTable, role: str, add: str) -> str:
    """The SQL for a role's amount from its two columns; or, if `add` is sum, for many rows'."""
    short = f"({add}({role}_short)::DECIMAL(34, 0) * 0.0001)::{EXACT}"
    long = f"{add}({role}_long::{EXACT})"
    both = f"coalesce({short} + {long}, {short}, {long})" if add else f"coalesce({short}, {long})"
    return f"({both} * {table.scales[role]})" if role in table.scales else both


def _claims(table: SourceTable) -> dict[str, str]:
    """The SQL for each column of claims in `entries`, net of any recoveries.

    Among a ledger's movements an empty amount is zero. Elsewhere it is not observed.
    """
    roles, movements = table.amounts.keys(), table.ledger and not table.cumulative

    def amount(role: str) -> str:
        return f"coalesce({role}, 0)" if movements else role

    values = {measure: amount(measure) for measure in table.measures}
    if "recoveries" in roles:
        for measure in values.keys() & set(CLAIM_AMOUNTS):
            values[measure] += f" - {table.recoveries_sign} * coalesce(recoveries, 0)"
    if "case_balance" in roles:
        values["balance"] = "case_balance"
    if "case_movement" in roles:
        values["case_reserve"] = amount("case_movement")
    return values
