"""A line's rows of the table `claims`, and the triangles that some of their movements make."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import gcd
from typing import Self

import numpy as np
import pandas as pd

from core.types import Flags, Floats, Ints
from schemas.calendar import month_number
from schemas.measures import COUNTS, MEASURES, PAID, WITH_CASE
from tasks.segment.judgment import origins_in
from tasks.segment.segment import Labels, Segment

AMOUNTS = [PAID, "reported"]  # the last axis of all amounts here
# (2, measure) which of the segment's measures each of those two moves.
AS_MEASURES = np.array([[own == PAID, own in WITH_CASE] for own in MEASURES], dtype=float).T
FIELDS = ("claims", "later", "development", "claims_by_month")  # of a segment, that hold amounts


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Movements:
    """R monthly movements of one line. Times are in months, as `month_number` counts them."""

    segment: Segment
    line: int
    is_line: Flags  # (R,) the row has all of the line's claims
    is_claim: Flags  # the row has one claim
    number: Ints  # of that claim, whose rows follow each other in time
    event: Labels  # "" for none
    occurred: Floats
    month: Ints
    amounts: Floats  # (R, 2)
    counts: Floats  # (R, count)

    @classmethod
    def of(cls, segment: Segment, line: str) -> Self | None:
        """None if the segment has no single claims."""
        if segment.single_claims is None:
            return None
        rows = segment.single_claims[segment.single_claims["line"] == line]
        occurred, moved = (pd.DatetimeIndex(rows[name]) for name in ("occurred", "valuation"))
        day = (occurred.day - 0.5) / occurred.days_in_month
        return cls(
            segment=segment,
            line=segment.lines.index(line),
            is_line=(rows["kind"] == "line").to_numpy(),
            is_claim=(rows["kind"] == "claim").to_numpy(),
            number=rows["number"].fillna(-1).to_numpy(np.int64),
            event=rows["event"].fillna("").to_numpy(object),
            occurred=np.asarray(12 * occurred.year + occurred.month - 1 + day, dtype=float),
            month=np.asarray(12 * moved.year + moved.month - 1, dtype=np.int64),
            amounts=rows[AMOUNTS].fillna(0.0).to_numpy(float),
            counts=rows[list(COUNTS)].fillna(0.0).to_numpy(float),
        )

    @property
    def origin(self) -> Ints:
        """(R,) each row's place among the segment's origins."""
        months = self.occurred.astype(np.int64) - self.segment.starts[0]
        return np.asarray(months // self.segment.calendar.months)

    @property
    def _continues(self) -> Flags:
        return np.asarray(self.is_claim & (np.diff(self.number, prepend=-2) == 0))

    @property
    def to_date(self) -> Floats:
        """(R, 2) each single claim's amounts to date; the movement, in any other row."""
        history = pd.DataFrame(self.amounts).groupby((~self._continues).cumsum())
        return history.cumsum().to_numpy()

    def moved(self, to_date: Floats) -> Floats:
        """(R, 2) the movements that lead to some amounts to date."""
        return np.asarray(to_date - self._continues[:, None] * np.roll(to_date, 1, axis=0))

    def by_origin(self, values: Floats) -> Floats:
        """(R, K) added up to (O, K)."""
        found = np.zeros((len(self.segment.claims), values.shape[1]))
        np.add.at(found, self.origin, values)
        return found

    def by_age(self, values: Floats) -> Floats:
        """(R, K) cumulated to (O, months of age + 1, K)."""
        segment = self.segment
        oldest = segment.months(max(segment.claims.shape[1], len(segment.claims)) - segment.first)
        found = np.zeros((len(segment.claims), oldest + 1, values.shape[1]))
        np.add.at(found, (self.origin, self.month - segment.starts[self.origin] + 1), values)
        return found.cumsum(axis=1)

    def on_diagonals(self, values: Floats) -> Floats:
        """(R, K) cumulated to (O, A, K)."""
        return self.by_age(values)[:, self.segment.months(np.arange(self.segment.claims.shape[1]))]

    def by_delay(self, values: Floats) -> Floats:
        """(R,) cumulated to a triangle of origin months, by months of delay."""
        first, last = self.segment.starts[0], month_number(self.segment.calendar.as_of)
        start, size = self.occurred.astype(np.int64), last - first + 1
        found = np.zeros((size, size))
        np.add.at(found, (start - first, self.month - start), values)
        return np.where(np.add.outer(range(size), range(size)) < size, found.cumsum(axis=1), np.nan)

    def fields(self, values: Floats) -> dict[str, Floats]:
        """Some movements (R, 2) as the line's part of each of the segment's `FIELDS`."""
        segment, by_age = self.segment, self.by_age(values)
        found = {"claims": self.on_diagonals(values), "later": self.by_origin(values)}
        if segment.development is not None:
            found["development"] = by_age[:, : segment.development.shape[1]]
        if segment.claims_by_month is not None:
            found["claims_by_month"] = self._by_month_of_origin(values)
        return {
            name: own @ AS_MEASURES + 0 * stated[..., self.line, :]  # unknown where the line is
            for name, own in found.items()
            if (stated := getattr(segment, name)) is not None
        }

    def _by_month_of_origin(self, values: Floats) -> Floats:
        """(O, P, 2) as in the table `monthly`: all at the delay of the origin's youngest part."""
        segment, calendar = self.segment, self.segment.calendar
        start = self.occurred.astype(np.int64)
        span = gcd(calendar.months, *np.unique(start - start[:1]).tolist())
        into = (start - segment.starts[self.origin]) // span * span
        passed = np.where(segment.periods < 0, calendar.months, calendar.elapsed_months)
        known = self.month <= month_number(calendar.as_of) - passed[self.origin] + into + span
        found = np.zeros((len(segment.claims), calendar.months // span, 2))
        np.add.at(found, (self.origin, into // span), values * known[:, None])
        return found.repeat(span, axis=1) / span


def origins_among(periods: Sequence[str], segment: Segment) -> Flags:
    """(O,) those that some periods cover. With no periods, that is all."""
    covered = [origins_in(text, segment) for text in periods]
    return np.asarray(np.any(covered, axis=0)) if periods else np.ones(len(segment.claims), bool)
