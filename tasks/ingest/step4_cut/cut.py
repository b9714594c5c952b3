"""Cut a ledger into triangles whose diagonals lie whole periods apart, up to an as-of date."""

from dataclasses import replace
from datetime import date

import pandas as pd
import pyarrow as pa

from schemas import tables
from schemas.calendar import Calendar, Grain, month_end, month_number
from schemas.measures import MEASURES
from tasks.ingest.step3_load.ledger import CLAIMS, Ledger
from tasks.ingest.step4_cut.book import Book, reading_of
from tasks.ingest.step4_cut.counts import with_counts
from tasks.ingest.step4_cut.grid import MEASURED, cumulated, double, fetch
from tasks.ingest.step4_cut.late_start import late_start
from tasks.ingest.step4_cut.monthly import monthly_detail
from tasks.ingest.step4_cut.net import with_net
from tasks.ingest.step4_cut.premium_level import on_level
from tasks.ingest.step4_cut.reach import choose_calendar, diagonals, first_period
from tasks.ingest.step4_cut.single_claims import single_claims

QUIET_DAYS = 10  # before the as-of date, past which a ledger may have been drawn too early


def cut(ledger: Ledger, as_of: date | None, grain: Grain | None, single: bool = True) -> Book:
    """Cut the book at a month end, by default the last that the data reaches.

    Without `single`, the pass over any single claims that the ledger has kept is spared.
    """
    notes = list(ledger.notes)
    calendar, period_ends = choose_calendar(ledger, diagonals(ledger), as_of, grain, notes)
    con, last = ledger.con, month_number(calendar.as_of)
    _place_cells(ledger, calendar, period_ends)
    first = first_period(ledger, calendar)
    con.execute(f"CREATE OR REPLACE TABLE grid AS {cumulated(ledger, 'cells', 'period')}")
    offsets = range(first, 1)
    days = [
        month_end(calendar.start(k + 1) - 1) if period_ends and k else calendar.valuation(k)
        for k in offsets
    ]
    labels = [calendar.origin(k) for k in offsets]
    con.register("periods", pa.table({"step": list(offsets), "label": labels, "day": days}))
    _add_up_premiums(ledger)
    triangles = fetch(
        ledger,
        f"""SELECT segment, line, o.label AS origin, v.day AS valuation,
            diagonal - period + 1 AS age, {MEASURED}, {double("premium")}
        FROM grid LEFT JOIN premiums USING (segment, line, period)
        JOIN periods o ON o.step = period JOIN periods v ON v.step = diagonal
        WHERE coalesce({", ".join(MEASURES)}) IS NOT NULL
        ORDER BY segment, line, period, diagonal""",
        tables.TRIANGLES,
    )
    rejected = fetch(
        ledger,
        f"""SELECT segment, line, file, row, kind, reason, content FROM rejects
        WHERE coalesce(valuation <= {last}, true) ORDER BY file, row, content""",
        tables.REJECTED,
    )
    notes += _remarks(ledger, calendar) + ([] if as_of else on_full_square(triangles, calendar))
    whole_from = late_start(ledger, calendar, notes)
    triangles = with_counts(triangles, ledger.counts, calendar, whole_from, notes)
    on_premium = (*ledger.doubts.on_premium, *on_level(triangles, ledger.doubts.scaled))
    book = Book(
        calendar=calendar,
        triangles=triangles,
        monthly=monthly_detail(ledger, calendar, period_ends, bool(whole_from)),
        rejected=rejected,
        reconciliation=fetch(ledger, _reconciliation(ledger, last), tables.RECONCILIATION),
        reading=reading_of(ledger.findings),
        notes=(*notes, *(question.problem for question in on_premium)),
        doubts=replace(ledger.doubts, on_premium=on_premium),
        claims=single_claims(ledger, last) if single else None,
        has_claim_numbers=ledger.claims.has_numbers,
        has_events=ledger.claims.has_events,
    )
    return with_net(book, ledger, cut)


def _place_cells(ledger: Ledger, calendar: Calendar, period_ends: bool) -> None:
    """Create the view `cells`: the entries so far, with their `period` and `diagonal`.

    Both are Calendar offsets. A movement counts at the next diagonal. A premium that has no date
    belongs to its whole period, even if it is for months that are still to come.
    """
    last, start, months = month_number(calendar.as_of), calendar.start(0), calendar.months
    diagonal = f"-(({last} - valuation) // {months})"
    on_diagonal = f"({last} - valuation) % {months} = 0"
    if period_ends:
        diagonal = f"floor((valuation - {start}) / {months})::INT"
        on_diagonal = f"(valuation = {last} OR ({start - 1} - valuation) % {months} = 0)"
    ledger.con.execute(
        f"""CREATE OR REPLACE VIEW cells AS SELECT *,
            floor((origin - {start}) / {months})::INT AS period,
            {diagonal} AS diagonal, {on_diagonal} AS on_diagonal
        FROM entries WHERE coalesce(valuation <= {last}, origin < {start + months})"""
    )


