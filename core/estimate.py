"""Feasible GLS: alternate between the coefficients and their residual covariance."""

from dataclasses import dataclass

import numpy as np

from core import covariance, gls
from core.covariance import diagonal, outer
from core.design import Design, per_step
from core.model import Model
from core.types import EstimationError, Flags, Floats, Rule

TOLERANCE = 1e-9  # on the change of a fitted value, in standard deviations
MAX_ITERATIONS = 300


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Estimates:
    """The parameters of every step of a batch."""

    coefficients: Floats  # (B, S, N, K)
    variance: Floats  # (B, S, N, K, N, K) of the coefficients
    sigma: Floats  # (B, S, N, N), zero where unknown
    unknown: Flags  # (B, S, N) no variance could be estimated
    doubtful: Flags  # (B, S, N) a variance of zero that was inherited from flat steps
    residuals: Floats  # (B, S, O, N) standardised
    singular: Flags  # (B, S) the textbook estimator does not exist
    rules: dict[Rule, Floats]  # (B, S, N)


@dataclass(slots=True, kw_only=True, eq=False)
class _Iterate:
    """Coefficients, the Sigma of their residuals, and the GLS step that this Sigma proposes."""

    beta: Floats
    sigma: Floats
    least: Floats  # Sigma's least eigenvalue as a correlation matrix, before shrinking
    shrunk: Floats
    move: Floats
    variance: Floats
    distance: Floats  # of the move


def estimate(design: Design, model: Model) -> Estimates:
    """Fit all steps of a batch.

    Iteration k of Merz and Wüthrich (2008, 5.4 to 5.13) reports the factors of k - 1 GLS steps,
    with the Sigma of their residuals and the V of that Sigma. SUR (Zhang 2010) reports the
    coefficients of k steps, with the V of the Sigma that led to them. Each step of each segment
    stops by itself, so no result depends on what else is in the batch.
    """
    size, steps, n = design.count.shape
    uncorrelated = np.broadcast_to(np.eye(n), (size, steps, n, n))
    beta, _ = gls.solve(design.regressors, design.response, design.used, uncorrelated)
    how = covariance.plan(design, _residuals(design, beta, slice(None)), model)
    supplied = None if isinstance(model.covariance, str) else _supplied(model.covariance, steps, n)
    now = _assess(design, model, how, supplied, beta, np.ones(size, dtype=bool))

    sur, sound = model.estimates_by("sur"), covariance.soundness(model)
    moves = (model.iterations or MAX_ITERATIONS) - (not sur) if supplied is None else 1
    variance, weights_shrunk, first = now.variance.copy(), now.shrunk.copy(), now.least.copy()
    singular = now.least < covariance.SINGULAR
    moving, drift = (now.least < 1) & model.joint_factors, np.zeros((size, steps))
    for k in range(1, moves + 1):
        moving &= now.distance > TOLERANCE
        if not model.regularize:
            singular |= moving & (now.least < covariance.SINGULAR)
            moving &= ~singular.any(axis=1, keepdims=True)
        if not (active := np.asarray(moving.any(axis=1))).any():
            break
        proposed = now.beta + now.move * moving[..., None, None]
        new = _assess(design, model, how.of(active), supplied, proposed[active], active)
        if model.regularize and supplied is None and (k > 1 or not sur):
            floor = np.clip(first[active] / 2, sound, covariance.SAFE)
            stops = np.zeros_like(moving)
            stops[active] = moving[active] & (new.least < floor)
            drift[stops & (now.shrunk == 0)] = k - sur
            moving &= ~stops
        variance[moving], weights_shrunk[moving] = now.variance[moving], now.shrunk[moving]
        # An extrapolated Sigma follows the steps before it, even where its own step rests.
        follows = (new.least >= sound) & (drift[active] == 0)
        take = moving[active] | follows
        target = np.zeros_like(moving)
        target[active] = take
        for name in _Iterate.__slots__:
            getattr(now, name)[target] = getattr(new, name)[take]
        if sur:
            resting = target & ~moving & (first >= 1)
            variance[resting] = now.variance[resting]

    if not sur:
        variance, weights_shrunk = now.variance, now.shrunk
        singular |= now.least < covariance.SINGULAR
    unknown = np.isnan(diagonal(now.sigma))
    sigma = np.where(np.isnan(now.sigma), 0.0, now.sigma)
    if not model.joint_factors:
        variance = gls.univariate_variance(design.regressors, sigma)
        singular = now.least < -covariance.SINGULAR  # nothing is inverted

    deviation = np.sqrt(diagonal(sigma))
    guessed = how.extrapolated.diagonal(axis1=-2, axis2=-1) & (supplied is None)
    flat = (design.count > 0) & ~guessed & (deviation == 0)
    still = (flat & ~design.response.any(axis=2)).any(axis=1, keepdims=True)
    shown = design.used & ((deviation > 0) & ~guessed)[:, :, None]
    residuals = np.full(shown.shape, np.nan)
    np.divide(
        _residuals(design, now.beta, slice(None)), deviation[:, :, None], out=residuals, where=shown
    )
    linked = (how.estimated | how.extrapolated).sum(axis=-1) > 1
    unsettled = moving & (now.distance > TOLERANCE) & (model.iterations is None)
    coefficients = now.beta
    coefficients[..., 0] += design.carry
    return Estimates(
        coefficients=coefficients,
        variance=variance,
        sigma=sigma,
        unknown=unknown,
        doubtful=(deviation == 0) & ~unknown & still,
        residuals=residuals,
        singular=singular & (not model.regularize),
        rules={
            Rule.FLAT_STEP: 1.0 * flat,
            Rule.VARIANCE_EXTRAPOLATED: np.where(guessed & ~unknown, 1.0, 0.0),
            Rule.COVARIANCE_EXTRAPOLATED: 1.0 * (how.extrapolated.sum(axis=-1) > guessed),
            Rule.NO_VARIANCE: 1.0 * unknown,
            Rule.SHRUNK: weights_shrunk[..., None] * (linked | (supplied is not None)),
            Rule.DRIFT: drift[..., None] * linked,
            Rule.NOT_CONVERGED: 1.0 * (unsettled[..., None] & linked),
        },
    )


