"""A ledger: a source's exact amounts by month, from which any as-of date can be cut."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date
from math import lcm

import duckdb
import pandas as pd

from schemas.manifest import InputFile
from schemas.measures import MEASURES
from schemas.source import Layout
from tasks.ingest.step2_understand.evidence import Finding
from tasks.ingest.step2_understand.table import Doubts, Interpretation
from tasks.ingest.step3_load.claim_reader import ClaimReader

Connection = duckdb.DuckDBPyConnection
EXACT = "DECIMAL(38, 18)"  # a sum of doubles would differ from run to run
CLAIMS = (*MEASURES, "case_reserve")
HAS_CLAIMS = f"coalesce({', '.join(CLAIMS)}) IS NOT NULL"
VALUES = (*CLAIMS, "premium")
NO_SEGMENT = "(no segment)"


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class SourceDates:
    """The facts about a source that decide at which dates and grains it can be valued."""

    name: str
    layout: Layout
    origin_months: int  # the span of an origin
    valuation_months: int  # the spacing of valuations; 1 for dated transactions
    origin_starts: frozenset[tuple[int, int]]  # months of the year, each with its origins' span
    last_day: date | None  # of dated transactions
    year_end: int | None
    assume_complete: bool

    @staticmethod
    def of(source: Interpretation) -> "SourceDates":
        """Gather the facts from a source's tables of claims."""
        claims = [table for table in source.tables if not table.premium_file]
        timings = [table.timing for table in claims]
        return SourceDates(
            name=source.name,
            layout=claims[0].layout,
            origin_months=lcm(*(timing.origin_months for timing in timings)),
            valuation_months=lcm(*(timing.valuation_months for timing in timings)),
            origin_starts=frozenset((s, t.origin_months) for t in timings for s in t.origin_starts),
            last_day=max(filter(None, (timing.last_day for timing in timings)), default=None),
            year_end=source.year_end,
            assume_complete=source.assume_complete,
        )


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Ledger(SourceDates):
    """The tables `entries` and `rejects` in DuckDB, with what is known of their source."""

    con: Connection
    cumulative: bool  # `entries` holds amounts to date, and not movements
    # Each frame has one count of claims, its `role`, as a `value` by segment, line, origin and
    # valuation. It is `to_date`, or else a movement that no row shows before the month `known`.
    # `unread` marks a value that could not be read.
    counts: tuple[pd.DataFrame, ...]
    claims: ClaimReader  # what is kept of single claims
    notes: tuple[str, ...]
    findings: tuple[Finding, ...]
    settings: Mapping[str, object]  # those that would make next month's file be read alike
    doubts: Doubts
    inputs: Callable[[], list[InputFile]]
    reinsured: "Mapping[str, Ledger]"  # as in `Interpretation`


def create_tables(con: Connection) -> None:
    """Create `entries` and `rejects`. Months are `month_number`s; premium may have no valuation."""
    keys = "file VARCHAR, row BIGINT, segment VARCHAR, line VARCHAR, origin INT, valuation INT"
    values = ", ".join(f"{name} {EXACT}" for name in VALUES)
    con.execute(
        f"""CREATE TABLE entries ({keys}, {values}, quoted_low {EXACT}, quoted_high {EXACT},
            claim VARCHAR, day INT, time INT, balance {EXACT}, premium_file BOOLEAN,
            to_date BOOLEAN);
        CREATE TABLE rejects ({keys}, {values}, kind VARCHAR, reason VARCHAR, content VARCHAR)"""
    )


def last_ages(moves: str, origin: str, age: str) -> str:
    """The SQL for the `last_age` of each line whose table of increments is cut off at some age.

    An absent increment is zero within a table, and unknown past its last column. A table is taken
    to be cut off where all of its origins that are old enough, and at least two, end at one age.
    """
    return f"""SELECT segment, line, max(reached) AS last_age FROM (
            SELECT segment, line, reached,
                {origin} <= max({origin}) FILTER (reached = most_reached) OVER own AS old_enough
            FROM (SELECT *, max(reached) OVER (PARTITION BY segment, line) AS most_reached FROM (
                SELECT segment, line, {origin}, max({age}) AS reached FROM {moves} GROUP BY ALL))
            WINDOW own AS (PARTITION BY segment, line))
        WHERE old_enough GROUP BY ALL HAVING count(*) > 1 AND min(reached) = max(reached)"""
