"""A calibration of the ranges, and what it was learned on. docs/ranges.md gives the formula."""

from typing import Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from schemas.base import Settings
from schemas.calendar import Grain
from schemas.measures import MeasureName

ANY = "any"  # as a calibration's model: it applies to every model, measure and grain


class ErrorRates(Settings):
    """The constants of a model error that follows each line's own track record."""

    of_unpaid: NonNegativeFloat
    of_ibnr: NonNegativeFloat
    of_sparse: NonNegativeFloat
    of_volume: NonNegativeFloat
    record_power: float = Field(ge=0, le=2)
    term_power: float = Field(ge=0, le=2)


class Calibration(Settings):
    """With `rates` it applies to any model. A backtest learns one for one model and grain."""

    name: str
    learned_on: str
    model: str
    measure: MeasureName = "paid"
    grain: Grain = "year"
    cases: int = Field(ge=1)
    df: float = Field(gt=1)
    scale: PositiveFloat
    model_error: float = Field(default=0.0, ge=0)
    shared: float = Field(default=0.0, ge=0, le=1)
    skew: float = Field(default=0.0, ge=0, le=4)
    sparse_error: float = Field(default=0.0, ge=0)
    sparse_df: float | None = Field(default=None, gt=1)
    floor: float = Field(default=0.0, ge=0)
    between: float | None = Field(default=None, ge=0, le=1)
    rates: ErrorRates | None = None

    @model_validator(mode="after")
    def _rates_are_for_any_model(self) -> Self:
        if (self.model == ANY) != (self.rates is not None):
            raise ValueError(f"a calibration has `rates` if, and only if, it has `model: {ANY}`")
        return self
