"""A table as it was understood: all that is needed to load it, with nothing left to guess."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

import pandas as pd

from schemas.manifest import InputFile
from schemas.measures import MEASURES
from schemas.question import Question
from tasks.ingest.step2_understand.amounts import NumberStyle
from tasks.ingest.step2_understand.candidate import Candidate
from tasks.ingest.step2_understand.evidence import Finding
from tasks.ingest.step2_understand.timing import TimeAxes

DEFAULT_NAME = "main"


@dataclass(frozen=True, kw_only=True, eq=False)
class SourceTable(Candidate):
    """A table of a source, with its meaning settled.

    The columns of its body are named by role: `origin`, `time`, `segment 0`, `paid` and so on.
    """

    timing: TimeAxes
    style: NumberStyle
    currencies: set[str]  # that its amounts name
    amounts: Mapping[str, str]  # by role, the body's column
    types: Mapping[str, str] | None = None  # the role of each value of a `measure` column
    cumulative: bool = True  # amounts to date, and not movements
    premium_file: bool = False
    premium_adds_up: bool = False  # each row has an increment of its origin's premium
    assumed: bool = False  # nothing says what the amounts are, and they were taken as paid
    line: str = DEFAULT_NAME  # where no column names it
    scales: Mapping[str, int] = field(default_factory=dict)  # by role
    recoveries_sign: int = 1  # -1 where they are written as negative payments
    totals: frozenset[tuple[str, str]] = frozenset()  # segments and lines that repeat the others
    counts: Mapping[str, str] = field(default_factory=dict)  # by role, the column of a count
    count_types: Mapping[str, str] = field(default_factory=dict)  # by value of a `measure` column
    date_order: Literal["day-first", "month-first"] | None = None  # as the settings state it
    cells: pd.DataFrame | None = None  # a triangle's amounts, while the tables are compared

    @property
    def measures(self) -> list[str]:
        """The measures among the table's amounts. Case reserves and premium are not measures."""
        return [measure for measure in MEASURES if measure in self.amounts]

    @property
    def by_claim(self) -> bool:
        """Whether the table is a ledger with balances, which must be followed claim by claim."""
        return self.ledger and (self.cumulative or "case_balance" in self.amounts)

    def summed(self, role: str) -> list[str]:
        """The body's columns that add up to a role's amounts."""
        return [self.amounts[role], *self.parts(f"plus {role}")]

    def apart(self) -> "SourceTable":
        """A copy of the table in which columns that would be added up are read separately."""
        parts = {column: column for column in self.parts("plus")}
        names = {column: name for column, name in self.names.items() if column not in parts}
        return replace(self, names=names, amounts={**self.amounts, **parts})

    def name(self, role: str) -> str:
        """A role's heading, for messages."""
        joined = " + ".join(self.names[part] for part in self.parts(role))
        return joined or self.names.get(self.amounts.get(role, role), role)


@dataclass(frozen=True, slots=True)
class Doubts:
    """Questions that did not stop the reading, since not every use of the claims needs them."""

    on_rows: tuple[Question, ...] = ()  # which would let rejected rows be read
    on_premium: tuple[Question, ...] = ()  # which matter only under an expected loss ratio
    scaled: bool = False  # `source.scale` has settled the premium's unit


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Interpretation:
    """A source as it was understood: its tables of claims, then of premium, and the evidence."""

    name: str
    tables: tuple[SourceTable, ...]
    counts: tuple[SourceTable, ...]  # one for each count of claims that the source states
    findings: tuple[Finding, ...]
    notes: tuple[str, ...]
    settings: Mapping[str, object]  # those that would make next month's file be read alike
    doubts: Doubts
    year_end: int | None
    assume_complete: bool
    inputs: Callable[[], list[InputFile]]  # hashes the files, so it is called only for a record
    # The same claims once more, "net" of reinsurance or "ceded", if the source has those too.
    reinsured: "Mapping[str, Interpretation]" = field(default_factory=dict)
