"""Settle what a table's origins, valuations and ages mean, from their distinct values."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from itertools import pairwise
from math import gcd

import pyarrow as pa

from schemas.calendar import MONTHS
from schemas.errors import InputError
from schemas.source import Reading
from tasks.ingest import dates, limits
from tasks.ingest.dates import Period
from tasks.ingest.headers import TIMES, Header, plain
from tasks.ingest.staging import Connection

# Years that may part one date from all the others: latent claims can be decades old.
ORIGIN_GAP, VALUATION_GAP = 40, 10
LOOKUP = pa.schema(
    [("text", pa.string()), ("month", pa.int32()), ("day", pa.int32()), ("fault", pa.string())]
)


@dataclass(frozen=True, slots=True, kw_only=True)
class Timing:
    """The tables `origins` and `times` map each text to a month, or to its fault."""

    column: str | None  # of `raw`, that holds the valuation or the age
    by_age: bool  # `times` then holds months since the origin's first month
    origin_months: int  # the span of one origin
    valuation_months: int  # the spacing of valuations; 1 for dated transactions
    origin_starts: frozenset[int]  # months of the year, from 0, in which origins begin
    last_day: date | None  # of dated transactions


def day_sql(column: str) -> str:
    """The column less its time of day, so that a ledger has few distinct values."""
    cut = f"regexp_replace({column}, '[T ]+\\d\\d?:\\d\\d.*', '')"
    return f"CASE WHEN contains({column}, ':') THEN {cut} ELSE {column} END"


def settle(
    con: Connection, header: Header, reading: Reading, year_end: int | None, where: str
) -> Timing:
    """Read the distinct values of `raw`, and register the two lookup tables."""
    column = next((r for r in TIMES if r in header.roles), None)
    origin_texts, time_texts = _distinct(con, column, where)
    numbers = sum(count for text, count in time_texts.items() if _age(text) is not None)
    by_age = column == "age" or (column == "development" and 2 * numbers > sum(time_texts.values()))
    columns = {header.name("origin"): origin_texts}
    time_name = header.name(column or "valuation")
    if not by_age:
        columns[time_name] = time_texts
    orders: dict[str, bool | None] = dict.fromkeys(columns, reading.date_order == "day-first")
    if not reading.date_order:
        orders = dates.day_first(columns, where)
    end = year_end or 12
    origins = dates.parse_column(origin_texts, end, orders[header.name("origin")], ORIGIN_GAP)
    ledger = header.layout == "transactions"
    span = _span(origins.values(), ledger)
    starts = {
        text: _start(period, span, year_end, f"{where}: the origin '{text}'")
        for text, period in origins.items()
        if isinstance(period, Period)
    }
    _register(
        con,
        "origins",
        [(t, starts.get(t), None, p if isinstance(p, str) else None) for t, p in origins.items()],
    )

    last_day = None
    if by_age and column:
        months = _age_months(
            con, column, starts, span, _stated_unit(header, column, reading), where
        )
        _register(
            con,
            "times",
            [(t, months.get(t), 0, None if t in months else "is not an age") for t in time_texts],
        )
        spacing = gcd(12, *(month - min(months.values()) for month in months.values()))
    else:
        times = dates.parse_column(time_texts, end, orders[time_name], VALUATION_GAP)
        known = [period for period in times.values() if isinstance(period, Period)]
        spacing = _span(known, ledger)
        if not ledger and spacing > 1 and known and all(period.day == 1 for period in known):
            raise InputError(
                f"{where}: every '{time_name}' is the first day of a period, as in {known[0].end}, "
                "which may mean its start or its end. Write the day on which the claims were "
                "valued, or the period (2024, 2024Q3)."
            )
        if ledger and known and all(period.day for period in known):
            last_day = max(period.end for period in known)
        _register(
            con,
            "times",
            [
                (t, None, None, p) if isinstance(p, str) else (t, p.last, p.day or 31, None)
                for t, p in times.items()
            ],
        )
    return Timing(
        column=column,
        by_age=by_age,
        origin_months=span,
        valuation_months=spacing,
        origin_starts=frozenset(start % 12 for start in starts.values()),
        last_day=last_day,
    )


def _distinct(
    con: Connection, column: str | None, where: str
) -> tuple[dict[str, int], dict[str, int]]:
    time = day_sql(column) if column else "NULL::VARCHAR"
    rows = con.execute(
        f"""SELECT o, t, count(*) FROM (SELECT {day_sql("origin")} AS o, {time} AS t FROM raw)
        GROUP BY GROUPING SETS (o, t) LIMIT {limits.DISTINCT_DATES}"""
    ).fetchall()
    if len(rows) == limits.DISTINCT_DATES:
        raise InputError(
            f"{where} has more than {limits.DISTINCT_DATES:,} different dates. Check which "
            "columns hold the origin and the valuation."
        )
    return (
        {origin: count for origin, _, count in rows if origin is not None},
        {time: count for _, time, count in rows if time is not None},
    )


def _register(
    con: Connection, name: str, rows: list[tuple[str, int | None, int | None, str | None]]
) -> None:
    table = pa.Table.from_pylist(
        [dict(zip(LOOKUP.names, row, strict=True)) for row in rows], LOOKUP
    )
    con.execute(f"DROP TABLE IF EXISTS {name}")
    con.from_arrow(table).create(name)


def _span(parsed: Iterable[Period | str], ledger: bool) -> int:
    """The months that a column's values stand for: their own length, or else their spacing."""
    periods = [period for period in parsed if isinstance(period, Period)]
    longest = max((period.months for period in periods), default=1)
    if longest > 1 or ledger:
        return longest
    return gcd(12, *(period.first - periods[0].first for period in periods))


