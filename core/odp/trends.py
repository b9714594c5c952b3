"""Estimate how one paid triangle has changed. With t the middle of an age and T the mean delay,

    log mean(i, j) = a(i) + b(j) + speed (i - mean i) (-2 sqrt(t / T))
                     + calendar s + faster (share + min(s, t) (1 / t - 2 / T))

where s is the time since a change, and `share` the part of the cell that lies after it, all in
years. The last term is the first-order effect of a quicker clock on gamma delays of shape 2.
Each term has a normal prior about zero. The candidates, which have some of the terms and a date
of change, are averaged by their Laplace likelihoods. P counts sets of coefficients.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from core.arrays import quotient
from core.odp.cells import Cells
from core.types import Flags, Floats, Frozen, Triangles

TERMS = ("speed", "calendar", "faster")
PRIOR_SD = np.array([0.03, 0.05, 0.2])
YEARS_BACK = (2, 3, 4, 5)  # when a change by calendar time may have begun
FAMILIES = ((1, 0, 0), (0, 1, 0), (1, 1, 0), (0, 0, 1))  # the terms that a candidate may combine
NO_CHANGE = 0.5  # the prior weight of the plain chain ladder
CAUTION = 2.0  # times the scale, since real increments are not independent
FEWEST_FREE = 6  # degrees of freedom: twice the terms
ITERATIONS, SETTLED = 20, 1e-3  # the most, and the move in prior deviations that ends them
NUDGE = 1e-4  # in prior deviations, to find a slope
LIMIT = 10.0  # on a cell's log weight, which keeps a long projection finite


def _candidates() -> tuple[Floats, Floats, Floats]:
    """The terms (K, 3) of each, its years since the change (K,) and its prior weight (K,)."""
    rows = [(0, 0, 0, 0, NO_CHANGE)]
    for terms in FAMILIES:
        dates = YEARS_BACK if any(terms[1:]) else (0,)
        rows += [(*terms, back, (1 - NO_CHANGE) / len(FAMILIES) / len(dates)) for back in dates]
    table = np.array(rows)
    return table[:, :3], table[:, 3], table[:, 4]


HAS_TERM, SINCE, PRIOR_WEIGHT = _candidates()


@dataclass(frozen=True, kw_only=True, eq=False)
class History(Frozen):
    """One triangle's link ratios, and the terms' regressors in its past and future cells."""

    start: Floats  # (S, O) the amount before each ratio; zero where it is not used
    increment: Floats  # (S, O)
    growth: Floats  # (S,) the chain ladder's factor less 1
    rising: Flags  # (S,) the steps with a clearly positive mean. The terms leave the others alone
    regressors: Floats  # (K, A, O, 3) times the prior deviations

    @classmethod
    def of(cls, segment: Triangles, used: Flags, m: int) -> Self:
        """That of triangle m, with the link ratios (O, A - 1, N) that are `used`."""
        amounts, kept = segment.cumulative[..., m].T, used[..., m].T
        cells = Cells.of(amounts[..., None], kept[..., None])
        growth = cells.growth[:, 0]
        rising = (growth > 0) & (growth >= cells.movement[:, 0])
        return cls(
            start=np.where(kept, amounts[:-1], 0.0),
            increment=np.where(kept, np.diff(amounts, axis=0), 0.0),
            growth=growth,
            rising=rising,
            regressors=_regressors(segment, ~np.isnan(amounts), growth * rising),
        )

    def multiples(self, coefficients: Floats) -> Floats:
        """(K, P, S, O) each origin's factor less 1, over the chain ladder's, from (K, P, 3).

        b(j) is solved age by age, so that the expected increments add up to the observed ones.
        """
        logs = np.einsum("kaot,kpt->akpo", self.regressors, coefficients)
        weights = np.exp(np.clip(logs, -LIMIT, LIMIT))
        found, reached = np.ones(weights[1:].shape), weights[0]
        for j in np.flatnonzero(self.rising).tolist():
            own = weights[j + 1] / reached
            found[j] = own * (self.start[j].sum() / (own @ self.start[j]))[..., None]
            reached = reached * (1 + self.growth[j] * found[j])
        return np.moveaxis(found, 0, 2)


@dataclass(frozen=True, kw_only=True, eq=False)
class Trends(Frozen):
    """The posterior of the K candidates. Coefficients are in prior deviations."""

    history: History
    weights: Floats  # (K,)
    modes: Floats  # (K, 3)
    covariances: Floats  # (K, 3, 3)
    unexplained: float  # the share of the chain ladder's scale that is left

    @property
    def points(self) -> Floats:
        """(K, 6, 3) equally likely coefficients, with each candidate's mean and covariance."""
        steps = np.sqrt(len(TERMS)) * np.linalg.cholesky(self.covariances).swapaxes(1, 2)
        return np.asarray((self.modes[:, None] + np.hstack([steps, -steps])) * HAS_TERM[:, None])

    @property
    def summary(self) -> Floats:
        """(3, 3) each term's probability; and given it, its mean and its years since the change."""
        chance = self.weights @ HAS_TERM
        sums = [self.weights @ (HAS_TERM * own) for own in (self.modes * PRIOR_SD, SINCE[:, None])]
        return np.column_stack([chance, *(quotient(own, chance, 0.0) for own in sums)])


