"""What a ledger says month by month, beyond its triangles: the table `monthly`.

Rows of kind `development` are an origin's amounts at the ages between its diagonals. Those of kind
`claims` and `premium` split an origin by its own months, and so show when its claims occur. One
of kind `late_start` marks an origin whose early amounts are unknown.
"""

from math import gcd

import pandas as pd

from schemas import tables
from schemas.calendar import Calendar, month_number
from schemas.measures import MEASURES
from tasks.ingest.step3_load.ledger import CLAIMS, HAS_CLAIMS, Ledger
from tasks.ingest.step4_cut.grid import MEASURED, cumulated, double, fetch, no_rows


def monthly_detail(
    ledger: Ledger, calendar: Calendar, period_ends: bool, late_starts: bool
) -> pd.DataFrame:
    """The table `monthly`, from a cut's `cells`, `periods`, `stated_premiums` and `late_starts`.

    It is empty for a plain triangle.
    """
    queries = [
        _development(ledger, calendar),
        None if period_ends else _claims(ledger, calendar),
        _premium(ledger, calendar),
        _late_starts() if late_starts else None,
    ]
    if not (parts := [f"({query})" for query in queries if query]):
        return no_rows(tables.MONTHLY).copy(deep=False)
    blank = ", ".join(f"NULL::DOUBLE AS {name}" for name in (*MEASURES, "premium"))
    rows = " UNION ALL BY NAME ".join([*parts, f"(SELECT {blank} WHERE false)"])
    query = f"""SELECT segment, line, label AS origin, kind, month, {", ".join(MEASURES)}, premium
        FROM ({rows}) JOIN periods ON step = period ORDER BY segment, line, kind, period, month"""
    return fetch(ledger, query, tables.MONTHLY)


def _development(ledger: Ledger, calendar: Calendar) -> str | None:
    con, last, months = ledger.con, month_number(calendar.as_of), calendar.months
    between = f"SELECT valuation - {last} FROM cells WHERE NOT on_diagonal AND {HAS_CLAIMS}"
    if not con.execute(f"{between} LIMIT 1").fetchall():
        return None
    con.execute(
        f"""CREATE OR REPLACE VIEW cells_by_month AS
        SELECT * REPLACE (valuation - {last} AS diagonal, true AS on_diagonal) FROM cells"""
    )
    wanted = f"diagonal IN ({between})"
    if ledger.layout == "transactions":  # a month without any is observed all the same
        spacing = ledger.valuation_months
        wanted = f"diagonal % {months} != 0 AND diagonal % {spacing} = 0"
    begins = f"({calendar.start(0) - last} + period * {months})"
    return f"""SELECT segment, line, period, 'development' AS kind,
            diagonal - {begins} + 1 AS month, {MEASURED}
        FROM ({cumulated(ledger, "cells_by_month", begins)})
        WHERE {wanted} AND coalesce({", ".join(MEASURES)}) IS NOT NULL"""


def _claims(ledger: Ledger, calendar: Calendar) -> str | None:
    """The SQL for the claims of each part of an origin, all at the delay of its youngest part."""
    span, months = _span(ledger, HAS_CLAIMS, calendar), calendar.months
    spacing = ledger.valuation_months
    if span == months or span % spacing:
        return None
    into = _months_into(calendar, span)
    passed = f"CASE WHEN period < 0 THEN {months} ELSE {calendar.elapsed_months} END"
    cut_off = f"{month_number(calendar.as_of)} - {passed} + {into} + {span}"
    amounts = ", ".join(
        f"sum({c}) FILTER (valuation = {cut_off}) AS {c}"
        if ledger.cumulative
        else f"""CASE WHEN sum(count({c})) OVER (PARTITION BY segment, line) > 0
            THEN coalesce(sum({c}) FILTER (valuation <= {cut_off}), 0) END AS {c}"""
        for c in CLAIMS
    )
    parts = f"""SELECT segment, line, period, {into} AS before, {amounts}
        FROM cells WHERE {passed} % {span} = 0 AND {HAS_CLAIMS}
        GROUP BY segment, line, period, before"""
    measured = f"SELECT segment, line, period, before, {MEASURED} FROM ({parts})"
    return _spread(measured, "claims", span)


def _premium(ledger: Ledger, calendar: Calendar) -> str | None:
    span = _span(ledger, "premium IS NOT NULL", calendar)
    if span == calendar.months:
        return None
    amount = double("coalesce(sum(filed), sum(own))", "premium")
    parts = f"""SELECT segment, line, period, {_months_into(calendar, span)} AS before, {amount}
        FROM stated_premiums WHERE coalesce(filed, own) IS NOT NULL GROUP BY ALL"""
    return _spread(parts, "premium", span)


def _late_starts() -> str:
    return f"""SELECT DISTINCT segment, line, period, 'late_start' AS kind, 0 AS month
        FROM cells JOIN late_starts USING (segment, line)
        WHERE period < whole_from AND {HAS_CLAIMS}"""


def _span(ledger: Ledger, rows: str, calendar: Calendar) -> int:
    """The months that one origin date stands for. A year's claims may all bear its first day."""
    found = ledger.con.execute(f"SELECT DISTINCT origin FROM cells WHERE {rows}").fetchall()
    return gcd(calendar.months, *(origin - found[0][0] for (origin,) in found))


def _months_into(calendar: Calendar, span: int) -> str:
    """The SQL for the months from the start of a row's period to the start of its part."""
    return f"((origin - {calendar.start(0)} - period * {calendar.months}) // {span} * {span})"


def _spread(parts: str, kind: str, span: int) -> str:
    """The SQL that spreads each part's amounts evenly over its months."""
    names = ("premium",) if kind == "premium" else MEASURES
    amounts = ", ".join(f"{name} / {span} AS {name}" for name in names)
    return f"""SELECT segment, line, period, '{kind}' AS kind,
        before + unnest(range(1, {span + 1})) AS month, {amounts} FROM ({parts})"""
