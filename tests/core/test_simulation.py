"""On data from a model, its mean MSEP estimate is the mean squared error that is realised."""

from dataclasses import replace

import numpy as np
import pytest

from core.types import Triangles
from tests.estimators import MODELS

RUNS, ORIGINS, AGES = 3000, 24, 5
FACTORS = np.array([[1.8, 1.5], [1.3, 1.2], [1.1, 1.1], [1.05, 1.02]])


@pytest.mark.parametrize(
    ("name", "rho"),
    [("mack", 0.0), ("braun", 0.6), ("mcl", 0.6), ("sur", 0.6), ("gmcl", 0.6), ("additive", 0.6)],
)
@pytest.mark.slow
def test_msep(name, rho):
    rng = np.random.default_rng(11)
    premium = rng.uniform(500, 2000, (ORIGINS, 2))
    squares = np.empty((RUNS, ORIGINS, AGES, 2))
    squares[:, :, 0] = premium * rng.uniform(0.5, 1, (ORIGINS, 2))
    for j, factors in enumerate(FACTORS):
        x = squares[:, :, j]
        noise = rng.multivariate_normal([0, 0], [[1, rho], [rho, 1]], (RUNS, ORIGINS)) * 2 * 0.8**j
        mean, base = x * factors, x
        if name == "gmcl":
            mean = x @ (np.diag(factors) + np.array([[-0.2, 0.1], [0.2, -0.1]]))
        if name == "additive":
            mean, base = x + premium * (factors - 1), premium
        squares[:, :, j + 1] = mean + np.sqrt(base) * noise
    future = (np.add.outer(range(ORIGINS), range(AGES)) >= ORIGINS)[..., None]
    segments = [
        Triangles(cumulative=np.where(future, np.nan, square), names=("a", "b"), premium=premium)
        for square in squares
    ]
    model = (
        replace(MODELS["mcl"], covariance="sur", iterations=1) if name == "sur" else MODELS[name]
    )
    fits = model.fit(segments)

    ultimates = np.array([fit.completed[:, -1].sum() for fit in fits])
    realised = ((ultimates - squares[:, :, -1].sum(axis=(1, 2))) ** 2).mean()
    process, estimation = (
        np.mean([getattr(fit.error, part)[-1].sum() for fit in fits])
        for part in ("process", "estimation")
    )
    # Three standard errors of the realised mean are 8%, which is less than the estimation error.
    assert (process + estimation) / realised == pytest.approx(1, abs=0.08)
    assert process / realised < 0.92
