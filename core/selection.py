"""The figure that is booked: for each origin a model, a blend of models, or a given ultimate.

The shapes have Q sources, each one model on one measure, and L lines.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from core.arrays import diagonal, outer, quotient
from core.development.addition import add, evenly, to_ages
from core.development.shares import Shares
from core.estimate import Addition, ErrorModel, Estimate
from core.regression.covariance import split
from core.types import Flags, Floats, Ints, Triangles
from core.uncertainty.completeness import Gaps, Missing


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Contributor:
    """One fit's part in a selection."""

    fit: Estimate
    gaps: Gaps
    triangle: Ints  # (L,) the one that it has for each line, or -1
    same_measure: Flags  # (L,) as the selection's
    weights: Floats  # (O, L)

    def by_line(self, values: NDArray[Any]) -> Floats:
        """(..., N) to (..., L), with zeros for the lines that it lacks."""
        return np.where(self.triangle >= 0, np.nan_to_num(values[..., self.triangle]), 0)

    def between_lines(self, matrices: Floats) -> Floats:
        """(..., N, N) to (..., L, L)."""
        return self.by_line(self.by_line(matrices).swapaxes(-1, -2))


@dataclass(frozen=True, slots=True, eq=False)
class Overrides:
    """Ultimates that the actuary sets. All are (O, L), and NaN where nothing is given."""

    ultimate: Floats
    se: Floats
    periods: Floats  # over which the whole reserve is paid evenly

    def with_errors(self, sources: Sequence[Contributor]) -> list[Contributor]:
        """The sources, for the origins whose errors they give."""
        return [replace(own, weights=own.weights * np.isnan(self.se)) for own in sources]


def select(
    segment: Triangles, ladder: Estimate, sources: Sequence[Contributor], overrides: Overrides
) -> Estimate:
    """The selection as a fit of the lines' leading triangles, whose chain ladder is `ladder`.

    An override keeps the error of what it replaces, unless it has its own. That is independent of
    all other errors.
    """
    blended = sum(source.weights * source.by_line(source.fit.ultimate) for source in sources)
    ultimate = np.where(np.isnan(overrides.ultimate), blended, overrides.ultimate)
    path = _projection(segment, ladder, sources, ultimate - blended)
    fit = Estimate(
        latest_age=ladder.latest_age,
        latest=ladder.latest,
        completed=_with_periods(path, ladder, overrides.periods),
        ultimate=np.where(ladder.latest_age >= 0, ultimate, np.nan),
        error=_errors(overrides.with_errors(sources)),
        used=ladder.used,
        residuals=ladder.residuals,
    )
    if np.isnan(overrides.se).all():
        return fit
    variance = np.nan_to_num(overrides.se) ** 2
    process = np.vstack([variance, variance.sum(axis=0)])[..., None] * np.eye(variance.shape[1])
    moved = np.abs(np.nan_to_num(np.diff(fit.completed, axis=1, prepend=0.0))).cumsum(axis=1)
    own_error = Addition(
        whole=0 * variance,
        amounts=0 * variance,
        paid_out=quotient(moved, moved[:, -1:], 1.0),
        process=process,
        estimation=0 * process,
    )
    return add(fit, own_error)


def _errors(sources: Sequence[Contributor]) -> ErrorModel:
    weights = np.stack([source.weights for source in sources])
    random = [(source, source.fit.error.with_bias(None)) for source in sources]
    biases = [s.weights * s.by_line(b) for s in sources if (b := s.fit.error.bias) is not None]
    process, estimation = (
        np.stack([source.between_lines(getattr(error, kind)) for source, error in random])
        for kind in ("process", "estimation")
    )
    whole = diagonal(blend([process, estimation], weights))
    process, estimation = blend([process], weights), blend([estimation], weights)
    scale = outer(np.sqrt(quotient(whole, diagonal(process + estimation), 1.0)))
    unknown = (weights * [s.by_line(s.fit.error.unknown[:-1]) for s in sources]).any(axis=0)
    unknown = np.vstack([unknown, np.any(unknown, axis=0)])
    error = ErrorModel(process * scale, estimation * scale, unknown)
    return error.with_bias(np.sum(biases, axis=0)) if biases else error


def blend(kinds: Sequence[Floats], weights: Floats) -> Floats:
    """(O + 1, L, L) the selection's covariances, from its sources' (Q, O + 1, L, L) of some kinds.

    The models of a blend rest on the same data, so their standard errors add up by their `weights`
    (Q, O, L). Between origins that are chosen differently, and between lines, the correlation is
    the mean of those that the sources have. So a selection of one model has that model's errors.
    """
    variances = np.maximum(diagonal(np.stack(kinds)), 0.0)  # (kinds, Q, O + 1, L)
    parts = weights * np.sqrt(variances.sum(axis=0)[:, :-1])
    totals = [_over_origins(variances[..., k], weights[..., k]) for k in range(weights.shape[-1])]
    se = np.vstack([parts.sum(axis=0), totals])
    influence = np.append(parts, parts.sum(axis=1, keepdims=True), axis=1).sum(axis=-1)
    return np.asarray(_mean_correlation(np.sum(kinds, axis=0), influence) * outer(se))


