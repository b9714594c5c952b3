"""The options of `bayes-gmcl`, under the names that the model's specification gives them."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, PositiveFloat, field_validator

from core.bayes import spec
from schemas.base import Settings
from schemas.measures import MeasureName

USUAL = spec.PriorScales()


class Priors(Settings):
    """In units of each triangle's mean amount."""

    ata__scale: PositiveFloat = USUAL.ata__scale
    log_sigma__scale: PositiveFloat = USUAL.log_sigma__scale
    intercept__loc: float = USUAL.intercept__loc
    intercept__scale: PositiveFloat = USUAL.intercept__scale
    joint_atas__lkj_prior: PositiveFloat = USUAL.joint_atas__lkj_prior
    joint_sigmas__lkj_prior: PositiveFloat = USUAL.joint_sigmas__lkj_prior


class BayesOptions(Settings):
    """The Bayesian GMCL."""

    loss_definition: tuple[MeasureName, MeasureName] | None = None
    loss_family: Annotated[spec.Family, BeforeValidator(lambda name: str(name).lower())] = "gamma"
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
    def _two_measures(
        cls, pair: tuple[MeasureName, MeasureName] | None
    ) -> tuple[MeasureName, MeasureName] | None:
        if pair and pair[0] == pair[1]:
            raise ValueError("name two different measures")
        return pair
