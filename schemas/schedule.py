"""When runs start, and what carries their work."""

from datetime import date
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import Field, field_validator, model_validator

from schemas.base import Settings, one_message

TIME, BLOCK = r"^([01]?\d|2[0-3]):[0-5]\d$", r"^[\w-]+/[\w-]+$"


class Schedule(Settings):
    """When to run: by a cron, or on the nth business day of each month; by default the third."""

    cron: str | None = None
    business_day: int | None = Field(default=None, ge=1, le=20)
    time: Annotated[str, Field(pattern=TIME), one_message("a time such as 06:00")] = "06:00"
    timezone: str = "UTC"
    holidays: str | None = None  # a country, or a part of one, such as CH or GB-ENG
    since: Annotated[date | None, one_message("a month end written as 2024-12-31")] = None
    wait_minutes: float = Field(default=240, ge=0)  # for a file that has not arrived
    retry_seconds: float = Field(default=300, gt=0)
    notify: Annotated[
        str | None, Field(pattern=BLOCK), one_message("a block's type/name, as slack-webhook/team")
    ] = None

    @field_validator("holidays", mode="before")
    @classmethod
    def _norway(cls, given: Any) -> Any:
        return "NO" if given is False else given  # as YAML reads it

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (KeyError, ValueError, OSError):
            raise ValueError(f"unknown time zone '{name}'; write it as in Europe/Zurich") from None
        return name

    @model_validator(mode="after")
    def _one_rule(self) -> Self:
        if self.cron and self.business_day:
            raise ValueError("give `cron` or `business_day`, not both")
        if self.holidays:
            if self.cron:
                raise ValueError("`holidays` count for `business_day`, and not for `cron`")
            self.days_off()
        return self

    def days_off(self) -> Any:
        """The public holidays, as a calendar of the package `holidays`."""
        from holidays import country_holidays  # slow to import, and seldom wanted

        country, _, part = (self.holidays or "").upper().partition("-")
        try:
            whole = country_holidays(country)
            parts = [*whole.subdivisions, *whole.subdivisions_aliases]  # such as BY and Augsburg
            spelt = next((name for name in parts if name.upper() == part), part)
            return country_holidays(country, subdiv=spelt or None)
        except NotImplementedError:
            raise ValueError(
                f"no holidays are known for '{self.holidays}'; write it as in CH, US or GB-ENG"
            ) from None


class Runner(Settings):
    """Where segments are fitted."""

    kind: Literal["threads", "processes", "dask"] = "threads"
    workers: int | None = Field(default=None, ge=1)
    address: str | None = None  # of a Dask scheduler; without it, a local cluster
    timeout_minutes: float = Field(default=720, gt=0, le=100_000)  # for each step of a run

    @model_validator(mode="after")
    def _address_needs_dask(self) -> Self:
        if self.address and self.kind != "dask":
            raise ValueError("`address` needs `kind: dask`")
        return self


def kind_alone(given: Any) -> Any:
    """`runner: dask` stands for `runner: {kind: dask}`."""
    return {"kind": given} if isinstance(given, str) else given
