"""Give each equation two priors, the benchmark and the line's own, and weigh them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from core.arrays import quotient
from core.credibility import own
from core.credibility.benchmark import Stacked
from core.credibility.observations import LEAD, LinePairs, Moments, Observations, OpenOrigins, ridge
from core.types import Flags, Floats

NOISE_RANGE = (0.01, 100.0)  # of a line, as a multiple of that of the benchmark's own lines
DOUBT = 5.0  # degrees of freedom that speak for the benchmark before any data is seen
LEEWAY = 0.1  # of the benchmark's reserve, by which like lines differ in truth
FAR_FASTER = 0.5  # of the benchmark's reserve
FAR_LESS = 0.3  # of the benchmark's case reserves
CLOSED = 0.02  # of the claims reported: a smaller case reserve tells no more than none


@dataclass(frozen=True, slots=True, kw_only=True)
class Tuning:
    """The constants of `credibility`. `python -m benchmarks.tuning` cross-validates them."""

    decay: float = 0.8  # the weight of a diagonal, or of an origin's loss ratio, a year away
    worth: float = 2.0  # of a benchmark in origins, to a line as noisy as its own
    own_worth: float = 3.0  # of the prior from a line's own claims
    ridge: float = 0.3  # the share of its diagonal that is added to a prior's precision
    # The benchmark has half its weight where its squared misses are `unlike` times the line's own,
    # or where its reserve lies so many standard errors `apart` from the line's own.
    unlike: float = 5.0
    apart: float = 3.5
    steepness: float = 8.0  # the power of either measure that gives the odds against it
    strength: float = 1.0  # the user's factor on either worth


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Prior:
    """The prior of each regression: b ~ N(centre, sigma^2 L^-1), where L = rows' rows.

    So the prior acts as three more origins.
    """

    centre: Floats  # (B, S, N, 3)
    rows: Floats  # (B, S, N, 3, 3), zero where the step has neither a ratio nor a benchmark
    variance: Floats  # (B, S, N) the sigma^2 that the benchmark expects of this line; else zero
    benchmarked: Flags  # (B, S, N)


class Priors(NamedTuple):
    """The two priors of a batch."""

    outside: Prior  # the benchmark, at the steps that it covers; and elsewhere the line's own
    own: Prior
    weight: Floats  # (B, N) of the first; 1 without a benchmark


def priors_of(
    seen: Observations,
    open_origins: OpenOrigins,
    benchmark: Stacked,
    pairs: LinePairs,
    tuning: Tuning,
) -> Priors:
    """The priors of each step and triangle: the benchmark, and one from the line's own data.

    A benchmark is worth more origins the noisier the line is (Bühlmann 1967). A line's first
    measure gives the weight for both. A line that has never moved at the ages ahead has nothing to
    put in the benchmark's place, and the benchmark loses weight only if nothing is left open.
    """
    moments, size = seen.moments(), open_origins.size
    centre = own.centre(seen, moments, pairs, open_origins.developable)
    misses = seen.squared_misses(centre)
    apart = _reserves_otherwise(seen, moments, benchmark, misses, open_origins.open_volume)
    odds = (apart / tuning.apart) ** tuning.steepness
    odds += (_misses_by_far(seen, benchmark, misses) / tuning.unlike) ** tuning.steepness
    odds += _closes_sooner(open_origins, benchmark, pairs, seen) ** (tuning.steepness / 2)
    moves = (open_origins.open_volume * moments.increments).any(axis=1)
    benchmarked = benchmark.covered & (size > 0)
    odds *= (moves | ~open_origins.unsettled) & benchmarked.any(axis=1)

    noise = _noise(seen, benchmark, misses, size)
    worth = tuning.worth * noise[..., pairs.first] * size
    outside = _root(worth, benchmark.moments, tuning.ridge) * tuning.strength**0.5
    inside = _root(
        tuning.own_worth * quotient(moments.volume, 1.0 * seen.used.sum(axis=2), 0.0),
        moments.mean_gram,
        tuning.ridge,
    )
    inside = _without_level(inside, moments.regressors) * tuning.strength**0.5
    with_benchmark = Prior(
        centre=np.where(benchmarked[..., None], benchmark.coefficients, centre),
        rows=np.where(benchmarked[..., None, None], outside, inside),
        variance=benchmarked * benchmark.variances * noise * size,
        benchmarked=benchmarked,
    )
    none = np.zeros_like(benchmarked)
    alone = Prior(centre=centre, rows=inside, variance=np.zeros(none.shape), benchmarked=none)
    return Priors(with_benchmark, alone, 1 / (1 + odds[:, pairs.first]))


def _root(worth: Floats, mean_gram: Floats, share: float) -> Floats:
    """(B, S, N, 3, 3) prior rows whose precision L equals a volume `worth` (B, S, N), ridged."""
    lower = np.linalg.cholesky(mean_gram + share * ridge(mean_gram))
    return np.asarray(np.sqrt(worth)[..., None, None] * lower.swapaxes(-1, -2))


def _without_level(rows: Floats, mean: Floats) -> Floats:
    """The prior `rows`, changed to say nothing of the increment of the `mean` origin (B, S, N, 3).

    The centre took that increment from the line's own data, which must not count twice.
    """
    nothing = np.eye(3) * ~rows.any(axis=(-1, -2), keepdims=True)
    level = np.linalg.solve((rows + nothing).swapaxes(-1, -2), mean[..., None])
    level = level * quotient(1.0, np.sqrt((level**2).sum(axis=-2, keepdims=True)), 0.0)
    return np.asarray(rows - level @ (level.swapaxes(-1, -2) @ rows))


def _noise(seen: Observations, benchmark: Stacked, misses: Floats, size: Floats) -> Floats:
    """(B, 1, N) each triangle's variance over that of the benchmark's lines at the same size.

    It is free of units. With few degrees of freedom it stays near 1.
    """
    spare = _spare_with_claims(seen) * benchmark.covered
    usual = (seen.spare * benchmark.variances).sum(axis=1, keepdims=True) * size
    ratio = quotient(misses.sum(axis=1, keepdims=True, where=benchmark.covered), usual, 1.0)
    freedom = np.where(ratio > 1, np.inf, spare.sum(axis=1, keepdims=True))
    return np.asarray(np.clip(ratio, *NOISE_RANGE) ** (1 - 1 / (1 + freedom)))


def _spare_with_claims(seen: Observations) -> Floats:
    """(B, S, N) the degrees of freedom, counting only the origins that have claims.

    An origin with no claims does not move, but that is no sign of a steady line.
    """
    return np.asarray(np.maximum((seen.regressors[..., LEAD] != 0).sum(axis=2) - 1.0, 0.0))


def _misses_by_far(seen: Observations, benchmark: Stacked, misses: Floats) -> Floats:
    """(B, N) how many times the line's own squared misses the benchmark's typically are."""
    theirs = quotient(seen.squared_misses(benchmark.coefficients), seen.spare + 1, 0.0)
    times = quotient(theirs, quotient(misses, seen.spare, 0.0) + theirs / 100, 1.0)
    against = _spare_with_claims(seen) * np.log(np.maximum(times, 0.1))
    freedom = seen.spare.sum(axis=1, where=benchmark.covered)
    typical = against.sum(axis=1, where=benchmark.covered) / (freedom + DOUBT)
    return np.asarray(np.exp(typical))


def _closes_sooner(
    open_origins: OpenOrigins, benchmark: Stacked, pairs: LinePairs, seen: Observations
) -> Floats:
    """(B, N) above 1 where a young line has far less still open at its oldest age than is usual.

    Its few link ratios cannot show that it will stop sooner than the benchmark, but its case
    reserves can.
    """
    age = open_origins.oldest_age[:, None]
    developed = np.take_along_axis(benchmark.developed, age, axis=1)[:, 0]
    theirs = 1 - quotient(developed[:, pairs.first], developed[:, pairs.lead], 1.0)
    young = (benchmark.covered & (np.arange(seen.used.shape[1])[:, None] >= age)).any(axis=1)
    ours = np.maximum(open_origins.oldest_open, 0.0) + CLOSED
    return np.asarray(young * seen.used.any(axis=(1, 2)) * FAR_LESS * np.maximum(theirs, 0) / ours)


def _reserves_otherwise(
    seen: Observations, moments: Moments, benchmark: Stacked, misses: Floats, open_volume: Floats
) -> Floats:
    """(B, N) by how many standard errors the benchmark's reserve lies from the line's own.

    A step's variance is taken to grow with its increment. Few degrees of freedom count for less.
    """
    volume = moments.volume * benchmark.covered
    actual = quotient(moments.increments, volume, 0.0)
    expected = quotient(np.vecdot(moments.regressors, benchmark.coefficients), volume, 0.0)
    ours, theirs = ((open_volume * rate).sum(axis=1) for rate in (actual, expected))

    dispersion = quotient(
        (misses * benchmark.covered).sum(axis=1), (seen.spare * np.abs(actual)).sum(axis=1), 0.0
    )
    larger = np.maximum(np.abs(actual), np.abs(expected))
    chance = dispersion * quotient(open_volume**2 * larger, volume, 0.0).sum(axis=1)
    freedom = (_spare_with_claims(seen) * benchmark.covered * (actual != 0)).sum(axis=1)
    apart = quotient(np.abs(ours - theirs), np.sqrt(chance + (LEEWAY * theirs) ** 2), 0.0)
    # A young line that leaves the benchmark loses its later steps, which only a fast one can.
    young = (benchmark.covered & (volume == 0)).any(axis=1) & (freedom > 0)
    faster = 1.5 * young * np.clip(3 - 2 * quotient(ours, FAR_FASTER * theirs, 2.0), 0.0, 1.0)
    return np.asarray(apart * np.maximum(np.minimum(freedom / DOUBT, 1.0) ** 2, faster))
