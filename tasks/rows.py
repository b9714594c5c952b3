"""Collect rows by columns. A DataFrame for each segment and table would cost more than the fit."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import cache
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from core.types import Ints
from schemas.tables import TABLES

Tables = dict[str, pa.Table]


class Rows:
    """Blocks of rows for the tables of `schemas.tables`."""

    def __init__(self) -> None:
        self._blocks: dict[str, list[tuple[int, Mapping[str, Any]]]] = defaultdict(list)

    def add(self, table: str, /, **columns: Any) -> None:
        """Arrays of one length, and single values that hold for all. NaN is stored as null."""
        size = next((len(v) for v in columns.values() if isinstance(v, np.ndarray)), 1)
        self._blocks[table].append((size, columns))

    def table(self, name: str) -> pa.Table:
        """The rows so far, in the order they came."""
        schema, blocks = TABLES[name], self._blocks[name]
        if not blocks:
            return _empty(name)
        sizes = np.array([size for size, _ in blocks], dtype=np.int64)
        arrays = [
            _column([columns.get(f.name) for _, columns in blocks], sizes, f.type) for f in schema
        ]
        return pa.table(arrays, schema=schema)


@cache
def _empty(name: str) -> pa.Table:
    return TABLES[name].empty_table()


def _column(parts: list[Any], sizes: Ints, kind: pa.DataType) -> pa.Array:
    """Each single value is converted once, and then repeated."""
    if all(isinstance(part, np.ndarray) for part in parts):
        return pa.array(np.concatenate(parts), kind, from_pandas=True)
    whole = np.array([isinstance(part, np.ndarray) for part in parts], dtype=bool)
    arrays = [part for part in parts if isinstance(part, np.ndarray)]
    singles = [part for part in parts if not isinstance(part, np.ndarray)]
    pool = pa.concat_arrays(
        [
            pa.array(values, kind, from_pandas=True)
            for values in (np.concatenate(arrays or [np.array([], dtype=object)]), singles)
        ]
    )
    in_array = np.repeat(whole, sizes)
    single = np.repeat(np.cumsum(~whole), sizes) + in_array.sum()
    return pool.take(np.where(in_array, np.cumsum(in_array), single) - 1)


def by_segment(name: str, parts: Iterable[pa.Table]) -> pa.Table:
    """One table in the order of its segments, with the book's own rows last."""
    table = pa.concat_tables([_empty(name), *parts])
    order = pc.sort_indices(table["segment"])
    in_order = (np.diff(order.to_numpy().astype(np.int64)) == 1).all()
    return table if in_order else table.take(order)  # a copy of a large book is dear


def from_frame(frame: Any, schema: pa.Schema) -> pa.Table:
    """A DataFrame under a declared schema, without pandas' own metadata."""
    if frame.empty:
        return schema.empty_table()
    arrays = [
        pa.array(frame[f.name], from_pandas=True).cast(f.type)
        if f.name in frame and frame[f.name].notna().any()
        else pa.nulls(len(frame), f.type)
        for f in schema
    ]
    return pa.table(arrays, schema=schema).combine_chunks()
