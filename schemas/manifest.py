"""What a run records about itself. docs/store.md explains each key."""

from datetime import date, datetime
from math import inf
from typing import Any, Self

from pydantic import BaseModel, ConfigDict

from schemas.calendar import Calendar, Grain
from schemas.reinsurance import ClaimsWanted

STORE_FORMAT = 1


class StoredRecord(BaseModel):
    """Base of the stored records. Unknown keys are ignored, so a new key needs no new format."""

    model_config = ConfigDict(frozen=True, extra="ignore")


class InputFile(StoredRecord):
    """A source file as it was read."""

    name: str
    sha256: str
    size: int


class SegmentKey(StoredRecord):
    """The hashes of all that decides a segment's result."""

    triangles: str
    parameters: str
    code: str


class CarriedFit(StoredRecord):
    """The earlier run that fitted some carried-over segments, with its code and libraries."""

    run: str
    code: str
    libraries: dict[str, str]
    segments: list[str]


class ClaimsAsked(StoredRecord):
    """A `ClaimsWanted` as JSON can hold it."""

    floor: float | None  # None where no claim was wanted for its size
    events: bool

    @classmethod
    def of(cls, wanted: ClaimsWanted) -> Self:
        """The record of what was wanted."""
        return cls(floor=None if wanted.floor == inf else wanted.floor, events=wanted.events)


class RunRequest(StoredRecord):
    """What a run was asked to do. It is written first, so that a killed run can be resumed."""

    run: str
    as_of: date | None
    started: datetime
    author: str
    login: str | None = None  # the account, since the author's name can be set freely
    reason: str | None = None
    parent: str | None = None
    resumed: str | None = None
    params: str | None = None  # the stored version that it was told to use
    scheduled: bool = False


class Manifest(RunRequest):
    """The record of a run. The keys with defaults are filled in as its stages finish."""

    format: int = STORE_FORMAT
    as_of: date
    grain: Grain
    year_end: int
    stated_year_end: int | None = None  # None where the source was left to tell
    title: str
    units: str | None
    source: dict[str, Any]
    inputs: list[InputFile]
    input_notes: list[str]
    whole_lines: bool = False  # it had text files, and each ended in a line break
    kept: dict[str, list[InputFile]] = {}  # the files in the store, by the path that found them
    triangles: str
    identity: str | None = None  # of the triangles' cells, whatever wrote the file
    opening: str | None  # the run that the movement starts from
    opening_doubts: list[str] = []
    year_before: str | None = None  # the run of record twelve months earlier
    year_ends: list[str] = []  # and those of the last financial year ends
    restated: str | None  # this run's data at the opening run's date
    monthly: str | None = None  # what the source says month by month, if it says anything
    restated_monthly: str | None = None
    claims: str | None = None  # the single claims that its parameters, or its opening's, need
    claims_asked: ClaimsAsked | None = None
    has_claim_numbers: bool = False  # the source is a ledger with a column of them
    has_events: bool = False
    benchmarks: str | None = None  # those that its segments learned from each other
    libraries: dict[str, str]
    code: str
    release: str | None = None  # the hash of all the code
    carried: list[CarriedFit] = []
    parameters: str = ""
    parameter_version: str = ""
    seeds: list[int] = []
    segment_keys: dict[str, SegmentKey] = {}
    failed: list[str] = []
    audit_head: str = ""
    files: dict[str, str] = {}

    @property
    def claims_wanted(self) -> ClaimsWanted | None:
        """The single claims that the source was asked for, if any."""
        if (asked := self.claims_asked) is None:
            return None
        return ClaimsWanted(inf if asked.floor is None else asked.floor, asked.events)

    @property
    def calendar(self) -> Calendar:
        """The calendar of the run's triangles."""
        return Calendar(self.as_of, self.grain, self.year_end)
