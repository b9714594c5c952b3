"""One triangle's chain ladder under the judgment: its link ratios, averages and factors."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Self

import numpy as np

from core.arrays import quotient
from core.development import ratios
from core.estimate import Estimate
from core.types import EstimationError, Flags, Floats, Rule, or_raise
from schemas.calendar import month_end
from schemas.judgment import Judgment
from tasks.changes.adjusted import adjusted
from tasks.methods import mack
from tasks.methods.case import Case
from tasks.segment.segment import Key
from tasks.segment.timing import Timing
from tasks.segment.triangles import under_judgment

RECENT = {"year": (5, 3), "half": (6, 4), "quarter": (8, 4), "month": (12, 6)}  # ratios


@dataclass(frozen=True, slots=True, eq=False)
class Ladder:
    """Triangle `m` among the measures of its line, of which the first has the plain judgment."""

    case: Case
    fit: Estimate
    m: int

    @classmethod
    def of(cls, timing: Timing, key: Key, judgment: list[Judgment]) -> Self:
        """On the claims as the judgment adjusts them. Raises EstimationError if it cannot be."""
        keys = [own for own in timing.segment.keys if own[0] == key[0]]
        case = mack.case_of(adjusted(timing, judgment).timing, mack.METHOD.name, keys, judgment)
        fit = or_raise(*mack.METHOD.to_ultimate([case], mack.USUAL))
        return cls(case, fit, keys.index(key))

    @property
    def cumulative(self) -> Floats:
        """(O, A)."""
        return self.case.triangles.cumulative[..., self.m]

    @property
    def kept(self) -> Flags:
        """(O, A - 1) the ratios that no judgment leaves out."""
        usable = ~np.isnan(ratios.link_ratios(self.cumulative))
        excluded = self.case.triangles.excluded
        return usable if excluded is None else usable & ~excluded[..., self.m]

    @property
    def factors(self) -> Floats:
        """(A,) of each step, and then of all that follows."""
        assert self.fit.factors is not None
        own, steps = self.fit.factors.values[:, self.m, 0], self.cumulative.shape[1] - 1
        return np.append(own[:steps], own[steps:].prod() * self._auto_tail)

    @property
    def tail(self) -> float:
        """What is left of any tail at this date, wherever it starts."""
        steps = self.fit.rules.get(Rule.TAIL, np.zeros_like(self.fit.latest))[:, self.m]
        return float(steps.prod(where=steps > 0) * self._auto_tail)

    @property
    def _auto_tail(self) -> float:
        """The factor that `tail: auto` comes to, over all origins."""
        after, before = (np.nansum(fit.ultimate, axis=0) for fit in (self.fit, self.fit.base))
        return float(quotient(after, before, 1.0)[self.m])

    def averages(self) -> dict[str, Floats]:
        """(A - 1,) each, of the ratios that are kept."""
        cumulative, kept = self.cumulative, self.kept
        found, one = ratios.link_ratios(cumulative), np.ones(kept.shape[1], dtype=np.int64)
        recent = {
            f"Weighted, latest {count}": kept & ~ratios.older_than_latest(kept, count)
            for count in RECENT[self.case.segment.calendar.grain]
        }
        middle = kept & ~ratios.extremes(found, kept, one, one)
        weighted = {"Weighted, all": kept, **recent, "Weighted, less high and low": middle}
        averages = {
            name: ratios.weighted_average(cumulative, own) for name, own in weighted.items()
        }
        return averages | {"Simple, all": ratios.simple_average(found, kept)}

    def carried_to(self, timing: Timing) -> Floats:
        """Its factors at the ages of a later valuation; NaN for a step that they do not span."""
        then, now, key = self.case.segment, timing.segment, self.case.keys[self.m]
        factors, steps = self.factors, now.claims.shape[1] - 1
        carried = np.full(steps, np.nan)
        reach = min(then.months(self.fit.latest_age[:, self.m].max()), now.months(steps))
        entry = Judgment(
            selected_at=str(month_end(then.last_diagonal)),
            factors={
                k + 1: f for k, f in enumerate(factors) if f > 0 and then.months(k + 1) <= reach
            },
        )
        with suppress(EstimationError):  # today's data is shorter
            selected = under_judgment(timing, [key], [entry], []).selected
            end = then.months(max(entry.factors, default=0))
            for step, factor in selected.get(0, {}).items():
                if then.first_age <= now.months(step) and now.months(step + 1) <= end:
                    carried[step] = factor
        return carried
