"""A segment's claims as arrays."""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from core.arrays import latest_amounts
from core.types import Flags, Floats, Ints
from schemas.benchmark import Benchmark
from schemas.calendar import Calendar, month_number
from schemas.measures import (
    CLOSED_COUNT,
    COUNTS,
    MEASURES,
    PAID,
    REPORTED_COUNT,
    WITH_CASE,
    MeasureName,
)

Key = tuple[str, MeasureName]  # a triangle: its line and measure
Labels = NDArray[Any]


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Part:
    """A line that `large_claims` has taken out of another."""

    source: str  # that other line
    covered: Flags  # (O,) the origins whose claims are split
    claims: int  # how many large claims it has
    case_squares: Floats  # (O,) the squares of those claims' case reserves, added up
    event_ibnr: Floats | None  # (O,) for the claims of events; None for those above an amount


@dataclass(frozen=True, kw_only=True, eq=False)
class Segment:
    """O origins in a row, from the period `first` (a Calendar offset), by A ages and L lines.

    The ages lie whole periods before the as-of date. Where the history has period ends alone,
    they are those, and the diagonal of the as-of date is `later`. The three fields after that
    are the table `monthly`, for a period of P months. NaN is unknown. The axis `measure` runs over
    `MEASURES`, and so holds money alone; `of_measures` picks from it by name.
    """

    name: str
    calendar: Calendar
    first: int
    lines: tuple[str, ...]
    claims: Floats  # (O, A, L, measure)
    premium: Floats  # (O, L) as it is stated
    later: Floats | None = None  # (O, L, measure)
    development: Floats | None = None  # (O, months of age + 1, L, measure)
    claims_by_month: Floats | None = None  # (O, P, L, measure)
    premium_by_month: Floats | None = None  # (O, P, L)
    counts: Floats | None = None  # (O, A, L, count) on the diagonals of `claims`, by `COUNTS`
    later_counts: Floats | None = None  # (O, L, count) on that of `later`
    late_start: Flags | None = None  # (O, L) origins whose amounts lack their early movements
    benchmarks: Mapping[str, Benchmark] = field(default_factory=dict)  # by line, from the book
    single_claims: pd.DataFrame | None = None  # its rows of the table `claims`
    net: "Segment | None" = None  # the same net of reinsurance, as the source states it
    parts: Mapping[str, Part] = field(default_factory=dict)  # by line
    unsplit: "Segment | None" = None  # the segment as it was read, if it has parts

    @cached_property
    def keys(self) -> list[Key]:
        """Its triangles."""
        absent = np.isnan(self.latest).all(axis=0).ravel().tolist()
        return [
            key for key, no in zip(product(self.lines, MEASURES), absent, strict=True) if not no
        ]

    @cached_property
    def leading_keys(self) -> list[Key]:
        """Each line's paid claims, or else the first measure that it has."""
        return list({line: (line, measure) for line, measure in reversed(self.keys)}.values())[::-1]

    @cached_property
    def with_case(self) -> dict[str, MeasureName]:
        """For each line that has paid claims and case reserves, the measure that holds those."""
        keys = set(self.keys)
        pairs = product(self.lines, reversed(WITH_CASE))  # the first that a line has
        return {line: own for line, own in pairs if (line, own) in keys and (line, PAID) in keys}

    @cached_property
    def origins(self) -> Labels:
        """(O,) their labels."""
        return _origins(self.calendar, self.first, len(self.claims))

    @cached_property
    def origins_so_far(self) -> Labels:
        """(O + 1,) the origins' labels, and one for all later periods up to the as-of date."""
        first, last = (self.calendar.origin(k) for k in (min(self.first + len(self.claims), 0), 0))
        return np.append(self.origins, last if first == last else f"{first} to {last}")

    @cached_property
    def periods(self) -> Ints:
        """(O,) their Calendar offsets."""
        return np.arange(self.first, self.first + len(self.claims))

    @cached_property
    def starts(self) -> Ints:
        """(O,) the `month_number` in which each begins."""
        return self.calendar.start(0) + self.periods * self.calendar.months

    @property
    def middles(self) -> Floats:
        """(O,) the middle of each, in the same months."""
        return np.asarray(self.starts + self.calendar.months / 2)

    @cached_property
    def latest(self) -> Floats:
        """(O, L, measure) the last amounts observed."""
        origins, ages, lines, _ = self.claims.shape
        last = latest_amounts(self.claims.reshape(origins, ages, -1)).reshape(origins, lines, -1)
        return last if self.later is None else np.where(np.isnan(self.later), last, self.later)

    @cached_property
    def dormant(self) -> set[str]:
        """The lines that have never had a claim or a premium, and so are truly zero."""
        written = np.asarray((self.premium > 0).any(axis=0)).tolist()
        return {
            line
            for k, line in enumerate(self.lines)
            if not written[k]
            and not any((abs(own) > 0).any() for own in (self.latest[:, k], self.claims[:, :, k]))
        }

    @property
    def running(self) -> bool:
        """Whether the period of its last origin has yet to end."""
        return self.first + len(self.claims) == 1 and self.calendar.elapsed < 1

    @property
    def first_age(self) -> int:
        """That of `claims`, in months."""
        return self.calendar.elapsed_months if self.later is None else self.calendar.months

    @property
    def last_diagonal(self) -> int:
        """The `month_number` of that of `claims`."""
        if self.later is None:
            return month_number(self.calendar.as_of)
        return self.calendar.start(0) - 1

    @cached_property
    def has_period_ends(self) -> bool:
        """Whether any amount was observed at a whole number of periods."""
        period, finer = self.calendar.months, self.development
        return self.first_age == period or not (finer is None or np.isnan(finer[:, ::period]).all())

    def months(self, ages: Any) -> Any:
        """Ages of `claims`, counted from 0, in months."""
        return self.first_age + ages * self.calendar.months

    def pick(self, values: Floats, keys: list[Key]) -> Floats:
        """(..., L, measure) to (..., N)."""
        *others, lines, measures = values.shape
        places = [self.lines.index(line) * measures + MEASURES.index(own) for line, own in keys]
        return values.reshape(*others, lines * measures).take(places, axis=-1)

    def cumulative(self, keys: list[Key]) -> Floats:
        """(O, A, N)."""
        return self.pick(self.claims, keys)

    def source_of(self, line: str) -> str:
        """The line that a line is a part of, or else that line itself."""
        return self.parts[line].source if line in self.parts else line

    def counts_of(self, line: str) -> tuple[Floats, Floats]:
        """(O, A) each: a line's numbers of reported and of closed claims. NaN is unknown."""
        if self.counts is None:
            return np.full(self.claims.shape[:2], np.nan), np.full(self.claims.shape[:2], np.nan)
        own = self.counts[:, :, self.lines.index(line)]
        return own[..., COUNTS.index(REPORTED_COUNT)], own[..., COUNTS.index(CLOSED_COUNT)]

    def digest(self) -> str:
        """The hash of all that a fit reads."""
        frame = repr((self.calendar, self.first, self.lines, self.claims.shape)).encode()
        digest = hashlib.sha256(frame)
        finer = (self.later, self.development, self.claims_by_month, self.premium_by_month)
        counts = (self.counts, self.later_counts)
        for kind, values in enumerate((self.claims, self.premium, *finer, *counts)):
            if values is not None:  # NaN and zero each have more than one bit pattern
                digest.update(bytes([kind]) + (np.nan_to_num(values, nan=np.inf) + 0.0).tobytes())
        digest.update(b"" if self.late_start is None else self.late_start.tobytes())
        if self.single_claims is not None:
            rows = self.single_claims.drop(columns=["number", "claim"])
            digest.update(pd.util.hash_pandas_object(rows, index=False).to_numpy().tobytes())
        for line, benchmark in sorted(self.benchmarks.items()):
            digest.update((line + benchmark.digest).encode())
        return digest.hexdigest()


def of_measures(values: Floats, measures: str | Iterable[str]) -> Floats:
    """From (..., measure): one measure (...), or several (..., M) in the order given."""
    if isinstance(measures, str):
        return values[..., MEASURES.index(measures)]
    return values[..., [MEASURES.index(measure) for measure in measures]]


@lru_cache(maxsize=256)
def _origins(calendar: Calendar, first: int, count: int) -> Labels:
    return np.array([calendar.origin(first + k) for k in range(count)], dtype=object)


def month_ends(months: Ints) -> Labels:
    """The last days of some `month_number`s."""
    following = (months + 1 - 1970 * 12).astype("datetime64[M]")
    return np.asarray(following.astype("datetime64[D]") - np.timedelta64(1, "D"))
