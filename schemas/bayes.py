"""The options of `bayes-gmcl`, under the names that the model's specification gives them."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, PositiveFloat, field_validator

from schemas.base import Measure, Settings


class Priors(Settings):
    """In units of each triangle's mean amount."""

    ata__scale: PositiveFloat = 5.0
    log_sigma__scale: PositiveFloat = 3.0
    intercept__loc: float = 0.0
    intercept__scale: PositiveFloat = 5.0
    joint_atas__lkj_prior: PositiveFloat = 2.0
    joint_sigmas__lkj_prior: PositiveFloat = 2.0


class BayesOptions(Settings):
    """The Bayesian GMCL."""

    loss_definition: tuple[Measure, Measure] | None = None
    loss_family: Annotated[
        Literal["gamma", "lognormal", "normal"], BeforeValidator(lambda name: str(name).lower())
    ] = "gamma"
    is_general: bool = False
    include_intercepts: bool = False
    priors: Priors = Priors()
    recency_decay: float = Field(default=1.0, gt=0, le=1)
    seed: int | None = Field(default=None, ge=0, lt=2**32)
    sigma_prior: Literal["trend", "independent"] = "trend"
    tau: int | None = Field(default=None, ge=2)  # the ages that are fitted
    max_dev_lag: int | None = Field(default=None, ge=0)  # in months from the first age
    include_process_noise: bool = True
    line_correlation: float | None = Field(default=None, ge=0, le=1)

    @field_validator("loss_definition")
    @classmethod
    def _two_measures(cls, pair: tuple[Measure, Measure] | None) -> tuple[Measure, Measure] | None:
        if pair and pair[0] == pair[1]:
            raise ValueError("name two different measures")
        return pair
