"""Complete the triangles, and carry the prediction error forward with them."""

from dataclasses import dataclass

import numpy as np

from core.covariance import diagonal, outer
from core.design import Design
from core.estimate import Estimates
from core.model import Model
from core.types import Flags, Floats, Ints


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Prediction:
    """The fields of `Fit` of the same names, for a batch."""

    completed: Floats  # (B, S + 1, O, N)
    process: Floats  # (B, O + 1, N, N)
    estimation: Floats  # (B, O + 1, N, N)
    unknown: Flags  # (B, O + 1, N)
    negative: Floats  # (B, S, N) origins projected from a negative amount


def predict(design: Design, fitted: Estimates, model: Model, share: Floats) -> Prediction:
    """One forward recursion for every model, each origin and their total:

        process    <- B process B'    + D Sigma D,       D = diag(|X|^(delta/2))
        estimation <- B estimation B' + Cov(A + B X)     [+ V * estimation, for `resampling`]

    The total is one more row, whose X is the sum over the open origins. With a diagonal B this
    is Results 4.8 and 4.10 of Merz and Wüthrich (2008) under `resampling`, and Mack (1993)
    otherwise; in general it is Zhang (2010). `share` (B, O, N) is the part of each origin's
    ultimate that is reserved.
    """
    _, steps, n, _ = fitted.coefficients.shape
    columns, latest = design.columns, design.latest_age[:, None]
    opens = (latest >= 0) & (np.arange(steps)[:, None, None] >= latest)  # (B, S, O, N)
    sources = _project(design, fitted.coefficients, opens)

    base = sources[:, :-1, :, :n]
    if model.design == "premium":  # but a tail develops the claims themselves
        develops = np.arange(steps)[:, None] < design.ages[:, None] - 1
        base = np.where(develops[:, :, None], sources[:, :-1, :, n + 1 :], base)
    base = np.where(opens, base, 0.0)
    weight = np.power(np.abs(base), model.delta / 2, out=np.zeros_like(base), where=base != 0)
    if model.delta == 0:
        weight = 1.0 * opens
    spread = _with_total(outer(weight * share[:, None]))
    regressors = np.where(opens[..., None], np.nan_to_num(sources[:, :-1][..., columns]), 0.0)
    regressors = _with_total(regressors * share[:, None, :, :, None])
    # The third layer has a unit variance at the steps that lack one, to trace their reach.
    added = np.stack(
        [
            spread * fitted.sigma[:, :, None],
            np.einsum("bsomk,bsmklj,bsolj->bsoml", regressors, fitted.variance, regressors),
            spread * (np.eye(n) * fitted.unknown[..., None])[:, :, None],
        ]
    )

    error = _carry_forward(added, columns, fitted, resampling=model.msep == "resampling")
    completed = sources[..., :n]
    moved = opens & (completed[:, 1:] != completed[:, :-1])
    lacking = (diagonal(error[2]) > 0) & _ever(moved)
    lacking[:, -1] = lacking[:, :-1].any(axis=1)
    false_zero = _ever(moved & fitted.doubtful[:, :, None])
    return Prediction(
        completed=completed,
        process=error[0],
        estimation=error[1],
        unknown=lacking | (false_zero & (diagonal(error[0] + error[1]) == 0)),
        negative=(base < 0).sum(axis=2),
    )


def _carry_forward(added: Floats, columns: Ints, fitted: Estimates, resampling: bool) -> Floats:
    """error <- B error B' + added[j], over the steps of (3, B, S, O + 1, N, N)."""
    n = len(columns)
    picks = 1.0 * (columns[..., None] == np.arange(n))  # (N, K, N) a regressor's triangle
    matrix = (fitted.coefficients[..., None] * picks).sum(axis=-2)[:, :, None]  # B
    feeder, fed = np.minimum(columns, n - 1), columns < n
    feedback = (fitted.variance * (fed[:, :, None, None] & fed))[:, :, None]
    squared = None if fed[:, 1:].any() else outer(diagonal(matrix))  # a diagonal B is quicker
    error = np.zeros_like(added[:, :, 0])
    for j in range(added.shape[2]):
        before = error[1]
        if squared is None:
            error = matrix[:, j] @ error @ matrix[:, j].swapaxes(-1, -2) + added[:, :, j]
            cross = resampling and (
                feedback[:, j] * before[:, :, feeder[:, :, None, None], feeder]
            ).sum(axis=(3, 5))
        else:
            error = squared[:, j] * error + added[:, :, j]
            cross = resampling and feedback[:, j, :, :, 0, :, 0] * before
        error[1] += cross
    return error


def _project(design: Design, coefficients: Floats, opens: Flags) -> Floats:
    """The sources (B, S + 1, O, 2N + 1), with each open cell filled in from the age before."""
    steps, n = coefficients.shape[1:3]
    sources = design.sources[:, np.minimum(np.arange(steps + 1), design.sources.shape[1] - 1)]
    missing = np.isnan(sources)
    sources[missing] = 0.0
    for j in range(steps):
        expected = np.vecdot(sources[:, j][..., design.columns], coefficients[:, j, None])
        np.copyto(sources[:, j + 1, :, :n], expected, where=opens[:, j])
    missing[:, 1:, :, :n] &= ~opens
    sources[missing] = np.nan
    return sources


def _with_total(values: Floats) -> Floats:
    """(B, S, O, ...) to (B, S, O + 1, ...)."""
    return np.concatenate([values, values.sum(axis=2, keepdims=True)], axis=2)


def _ever(flags: Flags) -> Flags:
    """(B, S, O, N) to (B, O + 1, N): true at some step, and in the total for some origin."""
    return np.asarray(_with_total(np.where(flags, 1.0, 0.0)).any(axis=1))
