"""What each kind of change does to a line's triangles, to first order in its size.

Let F and G be the shares of an origin's ultimate that are paid and in case reserves at some age,
and x the change's course up to a cell's date. A change of size d moves those shares by d times:

    settlement speed   F' x and -r F' x  x is the time spent at the new speed; a payment releases r
    case adequacy      0 and G x         x is the share of the claims under the new rules
    calendar trend     sum of x dF, and G x, where x is the time since the trend began

B lines of one shape lie side by side, and times are in years before the last diagonal.
"""

from dataclasses import dataclass
from enum import Enum, auto
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np

from core.arrays import Batched, quotient
from core.types import Flags, Floats

YEARS_BACK = 5  # the longest ago that a new speed or trend is looked for
CASE_YEARS_BACK = 8  # and a new level of case reserves
PHASES = (6, 12, 24)  # months over which the open claims may have been brought to that level
ROUNDING = 1e-11  # of a line's amounts: a difference below this is none
FINEST = 3  # months between the dates that are tried


class Cause(Enum):
    """A way in which the past fails to repeat."""

    SPEED = auto()
    ADEQUACY = auto()
    CALENDAR = auto()


class Course(NamedTuple):
    """One way in which a change may have gone."""

    cause: Cause
    months: int | None  # it began so long before the last diagonal; None is a steady drift
    from_start: bool = False  # the claims are as old as their origin, and not spread over it
    phase: int = 0  # the months that new case reserves took to reach all claims


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Histories(Batched):
    """(B, O, A) each, cumulative. NaN is unknown."""

    paid: Floats
    reported: Floats
    reported_count: Floats
    closed_count: Floats

    @property
    def case(self) -> Floats:
        """(B, O, A) the case reserves, without the rounding error of a difference."""
        case = self.reported - self.paid
        return np.asarray(case * (np.abs(case) > ROUNDING * np.abs(self.paid)))

    @property
    def counted(self) -> Flags:
        """(B,) the lines whose counts show any open claim."""
        return np.asarray((self.reported_count > self.closed_count).any(axis=(1, 2)))


class Grid(NamedTuple):
    """The dates of a triangle's cells."""

    origins: int
    ages: int
    period: int  # in months
    first_age: int  # in months
    behind: int = 0  # periods from the last origin's first cell to the last diagonal

    @property
    def courses(self) -> tuple[Course, ...]:
        """Those that leave at least two years of history before the change."""
        return _courses(self)

    def of_cause(self, cause: Cause) -> Flags:
        """(H,) which of the `courses` are those of one cause."""
        return np.array([course.cause is cause for course in self.courses])

    @property
    def age(self) -> Floats:
        """(A,) in years."""
        return (self.first_age + self.period * np.arange(self.ages)) / 12

    def lived(self, course: Course) -> Floats:
        """(A,) the years since an origin's average claim occurred."""
        if course.from_start:
            return self.age
        return np.asarray(np.maximum(self.age - self.period / 24, self.age / 2))

    @property
    def before(self) -> Floats:
        """(O, A) the years from each cell to the last diagonal."""
        periods = self.origins - 1 + self.behind - np.arange(self.origins)[:, None]
        return np.asarray((periods - np.arange(self.ages)) * self.period / 12)


