"""Tail factors: development past the last age."""

import numpy as np

from core.types import EstimationError, Floats, Ints, Tail

FEWEST_FACTORS = 3
LARGEST_TAIL = 2.0
BARELY, SLIGHTLY = 1.0001, 1.001  # factors; see `_developing`
FAR_BELOW = 0.1  # of the development that the other factors lead one to expect
HORIZON = 10_000  # steps; far past the point where a credible curve has died out


def exponential_tail(factors: Floats, name: str) -> float:
    """Fit log(f_j - 1) = a + b j to the factors (S,) that develop; multiply out the later steps."""
    steps = _developing(factors)
    refusal = f"No exponential tail can be fitted to {name}: {{}}. Give the tail factor instead."
    if len(steps) < FEWEST_FACTORS:
        raise EstimationError(
            refusal.replace("{}", f"it has fewer than {FEWEST_FACTORS} factors clearly above 1")
        )
    slope, level = np.polyfit(steps, np.log(factors[steps] - 1), 1)
    if slope >= 0:
        raise EstimationError(refusal.replace("{}", "its factors do not decay toward 1"))
    later = len(factors) + np.arange(HORIZON)
    log_tail = np.logaddexp(0.0, level + slope * later).sum()
    if log_tail > np.log(LARGEST_TAIL):
        raise EstimationError(
            refusal.replace("{}", f"its factors decay so slowly that it exceeds {LARGEST_TAIL:g}")
        )
    return float(np.exp(log_tail))


def _developing(factors: Floats) -> Ints:
    """The steps whose factors say how fast development decays.

    On a log scale one stray payment at a settled age lies so far down that it would decide the
    slope. So factors barely above 1 never count, and those slightly above it only where they keep
    near the line through the others.
    """
    steps = np.flatnonzero(factors > BARELY)
    clear = factors[steps] > SLIGHTLY
    if clear.all() or clear.sum() < FEWEST_FACTORS:
        return steps
    excess = np.log(factors[steps] - 1)
    line = np.polyval(np.polyfit(steps[clear], excess[clear], 1), steps)
    return np.asarray(steps[clear | (excess > line + np.log(FAR_BELOW))])


def complete(tail: Tail, factors: Floats, se: Floats, sigma: Floats, name: str) -> Floats:
    """A tail's factor, se and sigma (3,), with whatever was not given filled in.

    A missing error is borrowed from the step that develops most nearly as much as the tail.
    factors, se and sigma are (S,), from the univariate chain ladder. Without any step that both
    develops and varies, the error is NaN. A tail of 1 is no tail, and has no error.
    """
    factor = exponential_tail(factors, name) if tail.factor is None else tail.factor
    like = np.flatnonzero((factors != 1) & (sigma > 0))
    borrowed = (0.0, 0.0) if factor == 1 else (np.nan, np.nan)
    if like.size and factor != 1:
        step = like[np.abs(np.log(np.abs((factors[like] - 1) / (factor - 1)))).argmin()]
        borrowed = (se[step], sigma[step])
    errors = np.array([tail.se, tail.sigma], dtype=float)
    return np.append(factor, np.where(np.isnan(errors), borrowed, errors))
