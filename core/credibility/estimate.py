"""GLS under a normal prior, as the mixed estimation of Theil and Goldberger (1961):

    V = (sum of Z' P Z + L)^-1,    coefficients = V (sum of Z' P y + L b0)

The prior enters as three more origins, so the solver is that of the other models.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from core.arrays import diagonal, outer, pairs, quotient
from core.credibility.benchmark import Stacked
from core.credibility.observations import LinePairs, Observations, OpenOrigins
from core.credibility.prior import Prior, Priors, Tuning, priors_of
from core.estimate import BenchmarkUse
from core.regression import covariance, gls
from core.regression.design import Design, Rules, StackedClaims, stack, usable_ratios
from core.regression.estimate import StepEstimates
from core.types import Flags, Floats, Ints, Rule, Triangles

VARIANCE_WORTH = 2.0  # degrees of freedom of the benchmark's variance at each step
LEAST_FREEDOM = 0.2  # below which a step's variance is extrapolated
INVERTIBLE = 0.01  # the share by which all correlations are cut


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class _Mixed:
    """The O origins, divided by their standard deviations, and then the prior's three rows."""

    regressors: Floats  # (B, S, O + 3, N, 3) the own amount, the partner's and s
    response: Floats  # (B, S, O + 3, N)
    used: Flags  # (B, S, O + 3, N)
    recency: Floats  # (B, S, O, N) the weight of each origin's diagonal


def volume_of(sources: Floats, lead: Ints) -> Floats:
    """(..., N) what a step's variance is in proportion to: the mean of s and the lead amount."""
    return np.asarray((sources[..., len(lead) + 1 :] + np.abs(sources[..., lead])) / 2)


def observe(batch: Sequence[Triangles]) -> tuple[StackedClaims, Observations, Rules]:
    """The link ratios of segments whose premiums are their expected ultimates."""
    lines, claims = LinePairs.of(batch[0]), stack(batch)
    volume = volume_of(claims.sources[:, :-1], lines.lead)
    volume[np.isnan(claims.x[..., lines.first])] = np.nan
    used, rules = usable_ratios(claims, volume)
    return claims, Observations.of(claims.sources, volume, used, lines), rules


def estimate(
    batch: Sequence[Triangles], tuning: Tuning, signed: Flags | None = None
) -> tuple[Design, StepEstimates]:
    """The mean of the estimates under the benchmark and under the line's own prior, by weight.

    The equations that are to be `signed` (B, S, N) get no negative coefficient.
    """
    lines = LinePairs.of(batch[0])
    claims, seen, on_ratios = observe(batch)
    outside, own, weight = _priors(batch, claims, seen, lines, tuning)
    decay = tuning.decay ** (batch[0].period / 12)
    design, fitted = _under(outside, claims, seen, lines, decay, signed, on_ratios)
    if (weight == 1).all():
        return design, fitted
    _, alone = _under(own, claims, seen, lines, decay, signed, on_ratios)
    return design, _weighted(fitted, alone, weight, claims.selected)


def _weighted(
    outside: StepEstimates, own: StepEstimates, weight: Floats, selected: Flags
) -> StepEstimates:
    """A mixture of two estimates, whose error includes the distance between them."""
    assert outside.benchmark is not None
    w, use = weight[:, None], outside.benchmark
    first, second = outer(np.sqrt(w)), outer(np.sqrt(1 - w))
    difference = outside.coefficients - own.coefficients
    of_steps = (..., slice(None), None, slice(None), None)
    by_own_prior = np.where(use.benchmarked & (use.credibility > 0), 1.0, use.credibility)
    return replace(
        outside,
        coefficients=outside.coefficients - (1 - w)[..., None] * difference,
        variance=first[of_steps] * outside.variance + second[of_steps] * own.variance,
        sigma=first * outside.sigma + second * own.sigma,
        residuals=np.where((w < 0.5)[:, :, None], own.residuals, outside.residuals),
        benchmark=replace(
            use, credibility=w * use.credibility + (1 - w) * by_own_prior, weight=weight
        ),
        rival=difference * ~selected[..., None],
    )


