"""A calibration of the ranges, and what it was learned on."""

from pydantic import Field, PositiveFloat

from schemas.base import Settings
from schemas.calendar import Grain
from schemas.measures import MeasureName


class Calibration(Settings):
    """It applies to one model, measure and grain. docs/backtest.md gives the formula."""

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
