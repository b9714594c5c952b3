"""Feasible GLS: alternate between the coefficients and their residual covariance.

Each step of each segment stops by itself, so no result depends on what else is in the batch.
"""

from dataclasses import dataclass, fields

import numpy as np

from core.arrays import Batched, outer
from core.model import Model
from core.regression import covariance, gls
from core.types import Flags, Floats

TOLERANCE = 1e-9  # on the change of a fitted value, in standard deviations
MAX_ITERATIONS = 300


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class System(Batched):
    """What stays fixed over the iteration. The first three are those of the `Design`."""

    regressors: Floats
    response: Floats
    used: Flags
    plan: covariance.SigmaPlan


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Iterate(Batched):
    """Coefficients, the Sigma of their residuals, and the GLS step that this Sigma proposes."""

    beta: Floats  # (B, S, N, K)
    sigma: Floats  # (B, S, N, N)
    least: Floats  # (B, S) Sigma's least eigenvalue as a correlation matrix, before shrinking
    shrunk: Floats  # (B, S) the share by which its correlations were then cut
    move: Floats  # (B, S, N, K)
    variance: Floats  # (B, S, N, K, N, K) the V of this Sigma
    distance: Floats  # (B, S) of the move


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class IterationState(Batched):
    """Where the iteration stands. What has no shape stated is (B, S)."""

    now: Iterate
    moving: Flags  # has yet to settle
    first_least: Floats  # `least` of the first iterate
    drift: Floats  # the last sound iteration, where a later one was refused; or else zero
    singular: Flags  # a Sigma on the way could not be inverted
    led_variance: Floats  # (B, S, N, K, N, K) the V of the Sigma that led to the present beta
    led_shrunk: Floats  # and the share by which that Sigma was shrunk


def iterate(system: System, beta: Floats, model: Model) -> IterationState:
    """From the least squares coefficients, take GLS steps until each has settled or is stopped."""
    state = start(system, beta, model)
    for k in range(1, _most_moves(model) + 1):
        if not (active := np.asarray(state.moving.any(axis=1))).any():
            break
        if active.all():
            state = step(system, state, model, k)
        else:  # most segments settle early, and need not wait on the others
            state[active] = step(system[active], state[active], model, k)
    return state


def _most_moves(model: Model) -> int:
    """Merz and Wüthrich count the univariate factors as iteration 1, and SUR does not."""
    if model.supplies_covariance:
        return 1
    return (model.iterations or MAX_ITERATIONS) - (not model.estimates_by("sur"))


def start(system: System, beta: Floats, model: Model) -> IterationState:
    """The state before any GLS step. Only steps with some correlation have anywhere to go."""
    now = assess(system, beta, model)
    singular = now.least < covariance.SINGULAR
    moving = (now.least < 1) & model.joint_factors
    return IterationState(
        now=now,
        moving=_goes_on(moving, now, singular, model),
        first_least=now.least.copy(),
        drift=np.zeros(moving.shape),
        singular=singular,
        led_variance=now.variance.copy(),
        led_shrunk=now.shrunk.copy(),
    )


def step(system: System, state: IterationState, model: Model, k: int) -> IterationState:
    """Take the kth GLS step wherever one is due, unless its result is unsound."""
    now = state.now
    new = assess(system, now.beta + now.move * state.moving[..., None, None], model)

    refused = state.moving & _drifts(new, state, model, k)
    drift = np.where(refused & (now.shrunk == 0), k - model.estimates_by("sur"), state.drift)
    moves = state.moving & ~refused
    # An extrapolated Sigma follows the steps before it, even where its own step rests.
    follows = ~moves & (new.least >= covariance.soundness(model)) & (drift == 0)
    accepted = _chosen(moves | follows, new, now)

    led_variance = _where(moves, now.variance, state.led_variance)
    led_variance = _where(follows & (state.first_least >= 1), new.variance, led_variance)
    singular = state.singular
    if k < _most_moves(model):  # its Sigma will have to be inverted
        singular = singular | (moves & _unsettled(accepted) & (new.least < covariance.SINGULAR))
    return IterationState(
        now=accepted,
        moving=_goes_on(moves, accepted, singular, model),
        first_least=state.first_least,
        drift=drift,
        singular=singular,
        led_variance=led_variance,
        led_shrunk=np.where(moves, now.shrunk, state.led_shrunk),
    )


def assess(system: System, beta: Floats, model: Model) -> Iterate:
    """Sigma from the residuals of beta, and the GLS step from beta under that Sigma."""
    misses = gls.residuals(system.regressors, system.response, beta)
    weights = covariance.sound(covariance.estimate(misses, system.plan), system.plan, model)
    deviation = weights.deviation
    unit = np.divide(1.0, deviation, out=np.zeros_like(deviation), where=deviation > 0)
    move, variance = gls.solve(
        system.regressors, misses * unit[:, :, None], system.used, weights.correlation
    )
    return Iterate(
        beta=beta,
        sigma=weights.sigma,
        least=weights.least,
        shrunk=weights.shrunk,
        move=move * deviation[..., None],
        variance=variance * outer(deviation)[..., :, None, :, None],
        distance=np.abs((system.regressors * move[:, :, None]).sum(axis=-1)).max(axis=(2, 3)),
    )


def _unsettled(now: Iterate) -> Flags:
    return now.distance > TOLERANCE


def _goes_on(moving: Flags, now: Iterate, singular: Flags, model: Model) -> Flags:
    """Without regularisation, one singular step leaves its whole segment with no estimate."""
    failed = singular.any(axis=1, keepdims=True) & (not model.regularize)
    return np.asarray(moving & _unsettled(now) & ~failed)


def _drifts(new: Iterate, state: IterationState, model: Model, k: int) -> Flags:
    """(B, S) iterates that have moved too far toward a perfect correlation."""
    first_of_sur = k == 1 and model.estimates_by("sur")  # that one is the estimator itself
    if not model.regularize or model.supplies_covariance or first_of_sur:
        return np.zeros_like(state.moving)
    floor = np.clip(state.first_least / 2, covariance.soundness(model), covariance.SAFE)
    return np.asarray(new.least < floor)


def _where(steps: Flags, new: Floats, old: Floats) -> Floats:
    """`new` at some steps (B, S), and `old` at the others."""
    return np.where(steps.reshape(steps.shape + (1,) * (new.ndim - 2)), new, old)


def _chosen(steps: Flags, new: Iterate, old: Iterate) -> Iterate:
    names = (item.name for item in fields(Iterate))
    return Iterate(**{n: _where(steps, getattr(new, n), getattr(old, n)) for n in names})