def _under(
    prior: Prior,
    claims: StackedClaims,
    seen: Observations,
    lines: LinePairs,
    decay: float,
    signed: Flags | None,
    on_ratios: Rules,
) -> tuple[Design, StepEstimates]:
    """The estimates under one prior."""
    count, step = seen.used.sum(axis=2), np.arange(seen.used.shape[1])[:, None]
    informed = (count > 0) | prior.benchmarked
    ages = np.maximum(claims.ages, (prior.benchmarked * (step + 2)).max(axis=1))
    fed = (lines.first < lines.lead) & (step < ages[:, None, lines.partner] - 1)
    fed |= lines.follows & (step >= claims.ages[:, None] - 1)  # borrowed steps pay out the case
    open_to_all = informed & ~claims.selected
    free = np.stack([informed, open_to_all & fed, open_to_all], axis=-1)

    # A prior on three terms says nothing of one alone, so a selected step rests on its own ratios.
    prior = replace(prior, rows=prior.rows * ~(claims.selected & (count > 0))[..., None, None])
    whole = _mixed(seen, prior, lines, decay)
    if signed is not None:
        free = _without_negative_terms(whole, free, signed)
    mixed = replace(whole, regressors=whole.regressors * free[:, :, None])
    beta, spread = _alone(mixed)
    variance, extrapolated = _variances(mixed, beta, spread, prior, seen)
    deviation = np.sqrt(np.nan_to_num(variance))
    joint = informed if signed is None else informed & ~signed
    correlation = _correlation(mixed, beta, deviation * ~extrapolated, lines)[:, None]
    correlation = np.where(pairs(joint & (deviation > 0)), correlation, np.eye(len(lines.first)))

    # One GLS step from the separate estimates, in units of each equation's deviation.
    misses = gls.residuals(mixed.regressors, mixed.response, beta)
    move, precision = gls.solve(
        mixed.regressors, quotient(misses, deviation[:, :, None], 0.0), mixed.used, correlation
    )
    beta = beta + move * deviation[..., None]

    n = len(lines.first)
    on_prior: Rules = {
        Rule.NO_RATIO: np.where(informed, 0.0, on_ratios[Rule.NO_RATIO]),
        Rule.BENCHMARK_ALONE: np.where(open_to_all & (count == 0), 1.0, 0.0),
    }
    design = Design(
        sources=claims.sources,
        latest_age=claims.latest_age,
        ages=ages,
        columns=np.stack([np.arange(n), lines.partner, np.arange(n) + n + 1], axis=1),
        volume=partial(volume_of, lead=lines.lead),
        free=free,
        carry=np.ones_like(informed),
        joint=joint,
        used=seen.used,
        count=count,
        regressors=mixed.regressors[:, :, :-3],
        response=mixed.response[:, :, :-3],
        rules=on_ratios | on_prior,
    )
    unknown, flat = np.isnan(variance), informed & (variance == 0) & ~extrapolated
    still = flat & ~seen.increments.any(axis=2)
    misses = gls.residuals(design.regressors, design.response, beta) / np.sqrt(mixed.recency)
    standardised = quotient(misses, (deviation * ~extrapolated)[:, :, None], np.nan)
    return design, StepEstimates(
        coefficients=beta + np.eye(3)[0],
        variance=precision * outer(deviation)[..., :, None, :, None],
        sigma=correlation * outer(deviation),
        unknown=unknown,
        doubtful=(variance == 0) & (still | (~flat & still.any(axis=1, keepdims=True))),
        residuals=np.where(seen.used, standardised, np.nan),
        singular=np.zeros(informed.shape[:2], dtype=bool),
        rules={
            Rule.FLAT_STEP: 1.0 * flat,
            Rule.VARIANCE_EXTRAPOLATED: (extrapolated & ~unknown).astype(float),
            Rule.NO_VARIANCE: 1.0 * unknown,
        },
        benchmark=BenchmarkUse(
            credibility=_credibility(whole, prior, informed),
            benchmarked=prior.benchmarked,
            weight=np.ones(ages.shape),
        ),
    )


def _priors(
    batch: Sequence[Triangles],
    claims: StackedClaims,
    seen: Observations,
    lines: LinePairs,
    tuning: Tuning,
) -> Priors:
    """A benchmark goes on past the data, unless judgment ends the line."""
    benchmarks, step = Stacked.of(batch), np.arange(claims.x.shape[1])[:, None]
    closed = claims.closed | claims.closed[:, lines.first]
    benchmarks.moments[closed[:, None] & (step >= claims.ages[:, None] - 1)] = 0.0
    return priors_of(seen, OpenOrigins.of(claims, seen, lines), benchmarks, lines, tuning)


def _mixed(seen: Observations, prior: Prior, lines: LinePairs, decay: float) -> _Mixed:
    """Under a benchmark, each older diagonal has `decay` times the weight."""
    recency = np.where(prior.benchmarked[:, :, None] & seen.used, decay**seen.diagonals_back, 1.0)
    weight = np.sqrt(recency / seen.volume)
    rows = prior.rows.swapaxes(2, 3)  # (B, S, 3, N, 3), like origins
    regressors = np.concatenate([seen.regressors * weight[..., None], rows], axis=2)
    response = [seen.increments * weight, np.vecdot(rows, prior.centre[:, :, None])]
    has_prior = np.broadcast_to(np.asarray(rows.any(axis=(2, 4)))[:, :, None], rows.shape[:-1])
    return _Mixed(
        regressors=(regressors.swapaxes(2, 3) @ lines.to_amounts).swapaxes(2, 3),
        response=np.concatenate(response, axis=2),
        used=np.concatenate([seen.used, has_prior], axis=2),
        recency=recency,
    )


