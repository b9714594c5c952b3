"""The calibrated ranges of one model's lines, segments and book, from one calibration."""

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
import pandas as pd

from core.arrays import quotient
from core.provisions import SOLVENCY
from core.types import Flags, Floats, Ints
from core.uncertainty.calibrated import (
    Constants,
    Predictions,
    mean_sparseness,
    no_negative_ultimate,
)
from core.uncertainty.model_error import ErrorRates, least_unpaid, model_error
from core.uncertainty.ranges import StudentT
from core.uncertainty.track_record import TrackRecord
from schemas.calibration import Calibration
from schemas.parameters import Correlation

ADDED_UP = ("size", "least", "summed", "squared", "errors", "squared_errors")


def constants_of(calibration: Calibration) -> Constants:
    """As the core takes them."""
    return Constants(**calibration.model_dump(include=set(Constants._fields)))


@dataclass(frozen=True, eq=False)
class Ranges:
    """`totals` has n rows of `reserves`, above its origins, with what `with_history` adds."""

    totals: pd.DataFrame
    calibration: Calibration
    stated: Correlation

    @cached_property
    def forecast(self) -> StudentT:
        """The distribution of each row's reserve. The book's width comes from its segments'."""
        book = np.sqrt(max(self.in_book.sum(), 0.0))
        width = np.where(self._is("book"), book, self._known.width(self._constants))
        return self._known.forecast(self._constants, width)

    @cached_property
    def in_book(self) -> Floats:
        """Each segment's part in the square of the book's width."""
        segments = self._is("segment")
        pairs = self.stated.between(self.totals["segment"][segments])
        return self._known.only(segments).in_book(self._constants, self.stated.default, pairs)

    @property
    def in_segment(self) -> Floats:
        """Each line's covariance with its segment, as far as it comes from the model errors."""
        own = self._known.only(self._is("line")).added_errors(self._constants)
        whole, shared = np.bincount(self._segment, own)[self._segment], self._constants.shared
        return np.asarray(own * (shared * whole + (1 - shared) * own))

    @property
    def has_own_errors(self) -> bool:
        """Whether its lines have model errors of their own, and not just one rate for all."""
        return bool(self._known.errors.any())

    @property
    def total_se(self) -> Floats:
        """(n,) the model's own error together with the model error."""
        return np.maximum(self.forecast.width / self.calibration.scale, self._known.se)

    @property
    def loss_995(self) -> Floats:
        """(n,) the loss at 99.5%, if all of the error showed within one year."""
        extreme = self.forecast.quantiles(np.array([SOLVENCY]))[:, 0]
        return np.asarray(extreme - self.forecast.reserve)

    @cached_property
    def _constants(self) -> Constants:
        return constants_of(self.calibration)

    def _is(self, level: str) -> Flags:
        return np.asarray(self.totals["level"] == level)

    @cached_property
    def _segment(self) -> Ints:
        """For each line, the place of its segment among those that have lines."""
        return np.asarray(pd.factorize(self.totals["segment"][self._is("line")])[0])

    @cached_property
    def _known(self) -> Predictions:
        totals, lines = self.totals, self.totals[self._is("line")]
        terms = _of_lines(lines, self.calibration)
        reserve, se = lines["reserve"].to_numpy(), lines["se"].to_numpy()

        def added_up(total: Ints) -> Floats:
            sums = [np.bincount(total, terms[name]) for name in ADDED_UP]
            return np.column_stack([*sums, mean_sparseness(terms["sparse"], reserve, se, total)])

        found = np.tile(added_up(0 * self._segment), (len(totals), 1))
        names = pd.Index(lines["segment"].unique())
        places = names.get_indexer(pd.Index(totals["segment"][self._is("segment")]))
        found[self._is("segment")] = added_up(self._segment)[places]
        found[self._is("line")] = added_up(np.arange(len(lines)))
        known = dict(zip((*ADDED_UP, "sparse"), found.T, strict=True))
        known |= {name: totals[name].fillna(0).to_numpy() for name in ("latest", "reserve", "se")}
        lowest = no_negative_ultimate(known["latest"], known["reserve"])
        known["least"] = np.maximum(known["least"], lowest)
        return Predictions(**{own.name: known[own.name] for own in fields(Predictions)})


def _of_lines(lines: pd.DataFrame, calibration: Calibration) -> dict[str, Floats]:
    """The terms of `Predictions` for single lines. A stated model error replaces any other."""
    reserve, stated = lines["reserve"].to_numpy(), lines["model_error"].to_numpy(float)
    # A line without payments has its IBNR alone, and its range is one of that amount.
    unpaid = lines["unpaid"].fillna(lines["reserve"]).to_numpy()
    by_rate, errors, least = np.abs(reserve), 0 * reserve, np.full(len(lines), -np.inf)
    sparse = lines["short_or_sparse"].to_numpy()
    if calibration.rates is not None:
        record = TrackRecord(*(lines[name].to_numpy(float) for name in TrackRecord._fields))
        rates = ErrorRates(**calibration.rates.model_dump())
        by_rate, errors = errors, model_error(unpaid, lines["ibnr"].to_numpy(), record, rates)
        least, sparse = least_unpaid(unpaid, record) - (unpaid - reserve), record.sparse
    is_stated = ~np.isnan(stated)
    by_rate = np.where(is_stated, 0.0, by_rate)
    errors = np.where(is_stated, stated * np.abs(unpaid), errors)
    return {
        "size": np.abs(reserve if calibration.rates is None else unpaid),
        "least": least,
        "sparse": np.where(is_stated, 0.0, sparse),
        "summed": by_rate,
        "squared": by_rate**2,
        "errors": errors,
        "squared_errors": errors**2,
    }


def share_by_year(of_year: Floats, whole: Floats, year: Ints) -> Floats:
    """The share of an error that shows in a year. The model error shows as the model's own does."""
    return np.where(whole > 0, quotient(of_year, whole, 0.0), 1.0 * (year == 1))
