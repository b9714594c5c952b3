"""The options of each model. An option left as None takes the default of the model's settings."""

import os
from collections.abc import Collection
from typing import Annotated, Any, ClassVar, Literal

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PositiveFloat,
    StrictBool,
    field_validator,
)

from core.bayes import spec
from schemas.base import Settings, as_list, from_percent, one_message
from schemas.measures import MeasureName
from schemas.rates import Rates

Step = Annotated[int, Field(ge=1)]
Rate = Annotated[float, BeforeValidator(from_percent)]  # 0.05, or "5%"
SCALES = spec.PriorScales()


def _square(rows: list[Any]) -> list[Any]:
    matrices = rows if rows and rows[0] and isinstance(rows[0][0], list) else [rows]
    size = len(matrices[0])
    if not size or any(len(m) != size or any(len(row) != size for row in m) for m in matrices):
        raise ValueError("not square")
    return rows


def _unwrap(given: Any) -> Any:
    return given.tolist() if hasattr(given, "tolist") else given


def _path_as_text(given: Any) -> Any:
    return os.fspath(given) if isinstance(given, os.PathLike) else given


Matrices = Annotated[
    list[list[float]] | list[list[list[float]]], BeforeValidator(_unwrap), AfterValidator(_square)
]
Masks = Annotated[
    list[list[bool]] | list[list[list[bool]]], BeforeValidator(_unwrap), AfterValidator(_square)
]
Iterations = Annotated[
    Annotated[int, Field(ge=1, le=1000, strict=True)] | Literal["converge"] | None,
    one_message("a count from 1 to 1000, or 'converge'"),
]
SQUARE = "a square matrix, or a list of them, one a step"


class ModelOptions(Settings):
    """What any model's options can be asked."""

    MEASURES_KEY: ClassVar[str] = "measures"  # the option that names the measures to fit

    @classmethod
    def inherited(cls, correlation: float) -> dict[str, Any]:
        """The options that follow from the book's `correlation`, unless they are given."""
        return {}


class Options(ModelOptions):
    """What every classical model takes."""

    measures: Annotated[list[MeasureName], BeforeValidator(as_list)] = []


class MackOptions(Options):
    """Separate chain ladders."""

    msep: Literal["resampling", "mack"] | None = None
    delta: float = Field(default=1.0, ge=0, le=4)


class BraunOptions(MackOptions):
    """Separate factors, correlated errors."""

    regularize: bool = True


class JointOptions(BraunOptions):
    """What the two jointly fitted chain ladders share."""

    iterations: Iterations = None
    separate_last: int | None = Field(default=None, ge=0)
    order: list[str] = []  # the triangles of a matrix's rows, as line or line:measure


class MclOptions(JointOptions):
    """The multivariate chain ladder."""

    covariance: Annotated[
        Literal["merz-wuthrich", "sur", "diagonal"] | Matrices,
        one_message(f"merz-wuthrich, sur, diagonal, {SQUARE}"),
    ] = "merz-wuthrich"


class GmclOptions(JointOptions):
    """The general multivariate chain ladder."""

    covariance: Literal["sur"] = "sur"
    structure: Annotated[
        Literal["by-line", "full", "diagonal"] | Masks,
        one_message(f"by-line, full, diagonal, {SQUARE}"),
    ] = "by-line"
    intercepts: Annotated[
        StrictBool | list[Step], one_message("true, false, or a list of steps from 1")
    ] = False


class AdditiveOptions(Options):
    """The additive method; `covariance: diagonal` is the univariate one."""

    covariance: Literal["merz-wuthrich", "diagonal"] = "merz-wuthrich"
    iterations: Iterations = None
    regularize: bool = True


class CredibilityOptions(Options):
    """The GMCL with a prior on its coefficients."""

    measures: Annotated[list[MeasureName], BeforeValidator(as_list), Field(max_length=2)] = []
    benchmark: Annotated[str, BeforeValidator(_path_as_text)] = "schedule-p"
    lines: dict[str, str] = {}  # the book's line: the benchmark's
    strength: float = Field(default=1.0, ge=1e-9, le=1e9)


