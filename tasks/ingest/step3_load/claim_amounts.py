"""Keep the amounts of a ledger claim by claim, and give them back as monthly movements.

The rules are those by which `entries` and `consolidate` make the lines' movements, and a test
holds the two to one result. Amounts are floats that count ten-thousandths, so they add up exactly.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from core.types import Floats, Ints
from schemas.measures import CLAIM_AMOUNTS
from schemas.source import EVENT
from tasks.ingest.step2_understand.amounts import UNIT
from tasks.ingest.step2_understand.body import trimmed
from tasks.ingest.step2_understand.evidence import Finding
from tasks.ingest.step2_understand.rows import JOIN
from tasks.ingest.step2_understand.table import SourceTable
from tasks.ingest.step3_load.claim_histories import in_time_order, starts
from tasks.ingest.step3_load.claim_keys import ClaimBatch, LineNumbers, claim_columns
from tasks.ingest.step3_load.claim_rows import ClaimRows, Records, mixed
from tasks.ingest.step3_load.event_labels import MID_MONTH, NO_EVENT, EventLabels

ROW_BITS = 40  # of a row's `place`; the bits above them tell its table
ROLES = (*CLAIM_AMOUNTS, "case_movement", "case_balance")
Terms = Mapping[str, Sequence[str]]  # for each amount, the columns of `entries` that add up to it


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class ClaimMonths:
    """Some claims, with the months in which each has rows, by claim and month."""

    # A row for each claim: its hash `claim`, `line`, `origin`, `event`, whether it is `named`, the
    # `place` of one of its rows, the number of its `rows`, and the sum of their accident `days`.
    claims: pd.DataFrame
    owner: Ints  # (months,), into `claims`
    month: Ints
    moves: dict[str, Floats]  # (months,), by amount, in ten-thousandths
    to_date: dict[str, Floats]


class ClaimAmounts:
    """Gathers the rows of a source's ledgers. A row with no claim number is a claim by itself."""

    def __init__(
        self, tables: Sequence[SourceTable], lines: LineNumbers, events: bool, stack: ExitStack
    ) -> None:
        # Balances of one moment replace each other in the order of their files' names.
        self.tables, self.lines = sorted(tables, key=lambda table: table.where), lines
        self.roles = [role for role in ROLES if any(role in table.amounts for table in tables)]
        self.balances = {"case_balance"} & {*self.roles}
        if any(table.cumulative and table.measures for table in tables):
            self.balances |= {*CLAIM_AMOUNTS} & {*self.roles}
        self.labels = EventLabels()
        self.with_events = events and any(EVENT in table.names for table in tables)
        fields = [("claim", "u8"), ("place", "i8"), ("line", "i4"), ("origin", "i2")]
        fields += [("month", "i2"), ("named", "?"), *((role, "f8") for role in self.roles)]
        fields += [("part", "u8")] if self.balances else []
        fields += [("event", "i4"), ("day", "i1")] if self.with_events else []
        fields += [("moment", "i4")] if self.balances or self.with_events else []
        self.rows = ClaimRows(fields, sum(table.body.size for table in tables), stack)
        self.with_balances: set[int] = set()  # the lines whose case movements are needless
        self.unnamed: Counter[str] = Counter()  # rows with no claim number, by table
        self._seen: Counter[int] = Counter()  # rows so far, by table

    def add(self, batch: ClaimBatch) -> None:
        """Take in a batch of rows. The batches of a table come in their order."""
        table, rows, size = batch.table, batch.rows, len(batch.texts)
        number = self.tables.index(table)
        place = (number << ROW_BITS) + self._seen[number] + np.arange(size)
        self._seen[number] += size
        columns: dict[str, Any] = {"place": place, "line": batch.line, "named": batch.named}
        columns |= {"origin": rows.origin, "month": rows.valuation, "claim": batch.claim}
        if not batch.named.all():
            columns["claim"] = np.where(batch.named, batch.claim, mixed(~place.astype(np.uint64)))
            self.unnamed[table.place] += int((batch.kept & ~batch.named).sum())
        columns |= {role: _units(batch, role) for role in self.roles}
        if "recoveries" in table.amounts:
            recovered = table.recoveries_sign * np.nan_to_num(_units(batch, "recoveries"))
            for role in {*CLAIM_AMOUNTS} & {*table.amounts}:
                own = columns[role] if table.cumulative else np.nan_to_num(columns[role])
                columns[role] = own - recovered
        if "case_balance" in table.amounts and "case_movement" in self.roles:
            stated = batch.kept & ~np.isnan(columns["case_balance"])
            self.with_balances.update(np.unique(batch.line[stated]).tolist())
        if self.balances:
            columns["part"] = batch.part()
        if self.balances or self.with_events:
            columns["moment"] = batch.moment()
        if self.with_events:
            named = EVENT in table.names
            columns["event"] = self.labels.events(batch.texts[EVENT]) if named else NO_EVENT
            columns["day"] = self.labels.days(table, batch.texts["origin"])
        self.rows.add(columns, batch.kept)

    def record(self, findings: list[Finding], notes: list[str], large: bool) -> None:
        """Add what was assumed about the events and, if they are wanted, the `large` claims."""
        if words := ", ".join(f"'{word}'" for word in sorted(self.labels.passed_over)):
            place = next(table.place for table in self.tables if EVENT in table.names)
            findings.append(Finding(place, "no event", words, "such words name none"))
        notes += [
            f"{place}: {rows:,} rows have no claim number, so they are part of no large claim, "
            "and no layer on single claims recovers them."
            for place, rows in self.unnamed.items()
            if rows and large
        ]

    def months(self, last: int, terms: Terms) -> Iterator[ClaimMonths]:
        """All claims as they stood at the end of the month `last`, a part at a time."""
        for part in self.rows:
            known = part["month"] <= last
            if not len(rows := part if known.all() else part[known]):
                continue
            if len(self.tables) > 1:
                rows = rows.take(np.argsort(rows["place"], kind="stable"))
            rows, _ = in_time_order(rows)
            new_claim = starts(rows["claim"], rows["origin"])
            firsts = np.flatnonzero(new_claim | starts(rows["month"]))
            owner = new_claim[firsts].cumsum() - 1
            columns = {column for own in terms.values() for column in own}
            sums = {c: np.add.reduceat(self._movements(rows, c), firsts) for c in columns}
            moves = {name: np.sum([sums[c] for c in own], axis=0) for name, own in terms.items()}
            running = pd.DataFrame(moves).groupby(owner, sort=False).cumsum()
            yield ClaimMonths(
                claims=self._claims(rows, np.flatnonzero(new_claim)),
                owner=owner,
                month=rows["month"][firsts].astype(np.int64),
                moves=moves,
                to_date={name: running[name].to_numpy() for name in moves},
            )

    def numbers(self, places: Ints) -> list[str]:
        """The claim numbers in some rows. Only these few are ever held as text."""
        wanted, found = np.unique(places), []
        for number in np.unique(wanted >> ROW_BITS).tolist():
            table, start = self.tables[number], number << ROW_BITS
            for batch in table.body:
                low, high = np.searchsorted(wanted, [start, start + len(batch)])
                own = pa.array(wanted[low:high] - start)
                parts = [trimmed(batch[column].take(own)) for column in claim_columns(table)[0]]
                found += pc.binary_join_element_wise(*parts, JOIN).to_pylist()
                start += len(batch)
        return [found[k] for k in np.searchsorted(wanted, places).tolist()]

    def _claims(self, rows: Records, firsts: Ints) -> pd.DataFrame:
        columns: dict[str, Any] = {name: rows[name][firsts] for name in ("claim", "named")}
        columns |= {name: rows[name][firsts].astype(np.int64) for name in ("line", "origin")}
        columns["place"] = np.minimum.reduceat(rows["place"], firsts)
        columns["rows"] = np.diff(firsts, append=len(rows))
        columns |= {"event": NO_EVENT, "days": columns["rows"] * MID_MONTH}
        if self.with_events:
            stating = np.where(rows["event"] == NO_EVENT, -1, np.arange(len(rows)))
            events = np.append(rows["event"], NO_EVENT).astype(np.int64)
            columns["event"] = events[np.maximum.reduceat(stating, firsts)]
            columns["days"] = np.add.reduceat(rows["day"].astype(np.int64), firsts)
        return pd.DataFrame(columns, copy=False)

    def _movements(self, rows: Records, column: str) -> Floats:
        """The change that each row makes to a column of `entries`, or to the amount of a role."""
        if column == "case_reserve":
            needless = np.isin(rows["line"], list(self.with_balances))
            moved = np.where(needless, 0.0, self._movements(rows, "case_movement"))
            return np.asarray(moved + self._movements(rows, "case_balance"))
        if column not in self.roles:
            return np.zeros(len(rows))
        values = np.where(np.isnan(rows[column]), 0.0, rows[column])
        if column in self.balances and len(stated := np.flatnonzero(~np.isnan(rows[column]))):
            order = stated[np.argsort(rows["part"][stated], kind="stable")]
            first = starts(rows["part"][order], rows["origin"][order])
            values[order] -= np.where(first, 0.0, np.roll(values[order], 1))
        return values


def _units(batch: ClaimBatch, role: str) -> Floats:
    """A role's amounts in ten-thousandths, and NaN where a row has none."""
    if role not in batch.rows.amounts:
        return np.full(len(batch.texts), np.nan)
    read = batch.rows.amounts[role].floats.to_numpy(zero_copy_only=False)
    units = read * (float(UNIT) * batch.table.scales.get(role, 1))
    whole = np.rint(units)
    return np.asarray(np.where(np.abs(units - whole) <= 1e-15 * np.abs(whole), whole, units))
