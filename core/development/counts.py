"""The ultimate number of claims."""

import numpy as np

from core.arrays import latest_ages, latest_amounts
from core.development.ratios import weighted_average
from core.types import Floats


def ultimate_counts(reported: Floats) -> Floats:
    """(O, N) by a volume-weighted chain ladder on the `reported` counts (O, A, N), with no tail.

    It is NaN for an origin with no count, or with a step ahead of it that has no link ratio.
    """
    age = latest_ages(reported)
    factors = weighted_average(reported, (reported[:, :-1] > 0) & ~np.isnan(reported[:, 1:]))
    steps = np.arange(len(factors))[:, None]
    ahead = (steps >= age[:, None]) & (steps < age.max(axis=0))
    return np.asarray(latest_amounts(reported) * np.where(ahead, factors, 1.0).prod(axis=1))
