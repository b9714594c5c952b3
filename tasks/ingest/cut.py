"""Cut a ledger into triangles whose diagonals lie whole periods before an as-of date."""

from datetime import date

import pandas as pd
import pyarrow as pa

from schemas import tables
from schemas.base import MEASURES
from schemas.calendar import Calendar, Grain, month_number
from tasks.ingest.book import Book
from tasks.ingest.entries import CLAIMS, HAS_CLAIMS
from tasks.ingest.ledger import Ledger
from tasks.ingest.reach import choose_calendar, first_period

QUIET_DAYS = 10  # before the as-of date, past which a ledger may have been drawn too early


def cut(ledger: Ledger, as_of: date | None, grain: Grain | None) -> Book:
    """The book at a month end, by default the last that the data reaches."""
    notes = list(ledger.notes)
    calendar = choose_calendar(ledger, as_of, grain, notes)
    con, last = ledger.con, month_number(calendar.as_of)
    start = last - calendar.elapsed_months + 1
    # `period` and `diagonal` are Calendar offsets. A movement counts at the next diagonal.
    con.execute(
        f"""CREATE OR REPLACE VIEW cells AS SELECT *,
            floor((origin - {start}) / {calendar.months})::INT AS period,
            -(({last} - valuation) // {calendar.months}) AS diagonal,
            ({last} - valuation) % {calendar.months} = 0 AS on_diagonal
        FROM entries WHERE coalesce(valuation, origin) <= {last}"""
    )
    first = first_period(ledger, calendar)
    con.execute(
        f"CREATE OR REPLACE TABLE grid AS {_snapshots() if ledger.cumulative else _running(ledger)}"
    )
    offsets = range(first, 1)
    periods = {
        "step": offsets,
        "label": [calendar.origin(offset) for offset in offsets],
        "day": [calendar.valuation(offset) for offset in offsets],
    }
    con.register("periods", pa.table({name: pa.array(values) for name, values in periods.items()}))
    con.execute(f"CREATE OR REPLACE TABLE premiums AS {_premiums(ledger)}")
    triangles = _frame(
        ledger,
        f"""SELECT segment, line, o.label AS origin, v.day AS valuation,
            diagonal - period + 1 AS age,
            {_double("paid")}, {_double("coalesce(reported, paid + case_reserve)", "reported")},
            {_double("incurred")}, {_double("premium")}
        FROM grid LEFT JOIN premiums USING (segment, line, period)
        JOIN periods o ON o.step = period JOIN periods v ON v.step = diagonal
        WHERE coalesce({", ".join(MEASURES)}) IS NOT NULL
        ORDER BY segment, line, period, diagonal""",
        tables.TRIANGLES,
    )
    rejected = _frame(
        ledger,
        f"""SELECT segment, line, file, row, kind, reason, content FROM rejects
        WHERE coalesce(valuation <= {last}, true) ORDER BY file, row, content""",
        tables.REJECTED,
    )
    notes += _remarks(ledger, calendar)
    return Book(
        calendar=calendar,
        triangles=triangles,
        rejected=rejected,
        reconciliation=_frame(ledger, _reconciliation(ledger, last), tables.RECONCILIATION),
        notes=tuple(notes),
    )


def _double(exact: str, name: str | None = None) -> str:
    """By way of text, which rounds once and correctly."""
    return f"({exact})::VARCHAR::DOUBLE AS {name or exact}"


def _frame(ledger: Ledger, query: str, schema: pa.Schema) -> pd.DataFrame:
    frame: pd.DataFrame = ledger.con.sql(query).to_arrow_table().cast(schema).to_pandas()
    return frame


def _snapshots() -> str:
    """Add finer origins up. A cell that lacks one of its parts is missing, not smaller."""
    sums = ", ".join(
        f"CASE WHEN count({c}) = any_value(parts) THEN sum({c}) END AS {c}" for c in CLAIMS
    )
    return f"""WITH shown AS (FROM cells WHERE on_diagonal AND {HAS_CLAIMS}),
        due AS (
            SELECT segment, line, period, diagonal, count(*) AS parts
            FROM (SELECT DISTINCT segment, line, period, diagonal, valuation FROM shown)
            JOIN (SELECT DISTINCT segment, line, period, origin FROM cells WHERE {HAS_CLAIMS})
                USING (segment, line, period)
            WHERE origin <= valuation GROUP BY ALL)
        SELECT segment, line, period, diagonal, {sums}
        FROM shown JOIN due USING (segment, line, period, diagonal)
        GROUP BY segment, line, period, diagonal"""


