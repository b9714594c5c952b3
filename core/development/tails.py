"""Tail factors from a curve, which is fitted to the development factors f[k], k = 1, 2, ...

exponential     log(f - 1) is linear in k
inverse-power   log(f - 1) is linear in log k (Sherman 1984)
weibull         log(log(f / (f - 1))) is linear in log k
bondy           the last factor is used once more
"""

import numpy as np

from core.types import Curve, EstimationError, Floats, Ints, Tail

FEWEST_FACTORS = 3
LARGEST_TAIL = 2.0
BARELY, SLIGHTLY, CLEARLY = 1e-4, 1e-3, 5e-3  # a factor's development; see `_weights`
YEARS = 100  # over which a curve is multiplied out, as an inverse power may never die out
STEPS = 10_000  # the same for an exponential curve, which does


def curve_tail(curve: Curve, factors: Floats, period: int, name: str) -> float:
    """The tail that follows the factors (S,) of steps that are `period` months long."""

    def refused(why: str) -> EstimationError:
        remedy = "Give the tail factor instead, or use `tail: auto`."
        return EstimationError(f"No {curve} tail can be fitted to {name}: {why}. {remedy}")

    if curve == "bondy":  # of the last year, so that the grain does not decide it
        if not factors.size:
            raise refused("it has no factor")
        log_tail = np.log(np.maximum(factors[-(12 // period) :], 1e-9)).sum()
    elif (factors > 1 + BARELY).sum() < FEWEST_FACTORS:
        raise refused(f"it has fewer than {FEWEST_FACTORS} factors clearly above 1")
    else:
        steps = np.flatnonzero(factors > 1) + 1
        excess = factors[steps - 1] - 1
        weights = _weights(excess * 12 / period)
        count = STEPS if curve == "exponential" else YEARS * 12 // period
        later = _fitted(curve, steps, excess, weights, len(factors) + 1 + np.arange(count))
        if later[1] >= later[0] > 0:
            raise refused("its factors do not decay toward 1")
        log_tail = np.log1p(later).sum()
    if log_tail > np.log(LARGEST_TAIL):
        raise refused(f"its factors decay so slowly that it exceeds {LARGEST_TAIL:g}")
    return float(np.exp(log_tail))


def _fitted(curve: Curve, steps: Ints, excess: Floats, weights: Floats, at: Ints) -> Floats:
    """f - 1 `at` some steps, by weighted least squares on the `excess` f - 1 of other `steps`."""
    x, wanted = (steps, at) if curve == "exponential" else (np.log(steps), np.log(at))
    y = np.log(np.log1p(1 / excess)) if curve == "weibull" else np.log(excess)
    line = np.exp(np.clip(np.polyval(np.polyfit(x, y, 1, w=weights**0.5), wanted), -700, 6))
    return np.asarray(1 / np.expm1(line) if curve == "weibull" else line)


def _weights(excess: Floats) -> Floats:
    """The weight of each factor, from 0 to 1, by its `excess` f - 1 at a yearly rate.

    On a log scale one stray payment at a settled age lies so far down that it would decide the
    slope. So a factor counts in full only if it is clearly above 1. Below that, its weight is the
    precision of log(f - 1), which goes with (f - 1)^2, and at the very bottom it fades faster.
    """
    return np.asarray(np.minimum(excess / CLEARLY, 1) ** 2 * np.minimum(excess / SLIGHTLY, 1) ** 3)


def complete(
    tail: Tail, factors: Floats, se: Floats, sigma: Floats, period: int, name: str
) -> Floats:
    """A tail's factor, se and sigma (3,), with whatever was not given filled in.

    A missing error is borrowed from the step that develops most nearly as much as the tail.
    factors, se and sigma are (S,), from the univariate chain ladder. Without any step that both
    develops and varies, the error is NaN. A tail of 1 is no tail, and has no error.
    """
    factor = curve_tail(tail.curve, factors, period, name) if tail.factor is None else tail.factor
    like = np.flatnonzero((factors != 1) & (sigma > 0))
    borrowed = (0.0, 0.0) if factor == 1 else (np.nan, np.nan)
    if like.size and factor != 1:
        step = like[np.abs(np.log(np.abs((factors[like] - 1) / (factor - 1)))).argmin()]
        borrowed = (se[step], sigma[step])
    errors = np.array([tail.se, tail.sigma], dtype=float)
    return np.append(factor, np.where(np.isnan(errors), borrowed, errors))
