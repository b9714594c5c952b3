"""A segment as its models are to see it, and their results taken back to the true claims.

`inflation`, `restate` and `rate_changes` change the claims and the premium before any model sees
them, in that order. So they serve every model, and no model knows of them.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from core.arrays import quotient
from core.changes.prices import Prices
from core.estimate import Estimate
from core.types import EstimationError, Floats, or_raise
from schemas.judgment import ADJUSTMENTS, Judgment
from tasks.changes import inflation
from tasks.changes.restate import Asked, Restated, restate
from tasks.methods import mack
from tasks.methods.case import Case
from tasks.notes.catalogue import ROUTINE
from tasks.notes.note import Note, declare
from tasks.segment.indices import on_level, price_index
from tasks.segment.segment import Segment
from tasks.segment.timing import Timing

ON_LEVEL = declare(
    "on_level",
    ROUTINE,
    "",
    "Premium is brought to today's rates: that of {origin} by {factor:.4f}.",
)


def in_force(judgment: Sequence[Judgment], line: str) -> dict[str, Any]:
    """The adjustments of one line, by their keys. The last entry wins."""
    own = [entry for entry in judgment if entry.line in (None, line)]
    given = ((key, getattr(entry, key)) for entry in own for key in ADJUSTMENTS)
    return {key: value for key, value in given if value is not None}


@dataclass(frozen=True, slots=True, eq=False)
class Adjusted:
    """One segment under the judgment's adjustments. Without any, `timing` is `actual`."""

    actual: Timing
    timing: Timing
    deflated: Segment  # before it was restated
    notes: Sequence[Note] = ()
    prices: dict[str, Prices] = field(default_factory=dict)  # by line
    ladder: Estimate | None = None  # of each line's first measure, where there are prices

    def after(self, case: Case, fit: Estimate) -> tuple[Case, Estimate]:
        """A model's result on the adjusted claims, as a result on the true ones."""
        if self.timing is self.actual:
            return case, fit
        segment = self.actual.segment
        if self.ladder is not None:
            fit = inflation.in_money(fit, case.keys, segment, self.prices, self.ladder)
        cells, completed = segment.cumulative(case.keys), fit.completed.copy()
        ages = min(cells.shape[1], completed.shape[1])
        # With a later diagonal, the projection starts from an amount that was taken back by rule.
        observed = np.arange(ages)[:, None] < fit.latest_age[:, None] + (segment.later is None)
        np.copyto(completed[:, :ages], cells[:, :ages], where=observed & ~np.isnan(cells[:, :ages]))
        return replace(case, actual=self.actual), replace(fit, completed=completed)


def adjust(segments: Sequence[tuple[Timing, list[Judgment]]]) -> list[Adjusted | EstimationError]:
    """Each segment under its judgment, or an error if not even a chain ladder can be fitted.

    Each step is taken for all the segments, since that is far quicker than one segment at a time.
    """
    found: list[Adjusted | EstimationError] = [Adjusted(t, t, t.segment) for t, _ in segments]
    due = {
        b: _Adjusting(timing, judgment)
        for b, (timing, judgment) in enumerate(segments)
        if any(getattr(entry, key) for entry in judgment for key in ADJUSTMENTS)
    }
    asked = {line: own for own in due.values() for line in own.to_restate}
    for (line, own), restated in zip(asked.items(), restate(list(asked)), strict=True):
        own.put_in(line.name, restated)
    for own in due.values():
        own.bring_premium_on_level()
    priced = [own for own in due.values() if own.prices]
    guides = mack.guides([(own.timing, own.deflated.leading_keys, own.judgment) for own in priced])
    ladders = dict(zip(priced, guides, strict=True))
    for b, own in due.items():
        ladder = ladders.get(own)
        found[b] = ladder if isinstance(ladder, EstimationError) else own.finished(ladder)
    return found


def adjusted(timing: Timing, judgment: list[Judgment]) -> Adjusted:
    """The same for one segment. Raises EstimationError."""
    return or_raise(*adjust([(timing, judgment)]))


