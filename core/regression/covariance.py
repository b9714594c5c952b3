"""Estimate the residual covariance Sigma of each step, and keep it sound."""

from dataclasses import dataclass

import numpy as np

from core.arrays import Batched, diagonal, outer, pairs
from core.model import Model
from core.regression.design import Design
from core.regression.terms import per_step
from core.types import EstimationError, Flags, Floats

# Bounds on the least eigenvalue of a correlation matrix: see `soundness`.
SINGULAR = 1e-12
NEARLY_SINGULAR = 0.001
SAFE = 0.1
ROUNDING = 1e-9  # residuals this small beside the response are those of an exact fit


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class SigmaPlan(Batched):
    """How each entry of Sigma is found. All are (B, S, N, N), and fixed over the iteration."""

    divisor: Floats
    estimated: Flags  # from the residuals
    extrapolated: Flags  # from the two steps before
    informative: Flags  # may serve as one of those two steps
    supplied: Floats  # the user's Sigma, or NaN where it is to be found


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Weights:
    """A Sigma, and what the next GLS step takes from it."""

    sigma: Floats  # (B, S, N, N)
    deviation: Floats  # (B, S, N)
    correlation: Floats  # (B, S, N, N) positive definite
    least: Floats  # (B, S) the least eigenvalue that it had before
    shrunk: Floats  # (B, S) the share by which it was cut toward the identity


def plan(design: Design, residuals: Floats, model: Model) -> SigmaPlan:
    """Choose the divisors, and the entries that too few origins leave to extrapolation.

    SUR divides by sqrt((n - k_m)(n - k_l)). Merz and Wüthrich (2008, 5.10) divide by
    n - 2 + w; the form below is the same where both triangles use the same origins, and stays
    unbiased where they do not. They extrapolate the covariances where n <= N.
    """
    own = np.eye(design.count.shape[-1], dtype=bool)
    spare = design.count - design.free.sum(axis=-1)
    exact = (residuals**2).sum(axis=2) <= ROUNDING**2 * (design.response**2).sum(axis=2)
    varies = (design.count > 0) & ~(exact & (spare > 0))
    linked = pairs(design.joint & varies) & ~own & (not model.estimates_by("diagonal"))
    estimated, extrapolated = own & pairs(varies & (spare > 0)), own & pairs(varies & (spare == 0))
    divisor = np.sqrt(outer(spare))
    if model.estimates_by("merz-wuthrich"):
        used, s = 1.0 * design.used, design.regressors.sum(axis=-1)  # one regressor is free
        norm = np.sqrt((s**2).sum(axis=2, keepdims=True))
        s = s / np.where(norm > 0, norm, 1.0)
        shared = used.swapaxes(-1, -2) @ used
        leverage = (s**2).swapaxes(-1, -2) @ used
        cross = shared - leverage - leverage.swapaxes(-1, -2) + (s.swapaxes(-1, -2) @ s) ** 2
        divisor = np.where(own, divisor, cross)
        enough = shared > (design.joint & varies).sum(axis=-1)[..., None, None]
        estimated |= linked & enough
        extrapolated |= linked & ~enough
    else:
        estimated |= linked & pairs(spare > 0)
    informative, supplied = pairs(design.count > 0), np.full(estimated.shape, np.nan)
    if not isinstance(model.covariance, str):
        given = _checked(model.covariance, *design.count.shape[1:])
        supplied = given * (informative & (own | pairs(design.joint)))
    return SigmaPlan(
        divisor=np.where(estimated, divisor, 1.0),
        estimated=estimated,
        extrapolated=extrapolated,
        informative=informative,
        supplied=supplied,
    )


def _checked(given: Floats, steps: int, n: int) -> Floats:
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


def estimate(residuals: Floats, how: SigmaPlan) -> Floats:
    """Sigma (B, S, N, N) from residuals (B, S, O, N). NaN where nothing can be said."""
    if not np.isnan(how.supplied).any():
        return how.supplied
    sigma = np.where(how.estimated, residuals.swapaxes(-1, -2) @ residuals / how.divisor, 0.0)
    return extrapolate(sigma, how.extrapolated, how.informative)


