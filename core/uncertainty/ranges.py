"""Predictive distributions of a reserve: the textbook's, and one calibrated on outcomes."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from core.types import Flags, Floats

PERCENTILES = np.array([0.05, 0.25, 0.5, 0.75, 0.95, 0.995])


@dataclass(frozen=True, slots=True, eq=False)
class Lognormal:
    """A lognormal ultimate with the model's mean and standard error, less the latest amount.

    An ultimate of zero or less has no lognormal, and takes a normal. All fields are (n,).
    """

    reserve: Floats
    se: Floats
    latest: Floats

    def _shape(self) -> tuple[Floats, Floats]:
        ultimate = self.latest + self.reserve
        mean = np.where(ultimate > 0, ultimate, np.nan)
        return mean, np.sqrt(np.log1p((self.se / mean) ** 2))

    def quantiles(self, p: Floats) -> Floats:
        """(n, len(p)) the quantiles of each reserve at the probabilities p."""
        z = special.ndtri(p)[:, None]
        mean, s = self._shape()
        above_mean = np.where(np.isnan(mean), z * self.se, mean * np.expm1(s * z - s**2 / 2))
        return np.asarray(self.reserve + above_mean).T

    def percentile(self, outcome: Floats) -> Floats:
        """(n,) the chance of less than the outcome. Needs se > 0."""
        mean, s = self._shape()
        log = np.log(np.maximum((self.latest + outcome) / mean, 1e-300))
        z = np.where(np.isnan(mean), (outcome - self.reserve) / self.se, (log + s**2 / 2) / s)
        return np.asarray(special.ndtr(z))


@dataclass(frozen=True, slots=True, eq=False)
class StudentT:
    """The distribution reserve + width x h(Student's t), at least `least`. The arrays are (n,).

    h(t) = sinh(asinh t + skew) - sinh skew (Jones and Pewsey 2009) keeps the median, and stretches
    the upper tail by e^skew while it shortens the lower one by as much.
    """

    reserve: Floats
    width: Floats
    df: float | Floats
    skew: float | Floats = 0.0
    least: float | Floats = -np.inf

    def only(self, chosen: Flags) -> "StudentT":
        """The distributions that are `chosen` (n,)."""
        parts = np.broadcast_arrays(self.reserve, self.width, self.df, self.skew, self.least)
        return StudentT(*(part[chosen] for part in parts))

    def quantiles(self, p: Floats) -> Floats:
        """(n, len(p)) the quantiles of each reserve at the probabilities p."""
        df, which = np.unique(np.broadcast_to(self.df, self.width.shape), return_inverse=True)
        t = special.stdtrit(df, p[:, None])[:, which]
        h = np.sinh(np.arcsinh(t) + self.skew) - np.sinh(self.skew)
        return np.asarray(np.maximum(self.reserve + self.width * h, self.least)).T

    def percentile(self, outcome: Floats) -> Floats:
        """(n,) the chance of less than the outcome. Needs width > 0."""
        t, _ = self._unskewed(outcome)
        return np.where(outcome < self.least, 0.0, special.stdtr(self.df, t))

    def log_density(self, outcome: Floats) -> Floats:
        """(n,) the log density of each outcome, ignoring `least`. Needs width > 0."""
        (t, slope), df = self._unskewed(outcome), self.df
        constant = special.betaln(df / 2, 0.5) + np.log(df) / 2
        return np.asarray(-constant - np.log(slope) - (df + 1) / 2 * np.log1p(t**2 / df))

    def _unskewed(self, outcome: Floats) -> tuple[Floats, Floats]:
        """The t of each outcome, and the slope of the outcome in t."""
        shifted = (outcome - self.reserve) / self.width + np.sinh(self.skew)
        t = np.sinh(np.arcsinh(shifted) - self.skew)
        return t, self.width * np.sqrt((1 + shifted**2) / (1 + t**2))
