"""The error that a model leaves out, from what does not change with the set-up of a book.

docs/ranges.md gives the reasons for each term. Arrays are (n,), for n lines.
"""

from typing import NamedTuple

import numpy as np

from core.arrays import quotient
from core.types import Floats
from core.uncertainty.track_record import TrackRecord

USUAL_MISS = 0.2  # that of a line whose record neither narrows nor widens its error
LEAST_MISS, MOST_MISS = 0.03, 2.0  # no past is so calm, or so wild, that it says more than these
HALF_CREDIBLE = 2  # years of record
SHORTEST_TERM, LONGEST_TERM = 0.1, 5.0  # the reserve, in years of claims
USUAL_IBNR = 0.5  # of the unpaid claims, for a line without case reserves


class ErrorRates(NamedTuple):
    """The constants of the model error."""

    of_unpaid: float
    of_ibnr: float
    of_sparse: float  # of the unpaid claims, for a line none of whose origins has claims
    of_volume: float  # of a year's claims, since even a settled line may move
    record_power: float
    term_power: float


def model_error(unpaid: Floats, ibnr: Floats, record: TrackRecord, rates: ErrorRates) -> Floats:
    """Each line's model error, as a standard error. `ibnr` is NaN where it is unknown.

    sqrt(f^2 ((a unpaid)^2 + (b ibnr)^2) + (c sparse unpaid)^2 + (d volume)^2)

    f is 1 for a usual line. It grows with the line's past misses, as far as those are credible,
    and with the term of its reserve.
    """
    ibnr = np.where(np.isnan(ibnr), USUAL_IBNR * unpaid, ibnr)
    miss = np.minimum(np.hypot(record.miss, LEAST_MISS), MOST_MISS)
    credibility = record.years / (record.years + HALF_CREDIBLE)
    term = quotient(np.abs(unpaid), record.volume, 1.0).clip(SHORTEST_TERM, LONGEST_TERM)
    factor = (miss / USUAL_MISS) ** (rates.record_power * credibility) * term**rates.term_power
    terms = [
        factor * rates.of_unpaid * unpaid,
        factor * rates.of_ibnr * ibnr,
        rates.of_sparse * record.sparse * unpaid,
        rates.of_volume * record.volume,
    ]
    return np.asarray(np.linalg.norm(terms, axis=0))


def least_unpaid(unpaid: Floats, record: TrackRecord) -> Floats:
    """The least that is plausibly still to be paid: below zero only by the line's recoveries."""
    return np.asarray(np.minimum(unpaid, 0.0) - record.recoveries)
