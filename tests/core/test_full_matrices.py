"""The batched algebra against the Gauss-Markov formulas, written out with full matrices."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import block_diag

from core.fit import Regression
from core.types import Triangles
from core.uncertainty.horizon import partial_msep
from core.uncertainty.totals import contributions, is_semidefinite, total_variances
from tests.estimators import MODELS, fit_one

SIGMA = np.array([[4.0, 1.5, -1.0], [1.5, 3.0, 0.5], [-1.0, 0.5, 2.0]])


def triangles(size=9):
    rng = np.random.default_rng(3)
    cumulative = rng.uniform(50, 150, (size, size, 3)).cumsum(axis=1)
    cumulative[np.add.outer(range(size), range(size)) >= size] = np.nan
    return Triangles(
        cumulative=cumulative, names=tuple("abc"), premium=rng.uniform(500, 900, (size, 3))
    )


def test_supplied_covariance_with_a_ratio_missing_from_one_triangle():
    excluded = np.zeros((9, 8, 3), dtype=bool)
    excluded[2, 0, 1] = excluded[4, 0, :2] = True
    segment = replace(triangles(), excluded=excluded)
    x, y, kept = segment.cumulative[:8, 0], segment.cumulative[:8, 1], ~excluded[:8, 0].ravel()
    design = np.vstack([np.diag(row) for row in x])[kept]
    omega = block_diag(*[np.sqrt(np.outer(row, row)) * SIGMA for row in x])[np.ix_(kept, kept)]
    variance = np.linalg.inv(design.T @ np.linalg.solve(omega, design))

    fit = fit_one(segment, Regression(covariance=SIGMA))
    assert_allclose(
        fit.factors.values[0, :, 0], variance @ design.T @ np.linalg.solve(omega, y.ravel()[kept])
    )
    assert_allclose(fit.error.by_step.variance[0, :, 0, :, 0], variance)


def test_additive_is_the_gauss_markov_predictor():
    """Schmidt (2006): one linear model for the increments of all steps and lines."""
    segment = triangles()
    fit = fit_one(segment, MODELS["additive"])
    increments, cells = np.diff(segment.cumulative, axis=1), list(np.ndindex(9, 8))
    design = np.vstack([np.kron(np.eye(8)[j], np.diag(segment.premium[i])) for i, j in cells])
    roots = np.sqrt(segment.premium)
    omega = block_diag(*[np.outer(roots[i], roots[i]) * fit.factors.sigma[j] for i, j in cells])
    seen = ~np.isnan(increments.ravel())
    weights = np.linalg.solve(omega[np.ix_(seen, seen)], design[seen])
    variance = np.linalg.inv(design[seen].T @ weights)
    zeta = variance @ weights.T @ increments.ravel()[seen]
    summed = np.tile(np.eye(3), len(cells))[:, ~seen]
    future = summed @ design[~seen]

    latest = np.nanmax(segment.cumulative, axis=1)
    assert_allclose((fit.completed[:, -1] - latest).sum(axis=0), future @ zeta, rtol=1e-8)
    assert_allclose(fit.error.process[-1], summed @ omega[np.ix_(~seen, ~seen)] @ summed.T)
    assert_allclose(fit.error.estimation[-1], future @ variance @ future.T)


@pytest.mark.parametrize("name", ["mack", "braun", "gmcl", "additive"])
def test_the_backward_recursion_agrees_with_the_forward_one(name):
    cumulative = triangles(12).cumulative.copy()
    cumulative[5, 6, 0] = cumulative[0, :, 1] = np.nan  # a stale cell, and a line that starts late
    segment = replace(triangles(12), cumulative=cumulative)
    fit = fit_one(segment, MODELS[name])
    backward = partial_msep(fit, np.full((12, 3), 11))
    assert_allclose(backward, fit.error.msep[-1], atol=1e-6)


def test_the_error_of_the_next_diagonal():
    segment = triangles()
    fit = fit_one(segment, MODELS["mack"])
    amounts = segment.cumulative[..., 0]
    expected = sum(
        fit.factors.sigma[j, 0, 0]
        * (amounts[8 - j, j] + amounts[8 - j, j] ** 2 / amounts[: 8 - j, j].sum())
        for j in range(8)
    )
    found = partial_msep(fit, np.minimum(fit.latest_age + 1, 8))
    assert found[0, 0] == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(30))
def test_stated_correlations(seed):
    rng = np.random.default_rng(seed)
    default, pairs = (
        rng.uniform(-0.3, 0.9),
        [(0, 1, rng.uniform(-1, 1)), (1, 3, rng.uniform(-1, 1))],
    )
    matrix = np.where(np.eye(6), 1.0, default)
    for i, j, rho in pairs:
        matrix[i, j] = matrix[j, i] = rho
    process, estimation = rng.uniform(1, 9, (2, 6))
    se = np.sqrt(process + estimation)
    assert is_semidefinite(6, default, pairs) == (np.linalg.eigvalsh(matrix)[0] >= 0)
    assert_allclose(contributions(se, default, pairs), se * (matrix @ se))
    assert sum(total_variances(process, estimation, default, pairs)) == pytest.approx(
        max(se @ matrix @ se, 0)
    )
