"""Tables whose columns have names and types: Parquet, a DataFrame, the rows of a query."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, count

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from schemas.errors import InputError
from tasks.ingest.step1_open.block import BATCH, Block, ReadAs, Row, Wanted, assemble, number_text
from tasks.ingest.step1_open.files import SourceFile

SAMPLE = 20  # rows


@dataclass(frozen=True, kw_only=True, eq=False)
class TypedBlock(Block):
    """A table with typed columns. Their names are row 0, and the data is numbered from 1."""

    names: list[str]
    batches: Callable[[], Iterable[pa.RecordBatch]]
    size: int  # as its source states it
    headed: bool = True

    def head(self) -> list[Row]:
        return [Row(0, self.names)]

    def sample(self, head: list[Row]) -> list[Row]:
        first = next(iter(self.batches()), None)
        return [] if first is None else list(_rows([first.slice(0, SAMPLE)]))

    def rows(self) -> Iterator[Row]:
        return chain(self.head(), _rows(self.batches()))

    def count(self, after: int) -> int:
        return self.size - after

    def columns(self, after: int, width: int, needed: int, wanted: Wanted) -> Iterator[pa.Table]:
        first = 1
        for batch in self.batches():
            texts = {name: self._text(batch, *column) for name, column in wanted.items()}
            yield assemble(np.arange(first, first + len(batch)), texts, wanted)
            first += len(batch)

    def _text(self, batch: pa.RecordBatch, index: int, kind: ReadAs) -> pa.Array:
        column = batch.column(index)
        try:
            text = pc.fill_null(column.cast(pa.string()), "")
        except pa.ArrowException:
            raise InputError(
                f"{self.where}: '{self.names[index]}' holds neither text, numbers nor dates."
            ) from None
        fractional = pa.types.is_floating(column.type) or pa.types.is_decimal(column.type)
        if kind is ReadAs.NUMBER and fractional:
            return pc.replace_substring_regex(text, r"^(-?\d+\.\d+)$", r"\1e0")
        return text


def _rows(batches: Iterable[pa.RecordBatch]) -> Iterator[Row]:
    cells = (zip(*(c.to_pylist() for c in batch.columns), strict=True) for batch in batches)
    return map(Row, count(1), chain.from_iterable(cells))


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
            names, size = parquet.schema_arrow.names, parquet.metadata.num_rows
    except (pa.ArrowException, OSError) as error:
        raise file.damaged(error) from None
    return TypedBlock(where=file.name, file=file.stem, names=names, batches=batches, size=size)


def frame_block(frame: pd.DataFrame) -> TypedBlock:
    """A DataFrame as a block. The index is read if it is named, or if every column is an age."""
    ages_only = not any(isinstance(name, str) and not name[:1].isdigit() for name in frame.columns)
    if any(frame.index.names) or (ages_only and not isinstance(frame.index, pd.RangeIndex)):
        frame = frame.reset_index(drop=set(frame.index.names) <= set(frame.columns))
    columns = []
    for _, column in frame.items():
        if column.dtype == object or isinstance(column.dtype, pd.PeriodDtype):
            texts = [None if pd.isna(cell) else number_text(cell) for cell in column]
            columns.append(pa.array(texts, pa.string()))
        else:
            columns.append(pa.Array.from_pandas(column))
    names = [str(name) for name in frame.columns]
    batches = pa.table(columns, names=names).combine_chunks().to_batches(BATCH)
    return TypedBlock(where="the DataFrame", names=names, batches=lambda: batches, size=len(frame))
