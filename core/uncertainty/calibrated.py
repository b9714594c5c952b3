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
    """The constants of a calibrated range. docs/ranges.md gives the formula."""

    df: float
    scale: float
    model_error: float = 0.0  # of a line's reserve; it does not shrink with volume
    shared: float = 0.0  # its correlation between lines
    skew: float = 0.0
    sparse_error: float = 0.0  # the further model error of a line with no history at all
    sparse_df: float | None = None  # and its degrees of freedom
    floor: float = 0.0  # of the ultimate; even a settled line may move
    between: float | None = None  # the model error's correlation between segments, if not `shared`


def sparseness(origins: Floats, with_claims: Floats) -> Floats:
    """The share of a line's origins, or of a full history's, that have no claims."""
    return np.asarray(1 - with_claims / np.maximum(origins, FULL_HISTORY))


def mean_sparseness(sparse: Floats, reserve: Floats, se: Floats, total: Ints) -> Floats:
    """The mean sparseness of each `total`'s lines (n,), weighted by reserve plus standard error."""
    weight = np.abs(reserve) + np.nan_to_num(se)
    top, bottom = (np.bincount(total, part).astype(float) for part in (weight * sparse, weight))
    return quotient(top, bottom, 0.0)


def no_negative_ultimate(latest: Floats, reserve: Floats) -> Floats:
    """The lowest reserve (n,) that leaves an ultimate of zero, unless the prediction is lower."""
    return np.where(latest + reserve >= 0, -latest, -np.inf)


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Predictions:
    """The predicted reserves of n lines, or totals of lines. All fields are (n,)."""

    latest: Floats
    reserve: Floats
    se: Floats
    size: Floats  # the absolute reserves of its lines, added up
    least: Floats  # the lowest outcome that its range allows
    sparse: Floats
    summed: Floats  # `size`, over those lines whose model error the constants give
    squared: Floats  # and the squares of those reserves
    errors: Floats  # the model errors of its other lines, added up
    squared_errors: Floats  # and their squares

    def only(self, chosen: Flags) -> Self:
        """The predictions that are `chosen` (n,)."""
        return type(self)(**{item.name: getattr(self, item.name)[chosen] for item in fields(self)})

    def width(self, constants: Constants) -> Floats:
        """(n,) the width of each calibrated range, with M the lines' model errors, U the ultimate.

        scale sqrt(se^2 + shared (sum M)^2 + (1 - shared) sum M^2 + floor^2 U^2)
        """
        apart = self._rate(constants) ** 2 * self.squared + self.squared_errors
        model = constants.shared * self.added_errors(constants) ** 2
        model += (1 - constants.shared) * apart
        least = constants.floor * (self.latest + self.reserve)
        return np.asarray(constants.scale * np.sqrt(self.se**2 + model + least**2))

    def added_errors(self, constants: Constants) -> Floats:
        """(n,) the model errors of each one's lines, added up."""
        return self._rate(constants) * self.summed + self.errors

    def in_book(self, constants: Constants, default: float, pairs: StatedCorrelations) -> Floats:
        """(n,) each segment's part in the squared width of their book. R is their correlation.

            width' R width + common' (1 - R) common

        `common` is the part of each width that comes from the model error which all segments
        share, whatever R says. So fully correlated segments give the sum of their widths.
        """
        between = constants.shared if constants.between is None else constants.between
        common = constants.scale * np.sqrt(between) * self.added_errors(constants)
        beyond = common * common.sum() - contributions(common, default, pairs)
        return np.asarray(contributions(self.width(constants), default, pairs) + beyond)

    def forecast(self, constants: Constants, width: Floats | None = None) -> StudentT:
        """The calibrated distribution of each reserve.

        The less sure a reserve is, and the thinner its history, the more it leans upward.
        """
        width = self.width(constants) if width is None else width
        doubt = quotient(width, width + self.size, 0.0)
        tails = (1 - self.sparse) / constants.df
        tails += self.sparse / (constants.sparse_df or constants.df)
        return StudentT(
            self.reserve,
            width,
            df=1 / tails,
            skew=constants.skew * (doubt + self.sparse),
            least=self.least,
        )

    def _rate(self, constants: Constants) -> Floats:
        return constants.model_error + constants.sparse_error * self.sparse
