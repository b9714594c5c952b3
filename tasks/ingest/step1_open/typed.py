"""Tables whose columns have names and types: Parquet, a DataFrame, the rows of a query."""

import json
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, count

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from schemas.errors import InputError
from schemas.periods import MONTH_NAMES
from tasks.ingest.step1_open import zones
from tasks.ingest.step1_open.block import BATCH, Block, ReadAs, Row, Wanted, assemble
from tasks.ingest.step1_open.files import SourceFile

SAMPLE = 20  # rows
UTC = ("UTC", "ETC/UTC", "GMT", "Z", "+00:00")


@dataclass(frozen=True, kw_only=True, eq=False)
class TypedBlock(Block):
    """A table with typed columns. Their names are row 0, and the data is numbered from 1."""

    names: list[str]
    batches: Callable[[], Iterable[pa.RecordBatch]]
    size: int  # as its source states it
    headed: bool = True
    instants: frozenset[int] = frozenset()  # columns of times whose zone may not be the books'

    def head(self) -> list[Row]:
        return [Row(0, self.names)]

    def sample(self, head: list[Row]) -> list[Row]:
        first = next(iter(self.batches()), None)
        return [] if first is None else list(_rows([first.slice(0, SAMPLE)]))

    def rows(self) -> Iterator[Row]:
        return chain(self.head(), _rows(map(self._local, self.batches())))

    def _local(self, batch: pa.RecordBatch) -> pa.RecordBatch:
        """A batch whose timestamps with a zone are text, as on the clocks of the books."""
        for k, field in enumerate(batch.schema):
            if k in self.instants or getattr(field.type, "tz", None):
                text = self._text(batch, k, ReadAs.LABEL)
                local = zones.in_zone(text, self.timezone) if self.timezone else text
                batch = batch.set_column(k, field.name, local)
        return batch

    def count(self, after: int) -> int:
        return self.size - after

    def _columns(self, after: int, width: int, needed: int, wanted: Wanted) -> Iterator[pa.Table]:
        first = 1
        for batch in self.batches():
            texts = {name: self._text(batch, *column) for name, column in wanted.items()}
            yield assemble(np.arange(first, first + len(batch)), texts, wanted)
            first += len(batch)

    def _text(self, batch: pa.RecordBatch, index: int, kind: ReadAs) -> pa.Array:
        try:
            column = _plain(batch, index)
            text = pc.fill_null(column.cast(pa.string()), "")
        except pa.ArrowException:
            raise InputError(
                f"{self.where}: '{self.names[index]}' holds neither text, numbers nor dates."
            ) from None
        if index in self.instants and kind is ReadAs.LABEL and not self.timezone:
            zones.require_certain_months(text, f"{self.where}: '{self.names[index]}'")
        fractional = pa.types.is_floating(column.type) or pa.types.is_decimal(column.type)
        if kind is ReadAs.NUMBER and fractional:
            return pc.replace_substring_regex(text, r"^(-?\d+\.\d+)$", r"\1e0")
        return text


def _plain(batch: pa.RecordBatch, index: int) -> pa.Array:
    """A column, with its periods as text and any dictionary written out."""
    column = batch.column(index)
    if frequency := _frequency(batch.schema.field(index)):
        ordinals = getattr(column, "storage", column).dictionary_encode()
        periods = pd.PeriodIndex.from_ordinals(ordinals.dictionary.to_numpy(), freq=frequency)
        return pa.array(map(period_text, periods), pa.string()).take(ordinals.indices)
    if pa.types.is_dictionary(column.type) and pa.types.is_string_view(column.type.value_type):
        return column.dictionary.cast(pa.string()).take(column.indices)
    return column


def _frequency(field: pa.Field) -> str | None:
    """That of a column of pandas' periods, such as Q-MAR. Arrow may not know their type yet."""
    said = field.metadata or {}
    if getattr(field.type, "extension_name", None) == "pandas.period":
        frequency = field.type.freq
    elif said.get(b"ARROW:extension:name") == b"pandas.period":
        frequency = json.loads(said[b"ARROW:extension:metadata"])["freq"]
    else:
        return None
    return re.sub("^A-", "Y-", frequency)  # as older versions of pandas wrote it


def period_text(period: pd.Period) -> str:
    """A period as text. A fiscal one gives its months, since 2024Q1 would be the calendar's."""
    if _year_end(period.freqstr) is None:
        return str(period)
    return f"{period.asfreq('M', 'start')}/{period.asfreq('M', 'end')}"


def _year_end(frequency: str) -> int | None:
    """The last month of a fiscal frequency's year; or None, for the calendar's."""
    month = frequency.partition("-")[2].lower()
    return next((k for k, name in enumerate(MONTH_NAMES[:11], 1) if name[:3] == month), None)


def year_end_of(schema: pa.Schema, labels: Iterable[object] = ()) -> int | None:
    """The year end of the first fiscal periods among a table's columns, or else its labels."""
    frequencies = [*map(_frequency, schema), *(x.freqstr for x in labels if type(x) is pd.Period)]
    return next(filter(None, map(_year_end, filter(None, frequencies))), None)


def in_utc(schema: pa.Schema) -> frozenset[int]:
    """The columns of timestamps in UTC, which is how instants are stored wherever they arose."""
    own = (str(getattr(field.type, "tz", None)).upper() for field in schema)
    return frozenset(k for k, zone in enumerate(own) if zone in UTC)


def _rows(batches: Iterable[pa.RecordBatch]) -> Iterator[Row]:
    cells = (
        zip(*(_values(_plain(batch, k)) for k in range(batch.num_columns)), strict=True)
        for batch in batches
    )
    return map(Row, count(1), chain.from_iterable(cells))


def _values(column: pa.Array) -> list[object]:
    """A column's cells, as text if one is a date beyond Python's calendar."""
    try:
        return list(column.to_pylist())
    except (OverflowError, ValueError):
        return list(column.cast(pa.string()).to_pylist())


def parquet_block(file: SourceFile) -> TypedBlock:
    """A Parquet file as a block. The file is read again at each pass over its rows."""

    def batches() -> Iterator[pa.RecordBatch]:
        try:
            with pq.ParquetFile(file.path) as parquet:
                yield from parquet.iter_batches(BATCH)
        except (pa.ArrowException, OSError) as error:
            raise file.damaged(error) from None

    try:
        with pq.ParquetFile(file.path) as parquet:
            schema, size = parquet.schema_arrow, parquet.metadata.num_rows
    except (pa.ArrowException, OSError) as error:
        raise file.damaged(error) from None
    return TypedBlock(
        where=file.name,
        file=file.stem,
        names=schema.names,
        batches=batches,
        size=size,
        year_end=year_end_of(schema),
        instants=in_utc(schema),
    )
