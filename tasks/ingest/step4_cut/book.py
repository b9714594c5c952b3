"""A book's triangles at one as-of date, with the account of every source row."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import pandas as pd

from schemas.calendar import Calendar
from schemas.tables import READING
from tasks.ingest.step2_understand.evidence import Finding
from tasks.ingest.step2_understand.table import Doubts


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Book:
    """Claims cut at an as-of date. Each frame has the schema of its name in `schemas.tables`."""

    calendar: Calendar
    triangles: pd.DataFrame  # sorted by segment, line, origin and age
    monthly: pd.DataFrame
    rejected: pd.DataFrame
    reconciliation: pd.DataFrame  # of every line in the source, also one that starts later
    reading: pd.DataFrame
    notes: tuple[str, ...]
    doubts: Doubts = field(default_factory=Doubts)
    claims: pd.DataFrame | None = None  # if any were wanted, and the source can give them
    has_claim_numbers: bool = False  # the source is a ledger with a column of them
    has_events: bool = False  # the same for events

    @property
    def segments(self) -> list[str]:
        """The segments that have claims by the as-of date, readable or not."""
        return sorted({*self.triangles["segment"].unique(), *self.rejected["segment"].unique()})

    def tolerated(self, rows: int) -> set[str]:
        """The segments that have rejected rows, but no more than `rows` of them."""
        counts = self.rejected["segment"].value_counts()
        return set(counts.index[counts <= rows])


def rejection(file: str, row: int, reason: str) -> str:
    """A rejected row, in words."""
    return f"{file}, row {row}: {reason}"


def reading_of(findings: Iterable[Finding]) -> pd.DataFrame:
    """The findings as the table `reading`."""
    rows = [(f.place, f.subject, f.words, f.evidence) for f in findings]
    return pd.DataFrame(rows, columns=READING.names)
