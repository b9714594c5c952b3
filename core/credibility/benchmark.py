"""A benchmark: the regression of each development step, as learned from many other lines."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from core.credibility.observations import CASE, EXPECTED, LEAD
from core.development import curve, pattern
from core.types import BenchmarkRegression, Flags, Floats, Triangles


def for_one_measure(benchmark: BenchmarkRegression, slot: int) -> BenchmarkRegression:
    """The benchmark for a line that has only one measure: the first (`slot` 0) or the second.

    The regression is projected onto the regressors that are left: with G the moments and T the
    map to those regressors, b becomes (T G T')^-1 T G b.
    """
    kept = np.zeros((3, 3))
    kept[LEAD, LEAD] = kept[EXPECTED, EXPECTED] = 1.0
    kept[LEAD, CASE] = -1.0 if slot == 0 else 0.0  # paid is reported less case
    moments = kept @ benchmark.moments @ kept.T
    explained = kept @ benchmark.moments @ benchmark.coefficients[:, slot, :, None]
    return replace(
        benchmark,
        coefficients=(np.linalg.pinv(moments, hermitian=True) @ explained).swapaxes(1, 2),
        moments=moments,
        variances=benchmark.variances[:, [slot]],
        developed=benchmark.developed[:, [slot]],
    )


def carried(benchmark: BenchmarkRegression, months: int, period: int) -> BenchmarkRegression:
    """Move a benchmark from period ends to the steps of a valuation `months` into a period.

    With M the map of a whole step and H that of its first months, a new step is H[j + 1] M[j]
    H[j]^-1. The steps then multiply out to the same ultimate. The first new step has no benchmark,
    since it starts before the benchmark's first age.
    """
    ends = period * np.arange(1, len(benchmark.developed) + 1)
    exposure = curve.exposure_of(np.ones(period), 1)
    passed = np.zeros(benchmark.variances.shape)  # (S, M) of each step, by then
    for slot, developed in enumerate(benchmark.developed.T):
        shares = np.full(ends[-1] + 1, np.nan)
        shares[0], shares[ends] = 0.0, developed
        by_month = curve.fill(shares, exposure)
        passed[:, slot] = pattern.passed(by_month, ends[:-1], ends[:-1] + months, ends[1:])

    begun = _maps(benchmark.coefficients * passed[..., None])
    following = np.append(begun[1:], [np.eye(3)], axis=0)
    change = following @ _maps(benchmark.coefficients) @ np.linalg.pinv(begun) - np.eye(3)
    by_measure = np.stack([change[:, LEAD] - change[:, CASE], change[:, LEAD]], axis=1)

    def shifted(values: Floats, share: Floats, beyond: Floats) -> Floats:
        return _after_nothing(values + share * (np.append(values[1:], beyond, axis=0) - values))

    moments, variances, developed = benchmark.moments, benchmark.variances, benchmark.developed
    return replace(
        benchmark,
        coefficients=_after_nothing(by_measure[:, 2 - len(developed.T) :]),
        moments=shifted(moments, passed[:, :1, None], moments[-1:]),
        variances=shifted(variances, passed, 0 * variances[-1:]),
        developed=np.vstack([shifted(developed[:-1], passed, developed[-1:]), developed[-1]]),
    )


def _after_nothing(by_step: Floats) -> Floats:
    return np.insert(by_step, 0, 0.0, axis=0)


def _maps(coefficients: Floats) -> Floats:
    """The maps (S, 3, 3) of the regressors across each step, from coefficients (S, M, 3)."""
    maps = np.tile(np.eye(3), (len(coefficients), 1, 1))
    maps[:, CASE] += coefficients[:, -1] - coefficients[:, 0]
    maps[:, LEAD] += coefficients[:, -1]
    return maps


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Stacked:
    """The benchmarks of a batch of segments, by triangle. All is zero where a step has none."""

    coefficients: Floats  # (B, S, N, 3)
    moments: Floats  # (B, S, N, 3, 3)
    variances: Floats  # (B, S, N)
    developed: Floats  # (B, S + 1, N)
    loss_ratio: Floats  # (B, N)

    @classmethod
    def of(cls, batch: Sequence[Triangles]) -> Self:
        """Stack the `benchmarks` of each segment in a batch."""
        size, (_, ages, n) = len(batch), batch[0].cumulative.shape
        stacked = cls(
            coefficients=np.zeros((size, ages - 1, n, 3)),
            moments=np.zeros((size, ages - 1, n, 3, 3)),
            variances=np.zeros((size, ages - 1, n)),
            developed=np.zeros((size, ages, n)),
            loss_ratio=np.zeros((size, n)),
        )
        for b, segment in enumerate(batch):
            for first, own in segment.benchmarks.items():
                steps, measures = min(len(own.moments), ages - 1), own.variances.shape[1]
                line = slice(first, first + measures)
                stacked.coefficients[b, :steps, line] = own.coefficients[:steps]
                stacked.moments[b, :steps, line] = own.moments[:steps, None]
                stacked.variances[b, :steps, line] = own.variances[:steps]
                stacked.developed[b, : steps + 1, line] = own.developed[: steps + 1]
                stacked.loss_ratio[b, line] = own.loss_ratio
        return stacked

    @property
    def covered(self) -> Flags:
        """(B, S, N) the steps that have a benchmark."""
        return np.asarray(self.moments[..., EXPECTED, EXPECTED] > 0)
