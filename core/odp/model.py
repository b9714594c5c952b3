"""The chain ladder with the analytic error of the over-dispersed Poisson model.

To first order that model's factors are independent of each other and of the latest amounts, with

    Var(f) = phi f (f - 1) / volume,

and an origin with the latest amount C and the factor F to ultimate has the process variance
phi C (F - 1), and phi C (F - 1)^2 from the estimate of its own level. These add up to Mack's
recursion with sigma^2 = phi f (f - 1). So the prediction error of England and Verrall (1999) is
that of a `Regression`, with all its judgment, its month ends and its error over one year.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from core.arrays import add_step, diagonal, outer, quotient
from core.estimate import Estimate
from core.fit import MACK, Fits, Regression
from core.odp.cells import Cells
from core.regression import gls
from core.regression.design import Design
from core.regression.estimate import StepEstimates
from core.types import Flags, Floats, Rule, Triangles


@dataclass(frozen=True, kw_only=True, eq=False)
class OverDispersedPoisson(Regression):
    """`details` has each triangle's `scale` (N,), and each step's `movement` (A - 1, N)."""

    unexplained: Floats | float = 1.0  # (N,) the share of the scale that trends leave

    def fit(self, segments: Sequence[Triangles]) -> Fits:
        fits = super().fit(segments)
        return [_with_level_error(fit) if isinstance(fit, Estimate) else fit for fit in fits]

    def estimate(
        self, batch: Sequence[Triangles], simpler: Flags | None
    ) -> tuple[Design, StepEstimates]:
        design, ladder = MACK.estimate(batch, None)
        amounts = design.sources[..., : len(design.columns)]
        cells = Cells.of(amounts.swapaxes(0, 1), design.used.swapaxes(0, 1))
        movement, scale = cells.movement.swapaxes(0, 1), cells.scale * self.unexplained
        deviation = np.sqrt(np.nan_to_num(scale)[:, None] * movement * (1 + movement))
        sigma = cells.correlation[:, None] * outer(deviation)
        unknown = np.isnan(scale)[:, None] & (movement > 0)
        return design, replace(
            ladder,
            variance=gls.univariate_variance(design.regressors, sigma),
            sigma=sigma,
            unknown=unknown,
            doubtful=(design.count > 0) & (movement == 0),
            rules={Rule.NO_VARIANCE: unknown.astype(float)},
            details={"scale": scale, "movement": movement},
        )


def _with_level_error(fit: Estimate) -> Estimate:
    """Count the error of each origin's level as estimation error. The recursion has it as process.

    What remains is the noise of the future increments themselves, phi times their size.
    """
    error, steps = fit.error, fit.error.by_step
    assert steps is not None and steps.ahead is not None
    movement = add_step(fit.details["movement"][None], len(steps.sigma))[0]
    noise = (steps.ahead.spread**2 * np.nan_to_num(diagonal(steps.sigma)) / (1 + movement)).sum(1)
    both = error.process[:-1]
    share = np.minimum(quotient(noise, diagonal(both), 1.0), 1.0)
    process, level = (with_total(both * outer(np.sqrt(own))) for own in (share, 1 - share))
    return replace(fit, error=replace(error, process=process, estimation=error.estimation + level))


def future_increments(fit: Estimate) -> Floats:
    """(O, S, N) the projected increments of whole periods; zero where a step is not open."""
    opens = np.arange(fit.completed.shape[1] - 1)[:, None] >= fit.latest_age[:, None]
    return np.where(opens, np.nan_to_num(np.diff(fit.completed, axis=1)), 0.0)


def with_total(by_origin: Floats) -> Floats:
    """(O, ...) to (O + 1, ...), with their sum as the last row."""
    return np.concatenate([by_origin, by_origin.sum(axis=0, keepdims=True)])


ODP = OverDispersedPoisson(covariance="diagonal", msep="mack")
