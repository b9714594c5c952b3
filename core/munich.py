"""The Munich chain ladder of Quarg and Mack (2004), Blätter der DGVFM 26(4), 597-630.

With x a triangle's own amount and w that of its line's other measure, a step gives

    y = f x + c (w - r x),    c = lambda sigma / rho

where f and sigma are the chain ladder's, r is the mean of w / x at that age and rho its spread.
That is linear in x and w, so the projection and the errors are those of any `Regression`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from core.arrays import diagonal, outer, quotient
from core.credibility.observations import LinePairs
from core.fit import MACK, Regression
from core.regression import gls
from core.regression.design import Design, stack
from core.regression.estimate import StepEstimates
from core.types import Flags, Floats, Ints, Rule, Triangles

ROUNDING = 1e-9  # a spread of the ratios w / x below this is none
STRONGEST = 0.99  # correlation of the two measures' residuals, which must be invertible


@dataclass(frozen=True, kw_only=True, eq=False)
class Munich(Regression):
    """`details` has each triangle's `lambda` (N,), and the share (S, N) by which c was `cut`."""

    last_sigma: float | Literal["mack", "log-linear"] = "mack"  # of a step with one link ratio

    def estimate(
        self, batch: Sequence[Triangles], simpler: Flags | None
    ) -> tuple[Design, StepEstimates]:
        design, ladder = MACK.estimate(batch, None)
        partner, own = LinePairs.of(batch[0]).partner, np.arange(len(design.columns))
        factor, sigma = ladder.coefficients[..., 0], self._deviations(ladder)
        mean, spread, scores = _ratios(batch, design, partner)

        # lambda: the slope of the link ratios' residuals in those of w / x, over all steps.
        paired = ~np.isnan(ladder.residuals + scores)
        links, scores = np.where(paired, ladder.residuals, 0.0), np.where(paired, scores, 0.0)
        squares, count = (scores**2).sum(axis=(1, 2)), paired.sum(axis=(1, 2))
        found = quotient((scores * links).sum(axis=(1, 2)), squares, np.nan)
        slope = np.clip(np.nan_to_num(found), 0.0, 1.0)  # below 0 it would part the measures
        left = links - slope[:, None, None] * scores
        left_squares = (left**2).sum(axis=(1, 2))
        unexplained = quotient(left_squares, (links**2).sum(axis=(1, 2)), 1.0)[:, None]

        develops = (design.count > 0) & (design.count[..., partner] > 0) & ~stack(batch).selected
        active = develops & (spread > 0) & (sigma > 0) & (slope > 0)[:, None]
        active &= True if simpler is None else ~simpler
        unit = np.where(active, quotient(sigma, spread, 0.0), 0.0)
        # Where rho is small, the two corrections would close more than the whole gap, and swing.
        closes = quotient(slope[:, None] * unit * mean, factor, 0.0)
        kept = active / np.maximum(closes + closes[..., partner], 1.0)
        c = kept * slope[:, None] * unit

        deviation = sigma * np.sqrt(1 - kept * (2 - kept) * (1 - unexplained))
        together = (left * left[..., partner]).sum(axis=(1, 2))
        rho = quotient(together, np.sqrt(left_squares * left_squares[:, partner]), 0.0)
        between = np.clip(rho, -STRONGEST, STRONGEST)[..., None] * (partner[:, None] == own)
        noise = np.where(own[:, None] == own, 1.0, between)[:, None] * outer(deviation)

        # c errs with lambda, and with sigma / rho, whose square has 4 / n as its relative variance.
        of_slope = quotient(left_squares, squares * (count - 1), 0.0)[:, None]
        of_c = (kept * unit) ** 2 * of_slope + c**2 / np.maximum(design.count - 1, 1)
        direction = np.stack([-mean, np.ones_like(mean)], axis=-1)  # of the coefficients, in c
        variance = np.einsum(
            "bsm,bsmk,bsmj,ml->bsmklj", of_c, direction, direction, np.eye(len(own))
        )
        variance[:, :, :, :1, :, :1] += gls.univariate_variance(design.regressors, noise)

        free = np.stack([design.free[..., 0], active], axis=-1)
        design = replace(design, columns=np.stack([own, partner], axis=1), free=free, joint=active)
        return design, replace(
            ladder,
            coefficients=np.stack([factor - c * mean, c], axis=-1),
            variance=variance,
            sigma=noise,
            details={"lambda": found, "cut": active - kept},
        )

    def _deviations(self, ladder: StepEstimates) -> Floats:
        """(B, S, N) the chain ladder's sigmas, with `last_sigma` where one was extrapolated."""
        sigma = np.sqrt(diagonal(ladder.sigma))
        guessed = ladder.rules[Rule.VARIANCE_EXTRAPOLATED] > 0
        if not isinstance(self.last_sigma, str):
            sigma[guessed] = self.last_sigma
        for b, step, m in np.argwhere(guessed) if self.last_sigma == "log-linear" else ():
            if len(known := np.flatnonzero((sigma[b, :, m] > 0) & ~guessed[b, :, m])) > 1:
                line = np.polyfit(known, np.log(sigma[b, known, m]), 1)
                sigma[b, step, m] = np.exp(np.polyval(line, step))
        return sigma


def _ratios(
    batch: Sequence[Triangles], design: Design, partner: Ints
) -> tuple[Floats, Floats, Floats]:
    """r and rho (B, S, N) of w / x, and its standardised residuals (B, S, O, N) or NaN.

    r = sum w / sum x and rho^2 = sum x (w / x - r)^2 / (n - 1), over the latest diagonal and the
    origins whose link ratio is used.
    """
    n, steps = len(partner), np.arange(design.count.shape[1])[:, None, None]
    x = np.nan_to_num(design.sources[:, :-1, :, :n])
    w = x[..., partner]
    counted = design.used | (steps == design.latest_age[:, None])
    counted &= (x > 0) & (w > 0) & (partner != np.arange(n))
    for b, segment in enumerate(batch):
        if segment.later is not None:  # an origin that is new on it has only an estimate
            counted[b, :, segment.later.reached < 0] = False
    volume = x.sum(axis=2, where=counted)
    mean = quotient(w.sum(axis=2, where=counted), volume, 0.0)
    misses = counted * quotient(w - mean[:, :, None] * x, np.sqrt(np.abs(x)), 0.0)
    spread = np.sqrt(quotient((misses**2).sum(axis=2), counted.sum(axis=2) - 1.0, 0.0))
    spread[spread <= ROUNDING * np.sqrt(volume)] = 0.0
    return mean, spread, np.where(counted, quotient(misses, spread[:, :, None], np.nan), np.nan)


MUNICH = Munich(msep="mack")
