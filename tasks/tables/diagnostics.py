"""The table `diagnostics`: ratios of a line's own amounts and counts, which need no model."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from core.arrays import quotient
from core.development.counts import ultimate_counts
from core.types import Flags, Floats, Ints
from schemas.measures import CLOSED_COUNT, COUNTS, MEASURES, PAID, REPORTED_COUNT, WITH_CASE
from tasks.fit.result import alike
from tasks.rows import Picked, Rows
from tasks.segment.segment import Segment, month_ends
from tasks.segment.timing import Timing

MILLION = 1e6  # a frequency is for so much premium


@dataclass(frozen=True, eq=False)
class Cells:
    """The L lines of some segments of one shape, side by side.

    The C columns are the A ages, and then the later diagonal if there is one.
    """

    timings: Sequence[Timing]

    @cached_property
    def segments(self) -> list[Segment]:
        """In the order of their lines."""
        return [timing.segment for timing in self.timings]

    @cached_property
    def months(self) -> Ints:
        """(O, C) each cell's age in months."""
        segment = self.segments[0]
        origins, ages = segment.claims.shape[:2]
        months = np.tile(segment.months(np.arange(ages)), (origins, 1))
        if segment.later is None:
            return months
        now = segment.calendar.elapsed_months - segment.periods * segment.calendar.months
        return np.column_stack([months, now])

    @cached_property
    def as_read(self) -> dict[str, Floats]:
        """(O, C, L) by the name of each measure; and of each count, if the segments have any."""
        found = _by_name(MEASURES, [(own.claims, own.later) for own in self.segments])
        counts = [(own.counts, own.later_counts) for own in self.segments if own.counts is not None]
        return found | (_by_name(COUNTS, counts) if counts else {})

    @cached_property
    def diagnostics(self) -> dict[str, Floats]:
        """(O, C, L) by kind. NaN where a part is unknown, or the divisor is not above zero."""
        # An origin whose early movements are unknown has no true amounts to date.
        late = np.hstack([_late_start(segment) for segment in self.segments])[:, None]
        known = {name: np.where(late, np.nan, cells) for name, cells in self.as_read.items()}
        paid, with_case = known[PAID], np.nan * known[PAID]
        for name in WITH_CASE:  # a line keeps to the first that it has
            with_case = np.where(np.isnan(with_case).all(axis=(0, 1)), known[name], with_case)
        found = {}
        if REPORTED_COUNT in known:
            reported, closed = known[REPORTED_COUNT], known[CLOSED_COUNT]
            ultimate = ultimate_counts(reported[:, : self.segments[0].claims.shape[1]])
            premium = np.hstack([timing.whole_premiums for timing in self.timings])
            found = {
                "settlement_rate": quotient(closed, ultimate[:, None], np.nan),
                "average_case_reserve": quotient(with_case - paid, reported - closed, np.nan),
                "average_payment": quotient(paid, closed, np.nan),
                "frequency": quotient(MILLION * reported, premium[:, None], np.nan),
            }
        return found | {"paid_over_reported": quotient(paid, with_case, np.nan)}


def _by_name(
    names: Sequence[str], parts: Sequence[tuple[Floats, Floats | None]]
) -> dict[str, Floats]:
    """From each segment's cells (O, A, L, name), and those (O, L, name) of any later diagonal."""
    whole = [own if later is None else np.hstack([own, later[:, None]]) for own, later in parts]
    return dict(zip(names, np.moveaxis(np.concatenate(whole, axis=2), -1, 0), strict=True))


def _late_start(segment: Segment) -> Flags:
    late = segment.late_start
    return np.zeros(segment.premium.shape, dtype=bool) if late is None else late


def _shape(timing: Timing) -> Hashable:
    own = timing.segment
    return own.calendar, own.first, own.claims.shape[:2], own.later is None, own.counts is None


def write_diagnostics(rows: Rows, timings: Sequence[Timing]) -> None:
    """Add the rows of some segments, which are to hold their claims as they were read."""
    for group in alike(timings, _shape):
        cells, first = Cells(group), group[0].segment
        places = [(segment.name, line) for segment in cells.segments for line in segment.lines]
        segments, lines = np.array(places, dtype=object).T
        values = np.stack(list(cells.diagnostics.values())).transpose(3, 0, 1, 2)
        line, kind, o, column = known = np.nonzero(~np.isnan(values))
        ends = month_ends(first.starts[:, None] + cells.months - 1)
        rows.add(
            "diagnostics",
            segment=Picked(segments, line),
            line=Picked(lines, line),
            origin=Picked(first.origins, o),
            valuation=Picked(ends.ravel(), o * ends.shape[1] + column),
            kind=Picked(np.array(list(cells.diagnostics), dtype=object), kind),
            value=values[known],
        )