def _running(ledger: Ledger) -> str:
    """Cumulate movements over a full grid, since a period without any is a zero."""
    youngest = "0" if ledger.layout == "transactions" else "max(period)"
    measured = {c: f"count({c}) OVER (PARTITION BY segment, line) > 0" for c in CLAIMS}
    if ledger.layout == "transactions":
        measured = {c: f"count({c}) OVER () > 0" for c in CLAIMS}
    sums = ", ".join(
        f"CASE WHEN {measured[c]} THEN coalesce(sum({c}) OVER history, 0) END AS {c}"
        for c in CLAIMS
    )
    return f"""WITH moves AS (
            SELECT segment, line, period, diagonal, {", ".join(f"sum({c}) AS {c}" for c in CLAIMS)}
            FROM cells WHERE {HAS_CLAIMS} GROUP BY ALL),
        origins AS (
            SELECT segment, line, unnest(range(min(period), {youngest} + 1)) AS period FROM moves
            GROUP BY segment, line)
        SELECT segment, line, period, diagonal, {sums}
        FROM (SELECT *, unnest(range(period, 1)) AS diagonal FROM origins)
        LEFT JOIN moves USING (segment, line, period, diagonal)
        WINDOW history AS (PARTITION BY segment, line, period ORDER BY diagonal)"""


def _premiums(ledger: Ledger) -> str:
    """Each origin's premium as last stated. A premium file wins over the claims file."""
    own = (
        "sum(premium)" if ledger.layout == "transactions" else "arg_max(premium, (valuation, row))"
    )
    return f"""SELECT segment, line, period, coalesce(
            sum(filed), sum(own), CASE WHEN min(low) = max(high) THEN min(low) END) AS premium
        FROM (SELECT segment, line, period, min(quoted_low) AS low, max(quoted_high) AS high,
                arg_max(premium, coalesce(valuation, 0)) FILTER (premium_file) AS filed,
                {own} FILTER (NOT premium_file) AS own
            FROM cells GROUP BY segment, line, period, origin)
        GROUP BY ALL HAVING count(filed) + count(own) + count(low) > 0"""


def _remarks(ledger: Ledger, calendar: Calendar) -> list[str]:
    con, remarks = ledger.con, []
    for condition, remark in (
        (
            "premium IS NULL",
            "differ from row to row, and were not used. Give them in a file of their own",
        ),
        (
            "(segment, line, period) NOT IN (SELECT (segment, line, period) FROM grid)",
            "match no claims",
        ),
    ):
        if found := con.execute(
            f"SELECT segment, line, period FROM premiums WHERE {condition} ORDER BY ALL"
        ).fetchall():
            segment, line, period = found[0]
            remarks.append(
                f"The premiums of {len(found)} origins, such as {segment}, {line}, "
                f"{calendar.origin(period)}, {remark}."
            )
    days = [table.timing.last_day for table in ledger.tables if table.timing.last_day]
    if days and (calendar.as_of - max(days)).days > QUIET_DAYS:
        remarks.append(
            f"The last transaction is dated {max(days)}. "
            f"Check that the data is whole to {calendar.as_of}."
        )
    ((origin, diagonal),) = con.execute(
        f"SELECT min(period), min(diagonal) FROM cells WHERE {HAS_CLAIMS}"
    ).fetchall()
    if not ledger.cumulative and (diagonal - origin) * calendar.months > 12:
        remarks.append(
            f"Movements start at {calendar.valuation(diagonal)}, but origins at "
            f"{calendar.origin(origin)}. "
            "If earlier movements were left out, the older origins are understated."
        )
    return remarks


def _reconciliation(ledger: Ledger, last: int) -> str:
    """source = triangles + after_as_of + off_diagonal + rejected, each added up on its own."""
    later = f"valuation > {last}"
    shown = "SELECT (segment, line, period, diagonal) FROM grid WHERE {c} IS NOT NULL"
    parts = {
        "source": ["entries", "rejects"],
        "triangles": ["grid" if ledger.cumulative else "grid WHERE diagonal = 0"],
        "after_as_of": [f"entries WHERE {later}", f"rejects WHERE {later}"],
        "off_diagonal": [
            f"cells WHERE NOT on_diagonal OR (segment, line, period, diagonal) NOT IN ({shown})"
        ]
        * ledger.cumulative,
        "rejected": [f"rejects WHERE NOT coalesce({later}, false)"],
    }
    present = ledger.con.execute(
        f"SELECT {', '.join(f'count({c})' for c in CLAIMS)} FROM entries"
    ).fetchall()[0]
    rows = " UNION ALL ".join(
        f"SELECT segment, line, '{c}' AS measure, '{part}' AS part, {c} AS amount "
        f"FROM {source.format(c=c)}"
        for c, count in zip(CLAIMS, present, strict=True)
        for part, sources in parts.items()
        for source in sources
        if count
    )
    sums = ", ".join(
        _double(f"coalesce(sum(amount) FILTER (part = '{part}'), 0)", part) for part in parts
    )
    return (
        f"SELECT segment, line, measure, {sums} FROM ({rows}) WHERE amount IS NOT NULL "
        "GROUP BY ALL ORDER BY 1, 2, 3"
    )