class MunichOptions(Options):
    """The Munich chain ladder."""

    measures: Annotated[list[MeasureName], BeforeValidator(as_list), Field(max_length=2)] = []
    last_sigma: Annotated[
        Literal["mack", "log-linear"] | PositiveFloat,
        one_message("mack, log-linear, or a number above 0"),
    ] = "mack"


class OdpOptions(Options):
    """The over-dispersed Poisson model and its bootstrap."""

    draws: int = Field(default=2000, ge=100, le=1_000_000)
    seed: int | None = Field(default=None, ge=0, lt=2**32)
    trends: bool = False


class PriorOptions(Options):
    """The methods with an expected loss ratio, which is itself a judgment."""

    prior_cv: Rate = Field(default=0.1, ge=0, le=2)
    trend: Rates = 0.0  # of the loss ratio, from origin to origin


class CapeCodOptions(PriorOptions):
    """The loss ratio comes from the triangle."""

    decay: Rate = Field(default=1.0, ge=0, le=1)


class Priors(Settings):
    """The scales of the Bayesian priors, in units of each triangle's mean amount."""

    ata__scale: PositiveFloat = SCALES.ata__scale
    log_sigma__scale: PositiveFloat = SCALES.log_sigma__scale
    intercept__loc: float = SCALES.intercept__loc
    intercept__scale: PositiveFloat = SCALES.intercept__scale
    joint_atas__lkj_prior: PositiveFloat = SCALES.joint_atas__lkj_prior
    joint_sigmas__lkj_prior: PositiveFloat = SCALES.joint_sigmas__lkj_prior


class BayesOptions(ModelOptions):
    """The Bayesian GMCL, under the names that the model's specification gives its options."""

    MEASURES_KEY = "loss_definition"
    loss_definition: tuple[MeasureName, MeasureName] | None = None
    loss_family: Annotated[spec.Family, BeforeValidator(lambda name: str(name).lower())] = "gamma"
    is_general: bool = False
    include_intercepts: bool = False
    priors: Priors = Priors()
    recency_decay: Rate = Field(default=1.0, gt=0, le=1)
    seed: int | None = Field(default=None, ge=0, lt=2**32)
    sigma_prior: Literal["trend", "independent"] = "trend"
    tau: int | None = Field(default=None, ge=2)  # the ages that are fitted
    max_dev_lag: int | None = Field(default=None, ge=0)  # in months from the first age
    include_process_noise: bool = True
    line_correlation: Rate | None = Field(default=None, ge=0, le=1)

    @classmethod
    def inherited(cls, correlation: float) -> dict[str, Any]:
        return {"line_correlation": max(correlation, 0.0)}

    @field_validator("loss_definition")
    @classmethod
    def _two_measures(cls, pair: tuple[str, str] | None) -> tuple[str, str] | None:
        if pair and pair[0] == pair[1]:
            raise ValueError("name two different measures")
        return pair


# Every model, in the order of the tables' rows. Each has a module of its name in `tasks.methods`.
OPTIONS: dict[str, type[ModelOptions]] = {
    "mack": MackOptions,
    "braun": BraunOptions,
    "mcl": MclOptions,
    "gmcl": GmclOptions,
    "additive": AdditiveOptions,
    "credibility": CredibilityOptions,
    "bf": PriorOptions,
    "benktander": PriorOptions,
    "cape-cod": CapeCodOptions,
    "bayes-gmcl": BayesOptions,
    "munich": MunichOptions,
    "loss-ratio": PriorOptions,
    "odp": OdpOptions,
    "frequency-severity": Options,
}


def with_benchmark(models: Collection[Any]) -> list[str]:
    """Those of some models that take a benchmark."""
    return [m for m, own in OPTIONS.items() if m in models and "benchmark" in own.model_fields]


def with_draws() -> list[str]:
    """The models that draw random numbers, from their option `seed`."""
    return [model for model, own in OPTIONS.items() if "seed" in own.model_fields]
