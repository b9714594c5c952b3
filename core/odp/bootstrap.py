"""Simulate reserves by resampling Pearson residuals, after England and Verrall (1999).

One thing differs. A pseudo triangle's factor is f + sum(y* - (f - 1) x*) / sum(x), with the
observed volume below the line. Dividing by the pseudo volume sum(x*) is the same to first order,
but it biases the reserve upward, and explodes on a sparse triangle, where sum(x*) can be near zero.
"""

from dataclasses import replace

import numpy as np
from scipy import special

from core.arrays import diagonal, quotient
from core.estimate import Draws, Estimate
from core.odp.cells import Cells
from core.odp.model import future_increments
from core.regression.covariance import split
from core.types import Floats, Triangles

BLOCK_CELLS = 100_000  # draws x origins x triangles; bounds the working memory
ROUNDING = 1e-9  # of the largest residual. A smaller one belongs to a cell that is fitted exactly
SHAPES = (0.01, 1e6)  # of a gamma distribution: from all but one claim, to all but normal


def resample(segment: Triangles, fit: Estimate, draws: int, rng: np.random.Generator) -> Floats:
    """(D, N) by how much each pseudo triangle's expected reserve exceeds that of the fit."""
    cells = Cells.of(segment.cumulative.swapaxes(0, 1), fit.used.swapaxes(0, 1))
    pool = _pool(cells.residuals, rng) * np.sqrt(np.nan_to_num(fit.details["scale"]))
    size = max(1, BLOCK_CELLS // fit.latest.size)
    blocks = (min(size, draws - start) for start in range(0, draws, size))
    return np.vstack([_refitted(cells, fit, pool, block, rng) for block in blocks])


def add_draws(fit: Estimate, drawn: Floats, seed: int, rng: np.random.Generator) -> Estimate:
    """The fit with draws whose means are its reserves, and whose deviations are its errors.

    `drawn` (D, N) are the resampled errors. One that no residual stands for, such as that of a
    tail, is added as a normal one. `details` gains the `resampled_se` (N,), from before that.
    """
    estimation, process = (diagonal(own[-1]) for own in (fit.error.estimation, fit.error.process))
    noise = _process_noise(fit, drawn, rng)
    unsampled = np.sqrt(np.maximum(estimation - drawn.var(axis=0), 0.0))
    expected = _matched(drawn + unsampled * rng.standard_normal(drawn.shape), estimation)
    outcome = _matched(expected + _matched(noise, process), estimation + process)
    ultimate = np.nansum(fit.ultimate, axis=0)
    draws = Draws(ultimate=ultimate + outcome, expected=ultimate + expected, seed=seed)
    details = {**fit.details, "resampled_se": (drawn + noise).std(axis=0)}
    return replace(fit, error=replace(fit.error, draws=draws), details=details)


def _pool(residuals: Floats, rng: np.random.Generator) -> Floats:
    """(cells, N) with mean 0 and variance 1. A row is one cell, in all triangles that have it."""
    rows = residuals.reshape(-1, residuals.shape[-1])
    present = np.abs(rows) > ROUNDING * np.abs(rows).max(axis=0)
    if not present.any():
        return 0 * rows[:1]
    rows, present = rows[present.any(axis=1)], present[present.any(axis=1)]
    for own, has in zip(rows.T, present.T, strict=True):
        own[~has] = np.resize(rng.permutation(own[has]), (~has).sum())
    return _matched(rows, np.ones(rows.shape[1]))


def _refitted(
    cells: Cells, fit: Estimate, pool: Floats, draws: int, rng: np.random.Generator
) -> Floats:
    """One block of `resample`. It goes age by age, and never holds a whole pseudo triangle."""
    steps = fit.error.by_step
    assert steps is not None and steps.ahead is not None
    amounts, factors = steps.ahead.regressors[..., 0], diagonal(steps.transitions)
    ages, origins, n = cells.variance.shape
    deviation = np.sqrt(cells.variance)

    def pseudo_errors(age: int) -> Floats:
        """(O, N, D), for the origins up to the last that has this age."""
        count = np.flatnonzero(deviation[age].any(axis=1)).max(initial=-1) + 1
        picked = pool.T[:, rng.integers(len(pool), size=(count, draws))]
        return np.asarray(picked.swapaxes(0, 1) * deviation[age, :count, :, None])

    # The errors of each origin's cumulative amount so far, and of its projection.
    level, projected = np.zeros((2, origins, n, draws))
    first = pseudo_errors(0)
    level[: len(first)] = first
    for j, factor in enumerate(factors):
        shift = np.zeros((n, draws))
        if j + 1 < ages:
            errors = pseudo_errors(j + 1)
            linked, seen = cells.linked[j, : len(errors)], level[: len(errors)]
            misses = errors - cells.growth[j, :, None] * seen
            weights = quotient(linked.astype(float), cells.volume[j], 0.0)
            shift = np.einsum("om,omd->md", weights, misses)
            seen *= (linked | (j >= fit.latest_age[: len(errors)]))[..., None]
            seen += errors * (j < fit.latest_age[: len(errors)])[..., None]
            # A step that the last age cuts short has only part of its error.
            own = fit.details["scale"] * cells.movement[j] * (1 + cells.movement[j])
            kept = quotient(diagonal(steps.variance[j, :, 0, :, 0]) * cells.volume[j], own, 0.0)
            shift *= np.sqrt(np.minimum(kept, 1.0))[:, None]
        opens = slice((fit.latest_age <= j).any(axis=1).argmax(), None)
        projected[opens] *= factor[:, None] + shift
        projected[opens] += amounts[opens, j, :, None] * shift

    start = np.take_along_axis(fit.completed, np.maximum(fit.latest_age, 0)[:, None], axis=1)[:, 0]
    relative = (
        level * (np.sign(np.nan_to_num(start)) * quotient(1.0, np.abs(start), 0.0))[..., None]
    )
    return np.asarray((projected + (fit.reserve[..., None] + projected) * relative).sum(axis=0).T)


def _process_noise(fit: Estimate, drawn: Floats, rng: np.random.Generator) -> Floats:
    """(D, N) gamma noise about each draw's expected reserve, joined by a normal copula.

    Gamma increments of one scale add up to a gamma reserve. Where some fall, the reserve has the
    skewness of the rises less the falls.
    """
    deviation, correlation = split(fit.error.process[-1])
    future = future_increments(fit)
    net, gross = future.sum(axis=(0, 1)), np.abs(future).sum(axis=(0, 1))
    inverse = quotient(deviation * net, gross**2, 0.0) ** 2
    shape = np.clip(quotient(1.0, inverse, np.inf), *SHAPES)
    values, vectors = np.linalg.eigh(correlation)
    root = vectors * np.sqrt(np.maximum(values, 0.0)) @ vectors.T
    sign = np.where(net < 0, -1.0, 1.0)
    chance = special.ndtr(sign * (rng.standard_normal(drawn.shape) @ root))
    unit = sign * (special.gammaincinv(shape, chance) - shape) / np.sqrt(shape)
    size = np.abs(1 + quotient(sign * drawn, gross, 0.0))
    return np.asarray(unit * deviation * np.sqrt(size / size.mean(axis=0)))


def _matched(values: Floats, variance: Floats) -> Floats:
    """(D, N) shifted to a mean of zero, and scaled to the `variance` (N,)."""
    factor = np.sqrt(quotient(np.maximum(variance, 0.0), values.var(axis=0), 0.0))
    return np.asarray((values - values.mean(axis=0)) * factor)
