"""Cut a ledger into triangles whose diagonals lie whole periods before an as-of date."""

from datetime import date
from math import lcm

import pandas as pd
import pyarrow as pa

from schemas import tables
from schemas.base import MEASURES
from schemas.calendar import MONTHS, Calendar, Grain, month_end, month_number
from schemas.errors import InputError, NotArrivedError
from tasks.ingest import limits
from tasks.ingest.book import Book, rejection
from tasks.ingest.ledger import Ledger

CLAIMS = (*MEASURES, "case_reserve")
HAS_CLAIMS = f"coalesce({', '.join(CLAIMS)}) IS NOT NULL"
QUIET_DAYS = 10  # before the as-of date, past which a ledger may have been drawn too early


def cut(ledger: Ledger, as_of: date | None, grain: Grain | None) -> Book:
    """The book at a month end, by default the last that the data reaches."""
    notes = list(ledger.notes)
    calendar = _calendar(ledger, as_of, grain, notes)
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
    first = _first_period(ledger, calendar)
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
        f"""SELECT segment, line, o.label AS origin, v.day AS valuation, diagonal - period + 1 AS age,
            {_double("paid")}, {_double("coalesce(reported, paid + case_reserve)", "reported")},
            {_double("incurred")}, {_double("premium")}
        FROM grid LEFT JOIN premiums USING (segment, line, period)
        JOIN periods o ON o.step = period JOIN periods v ON v.step = diagonal
        WHERE coalesce({", ".join(MEASURES)}) IS NOT NULL ORDER BY segment, line, period, diagonal""",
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


def _calendar(
    ledger: Ledger, as_of: date | None, grain: Grain | None, notes: list[str]
) -> Calendar:
    con, name = ledger.con, ledger.name
    moved = " OR ".join(f"{column} != 0" for column in CLAIMS)
    # A row that cannot be read counts too, or a fault on the last diagonal would move the date.
    rows = con.execute(
        f"""SELECT valuation, bool_or(moved), coalesce(max(origin), 0) FROM (
            SELECT valuation, origin, {moved} AS moved FROM entries WHERE {HAS_CLAIMS}
            UNION ALL SELECT valuation, origin, true FROM rejects WHERE valuation IS NOT NULL)
        GROUP BY 1 ORDER BY 1"""
    ).fetchall()
    if not rows:
        raise _nothing_to_value(ledger)
    origin_months = lcm(*(table.timing.origin_months for table in ledger.tables))
    spacing = lcm(*(table.timing.valuation_months for table in ledger.tables))
    transactions = ledger.layout == "transactions"
    if not transactions and any(nonzero for _, nonzero, _ in rows):
        youngest = max(origin for _, _, origin in rows) + origin_months
        padded = len(rows)
        while not rows[-1][1] and rows[-1][0] >= youngest:
            rows.pop()
        if len(rows) < padded:
            notes.append(
                f"{name}: the cells after {month_end(rows[-1][0])} are all zero, and were taken as not yet observed."
            )
    valuations = [month for month, _, _ in rows]

    coarsest = lcm(origin_months, spacing)
    fitting = [g for g, months in MONTHS.items() if months % coarsest == 0]
    grain = grain or ("year" if transactions else fitting[-1])
    if grain not in fitting:
        raise InputError(
            f"{name} has periods of {coarsest} months, which cannot be split. Set `grain` to {fitting[-1]}."
        )
    calendar = Calendar(as_of or month_end(valuations[-1]), grain, ledger.year_end or 12)
    if any(
        (month - calendar.year_end) % t.timing.origin_months
        for t in ledger.tables
        for month in t.timing.origin_starts
    ):
        raise InputError(f"The origin periods of {name} straddle the year end. Check `year_end`.")

    last = month_number(calendar.as_of)
    if last > valuations[-1] and not (transactions and ledger.reading.assume_complete):
        remedy = ", or set `source.assume_complete` if nothing has happened since" * transactions
        raise NotArrivedError(
            f"{name} reaches {month_end(valuations[-1])}, not the as-of date {calendar.as_of}. "
            f"Supply the later data, or value an earlier date{remedy}."
        )
    if last < valuations[0]:
        raise InputError(
            f"{name} starts at {month_end(valuations[0])}, after the as-of date {calendar.as_of}."
        )
    if not transactions or spacing > 1:
        _require_diagonals(valuations, calendar, name, spacing if transactions else None)
    return calendar


def _nothing_to_value(ledger: Ledger) -> InputError:
    query = "SELECT file, row, reason FROM rejects ORDER BY 1, 2 LIMIT 1"
    if fault := ledger.con.execute(query).fetchone():
        return InputError(rejection(*fault))
    return InputError(f"{ledger.name} has no rows of claims. Export it again.")


