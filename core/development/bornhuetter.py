"""The methods with a prior: each reserves the share still to come of a prior ultimate U.

Bornhuetter and Ferguson (1972) take U from a loss ratio, and Benktander (1976) from their result.
Cape Cod takes the loss ratio from the triangle itself (Gluck 1997). Arrays are (O, N).
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from core.arrays import diagonal, outer, quotient
from core.development.reserved import reserve
from core.development.shares import Shares
from core.estimate import ErrorModel, Estimate, Factors
from core.fit import ADDITIVE, BRAUN, Fits
from core.types import Flags, Floats, Triangles


@dataclass(frozen=True, kw_only=True)
class BornhuetterFerguson:
    """The reserve (1 - z) U, with z the share developed and U premium times a given loss ratio."""

    prior_cv: float = 0.1  # the relative error of U

    def fit(self, segments: Sequence[Triangles]) -> Fits:
        """Separate chain ladders give z, and the additive method with U as its volume the noise."""
        fits = BRAUN.fit(segments)
        ladders = {k: fit for k, fit in enumerate(fits) if isinstance(fit, Estimate)}
        priors = {k: self._priors(segments[k], ladder) for k, ladder in ladders.items()}
        on_priors = [replace(segments[k], premium=priors[k][0], selected={}) for k in ladders]
        for k, noise in zip(ladders, replace(ADDITIVE, iterations=1).fit(on_priors), strict=True):
            if isinstance(noise, Estimate):
                noise = self.estimate(segments[k], ladders[k], noise, *priors[k])
            fits[k] = noise
        return fits

    def loss_ratios(self, segment: Triangles, ladder: Estimate, premium: Floats) -> Floats:
        """The expected loss ratios; NaN where there is none."""
        return np.nan * premium if segment.loss_ratios is None else segment.loss_ratios

    def estimate(
        self, segment: Triangles, ladder: Estimate, noise: Estimate, prior: Floats, missing: Flags
    ) -> Estimate:
        """The reserve, with the three errors of Mack (2008): of the process, of z and of U."""
        assert noise.error.by_step is not None
        shares, latest = Shares.of(segment, ladder), ladder.latest
        z, by_step = developed(segment, shares), noise.error.by_step

        # What the season adds to the pattern's development comes with the first step.
        path = latest[:, None] + (shares.by_age - z[:, None]) * prior[:, None]
        completed = np.where(shares.projected, path, ladder.completed)
        grows = np.asarray(ladder.used[:, 0].any(axis=0) | (shares.by_age[0] != shares.by_age[1]))
        grows |= (shares.by_age[0] == 0) | (segment.later is not None)
        ultimate = reserve(segment, completed, latest, grows, (z * prior)[-1]).ultimate

        emerging = np.diff(shares.by_age, axis=0)
        estimation, unknown = _pattern_error(ladder, shares, z, prior)
        estimation += prior_error(segment, self.prior_cv * np.nan_to_num(ultimate - latest))
        unknown |= noise.error.unknown[:-1]
        unknown = np.vstack([unknown, unknown.any(axis=0)])
        n, shown = latest.shape[1], emerging[..., None]
        on_prior = np.arange(n)[:, None] + n + 1
        return replace(
            ladder,
            completed=completed,
            ultimate=ultimate,
            error=ErrorModel(noise.error.process, estimation, unknown, by_step.noise_alone()),
            factors=Factors(on_prior, np.isfinite(shown), shown, np.nan * shown, by_step.sigma),
            expected=prior,
            without_prior=missing & shares.ahead.any(axis=1),
        )

    def _priors(self, segment: Triangles, ladder: Estimate) -> tuple[Floats, Flags]:
        """U, and where there is none. The chain ladder's ultimate then stands in for it."""
        premium = np.nan * ladder.latest if segment.premium is None else segment.premium
        prior = np.where(premium == 0, 0.0, premium * self.loss_ratios(segment, ladder, premium))
        claimed = np.nan_to_num(ladder.latest) != 0
        missing = ~(premium >= 0) | np.isnan(prior) | ((premium == 0) & claimed)
        own = np.maximum(np.nan_to_num(ladder.completed[:, -1]), 0.0)
        return np.where(missing, own, prior), missing & (ladder.latest_age >= 0)


class Benktander(BornhuetterFerguson):
    """Bornhuetter-Ferguson once more, with its own first result as U."""

    def estimate(
        self, segment: Triangles, ladder: Estimate, noise: Estimate, prior: Floats, missing: Flags
    ) -> Estimate:
        z = developed(segment, Shares.of(segment, ladder))
        prior = np.nan_to_num(ladder.latest + (1 - z) * prior)
        return super().estimate(segment, ladder, noise, prior, missing)


@dataclass(frozen=True, kw_only=True)
class CapeCod(BornhuetterFerguson):
    """Bornhuetter-Ferguson with loss ratios that the triangle itself gives."""

    decay: float = 1.0  # the weight of an origin a year away

    def loss_ratios(self, segment: Triangles, ladder: Estimate, premium: Floats) -> Floats:
        """sum(w latest) / sum(w z premium), w = decay^(years apart), at each origin's level."""
        apart, z = _years_apart(segment), developed(segment, Shares.of(segment, ladder))
        level, weights = 1.0 if segment.levels is None else segment.levels, self.decay**apart
        counted = (ladder.latest_age >= 0) & (premium > 0)
        claims = weights @ np.where(counted, ladder.latest / level, 0.0)
        used_up = weights @ np.where(counted, z * premium, 0.0)
        return np.asarray(level * np.maximum(quotient(claims, used_up, np.nan), 0.0))


def _years_apart(segment: Triangles) -> Floats:
    """(O, O) the years between each two origins."""
    years = np.arange(len(segment.cumulative)) * segment.period / 12
    return np.asarray(np.abs(years[:, None] - years))


def developed(segment: Triangles, shares: Shares) -> Floats:
    """z, the share of its ultimate that each origin has reached, by its own season."""
    if segment.seasonal is None:
        return shares.reached
    return np.where(shares.reached == 1, 1.0, shares.reached / segment.seasonal)


def _pattern_error(
    ladder: Estimate, shares: Shares, z: Floats, prior: Floats
) -> tuple[Floats, Flags]:
    """The covariances (O + 1, N, N) that the error of z causes, and the origins that lack them.

    By the delta method: the slope of the reserve in a factor f is z U / f.
    """
    assert ladder.error.by_step is not None
    steps = ladder.error.by_step
    slopes = quotient((z * prior)[:, None] * shares.ahead, diagonal(steps.transitions), 0.0)
    slopes = np.vstack([slopes, slopes.sum(axis=0, keepdims=True)])
    moves = (shares.ahead * np.diff(shares.by_age, axis=0) != 0) & ((prior > 0) & (z != 0))[:, None]
    unknown = ladder.error.unknown[:-1] | (moves & np.isnan(diagonal(steps.sigma))).any(axis=1)
    return (outer(slopes) * steps.variance[:, :, 0, :, 0]).sum(axis=1), unknown


def prior_error(segment: Triangles, error: Floats) -> Floats:
    """(O + 1, N, N) from the origins' errors, which correlate by 1 / (1 + years apart)."""
    correlation = 1 / (1 + _years_apart(segment))
    total = (error * (correlation @ error)).sum(axis=0)
    return np.asarray(np.vstack([error**2, total])[..., None] * np.eye(error.shape[1]))
