"""The kinds of amount that a triangle can hold. Code finds each by its name, never by position."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum, auto
from typing import TYPE_CHECKING, Literal


class Nature(Enum):
    """What a measure counts, which decides what it may be added to or stand in for."""

    PAYMENTS = auto()  # the claims' cash payments
    WITH_CASE = auto()  # the claims' payments plus their case reserves
    OTHER_MONEY = auto()  # it can be fitted, but says nothing of payments or case reserves
    NET = auto()  # money net of reinsurance, as the source states it
    COUNT = auto()  # a number of claims, which is never added to money


@dataclass(frozen=True, slots=True)
class Measure:
    """One kind of cumulative amount. Its name is its column in the table `triangles`."""

    name: str
    nature: Nature
    meaning: str


# In the order of preference: a line is booked on the first of them that it has.
DECLARED = (
    Measure("paid", Nature.PAYMENTS, "Payments to date"),
    Measure("reported", Nature.WITH_CASE, "Payments to date plus case reserves"),
    Measure("incurred", Nature.WITH_CASE, "The same, which may include bulk reserves"),
    Measure("reported_count", Nature.COUNT, "The number of claims reported to date"),
    Measure("closed_count", Nature.COUNT, "The number of those that are closed"),
    Measure("net_paid", Nature.NET, "Payments net of reinsurance, if the source has them"),
    Measure("net_reported", Nature.NET, "Reported, or else incurred, claims net of reinsurance"),
)


def _names(*natures: Nature) -> tuple[str, ...]:
    return tuple(measure.name for measure in DECLARED if measure.nature in natures)


(PAID,) = _names(Nature.PAYMENTS)
WITH_CASE = _names(Nature.WITH_CASE)  # the first that a line has serves as its reported claims
CLAIM_AMOUNTS = (PAID, *WITH_CASE)  # the measures that show a line's volume and timing
MEASURES = _names(Nature.PAYMENTS, Nature.WITH_CASE, Nature.OTHER_MONEY)  # all that is money
COUNTS = _names(Nature.COUNT)
NET_AMOUNTS = NET_PAID, NET_REPORTED = _names(Nature.NET)
REPORTED_COUNT, CLOSED_COUNT = "reported_count", "closed_count"

if TYPE_CHECKING:
    MeasureName = str
else:
    MeasureName = Literal[MEASURES]


def leading_measure(measures: Iterable[str]) -> MeasureName:
    """The measure that a figure is booked on: the first that is present, or else paid claims."""
    present = set(measures)
    return next((measure for measure in MEASURES if measure in present), PAID)
