"""The figure that is booked: for each origin a model, a blend of models, or a given ultimate.

The shapes have Q sources, each one model on one measure, and L lines.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from core.arrays import diagonal, outer, quotient
from core.development.shares import Shares
from core.estimate import ErrorModel, Estimate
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


def select(
    segment: Triangles, ladder: Estimate, sources: Sequence[Contributor], by_hand: Floats
) -> Estimate:
    """The selection as a fit of the lines' leading triangles, whose chain ladder is `ladder`.

    An ultimate that is set `by_hand` (O, L), where that is not NaN, keeps the error of what it
    replaces.
    """
    blended = sum(source.weights * source.by_line(source.fit.ultimate) for source in sources)
    ultimate = np.where(np.isnan(by_hand), blended, by_hand)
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
    return Estimate(
        latest_age=ladder.latest_age,
        latest=ladder.latest,
        completed=_projection(segment, ladder, sources, ultimate - blended),
        ultimate=np.where(ladder.latest_age >= 0, ultimate, np.nan),
        error=error.with_bias(np.sum(biases, axis=0)) if biases else error,
        used=ladder.used,
        residuals=ladder.residuals,
    )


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
    shares, latest = Shares.of(segment, ladder), np.nan_to_num(ladder.latest)
    ages = max(fit.completed.shape[1] for fit in (ladder, *(source.fit for source in sources))) + 1

    def longer(by_age: Floats) -> Floats:
        return by_age[..., np.minimum(np.arange(ages), by_age.shape[-2] - 1), :]

    emerged = longer(shares.emerged)
    path = emerged * added[:, None]
    for source in sources:
        own = source.by_line(longer(source.fit.completed))
        timed = latest[:, None] + emerged * (own[:, -1] - latest)[:, None]
        path += source.weights[:, None] * np.where(source.same_measure, own, timed)

    projected = np.arange(ages)[:, None] > ladder.latest_age[:, None]
    projected[:, 0] = shares.projected[:, 0]
    path = np.where(projected & (ladder.latest_age >= 0)[:, None], path, longer(ladder.completed))
    needless = np.allclose(path[:, -1], path[:, -2], rtol=1e-12, atol=0, equal_nan=True)
    return path[:, :-1] if needless else path


def gaps(sources: Sequence[Contributor], selected: Estimate, by_hand: Floats) -> Gaps:
    """An origin lacks what any of its sources lacks. Set by hand, it lacks only their error."""
    lack, at_stake = np.zeros((2, len(by_hand) + 1, by_hand.shape[1]))
    for source in sources:
        weights = np.vstack([source.weights, source.weights[-1]])
        own = source.by_line(source.gaps.lack) * (weights > 0)
        lack = np.where(lack > 0, lack, own)
        at_stake += weights * source.by_line(source.gaps.at_stake)
    given = ~np.isnan(by_hand) & (lack[:-1] > 0)
    lack[:-1][given] = Missing.VARIANCE
    at_stake[:-1][given] = np.abs(selected.ultimate - selected.latest)[given]
    return Gaps(lack=lack.astype(np.int64), at_stake=at_stake)