def _residuals(design: Design, beta: Floats, segments: Flags | slice) -> Floats:
    fitted = (design.regressors[segments] * beta[:, :, None]).sum(axis=-1)
    return np.asarray(design.response[segments] - fitted)


def _assess(
    design: Design,
    model: Model,
    how: covariance.Plan,
    supplied: Floats | None,
    beta: Floats,
    segments: Flags,
) -> _Iterate:
    residuals, regressors = _residuals(design, beta, segments), design.regressors[segments]
    own = np.eye(residuals.shape[-1], dtype=bool)
    if supplied is None:
        sigma = covariance.estimate(residuals, how)
    else:
        sigma = supplied * (how.informative & (own | covariance.pairs(design.joint[segments])))
    deviation, correlation = covariance.split(sigma)
    least = covariance.least_eigenvalue(correlation)
    shrunk = np.zeros_like(least)
    if not model.regularize:
        # Such a step is reported as singular; this only lets the rest of the batch go on.
        correlation[least < covariance.SINGULAR] = own
    elif (unsound := least < covariance.soundness(model)).any():
        correlation[unsound], shrunk[unsound] = covariance.shrink(
            correlation[unsound], how.divisor[unsound]
        )
        if not model.estimates_by("sur"):  # SUR's is semidefinite, so only its weights need it
            shrunken = correlation * outer(deviation)
            sigma = np.where(unsound[..., None, None] & ~own, shrunken, sigma)
    unit = np.divide(1.0, deviation, out=np.zeros_like(deviation), where=deviation > 0)
    move, variance = gls.solve(
        regressors, residuals * unit[:, :, None], design.used[segments], correlation
    )
    return _Iterate(
        beta=beta,
        sigma=sigma,
        least=least,
        shrunk=shrunk,
        move=move * deviation[..., None],
        variance=variance * outer(deviation)[..., :, None, :, None],
        distance=np.abs((regressors * move[:, :, None]).sum(axis=-1)).max(axis=(2, 3)),
    )


def _supplied(given: Floats, steps: int, n: int) -> Floats:
    sigma = per_step(given, steps, n, "covariance")
    if np.isnan(sigma).any():
        raise EstimationError(
            f"`covariance` has {len(given)} matrices, but the triangles have {steps} steps. "
            "Give one for each step, or a single one for all."
        )
    for step, matrix in enumerate(sigma, start=1):
        scale = np.abs(matrix).max()
        if np.abs(matrix - matrix.T).max() > 1e-9 * scale or (
            np.linalg.eigvalsh(matrix)[0] < -1e-9 * scale or (matrix.diagonal() < 0).any()
        ):
            raise EstimationError(
                f"The `covariance` given for step {step} is not symmetric and positive "
                "semidefinite, so it is no covariance matrix. Check its entries."
            )
    return sigma
