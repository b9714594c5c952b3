"""When runs start, and what carries their work."""

from typing import Any, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import Field, field_validator, model_validator

from schemas.base import Settings


class Schedule(Settings):
    """A cron, or the nth business day of each month; with neither, the third."""

    cron: str | None = None
    business_day: int | None = Field(default=None, ge=1, le=20)
    time: str = Field(default="06:00", pattern=r"^([01]?\d|2[0-3]):[0-5]\d$")
    timezone: str = "UTC"
    wait_minutes: float = Field(default=240, ge=0)  # for a file that has not arrived
    retry_seconds: float = Field(default=300, gt=0)
    notify: str | None = Field(default=None, pattern=r"^[\w-]+/[\w-]+$")  # a block's type/name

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
        return self


class Runner(Settings):
    """Where segments are fitted."""

    kind: Literal["threads", "processes", "dask"] = "threads"
    workers: int | None = Field(default=None, ge=1)
    address: str | None = None  # of a Dask scheduler; without it, a local cluster

    @model_validator(mode="after")
    def _address_needs_dask(self) -> Self:
        if self.address and self.kind != "dask":
            raise ValueError("`address` needs `kind: dask`")
        return self


def kind_alone(given: Any) -> Any:
    """`runner: dask` stands for `runner: {kind: dask}`."""
    return {"kind": given} if isinstance(given, str) else given
