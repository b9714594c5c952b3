"""The error of the claims development result: how far the ultimate may move in each future year.

A new diagonal is a Kalman step. With Z the regressors of its ratios at some step, and D Sigma D
their covariance, the coefficients' V becomes (V^-1 + Z' (D Sigma D)^-1 Z)^-1. With G the slope of
the ultimates in the amounts after that step, what is still not known then is

    sum over the steps and origins still open of G (D Sigma D + Z V Z') G'

and a year's variance is the fall in that over the year. For one triangle this is Merz and Wüthrich
(2008, CAS E-Forum), and it holds for any linear model that is fitted by GLS.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from core.arrays import add_step, diagonal, outer, quotient
from core.development.projection import slopes
from core.estimate import Estimate, OpenSteps, StepErrors
from core.regression.covariance import split
from core.selection import Contributor, blend
from core.types import Flags, Floats

BATCH_CELLS = 2_000_000  # steps x origins x coefficients x triangles; bounds the working memory


@dataclass(frozen=True, slots=True, eq=False)
class ByYear:
    """The variances of Y years' results. Over the years they add up to the MSEP."""

    origins: Floats  # (Y, O, N)
    total: Floats  # (Y, N, N)


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class _Steps:
    """The open steps of B fits of one shape."""

    regressors: Floats  # (B, S, O, N, K)
    spread: Floats  # (B, S, O, N)
    due: Floats  # (B, S, O, N) the diagonal, counted from 1, that completes each
    variance: Floats  # (B, S, N K, N K)
    sigma: Floats  # (B, S, N, N)
    precision: Floats  # (B, S, N K, N K) the inverse of Sigma, for each pair of coefficients
    slope: Floats  # (B, S, N, N) G

    @classmethod
    def of(cls, errors: Sequence[StepErrors], aheads: Sequence[OpenSteps]) -> Self:
        variance = np.stack([own.variance for own in errors])
        size, steps, n, k = variance.shape[:4]
        sigma = np.nan_to_num(np.stack([own.sigma for own in errors]))
        deviation, correlation = split(sigma)
        inverse = np.linalg.inv(correlation + 1e-12 * np.eye(n)) * outer(
            quotient(1.0, deviation, 0.0)
        )
        ages = np.stack([ahead.age for ahead in aheads])
        return cls(
            regressors=np.stack([ahead.regressors.swapaxes(0, 1) for ahead in aheads]),
            spread=np.stack([ahead.spread.swapaxes(0, 1) for ahead in aheads]),
            due=np.arange(1.0, steps + 1)[:, None, None] - ages[:, None],
            variance=variance.reshape(size, steps, n * k, n * k),
            sigma=sigma,
            precision=inverse.repeat(k, axis=-1).repeat(k, axis=-2),
            slope=slopes(np.stack([own.transitions for own in errors])),
        )

    def unknown_after(self, diagonals: float) -> tuple[Floats, Floats]:
        """The variances (B, O, N) and the totals' covariances (B, N, N) that are then left."""
        # The earlier steps are behind all origins, and the older origins have taken all steps.
        is_open = self.due.max(axis=(0, 3)) > diagonals
        late, young = (_from_first(is_open.any(axis=axis)) for axis in (1, 0))
        left = np.clip(self.due[:, late] - diagonals, 0.0, 1.0)
        z, d, variance = self.regressors[:, late], self.spread[:, late], self.variance[:, late]
        size, steps, all_origins, n, k = z.shape

        if diagonals:
            seen = (z * quotient(np.sqrt(1 - left), d, 0.0)[..., None]).reshape(
                size, steps, all_origins, n * k
            )
            information = seen.swapaxes(-1, -2) @ seen * self.precision[:, late]
            variance = np.asarray(np.linalg.solve(np.eye(n * k) + variance @ information, variance))

        left, d = left[:, :, young], d[:, :, young]
        z, origins = z[:, :, young] * left[..., None], left.shape[2]
        z = np.concatenate([z, z.sum(axis=2, keepdims=True)], axis=2)
        by_equation = z.swapaxes(2, 3) @ variance.reshape(size, steps, n, k, n * k)
        by_equation = by_equation.reshape(size, steps, n, origins + 1, n, k).swapaxes(2, 3)
        added = np.einsum("bsomlk,bsolk->bsoml", by_equation, z)
        process = outer(d * np.sqrt(left)) * self.sigma[:, late, None]
        added[:, :, :-1] += process
        added[:, :, -1] += process.sum(axis=2)

        slope = self.slope[:, late]
        total = (slope @ added[:, :, -1] @ slope.swapaxes(-1, -2)).sum(axis=1)
        flat = added[:, :, :-1].reshape(size, steps, origins, n * n)
        by_step = flat @ outer(slope).reshape(size, steps, n, n * n).swapaxes(-1, -2)
        by_origin = np.zeros((size, all_origins, n))
        by_origin[:, young] = by_step.sum(axis=1)
        return by_origin, total


