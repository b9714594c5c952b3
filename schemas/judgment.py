"""The actuary's judgment on a line. Steps and ages count whole periods from 1."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PositiveFloat, field_validator, model_validator

from schemas.base import Measure, Settings, as_list
from schemas.options import Step

Period = Annotated[str, BeforeValidator(str)]


class Exclusion(Settings):
    """The link ratios that match all the keys given."""

    origin: Period | None = None
    step: Step | None = None
    diagonal: Period | None = None  # the period, or a date within it, in which the ratio ends

    @model_validator(mode="after")
    def _names_something(self) -> Self:
        if self.origin is None and self.step is None and self.diagonal is None:
            raise ValueError("give an origin, a step or a diagonal to exclude")
        return self


class GivenTail(Settings):
    """A tail factor, with its standard error and its sigma."""

    factor: PositiveFloat | Literal["exponential"]
    se: float | None = Field(default=None, ge=0)
    sigma: float | None = Field(default=None, ge=0)


class Judgment(Settings):
    """One entry. Exclusions add up over entries; for the other keys, the last entry wins.

    Without `measure`, selected factors and a tail apply to the line's first fitted measure
    alone, since paid and reported claims do not develop alike. The rest applies to all.
    """

    line: str | None = None
    measure: Measure | None = None
    selected_at: Period | None = None  # steps and ages are counted on its diagonals
    exclude: Annotated[list[Exclusion], BeforeValidator(as_list)] = []
    latest_diagonals: int | None = Field(default=None, ge=1)
    last_age: Step | None = None
    factors: dict[Step, PositiveFloat] = {}
    tail: GivenTail | None = None

    @field_validator("tail", mode="before")
    @classmethod
    def _factor_alone(cls, given: Any) -> Any:
        return {"factor": given} if isinstance(given, int | float | str) else given


Judgments = Annotated[list[Judgment], BeforeValidator(as_list)]
