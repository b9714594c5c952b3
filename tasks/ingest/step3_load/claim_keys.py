"""Tell which line and which claim each row of a ledger belongs to.

A claim is a claim number within one segment, line and origin month, as it is for balances.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from core.types import Flags, Ints
from tasks.ingest.step2_understand import labels
from tasks.ingest.step2_understand.body import trimmed
from tasks.ingest.step2_understand.rows import RowValues, flags
from tasks.ingest.step2_understand.table import SourceTable
from tasks.ingest.step3_load.claim_rows import Hashes, hashed

DAY_BITS = 17  # hold the seconds of a day
LineNumbers = dict[tuple[str, str], int]  # by segment and line


def claim_columns(table: SourceTable) -> tuple[list[str], list[str]]:
    """The columns that name a claim, and those that name one of its parts, such as a cover."""
    columns = table.parts("claim")
    parts = [
        column
        for column in columns
        if labels.PART_OF_CLAIM.fullmatch(labels.plain(table.names[column]))
        or table.names[column] == table.names.get("measure")
    ]
    whole = [column for column in columns if column not in parts]
    return (whole, parts) if whole else (columns, [])


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class ClaimBatch:
    """A batch of a ledger's rows, with the line and the claim of each."""

    table: SourceTable
    texts: pa.RecordBatch
    rows: RowValues
    typed: pa.RecordBatch  # as it is handed to the ledger
    line: Ints  # one of the `LineNumbers`
    claim: Hashes  # of the line and the claim number
    named: Flags  # the row has a claim number
    kept: Flags  # the row is loaded, and has an amount of claims

    @staticmethod
    def of(
        table: SourceTable,
        texts: pa.RecordBatch,
        rows: RowValues,
        typed: pa.RecordBatch,
        lines: LineNumbers,
    ) -> "ClaimBatch":
        """Find the keys of a batch. `lines` gains any new lines."""
        kept = ~rows.faulty & ~rows.skipped
        if "premium" in rows.amounts:  # a row with nothing else is no claim's
            amounts = [read for role, read in rows.amounts.items() if role != "premium"]
            kept &= np.logical_or.reduce([flags(read.floats.is_valid()) for read in amounts])
        line, (whole, _) = _line_numbers(rows, lines), claim_columns(table)
        claim, named = line.astype(np.uint64), np.full(len(texts), bool(whole))
        for names in (trimmed(texts[column]) for column in whole):
            claim, named = hashed(names, claim), named & (pc.binary_length(names).to_numpy() > 0)
        keys = {"line": line, "claim": claim, "named": named, "kept": kept}
        return ClaimBatch(table=table, texts=texts, rows=rows, typed=typed, **keys)

    def part(self) -> Hashes:
        """A hash of each row's claim with its part, which has a balance of its own."""
        part = self.claim
        for column in claim_columns(self.table)[1]:
            part = hashed(trimmed(self.texts[column]), part)
        return part

    def moment(self) -> Ints:
        """What orders the rows within their month. A row with no time of day is its day's last."""
        seconds = unknown = (1 << DAY_BITS) - 1
        if self.table.by_claim:
            seconds = self.typed["time"].fill_null(unknown).to_numpy()
        return np.asarray(self.rows.day << DAY_BITS | seconds)


def _line_numbers(rows: RowValues, known: LineNumbers) -> Ints:
    """A number for each row's segment and line."""
    segments, lines = (names.dictionary.to_pylist() for names in (rows.segment, rows.line))
    pairs = rows.segment.indices.to_numpy().astype(np.int64) * len(lines)
    codes, used = pd.factorize(pairs + rows.line.indices.to_numpy())
    names = [(segments[k // len(lines)], lines[k % len(lines)]) for k in used.tolist()]
    numbers = [known.setdefault(name, len(known)) for name in names]
    return np.asarray(np.array(numbers)[codes])
