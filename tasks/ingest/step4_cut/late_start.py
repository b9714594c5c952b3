"""Find the origins that began before the source's movements do, whose early amounts are unknown."""

from schemas.calendar import Calendar, month_end
from schemas.measures import MEASURES
from tasks.ingest.step3_load.ledger import Ledger

STATED = f"coalesce({', '.join(MEASURES)})"  # a case reserve says nothing of earlier payments
FEWEST_MISSED = 3  # movements of a ledger; fewer can be absent by chance
USUAL = 2 / 3  # of a triangle's later origins have an amount at the age in question
STRAY = 0.02  # of the amounts to date at a line's start; so little before it is as good as nothing
BEGUN = 0.1  # of its amount a period later, which an origin has once it has begun to develop
CHANCE = 0.05  # that a line's older origins were all so slow, going by its later ones


def late_start(ledger: Ledger, calendar: Calendar, notes: list[str]) -> dict[tuple[str, str], int]:
    """The first whole period of each segment's line whose earlier origins plainly are not whole.

    Adds a note. The table `late_starts` has the same, with the period as `whole_from`.
    """
    if ledger.cumulative:
        return {}
    con, of_book = ledger.con, _of_the_book(ledger, calendar, notes)
    con.execute(f"CREATE OR REPLACE TABLE late_starts AS {_of_each_line(ledger)}")
    later = "true" if of_book is None else f"whole_from > {of_book}"
    if found := con.execute(f"FROM late_starts WHERE {later} ORDER BY ALL").fetchall():
        segment, line, period = found[0]
        more = f", and likewise in {len(found) - 1} more lines" if found[1:] else ""
        notes.append(
            f"In {segment}, {line} the origins up to {calendar.origin(period - 1)} have next to no "
            f"movements before {calendar.origin(period)}, unlike the later origins at those "
            f"ages{more}. If earlier ones were left out, the link ratios are too high, and so the "
            "reserve is overstated. Add the earlier amounts, or exclude those origins by judgment."
        )
    if of_book is not None:
        con.execute(f"INSERT INTO late_starts SELECT DISTINCT segment, line, {of_book} FROM cells")
    starts = con.execute("FROM late_starts ORDER BY whole_from").fetchall()
    return {(segment, line): period for segment, line, period in starts}


def _of_each_line(ledger: Ledger) -> str:
    """The SQL for the lines whose older origins all leap from next to nothing on one diagonal.

    Zeros and a stray payment do not hide that. One origin alone counts only if it has no cell.
    """
    return f"""WITH amounts AS NOT MATERIALIZED (
            SELECT segment, line, period, diagonal, abs({STATED})::DOUBLE AS amount FROM grid),
        leaps AS (
            SELECT segment, line, diagonal AS whole_from FROM amounts
            GROUP BY segment, line, diagonal
            QUALIFY lag(sum(amount)) OVER (PARTITION BY segment, line ORDER BY diagonal)
                < {STRAY} * sum(amount) FILTER (period < diagonal)),
        steps AS (
            SELECT *, lag(amount) OVER history AS earlier, lead(amount, 1, 0) OVER history AS next
            FROM amounts JOIN leaps USING (segment, line)
            WINDOW history AS (PARTITION BY segment, line, whole_from, period ORDER BY diagonal)),
        later AS (
            SELECT segment, line, whole_from, min(diagonal - period) AS delay FROM steps
            WHERE period >= whole_from AND amount > {BEGUN} * next
            GROUP BY segment, line, whole_from, period),
        older AS (
            SELECT segment, line, whole_from, count(*) AS peers,
                count(*) FILTER (delay < whole_from - period) AS begun
            FROM steps JOIN later USING (segment, line, whole_from)
            WHERE diagonal = whole_from AND earlier < {STRAY} * amount
            GROUP BY segment, line, whole_from, period)
        SELECT segment, line, whole_from FROM older GROUP BY ALL
        HAVING (count(*) > 1 AND product(1 - begun / (peers + 1)) < {CHANCE})
            OR ({ledger.layout != "transactions"} AND min(begun / peers) = 1
                AND (segment, line, whole_from) IN (SELECT (segment, line, min(diagonal))
                    FROM cells WHERE {STATED} IS NOT NULL GROUP BY segment, line))"""


def _of_the_book(ledger: Ledger, calendar: Calendar, notes: list[str]) -> int | None:
    """The first period whose origins are whole, where all movements start late. Adds a note.

    Together, the lines show what each may be too sparse to show.
    """
    con = ledger.con
    ((first, diagonal, start),) = con.execute(
        f"SELECT min(period), min(diagonal), min(valuation) FROM cells WHERE {STATED} IS NOT NULL"
    ).fetchall()
    if diagonal is None or diagonal == first:
        return None
    # Late first payments look the same, but then the later origins have none at that age either.
    ((missed, older),) = con.execute(
        f"""WITH delays AS (
            SELECT origin, period, min(valuation - origin) FILTER ({STATED} != 0) AS delay
            FROM cells WHERE {STATED} IS NOT NULL GROUP BY segment, line, origin, period),
        older AS (SELECT origin, count(*) AS lines FROM delays
            WHERE period < {diagonal} GROUP BY 1),
        later AS (SELECT delay, count(*) / sum(count(*)) OVER () AS share FROM delays
            WHERE period >= {diagonal} GROUP BY 1)
        SELECT (SELECT coalesce(sum(lines * share), 0) FROM older, later
            WHERE delay < {start} - origin), (SELECT sum(lines) FROM older)"""
    ).fetchall()
    if not missed:
        return None
    notes.append(
        f"The movements start at {month_end(start)}, but the origins at {calendar.origin(first)}. "
        f"If earlier ones were left out, the origins up to {calendar.origin(diagonal - 1)} are "
        "understated, their link ratios are too high, and so the reserve is overstated. Add their "
        "amounts to that date as opening rows, with 0 if there were none, or exclude those origins "
        "by judgment."
    )
    by_claim = ledger.layout == "transactions" and ledger.origin_months == 1
    return int(diagonal) if missed >= (FEWEST_MISSED if by_claim else USUAL * older) else None
