"""The calibrated range: how far outcomes really stray from a model's predictions."""

from dataclasses import dataclass, fields
from typing import NamedTuple, Self

import numpy as np

from core.arrays import quotient
from core.types import Flags, Floats, Ints
from core.uncertainty.ranges import StudentT
from core.uncertainty.totals import StatedCorrelations, contributions

FULL_HISTORY = 10  # origins with claims


class Constants(NamedTuple):
    """The constants of a calibrated range. docs/backtest.md gives the formula."""

    df: float
    scale: float
    model_error: float = 0.0  # of a line's reserve; it does not shrink with volume
    shared: float = 0.0  # its correlation between lines
    skew: float = 0.0
    sparse_error: float = 0.0  # the further model error of a line with no history at all
    sparse_df: float | None = None  # and its degrees of freedom
    floor: float = 0.0  # of the ultimate; even a settled line may move


def sparseness(origins: Floats, with_claims: Floats) -> Floats:
    """The share of a line's origins, or of a full history's, that have no claims."""
    return np.asarray(1 - with_claims / np.maximum(origins, FULL_HISTORY))


def mean_sparseness(sparse: Floats, reserve: Floats, se: Floats, total: Ints) -> Floats:
    """The mean sparseness of each `total`'s lines (n,), weighted by reserve plus standard error."""
    weight = np.abs(reserve) + np.nan_to_num(se)
    top, bottom = (np.bincount(total, part).astype(float) for part in (weight * sparse, weight))
    return quotient(top, bottom, 0.0)


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Predictions:
    """The predicted reserves of n lines, or totals of lines. All fields are (n,)."""

    latest: Floats
    reserve: Floats
    se: Floats
    summed: Floats  # the absolute reserves of its lines, added up
    squared: Floats  # and their squares
    sparse: Floats

    def only(self, chosen: Flags) -> Self:
        """The predictions that are `chosen` (n,)."""
        return type(self)(**{item.name: getattr(self, item.name)[chosen] for item in fields(self)})

    def width(self, constants: Constants) -> Floats:
        """(n,) the width of each calibrated range, with U the ultimate.

        scale sqrt(se^2 + error^2 (shared summed^2 + (1 - shared) squared) + floor^2 U^2)
        """
        exposure = constants.shared * self.summed**2 + (1 - constants.shared) * self.squared
        least = constants.floor * (self.latest + self.reserve)
        variance = self.se**2 + self._model_error(constants) ** 2 * exposure + least**2
        return np.asarray(constants.scale * np.sqrt(variance))

    def book_width(self, constants: Constants, default: float, pairs: StatedCorrelations) -> float:
        """The width of the range of a book of these segments, whose stated correlations are R.

            width' R width + common' (1 - R) common

        `common` is the part of each width that comes from the shared model error, which is fully
        correlated whatever R says. So uncorrelated segments give about the width of all their
        lines, and fully correlated ones give the sum of their widths.
        """
        common = constants.scale * self._model_error(constants) * self.summed
        common *= np.sqrt(constants.shared)
        stated = contributions(self.width(constants), default, pairs).sum()
        beyond = common.sum() ** 2 - contributions(common, default, pairs).sum()
        return float(np.sqrt(max(stated + beyond, 0.0)))

    def forecast(self, constants: Constants, width: Floats | None = None) -> StudentT:
        """The calibrated distribution of each reserve, which implies no negative ultimate.

        The less sure a reserve is, and the thinner its history, the more it leans upward.
        """
        width = self.width(constants) if width is None else width
        doubt = quotient(width, width + self.summed, 0.0)
        tails = (1 - self.sparse) / constants.df
        tails += self.sparse / (constants.sparse_df or constants.df)
        return StudentT(
            self.reserve,
            width,
            df=1 / tails,
            skew=constants.skew * (doubt + self.sparse),
            least=np.where(self.latest + self.reserve >= 0, -self.latest, -np.inf),
        )

    def _model_error(self, constants: Constants) -> Floats:
        return constants.model_error + constants.sparse_error * self.sparse
