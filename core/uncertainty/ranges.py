"""Predictive distributions of a reserve: the textbook's, and one calibrated on outcomes."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from core.types import Floats
from core.uncertainty.totals import Pairs, contributions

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
        """(n, len(p))."""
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
    """reserve + width x Student's t. The arrays are (n,)."""

    reserve: Floats
    width: Floats
    df: float | Floats

    def quantiles(self, p: Floats) -> Floats:
        """(n, len(p))."""
        df, which = np.unique(np.broadcast_to(self.df, self.width.shape), return_inverse=True)
        return np.asarray(self.reserve + self.width * special.stdtrit(df, p[:, None])[:, which]).T

    def percentile(self, outcome: Floats) -> Floats:
        """(n,) the chance of less than the outcome. Needs width > 0."""
        return np.asarray(special.stdtr(self.df, (outcome - self.reserve) / self.width))


def calibrated_width(
    se: Floats, summed: Floats, squared: Floats, scale: float, model_error: float, shared: float
) -> Floats:
    """scale x sqrt(se^2 + model_error^2 (shared summed^2 + (1 - shared) squared)), all (n,).

    Each line has a model error in proportion to its reserve, so it does not shrink with volume,
    and `shared` is its correlation between lines. `summed` and `squared` add up the absolute and
    the squared reserves of the lines in a total.
    """
    exposure = shared * summed**2 + (1 - shared) * squared
    return np.asarray(scale * np.sqrt(se**2 + model_error**2 * exposure))


def book_width(width: Floats, common: Floats, default: float, pairs: Pairs) -> float:
    """The calibrated width of a book, from those (n,) of its segments and their correlations R.

        width' R width + common' (1 - R) common

    `common` is the part of each width that comes from the shared model error, which is fully
    correlated whatever R says. So uncorrelated segments give `calibrated_width` of all their
    lines, and fully correlated ones give the sum of their widths.
    """
    stated = contributions(width, default, pairs).sum()
    beyond = common.sum() ** 2 - contributions(common, default, pairs).sum()
    return float(np.sqrt(max(stated + beyond, 0.0)))