def _start(period: Period, span: int, year_end: int | None, what: str) -> int:
    """An origin's first month. A date stands for the whole period that it lies in."""
    into = (period.first - (year_end or 12)) % span
    if period.months == span:
        return period.first
    if year_end is None and into not in (0, span - 1):
        raise InputError(
            f"{what} neither starts nor ends a calendar period. Set `year_end` to the last month "
            "of your financial year (12 for December)."
        )
    return period.first - into


def _age(text: str) -> int | None:
    found = re.fullmatch(r"(\d{1,4})(?:\.0+)?", text.strip())
    return int(found[1]) if found and int(found[1]) < limits.YEARS.start else None


def _stated_unit(header: Header, column: str, reading: Reading) -> int | None:
    if reading.age_unit:
        return MONTHS[reading.age_unit]
    names = [header.names[index] for index in header.across] or [header.name(column)]
    return next((months for unit, months in MONTHS.items() if unit in plain(names[0])), None)


def _age_months(
    con: Connection, column: str, starts: dict[str, int], span: int, unit: int | None, where: str
) -> dict[str, int]:
    """Months from an origin's first month to the valuation's, for each age.

    Unless it is stated, the unit is that which puts the origins' last cells on one diagonal.
    """
    pairs = con.execute(f"SELECT DISTINCT {day_sql('origin')}, {column} FROM raw").fetchall()
    ages = {text: age for _, text in pairs if (age := _age(text)) is not None}
    if not ages:
        return {}
    first = min(ages.values())
    step = gcd(*(age - first for age in ages.values())) or max(first, 1)
    if unit is None:
        last: dict[int, int] = {}
        for origin, text in pairs:
            if origin in starts and text in ages:
                last[starts[origin]] = max(last.get(starts[origin], 0), ages[text])
        ordered = sorted(last)
        slopes = [(b - a) / (last[a] - last[b]) for a, b in pairwise(ordered) if last[a] > last[b]]
        usual = max(slopes, key=slopes.count, default=1 if step > 1 else span)
        if usual not in MONTHS.values():
            raise InputError(
                f"{where}: the ages may count months, quarters or years. Set `source.age_unit`."
            )
        unit = int(usual)
    shift = step if first == 0 else 0  # age 0 is the end of the first period
    return {text: (age + shift) * unit - 1 for text, age in ages.items()}
