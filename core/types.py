"""What goes into a fit. `core.estimate` has what comes out.

Shapes are written with O origins, A ages, S steps, N triangles and K regressors an equation.
Step j leads from age j to age j + 1. The core counts both from 0; users count from 1.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Literal, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Ints = NDArray[np.int64]
Curve = Literal["exponential", "inverse-power", "weibull", "bondy"]
T = TypeVar("T")


class EstimationError(Exception):
    """The model cannot be fitted to these triangles. The message says why, and what to do."""


def or_raise(outcome: T | EstimationError) -> T:
    """One outcome of a batch, in which a segment that fails has its error in place of a result."""
    if isinstance(outcome, EstimationError):
        raise outcome
    return outcome


class Rule(StrEnum):
    """A departure from the textbook estimator, at one step of one triangle."""

    NONPOSITIVE_START = "nonpositive_start"  # value: the ratios left out
    NONPOSITIVE_END = "nonpositive_end"  # value: the ratios left out
    MISSING_CELL = "missing_cell"  # value: the ratios left out
    EXCLUDED = "excluded"  # value: the ratios left out
    NO_RATIO = "no_ratio"
    FLAT_STEP = "flat_step"
    VARIANCE_EXTRAPOLATED = "variance_extrapolated"
    COVARIANCE_EXTRAPOLATED = "covariance_extrapolated"
    NO_VARIANCE = "no_variance"
    SHRUNK = "shrunk"  # value: the share by which the correlations were cut
    DRIFT = "drift"  # value: the last sound iteration
    NOT_CONVERGED = "not_converged"
    SEPARATE = "separate"
    FEW_ORIGINS = "few_origins"
    COLLINEAR = "collinear"
    UNALIGNED = "unaligned"
    OUTSIDE_RATIOS = "outside_ratios"
    UNSOUND_PROJECTION = "unsound_projection"
    NEGATIVE_TERM = "negative_term"
    BENCHMARK_ALONE = "benchmark_alone"
    NEGATIVE_AMOUNT = "negative_amount"  # value: the origins concerned
    SELECTED = "selected"  # value: the factor
    PART_STEP = "part_step"  # value: the share of its development that is cut off
    LAST_AGE = "last_age"
    TAIL = "tail"  # value: the factor
    TAIL_ERROR_BORROWED = "tail_error_borrowed"


@dataclass(frozen=True, kw_only=True, eq=False)  # == on arrays is elementwise
class Frozen:
    """A result whose arrays are locked as well as its fields."""

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if type(value) is np.ndarray:
                value.setflags(write=False)


@dataclass(frozen=True, slots=True)
class Tail:
    """Development past the last age. What is left as None is estimated."""

    factor: float | None = None
    se: float | None = None
    sigma: float | None = None
    periods: int | None = None  # over which it runs off evenly; None is one step, whenever that is
    begun: float = 0.0  # the share of a period of that which lies before the triangle's last age
    curve: Curve = "exponential"  # which gives the factor, if that is None


@dataclass(frozen=True, kw_only=True, eq=False)
class RunOff(Frozen):
    """What one line has yet to pay past its last age. The arrays are (O,), of whole periods."""

    last: int  # that age, from 0
    volume: Floats  # each origin's size: roughly its ultimate at that age
    case: Floats  # the case reserves that remain at that age
    multiple: float  # of those case reserves that will be paid
    curve: Floats  # further amounts, where case reserves are missing or explain too little
    decay: float  # the share of what is left that each period pays
    noise: float  # the variance of the payments on one unit of case reserve


@dataclass(frozen=True, slots=True, eq=False)
class AutoTail:
    """`tail: auto` on one triangle. It is added to the model's result."""

    run_off: RunOff
    given: Tail  # any errors and periods that the user gave
    has_case: bool  # the triangle's amounts include the case reserves
    pair: tuple[int, int] | None = None  # the line's paid and reported, in a joint model

    def amounts(self, case: Floats, left: float = 1.0) -> Floats:
        """(O,) the tail, for some `case` reserves and the share of the curve that is `left`."""
        return case * (self.run_off.multiple - self.has_case) + left * self.run_off.curve


