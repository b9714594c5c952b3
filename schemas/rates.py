"""Yearly rates, such as of inflation: one for all years, or one for each."""

from typing import Annotated

from pydantic import BeforeValidator, Field, model_validator

from schemas.base import Settings, from_percent, one_message

Year = Annotated[int, Field(ge=1900, le=2200)]
YearlyRate = Annotated[float, BeforeValidator(from_percent), Field(gt=-1, le=1)]
Rates = Annotated[
    YearlyRate | Annotated[dict[Year, YearlyRate], Field(min_length=1)],
    one_message("a rate of at most 100%, such as 0.05 or '5%', or year: rate"),
]


def rate_of(rates: float | dict[int, float], year: int, before_first: float | None = None) -> float:
    """A year's rate. Past the last year that is listed, that year's goes on.

    Any other year that is not listed has `before_first`; if that is None, the nearest listed rate.
    """
    if not isinstance(rates, dict):
        return rates
    if before_first is not None and year < max(rates):
        return rates.get(year, before_first)
    return rates[max((own for own in rates if own <= year), default=min(rates))]


class Inflation(Settings):
    """The inflation of claims. A year's rate is the rise of its mean price over the year before."""

    past: Rates
    future: Rates | None = None

    @model_validator(mode="before")
    @classmethod
    def _has_past(cls, given: object) -> object:
        if not isinstance(given, dict):
            raise ValueError("give the past and the future rates, as in {past: 5%, future: 3%}")
        if "future" in given and given.get("past") is None:
            raise ValueError(
                "the development factors already project past inflation, so a `future` rate on its "
                "own would count twice. Give the `past` rate too, or `past: 0` if the future rate "
                "is meant to come on top"
            )
        return given

    def rate(self, year: int, passed: float) -> float:
        """That of a year, of which some share has `passed`, from 0 to 1."""
        ahead = rate_of(self.past if self.future is None else self.future, year)
        if not isinstance(self.past, dict):
            listed = isinstance(self.future, dict) and year in self.future and passed < 1
            return ahead if listed else ahead + passed * (self.past - ahead)
        return rate_of(self.past, year, 0.0) if year <= max(self.past) else ahead
