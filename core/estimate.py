"""What a model gives for one segment, whether by regression, from a prior or by simulation.

The shapes are those of `core.types`. A tail can add steps, so S is A - 1 or more.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Self

import numpy as np

from core.arrays import outer
from core.types import Flags, Floats, Frozen, Ints, Rule


@dataclass(frozen=True, eq=False)
class Factors(Frozen):
    """The figures by which a model develops each step, for the table `factors`.

    A column points into (the N amounts, 1, the N premiums or expected ultimates).
    """

    columns: Ints  # (N, K) what each of a triangle's K terms multiplies
    present: Flags  # (S, N, K) the terms that each step has
    values: Floats  # (S, N, K)
    variances: Floats  # (S, N, K) NaN where a value has no error of its own
    sigma: Floats  # (S, N, N) the residual covariance; NaN where it cannot be estimated


@dataclass(frozen=True, kw_only=True, eq=False)
class OpenSteps(Frozen):
    """The steps that each origin has yet to take. All is zero where a step is not open."""

    regressors: Floats  # (O, S, N, K) Z
    spread: Floats  # (O, S, N) D, where the step's errors have covariance D Sigma D
    age: Ints  # (O, N) the whole ages that each origin has behind it, less 1
    passed: float  # the share of a period by which the as-of date follows those


@dataclass(frozen=True, kw_only=True, eq=False)
class StepErrors(Frozen):
    """How the prediction error builds up step by step, with K estimated coefficients a step."""

    transitions: Floats  # (S, N, N) B, the slope of a step's amounts in those before it
    sigma: Floats  # (S, N, N) as in `Factors`
    spread: Floats  # (O, S, N) as in `OpenSteps`, but of whole steps of whole periods
    columns: Ints  # (N, K) as in `Factors`
    exposure: Floats  # (O, N) the premiums or expected ultimates that the columns point to
    variance: Floats  # (S, N, K, N, K) of the coefficients
    ahead: OpenSteps | None  # without it there is no formula for the error over one year

    def noise_alone(self) -> Self:
        """The same noise in increments that merely add up, with no coefficient to estimate."""
        return replace(
            self,
            transitions=np.broadcast_to(np.eye(len(self.columns)), self.transitions.shape),
            columns=self.columns[:, :0],
            variance=self.variance[:, :, :0, :, :0],
            ahead=self.ahead and replace(self.ahead, regressors=self.ahead.regressors[..., :0]),
        )


@dataclass(frozen=True, kw_only=True, eq=False)
class Draws(Frozen):
    """D simulated totals of each triangle's ultimates. A row is one scenario of the segment."""

    ultimate: Floats  # (D, N)
    expected: Floats  # (D, N) the same without process noise
    seed: int


@dataclass(frozen=True, eq=False)
class ErrorModel(Frozen):
    """The prediction error of the ultimates. The arrays' last row is the total over origins."""

    process: Floats  # (O + 1, N, N) covariances
    estimation: Floats  # (O + 1, N, N)
    unknown: Flags  # (O + 1, N) no error estimate: read neither covariance there
    by_step: StepErrors | None = None  # where a formula gives it
    draws: Draws | None = None  # where a simulation gives it
    # (O, N) a known distance from the mean outcome, whose square is part of `estimation`. Unlike
    # a random error it adds up with its sign, so a total over some origins needs it apart.
    bias: Floats | None = None

    @property
    def msep(self) -> Floats:
        """(O + 1, N, N) the mean squared error of prediction."""
        return self.process + self.estimation

    def with_bias(self, bias: Floats | None) -> Self:
        """The same random errors, with another bias or with none."""
        estimation = self.estimation
        for sign, own in ((-1, self.bias), (1, bias)):
            if own is not None:
                estimation = estimation + sign * outer(np.vstack([own, own.sum(axis=0)]))
        return self if bias is self.bias else replace(self, estimation=estimation, bias=bias)


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class BenchmarkUse:
    """How far a fit followed its benchmarks. In a batch, each array has a first axis more."""

    credibility: Floats  # (S, N) the weight of the line's own ratios; NaN with nothing to weigh
    benchmarked: Flags  # (S, N)
    weight: Floats  # (N,) of the fit under the benchmark, against that under the line's own prior

    def of_segment(self, b: int) -> Self:
        """The part of a batch's arrays that belongs to segment b."""
        return type(self)(**{item.name: getattr(self, item.name)[b] for item in fields(self)})


@dataclass(frozen=True, kw_only=True, eq=False)
class Addition(Frozen):
    """Amounts that come on top of a model's, such as a tail. They can add steps."""

    whole: Floats  # (O, N) of whole periods
    amounts: Floats  # (O, N) of the claims that have occurred
    paid_out: Floats  # (O, S + 1, N) the share that has fallen due at each age
    process: Floats  # (O + 1, N, N) as in `ErrorModel`
    estimation: Floats


@dataclass(frozen=True, kw_only=True, eq=False)
class Estimate(Frozen):
    """One model's result on one segment. A model leaves out the optional parts that it lacks."""

    latest_age: Ints  # (O, N) the age that it is projected from; -1 where the origin is absent
    latest: Floats  # (O, N) the last amount observed
    completed: Floats  # (O, S + 1, N) observed, then projected; whole periods
    ultimate: Floats  # (O, N) of the claims that have occurred, which is what is reserved
    error: ErrorModel
    used: Flags  # (O, A - 1, N) the link ratios that it rests on
    residuals: Floats  # (O, A - 1, N) standardised; NaN where there is none
    rules: Mapping[Rule, Floats] = field(default_factory=dict)  # (S, N) each; zero if not needed
    factors: Factors | None = None
    expected: Floats | None = None  # (O, N) the ultimate that it expects apart from the claims
    without_prior: Flags | None = None  # (O, N) open origins that lack the prior that it takes
    benchmark: BenchmarkUse | None = None
    details: Mapping[str, Floats] = field(default_factory=dict)  # for its own model's notes
    added: "tuple[Estimate, Addition] | None" = None  # its two parts, if something was added

    @property
    def base(self) -> "Estimate":
        """The model's own part, to which its factors and its errors by step belong."""
        return self.added[0] if self.added else self

    @property
    def reserve(self) -> Floats:
        """(O, N) the ultimate less the latest amount; zero for an absent origin."""
        reserve = self.ultimate - self.latest
        return np.where(np.isnan(reserve), 0.0, reserve)

    @property
    def informed(self) -> Flags:
        """(A - 1, N) the steps that rest on link ratios, or on a benchmark."""
        fitted = np.asarray(self.used.any(axis=0))
        return fitted if self.benchmark is None else fitted | self.benchmark.benchmarked
