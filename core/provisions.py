"""From reserve to balance sheet: discounting, and the risk adjustment. Times are in years."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from core.types import Floats

SOLVENCY = 0.995  # the level at which capital covers a year's result


@dataclass(frozen=True, slots=True, eq=False)
class Curve:
    """Annually compounded spot rates, in a straight line between their terms and level beyond."""

    terms: Floats
    rates: Floats

    def factors(self, times: Floats) -> Floats:
        """The discount factors: the present value of 1 paid at each time."""
        return np.asarray((1 + np.interp(times, self.terms, self.rates)) ** -times)

    def unwinding(self, times: Floats, elapsed: float) -> Floats:
        """The interest on 1 that was due at each time, until it was paid or the time `elapsed`."""
        return self.factors(np.maximum(times - elapsed, 0.0)) - self.factors(times)


def payment_times(periods: Floats, months: int) -> Floats:
    """The middle of each period, in years after the as-of date. `periods` count from 1."""
    return (periods - 0.5) * months / 12


def normal_capital(one_year_se: Floats) -> Floats:
    """The normal 99.5% loss on each year's claims development result."""
    return np.asarray(special.ndtri(SOLVENCY) * one_year_se)


def cost_of_capital(capital: Floats, rate: float, curve: Curve) -> float:
    """The cost-of-capital risk adjustment: rate x sum of capital[t] x v(t), over the years t."""
    return float(rate * capital @ curve.factors(np.arange(1.0, len(capital) + 1)))


def handling_expenses(ratio: float, ibnr: Floats, case: Floats) -> Floats:
    """Half of a claim's handling is done when it is opened, and half as it is paid."""
    return np.asarray(ratio * np.maximum(ibnr + case / 2, 0.0))
