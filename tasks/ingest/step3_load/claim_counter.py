"""Count the claims of a ledger as its rows are loaded.

A claim is a claim number within one segment, line and origin month, as it is for balances.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from core.types import Flags, Ints
from schemas.measures import CLOSED_COUNT, PAID, REPORTED_COUNT, WITH_CASE
from schemas.source import REPORT_DATE
from tasks.ingest.step2_understand.amounts import UNIT
from tasks.ingest.step2_understand.evidence import Finding
from tasks.ingest.step2_understand.report_dates import ReportDates
from tasks.ingest.step2_understand.rows import UNKNOWN, RowValues
from tasks.ingest.step2_understand.table import SourceTable
from tasks.ingest.step3_load.claim_histories import NO_MONTH, Events, events
from tasks.ingest.step3_load.claim_keys import ClaimBatch, LineNumbers, claim_columns
from tasks.ingest.step3_load.claim_rows import ClaimRows, Hashes, Records, mixed

CASE = ("case_balance", "case_movement")
LARGEST = 2.0**62  # in ten-thousandths
FIRST_MONTH = 12 * 1800  # before any that is read
KEY_SHAPE = (1 << 23, 1 << 13, 1 << 13, 1 << 13)  # of an event's line and its three months
Sums = tuple[Ints, Ints]  # those keys as one integer, and the change at each


def _reserve_terms(tables: Sequence[SourceTable]) -> dict[str, int]:
    """The roles that add up to a claim's case reserve, each with its sign; none if unknown."""
    roles = {role for table in tables for role in table.amounts}
    if own := [role for role in CASE if role in roles]:
        return dict.fromkeys(own, 1)
    estimates = [role for role in WITH_CASE if role in roles]
    return {estimates[0]: 1, PAID: -1} if estimates and PAID in roles else {}


def _is_balance(table: SourceTable, role: str) -> bool:
    return role == "case_balance" or (table.cumulative and role != "case_movement")