def _over_origins(variances: Floats, weights: Floats) -> float:
    """One line's standard error, from (kinds, Q, O + 1) and (Q, O).

    Origins with the same weights form a group. Within a source, any two origins are taken to have
    the one correlation that gives its total.
    """
    choices, group = np.unique(weights.T, axis=0, return_inverse=True)
    member = 1.0 * (group[:, None] == np.arange(len(choices)))  # (O, groups)
    own, total = variances[..., :-1], variances[..., -1]
    apart, together = own.sum(axis=-1), np.sqrt(own).sum(axis=-1) ** 2
    room = np.where(together - apart > 1e-12 * together, together - apart, 0.0)
    rho = quotient(total - apart, room, 0.0)[..., None, None]
    within = (own @ member)[..., None] * np.eye(len(choices))
    covariances = (rho * outer(np.sqrt(own) @ member) + (1 - rho) * within).sum(axis=0)
    parts = choices.T * np.sqrt(np.maximum(diagonal(covariances), 0.0))  # (Q, groups)
    se = parts.sum(axis=0)
    return float(np.sqrt(max(se @ _mean_correlation(covariances, parts.sum(axis=1)) @ se, 0.0)))


def _mean_correlation(covariances: Floats, influence: Floats) -> Floats:
    """(..., n, n) of the sources' (Q, ..., n, n), each counting by its `influence` (Q, ...)."""
    identity = np.eye(covariances.shape[-1])
    _, correlations = split(np.where(identity > 0, np.maximum(covariances, 0.0), covariances))
    shares = quotient(influence, influence.sum(axis=0), 1 / len(influence))
    return np.asarray((shares[..., None, None] * correlations).sum(axis=0))


def _projection(
    segment: Triangles, ladder: Estimate, sources: Sequence[Contributor], added: Floats
) -> Floats:
    """(O, S + 1, L) the blend of the sources' own paths.

    One of another measure, and what is `added` (O, L) by hand, follow the ladder's pattern. Where
    that has ended, they fall due in the next period.
    """
    shares, latest = Shares.of(segment, ladder.base), np.nan_to_num(ladder.latest)
    ages = max(fit.completed.shape[1] for fit in (ladder, *(source.fit for source in sources))) + 1
    emerged = to_ages(shares.emerged, ages)
    if ladder.added:
        tail, before = np.abs(ladder.added[1].amounts), np.abs(ladder.base.reserve)
        in_tail = quotient(tail, tail + before, 0.0)[:, None]
        emerged = emerged + in_tail * (to_ages(ladder.added[1].paid_out, ages) - emerged)
    path = emerged * added[:, None]
    for source in sources:
        own = source.by_line(to_ages(source.fit.completed, ages))
        timed = latest[:, None] + emerged * (own[:, -1] - latest)[:, None]
        path += source.weights[:, None] * np.where(source.same_measure, own, timed)

    projected = np.arange(ages)[:, None] > ladder.latest_age[:, None]
    projected[:, 0] = shares.projected[:, 0]
    projected &= (ladder.latest_age >= 0)[:, None]
    path = np.where(projected, path, to_ages(ladder.completed, ages))
    needless = np.allclose(path[:, -1], path[:, -2], rtol=1e-12, atol=0, equal_nan=True)
    return path[:, :-1] if needless else path


def _with_periods(path: Floats, ladder: Estimate, periods: Floats) -> Floats:
    """The projection, in which some origins (O, L) are paid evenly over so many `periods`."""
    if not (timed := ~np.isnan(periods) & (ladder.latest_age >= 0)).any():
        return path
    count: Ints = np.where(timed, periods, 1).astype(np.int64)
    path = to_ages(path, max(path.shape[1], (ladder.latest_age + count).max() + 1))
    passed = np.arange(path.shape[1])[:, None] - ladder.latest_age[:, None]
    latest = ladder.latest[:, None]
    even = latest + (path[:, -1:] - latest) * evenly(passed, count[:, None])
    return np.where(timed[:, None] & (passed > 0), even, path)


def gaps(sources: Sequence[Contributor], selected: Estimate, overrides: Overrides) -> Gaps:
    """An origin lacks what any of its sources lacks. An override lacks at most their error."""
    by_hand = overrides.ultimate
    lack, at_stake = np.zeros((2, len(by_hand) + 1, by_hand.shape[1]))
    for source in sources:
        weights = np.vstack([source.weights, source.weights[-1]])
        own = source.by_line(source.gaps.lack) * (weights > 0)
        lack = np.where(lack > 0, lack, own)
        at_stake += weights * source.by_line(source.gaps.at_stake)
    given = ~np.isnan(by_hand) & (lack[:-1] > 0)
    lack[:-1][given] = Missing.VARIANCE
    at_stake[:-1][given] = np.abs(selected.ultimate - selected.latest)[given]
    lack[:-1][~np.isnan(overrides.se)] = at_stake[:-1][~np.isnan(overrides.se)] = 0
    return Gaps(lack=lack.astype(np.int64), at_stake=at_stake)
