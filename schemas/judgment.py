"""The actuary's judgment on a line. Steps and ages count whole periods from 1."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PositiveFloat, field_validator, model_validator

from schemas.base import Settings, as_list, from_percent, one_message
from schemas.measures import MeasureName
from schemas.options import Step

Period = Annotated[str, BeforeValidator(str)]
LossRatio = Annotated[float, BeforeValidator(from_percent), Field(ge=0, le=10)]


class Exclusion(Settings):
    """The link ratios that match all the keys given."""

    origin: Period | None = None
    step: Step | None = None
    diagonal: Period | None = None  # the period, or a date within it, in which the ratio ends
    highest: int | None = Field(default=None, ge=1)  # so many of each step's ratios
    lowest: int | None = Field(default=None, ge=1)

    @model_validator(mode="after")
    def _names_something(self) -> Self:
        if not any(value for _, value in self):
            raise ValueError("give an origin, a step, a diagonal, or highest or lowest to exclude")
        if (self.highest or self.lowest) and (self.origin or self.diagonal):
            raise ValueError("highest and lowest take a step, but no origin or diagonal")
        return self


class GivenTail(Settings):
    """A tail factor, with its standard error and its sigma."""

    factor: PositiveFloat | Literal["exponential"]
    se: float | None = Field(default=None, ge=0)
    sigma: float | None = Field(default=None, ge=0)
    periods: int | None = Field(default=None, ge=1, le=600)  # over which it runs off evenly


class Judgment(Settings):
    """One entry. Exclusions add up over entries; for the other keys, and for each
    step or origin, the last entry wins.

    Without `measure`, selected factors and a tail apply to the line's first fitted measure
    alone, since paid and reported claims do not develop alike. The rest applies to all.
    """

    line: str | None = None
    measure: MeasureName | None = None
    selected_at: Period | None = None  # steps and ages are counted on its diagonals
    exclude: Annotated[list[Exclusion], BeforeValidator(as_list)] = []
    latest_diagonals: int | None = Field(default=None, ge=1)
    latest_ratios: int | None = Field(default=None, ge=1)
    last_age: Step | None = None
    factors: dict[Step, PositiveFloat] = {}
    tail: GivenTail | None = None
    loss_ratio: Annotated[
        LossRatio | dict[Period, LossRatio] | None,
        one_message("a ratio from 0 to 10, such as 0.68 or '68%', or origin: ratio"),
    ] = None

    @field_validator("tail", mode="before")
    @classmethod
    def _factor_alone(cls, given: Any) -> Any:
        return {"factor": given} if isinstance(given, int | float | str) else given

    def covers(self, line: str, measure: MeasureName) -> bool:
        """Whether it concerns a triangle."""
        return self.line in (None, line) and self.measure in (None, measure)

    def sets_factors(self, line: str, measure: MeasureName, leads: bool) -> bool:
        """Whether its factors and tail apply to a triangle, which may be the first of its line."""
        return self.covers(line, measure) and (leads or self.measure is not None)


Judgments = Annotated[list[Judgment], BeforeValidator(as_list)]
