"""Project a chain ladder under its trends, so that each origin has factors of its own."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from core.arrays import diagonal, outer, quotient
from core.estimate import ErrorModel, Estimate
from core.odp.model import future_increments, with_total
from core.odp.trends import Trends
from core.types import Floats, Triangles


def under_trends(
    segment: Triangles,
    ladder: Estimate,
    trends: Mapping[int, Trends],
    resampled: Floats,
    rng: np.random.Generator,
) -> tuple[Estimate, Floats]:
    """The mean projection over the posterior, and the ladder's `resampled` errors (D, N) under it.

    The ladder's process variance follows the size of an origin's future increments, and its
    estimation variance their square. The variance over the posterior is added to the latter.
    `details` gains the `trend_effect` on each reserve, and the `trend_se`, both (N,).
    """
    assert ladder.factors is not None
    before = future_increments(ladder)
    after, ultimate = before.copy(), ladder.ultimate.copy()
    variance = np.zeros((len(before) + 1, before.shape[-1]))
    terms, factors = np.zeros(resampled.shape), ladder.factors.values.copy()
    for m, own in trends.items():
        increments = _increments(segment, ladder, own, m)
        moves = _moves(ladder, (increments - before[..., m]).sum(axis=-1), m)  # (K, P, O)
        after[..., m] = np.tensordot(own.weights, increments.mean(axis=1), 1)
        mean = own.weights @ moves.mean(axis=1)
        ultimate[:, m] += mean
        apart = with_total(np.moveaxis(moves - mean, -1, 0))  # (O + 1, K, P)
        variance[:, m] = (apart**2).mean(axis=-1) @ own.weights
        chosen = apart[-1, rng.choice(len(own.weights), len(terms), p=own.weights)]
        terms[:, m] = rng.normal(chosen.mean(axis=1), chosen.std(axis=1))

    # The factor that is shown for a step is the weighted mean of the open origins' own.
    completed = ladder.completed.copy()
    completed[:, 1:] += (after - before).cumsum(axis=1)
    opens = before != 0
    grown, start = (np.sum(own, axis=0, where=opens) for own in (after, completed[:, :-1]))
    was = quotient(before.sum(axis=0), ladder.completed[:, :-1].sum(axis=0, where=opens), 0.0)
    factors[..., 0] += quotient(grown, start, was) - was

    size = quotient(np.abs(after).sum(axis=1), np.abs(before).sum(axis=1), 1.0)
    errors = np.sqrt(np.maximum(diagonal(ladder.error.estimation[:-1]), 0.0))
    overall = quotient((size * errors).sum(axis=0), errors.sum(axis=0), 1.0)
    estimation = ladder.error.estimation * outer(np.vstack([size, overall]))
    error = ErrorModel(
        with_total(ladder.error.process[:-1] * outer(np.sqrt(size))),
        estimation + variance[..., None] * np.eye(len(overall)),
        ladder.error.unknown,
    )
    effect = np.nansum(ultimate - ladder.ultimate, axis=0)
    fit = replace(
        ladder,
        completed=completed,
        ultimate=ultimate,
        error=error,
        factors=replace(ladder.factors, values=factors),
        details={**ladder.details, "trend_effect": effect, "trend_se": np.sqrt(variance[-1])},
    )
    return fit, resampled * overall + terms


def _increments(segment: Triangles, ladder: Estimate, trends: Trends, m: int) -> Floats:
    """(K, P, O, S) the future increments of triangle m. Selected factors and tails are kept."""
    assert ladder.factors is not None
    factors, age = ladder.factors.values[:, m, 0], ladder.latest_age[:, m, None]
    steps, fitted = np.arange(len(factors)), len(trends.history.growth)
    ahead = 1.0 * ((age >= 0) & (steps >= age) & ~np.isin(steps, list(segment.selected.get(m, ()))))
    if segment.later is not None:
        ahead *= 1 - (steps == age) * segment.later.passed[:, m, None]
    change = np.zeros((*trends.points.shape[:2], *ahead.shape))
    change[..., :fitted] = trends.history.multiples(trends.points).swapaxes(2, 3) - 1
    change *= ahead
    gained = 1 + change * quotient(factors - 1, factors, 0.0)
    return np.asarray(
        future_increments(ladder)[..., m] * (1 + change) * gained.cumprod(axis=-1) / gained
    )


def _moves(ladder: Estimate, whole: Floats, m: int) -> Floats:
    """(..., O) the moves of the ultimates, from those of `whole` periods.

    The current accident period has only its share, and cannot fall below what it has paid.
    """
    share = quotient(ladder.ultimate[:, m], ladder.completed[:, -1, m], 1.0)
    reserve = ladder.reserve[:, m]
    return np.maximum(whole * share, np.where((share < 1) & (reserve >= 0), -reserve, -np.inf))
