"""The actuary's judgment on a line. Steps and ages count whole periods from 1."""

from typing import Annotated, Any, Literal, Self, get_args

from pydantic import BeforeValidator, Field, PositiveFloat, field_validator, model_validator

from core.types import Curve
from schemas.base import Settings, as_list, from_percent, in_one_line, one_message
from schemas.measures import MeasureName
from schemas.options import Step
from schemas.rates import Inflation, YearlyRate

SCOPE = {"line", "measure", "selected_at", "reason"}  # an entry with no other key says nothing
ADJUSTMENTS = ("inflation", "restate", "case_trend", "rate_changes")  # they change the claims
AUTO = "auto"
CURVES: tuple[Curve, ...] = get_args(Curve)
TAIL_METHODS = (AUTO, *CURVES)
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
    """A tail factor or the method that gives it, with its standard error and its sigma."""

    factor: Annotated[
        PositiveFloat | Literal["auto"] | Curve,
        one_message(f"a factor such as 1.05, or one of {', '.join(TAIL_METHODS)}"),
    ]
    se: float | None = Field(default=None, ge=0)
    sigma: float | None = Field(default=None, ge=0)
    periods: int | None = Field(default=None, ge=1, le=600)  # over which it runs off evenly


class Judgment(Settings):
    """One entry. Exclusions add up over entries; for the other keys, and for each
    step or origin, the last entry wins.

    Without `measure`, selected factors and a tail apply to the line's first fitted measure
    alone, since paid and reported claims do not develop alike. The rest applies to all, and so
    does `tail: auto`, which allows for that.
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
    inflation: Inflation | None = None
    restate: Annotated[list[Literal["settlement", "case"]], BeforeValidator(as_list)] | None = None
    case_trend: YearlyRate | None = None  # of the average case reserve, for `restate`
    rate_changes: dict[Period, YearlyRate] | None = None
    reason: str | None = None
    model_error: Annotated[
        Annotated[float, BeforeValidator(from_percent), Field(ge=0, lt=1)] | None,
        one_message("a coefficient of variation from 0 to below 1, such as 0.1 or '10%'"),
    ] = None

    @model_validator(mode="after")
    def _adjusts_whole_lines(self) -> Self:
        given = [key for key in (*ADJUSTMENTS, "model_error") if getattr(self, key) is not None]
        if self.measure and given:
            raise ValueError(
                f"`{given[0]}` covers all of a line's measures, so leave out `measure`"
            )
        return self

    @field_validator("tail", mode="before")
    @classmethod
    def _factor_alone(cls, given: Any) -> Any:
        return {"factor": given} if isinstance(given, int | float | str) else given

    def in_words(self) -> str:
        """The entry as one line of YAML, without its reason."""
        plain = self.model_dump(exclude_defaults=True, exclude={"reason"})
        if list(plain.get("tail", ())) == ["factor"]:
            plain["tail"] = plain["tail"]["factor"]
        return in_one_line(plain)

    def parts(self) -> list[tuple["Judgment", Self]]:
        """Each thing that the entry says, such as one exclusion, with the entry less that."""
        blank, found = Judgment(), []
        for key, value in self:
            if key in SCOPE or value == getattr(blank, key):
                continue
            splits = [(value, getattr(blank, key))]
            if key == "exclude":
                splits = [([one], value[:k] + value[k + 1 :]) for k, one in enumerate(value)]
            elif key == "factors":
                splits = [({k: value[k]}, {j: value[j] for j in value if j != k}) for k in value]
            found += [
                (blank.model_copy(update={key: part}), self.model_copy(update={key: rest}))
                for part, rest in splits
            ]
        return found

    def covers(self, line: str, measure: MeasureName) -> bool:
        """Whether it concerns a triangle."""
        return self.line in (None, line) and self.measure in (None, measure)

    def sets_factors(self, line: str, measure: MeasureName, leads: bool) -> bool:
        """Whether its factors apply to a triangle, which may be the first of its line."""
        return self.covers(line, measure) and (leads or self.measure is not None)

    def sets_tail(self, line: str, measure: MeasureName, leads: bool) -> bool:
        """Whether it has a tail that applies to a triangle."""
        auto = self.tail is not None and self.tail.factor == AUTO
        return self.tail is not None and self.sets_factors(line, measure, leads or auto)


Judgments = Annotated[list[Judgment], BeforeValidator(as_list)]
