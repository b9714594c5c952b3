"""How claims develop between two ages, where the data has nothing in between.

An origin's claims arise over its period, and each then waits for a delay. So its share developed
is its exposure convolved with a delay distribution. No one family of delays fits a whole run-off,
but some member fits any short stretch of it. Each gap therefore takes the mean of many such
curves, weighted by how well each gives the development in the gap and on either side.
"""

from functools import lru_cache

import numpy as np
from scipy import special

from core.arrays import quotient
from core.types import Floats, Ints

MEDIANS = np.geomspace(0.25, 240, 90)  # of the delay, in months
GAMMA_SHAPES = (0.6, 1.0, 1.5, 2.2, 3.5, 6.0)
LOGNORMAL_SPREADS = (0.6, 0.9, 1.3)
BOUNDED_POWERS = (1.0, 2.0)  # of what is still to come, which ends at a fixed delay
TOLERANCE = 0.015  # on the roots of the three increments, as shares of their sum

Exposure = tuple[float, ...]  # the share of an origin's claims that arises in each of its months


def exposure_of(written: Floats, term: int) -> Exposure:
    """The exposure of business `written` (P,) by month, whose claims arise over `term` months."""
    return tuple(np.convolve(written / written.sum(), np.full(term, 1 / term)).tolist())


def in_two_parts(period: int, months: int, share: float) -> Floats:
    """(period,) business by month, with a `share` in the first `months`. Each part is even."""
    rest = period - months
    return np.array([share / months] * months + [(1 - share) / max(rest, 1)] * rest)


def fill(shares: Floats, exposure: Exposure) -> Floats:
    """Fill each NaN of a pattern (months + 1,) from the curves. Both its ends must be known."""
    known = np.flatnonzero(~np.isnan(shares))
    unknown = np.flatnonzero(np.isnan(shares))
    if not unknown.size:
        return shares
    curves = _curves(exposure, len(shares))
    gap = np.searchsorted(known, unknown) - 1
    start, end = known[gap], known[gap + 1]
    passed = quotient(
        curves[:, unknown] - curves[:, start],
        curves[:, end] - curves[:, start],
        (unknown - start) / (end - start),
    )
    mean = (passed * _weights(curves, known, shares[known])[:, gap]).sum(axis=0)
    filled = shares.copy()
    filled[unknown] = shares[start] + mean * (shares[end] - shares[start])
    return filled


def _weights(curves: Floats, known: Ints, shares: Floats) -> Floats:
    """(curves, gaps) each curve's weight in each gap, by its Hellinger distance from the data.

    The weights of a gap add up to 1.
    """
    seen = _neighbourhoods(np.abs(np.diff(shares)))
    fitted = _neighbourhoods(np.diff(curves[:, known]))
    distance = ((np.sqrt(fitted) - np.sqrt(seen)) ** 2).sum(axis=-1)
    likelihood = np.exp((distance.min(axis=0) - distance) / (2 * TOLERANCE**2))
    return np.asarray(likelihood / likelihood.sum(axis=0))


def _neighbourhoods(increments: Floats) -> Floats:
    """Each increment (..., gaps) and its two nearest, as shares of their sum: (..., gaps, 3)."""
    gaps = increments.shape[-1]
    width = min(gaps, 3)
    first = np.clip(np.arange(gaps) - 1, 0, gaps - width)
    near = np.maximum(increments[..., first[:, None] + np.arange(width)], 0.0)
    return quotient(near, near.sum(axis=-1, keepdims=True), 0.0)


@lru_cache(maxsize=16)
def _curves(exposure: Exposure, length: int) -> Floats:
    """(curves, length) the share developed at each age in months, under each delay."""
    developed = _delays(length)
    curves = np.zeros(developed.shape)
    for month, weight in enumerate(exposure[:length]):
        curves[:, month:] += weight * developed[:, : length - month]
    return curves


@lru_cache(maxsize=16)
def _delays(length: int) -> Floats:
    """(curves, length) the share developed by age of one month's claims, which arise mid-month."""
    waited = np.maximum(np.arange(length) - 0.5, 1e-300) / MEDIANS[:, None]
    gamma = [special.gammainc(a, waited * special.gammaincinv(a, 0.5)) for a in GAMMA_SHAPES]
    lognormal = [special.ndtr(np.log(waited) / spread) for spread in LOGNORMAL_SPREADS]
    bounded = [1 - np.maximum(1 - waited * (1 - 0.5 ** (1 / k)), 0) ** k for k in BOUNDED_POWERS]
    return np.vstack(gamma + lognormal + bounded)
