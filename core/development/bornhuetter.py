"""The methods with a prior: each reserves the share still to come of a prior ultimate U.

Bornhuetter and Ferguson (1972) take U from a loss ratio, and Benktander (1976) from their result.
Cape Cod takes the loss ratio from the triangle itself (Gluck 1997). Arrays are (O, N).
"""

from dataclasses import replace

import numpy as np

from core.arrays import outer, quotient
from core.development.reserved import reserve
from core.development.shares import Shares
from core.model import PriorMethod
from core.types import Fit, Flags, Floats, Triangles


def prior_ultimates(segment: Triangles, ladder: Fit, method: PriorMethod) -> tuple[Floats, Flags]:
    """U, and where there is none. The chain ladder's ultimate then stands in for it."""
    premium = np.full(ladder.latest.shape, np.nan) if segment.premium is None else segment.premium
    if method.name == "cape-cod":
        ratios = _cape_cod(segment, ladder, premium, method)
    else:
        ratios = np.nan * premium if segment.loss_ratios is None else segment.loss_ratios
    prior = np.where(premium == 0, 0.0, premium * ratios)
    claimed = np.nan_to_num(ladder.latest) != 0
    missing = ~(premium >= 0) | np.isnan(prior) | ((premium == 0) & claimed)
    own = np.maximum(np.nan_to_num(ladder.completed[:, -1]), 0.0)
    return np.where(missing, own, prior), missing & (ladder.latest_age >= 0)


def _cape_cod(segment: Triangles, ladder: Fit, premium: Floats, method: PriorMethod) -> Floats:
    """sum(w latest) / sum(w developed premium), w = decay^(years apart), at each origin's level."""
    apart = _years_apart(segment)
    level, weights = (1 + method.trend) ** apart[:, :1], method.decay**apart
    counted = (ladder.latest_age >= 0) & (premium > 0)
    claims = weights @ np.where(counted, ladder.latest / level, 0.0)
    used_up = weights @ np.where(
        counted, developed(segment, Shares.of(segment, ladder)) * premium, 0.0
    )
    return np.asarray(level * np.maximum(quotient(claims, used_up, np.nan), 0.0))


def _years_apart(segment: Triangles) -> Floats:
    """(O, O) between the origins."""
    years = np.arange(len(segment.cumulative)) * segment.period / 12
    return np.asarray(np.abs(years[:, None] - years))


def developed(segment: Triangles, shares: Shares) -> Floats:
    """z, by each origin's own season."""
    if segment.seasonal is None:
        return shares.reached
    return np.where(shares.reached == 1, 1.0, shares.reached / segment.seasonal)


def with_prior(
    segment: Triangles, ladder: Fit, additive: Fit, missing: Flags, method: PriorMethod
) -> Fit:
    """The reserve (1 - z) U, with the three errors of Mack (2008).

    z comes from the `ladder`. The process error is that of the `additive` fit with U as its volume.
    """
    shares, prior = Shares.of(segment, ladder), additive.exposure
    z, latest = developed(segment, shares), ladder.latest
    if method.name == "benktander":
        prior = np.nan_to_num(latest + (1 - z) * prior)

    # What the season adds to the pattern's development comes with the first step.
    to_come = shares.by_age - z[:, None]
    completed = np.where(
        shares.projected, latest[:, None] + to_come * prior[:, None], ladder.completed
    )
    grows = np.asarray(ladder.used[:, 0].any(axis=0) | (shares.by_age[0] != shares.by_age[1]))
    grows |= shares.by_age[0] == 0
    grows |= segment.later is not None
    ultimate = reserve(segment, completed, latest, grows, (z * prior)[-1]).ultimate
    due = np.nan_to_num(ultimate - latest)

    emerging = np.diff(shares.by_age, axis=0)
    moves = (shares.ahead * emerging != 0) & (prior > 0)[:, None]
    no_variance = np.isnan(ladder.sigma.diagonal(axis1=1, axis2=2)) & ~(z == 0)[:, None]
    unknown = additive.unknown[:-1] | ladder.unknown[:-1] | (moves & no_variance).any(axis=1)
    return replace(
        additive,
        terms=np.broadcast_to([False, True], additive.terms.shape),
        coefficients=np.stack([np.ones_like(emerging), emerging], axis=-1),
        variance=np.zeros_like(additive.variance),
        used=ladder.used,
        residuals=ladder.residuals,
        completed=completed,
        ultimate=ultimate,
        estimation=_pattern_error(ladder, shares, z * prior)
        + _prior_error(segment, method.cv * due),
        unknown=np.vstack([unknown, unknown.any(axis=0)]),
        rules=ladder.rules,
        exposure=prior,
        without_prior=missing & shares.ahead.any(axis=1),
    )


def _pattern_error(ladder: Fit, shares: Shares, developed: Floats) -> Floats:
    """(O + 1, N, N) by the delta method: the slope of the reserve in a factor f is z U / f."""
    slopes = quotient(developed[:, None] * shares.ahead, ladder.coefficients[..., 0], 0.0)
    slopes = np.vstack([slopes, slopes.sum(axis=0, keepdims=True)])
    return np.asarray((outer(slopes) * ladder.variance[:, :, 0, :, 0]).sum(axis=1))


def _prior_error(segment: Triangles, error: Floats) -> Floats:
    """(O + 1, N, N) from each origin's. Those k years apart have a correlation of 1 / (1 + k)."""
    correlation = 1 / (1 + _years_apart(segment))
    total = (error * (correlation @ error)).sum(axis=0)
    return np.asarray(np.vstack([error**2, total])[..., None] * np.eye(error.shape[1]))
