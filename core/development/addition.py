"""Add amounts with their own timing and their own error to an estimate."""

from dataclasses import replace

import numpy as np

from core.arrays import diagonal
from core.estimate import Addition, Draws, Estimate
from core.types import Floats, Ints


def add(fit: Estimate, addition: Addition) -> Estimate:
    """The estimate with the addition, whose errors are independent of the estimate's."""
    error = replace(
        fit.error,
        process=fit.error.process + addition.process,
        estimation=fit.error.estimation + addition.estimation,
        by_step=None,
        draws=fit.error.draws and _drawn(fit.error.draws, addition),
    )
    path = to_ages(fit.completed, addition.paid_out.shape[1])
    return replace(
        fit,
        completed=path + addition.whole[:, None] * addition.paid_out,
        ultimate=fit.ultimate + addition.amounts,
        error=error,
        added=(fit, addition),
    )


def to_ages(by_age: Floats, ages: int) -> Floats:
    """(..., A, N) to (..., ages, N). The values stay level after their last age."""
    return by_age[..., np.minimum(np.arange(ages), by_age.shape[-2] - 1), :]


def evenly(passed: Ints, periods: Ints | int) -> Floats:
    """The share paid once some periods have `passed`, of an amount spread over `periods`."""
    return np.asarray(np.clip(passed / periods, 0.0, 1.0))


def _drawn(draws: Draws, addition: Addition) -> Draws:
    """The scenarios, with normal errors about the added amounts that leave their mean exact."""
    rng, n = np.random.default_rng([draws.seed, 1]), addition.amounts.shape[1]

    def noise(covariances: Floats) -> Floats:
        if not diagonal(covariances[-1]).any():
            return np.zeros(n)
        drawn = rng.multivariate_normal(np.zeros(n), covariances[-1], len(draws.ultimate))
        return np.asarray(drawn - drawn.mean(axis=0))

    moved = addition.amounts.sum(axis=0) + noise(addition.estimation)
    ultimate = draws.ultimate + moved + noise(addition.process)
    return replace(draws, ultimate=ultimate, expected=draws.expected + moved)
