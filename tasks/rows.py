"""Collect rows by columns. A DataFrame for each segment and table would cost more than the fit."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from core.types import Ints
from schemas.errors import suggest
from schemas.tables import TABLES

Tables = dict[str, pa.Table]


class Picked(NamedTuple):
    """A column whose rows are `labels[rows]`. Each label is converted once, and not each row."""

    labels: NDArray[Any]
    rows: Ints


class Rows:
    """Blocks of rows for the tables of `schemas.tables`."""

    def __init__(self) -> None:
        self._blocks: dict[str, list[tuple[int, Mapping[str, Any]]]] = defaultdict(list)

    def add(self, table: str, /, **columns: Any) -> None:
        """Arrays of one length, and single values that hold for all. NaN is stored as null."""
        _require_declared(columns, _empty(table).schema)
        parts = [part.rows if type(part) is Picked else part for part in columns.values()]
        size, *others = {len(part) for part in parts if isinstance(part, np.ndarray)} or {1}
        if others:
            raise ValueError(f"The columns for `{table}` differ in length.")
        self._blocks[table].append((size, columns))

    def table(self, name: str, in_order: bool = False) -> pa.Table:
        """The rows so far, as they came; or `in_order` of their segments, like `by_segment`."""
        schema, blocks = TABLES[name], self._blocks[name]
        if not blocks:
            return _empty(name)
        order: Ints | slice = slice(None)
        if in_order:
            labels, rows = _column(blocks, schema.field("segment"))
            ranks = pc.rank(labels, tiebreaker="dense").to_numpy()
            order = ranks.astype(np.min_scalar_type(len(ranks)))[rows].argsort(kind="stable")
        columns = (_column(blocks, field) for field in schema)
        return pa.table([labels.take(rows[order]) for labels, rows in columns], schema=schema)


@cache
def _empty(name: str) -> pa.Table:
    return TABLES[name].empty_table()


def _require_declared(names: Iterable[str], schema: pa.Schema) -> None:
    """A misspelt column would otherwise be stored as null."""
    for name in set(names).difference(schema.names):
        raise ValueError(f"There is no column '{name}'. {suggest(name, schema.names)}")


def _column(blocks: list[tuple[int, Mapping[str, Any]]], field: pa.Field) -> tuple[pa.Array, Ints]:
    """A column's values, and for each row the place of its value among them."""
    arrays, singles, rows, start = [], [], [], len(blocks)
    for number, (size, columns) in enumerate(blocks):
        if isinstance(part := columns.get(field.name), np.ndarray):
            part = Picked(part, np.arange(size))
        singles.append(None if type(part) is Picked else part)
        rows.append(part.rows + start if type(part) is Picked else np.full(size, number))
        if type(part) is Picked:
            arrays.append(part.labels)
            start += len(part.labels)
    values = [singles, np.concatenate(arrays)] if arrays else [singles]
    pool = pa.concat_arrays([pa.array(part, field.type, from_pandas=True) for part in values])
    return pool, np.concatenate(rows)


def by_segment(name: str, parts: Iterable[pa.Table]) -> pa.Table:
    """One table in the order of its segments, with the book's own rows last."""
    table = pa.concat_tables([_empty(name), *parts])
    named = table["segment"][: len(table) - table["segment"].null_count]
    if not named.null_count and not pc.any(pc.greater(named[:-1], named[1:])).as_py():
        return table  # a copy of a large book is dear
    return table.take(pc.sort_indices(table["segment"]))


def from_frame(frame: Any, schema: pa.Schema) -> pa.Table:
    """A DataFrame under a declared schema, without pandas' own metadata."""
    _require_declared(frame, schema)
    if frame.empty:
        return schema.empty_table()
    arrays = [
        pa.array(frame[f.name], from_pandas=True).cast(f.type)
        if f.name in frame and frame[f.name].notna().any()
        else pa.nulls(len(frame), f.type)
        for f in schema
    ]
    return pa.table(arrays, schema=schema).combine_chunks()