@dataclass(frozen=True, kw_only=True, eq=False)
class Occurred(Frozen):
    """How much of the last origin has occurred, where its period is still running. All are (N,)."""

    share: Floats  # of its claims
    usual: Floats  # the same for the origins behind the first factor, whatever their season
    is_paid: Flags  # the triangle's latest amount has been paid, and is no estimate


@dataclass(frozen=True, kw_only=True, eq=False)
class LaterDiagonal(Frozen):
    """One more diagonal, part of a period after the triangles' last. What has no shape is (O, N).

    The triangles' last origin is new on it, and their first cell for that origin is an estimate.
    """

    months: int  # after the triangles' last diagonal
    reached: Ints  # (O,) each origin's age on that diagonal; -1 for the new one
    amounts: Floats  # NaN where an origin has none
    age: Ints  # the whole age that each is projected from
    start: Floats  # its amount, taken back to that age by the pattern
    passed: Floats  # the share of the development to the next age that lies behind it
    begun: Floats  # (N,) the new origin's share developed, over that at its first whole age
    expected: Floats  # (N,) the amount that the new origin was expected to have by now
    prior_cv: Floats  # (N,) the relative error of that expectation; NaN if it is not known


@dataclass(frozen=True, kw_only=True, eq=False)
class BenchmarkRegression(Frozen):
    """The regression of many lines with M measures, on the regressors of `credibility`.

    All is free of units: it is that of an origin whose volume is 1.
    """

    coefficients: Floats  # (S, M, 3) of each measure's increment
    moments: Floats  # (S, 3, 3) the mean products of the regressors; zero where a step has none
    variances: Floats  # (S, M) of a usual line's increments
    developed: Floats  # (S + 1, M) the share at each age
    loss_ratio: float  # zero if it is not known
    members: int  # the lines behind it


@dataclass(frozen=True, kw_only=True, eq=False)
class Triangles:
    """One segment's claims, with the actuary's judgment on them. Mappings are by triangle."""

    cumulative: Floats  # (O, A, N); NaN is an unobserved cell, and zero an observation
    names: tuple[str, ...]  # (N,), for messages
    origins: tuple[str, ...] = ()  # (O,), for messages
    lines: tuple[int, ...] | None = None  # (N,) equal for the measures of one line
    premium: Floats | None = None  # (O, N)
    counts: Floats | None = None  # (O, A, N) of reported claims, for a model that takes them
    loss_ratios: Floats | None = None  # (O, N) the priors; NaN where there is none
    by_origin: Flags | None = None  # (O, N) the priors that were given for just that origin
    levels: Floats | None = None  # (O, N) the loss ratios' trend, as an index
    first_age: int = 12  # in months
    period: int = 12  # the months of a step
    occurred: Occurred | None = None
    later: LaterDiagonal | None = None
    seasonal: Floats | None = None  # (O, N) factors on each origin's development, for its season
    excluded: Flags | None = None  # (O, A - 1, N) link ratios to leave out
    last_age: Mapping[int, int] = field(default_factory=dict)  # how many ages develop
    # Steps to factors, which a method by premium takes none of; and to the share of a step kept.
    selected: Mapping[int, Mapping[int, float]] = field(default_factory=dict)
    kept_shares: Mapping[int, Mapping[int, float]] = field(default_factory=dict)
    tails: Mapping[int, Tail] = field(default_factory=dict)
    auto_tails: Mapping[int, AutoTail] = field(default_factory=dict)
    benchmarks: Mapping[int, BenchmarkRegression] = field(default_factory=dict)  # by first of line

    def with_ages(self, ages: int) -> "Triangles":
        """The same, with unobserved cells added if it has fewer ages."""
        if ages <= self.cumulative.shape[1]:
            return self
        room = ((0, 0), (0, ages - self.cumulative.shape[1]), (0, 0))
        return replace(
            self,
            cumulative=np.pad(self.cumulative, room, constant_values=np.nan),
            excluded=None if self.excluded is None else np.pad(self.excluded, room),
        )

    def span(self, step: int) -> str:
        """A step by its months, for messages."""
        start = self.first_age + step * self.period
        return f"{start} to {start + self.period} months"
