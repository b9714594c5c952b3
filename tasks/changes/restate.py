"""`restate`: a line's history at today's settlement speed, or with today's case reserves."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from core.changes.effects import Cause, Grid, Histories
from core.changes.restating import restated
from core.types import Floats
from schemas.measures import PAID
from tasks.fit.result import alike
from tasks.notes.catalogue import NOTICE, WARNING
from tasks.notes.note import Note, declare
from tasks.segment.segment import Segment, of_measures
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
        claims = segment.claims[:, :, segment.lines.index(line)]
        cells[0, b] = of_measures(claims, PAID)
        if with_case := case_key(segment, (line, PAID)):
            cells[1, b] = of_measures(claims, with_case[1])
        if segment.counts is not None:
            cells[2:, b] = segment.counts_of(line)
    paid, reported, reported_count, closed_count = cells
    return Histories(
        paid=paid, reported=reported, reported_count=reported_count, closed_count=closed_count
    )


@dataclass(frozen=True, eq=False)
class Asked:
    """A line, with its judgments `restate` and `case_trend`."""

    segment: Segment
    name: str
    keys: Collection[str]
    trend: float | None

    @cached_property
    def lacks(self) -> dict[str, str]:
        """For each key that cannot be applied to the line, what the line does not have."""
        if (self.name, PAID) not in self.segment.keys:
            return dict.fromkeys(CAUSES, "paid claims")
        return {} if case_key(self.segment, (self.name, PAID)) else {"case": "case reserves"}

    @cached_property
    def applied(self) -> tuple[str, ...]:
        """The other keys."""
        return tuple(key for key in CAUSES if key in self.keys and key not in self.lacks)


class Restated(NamedTuple):
    """One line's claims (O, A, measure), and the notes on how they were restated, or why not."""

    claims: Floats
    notes: list[Note]


def restate(lines: Sequence[Asked]) -> list[Restated]:
    """Each line's history. Lines of one shape and judgment are restated together."""
    found = {line: _as_it_is(line) for line in lines}
    due = (line for line in lines if line.applied)
    for group in alike(due, lambda line: (grid_of(line.segment), line.applied, line.trend)):
        first, before = group[0], histories([(line.segment, line.name) for line in group])
        causes, counted = [CAUSES[key] for key in first.applied], before.counted
        with np.errstate(all="ignore"):  # a cell that cannot be restated stays as it is
            after, trends = restated(before, grid_of(first.segment), causes, first.trend)
        for b, line in enumerate(group):
            claims, notes = found[line]
            of_measures(claims, PAID)[:] = after.paid[b]
            if with_case := case_key(line.segment, (line.name, PAID)):
                reported = after.reported[b]
                np.copyto(of_measures(claims, with_case[1]), reported, where=np.isfinite(reported))
            notes.append(_how(line, counted[b], trends[b]))
    return [found[line] for line in lines]


def _as_it_is(line: Asked) -> Restated:
    """A copy of the line's claims, with a note for each key that cannot be applied."""
    lacking = [key for key in line.keys if key in line.lacks]
    notes = [NOT_RESTATED((line.name, None), key=key, lack=line.lacks[key]) for key in lacking]
    return Restated(line.segment.claims[:, :, line.segment.lines.index(line.name)].copy(), notes)


def _how(asked: Asked, by_counts: bool, trend: float | None) -> Note:
    how = "by the likeliest change, as there are no counts"
    words = ""
    if trend is not None:
        words = f" Average case reserves have a `case_trend` of {trend:.1%} a year."
    return RESTATED(
        (asked.name, None),
        what=" and ".join(WHAT[key] for key in asked.applied),
        how="by the counts of claims" if by_counts else how,
        trend=words,
    )