def extrapolate(sigma: Floats, wanted: Flags, informative: Flags) -> Floats:
    """Fill in the `wanted` entries of (B, S, ...) from the two `informative` steps before.

    From a and then b, that is min(|a|, |b|, b^2/|a|): Mack (1993) for variances, Merz and Wüthrich
    (2008, 6.5) for covariances. With only one step before it is |b|, and with none NaN.
    """
    for step in np.flatnonzero(wanted.any(axis=(0, *range(2, wanted.ndim)))):
        earlier = np.abs(sigma[:, :step][:, ::-1])
        known = informative[:, :step][:, ::-1] & ~np.isnan(earlier)
        rank = known * known.cumsum(axis=1)
        b, a = (np.fmax.reduce(earlier, axis=1, where=rank == k, initial=np.nan) for k in (1, 2))
        decayed = np.divide(b * b, a, out=np.full_like(b, np.nan), where=a > 0)
        np.copyto(sigma[:, step], np.fmin(np.fmin(a, b), decayed), where=wanted[:, step])
    return sigma


def sound(sigma: Floats, how: SigmaPlan, model: Model) -> Weights:
    """The weights that Sigma (B, S, N, N) gives, once its correlations are safe to invert."""
    own = np.eye(sigma.shape[-1], dtype=bool)
    deviation, correlation = split(sigma)
    least = least_eigenvalue(correlation)
    shrunk = np.zeros_like(least)
    if not model.regularize:
        # Such a step is reported as singular; this only lets the rest of the batch go on.
        correlation[least < SINGULAR] = own
    elif (unsound := least < soundness(model)).any():
        correlation[unsound], shrunk[unsound] = shrink(correlation[unsound], how.divisor[unsound])
        if not model.estimates_by("sur"):  # SUR's is semidefinite, so only its weights need it
            sigma = np.where(unsound[..., None, None] & ~own, correlation * outer(deviation), sigma)
    return Weights(
        sigma=sigma, deviation=deviation, correlation=correlation, least=least, shrunk=shrunk
    )


def split(sigma: Floats) -> tuple[Floats, Floats]:
    """Standard deviations (..., N) and correlations (..., N, N).

    A triangle whose variance is zero or unknown has deviation zero and is uncorrelated.
    """
    known = np.where(np.isnan(sigma), 0.0, sigma)
    deviation = np.sqrt(diagonal(known))
    scale = outer(deviation)
    correlation = np.divide(known, scale, out=np.zeros_like(known), where=scale > 0)
    return deviation, np.where(np.eye(sigma.shape[-1], dtype=bool), 1.0, correlation)


def least_eigenvalue(correlation: Floats) -> Floats:
    """(..., N, N) to (...): 1 without correlation, and 0 or less where it is singular."""
    return np.asarray(np.linalg.eigvalsh(correlation)[..., 0])


def soundness(model: Model) -> float:
    """The least eigenvalue below which a model's correlations are shrunk.

    Reweighting by a Sigma from few origins feeds on its own noise, so the iteration of Merz and
    Wüthrich needs more room than one SUR step, where paid and reported rightly move as one.
    """
    return SAFE if model.estimates_by("merz-wuthrich") and model.joint_factors else NEARLY_SINGULAR


def shrink(correlation: Floats, divisor: Floats) -> tuple[Floats, Floats]:
    """Cut the correlations of M unsound matrices (M, N, N) toward zero, by a share (M,).

    The share is sum Var(r) / sum r^2 (Schäfer and Strimmer 2005), with the large-sample
    Var(r) = (1 - r^2)^2 / degrees of freedom, or more if SAFE needs more.
    """
    identity = np.eye(correlation.shape[-1])
    r = np.clip(correlation, -1.0, 1.0) - identity
    noise = np.where(r != 0, (1 - r**2) ** 2 / np.maximum(divisor, 1.0), 0.0)
    by_noise = noise.sum(axis=(1, 2)) / (r**2).sum(axis=(1, 2))
    least = least_eigenvalue(r + identity)
    share = np.clip(np.maximum(by_noise, (SAFE - least) / (1 - least)), 0.0, 1.0)
    return identity + (1 - share[:, None, None]) * r, share