@lru_cache(maxsize=16)
def _courses(grid: Grid) -> tuple[Course, ...]:
    step, span = max(grid.period, FINEST), (grid.origins + grid.behind) * grid.period
    dates = range(step, min(12 * YEARS_BACK, span - 24) + 1, step)
    smooth = [m for m in dates if m <= 12 or m % 6 == 0]
    # A new level of case reserves shows on its own diagonals alone. If just a neighbouring date
    # were tried, the change would be missed, or be taken for a trend.
    earliest = min(12 * CASE_YEARS_BACK, span - 24)
    levels = [Course(Cause.ADEQUACY, m) for m in range(grid.period, earliest + 1, grid.period)]
    for phase in (own for own in PHASES if own > grid.period):
        starts = range(phase, earliest + 1, max(step, phase // 4))
        levels += [Course(Cause.ADEQUACY, m, phase=phase) for m in starts]
    return (
        *(Course(Cause.SPEED, m) for m in smooth),
        *levels,
        *(Course(Cause.CALENDAR, m) for m in smooth),
        *(Course(Cause.SPEED, None, from_start) for from_start in (False, True)),
        Course(Cause.ADEQUACY, None),
    )


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Pattern(Batched):
    """The chain ladder's view of B lines."""

    done: Floats  # (B, A) F
    open: Floats  # (B, A) G
    slope: Floats  # (B, A) F', a year
    release: Floats  # (B,) r

    @classmethod
    def of(cls, done: Floats, waiting: Floats, grid: Grid) -> Self:
        """From (B, O, A) each: what is paid or closed, and what is reserved or open."""
        shares = shares_developed(done)
        seen, both = ~np.isnan(done), ~np.isnan(waiting)
        volume = quotient(np.nansum(done, axis=2), np.vecdot(seen, shares[:, None]), 0.0)
        volume = np.einsum("boa,bo->ba", both, np.maximum(volume, 0.0))
        still_open = quotient(np.nansum(waiting, axis=1), volume, 0.0)

        from_zero = np.hstack([np.zeros((len(shares), 1)), shares])
        slope = np.maximum(np.gradient(from_zero, np.append(0.0, grid.age), axis=1)[:, 1:], 0.0)
        falls = np.diff(still_open) < -ROUNDING
        falls[:, : 12 // grid.period] = False  # new claims hide what the payments release
        released, paid = (np.diff(own).sum(axis=1, where=falls) for own in (-still_open, shares))
        release = np.minimum(quotient(released, paid * (paid > ROUNDING), 1.0), 2.0)
        return cls(done=shares, open=still_open, slope=slope, release=release)

    def effects(self, cause: Cause, paths: Floats, grid: Grid) -> tuple[Floats, Floats]:
        """(H, O, A, B) each: the moves of F and of G under H courses of one cause.

        `paths` (H, O, A, B) are from `paths_of`. Their last axis is 1 if all lines share them.
        """
        if cause is Cause.SPEED:
            sooner = lines_last(self.slope) * paths
            return sooner, -self.release * sooner
        reserved = lines_last(self.open) * paths
        if cause is Cause.ADEQUACY:
            return np.broadcast_to(0.0, reserved.shape), reserved
        when_paid = np.maximum(paths - grid.period / 24, 0.0)  # half a period before each cell
        return (lines_last(np.diff(self.done, prepend=0.0)) * when_paid).cumsum(axis=2), reserved


def lines_last(values: Floats) -> Floats:
    """(B, ...) to (..., B). NumPy is quickest along the last axis, and a book has many lines."""
    return np.ascontiguousarray(values.transpose(*range(1, values.ndim), 0))


def shares_developed(cumulative: Floats) -> Floats:
    """(..., O, A) to (..., A): one over the volume-weighted factors to the last age."""
    start, end = cumulative[..., :-1], cumulative[..., 1:]
    both = ~np.isnan(start + end)
    back = quotient(start.sum(axis=-2, where=both), end.sum(axis=-2, where=both), 1.0)
    shares = np.cumprod(back[..., ::-1], axis=-1)[..., ::-1]
    return np.concatenate([shares, np.ones((*shares.shape[:-1], 1))], axis=-1)


@lru_cache(maxsize=4)  # a monthly grid's are large
def paths_of(grid: Grid) -> Floats:
    """(H, O, A) x under each course."""
    before = grid.before
    found = np.zeros((len(grid.courses), *before.shape))
    for h, course in enumerate(grid.courses):
        cause, months, lived = course.cause, course.months, grid.lived(course)
        since = -before if months is None else np.maximum(months / 12 - before, 0.0)
        if cause is Cause.SPEED:
            found[h] = lived * (since - lived / 2) if months is None else np.minimum(since, lived)
        elif cause is Cause.ADEQUACY and months is not None:
            found[h] = np.minimum(12 * since / max(course.phase, grid.period), 1.0)
        else:
            found[h] = since
    return found