class ClaimCounter:
    """Gathers the rows of a source's ledgers, and then counts their claims by month."""

    def __init__(self, tables: Sequence[SourceTable], lines: LineNumbers, stack: ExitStack) -> None:
        self.tables, self.terms = tables, _reserve_terms(tables)
        self.dates = {table: ReportDates(table) for table in tables if REPORT_DATE in table.names}
        self.timed = any(_is_balance(t, r) for t in tables for r in self.terms if r in t.amounts)
        fields = [("claim", "u8"), ("line", "i4"), ("origin", "i2"), ("month", "i2")]
        fields += [("report", "i2")] if self.dates else []
        fields += [("value", "i8")] if self.terms else []
        fields += [("series", "u8"), ("moment", "i4")] if self.timed else []
        self.rows = ClaimRows(fields, sum(table.body.size for table in tables), stack)
        self.lines = lines
        self.reserved: set[int] = set()  # the lines in which some claim has a case reserve
        self.with_balances: set[int] = set()  # the lines whose case movements are needless
        self.unnamed: Counter[str] = Counter()  # rows with no claim number, by table
        self.undated: Counter[str] = Counter()  # rows whose report date is of no use, by table

    @staticmethod
    def can_count(tables: Sequence[SourceTable]) -> bool:
        """Whether all the tables of claims are ledgers with a claim column."""
        return all(table.ledger and table.parts("claim") for table in tables)

    def add(self, batch: ClaimBatch) -> None:
        """Take in a batch of rows."""
        table, rows, line, claim = batch.table, batch.rows, batch.line, batch.claim
        amounts, kept = rows.amounts, batch.kept & batch.named
        self.unnamed[table.place] += int((batch.kept & ~batch.named).sum())
        columns: dict[str, Any] = {"claim": claim, "line": line, "series": 0, "moment": 0}
        columns |= {"origin": rows.origin, "month": rows.valuation, "value": 0}
        columns["report"] = self._report_months(table, batch.texts, rows, kept)

        balances = []
        for number, (role, sign) in enumerate(self.terms.items()):
            if role not in amounts:
                continue
            read = amounts[role].floats.to_numpy(zero_copy_only=False)
            units = np.nan_to_num(read) * (sign * UNIT * table.scales.get(role, 1))
            value = np.rint(units.clip(-LARGEST, LARGEST)).astype(np.int64)
            if sign > 0:
                self.reserved.update(
                    np.flatnonzero(np.bincount(line, kept & (value != 0))).tolist()
                )
            if role == "case_balance" and "case_movement" in self.terms:
                self.with_balances.update(np.unique(line[kept & ~np.isnan(read)]).tolist())
            if _is_balance(table, role):
                balances.append((number, value, ~np.isnan(read)))
            else:
                columns["value"] = columns["value"] + value
        if balances:
            columns["moment"] = batch.moment()
        part, rest = batch.part() if balances else claim, kept
        for number, value, stated in balances:
            series = mixed(part + np.uint64(number)) | np.uint64(1)
            self.rows.add(columns | {"series": series, "value": value}, kept & stated)
            rest = rest & (~stated | (columns["value"] != 0))
        self.rows.add(columns, rest)

    def _report_months(
        self, table: SourceTable, batch: pa.RecordBatch, rows: RowValues, kept: Flags
    ) -> Ints | int:
        if table not in self.dates:
            return NO_MONTH
        months, stated = self.dates[table].months(batch)
        usable = (months != UNKNOWN) & (months >= rows.origin)
        self.undated[table.place] += int((kept & stated & ~usable).sum())
        return np.where(usable, months, NO_MONTH)

    def counts(self, findings: list[Finding], notes: list[str]) -> list[pd.DataFrame]:
        """The counts' movements, as `Ledger.counts` describes them. Adds findings and notes."""
        added: dict[str, Sums] = {}
        moved = 0
        for rows in self.rows:
            reports, closings, several = events(self._without_needless(rows))
            moved += several
            for role, own in {REPORTED_COUNT: reports, CLOSED_COUNT: closings}.items():
                if own is not None:
                    added[role] = _added(own, added.get(role))
        sums = {role: _as_frame(own) for role, own in added.items()}
        if CLOSED_COUNT in sums:
            sums[CLOSED_COUNT] = self._where_reserved(sums[CLOSED_COUNT], sums[REPORTED_COUNT])
        findings += self._findings(moved)
        notes += self._notes()
        names = pd.DataFrame(list(self.lines), columns=["segment", "line"])
        return [
            names.iloc[own["line"]]
            .reset_index(drop=True)
            .join(own.drop(columns="line").reset_index(drop=True))
            .assign(role=role, to_date=False, unread=False)
            for role, own in sums.items()
            if len(own)
        ]

    def of_groups(
        self, claims: Hashes, origins: Ints, groups: Ints
    ) -> Iterator[tuple[str, Events]]:
        """The changes of each count for some claims, whose group stands in place of their line."""
        members = pd.Index(mixed(claims) + origins.astype(np.uint64))
        for part in self.rows:
            found = members.get_indexer(
                pd.Index(mixed(part["claim"]) + part["origin"].astype(np.uint64))
            )
            if len(rows := self._without_needless(part[found >= 0])):
                rows["line"] = groups[found[found >= 0]]
                reports, closings, _ = events(rows)
                yield REPORTED_COUNT, reports
                if closings is not None:
                    yield CLOSED_COUNT, closings

    def _without_needless(self, rows: Records) -> Records:
        """In a line that has case balances and movements, the balances hold, as for its money."""
        if not self.with_balances:
            return rows
        rows = rows.copy()
        rows["value"][(rows["series"] == 0) & np.isin(rows["line"], list(self.with_balances))] = 0
        return rows

    def _where_reserved(self, closed: pd.DataFrame, reported: pd.DataFrame) -> pd.DataFrame:
        """A line with case reserves has a closed count, if only of zero. Any other has none."""
        both = pd.concat([closed, reported.drop_duplicates("line").assign(value=0)])
        return both[both["line"].isin(self.reserved)]

    def _findings(self, moved: int) -> list[Finding]:
        table = self.tables[0]
        whole = " + ".join(table.names[column] for column in claim_columns(table)[0])
        dated = [own.names[REPORT_DATE] for own in self.dates]
        start = f"its '{dated[0]}', or else its" if dated else "its"
        evidence = f"the column '{whole}'"
        if moved:
            evidence += f"; {moved:,} claims have several origin months, and count in each"
        closed = "unknown", "there are no case reserves beside the payments"
        if self.reserved:
            closed = (
                "each claim while its case reserve is zero",
                "so nil claims count, and a reopened claim leaves the count again",
            )
        return [
            Finding(
                table.place, REPORTED_COUNT, f"each claim from {start} first transaction", evidence
            ),
            Finding(table.place, CLOSED_COUNT, *closed),
        ]

    def _notes(self) -> list[str]:
        notes = [
            f"{place}: {rows:,} rows have no claim number. Their amounts are read, but they are "
            "in no count of claims."
            for place, rows in self.unnamed.items()
            if rows
        ]
        return notes + [
            f"{place}: in {rows:,} rows the report date cannot be read, or is before the origin. "
            "Such a claim counts as reported from its first transaction."
            for place, rows in self.undated.items()
            if rows
        ]


def _added(new: Events, earlier: Sums | None) -> Sums:
    """The events added up by line and months, together with earlier sums.

    One integer holds all four keys, which is several times as quick to group by.
    """
    months = (own - FIRST_MONTH for own in (new.origin, new.month, new.known))
    keys, changes = np.ravel_multi_index((new.line, *months), KEY_SHAPE), new.change
    if earlier is not None:
        keys, changes = np.append(earlier[0], keys), np.append(earlier[1], changes)
    codes, distinct = pd.factorize(keys)
    return distinct, np.bincount(codes, changes).astype(np.int64)


def _as_frame(sums: Sums) -> pd.DataFrame:
    line, *months = np.unravel_index(sums[0], KEY_SHAPE)
    named = zip(("origin", "valuation", "known"), months, strict=True)
    columns = {name: own + FIRST_MONTH for name, own in named}
    return pd.DataFrame({"line": line, **columns, "value": sums[1].astype(float)})
