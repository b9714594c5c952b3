"""Score predictive distributions against outcomes."""

import numpy as np

from core.types import Floats
from core.uncertainty.ranges import Lognormal, StudentT

GRID = (np.arange(500) + 0.5) / 500


def crps(forecast: Lognormal | StudentT, outcome: Floats) -> Floats:
    """(n,) the continuous ranked probability score: twice the quantile loss, averaged over p.

    It is proper, so a range gains nothing by being merely wide (Gneiting and Raftery 2007).
    """
    miss = outcome[:, None] - forecast.quantiles(GRID)
    return np.asarray(2 * (miss * (GRID - (miss < 0))).mean(axis=1))


def ks_distance(percentiles: Floats) -> float:
    """The Kolmogorov-Smirnov distance of (n,) outcome percentiles from the uniform."""
    ordered, n = np.sort(percentiles), len(percentiles)
    return float(max((np.arange(1, n + 1) / n - ordered).max(), (ordered - np.arange(n) / n).max()))