def _require_diagonals(
    valuations: list[int], calendar: Calendar, name: str, spacing: int | None
) -> None:
    """A triangle cannot be valued between its diagonals, nor with one short last step."""
    last = month_number(calendar.as_of)
    known = [month for month in valuations if month <= last]
    if (last - known[-1]) % spacing if spacing else known[-1] != last:
        raise InputError(
            f"{name} has no valuation at {calendar.as_of}. The last before it is {month_end(known[-1])}."
        )
    due = range(last - calendar.months, known[0] - 1, -calendar.months)
    absent = [month for month in due if month not in known]
    between = any((last - month) % calendar.months for month in known)
    if not spacing and between and 2 * len(absent) > len(due):
        raise InputError(
            f"To be valued at {calendar.as_of}, {name} needs the valuations whole periods before "
            f"it, but lacks {month_end(absent[0])}. Supply those, or give the --as-of of a full diagonal."
        )


def _first_period(ledger: Ledger, calendar: Calendar) -> int:
    """The offset of the first origin, once the book is known to be within the limits."""
    con = ledger.con
    query = f"SELECT period, file, row FROM cells WHERE {HAS_CLAIMS} ORDER BY ALL LIMIT 1"
    if not (oldest := con.execute(query).fetchone()):
        raise _nothing_to_value(ledger)
    first, file, row = oldest
    if 1 - first > limits.ORIGINS:
        raise InputError(
            f"{file}{f', row {row}' if row else ''}: the origin {calendar.origin(first)} makes "
            f"{1 - first:,} origins, and the limit is {limits.ORIGINS}. Correct it, or use a coarser `grain`."
        )
    ((segment, lines, cells),) = con.execute(
        f"""SELECT segment, count(*), sum(sum(size * (size + 1) // 2)) OVER () FROM (
            SELECT segment, 1::BIGINT - min(period) AS size FROM cells WHERE {HAS_CLAIMS} GROUP BY segment, line)
        GROUP BY segment ORDER BY 2 DESC, 1 LIMIT 1"""
    ).fetchall()
    if lines > limits.LINES or cells > limits.CELLS:
        raise InputError(
            f"{ledger.name}: the segment '{segment}' has {lines:,} lines and the book {cells:,} "
            f"cells; the limits are {limits.LINES} and {limits.CELLS:,}. Check which columns are "
            "the line and the segment."
        )
    return int(first)


def _snapshots() -> str:
    """Add finer origins up. A cell that lacks one of its parts is missing, not smaller."""
    sums = ", ".join(
        f"CASE WHEN count({c}) = any_value(parts) THEN sum({c}) END AS {c}" for c in CLAIMS
    )
    return f"""WITH shown AS (FROM cells WHERE on_diagonal AND {HAS_CLAIMS}),
        due AS (
            SELECT segment, line, period, diagonal, count(*) AS parts
            FROM (SELECT DISTINCT segment, line, period, diagonal, valuation FROM shown)
            JOIN (SELECT DISTINCT segment, line, period, origin FROM cells WHERE {HAS_CLAIMS}) USING (segment, line, period)
            WHERE origin <= valuation GROUP BY ALL)
        SELECT segment, line, period, diagonal, {sums}
        FROM shown JOIN due USING (segment, line, period, diagonal) GROUP BY segment, line, period, diagonal"""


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
            SELECT segment, line, unnest(range(min(period), {youngest} + 1)) AS period FROM moves GROUP BY segment, line)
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
                f"The premiums of {len(found)} origins, such as {segment}, {line}, {calendar.origin(period)}, {remark}."
            )
    days = [table.timing.last_day for table in ledger.tables if table.timing.last_day]
    if days and (calendar.as_of - max(days)).days > QUIET_DAYS:
        remarks.append(
            f"The last transaction is dated {max(days)}. Check that the data is whole to {calendar.as_of}."
        )
    ((origin, diagonal),) = con.execute(
        f"SELECT min(period), min(diagonal) FROM cells WHERE {HAS_CLAIMS}"
    ).fetchall()
    if not ledger.cumulative and (diagonal - origin) * calendar.months > 12:
        remarks.append(
            f"Movements start at {calendar.valuation(diagonal)}, but origins at {calendar.origin(origin)}. "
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
        f"SELECT segment, line, '{c}' AS measure, '{part}' AS part, {c} AS amount FROM {source.format(c=c)}"
        for c, count in zip(CLAIMS, present, strict=True)
        for part, sources in parts.items()
        for source in sources
        if count
    )
    sums = ", ".join(
        _double(f"coalesce(sum(amount) FILTER (part = '{part}'), 0)", part) for part in parts
    )
    return f"SELECT segment, line, measure, {sums} FROM ({rows}) WHERE amount IS NOT NULL GROUP BY ALL ORDER BY 1, 2, 3"
