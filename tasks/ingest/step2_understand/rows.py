"""Apply a table's reading to a batch of its rows, for the tests on the numbers and for the load."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache, reduce
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from core.types import Flags, Ints
from tasks.ingest import limits
from tasks.ingest.step2_understand.amounts import BLANKS, NOT_AVAILABLE, Decimals
from tasks.ingest.step2_understand.body import trimmed
from tasks.ingest.step2_understand.labels import SUBTOTAL
from tasks.ingest.step2_understand.table import DEFAULT_NAME, SourceTable

JOIN = " / "  # between the parts of a name made of several columns
UNKNOWN = -(1 << 30)  # in place of a month that cannot be read


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class RowValues:
    """The names, months, amounts and faults of a batch of rows."""

    segment: pa.DictionaryArray
    line: pa.DictionaryArray
    origin: Ints  # `month_number`s
    valuation: Ints
    day: Ints
    amounts: dict[str, Decimals]  # by role
    faults: dict[str, Flags]  # by what is at fault, the gravest first
    skipped: Flags  # on purpose: a type to ignore, or a line that is a total

    @property
    def faulty(self) -> Flags:
        """Which rows cannot be read, other than those that are skipped on purpose."""
        return np.asarray(reduce(np.logical_or, self.faults.values()) & ~self.skipped)


class RowReader:
    """Converts one table's batches from text to values."""

    def __init__(self, table: SourceTable) -> None:
        self.table, timing = table, table.timing
        origins = {text: month for text, month in timing.origins.items() if isinstance(month, int)}
        times = {text: when for text, when in timing.times.items() if not isinstance(when, str)}
        self._origins = _Lookup(origins, UNKNOWN)
        self._times = _Lookup(times, (UNKNOWN, 0))

    def read(self, batch: pa.RecordBatch) -> RowValues:
        """Each row's names, months and amounts, and its faults."""
        table, size = self.table, len(batch)
        faults = {"shape": flags(batch["fault"].is_valid())}
        segment, faults["segment"] = _names(batch, table.parts("segment"), DEFAULT_NAME)
        line, faults["line"] = _names(batch, table.parts("line"), table.line)

        origin = self._origins(batch["origin"])
        valuation, day = np.full(size, UNKNOWN), np.zeros(size, dtype=np.int64)
        faults["origin"] = origin == UNKNOWN
        if "time" in table.names:
            valuation, day = self._times(batch["time"]).T
            faults["time"] = valuation == UNKNOWN
            if table.timing.by_age:
                valuation = np.where(faults["origin"] | faults["time"], UNKNOWN, origin + valuation)
        if table.by_claim:
            faults["claim"] = flags(pc.equal(claims(table, batch), ""))
        for column in table.parts("claim")[:1]:
            faults["subtotal"] = _subtotals(batch[column])

        amounts, skipped = self._amounts(batch, faults)
        if "time" in table.names:
            faults["early"] = valuation < origin
        if table.ledger:
            blank = (flags(a.short.is_null()) & flags(a.long.is_null()) for a in amounts.values())
            faults["empty"] = reduce(np.logical_and, blank)
        for total in table.totals:
            skipped |= _is(segment, total[0]) & _is(line, total[1])
        return RowValues(
            segment=segment,
            line=line,
            origin=origin,
            valuation=valuation,
            day=day,
            amounts=amounts,
            faults=faults,
            skipped=skipped,
        )

    def _amounts(
        self, batch: pa.RecordBatch, faults: dict[str, Flags]
    ) -> tuple[dict[str, Decimals], Flags]:
        table, skipped = self.table, np.zeros(len(batch), dtype=bool)
        texts = {role: batch[column] for role, column in table.amounts.items()}
        if table.types is not None:
            kinds = batch["measure"]
            roles = [table.types.get(text, "") for text in trimmed(kinds.dictionary).to_pylist()]
            role = np.array(roles, dtype=str)[kinds.indices.to_numpy()]
            faults["measure"], skipped = role == "", role == "ignore"
            for name in (name for name, column in table.amounts.items() if column == "amount"):
                texts[name] = pc.if_else(role == name, texts[name], "")
        # In a ledger a blank counts as zero, which an amount that is "not available" must not.
        blanks = pa.array(BLANKS if table.ledger else BLANKS + NOT_AVAILABLE)
        texts |= {column: batch[column] for column in table.parts("plus")}
        amounts = {role: table.style.read(text) for role, text in texts.items()}
        for name, read in amounts.items():
            if read.unread is not None:
                is_blank = pc.is_in(read.unread, blanks)
                faults[name] = flags(pc.and_not(read.unread.is_valid(), is_blank))
        for role in table.amounts:
            for column in table.parts(f"plus {role}"):
                amounts[role] = amounts[role].plus(amounts.pop(column))
        return amounts, skipped


