"""The prediction error of part of the run-off, for scoring it before the ultimate is known."""

import numpy as np

from core.arrays import outer, quotient
from core.estimate import Estimate, StepErrors
from core.types import Floats, Ints


def partial_msep(fit: Estimate, horizon: Ints) -> Floats:
    """The covariance (N, N) of the sum over origins of the amounts at the ages `horizon` (O, N).

    An error that does not arise step by step, such as that of a prior and its pattern, shows in
    proportion to the share of the reserve that has emerged by then.
    """
    steps = fit.error.by_step
    if steps and steps.columns.size:
        return _by_steps(fit, steps, horizon)
    seen = np.take_along_axis(fit.completed, horizon[:, None], axis=1)[:, 0]
    part, whole = (np.abs(np.nansum(end - fit.latest, axis=0)) for end in (seen, fit.ultimate))
    emerged = outer(quotient(part, whole, 0.0))
    if steps is None:
        return np.asarray(fit.error.msep[-1] * emerged)
    return np.asarray(_by_steps(fit, steps, horizon) + fit.error.estimation[-1] * emerged)


def _by_steps(fit: Estimate, steps: StepErrors, horizon: Ints) -> Floats:
    """Origins that stop at different ages cannot share the forward recursion of `msep`.

    So this runs backward: with G the derivative of an origin's target in its next amount, a step
    adds sum G D Sigma D G' and g V g', where g = sum G (1, X). At the last age this is Mack's MSEP.
    """
    origins, n = horizon.shape
    identity, msep, ones = np.eye(n), np.zeros((n, n)), np.ones((origins, 1))
    sensitivity = np.tile(identity, (origins, 1, 1))
    for j in reversed(range(horizon.max())):
        opens = (fit.latest_age >= 0) & (fit.latest_age <= j) & (j < horizon)
        sources = np.nan_to_num(np.hstack([fit.completed[:, j], ones, steps.exposure]))
        noise = outer(opens * steps.spread[:, j]) * np.nan_to_num(steps.sigma[j])
        g = np.einsum("opm,omk->pmk", sensitivity, sources[:, steps.columns] * opens[..., None])
        msep += np.einsum("pmk,mklj,qlj->pq", g, steps.variance[j], g, optimize=True)
        msep += (sensitivity @ noise @ sensitivity.swapaxes(1, 2)).sum(axis=0)
        sensitivity = sensitivity @ np.where(opens[..., None], steps.transitions[j], identity)
    return msep
