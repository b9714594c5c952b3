"""The queries that turn a view of the ledger's cells into cumulative amounts by diagonal."""

from functools import cache
from typing import Any

import pandas as pd
import pyarrow as pa

from schemas.measures import COUNTS, MEASURES, NET_AMOUNTS, PAID
from tasks.ingest.step3_load.ledger import CLAIMS, HAS_CLAIMS, Ledger, last_ages


def double(exact: str, name: str | None = None) -> str:
    """The SQL for an exact amount as a double. Going through text rounds once and correctly."""
    return f"({exact})::VARCHAR::DOUBLE AS {name or exact}"


def fetch(ledger: Ledger, query: str, schema: pa.Schema) -> pd.DataFrame:
    """Run a query, and return its rows as a frame with a stored table's schema."""
    rows = ledger.con.sql(query).to_arrow_table()
    return as_stored({name: rows[name] for name in rows.column_names}, schema)


@cache
def no_rows(schema: pa.Schema) -> pd.DataFrame:
    """An empty frame of a stored table. It is shared, so hand on a copy."""
    frame: pd.DataFrame = schema.empty_table().to_pandas()
    return frame


def as_stored(columns: dict[str, Any], schema: pa.Schema) -> pd.DataFrame:
    """A frame of a stored table, from its columns by name. `with_counts` fills in the counts."""
    counts = dict.fromkeys((*COUNTS, *NET_AMOUNTS), pa.nulls(len(columns["segment"])))
    frame: pd.DataFrame = pa.table(counts | columns, schema=schema).to_pandas()
    return frame


_DERIVED = {"reported": f"coalesce(reported, {PAID} + case_reserve)"}
MEASURED = ", ".join(double(_DERIVED.get(measure, measure), measure) for measure in MEASURES)


def cumulated(ledger: Ledger, cells: str, first_diagonal: str) -> str:
    """The SQL for each period's amounts to date at each `diagonal` of the view `cells`, up to 0.

    `first_diagonal` is an SQL expression for the diagonal in which a `period` begins.
    """
    return _snapshots(cells) if ledger.cumulative else _running(ledger, cells, first_diagonal)


def _snapshots(cells: str) -> str:
    """Add up finer origins. A cell that lacks one of its parts is missing, not smaller."""
    sums = ", ".join(
        f"CASE WHEN count({c}) = any_value(parts) THEN sum({c}) END AS {c}" for c in CLAIMS
    )
    return f"""WITH shown AS (FROM {cells} WHERE on_diagonal AND {HAS_CLAIMS}),
        due AS (
            SELECT segment, line, period, diagonal, count(*) AS parts
            FROM (SELECT DISTINCT segment, line, period, diagonal, valuation FROM shown)
            JOIN (SELECT DISTINCT segment, line, period, origin FROM {cells} WHERE {HAS_CLAIMS})
                USING (segment, line, period)
            WHERE origin <= valuation GROUP BY ALL)
        SELECT segment, line, period, diagonal, {sums}
        FROM shown JOIN due USING (segment, line, period, diagonal)
        GROUP BY segment, line, period, diagonal"""


def _running(ledger: Ledger, cells: str, first_diagonal: str) -> str:
    """Cumulate movements over a full grid, since a period without any is a zero."""
    youngest = "0" if ledger.layout == "transactions" else "max(period)"
    by = "" if ledger.layout == "transactions" else "PARTITION BY segment, line"
    sums = ", ".join(
        f"CASE WHEN count({c}) OVER ({by}) > 0 THEN coalesce(sum({c}) OVER history, 0) END AS {c}"
        for c in CLAIMS
    )
    age, within = f"diagonal - ({first_diagonal})", ""
    if ledger.layout != "transactions":
        within = f"""LEFT JOIN ({last_ages("moves", "period", age)}) USING (segment, line)
            WHERE coalesce({age} <= last_age, true)"""
    return f"""WITH moves AS (
            SELECT segment, line, period, diagonal, {", ".join(f"sum({c}) AS {c}" for c in CLAIMS)}
            FROM {cells} WHERE {HAS_CLAIMS} GROUP BY ALL),
        origins AS (
            SELECT segment, line, unnest(range(min(period), {youngest} + 1)) AS period FROM moves
            GROUP BY segment, line)
        SELECT segment, line, period, diagonal, {sums}
        FROM (SELECT *, unnest(range({first_diagonal}, 1)) AS diagonal FROM origins)
        LEFT JOIN moves USING (segment, line, period, diagonal) {within}
        WINDOW history AS (PARTITION BY segment, line, period ORDER BY diagonal)"""
