"""The share of its ultimate that each origin has reached, by a chain ladder under the judgment."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from core.arrays import quotient
from core.estimate import Estimate
from core.types import Flags, Floats, Triangles


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Shares:
    """Of whole periods, tail included."""

    by_age: Floats  # (S + 1, N) one over the factor to ultimate
    reached: Floats  # (O, N) at each origin's latest amount, whatever its season
    ahead: Floats  # (O, S, N) the part of each step that it has yet to take
    projected: Flags  # (O, S + 1, N) the cells that lie ahead of it

    @classmethod
    def of(cls, segment: Triangles, ladder: Estimate) -> Self:
        """From a fit whose only term is each triangle's own amount."""
        assert ladder.factors is not None
        back = quotient(1.0, ladder.factors.values[..., 0], 1.0)
        steps, n = back.shape
        back[: segment.cumulative.shape[1] - 1][_before_any_claim(segment, ladder)] = 0.0
        by_age = np.vstack([np.cumprod(back[::-1], axis=0)[::-1], np.ones(n)])

        age, triangle = ladder.latest_age, np.arange(n)
        reached = by_age[age, triangle]
        projected = (np.arange(steps + 1)[:, None] > age[:, None]) & (age >= 0)[:, None]
        ahead = projected[:, 1:].astype(float)
        if (later := segment.later) is not None:
            following = by_age[np.minimum(age + 1, steps), triangle]
            reached = reached + later.passed * (following - reached)
            ahead -= (np.arange(steps)[:, None] == age[:, None]) * later.passed[:, None]
            if later.reached[-1] < 0:  # its first cell is an estimate
                reached[-1] *= later.begun
                projected[-1, 0] = age[-1] >= 0
        return cls(by_age=by_age, reached=reached, ahead=ahead, projected=projected)

    @property
    def emerged(self) -> Floats:
        """(O, S + 1, N) the share of each origin's remaining development that each age has seen."""
        left = np.where(1 - self.reached > 1e-9, 1 - self.reached, 0.0)[:, None]
        return np.clip(quotient(self.by_age - self.reached[:, None], left, 1.0), 0, 1)


def _before_any_claim(segment: Triangles, ladder: Estimate) -> Flags:
    """(A - 1, N) first steps that have no factor, since every origin starts them at zero."""
    x, y = segment.cumulative[:, :-1], segment.cumulative[:, 1:]
    begun = np.logical_or.accumulate(ladder.used.any(axis=0))
    for m, factors in segment.selected.items():
        begun[min(factors) :, m] = True
    return np.asarray(~begun & ((x == 0) & (y > 0)).any(axis=0))
