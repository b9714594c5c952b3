"""Collect rows by columns. A DataFrame for each segment and table would cost more than the fit."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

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
        total, arrays = sum(size for size, _ in blocks), []
        for field in schema:
            numeric = pa.types.is_floating(field.type)
            values, start = np.empty(total, dtype=float if numeric else object), 0
            for size, columns in blocks:
                values[start : start + size] = columns.get(field.name)
                start += size
            arrays.append(pa.array(values, field.type, from_pandas=True))
        return pa.table(arrays, schema=schema)


def by_segment(name: str, parts: Iterable[pa.Table]) -> pa.Table:
    """One table in the order of its segments, with the book's own rows last."""
    table = pa.concat_tables([TABLES[name].empty_table(), *parts])
    return table.take(pc.sort_indices(table["segment"])).combine_chunks()


def of_segments(table: pa.Table, segments: Iterable[str]) -> pa.Table:
    """The rows of some segments."""
    return table.filter(pc.is_in(table["segment"], pa.array(list(segments), pa.string())))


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
