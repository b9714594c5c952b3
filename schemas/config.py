"""ladderflow.yaml: the parameters, and where and when to run them."""

from datetime import date
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from schemas.approval import Approval
from schemas.base import as_list, one_message
from schemas.benchmark import with_benchmarks
from schemas.calendar import Grain
from schemas.curve_file import read_discount
from schemas.parameters import Parameters
from schemas.schedule import Runner, Schedule, kind_alone
from schemas.source import Source
from schemas.yaml_file import read_yaml

YearEnd = Annotated[int, Field(ge=1, le=12)]
AsOfDate = Annotated[date | None, one_message("a date written as 2024-12-31")]


class Config(Parameters):
    """The configuration of one book. Paths are relative to its file."""

    store: str = Field(default="results", min_length=1)
    keep_sources: bool = False
    keep_claim_numbers: bool = True
    source: Source
    title: str = "Claims reserves"
    units: str | None = None
    as_of: AsOfDate = None  # of a run that is given none; a scheduled run ignores it
    grain: Grain | None = None
    year_end: YearEnd | None = None
    approval: Approval | None = None
    schedule: Schedule = Schedule()
    runner: Annotated[Runner, BeforeValidator(kind_alone)] = Runner()

    @model_validator(mode="after")
    def _keeps_no_numbers_in_sources(self) -> Self:
        if self.keep_sources and not self.keep_claim_numbers:
            raise ValueError(
                "`keep_sources: true` copies the source files with their claim numbers, which "
                "`keep_claim_numbers: false` forbids. Remove one of the two"
            )
        return self

    @classmethod
    def load(cls, path: Path) -> Self:
        """Read and check a configuration file."""
        return cls.of(read_yaml(path), path)

    @classmethod
    def of(cls, given: Any, path: Path) -> Self:
        """Check the values `given` in the file at `path`, and read the files that they name."""
        if isinstance(given, dict):
            given = dict(given)
            given["calibration"] = read_calibration(given.get("calibration"), path.parent)
            given["discount"] = read_discount(given.get("discount"), path.parent)
            given = with_benchmarks(given, path.parent)
        return cls.parse(given, str(path))

    @property
    def parameters(self) -> Parameters:
        """The part of the configuration that is stored as a parameter version."""
        return Parameters.model_validate(self.canonical())


SHIPPED_CALIBRATION = "schedule-p"


def read_calibration(given: Any, folder: Path) -> Any:
    """Replace a calibration's name or path by its content, so that the content is versioned."""
    if given in (None, SHIPPED_CALIBRATION):
        return [dict(entry) for entry in _shipped_calibration()]
    if given == "none":
        return []
    if isinstance(given, list):
        return [entry for own in given for entry in as_list(read_calibration(own, folder))]
    return read_yaml(folder / given) if isinstance(given, str) else given


@cache
def _shipped_calibration() -> Any:
    return read_yaml(Path(__file__).with_name("schedule_p_calibration.yaml"))
