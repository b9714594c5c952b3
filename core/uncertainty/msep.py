"""Carry the prediction error forward with the projection."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from core.arrays import diagonal, outer
from core.development.projection import Projection, transitions
from core.development.reserved import Reserved
from core.model import Model
from core.regression.design import Design
from core.regression.estimate import StepEstimates
from core.types import Flags, Floats, Ints


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class PredictionError:
    """The fields of `ErrorModel` and `StepErrors` of the same names, for a batch."""

    process: Floats  # (B, O + 1, N, N)
    estimation: Floats  # (B, O + 1, N, N)
    unknown: Flags  # (B, O + 1, N)
    transitions: Floats  # (B, S, N, N)
    spread: Floats  # (B, S, O, N)
    open_spread: Floats  # and the two arrays of `OpenSteps`
    regressors: Floats  # (B, S, O, N, K)
    negative: Floats  # (B, S, N) origins projected from a negative amount


def prediction_error(
    design: Design,
    fitted: StepEstimates,
    projection: Projection,
    model: Model,
    reserved: Sequence[Reserved],
) -> PredictionError:
    """One forward recursion for every model, each origin and their total:

        process    <- B process B'    + D Sigma D,       D = diag(|X|^(delta/2))
        estimation <- B estimation B' + Cov(A + B X)     [+ V * estimation, for `resampling`]

    The total is one more row, whose X is the sum over the open origins. With a diagonal B this
    is Results 4.8 and 4.10 of Merz and Wüthrich (2008) under `resampling`, and Mack (1993)
    otherwise; in general it is Zhang (2010). Each origin's terms are scaled to the part of it
    that is `reserved`, and to the part of the step that lies ahead of it.
    """
    n, opens = len(design.columns), projection.opens
    volume = _volumes(design, projection)
    weight = 1.0 * opens if model.delta == 0 else np.abs(volume) ** (model.delta / 2)
    process_scale = np.stack([part.process_scale for part in reserved])[:, None]
    estimation_scale = np.stack([part.estimation_scale for part in reserved])[:, None]
    open_spread = weight * process_scale * np.sqrt(projection.ahead)
    spread = _with_total(outer(open_spread))
    regressors = np.nan_to_num(projection.sources[:, :-1][..., design.columns])
    regressors = _with_total(regressors * (estimation_scale * projection.ahead)[..., None])

    matrices = transitions(design.columns, fitted.coefficients)
    process, estimation, untraced = _carry_forward(
        spread * fitted.sigma[:, :, None],
        np.einsum("bsomk,bsmklj,bsolj->bsoml", regressors, fitted.variance, regressors),
        # A unit variance at the steps that lack one shows which ultimates those steps reach.
        spread * (np.eye(n) * fitted.unknown[..., None])[:, :, None],
        design.columns,
        matrices,
        fitted.variance * (model.msep == "resampling"),
    )
    completed = projection.completed
    moved = opens & (completed[:, 1:] != completed[:, :-1])
    lacking = (diagonal(untraced) > 0) & _ever(moved)
    lacking[:, -1] = lacking[:, :-1].any(axis=1)
    false_zero = _ever(moved & fitted.doubtful[:, :, None]) & (diagonal(process + estimation) == 0)
    return PredictionError(
        process=process,
        estimation=estimation,
        unknown=lacking | false_zero,
        transitions=matrices,
        spread=np.asarray(weight),
        open_spread=open_spread,
        regressors=regressors[:, :, :-1],
        negative=(volume < 0).sum(axis=2),
    )


def _volumes(design: Design, projection: Projection) -> Floats:
    """(B, S, O, N) what the variance of each open step is in proportion to; zero for the rest."""
    _, steps, _, n = projection.opens.shape
    before = projection.sources[:, :-1]
    # A tail develops the claims themselves, whatever the model's own volume is.
    develops = np.arange(steps)[:, None] < design.ages[:, None] - 1
    volume = np.where(develops[:, :, None], design.volume(before), before[..., :n])
    return np.where(projection.opens, volume, 0.0)


def _carry_forward(
    process: Floats,
    estimation: Floats,
    untraced: Floats,
    columns: Ints,
    matrices: Floats,
    resampled: Floats,
) -> Floats:
    """error <- B error B' + added, for what each step adds (B, S, O + 1, N, N) of three kinds.

    `resampled` is the coefficients' V where its product with the estimation error counts, else 0.
    """
    n, resampling, matrix = len(columns), resampled.any(), matrices[:, :, None]
    feeder, fed = np.minimum(columns, n - 1), columns < n
    feedback = (resampled * (fed[:, :, None, None] & fed))[:, :, None]
    squared = None if fed[:, 1:].any() else outer(diagonal(matrix))  # a diagonal B is quicker
    added = np.stack([process, estimation, untraced])
    errors = np.zeros_like(added[:, :, 0])
    for j in range(added.shape[2]):
        _, estimation_before, _ = errors
        if squared is None:
            errors = matrix[:, j] @ errors @ matrix[:, j].swapaxes(-1, -2) + added[:, :, j]
            cross = resampling and (
                feedback[:, j] * estimation_before[:, :, feeder[:, :, None, None], feeder]
            ).sum(axis=(3, 5))
        else:
            errors = squared[:, j] * errors + added[:, :, j]
            cross = resampling and feedback[:, j, :, :, 0, :, 0] * estimation_before
        _, estimation_after, _ = errors
        estimation_after += cross
    return errors


def _with_total(values: Floats) -> Floats:
    """(B, S, O, ...) to (B, S, O + 1, ...)."""
    return np.concatenate([values, values.sum(axis=2, keepdims=True)], axis=2)


def _ever(flags: Flags) -> Flags:
    """(B, S, O, N) to (B, O + 1, N): true at some step, and in the total for some origin."""
    return np.asarray(_with_total(np.where(flags, 1.0, 0.0)).any(axis=1))