def find_trends(history: History) -> Trends | None:
    """Fisher scoring for all candidates at once; None if there are too few link ratios.

    Given the amount x + y after a step, its increment y is quasi-binomial, with the odds f - 1.
    That takes out the levels a(i), and holds whichever ratios are excluded.
    """
    counted = (history.start > 0) & history.rising[:, None]
    freedom = counted.sum() - history.rising.sum()
    if freedom < FEWEST_FREE:
        return None
    x, y = history.start[counted], history.increment[counted]
    growth = np.broadcast_to(history.growth[:, None], counted.shape)[counted]
    identity, modes = np.eye(len(TERMS)), np.zeros(HAS_TERM.shape)
    nudges = np.vstack([np.zeros(len(TERMS)), NUDGE * identity])
    for _ in range(ITERATIONS):
        nudged = growth * history.multiples(modes[:, None] + nudges)[..., counted]
        odds, slopes = nudged[:, 0], np.log(nudged[:, 1:] / nudged[:, :1]) / NUDGE
        misses, variance = (y - odds * x) / (1 + odds), x * odds / (1 + odds)
        scales = (misses**2 / variance).sum(axis=1) / (freedom - HAS_TERM.sum(axis=1))
        # A triangle with no noise at all still needs a scale to divide by.
        scale = CAUTION * max(scales.min(), 1e-12 * np.abs(y).mean())
        precision = identity + (slopes * variance[:, None]) @ slopes.swapaxes(1, 2) / scale
        score = (slopes @ misses[..., None])[..., 0] / scale - modes
        step = np.linalg.solve(precision, score[..., None])[..., 0]
        if np.abs(step).max() < SETTLED:
            break
        modes = modes + step / np.maximum(np.abs(step).max(axis=1, keepdims=True), 1.0)

    fit = (y * np.log(odds) - (x + y) * np.log1p(odds)).sum(axis=1) / scale
    evidence = fit - ((modes**2).sum(axis=1) + np.linalg.slogdet(precision)[1]) / 2
    weights = PRIOR_WEIGHT * np.exp(evidence - evidence.max())
    weights /= weights.sum()
    return Trends(
        history=history,
        weights=weights,
        modes=modes,
        covariances=np.asarray(np.linalg.inv(precision)),
        unexplained=float(quotient(weights @ scales, scales[0], 1.0)),
    )


def _regressors(segment: Triangles, observed: Flags, growth: Floats) -> Floats:
    """(K, A, O, 3), from the cells (A, O) that are `observed` and the pattern's `growth` (S,)."""
    age, origin = np.arange(len(observed))[:, None], np.arange(observed.shape[1])
    length = segment.period / 12
    ends = segment.first_age / 12 + age[:, 0] * length
    middle = (ends + np.append(0.0, ends[:-1])) / 2
    pattern = np.append(1.0, np.cumprod(1 + growth))
    delay = middle @ np.diff(pattern, prepend=0.0) / pattern[-1]
    if segment.later is not None:  # the new origin's first cell is an estimate
        observed = observed & (segment.later.reached >= 0)
    diagonal = age + origin
    since = (diagonal - diagonal.max(where=observed, initial=0)) * length + SINCE[:, None, None]

    t = middle[:, None]
    speed = (origin - origin.mean()) * length * -2 * np.sqrt(t / delay)
    quicker = np.clip(since - length / 2, 0.0, t)
    faster = np.clip(since / length, 0.0, 1.0) + quicker * (1 / t - 2 / delay)
    terms = np.stack(np.broadcast_arrays(speed, np.maximum(since, 0.0), faster), axis=-1)
    return np.asarray(terms * (HAS_TERM * PRIOR_SD)[:, None, None])
