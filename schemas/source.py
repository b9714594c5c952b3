"""Where the claims are, and how to read them. What is left unset is found from the file."""

import codecs
import re
from difflib import get_close_matches
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo, available_timezones

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PositiveInt,
    SecretStr,
    field_serializer,
    field_validator,
    model_validator,
)

from schemas import address
from schemas.base import Settings, as_list
from schemas.calendar import Grain
from schemas.errors import InputError, suggest
from schemas.measures import COUNTS, MEASURES, MeasureName

Layout = Literal["triangles", "transactions", "wide"]
AMOUNTS = (*MEASURES, "case_movement", "case_balance", "recoveries")  # the roles of claims' money
KEYS = ("segment", "line", "origin", "valuation", "age", "claim")
OPEN_COUNT, REPORT_DATE, EVENT = "open_count", "report_date", "event"
COUNT_ROLES = (*COUNTS, OPEN_COUNT)  # any two give the third
# The roles of amounts beside the gross ones, each with its basis and its measure.
REINSURED = {f"{b}_{m}": (b, m) for b in ("net", "ceded") for m in ("paid", "reported")}
ROLES = (
    *(*KEYS, *AMOUNTS, "premium", "measure", "amount", "currency", "unit", "basis"),
    *(*COUNT_ROLES, REPORT_DATE, EVENT, *REINSURED),
)
ADDED = (*MEASURES, "case_movement")  # roles whose columns add up
if TYPE_CHECKING:
    AmountType = str
else:
    AmountType = Literal[(*AMOUNTS, "premium", *COUNT_ROLES, "ignore")]
Pinned = Literal["cumulative", "measure", "decimal", "age_unit", "claim"]
RANGE = re.compile(
    r"(?:(?P<sheet>.+)!)?\$?(?P<left>[A-Za-z]{1,3})\$?(?P<top>[1-9]\d*)"
    r":\$?(?P<right>[A-Za-z]{1,3})\$?(?P<bottom>[1-9]\d*)?"
)
Names = Annotated[list[str], BeforeValidator(as_list)]


def _holding(text: str) -> str:
    known = (*MEASURES, "case_balance", *COUNT_ROLES, *REINSURED, "ignore")
    if (kind := text.rpartition(":")[2].strip()) not in known:
        raise ValueError(f"a table cannot hold '{kind}'. {suggest(kind, known)}")
    return text


def _no_address(path: str) -> str:
    if address.ADDRESS.match(path):
        raise ValueError("this takes a file. For a database, give `url` and `query`")
    return path


FilePath = Annotated[str, Field(min_length=1), AfterValidator(_no_address)]


class Reading(Settings):
    """How to read a table of claims, be it a file or a DataFrame."""

    layout: Layout | None = None
    columns: dict[str, Names] = {}
    cumulative: bool | None = None
    measure: MeasureName | None = None  # of a wide table, or of a column that is just "amount"
    age_unit: Grain | None = None
    date_order: Literal["day-first", "month-first"] | None = None
    decimal: Literal["point", "comma"] | None = None
    encoding: str | None = None
    sheets: Names | None = None
    range: Names = []
    ages: Names = []  # the headings of a wide table's columns, in place of its own
    first_origin: Annotated[str, BeforeValidator(str)] | None = None  # what origin 1 is
    valued_at: Literal["month-end", "period-end", "day-before"] | None = None
    types: dict[str, AmountType] = {}  # the values of a `measure` column
    # What a wide table holds, by its sheet's name or its range, such as Motor!A2:E6: a measure,
    # `case_balance`, a count, a role such as `net_paid`, or `ignore`. A line's name may come
    # first, as in "Motor: reported".
    holds: dict[str, Annotated[str, AfterValidator(_holding)]] = {}
    premium_cumulative: bool | None = None  # false where an origin's premiums add up
    only: dict[str, Names] = {}  # by column, the values of the rows to read
    scale: dict[str, PositiveInt] = {}  # by sheet, table or column: what to multiply its amounts by
    tables: Names = []  # the triangles that the source must hold, as "line: measure"
    terms: Names = []  # the basis, currency and unit that the source must state
    pinned: Annotated[list[Pinned], BeforeValidator(as_list)] = []  # no file may contradict these
    timezone: str | None = None  # in which a timestamp with a zone has its day, as Europe/Zurich
    assume_complete: bool = False  # no transaction near the as-of date means that there was none

    @field_validator("columns")
    @classmethod
    def _known_roles(cls, columns: dict[str, list[str]]) -> dict[str, list[str]]:
        for role, names in columns.items():
            if role not in ROLES:
                raise ValueError(f"unknown role '{role}'. {suggest(role, ROLES)}")
            if len(names) > 1 and role not in ("segment", "line", "claim", *ADDED):
                raise ValueError(f"'{role}' takes one column")
        return columns

    @field_validator("range")
    @classmethod
    def _rectangles(cls, ranges: list[str]) -> list[str]:
        for text in (text for text in ranges if not RANGE.fullmatch(text)):
            raise ValueError(f"'{text}' is no range; write it as B4:L14, or as Motor!B4:L14")
        return ranges

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            return name and "".encode(name).decode(name) + codecs.lookup(name).name
        except LookupError:
            raise ValueError(f"unknown encoding '{name}'; try cp1252, cp1250 or cp932") from None

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        try:
            return None if name is None else ZoneInfo(name).key
        except (KeyError, ValueError, OSError):
            near = get_close_matches(str(name), available_timezones(), 1) or ["Europe/Zurich"]
            raise ValueError(f"unknown time zone '{name}'; write it as {near[0]}") from None


class PremiumSource(Reading):
    """A file of premiums by origin, and how to read it."""

    path: FilePath


class WithPremium(Reading):
    """How to read a table of claims, and any file of premiums that goes with it."""

    premium: PremiumSource | None = None

    @field_validator("premium", mode="before")
    @classmethod
    def _path_alone(cls, given: object) -> object:
        return {"path": given} if isinstance(given, str) else given


class Source(WithPremium):
    """Where the claims are, in files or a database, and how to read them."""

    path: FilePath | None = None
    url: SecretStr | None = None
    query: str | None = Field(default=None, min_length=1)
    password_env: str | None = None  # the environment variable that holds it
    password_block: str | None = None  # the name of a Prefect Secret block
    timeout_minutes: float = Field(default=30, gt=0, le=10_000)  # for the query

    @model_validator(mode="before")
    @classmethod
    def _no_password_in_sight(cls, given: Any) -> Any:
        if isinstance(given, dict) and "password" in given:
            raise ValueError("a password is not kept here: give `password_env` or `password_block`")
        return given

    @field_validator("url")
    @classmethod
    def _an_address(cls, url: SecretStr | None) -> SecretStr | None:
        if url is not None:
            try:
                address.parsed(url.get_secret_value())
            except InputError as error:
                raise ValueError(str(error).removeprefix("source.url ")) from None
        return url

    @model_validator(mode="after")
    def _one_place(self) -> Self:
        if (self.path is None) == (self.url is None):
            raise ValueError("give a `path`, or else a `url` and a `query`")
        if (self.url is None) != (self.query is None):
            raise ValueError("`url` and `query` go together")
        return self

    @field_serializer("url")
    def _for_the_record(self, url: SecretStr | None) -> str | None:
        return None if url is None else address.shown(url.get_secret_value())