def _add_up_premiums(ledger: Ledger) -> None:
    """Find each origin's premium as last stated, and each period's total.

    A file of premiums wins over premium that stands beside the claims.
    """
    by_transaction = ledger.layout == "transactions"
    own = "sum(premium)" if by_transaction else "arg_max(premium, (valuation, row))"
    ledger.con.execute(
        f"""CREATE OR REPLACE VIEW stated_premiums AS
        SELECT segment, line, period, origin, min(quoted_low) AS low, max(quoted_high) AS high,
            arg_max(premium, coalesce(valuation, 0)) FILTER (premium_file) AS filed,
            {own} FILTER (NOT premium_file) AS own
        FROM cells GROUP BY segment, line, period, origin;

        CREATE OR REPLACE TABLE premiums AS SELECT segment, line, period, coalesce(
            sum(filed), sum(own), CASE WHEN min(low) = max(high) THEN min(low) END) AS premium
        FROM stated_premiums GROUP BY ALL HAVING count(filed) + count(own) + count(low) > 0"""
    )


def _remarks(ledger: Ledger, calendar: Calendar) -> list[str]:
    unmatched = "(segment, line, period) NOT IN (SELECT (segment, line, period) FROM grid)"
    faults = {
        "premium IS NULL": "differ from row to row, and were not used. Give them in a file of "
        "their own",
        unmatched: "match no claims, and have no reserve. For business with no claims yet, add a "
        "row of 0",
    }
    remarks = []
    for condition, remark in faults.items():
        query = f"SELECT segment, line, period FROM premiums WHERE {condition} ORDER BY ALL"
        if found := ledger.con.execute(query).fetchall():
            segment, line, period = found[0]
            remarks.append(
                f"The premiums of {len(found)} origins, such as {segment}, {line}, "
                f"{calendar.origin(period)}, {remark}."
            )
    if ledger.last_day and (calendar.as_of - ledger.last_day).days > QUIET_DAYS:
        remarks.append(
            f"The last transaction is dated {ledger.last_day}. "
            f"Check that the data is whole to {calendar.as_of}."
        )
    return remarks


def on_full_square(triangles: pd.DataFrame, calendar: Calendar) -> list[str]:
    """A note if every origin has reached the last age, which leaves nothing to reserve."""
    age = triangles["age"].to_numpy()
    if not len(age) or (age == age.max()).sum() < 2:  # as in any one triangle
        return []
    ages = triangles.groupby("origin")["age"].max()
    if len(ages) < 2 or ages.nunique() > 1 or ages.iloc[0] < 2:
        return []
    return [
        "Every origin has reached the last age, so nothing is left to reserve. To value the "
        f"triangle within this square, give --as-of {calendar.valuation(1 - int(ages.iloc[0]))}."
    ]


def _reconciliation(ledger: Ledger, last: int) -> str:
    """The SQL for source = triangles + after_as_of + off_diagonal + rejected, each summed apart."""
    later = f"valuation > {last}"
    shown = "SELECT (segment, line, period, diagonal) FROM grid WHERE {c} IS NOT NULL"
    off = f"cells WHERE NOT on_diagonal OR (segment, line, period, diagonal) NOT IN ({shown})"
    by_origin = "PARTITION BY segment, line, period"
    latest = f"(FROM grid QUALIFY diagonal = max(diagonal) OVER ({by_origin}))"
    parts = {
        "source": ["entries", "rejects"],
        "triangles": ["grid" if ledger.cumulative else latest],
        "after_as_of": [f"entries WHERE {later}", f"rejects WHERE {later}"],
        "off_diagonal": [off] if ledger.cumulative else [],
        "rejected": [f"rejects WHERE NOT coalesce({later}, false)"],
    }
    counts = ", ".join(f"count({c})" for c in CLAIMS)
    (present,) = ledger.con.execute(f"SELECT {counts} FROM entries").fetchall()
    rows = " UNION ALL ".join(
        f"SELECT segment, line, '{c}' AS measure, '{part}' AS part, {c} AS amount "
        f"FROM {source.format(c=c)}"
        for c, count in zip(CLAIMS, present, strict=True)
        for part, sources in parts.items()
        for source in sources
        if count
    )
    sums = ", ".join(double(f"coalesce(sum(amount) FILTER (part = '{p}'), 0)", p) for p in parts)
    return (
        f"SELECT segment, line, measure, {sums} FROM ({rows}) WHERE amount IS NOT NULL "
        "GROUP BY ALL ORDER BY 1, 2, 3"
    )
