"""`restate`: a line's history at today's settlement speed, or with today's case reserves."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from core.changes.effects import Cause, Grid, Histories
from core.changes.restating import restated
from schemas.measures import MEASURES, PAID
from tasks.notes.catalogue import NOTICE, WARNING
from tasks.notes.note import Note, declare
from tasks.segment.segment import Segment
from tasks.segment.tails import case_key

CAUSES = {"settlement": Cause.SPEED, "case": Cause.ADEQUACY}

# fmt: off
RESTATED = declare("restated", NOTICE, "the history is restated",
    "The earlier diagonals are restated to {what} of the latest one, {how}.{trend} The standard "
    "error is that of the restated triangle, which is smoother than the true one.")
NOT_RESTATED = declare("not_restated", WARNING, "the history could not be restated",
    "`restate: {key}` is not applied, since the line has no {lack}.")
# fmt: on
WHAT = {"settlement": "the settlement speed", "case": "the level of case reserves"}


def grid_of(segment: Segment) -> Grid:
    """The dates of its cells. Any later diagonal is not among them."""
    origins, ages = segment.claims.shape[:2]
    behind = -int(segment.periods[-1]) - (segment.later is not None)
    return Grid(origins, ages, segment.calendar.months, segment.first_age, behind)


def histories(lines: Collection[tuple[Segment, str]]) -> Histories:
    """Those of some lines of one shape, side by side."""
    cells = np.full((4, len(lines), *next(iter(lines))[0].claims.shape[:2]), np.nan)
    for b, (segment, line) in enumerate(lines):
        keys = [(line, PAID), *filter(None, [case_key(segment, (line, PAID))])]
        cells[: len(keys), b] = np.moveaxis(segment.cumulative(keys), -1, 0)
        if segment.counts is not None:
            cells[2:, b] = segment.counts_of(line)
    paid, reported, reported_count, closed_count = cells
    return Histories(
        paid=paid, reported=reported, reported_count=reported_count, closed_count=closed_count
    )


def restate(
    segment: Segment, line: str, asked: Collection[str], trend: float | None, notes: list[Note]
) -> Segment:
    """The segment with one line restated. `notes` gains how, or why not."""
    with_case = case_key(segment, (line, PAID))
    lacks = {} if with_case else {"case": "case reserves"}
    lacks |= {} if (line, PAID) in segment.keys else dict.fromkeys(CAUSES, "paid claims")
    notes += [NOT_RESTATED((line, None), key=k, lack=lacks[k]) for k in asked if k in lacks]
    if not (keys := [key for key in CAUSES if key in asked and key not in lacks]):
        return segment
    before = histories([(segment, line)])
    with np.errstate(all="ignore"):  # a cell that cannot be restated stays as it is
        after, used = restated(before, grid_of(segment), {CAUSES[key] for key in keys}, trend)
    k, claims = segment.lines.index(line), segment.claims.copy()
    claims[:, :, k, MEASURES.index(PAID)] = after.paid[0]
    if with_case:
        own = claims[:, :, k, MEASURES.index(with_case[1])]
        own[:] = np.where(np.isfinite(after.reported[0]), after.reported[0], own)
    counted = (before.reported_count > before.closed_count).any()
    how = (
        "by the counts of claims" if counted else "by the likeliest change, as there are no counts"
    )
    words = (
        "" if used is None else f" Average case reserves have a `case_trend` of {used:.1%} a year."
    )
    what = " and ".join(WHAT[key] for key in keys)
    notes.append(RESTATED((line, None), what=what, how=how, trend=words))
    return replace(segment, claims=claims)
