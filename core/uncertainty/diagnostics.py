"""Tests of the chain ladder's assumptions."""

from math import comb, erfc, sqrt

import numpy as np

from core.types import Floats


def calendar_effect(ratios: Floats) -> tuple[float, float] | None:
    """Mack's (1994) test that no diagonal has mostly large or mostly small link ratios.

    `ratios` is (O, S), with NaN where there is none. With Z_j the lesser of diagonal j's counts
    above and below their step's median, returns the standard score of sum Z_j and its two-sided
    p-value, or None where no diagonal has two such ratios.
    """
    ordered, count = np.sort(ratios, axis=0), (~np.isnan(ratios)).sum(axis=0)
    steps = np.arange(ratios.shape[1])
    median = (ordered[(count - 1) // 2, steps] + ordered[count // 2, steps]) / 2
    diagonal = np.arange(len(ratios))[:, None] + steps
    large, small = (
        np.bincount(diagonal[side], minlength=sum(ratios.shape)).tolist()
        for side in (ratios > median, ratios < median)
    )
    excess = variance = 0.0
    for above, below in zip(large, small, strict=True):
        if (n := above + below) > 1:
            central = comb(n - 1, (n - 1) // 2) * n / 2**n
            mean = n / 2 - central
            excess += min(above, below) - mean
            variance += n * (n - 1) / 4 - central * (n - 1) + mean - mean**2
    if variance <= 0:
        return None
    score = excess / sqrt(variance)
    return score, erfc(abs(score) / sqrt(2))
