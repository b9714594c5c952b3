"""How far a ledger reaches, and so at which dates and grains it can be valued."""

from datetime import date
from math import lcm
from typing import NamedTuple

from schemas.calendar import MONTHS, Calendar, Grain, month_end, month_number
from schemas.errors import InputError, NotArrivedError, NoValuationError
from schemas.question import Answer, Question
from tasks.ingest import limits
from tasks.ingest.step3_load.ledger import CLAIMS, HAS_CLAIMS, Ledger, SourceDates
from tasks.ingest.step4_cut.book import rejection


class Diagonal(NamedTuple):
    """One valuation of a source. Months are `month_number`s."""

    month: int
    has_amounts: bool  # other than zero
    last_origin: int


def diagonals(ledger: Ledger) -> list[Diagonal]:
    """A ledger's diagonals in order. Rejected rows count too, or a fault would move the date."""
    moved = " OR ".join(f"{column} != 0" for column in CLAIMS)
    rows = ledger.con.execute(
        f"""SELECT valuation, bool_or(moved), coalesce(max(origin), 0) FROM (
            SELECT valuation, origin, {moved} AS moved FROM entries WHERE {HAS_CLAIMS}
            UNION ALL SELECT valuation, origin, true FROM rejects WHERE valuation IS NOT NULL)
        GROUP BY 1 ORDER BY 1"""
    ).fetchall()
    if not rows:
        raise _nothing_to_value(ledger)
    return [Diagonal(*row) for row in rows]


def choose_calendar(
    ledger: SourceDates,
    seen: list[Diagonal],
    as_of: date | None,
    grain: Grain | None,
    notes: list[str],
) -> tuple[Calendar, bool]:
    """Choose the grain and as-of date, by default the data's own. Raises if they do not fit.

    Also returns whether the earlier diagonals are at period ends though the as-of date is not.
    """
    name, rows = ledger.name, list(seen)
    origin_months, spacing = ledger.origin_months, ledger.valuation_months
    transactions = ledger.layout == "transactions"
    if not transactions and any(row.has_amounts for row in rows):
        youngest = max(row.last_origin for row in rows) + origin_months
        padded = len(rows)
        while not rows[-1].has_amounts and rows[-1].month >= youngest:
            rows.pop()
        if len(rows) < padded:
            notes.append(
                f"{name}: the cells after {month_end(rows[-1].month)} are all zero, and were taken "
                "as not yet observed."
            )
    valuations = [row.month for row in rows]

    coarsest = lcm(origin_months, spacing)
    fitting = [g for g, months in MONTHS.items() if months % coarsest == 0]
    grain = grain or ("year" if transactions else fitting[-1])
    if grain not in fitting:
        raise Question(
            f"{name} has periods of {coarsest} months, which cannot be split. "
            f"Set `grain` to {fitting[-1]}.",
            [Answer(f"Value it by {own}", {"grain": own}) for own in reversed(fitting)],
        )
    calendar = Calendar(as_of or month_end(valuations[-1]), grain, ledger.year_end or 12)
    _require_whole_origins(ledger, calendar.year_end)

    last = month_number(calendar.as_of)
    if last > valuations[-1] and not (transactions and ledger.assume_complete):
        remedy = ", or set `source.assume_complete` if nothing has happened since"
        raise NotArrivedError(
            f"{name} reaches {month_end(valuations[-1])}, not the as-of date {calendar.as_of}",
            f"Supply the later data, or value an earlier date{remedy if transactions else ''}.",
        )
    if last < valuations[0]:
        raise InputError(
            f"{name} starts at {month_end(valuations[0])}, after the as-of date {calendar.as_of}."
        )
    if not transactions or spacing > 1:
        _require_valuation(valuations, calendar, name, spacing if transactions else None)
    return calendar, not transactions and _needs_period_ends(valuations, calendar, name)


def _require_whole_origins(ledger: SourceDates, year_end: int) -> None:
    """Raise if an origin period lies in two financial years."""

    def fits(end: int) -> bool:
        return not any((month - end) % span for month, span in ledger.origin_starts)

    if not fits(year_end):
        raise Question(
            f"The origin periods of {ledger.name} straddle the year end. Check `year_end`.",
            [
                Answer(f"The year ends with month {end}", {"year_end": end})
                for end in filter(fits, range(12, 0, -1))
            ],
        )


def _nothing_to_value(ledger: Ledger) -> InputError:
    query = "SELECT file, row, reason FROM rejects ORDER BY 1, 2 LIMIT 1"
    if fault := ledger.con.execute(query).fetchone():
        return InputError(rejection(*fault))
    return InputError(f"{ledger.name} has no rows of claims. Export it again.")


def _require_valuation(
    valuations: list[int], calendar: Calendar, name: str, spacing: int | None
) -> None:
    """Raise if the as-of date lies between two diagonals, where a triangle cannot be valued."""
    last = month_number(calendar.as_of)
    known = [month for month in valuations if month <= last]
    if (last - known[-1]) % spacing if spacing else known[-1] != last:
        raise NoValuationError(
            f"{name} has no valuation at {calendar.as_of}. "
            f"The last before it is {month_end(known[-1])}."
        )


def _needs_period_ends(valuations: list[int], calendar: Calendar, name: str) -> bool:
    """Whether earlier valuations are at period ends, not whole periods before the as-of date."""
    last, months = month_number(calendar.as_of), calendar.months
    known = [month for month in valuations if month <= last]
    due = range(last - months, known[0] - 1, -months)
    absent = [month for month in due if month not in known]
    if 2 * len(absent) <= len(due) or not any((last - month) % months for month in known):
        return False
    ends = range(calendar.start(0) - 1, known[0] - 1, -months)
    mostly_ends = calendar.elapsed < 1 and 2 * len({*ends} & {*known}) > len(ends)
    if mostly_ends and ends[0] in known:
        return True
    raise InputError(
        f"To be valued at {calendar.as_of}, {name} needs the valuations whole periods before it, "
        f"or else the period ends, but lacks {month_end(ends[0] if mostly_ends else absent[0])}. "
        "Supply those, or give the --as-of of a full diagonal."
    )


def first_period(ledger: Ledger, calendar: Calendar) -> int:
    """The offset of the first origin, once the book is known to be within the limits."""
    con = ledger.con
    query = f"SELECT period, file, row FROM cells WHERE {HAS_CLAIMS} ORDER BY ALL LIMIT 1"
    if not (oldest := con.execute(query).fetchone()):
        raise _nothing_to_value(ledger)
    first, file, row = oldest
    if 1 - first > limits.ORIGINS:
        raise InputError(
            f"{file}{f', row {row}' if row else ''}: the origin {calendar.origin(first)} makes "
            f"{1 - first:,} origins, and the limit is {limits.ORIGINS}. "
            "Correct it, or use a coarser `grain`."
        )
    ((segment, lines, cells),) = con.execute(
        f"""SELECT segment, count(*), sum(sum(size * (size + 1) // 2)) OVER () FROM (
            SELECT segment, 1::BIGINT - min(period) AS size FROM cells WHERE {HAS_CLAIMS}
            GROUP BY segment, line)
        GROUP BY segment ORDER BY 2 DESC, 1 LIMIT 1"""
    ).fetchall()
    if lines > limits.LINES or cells > limits.CELLS:
        raise InputError(
            f"{ledger.name}: the segment '{segment}' has {lines:,} lines and the book {cells:,} "
            f"cells; the limits are {limits.LINES} and {limits.CELLS:,}. Check which columns are "
            "the line and the segment."
        )
    return int(first)
