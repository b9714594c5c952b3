"""A segment's claims as arrays."""

import hashlib
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from core.types import Floats, Ints
from schemas.base import MEASURES, Measure
from schemas.calendar import Calendar

Key = tuple[str, Measure]  # a triangle: its line and measure
Labels = NDArray[Any]


@dataclass(frozen=True, kw_only=True, eq=False)
class Segment:
    """O origins in a row, from the period `first` (a Calendar offset), by A ages and L lines."""

    name: str
    calendar: Calendar
    first: int
    lines: tuple[str, ...]
    claims: Floats  # (O, A, L, measure)
    premium: Floats  # (O, L)

    @cached_property
    def keys(self) -> list[Key]:
        """Its triangles."""
        seen = ~np.isnan(self.claims).all(axis=(0, 1))
        return [(self.lines[line], MEASURES[m]) for line, m in np.argwhere(seen).tolist()]

    @cached_property
    def origins(self) -> Labels:
        """(O,) their labels."""
        return _origins(self.calendar, self.first, len(self.claims))

    @property
    def elapsed(self) -> float:
        """Of its last origin."""
        return self.calendar.elapsed if self.first + len(self.claims) == 1 else 1.0

    def cumulative(self, keys: list[Key]) -> Floats:
        """(O, A, N)."""
        lines = [self.lines.index(line) for line, _ in keys]
        return self.claims[:, :, lines, [MEASURES.index(measure) for _, measure in keys]]

    def dates(self, offsets: Ints) -> Labels:
        """The valuations at some Calendar offsets."""
        reach = sum(self.claims.shape[:2]) + 1 - self.first
        return _valuations(self.calendar, self.first, reach)[offsets - self.first]

    def digest(self) -> str:
        """The hash of all that a fit reads."""
        frame = repr((self.calendar, self.first, self.lines, self.claims.shape)).encode()
        numbers = np.concatenate([self.claims.ravel(), self.premium.ravel()])
        # NaN and zero each have more than one bit pattern.
        return hashlib.sha256(
            frame + (np.nan_to_num(numbers, nan=np.inf) + 0.0).tobytes()
        ).hexdigest()


@lru_cache(maxsize=256)
def _origins(calendar: Calendar, first: int, count: int) -> Labels:
    return np.array([calendar.origin(first + k) for k in range(count)], dtype=object)


@lru_cache(maxsize=256)
def _valuations(calendar: Calendar, first: int, count: int) -> Labels:
    return np.array([calendar.valuation(first + k) for k in range(count)], dtype="datetime64[D]")


def periods(triangles: pd.DataFrame, calendar: Calendar) -> Ints:
    """Each row's origin as a Calendar offset."""
    codes, days = pd.factorize(triangles["valuation"])
    months = np.array(list(days), dtype="datetime64[M]") - np.datetime64(calendar.as_of, "M")
    diagonal = months.astype(np.int64)[codes] // calendar.months
    return np.asarray(diagonal - triangles["age"].to_numpy(np.int64) + 1)


def split(triangles: pd.DataFrame, calendar: Calendar) -> list[Segment]:
    """The segments of a `triangles` table, in order of their names."""
    period, age = periods(triangles, calendar), triangles["age"].to_numpy(np.int64) - 1
    line, line_names = pd.factorize(triangles["line"], sort=True)
    names = line_names.to_numpy(object)
    amounts = triangles[list(MEASURES)].to_numpy(float)
    premiums = triangles["premium"].to_numpy(float)
    segments = []
    for name, rows in sorted(triangles.groupby("segment").indices.items()):
        lines, column = np.unique(line[rows], return_inverse=True)
        first = int(period[rows].min())
        origin = period[rows] - first
        # Two ages at least, so that even a single diagonal has a step for its notes.
        shape = (origin.max() + 1, max(age[rows].max() + 1, 2), len(lines))
        claims, premium = np.full((*shape, len(MEASURES)), np.nan), np.full(shape[::2], np.nan)
        claims[origin, age[rows], column] = amounts[rows]
        premium[origin, column] = premiums[rows]
        segments.append(
            Segment(
                name=str(name),
                calendar=calendar,
                first=first,
                lines=tuple(names[lines]),
                claims=claims,
                premium=premium,
            )
        )
    return segments
