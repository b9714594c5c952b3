"""Posterior predictions, from the fitted triangles or from any others."""

from collections.abc import Iterator

import numpy as np

from core.arrays import latest_ages
from core.bayes.spec import Family, Posterior
from core.types import Floats, Ints


def develop(
    posterior: Posterior, cumulative: Floats, rng: np.random.Generator | None
) -> Iterator[Floats]:
    """Yield the draws (D, O, 2) of a pair (O, A, 2) at each age of the posterior, from the first.

    An observed cell is itself. Each later one has mean intercept + ATA x and, given a generator,
    the process variance sigma^2. Under a positive family a mean of zero or less has no noise.
    """
    draws, steps, _ = posterior.factors.shape
    latest = latest_ages(cumulative)
    amounts = np.broadcast_to(cumulative[:, 0], (draws, *latest.shape))
    yield amounts
    for j in range(steps):
        opens = (latest >= 0) & (j >= latest)
        mean = posterior.intercepts[:, j, None] + posterior.factors[:, j, None] * amounts
        if rng is not None:
            sigma = np.where(opens, posterior.sigma[:, j, None], 0.0)
            mean = _noisy(posterior.family, mean, sigma, rng)
        amounts = np.where(opens, mean, cumulative[:, min(j + 1, cumulative.shape[1] - 1)])
        yield amounts


def _noisy(family: Family, mean: Floats, sigma: Floats, rng: np.random.Generator) -> Floats:
    if family == "normal":
        return np.asarray(mean + sigma * rng.standard_normal(mean.shape))
    varies = (sigma > 0) & (mean > 1e-100 * sigma)
    relative = (np.where(varies, sigma, 1.0) / np.where(varies, mean, 1.0)) ** 2
    if family == "gamma":
        shock = rng.gamma(1 / relative, relative)
    else:
        spread = np.log1p(relative)
        shock = rng.lognormal(-spread / 2, np.sqrt(spread))
    return np.where(varies, mean * shock, mean)


def rank_correlate(keys: Floats, rho: float, rng: np.random.Generator) -> Ints:
    """Orders (L, D) that join L lines' draws (L, D) by a Gaussian copula with correlation rho."""
    scores = np.sqrt(rho) * rng.standard_normal(keys.shape[1])
    scores = scores + np.sqrt(1 - rho) * rng.standard_normal(keys.shape)
    ranks = scores.argsort(axis=1).argsort(axis=1)
    return np.take_along_axis(keys.argsort(axis=1), ranks, axis=1)
