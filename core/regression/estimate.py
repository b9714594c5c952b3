"""Estimate every step of a batch, and say what that took."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from core.arrays import diagonal
from core.estimate import BenchmarkUse
from core.model import Model
from core.regression import covariance, gls
from core.regression.design import Design, Rules
from core.regression.iteration import IterationState, System, iterate
from core.types import Flags, Floats, Rule


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class StepEstimates:
    """The parameters of every step of a batch."""

    coefficients: Floats  # (B, S, N, K)
    variance: Floats  # (B, S, N, K, N, K) of the coefficients
    sigma: Floats  # (B, S, N, N), zero where unknown
    unknown: Flags  # (B, S, N) no variance could be estimated
    doubtful: Flags  # (B, S, N) a variance of zero that comes from steps where nothing moved
    residuals: Floats  # (B, S, O, N) standardised
    singular: Flags  # (B, S) the textbook estimator does not exist
    rules: Rules
    benchmark: BenchmarkUse | None = None
    # (B, S, N, K) the coefficients under the benchmark, less those under the line's own prior.
    rival: Floats | None = None
    details: Mapping[str, Floats] = field(default_factory=dict)  # (B, ...) each, for `Estimate`


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class _Precision:
    """The V that a model reports, and what happened to the Sigma that gave it."""

    variance: Floats  # (B, S, N, K, N, K)
    shrunk: Floats  # (B, S)
    singular: Flags  # (B, S)


def estimate(design: Design, model: Model) -> StepEstimates:
    """Least squares for each equation alone, and from there feasible GLS for all together."""
    beta = gls.least_squares(design.regressors, design.response, design.used)
    plan = covariance.plan(design, gls.residuals(design.regressors, design.response, beta), model)
    system = System(
        regressors=design.regressors, response=design.response, used=design.used, plan=plan
    )
    state = iterate(system, beta, model)

    unknown = np.isnan(diagonal(state.now.sigma))
    sigma = np.where(np.isnan(state.now.sigma), 0.0, state.now.sigma)
    precision = _precision(design, state, sigma, model)
    deviation = np.sqrt(diagonal(sigma))
    guessed = plan.extrapolated.diagonal(axis1=-2, axis2=-1) & (not model.supplies_covariance)
    flat = (design.count > 0) & ~guessed & (deviation == 0)
    still = flat & ~design.response.any(axis=2)
    inherited = ~flat & still.any(axis=1, keepdims=True)

    coefficients = state.now.beta.copy()
    coefficients[..., 0] += design.carry
    on_variances = {
        Rule.FLAT_STEP: 1.0 * flat,
        Rule.VARIANCE_EXTRAPOLATED: 1.0 * (guessed & ~unknown),
        Rule.COVARIANCE_EXTRAPOLATED: 1.0 * (plan.extrapolated.sum(axis=-1) > guessed),
        Rule.NO_VARIANCE: 1.0 * unknown,
    }
    return StepEstimates(
        coefficients=coefficients,
        variance=precision.variance,
        sigma=sigma,
        unknown=unknown,
        doubtful=(deviation == 0) & ~unknown & (still | inherited),
        residuals=_standardised(design, state.now.beta, np.where(guessed, 0.0, deviation)),
        singular=precision.singular & (not model.regularize),
        rules=on_variances | _on_iteration(state, precision, plan, model),
    )


def _precision(design: Design, state: IterationState, sigma: Floats, model: Model) -> _Precision:
    """The papers differ in the V that they report with the coefficients.

    Merz and Wüthrich (2008, 5.4 to 5.13) take that of the Sigma of their residuals. SUR (Zhang
    2010) takes that of the Sigma that led to them. Braun (2004) keeps the univariate factors.
    """
    now = state.now
    if not model.joint_factors:
        return _Precision(
            variance=gls.univariate_variance(design.regressors, sigma),
            shrunk=now.shrunk,
            singular=now.least < -covariance.SINGULAR,  # nothing is inverted
        )
    if model.estimates_by("sur"):
        return _Precision(
            variance=state.led_variance, shrunk=state.led_shrunk, singular=state.singular
        )
    return _Precision(
        variance=now.variance,
        shrunk=now.shrunk,
        singular=state.singular | (now.least < covariance.SINGULAR),
    )


def _standardised(design: Design, beta: Floats, deviation: Floats) -> Floats:
    """(B, S, O, N) the residuals over their deviation (B, S, N), and NaN where that is zero."""
    shown = design.used & (deviation > 0)[:, :, None]
    misses = gls.residuals(design.regressors, design.response, beta)
    return np.asarray(
        np.divide(misses, deviation[:, :, None], out=np.full(shown.shape, np.nan), where=shown)
    )


def _on_iteration(
    state: IterationState, precision: _Precision, plan: covariance.SigmaPlan, model: Model
) -> Rules:
    """Its findings concern the triangles that are linked to some other."""
    linked = (plan.estimated | plan.extrapolated).sum(axis=-1) > 1
    unsettled = state.moving & (model.iterations is None)
    return {
        Rule.SHRUNK: precision.shrunk[..., None] * (linked | model.supplies_covariance),
        Rule.DRIFT: state.drift[..., None] * linked,
        Rule.NOT_CONVERGED: 1.0 * (unsettled[..., None] & linked),
    }
