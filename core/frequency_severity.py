"""The frequency-severity method: one chain ladder on the counts, and one on the average cost.

With x and y the amounts before and after a step, and n and n' the numbers of reported claims,

    g = sum n' / sum n,    h = sum (y / n') / sum (x / n).

The ultimate count times the ultimate average cost is the latest amount times the product of all
later g h. So this is a `Regression` whose factor is f = g h.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from core.arrays import diagonal, quotient
from core.fit import MACK, Regression
from core.regression.design import Design
from core.regression.estimate import StepEstimates
from core.types import Flags, Floats, Triangles


@dataclass(frozen=True, kw_only=True, eq=False)
class FrequencySeverity(Regression):
    """It takes `Triangles.counts`. A step with no average cost keeps the chain ladder's factor.

    `details` has three arrays (S, N): `count_factor` g and `cost_factor` h, which are NaN at such
    a step, and the number of the amounts' link ratios that are `uncounted`.
    """

    def estimate(
        self, batch: Sequence[Triangles], simpler: Flags | None
    ) -> tuple[Design, StepEstimates]:
        design, amounts = MACK.estimate(batch, None)
        of_counts, counts = MACK.estimate([_of_counts(segment) for segment in batch], None)
        triangles = slice(len(design.columns))
        claims, number = design.sources[..., triangles], of_counts.sources[..., triangles]
        cost = quotient(claims, number, np.nan)  # (B, A, O, N)
        costed = design.used & of_counts.used & ~np.isnan(cost[:, 1:])
        before = np.where(costed, cost[:, :-1], 0.0)
        h = quotient(cost[:, 1:].sum(axis=2, where=costed), before.sum(axis=2), np.nan)
        fitted = costed.any(axis=2)
        g = np.where(fitted, counts.coefficients[..., 0], np.nan)
        factor = np.where(fitted, g * h, amounts.coefficients[..., 0])

        x = np.where(design.used, claims[:, :-1], 0.0)
        n = np.where(of_counts.used, number[:, :-1], 0.0)
        own = _variance(amounts, counts, x, n, before, np.nan_to_num(h))
        variance, each = amounts.variance.copy(), np.arange(len(design.columns))
        variance[:, :, each, 0, each, 0] = np.where(fitted, own, variance[:, :, each, 0, each, 0])

        misses = quotient(claims[:, 1:] - factor[:, :, None] * x, np.sqrt(x), np.nan)
        residuals = quotient(misses, np.sqrt(diagonal(amounts.sigma))[:, :, None], np.nan)
        uncounted = 1.0 * (design.used & ~costed).sum(axis=2)
        return design, replace(
            amounts,
            coefficients=factor[..., None],
            variance=variance,
            residuals=np.where(np.isnan(amounts.residuals), np.nan, residuals),
            details={"count_factor": g, "cost_factor": h, "uncounted": uncounted},
        )


def _of_counts(segment: Triangles) -> Triangles:
    """The counts in place of the amounts, under the same exclusions and last ages."""
    assert segment.counts is not None
    return replace(segment, cumulative=segment.counts, later=None)


def _variance(
    amounts: StepEstimates, counts: StepEstimates, x: Floats, n: Floats, cost: Floats, h: Floats
) -> Floats:
    """(B, S, N) that of f, by the delta method, where both triangles follow Mack (1993).

    With w an origin's share of the step's average `cost` and v its share of the counts `n`,

        error of f = sum w (error of y / x) + h sum (v - w) (error of n' / n).

    The two errors have the variances sigma^2 / x and tau^2 / n, and the correlation of the step's
    residuals. `x`, `n` and `cost` are (B, S, O, N), and zero where they are not used.
    """
    w, v = (quotient(own, own.sum(axis=2, keepdims=True), 0.0) for own in (cost, n))
    sigma, tau = (np.sqrt(diagonal(own.sigma))[:, :, None] for own in (amounts, counts))
    by_amount = quotient(sigma * w, np.sqrt(x), 0.0)
    by_count = quotient(tau * h[:, :, None] * (v - w), np.sqrt(n), 0.0)
    first, second = (np.nan_to_num(own.residuals) for own in (amounts, counts))
    spread = np.sqrt((first**2).sum(axis=2) * (second**2).sum(axis=2))
    correlation = quotient((first * second).sum(axis=2), spread, 0.0)[:, :, None]
    terms = by_amount**2 + by_count**2 + 2 * correlation * by_amount * by_count
    return np.asarray(np.maximum(terms.sum(axis=2), 0.0))


FREQUENCY_SEVERITY = FrequencySeverity(covariance="diagonal", msep="mack")
