"""Learn a benchmark by pooling the regressions of many lines."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from core.arrays import add_step, latest_amounts, quotient
from core.credibility import own
from core.credibility.estimate import observe
from core.credibility.expected import with_expected_ultimates
from core.credibility.observations import LinePairs, Moments, ridge
from core.credibility.prior import Tuning
from core.regression.covariance import extrapolate
from core.types import BenchmarkRegression, Flags, Floats, Triangles


def is_member(line: Triangles) -> bool:
    """Whether a line may teach others: nothing is zero or less from the age of a year on.

    The coefficients of sparse lines are mostly noise, and would drown the rest.
    """
    grown = line.cumulative[:, max(-((line.first_age - 12) // line.period), 0) :]
    unwritten = line.premium is not None and bool((line.premium <= 0).any())
    return bool((grown[:, 1:] > 0).any()) and not (grown <= 0).any() and not unwritten


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Pool:
    """What B lines with the same M measures each contribute, free of their size."""

    moments: Moments
    squares: Floats  # (B, S, M) of the misses of each line's own mixture
    spare: Floats  # (B, S, M) their degrees of freedom
    loss_ratio: Floats  # (B,) NaN without premium

    @classmethod
    def of(cls, lines: Sequence[Triangles], tuning: Tuning) -> Self:
        """A noisy line counts for less: by 1 / (1 + its variance over the median's)."""
        by_shape = defaultdict(list)
        for index, line in enumerate(lines):
            by_shape[line.cumulative.shape].append(index)
        parts = [_contributions([lines[i] for i in own], tuning) for own in by_shape.values()]
        order = np.argsort(np.concatenate(list(by_shape.values())))
        steps = max(line.cumulative.shape[1] for line in lines) - 1
        sums = {
            name: np.concatenate([add_step(part[name], steps) for part in parts])[order]
            for name in parts[0]
        }
        noise = quotient(
            sums["squares"][..., 0].sum(axis=1), sums["spare"][..., 0].sum(axis=1), 0.0
        )
        weight = 1 / (1 + quotient(noise, np.median(noise, keepdims=True), 0.0))
        sums = {name: (values.T * weight).T for name, values in sums.items()}
        return cls(
            squares=sums.pop("squares"),
            spare=sums.pop("spare"),
            moments=Moments(**sums),
            loss_ratio=np.array([_loss_ratio(line) for line in lines]),
        )

    def benchmark(self, members: Flags, tuning: Tuning) -> BenchmarkRegression:
        """The regression of some (B,) of the lines, with a ridge toward their `own.mixture`."""
        weights = 1.0 * members
        moments = Moments(
            **{
                item.name: np.tensordot(weights, getattr(self.moments, item.name), 1)
                for item in fields(Moments)
            }
        )
        steps = int(np.flatnonzero(moments.volume.all(axis=1))[-1]) + 1
        moments, measures = moments[:steps], moments.volume.shape[1]
        pairs = LinePairs(np.zeros(measures, dtype=int), np.full(measures, measures - 1))
        gram, centre = moments.mean_gram, own.mixture(moments, pairs)
        unexplained = quotient(moments.cross, moments.volume[..., None], 0.0)
        unexplained -= np.vecdot(gram, centre[..., None, :])
        change = np.linalg.solve(gram + tuning.ridge * ridge(gram), unexplained[..., None])

        before = np.vecdot(moments.regressors, pairs.to_amounts[..., 0])
        back = np.vstack([quotient(before, before + moments.increments, 1.0), np.ones(measures)])
        squares, spare = (np.tensordot(weights, v, 1)[:steps] for v in (self.squares, self.spare))
        variances = extrapolate(
            quotient(squares, spare, 0.0)[None], spare[None] == 0, spare[None] > 0
        )
        ratios = self.loss_ratio[members & ~np.isnan(self.loss_ratio)]
        return BenchmarkRegression(
            coefficients=centre + change[..., 0],
            moments=gram[:, 0],
            variances=np.nan_to_num(variances[0]),
            developed=np.cumprod(back[::-1], axis=0)[::-1],
            loss_ratio=float(np.median(ratios)) if ratios.size else 0.0,
            members=int(members.sum()),
        )


def _contributions(lines: Sequence[Triangles], tuning: Tuning) -> dict[str, Floats]:
    """The fields of `Moments` and of `Pool`, for lines of one shape."""
    _, seen, _ = observe(with_expected_ultimates(lines, tuning.decay))
    recency = tuning.decay ** (seen.diagonals_back * lines[0].period / 12)
    moments = seen.moments(quotient(recency, seen.size[:, :, None], 0.0))
    squares = seen.squared_misses(own.mixture(seen.moments(), LinePairs.of(lines[0])))
    return {item.name: getattr(moments, item.name) for item in fields(moments)} | {
        "squares": quotient(squares, seen.size, 0.0) * (seen.spare > 0),
        "spare": seen.spare,
    }


def _loss_ratio(line: Triangles) -> float:
    """Of the older half of its origins, which are the more fully developed."""
    if line.premium is None:
        return np.nan
    older = slice((len(line.premium) + 1) // 2)
    claims, premium = latest_amounts(line.cumulative)[older, -1], line.premium[older, -1]
    known = ~np.isnan(claims + premium)
    return float(quotient(claims[known].sum(), premium[known].sum(), np.nan))
