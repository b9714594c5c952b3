"""Which regressors each equation asks for, and which of them its data can support."""

from dataclasses import dataclass

import numpy as np

from core.model import Model
from core.types import EstimationError, Flags, Floats, Ints, Triangles

CROWDED = 8  # coefficients; an equation with fewer may yet fit once empty feeders drop out
# Bounds on the least eigenvalue of an equation's Gram matrix, scaled to a unit diagonal.
SINGULAR = 1e-13
COLLINEAR = 1e-7


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Terms:
    """The regressors that the model's options ask for."""

    columns: Ints  # (N, K) into the sources; the first is the triangle's own amount
    wanted: Flags  # (S, N, K)
    plain: Flags  # (K,) the one regressor of a chain ladder, or of the additive method
    crowded: Flags  # (S, N) made plain, since no data of this shape could support the rest


def asked_for(segment: Triangles, model: Model) -> Terms:
    """The model's terms on triangles of this shape.

    A crowded equation is made plain here, before any data is seen, since carrying its regressors
    would cost N to the fourth power.
    """
    origins, n_ages, n = segment.cumulative.shape
    own, steps = np.arange(n), n_ages - 1
    if model.by_premium:
        plain = np.array([False, True])
        return Terms(
            columns=np.stack([own, own + n + 1], axis=1),
            wanted=np.tile(plain, (steps, n, 1)),
            plain=plain,
            crowded=np.zeros((steps, n), dtype=bool),
        )
    mask = _structure(segment, model)
    k = mask.sum(axis=-1)
    crowded = (k > CROWDED) & (_needed(k, model) > origins)
    mask = np.where(crowded[..., None], np.eye(n, n + 1, dtype=bool), mask)
    rank = np.where(mask.any(axis=0), 1, 2)  # its own amount, then those in use, then padding
    rank[own, own] = 0
    columns = np.argsort(rank, axis=1, kind="stable")[:, : (rank < 2).sum(axis=1).max()]
    return Terms(
        columns=columns,
        wanted=mask[:, own[:, None], columns],
        plain=np.arange(columns.shape[1]) == 0,
        crowded=crowded,
    )


def _structure(segment: Triangles, model: Model) -> Flags:
    """(S, N, N + 1) the free entries of Zhang's B, and in the last column those of A."""
    _, n_ages, n = segment.cumulative.shape
    own, steps = np.arange(n), n_ages - 1
    mask = np.zeros((steps, n, n + 1), dtype=bool)
    mask[:, own, own] = True
    if not isinstance(model.structure, str):
        given = per_step(model.structure, steps, n, "structure")
        mask[..., :n] = np.where(np.isnan(given), mask[..., :n], given != 0)
    elif model.structure != "diagonal":
        lines = np.array(segment.lines or own)
        full = model.structure == "full" or len(set(lines)) == n
        mask[..., :n] = full | (lines[:, None] == lines)
    if isinstance(model.intercepts, bool):
        mask[..., n] = model.intercepts
    else:
        mask[..., n] = np.isin(np.arange(steps), model.intercepts)[:, None]
    return mask


def per_step(given: Flags | Floats, steps: int, n: int, option: str) -> Floats:
    """(S, N, N) from one matrix or one for each of the first steps; NaN where none is given."""
    if given.shape[-2:] != (n, n):
        raise EstimationError(
            f"`{option}` has {given.shape[-2]} rows and {given.shape[-1]} columns, but the model "
            f"has {n} triangles. Give a row and a column for each."
        )
    matrices = np.full((steps, n, n), np.nan)
    if given.ndim == 2:
        matrices[:] = given
    else:
        matrices[: len(given)] = given[:steps]
    return matrices


def unaligned(
    regressors: Floats, sources: Floats, latest_age: Ints, ages: Ints, columns: Ints
) -> Flags:
    """(B, S, N, K) other triangles that cannot feed an equation. The rest is as in `Design`.

    A feeder must have amounts wherever the equation is fitted or projected. It must also not be
    projected where the equation is observed, or one recursion could not give the total's error.
    """
    n = latest_age.shape[-1]
    feeder = np.minimum(columns, n - 1)
    step = np.arange(sources.shape[1] - 1)[:, None, None]
    latest = latest_age[:, None]
    opens = ((latest >= 0) & (step >= latest))[..., None]
    projected = ((latest >= 0) & (step > latest))[..., feeder]
    absent = np.isnan(sources[:, :-1][..., feeder]) & ~projected
    faulty = (np.isnan(regressors) | np.where(opens, absent, projected)).any(axis=2)
    faulty |= ~regressors.any(axis=2) | (step >= ages[:, None][..., feeder])
    return np.asarray(faulty & (columns < n) & (np.arange(columns.shape[1]) > 0))


def too_few_origins(free: Flags, count: Ints, model: Model) -> Flags:
    """(B, S, N) equations with terms (B, S, N, K) beyond their own amount, and too few ratios."""
    beyond_own = free[..., 1:].any(axis=-1)
    return np.asarray((count > 0) & beyond_own & (count < _needed(free.sum(axis=-1), model)))


def _needed(k: Ints, model: Model) -> Ints:
    """The ratios for k coefficients. Left to the data, each further one takes three more."""
    return 3 * k - 1 if model.separate_last is None else k + 1


def collinear(regressors: Floats, free: Flags, model: Model) -> Flags:
    """(B, S, N) equations whose free regressors, of (B, S, O, N, K), move in proportion."""
    chosen = regressors * free[:, :, None]
    norm = np.sqrt((chosen**2).sum(axis=2, keepdims=True))
    unit = (chosen / np.where(norm > 0, norm, 1.0)).transpose(0, 1, 3, 2, 4)
    gram = unit.swapaxes(-1, -2) @ unit + np.eye(free.shape[-1]) * ~free[..., None]
    least = np.linalg.eigvalsh(gram)[..., 0]
    return np.asarray(least < (COLLINEAR if model.regularize else SINGULAR))
