"""Find the origins that began before the source's movements do, whose early amounts are unknown."""

from schemas.calendar import Calendar, month_end
from schemas.measures import MEASURES
from tasks.ingest.step3_load.ledger import Ledger

STATED = f"coalesce({', '.join(MEASURES)})"  # a case reserve says nothing of earlier payments
FEWEST_MISSED = 3  # movements of a ledger; fewer can be absent by chance
USUAL = 2 / 3  # of a triangle's later origins have an amount at the age in question


def late_start(ledger: Ledger, calendar: Calendar, notes: list[str]) -> int | None:
    """The first period whose origins are whole, if earlier ones plainly are not. Adds a note."""
    if ledger.cumulative:
        return None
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
