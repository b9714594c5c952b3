"""Add up prediction errors whose correlation is stated, not estimated."""

from collections.abc import Sequence

import numpy as np

from core.types import Floats

StatedCorrelations = Sequence[tuple[int, int, float]]


def contributions(se: Floats, default: float, pairs: StatedCorrelations = ()) -> Floats:
    """Each part's covariance with the total, se_i sum_j rho_ij se_j. They add up to its MSEP.

    se and the result are (n,). rho is `default` but for the `pairs` (i, j, rho_ij).
    """
    pull = default * se.sum() + (1 - default) * se
    for i, j, rho in pairs:
        pull[i] += (rho - default) * se[j]
        pull[j] += (rho - default) * se[i]
    return np.asarray(se * pull)


def total_variances(
    process: Floats, estimation: Floats, default: float, pairs: StatedCorrelations = ()
) -> tuple[float, float]:
    """The total's process and estimation variance, from its parts' variances (n,).

    The correlation holds between whole errors. Each part's contribution is split as its own
    variance is, unless negative correlations would leave one half below zero.
    """
    whole = process + estimation
    parts = contributions(np.sqrt(whole), default, pairs)
    total = max(float(parts.sum()), 0.0)
    shares = np.divide(process, whole, out=np.zeros_like(whole), where=whole > 0)
    of_process = float(np.clip(parts @ shares, 0.0, total))
    return of_process, total - of_process


def is_semidefinite(n: int, default: float, pairs: StatedCorrelations = ()) -> bool:
    """Whether n parts can have these correlations.

    The parts in no pair are exchangeable, so their mean stands for them all, and a book of
    thousands of segments needs no matrix of that size.
    """
    named = {part: k for k, part in enumerate({part for pair in pairs for part in pair[:2]})}
    rest = n - len(named)
    matrix = np.full((len(named) + (rest > 0),) * 2, default)
    np.fill_diagonal(matrix, 1.0)
    if rest:
        matrix[-1, -1] = (1 + (rest - 1) * default) / rest
    for i, j, rho in pairs:
        matrix[named[i], named[j]] = matrix[named[j], named[i]] = rho
    return bool((np.linalg.eigvalsh(matrix) > -1e-10).all())