class _Lookup:
    def __init__(self, meanings: Mapping[str, Any], otherwise: Any) -> None:
        self.texts = pa.array(list(meanings), pa.string())
        self.values = np.array([*meanings.values(), otherwise], dtype=np.int64)

    def __call__(self, labels: pa.DictionaryArray) -> Ints:
        found = pc.index_in(trimmed(labels.dictionary, dates=True), self.texts)
        places = pc.fill_null(found, len(self.texts)).to_numpy()
        return np.asarray(self.values[places].take(labels.indices.to_numpy(), axis=0))


def flags(values: pa.Array) -> Flags:
    """Convert an Arrow array of booleans to NumPy."""
    return np.asarray(values.to_numpy(zero_copy_only=False))


def claims(table: SourceTable, batch: pa.RecordBatch) -> pa.Array:
    """Each row's claim number. One that is made of several columns is empty if any part is."""
    parts = [trimmed(batch[column]) for column in table.parts("claim")]
    parts = [pc.if_else(pc.equal(part, ""), None, part) for part in parts]
    return pc.fill_null(pc.binary_join_element_wise(*parts, JOIN), "")


def _subtotals(names: pa.Array) -> Flags:
    """Which rows have a claim such as "C17 Total". One quick search clears most batches."""
    letters = names.buffers()[2]
    content = letters.to_pybytes() if letters else b""
    if b"otal" not in content and b"OTAL" not in content:
        return np.zeros(len(names), dtype=bool)
    return flags(pc.match_substring_regex(names, SUBTOTAL.pattern))


def _names(batch: pa.RecordBatch, columns: list[str], fixed: str) -> tuple[pa.Array, Flags]:
    """Each row's segment or line, and flags for the rows where that name is empty or too long."""
    codes, names = np.zeros(len(batch), dtype=np.int64), [[fixed]] if not columns else [[]]
    for column in columns:
        texts = batch[column].dictionary.to_pylist()
        codes = codes * len(texts) + batch[column].indices.to_numpy()
        if column == columns[0]:
            names = [[text] for text in texts]
        else:
            used, codes = np.unique(codes, return_inverse=True)
            names = [[*names[code // len(texts)], texts[code % len(texts)]] for code in used]
    joined = [_name(*parts) for parts in names]
    unfit = np.array([not 0 < len(name.encode()) <= limits.NAME_LENGTH for name in joined], bool)
    dictionary = pa.array(joined, pa.string())
    return pa.DictionaryArray.from_arrays(codes.astype(np.int32), dictionary), unfit[codes]


@lru_cache(maxsize=1 << 14)
def _name(*parts: str) -> str:
    """Join a name's parts, less the apostrophe that stops a spreadsheet reading it as a formula."""
    if not all(map(str.strip, parts)):
        return ""
    name = unicodedata.normalize("NFC", JOIN.join(map(str.strip, parts)))
    return re.sub(r"^'('*[-=+@])", r"\1", name)


def _is(names: pa.DictionaryArray, name: str) -> Flags:
    return np.asarray(flags(pc.equal(names.dictionary, name))[names.indices.to_numpy()])
