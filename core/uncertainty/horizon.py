"""The prediction error of part of the run-off, for scoring it before the ultimate is known."""

import numpy as np

from core.arrays import outer
from core.types import Fit, Floats, Ints


def partial_msep(fit: Fit, horizon: Ints) -> Floats:
    """The covariance (N, N) of the sum over origins of the amounts at the ages `horizon` (O, N).

    Origins that stop at different ages cannot share the forward recursion of `msep`, so
    this runs backward: with G the derivative of an origin's target in its next amount, a step
    adds sum G D Sigma D G' and g V g', where g = sum G (1, X). At the last age this is Mack's MSEP.
    """
    origins, n = horizon.shape
    picks = 1.0 * (fit.columns[..., None] == np.arange(n))
    identity, msep = np.eye(n), np.zeros((n, n))
    sensitivity = np.tile(identity, (origins, 1, 1))
    for j in reversed(range(horizon.max())):
        opens = (fit.latest_age >= 0) & (fit.latest_age <= j) & (j < horizon)
        sources = np.nan_to_num(
            np.hstack([fit.completed[:, j], np.ones((origins, 1)), fit.exposure])
        )
        noise = outer(opens * fit.spread[:, j]) * np.nan_to_num(fit.sigma[j])
        g = np.einsum("opm,omk->pmk", sensitivity, sources[:, fit.columns] * opens[..., None])
        msep += np.einsum("pmk,mklj,qlj->pq", g, fit.variance[j], g, optimize=True)
        msep += (sensitivity @ noise @ sensitivity.swapaxes(1, 2)).sum(axis=0)
        matrix = (fit.coefficients[j][..., None] * picks).sum(axis=1)
        sensitivity = sensitivity @ np.where(opens[..., None], matrix, identity)
    return msep