def _alone(mixed: _Mixed) -> tuple[Floats, Floats]:
    """Each equation alone: its coefficients (B, S, N, 3), and their V / sigma^2 (..., 3, 3)."""
    z = mixed.regressors.swapaxes(2, 3)[:, :, :, :, None]  # as N systems of one equation
    y, used = mixed.response.swapaxes(2, 3)[..., None], mixed.used.swapaxes(2, 3)[..., None]
    beta, spread = gls.solve(z, y, used, np.ones((*y.shape[:3], 1, 1)))
    return beta[..., 0, :], spread[..., 0, :, 0, :]


def _without_negative_terms(whole: _Mixed, free: Flags, signed: Flags) -> Flags:
    """Leave out the negative terms and fit again, until only the own amount is left."""
    for _ in range(2):
        beta, _ = _alone(replace(whole, regressors=whole.regressors * free[:, :, None]))
        negative = beta + np.eye(3)[0] < 0
        negative[..., 1] |= negative[..., 0]  # it pays more than the whole case reserve
        negative[..., 2] |= negative[..., 0] & ~free[..., 1]
        negative[..., 0] = False
        free = free & ~(negative & signed[..., None])
    return free


def _variances(
    mixed: _Mixed, beta: Floats, spread: Floats, prior: Prior, seen: Observations
) -> tuple[Floats, Flags]:
    """(B, S, N) sigma^2, or NaN; and where it is extrapolated from the steps before (Mack 1993).

    An origin's residual has 1 less its leverage as its degrees of freedom. Where the steps before
    were flat but this one moved, its variance is in the line's usual proportion to its movement.
    """
    z, y = mixed.regressors[:, :, :-3], mixed.response[:, :, :-3]
    by_equation = z.swapaxes(2, 3)
    leverage = np.vecdot(by_equation @ spread, by_equation).swapaxes(2, 3)
    freedom = (mixed.recency * (1 - leverage)).sum(axis=2, where=mixed.used[:, :, :-3])
    squares = (gls.residuals(z, y, beta) ** 2).sum(axis=2)
    squares[squares <= covariance.ROUNDING**2 * (y**2).sum(axis=2)] = 0.0
    movement = quotient(
        np.abs(seen.increments).sum(axis=2), seen.volume.sum(axis=2, where=seen.used), 0.0
    )
    usual = movement * quotient(squares.sum(axis=1), (freedom * movement).sum(axis=1), 0.0)[:, None]

    informed = seen.used.any(axis=2) | prior.benchmarked
    freedom = freedom + VARIANCE_WORTH * prior.benchmarked
    extrapolated = informed & (freedom < LEAST_FREEDOM)
    found = quotient(squares + VARIANCE_WORTH * prior.variance, freedom * ~extrapolated, 0.0)
    found = covariance.extrapolate(found, extrapolated, informed)
    return np.where(extrapolated & (found == 0), usual, found), extrapolated


def _correlation(mixed: _Mixed, beta: Floats, deviation: Floats, lines: LinePairs) -> Floats:
    """(B, N, N) of the residuals of all steps together, since one step has too few.

    Those between lines are cut by the share that is noise (Schäfer and Strimmer 2005).
    """
    misses = gls.residuals(mixed.regressors, mixed.response, beta)[:, :, :-3]
    scores = quotient(misses, deviation[:, :, None], 0.0).reshape(len(beta), -1, beta.shape[2])
    _, r = covariance.split(scores.swapaxes(1, 2) @ scores)
    weights = mixed.recency.reshape(scores.shape) * (scores != 0)
    count = np.sqrt(weights).swapaxes(1, 2) @ np.sqrt(weights)
    between = lines.first[:, None] != lines.first
    noise = ((1 - r**2) ** 2 / np.maximum(count, 1.0) * (between & (r != 0))).sum(axis=(1, 2))
    share = np.minimum(quotient(noise, (r**2 * between).sum(axis=(1, 2)), 1.0), 1.0)
    r = r * (1 - share[:, None, None] * between)
    return np.asarray((1 - INVERTIBLE) * r + INVERTIBLE * np.eye(len(between)))


def _credibility(mixed: _Mixed, prior: Prior, informed: Flags) -> Floats:
    """(B, S, N) the weight of the line's own ratios in the increment of their mean origin.

    That is the share by which they cut its variance under the benchmark alone.
    """
    z = mixed.regressors.swapaxes(2, 3)
    own, rows = z[..., :-3, :], z[..., -3:, :]
    mean = own.sum(axis=-2)[..., None]
    outside = rows.swapaxes(-1, -2) @ rows
    outside += np.eye(3) * (~prior.benchmarked[..., None] | (diagonal(outside) == 0))[..., None]
    before, after = (
        (mean * np.linalg.solve(precision, mean)).sum(axis=(-1, -2))
        for precision in (outside, outside + own.swapaxes(-1, -2) @ own)
    )
    weight = np.clip(1 - quotient(after, before, 1.0), 0.0, 1.0)
    return np.where(prior.benchmarked, weight, np.where(informed, 1.0, np.nan))
