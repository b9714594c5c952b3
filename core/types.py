"""What goes into a fit, and what comes out.

Shapes are written with O origins, A ages, S steps, N triangles and K regressors an equation.
Step j leads from age j to age j + 1. The core counts both from 0; users count from 1.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from enum import StrEnum

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Ints = NDArray[np.int64]


class EstimationError(Exception):
    """The model cannot be fitted to these triangles. The message says why, and what to do."""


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
    NEGATIVE_AMOUNT = "negative_amount"  # value: the origins concerned
    SELECTED = "selected"  # value: the factor
    LAST_AGE = "last_age"
    TAIL = "tail"  # value: the factor
    TAIL_ERROR_BORROWED = "tail_error_borrowed"


@dataclass(frozen=True, kw_only=True, eq=False)  # == on arrays is elementwise
class Frozen:
    """A result whose arrays are locked as well as its fields."""

    def __post_init__(self) -> None:
        for item in fields(self):
            if isinstance(value := getattr(self, item.name), np.ndarray):
                value.setflags(write=False)


@dataclass(frozen=True, slots=True)
class Tail:
    """Development past the last age. What is left as None is estimated."""

    factor: float | None = None
    se: float | None = None
    sigma: float | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class Triangles:
    """One segment's claims, with the actuary's judgment on them. Mappings are by triangle."""

    cumulative: Floats  # (O, A, N); NaN is an unobserved cell, and zero an observation
    names: tuple[str, ...]  # (N,), for messages
    origins: tuple[str, ...] = ()  # (O,), for messages
    lines: tuple[int, ...] | None = None  # (N,) equal for the measures of one line
    premium: Floats | None = None  # (O, N)
    elapsed: float = 1.0  # the share of the last origin's period that has passed
    excluded: Flags | None = None  # (O, A - 1, N) link ratios to leave out
    last_age: Mapping[int, int] = field(default_factory=dict)  # how many ages develop
    selected: Mapping[int, Mapping[int, float]] = field(default_factory=dict)  # step: factor
    tails: Mapping[int, Tail] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True, eq=False)
class Fit(Frozen):
    """One model on one segment. A tail can add a step, so S is A - 1 or A.

    Equation m of step j is  y[m] = sum_k coefficients[j, m, k] * source[columns[m, k]],
    where source = (the N amounts, 1, the N premiums), and k = 0 is the triangle's own amount.
    """

    columns: Ints  # (N, K)
    terms: Flags  # (S, N, K) the coefficients that the equation has
    coefficients: Floats  # (S, N, K)
    variance: Floats  # (S, N, K, N, K) of the coefficients
    sigma: Floats  # (S, N, N) the residual covariance; NaN where it cannot be estimated
    used: Flags  # (O, A - 1, N) the link ratios that were fitted
    residuals: Floats  # (O, A - 1, N) standardised; NaN where there is none
    latest_age: Ints  # (O, N) the last observed age; -1 where the origin is absent
    completed: Floats  # (O, S + 1, N) observed, then projected; whole periods
    share: Floats  # (O, N) the part of each ultimate that has occurred, and is reserved
    # The last row of the next three is the total over origins. All are of that share.
    process: Floats  # (O + 1, N, N) covariance of the ultimates
    estimation: Floats  # (O + 1, N, N)
    unknown: Flags  # (O + 1, N) no error estimate: read neither covariance there
    rules: Mapping[Rule, Floats]  # (S, N) each; zero where the rule was not needed
