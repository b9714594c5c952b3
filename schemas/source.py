"""Where the claims are, and how to read them. What is left unset is found from the file."""

import codecs
from typing import Annotated, Literal, get_args

from pydantic import BeforeValidator, Field, field_validator

from schemas.base import Measure, Settings, as_list
from schemas.calendar import Grain
from schemas.errors import suggest

Layout = Literal["triangles", "transactions", "wide"]
Role = Literal[
    "segment",
    "line",
    "origin",
    "valuation",
    "age",
    "claim",
    "paid",
    "reported",
    "incurred",
    "case_movement",
    "case_balance",
    "premium",
    "measure",
    "amount",
]
Names = Annotated[list[str], BeforeValidator(as_list)]


class Reading(Settings):
    """How to read a table of claims, be it a file or a DataFrame."""

    layout: Layout | None = None
    columns: dict[str, Names] = {}
    cumulative: bool | None = None
    measure: Measure | None = None  # of a wide table, or of a column that is just "amount"
    age_unit: Grain | None = None
    date_order: Literal["day-first", "month-first"] | None = None
    decimal: Literal["point", "comma"] | None = None
    encoding: str | None = None
    sheets: Names | None = None
    assume_complete: bool = False  # no transaction near the as-of date means that there was none

    @field_validator("columns")
    @classmethod
    def _known_roles(cls, columns: dict[str, list[str]]) -> dict[str, list[str]]:
        for role, names in columns.items():
            if role not in get_args(Role):
                raise ValueError(f"unknown role '{role}'. {suggest(role, get_args(Role))}")
            if len(names) > 1 and role not in ("segment", "line", "claim"):
                raise ValueError(f"'{role}' takes one column")
        return columns

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            return name and "".encode(name).decode(name) + codecs.lookup(name).name
        except LookupError:
            raise ValueError(f"unknown encoding '{name}'; try cp1252, cp1250 or cp932") from None


class PremiumSource(Reading):
    """A file of premiums by origin."""

    path: str = Field(min_length=1)


class Source(Reading):
    """The claims files."""

    path: str = Field(min_length=1)
    premium: PremiumSource | None = None

    @field_validator("premium", mode="before")
    @classmethod
    def _path_alone(cls, given: object) -> object:
        return {"path": given} if isinstance(given, str) else given
