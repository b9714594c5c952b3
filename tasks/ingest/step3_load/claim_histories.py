"""From the rows of some claims, the months in which each is reported, closes and reopens."""

from dataclasses import dataclass

import numpy as np

from core.types import Flags, Ints
from tasks.ingest.step2_understand.amounts import UNIT
from tasks.ingest.step3_load.claim_rows import Records

MONTH_BITS = 15  # hold any `month_number`
NO_MONTH = (1 << MONTH_BITS) - 1
RESIDUE = UNIT // 20  # a case reserve of at most 0.05 is left over from rounding,
RESIDUE_TIMES = 100  # if the claim's reserve has been at least so many times as large


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Events:
    """Changes of a count, each of shape (events,). Months are `month_number`s."""

    line: Ints
    origin: Ints
    month: Ints
    known: Ints  # the month of the first row that shows the change
    change: Ints


def starts(*keys: Records) -> Flags:
    """Which rows differ from the row before in any of the sorted keys (N,)."""
    return np.append(True, np.logical_or.reduce([key[1:] != key[:-1] for key in keys]))


def in_time_order(rows: Records) -> tuple[Records, int]:
    """The rows by claim, origin and time; and how many claims have more than one origin."""
    by_claim = np.argsort(rows["claim"])
    number = np.empty(len(rows), dtype=np.int64)
    number[by_claim] = starts(rows["claim"][by_claim]).cumsum()
    key = ((number << MONTH_BITS | rows["origin"]) << MONTH_BITS) | rows["month"]
    timed = "moment" in (rows.dtype.names or ())
    order = np.lexsort((rows["moment"], key)) if timed else np.argsort(key)
    number, rows = number[order], rows.take(order)
    moved = number[starts(number, rows["origin"]) & ~starts(number)]
    return rows, len(np.unique(moved))


def _movements(rows: Records) -> Ints:
    """The change that each row makes to its claim's case reserve.

    A row of `series` 0 is a movement. Any other is a balance, and replaces its series' last.
    """
    values = rows["value"].copy()
    if "series" in (rows.dtype.names or ()):
        balances = np.flatnonzero(rows["series"])
        order = balances[np.argsort(rows["series"][balances], kind="stable")]
        if len(order):
            first = starts(rows["series"][order], rows["origin"][order])
            values[order] -= np.where(first, 0, np.roll(values[order], 1))
    return np.asarray(values)


def events(rows: Records) -> tuple[Events, Events | None, int]:
    """The changes of the reported and of the closed count, and the claims with several origins.

    `rows` holds all the rows of its claims. Without a field `value`, no closings are known.
    """
    rows, moved = in_time_order(rows)
    fields = rows.dtype.names or ()
    new_claim = starts(rows["claim"], rows["origin"])
    firsts = np.flatnonzero(new_claim)
    line, origin, month = (rows[name].astype(np.int64) for name in ("line", "origin", "month"))
    reported = month[firsts]
    if "report" in fields:
        reported = np.minimum(reported, np.minimum.reduceat(rows["report"], firsts))
    reports = Events(
        line=line[firsts],
        origin=origin[firsts],
        month=reported,
        known=month[firsts],
        change=np.ones(len(firsts), dtype=np.int64),
    )
    if "value" not in fields:
        return reports, None, moved

    moves, claim = _movements(rows), new_claim.cumsum() - 1
    total = moves.cumsum()  # it may wrap around, which leaves its differences exact
    ends = np.flatnonzero(np.roll(new_claim | starts(month), -1))  # of each claim's months
    claim = claim[ends]
    reserve = np.abs(total[ends] - (total - moves)[firsts][claim])
    # Each claim is lifted above all before it, so that one running maximum serves them all.
    cap = RESIDUE * RESIDUE_TIMES
    lift = claim * (cap + 1)
    size = np.maximum(reserve, np.maximum.reduceat(np.abs(moves), np.append(0, ends[:-1] + 1)))
    largest = np.maximum.accumulate(np.minimum(size, cap) + lift) - lift
    closed = (reserve <= largest // RESIDUE_TIMES).astype(np.int64)
    change = closed - np.where(starts(claim), 0, np.roll(closed, 1))
    at = ends[change != 0]
    closings = Events(
        line=line[at],
        origin=origin[at],
        month=month[at],
        known=month[at],
        change=change[change != 0],
    )
    return reports, closings, moved
