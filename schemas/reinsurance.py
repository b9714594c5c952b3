"""Large claims, reinsurance treaties and claims handling expenses."""

from collections.abc import Iterable
from math import inf
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import BeforeValidator, Field, model_validator

from schemas.base import Settings, as_list, from_percent, in_one_line, one_message
from schemas.judgment import Period

Names = Annotated[list[str], BeforeValidator(as_list)]
Origins = Annotated[list[Period], BeforeValidator(as_list)]
Amount = Annotated[float, Field(ge=0), one_message("an amount of 0 or more, such as 500000")]
Share = Annotated[
    float,
    BeforeValidator(from_percent),
    Field(ge=0, le=1),
    one_message("a share from 0 to 1, such as 0.3 or '30%'"),
]
UNREACHED = 1e300  # stands for an infinite retention, which JSON cannot hold


class LargeClaims(Settings):
    """An entry of `large_claims`. It makes a new line from a part of each line that it covers."""

    line: str | None = None
    origins: Origins = []
    above: Annotated[Amount, Field(gt=0)] | None = None  # the part of each claim above that
    event: Names = []  # or all of the claims of these events
    name: str | None = Field(default=None, min_length=1)  # of the new line
    reason: str | None = None

    @model_validator(mode="after")
    def _takes_one_part(self) -> Self:
        if (self.above is None) == (not self.event):
            raise ValueError("give either `above`, with an amount, or `event`, with its names")
        if self.name and not self.line:
            raise ValueError("a `name` is that of one new line, so give the `line` it comes from")
        return self

    def name_for(self, line: str) -> str:
        """The name of the line that it takes out of another."""
        return self.name or f"{line} ({', '.join(self.event) or 'large'})"


class Treaty(Settings):
    """One entry of `reinsurance`: a quota share, or a layer by claim or by event.

    Layers of one kind that follow each other form a tower, and attach on the same amount.
    """

    segment: Names = []
    line: Names = []
    origins: Origins = []
    quota_share: Share | None = None  # the share that is ceded
    excess: Amount | None = None  # the retention
    limit: Amount | None = None
    per: Literal["claim", "event"] | None = None  # by default `claim`, unless events are named
    event: Names = []
    aggregate_deductible: Amount | None = None  # both are for each financial year of origin
    aggregate_limit: Amount | None = None
    reason: str | None = None

    @model_validator(mode="before")
    @classmethod
    def _without_infinity(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        finite = {key: value for key, value in given.items() if value != inf}
        return finite | ({"excess": UNREACHED} if given.get("excess") == inf else {})

    @model_validator(mode="after")
    def _is_of_one_kind(self) -> Self:
        if (self.quota_share is None) == (self.excess is None):
            raise ValueError("give either a `quota_share`, or the `excess` at which a layer begins")
        of_layers = ("limit", "per", "event", "aggregate_deductible", "aggregate_limit")
        for key in of_layers if self.excess is None else ():
            if getattr(self, key) not in (None, []):
                raise ValueError(f"`{key}` belongs to a layer, and not to a quota share")
        if self.event and self.per == "claim":
            raise ValueError("a layer that names events applies to their sums, so leave out `per`")
        return self

    @property
    def by_event(self) -> bool:
        """Whether it is a layer on the sum of each event's claims."""
        return self.per == "event" or bool(self.event)

    @property
    def by_claim(self) -> bool:
        """Whether it is a layer on each claim."""
        return self.excess is not None and not self.by_event

    @property
    def width(self) -> float:
        """The most that a layer pays for one claim or event."""
        return inf if self.limit is None else self.limit

    @property
    def has_aggregate(self) -> bool:
        """Whether a year's recoveries have a deductible or a limit."""
        return bool(self.aggregate_deductible) or self.aggregate_limit is not None

    def in_words(self) -> str:
        """The entry as one line of YAML, without its reason."""
        return in_one_line(self.model_dump(exclude_defaults=True, exclude={"reason"}))


class ClaimsWanted(NamedTuple):
    """The single claims that some parameters need from a ledger."""

    floor: float = inf  # those whose paid or reported amount has ever been above this
    events: bool = False  # and those of all events

    @classmethod
    def by(cls, large_claims: Iterable[LargeClaims], treaties: Iterable[Treaty]) -> Self | None:
        """None if they need none."""
        needs = [cls(own.above or inf, bool(own.event)) for own in large_claims]
        for own in treaties:
            if own.excess is not None:
                needs.append(cls(inf, True) if own.by_event else cls(own.excess))
        return cls.of_all(needs)

    @classmethod
    def of_all(cls, needs: Iterable["ClaimsWanted | None"]) -> Self | None:
        """What meets several needs at once."""
        if not (given := [own for own in needs if own is not None]):
            return None
        return cls(min(own.floor for own in given), any(own.events for own in given))


LargeClaimsEntries = Annotated[list[LargeClaims], BeforeValidator(as_list)]
Treaties = Annotated[list[Treaty], BeforeValidator(as_list)]
