"""What each kind of change does to a line's triangles, to first order in its size.

Let F and G be the shares of an origin's ultimate that are paid and in case reserves at some age,
and x the change's course up to a cell's date. A change of size d moves those shares by d times:

    settlement speed   F' x and -r F' x  x is the time spent at the new speed; a payment releases r
    case adequacy      0 and G x         x is 1 once the new rules apply
    calendar trend     sum of x dF, and G x, where x is the time since the trend began

B lines of one shape lie side by side, and times are in years before the last diagonal.
"""

from dataclasses import dataclass
from enum import Enum, auto
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np

from core.arrays import Batched, quotient
from core.types import Floats

YEARS_BACK = 5  # the longest ago that a sudden change is looked for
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


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Histories(Batched):
    """(B, O, A) each, cumulative. NaN is unknown."""

    paid: Floats
    reported: Floats
    reported_count: Floats
    closed_count: Floats


class Grid(NamedTuple):
    """The dates of a triangle's cells."""

    origins: int
    ages: int
    period: int  # in months
    first_age: int  # in months
    behind: int = 0  # periods from the last origin's first cell to the last diagonal

    @property
    def courses(self) -> list[Course]:
        """Those that leave at least two years of history before the change."""
        step, span = max(self.period, FINEST), (self.origins + self.behind) * self.period
        dates = range(step, min(12 * YEARS_BACK, span - 24) + 1, step)
        sudden = [Course(cause, m) for cause in Cause for m in dates if m <= 12 or m % 6 == 0]
        drifts = [Course(Cause.SPEED, None, from_start) for from_start in (False, True)]
        return [*sudden, *drifts, Course(Cause.ADEQUACY, None)]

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


@dataclass(frozen=True, slots=True, eq=False)
class Pattern:
    """The chain ladder's view of B lines."""

    volume: Floats  # (B, O) the ultimates at the last age
    done: Floats  # (B, A) F
    open: Floats  # (B, A) G

    @classmethod
    def of(cls, done: Floats, known: Floats) -> Self:
        """From (B, O, A) each: what is paid or closed, and what is reported."""
        shares = shares_developed(done)
        seen, both = ~np.isnan(done), ~np.isnan(done + known)
        volume = quotient(np.nansum(done, axis=2), (seen * shares[:, None]).sum(axis=2), 0.0)
        volume = np.maximum(volume, 0.0)
        waiting = (known - done).sum(axis=1, where=both)
        return cls(volume, shares, quotient(waiting, (both * volume[..., None]).sum(axis=1), 0.0))

    def effects(self, grid: Grid) -> tuple[Floats, Floats]:
        """(B, H, O, A) each: the moves of F and of G under each of the grid's H courses."""
        speed, level, prices = paths_of(grid)
        ages, shares = np.append(0.0, grid.age), np.pad(self.done, ((0, 0), (1, 0)))
        slope = np.maximum(np.gradient(shares, ages, axis=1)[:, 1:], 0.0)[:, None, None]
        sooner = slope * speed
        dearer = (np.diff(shares)[:, None, None] * prices).cumsum(axis=-1)
        falls = np.nan_to_num(np.diff(self.open)) < 0
        falls[:, : 12 // grid.period] = False  # new claims hide what the payments release
        released = -np.diff(self.open).sum(axis=1, where=falls)
        r = np.minimum(quotient(released, np.diff(self.done).sum(axis=1, where=falls), 1.0), 2.0)
        return sooner + dearer, self.open[:, None, None] * level - r[:, None, None, None] * sooner


def shares_developed(cumulative: Floats) -> Floats:
    """(..., O, A) to (..., A): one over the volume-weighted factors to the last age."""
    start, end = cumulative[..., :-1], cumulative[..., 1:]
    both = ~np.isnan(start + end)
    back = quotient(start.sum(axis=-2, where=both), end.sum(axis=-2, where=both), 1.0)
    shares = np.cumprod(back[..., ::-1], axis=-1)[..., ::-1]
    return np.concatenate([shares, np.ones((*shares.shape[:-1], 1))], axis=-1)


@lru_cache(maxsize=16)
def paths_of(grid: Grid) -> Floats:
    """(3, H, O, A) x for the speed, for the level of case reserves, and for the prices paid."""
    period, before = grid.period / 12, grid.before
    found = np.zeros((3, len(grid.courses), *before.shape))
    for h, course in enumerate(grid.courses):
        cause, months, lived = course.cause, course.months, grid.lived(course)
        since = -before if months is None else np.maximum(months / 12 - before, 0.0)
        if cause is Cause.SPEED and months is None:
            found[0, h] = lived * (since - lived / 2)
        elif cause is Cause.SPEED:
            found[0, h] = np.minimum(since, lived)
        elif cause is Cause.ADEQUACY:
            found[1, h] = since if months is None else since > 0
        else:
            found[1:, h] = since, np.maximum(since - period / 2, 0.0)
    return found