def _from_first(chosen: Flags) -> slice:
    """From the first that is chosen to the end; or just the last, if none is."""
    return slice(chosen.argmax() if chosen.any() else -1, None)


def by_year(fits: Sequence[Estimate], period: int) -> list[ByYear | None]:
    """For fits whose steps are so many months long; None for one that has no such formula."""
    batches: dict[object, list[tuple[int, StepErrors, OpenSteps]]] = defaultdict(list)
    for index, fit in enumerate(fits):
        if (steps := fit.base.error.by_step) and (ahead := steps.ahead):
            batches[ahead.regressors.shape, ahead.passed].append((index, steps, ahead))
    found: list[ByYear | None] = [None] * len(fits)
    for members in batches.values():
        origins, count, n, k = members[0][2].regressors.shape
        size = max(1, BATCH_CELLS // (origins * count * n * n * max(k, 1)))
        for start in range(0, len(members), size):
            indices, errors, aheads = zip(*members[start : start + size], strict=True)
            own = [fits[index].base for index in indices]
            results = _batch(own, _Steps.of(errors, aheads), aheads[0].passed, 12 // period)
            for index, result in zip(indices, results, strict=True):
                found[index] = with_addition(result, fits[index], period)
    return found


def with_addition(years: ByYear, fit: Estimate, period: int) -> ByYear:
    """The years of an estimate's `base`, with the errors of whatever was added to that.

    A process error shows as its amounts fall due. The estimation error shows as the first origin's
    do, since that origin tells how the others will run off.
    """
    if fit.added is None:
        return years
    addition, a_year = fit.added[1], 12 // period
    ages = addition.paid_out.shape[1]
    marks = np.maximum(fit.latest_age, 0)[:, None] + np.arange(0, ages + a_year, a_year)[:, None]
    reached = np.take_along_axis(addition.paid_out, np.minimum(marks, ages - 1), axis=1)
    due = _shares(np.diff(reached, axis=1).swapaxes(0, 1))  # (Y, O, N)
    process, estimation = (diagonal(part[:-1]) for part in (addition.process, addition.estimation))
    learned = np.diff((due.cumsum(axis=0) * (estimation > 0)).max(axis=1), axis=0, prepend=0.0)
    origins = due * process + learned[:, None] * estimation
    total = _shared_out(addition.process[-1], (due * process).sum(axis=1))
    total += _shared_out(addition.estimation[-1], learned)
    count = max(len(years.total), 1 + np.flatnonzero(origins.any(axis=(1, 2))).max(initial=0))
    longer = [add_step(part[None], max(count, len(total)))[0] for part in (years.origins, origins)]
    totals = [add_step(part[None], max(count, len(total)))[0] for part in (years.total, total)]
    return ByYear(np.add(*longer)[:count], np.add(*totals)[:count])


def _batch(fits: Sequence[Estimate], steps: _Steps, passed: float, a_year: int) -> list[ByYear]:
    """What the Kalman steps leave out, such as a prior's error, comes out as the claims develop."""
    moves = np.abs(np.nan_to_num(np.diff(np.stack([fit.completed for fit in fits]), axis=2)))
    moves = moves.swapaxes(1, 2) * (steps.due > 0)
    last = np.where(
        (moves > 0) | (steps.spread * diagonal(steps.sigma)[:, :, None] > 0), steps.due, 0
    )
    years = np.ceil((last.max(axis=(1, 2, 3)) - passed) / a_year).clip(1).astype(int)
    marks = [0.0, *(year * a_year + passed for year in range(1, years.max() + 1))]

    origins, total = (
        -np.diff(part, axis=0) for part in zip(*map(steps.unknown_after, marks), strict=True)
    )
    to_come = [(moves * np.clip(steps.due - mark, 0, 1)).sum(axis=1) for mark in marks]
    developed = -np.diff(to_come, axis=0)  # (Y, B, O, N)
    msep = np.stack([fit.error.with_bias(None).msep for fit in fits])
    left_out = _shares(developed) * (diagonal(msep[:, :-1]) - origins.sum(axis=0))
    origins += left_out
    total += left_out.sum(axis=2)[..., None] * np.eye(msep.shape[-1])
    # The rest lies between origins, so a year in which only one develops has none of it.
    pairs = developed.sum(axis=2) ** 2 - (developed**2).sum(axis=2)
    total += _shared_out(msep[:, -1] - total.sum(axis=0), np.sqrt(np.maximum(pairs, 0.0)))
    for b, fit in enumerate(fits):
        if (bias := fit.error.bias) is not None:  # it shows as its origins develop
            shares = _shares(developed[:, b])
            origins[:, b] += shares * bias**2
            overall = _shares((shares * np.abs(bias)).sum(axis=(1, 2)))
            total[:, b] += overall[:, None, None] * outer(bias.sum(axis=0))
    return [ByYear(origins[:count, b], total[:count, b]) for b, count in enumerate(years)]


def _shares(by_year: Floats) -> Floats:
    """(Y, ...) adding up to 1. With nothing to go by, all is in the first year."""
    first = (np.arange(len(by_year)) == 0).reshape(-1, *[1] * (by_year.ndim - 1))
    return quotient(by_year, by_year.sum(axis=0), 1.0 * first)


def _shared_out(covariance: Floats, by_year: Floats) -> Floats:
    """(..., N, N) to (Y, ..., N, N), by the mean of each pair's shares of `by_year` (Y, ..., N)."""
    shares = _shares(by_year)
    return np.asarray((shares[..., None] + shares[..., None, :]) / 2 * covariance)


def of_selection(
    selected: Estimate, sources: Sequence[Contributor], theirs: Sequence[ByYear]
) -> ByYear:
    """Each year is blended as the MSEP is, and the years are then scaled to add up to that."""
    weights = np.stack([source.weights for source in sources])

    def of_year(source: Contributor, own: ByYear, year: int) -> Floats:
        if year >= len(own.total):
            return np.zeros(selected.error.process.shape)
        origins = source.by_line(own.origins[year])[..., None] * np.eye(weights.shape[-1])
        return np.vstack([origins, source.between_lines(own.total[year])[None]])

    def blended(year: int) -> Floats:
        pairs = zip(sources, theirs, strict=True)
        return blend([np.stack([of_year(*pair, year) for pair in pairs])], weights)

    years = np.stack([blended(year) for year in range(max(len(own.total) for own in theirs))])
    msep = selected.error.msep
    years *= outer(np.sqrt(quotient(diagonal(msep), diagonal(years).sum(axis=0), 0.0)))
    rest = _shared_out(msep[-1] - years[:, -1].sum(axis=0), diagonal(years[:, -1]))
    return ByYear(diagonal(years[:, :-1]), years[:, -1] + rest)
