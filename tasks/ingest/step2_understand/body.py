"""A table's rows as text, in the columns that matter, with what each column is seen to hold."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import reduce

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from schemas.errors import InputError, suggest
from tasks.ingest import limits
from tasks.ingest.step1_open.block import ReadAs, Wanted, schema
from tasks.ingest.step1_open.spool import Spool
from tasks.ingest.step2_understand.labels import plain

TIME_OF_DAY = r"[T ]+\d\d?:\d\d.*"


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Body:
    """A table's rows, in batches of `block.schema`. The counts are in lines of the source."""

    rows: Spool
    size: int  # as they were counted apart from the reader
    empty: int  # with nothing in any column that is read
    filtered: int  # by `source.only`
    labels: Mapping[str, Counter[str]]

    def __iter__(self) -> Iterator[pa.RecordBatch]:
        return iter(self.rows)

    def distinct(self, column: str) -> Counter[str]:
        """Count the rows with each trimmed value in a column of labels. Dates lose their time."""
        return self.labels[column]

    def pairs(self, first: str, second: str) -> set[tuple[str, str]]:
        """The distinct pairs of values in two columns of dates or ages."""
        found: set[tuple[str, str]] = set()
        for batch in self:
            a, b = batch[first], batch[second]
            codes = np.unique(a.indices.to_numpy().astype(np.int64) << 32 | b.indices.to_numpy())
            texts = (
                trimmed(labels.dictionary, True).take(indices).to_pylist()
                for labels, indices in ((a, codes >> 32), (b, codes & 0xFFFFFFFF))
            )
            found.update(zip(*texts, strict=True))
        return found


def trimmed(texts: pa.Array, dates: bool = False) -> pa.Array:
    """Strip spaces from texts. With `dates`, also the time of day, so that few are distinct."""
    texts = pc.utf8_trim_whitespace(texts)
    if dates and pc.any(pc.match_substring(texts, ":")).as_py():
        return pc.replace_substring_regex(texts, TIME_OF_DAY, "")
    return texts


class _LabelCounter:
    """Counts the rows that hold each label of one column, batch by batch."""

    def __init__(self, column: str, where: str) -> None:
        self.column, self.where = column, where
        self.parts = [pa.schema({"text": pa.string(), "rows": pa.int64()}).empty_table()]

    def add(self, table: pa.Table) -> None:
        for labels in table[self.column].chunks:
            rows = np.bincount(labels.indices.to_numpy(), minlength=len(labels.dictionary))
            texts = trimmed(labels.dictionary, dates=self.column in ("origin", "time"))
            self.parts.append(pa.table({"text": texts, "rows": rows}).filter(rows > 0))
        if sum(map(len, self.parts)) > 2 * limits.DISTINCT_DATES:
            self._merge()

    def counts(self) -> Counter[str]:
        merged = self._merge().to_pydict()
        return Counter(dict(zip(merged["text"], merged["rows"], strict=True)))

    def _merge(self) -> pa.Table:
        whole = pa.concat_tables(self.parts).combine_chunks()
        texts = whole["text"].combine_chunks().dictionary_encode()
        # A column that only might be a type may turn out to hold remarks, which is no fault.
        if len(texts.dictionary) > limits.DISTINCT_DATES and not self.column.startswith("type "):
            raise InputError(
                f"{self.where} has more than {limits.DISTINCT_DATES:,} different dates or labels "
                "in one column. Check which columns hold the origin and the valuation."
            )
        rows = np.bincount(texts.indices.to_numpy(), whole["rows"].to_numpy()).astype(np.int64)
        self.parts = [pa.table({"text": texts.dictionary, "rows": rows})[: limits.DISTINCT_DATES]]
        return self.parts[0]


def gather(
    tables: Iterable[pa.Table],
    wanted: Wanted,
    size: int,
    only: Mapping[str, tuple[str, list[str]]],
    where: str,
) -> Body:
    """Read a table's rows once, dropping empty rows and those that `source.only` leaves out.

    `only` has, by column, its heading and the values of the rows to keep.
    """
    tally = {"empty": 0, "filtered": 0}
    seen: dict[str, set[str]] = {column: set() for column in only}
    censuses = [
        _LabelCounter(name, where) for name, (_, kind) in wanted.items() if kind is ReadAs.LABEL
    ]

    def without(table: pa.Table, dropped: pa.ChunkedArray, cause: str) -> pa.Table:
        tally[cause] += pc.sum(table["lines"].filter(dropped), min_count=0).as_py()
        return table.filter(pc.invert(dropped))

    def kept() -> Iterator[pa.Table]:
        for table in tables:
            if pc.any(pc.equal(trimmed(table["origin"].combine_chunks().dictionary), "")).as_py():
                table = without(table, _is_empty(table, wanted), "empty")
            for column, (_, values) in only.items():
                texts = trimmed(table[column].cast(pa.string()))
                seen[column].update(texts.unique().to_pylist())
                others = [t for t in seen[column] if t and plain(t) not in map(plain, values)]
                # A row that has lost its shape may have anything in that place.
                foreign = pc.is_in(texts, pa.array(others, pa.string()))
                table = without(table, pc.and_(foreign, table["fault"].is_null()), "filtered")
            for census in censuses:
                census.add(table)
            yield table

    rows = Spool(kept(), schema(wanted))
    for column, (name, values) in only.items():
        for value in (v for v in values if plain(v) not in map(plain, seen[column])):
            known = suggest(value, filter(None, seen[column]))
            raise InputError(
                f"{where}: `source.only` asks for '{value}' under '{name}', and no row has it. "
                f"{known}"
            )
    labels = {census.column: census.counts() for census in censuses}
    return Body(rows=rows, size=size, labels=labels, **tally)


def _is_empty(table: pa.Table, wanted: Wanted) -> pa.ChunkedArray:
    blank = (pc.equal(trimmed(table[name].cast(pa.string())), "") for name in wanted)
    said = pc.fill_null(pc.match_substring_regex(table["content"], r"[\pL\pN]"), False)
    return pc.and_not(reduce(pc.and_, blank), said)
