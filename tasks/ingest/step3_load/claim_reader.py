"""Hand a ledger's rows to all that follows them claim by claim."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from math import inf

import pyarrow as pa

from schemas.reinsurance import ClaimsWanted
from schemas.source import EVENT
from tasks.ingest.step2_understand.evidence import Finding
from tasks.ingest.step2_understand.rows import RowValues
from tasks.ingest.step2_understand.table import SourceTable
from tasks.ingest.step3_load.claim_amounts import ClaimAmounts
from tasks.ingest.step3_load.claim_counter import ClaimCounter
from tasks.ingest.step3_load.claim_keys import ClaimBatch, LineNumbers


@dataclass(frozen=True, slots=True)
class ClaimDetail:
    """What a reading is to tell of single claims."""

    wanted: ClaimsWanted | None = None  # for the table `claims`
    movements: bool = False  # enough for the table `claim_movements`
    numbers: bool = True  # claim numbers may be quoted


NO_DETAIL = ClaimDetail()


class ClaimReader:
    """Counts a source's claims if `count` is set, and keeps their amounts if `detail` asks."""

    def __init__(
        self, tables: Sequence[SourceTable], count: bool, detail: ClaimDetail, stack: ExitStack
    ) -> None:
        ledger = all(table.ledger for table in tables)
        self.has_numbers = ledger and any(table.parts("claim") for table in tables)
        self.has_events = ledger and any(EVENT in table.names for table in tables)
        self.detail, self.lines = detail, LineNumbers()
        count = count and ClaimCounter.can_count(tables)
        self.counter = ClaimCounter(tables, self.lines, stack) if count else None
        self.amounts = None
        wanted = detail.wanted is not None
        if (self.has_numbers and (wanted or detail.movements)) or (self.has_events and wanted):
            self.amounts = ClaimAmounts(tables, self.lines, wanted, stack)

    def add(
        self, table: SourceTable, texts: pa.RecordBatch, rows: RowValues, typed: pa.RecordBatch
    ) -> None:
        """Take in a batch, as `rows` reads it and as `typed` hands it to the ledger."""
        takers = [taker for taker in (self.counter, self.amounts) if taker]
        if takers and len(texts) and not table.premium_file:
            batch = ClaimBatch.of(table, texts, rows, typed, self.lines)
            for taker in takers:
                taker.add(batch)

    def record(self, findings: list[Finding], notes: list[str]) -> None:
        """Add what was assumed about the claims that are wanted."""
        if self.amounts and (wanted := self.detail.wanted):
            self.amounts.record(findings, notes, self.has_numbers and wanted.floor < inf)