class _Adjusting:
    """One segment on its way to being `Adjusted`. It starts in today's prices."""

    def __init__(self, actual: Timing, judgment: list[Judgment]) -> None:
        segment, self.actual, self.judgment = actual.segment, actual, judgment
        active = [line for line in segment.lines if line not in segment.dormant]
        self.given = {line: in_force(judgment, line) for line in active}
        self.prices, self.notes = dict[str, Prices](), list[Note]()
        for line, own in self.given.items():
            if "inflation" in own:
                self.prices[line] = price_index(own["inflation"], segment)
                segment = inflation.deflated(segment, line, self.prices[line])
                self.notes += inflation.notes_on(own["inflation"], line, segment)
                self.notes += inflation.on_selections(judgment, line)
        self.deflated, self.claims = segment, segment.claims.copy()
        self.factors = np.ones(segment.premium.shape)  # on the premium
        self.rated = [line for line, own in self.given.items() if own.get("rate_changes")]

    @property
    def to_restate(self) -> list[Asked]:
        """The lines that have the judgment `restate`."""
        return [
            Asked(self.deflated, line, own["restate"], own.get("case_trend"))
            for line, own in self.given.items()
            if own.get("restate")
        ]

    def put_in(self, line: str, restated: Restated) -> None:
        """Take the restated history of one of those lines."""
        self.claims[:, :, self.deflated.lines.index(line)] = restated.claims
        self.notes += restated.notes

    def bring_premium_on_level(self) -> None:
        """By the rate changes. For want of those, premium is taken to follow the prices."""
        segment = self.deflated
        for k, line in enumerate(segment.lines):
            if line in self.rated:
                self.factors[:, k] = on_level(self.given[line]["rate_changes"], self.actual)
                facts = {"origin": segment.origins[0], "factor": self.factors[0, k]}
                self.notes.append(ON_LEVEL((line, None), **facts))
            elif line in self.prices:
                self.factors[:, k] = 1 / self.prices[line].at(segment.middles)

    @cached_property
    def timing(self) -> Timing:
        """The claims and the premium, once both are adjusted."""
        segment = replace(self.deflated, claims=self.claims)
        return Timing(_with_detail(segment, self.actual.segment, self.factors), self.actual.basis)

    def finished(self, ladder: Estimate | None) -> Adjusted:
        """`ladder` is that of each line's first measure, where there are prices."""
        segment, levels = self.deflated, np.ones(self.factors.shape)
        for k, line in enumerate(segment.lines):
            if ladder and line in self.prices:
                levels[:, k] = inflation.price_levels(segment, self.prices[line], ladder, k)
        # A loss ratio is in money, on the stated premium; one for all is at today's rates.
        of_one, rated = 1 / (self.factors * levels), [line in self.rated for line in segment.lines]
        scales = np.array([np.where(rated, 1 / levels[-1], of_one), of_one])
        taken_out = {line: own for line, own in self.prices.items() if line in self.rated}
        timing = replace(self.timing, prior_scales=scales, out_of_loss_ratios=taken_out)
        return Adjusted(self.actual, timing, segment, self.notes, self.prices, ladder)


def _with_detail(adjusted: Segment, actual: Segment, factors: Floats) -> Segment:
    """With its premium times `factors` (O, L), and its months moved as their diagonals were."""
    development, by_month = actual.development, actual.premium_by_month
    if development is not None:
        moved = np.nan_to_num(quotient(adjusted.claims, actual.claims, 1.0), nan=1.0)
        ages = actual.months(np.arange(moved.shape[1]))
        weights = [
            np.interp(np.arange(development.shape[1]), ages, own) for own in np.eye(len(ages))
        ]
        development = development * np.einsum("at,oalm->otlm", weights, moved)
    return replace(
        adjusted,
        premium=actual.premium * factors,
        premium_by_month=None if by_month is None else by_month * factors[:, None],
        development=development,
    )
