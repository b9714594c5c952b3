"""A segment as its models are to see it, and their results taken back to the true claims.

`inflation`, `restate` and `rate_changes` change the claims and the premium before any model sees
them, in that order. So they serve every model, and no model knows of them.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from core.arrays import quotient
from core.changes.prices import Prices
from core.estimate import Estimate
from core.types import EstimationError, Floats
from schemas.judgment import ADJUSTMENTS, Judgment
from tasks.changes import inflation
from tasks.changes.restate import restate
from tasks.methods import mack
from tasks.methods.case import Case
from tasks.notes.catalogue import ROUTINE
from tasks.notes.note import Note, declare
from tasks.segment.indices import on_level, price_index
from tasks.segment.segment import Key, Segment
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

    @classmethod
    def of(cls, actual: Timing, judgment: list[Judgment]) -> Self:
        """Raises EstimationError if not even a chain ladder can be fitted."""
        segment, notes, prices = actual.segment, list[Note](), {}
        if not any(getattr(entry, key) for entry in judgment for key in ADJUSTMENTS):
            return cls(actual, actual, segment)
        given = {
            line: in_force(judgment, line) for line in segment.lines if line not in segment.dormant
        }
        for line, own in given.items():
            if "inflation" in own:
                prices[line] = price_index(own["inflation"], segment)
                segment = inflation.deflated(segment, line, prices[line])
                notes += inflation.notes_on(own["inflation"], line, segment)
                notes += inflation.on_selections(judgment, line)
        deflated = segment
        for line, own in given.items():
            segment = restate(segment, line, own.get("restate", ()), own.get("case_trend"), notes)

        factors, rated = np.ones(segment.premium.shape), np.zeros(len(segment.lines), dtype=bool)
        for k, line in enumerate(segment.lines):
            if changes := given.get(line, {}).get("rate_changes"):
                factors[:, k], rated[k] = on_level(changes, actual), True
                notes.append(
                    ON_LEVEL((line, None), origin=segment.origins[0], factor=factors[0, k])
                )
            elif line in prices:  # for want of the rates, premium is taken to follow the prices
                factors[:, k] = 1 / prices[line].at(segment.middles)
        timing = Timing(_with_detail(segment, actual.segment, factors), actual.basis)

        ladder = ladder_of(timing, segment.leading_keys, judgment) if prices else None
        levels = np.ones(factors.shape)
        for k, line in enumerate(segment.lines):
            if ladder and line in prices:
                levels[:, k] = inflation.price_levels(segment, prices[line], ladder, k)
        # A loss ratio is in money, on the stated premium; one for all is at today's rates.
        of_one = 1 / (factors * levels)
        scales = np.array([np.where(rated, 1 / levels[-1], of_one), of_one])
        taken_out = {line: prices[line] for line in prices if given[line].get("rate_changes")}
        timing = replace(timing, prior_scales=scales, out_of_loss_ratios=taken_out)
        return cls(actual, timing, deflated, notes, prices, ladder)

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


def ladder_of(timing: Timing, keys: list[Key], judgment: list[Judgment]) -> Estimate:
    """A chain ladder that only guides. Where the judgment makes it fail, it does without that."""
    try:
        case = mack.case_of(timing, mack.METHOD.name, keys, judgment)
        (fit,) = mack.METHOD.to_ultimate([case], mack.USUAL)
        if isinstance(fit, EstimationError):
            raise fit
    except EstimationError:
        if not judgment:
            raise
        return ladder_of(timing, keys, [])
    return fit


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
