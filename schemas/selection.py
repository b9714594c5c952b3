"""Which figure is booked for each origin."""

from math import fsum
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, NonNegativeFloat, field_validator, model_validator

from schemas.base import Settings, as_list, from_percent
from schemas.errors import suggest
from schemas.judgment import Period
from schemas.measures import MEASURES
from schemas.options import OPTIONS

SELECTED = "selected"  # the model that a selection appears as
Weight = Annotated[NonNegativeFloat, BeforeValidator(from_percent)]


class Choice(Settings):
    """One entry. It covers all lines and origins unless it narrows them, and later entries win."""

    line: str | None = None
    origins: Annotated[list[Period], BeforeValidator(as_list)] = []
    latest: int | None = Field(default=None, ge=1)  # so many of each line's origins
    use: dict[str, Weight] = {}  # model, or model:measure
    ultimate: float | None = None
    se: NonNegativeFloat | None = None  # of that ultimate
    periods: int | None = Field(default=None, ge=1, le=600)  # over which its reserve is paid evenly
    reason: str | None = None

    @field_validator("use", mode="before")
    @classmethod
    def _model_alone(cls, given: Any) -> Any:
        return {given: 1.0} if isinstance(given, str) else given

    @model_validator(mode="after")
    def _chooses_one_thing(self) -> Self:
        if bool(self.use) == (self.ultimate is not None):
            raise ValueError("give either `use`, with a model or a blend, or an `ultimate`")
        if self.use and (self.se is not None or self.periods):
            raise ValueError("`se` and `periods` go with an `ultimate`. A model has its own")
        if self.origins and self.latest:
            raise ValueError("give either `origins` or `latest`")
        if self.ultimate is not None and not (self.reason or "").strip():
            raise ValueError("an ultimate that is set by hand takes a `reason`")
        if self.ultimate is not None and not self.origins:
            raise ValueError("an ultimate takes its origin in `origins`, so that it stays with it")
        if self.use and abs((total := fsum(self.use.values())) - 1) > 1e-6:
            raise ValueError(f"the weights add up to {total:g}, and must add up to 1")
        for model, measure in map(split_source, self.use):
            if model not in OPTIONS:
                raise ValueError(f"unknown model '{model}'. {suggest(model, OPTIONS)}")
            if measure and measure not in MEASURES:
                raise ValueError(f"unknown measure '{measure}'. {suggest(measure, MEASURES)}")
        return self

    def in_words(self) -> str:
        """How it chooses."""
        if self.ultimate is not None:
            return f"by hand: {self.reason}"
        used = {source: weight for source, weight in self.use.items() if weight}
        shares = [f"{100 * weight:.4g}% {source}" for source, weight in used.items()]
        blend = " + ".join(shares if len(used) > 1 else used)
        return f"{blend}: {self.reason}" if self.reason else blend


def split_source(source: str) -> tuple[str, str]:
    """The model of a key of `use`, and its measure if it names one."""
    model, _, measure = source.partition(":")
    return model.strip(), measure.strip()


Selection = Annotated[list[Choice], BeforeValidator(as_list)]
