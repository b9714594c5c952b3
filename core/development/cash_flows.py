"""When the reserve falls due."""

import numpy as np

from core.types import Fit, Floats


def cash_flows(fit: Fit, latest: Floats, first: int) -> Floats:
    """(N, periods) the reserve by the period in which it falls due.

    What is overdue falls in the first period. The unelapsed share comes off the youngest
    origin's payments in proportion, or off the first if that would enlarge or reverse them.
    """
    origins, ages, n = fit.completed.shape
    future = np.arange(1, ages)[:, None] > fit.latest_age[:, None]
    payments = np.where(future, np.nan_to_num(np.diff(fit.completed, axis=1)), 0.0)
    whole = payments.sum(axis=1)
    reserve = np.nan_to_num(fit.completed[:, -1] * fit.share - latest)
    partial = (fit.share < 1) & (reserve > 0) & (reserve < whole)
    payments *= np.divide(reserve, whole, out=np.ones_like(whole), where=partial)[:, None]
    period = np.maximum(first + np.arange(origins)[:, None] + np.arange(1, ages), 1) - 1
    flows = np.zeros((period.max() + 1, n))
    np.add.at(flows, period, payments)
    flows[0] += np.where((fit.share < 1) & ~partial, reserve - whole, 0.0).sum(axis=0)
    return flows.T
