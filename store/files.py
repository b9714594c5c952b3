"""Files that appear whole or not at all, and are checked against their hash when read."""

import hashlib
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from uuid import uuid4

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from schemas.errors import StoreError


def digest(content: bytes) -> str:
    """SHA-256, in hexadecimal."""
    return hashlib.sha256(content).hexdigest()


def json_bytes(value: Any, indent: int | None = 1) -> bytes:
    """The one spelling of a value, so that equal values have equal hashes."""
    return json.dumps(value, sort_keys=True, indent=indent, allow_nan=False).encode() + b"\n"


def parquet_bytes(table: pa.Table, schema: pa.Schema) -> bytes:
    """A table that must have the declared schema."""
    sink = pa.BufferOutputStream()
    pq.write_table(table.cast(schema), sink, compression="zstd", row_group_size=50_000)
    return bytes(sink.getvalue())


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn a failure of the disk into one plain message."""
    try:
        yield
    except OSError as error:
        raise StoreError(
            f"Cannot write {path}: {error.strerror or error}. Earlier runs are unharmed. Free "
            "some space or mend the permissions, and run again."
        ) from None


def write(path: Path, content: bytes) -> str:
    """Write under a hidden name, flush to disk, and rename. Returns the content's hash."""
    partial = path.with_name(f".{uuid4().hex}.partial")
    with writing(path):
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with partial.open("xb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            rename(partial, path)
        finally:
            partial.unlink(missing_ok=True)
    return digest(content)


def rename(source: Path, target: Path) -> None:
    """Atomically, and so that it outlasts a power cut."""
    source.replace(target)
    with suppress(OSError):  # Windows and some shares cannot flush a folder
        folder = os.open(target.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def read(path: Path, sha256: str) -> bytes:
    """A file's content, which must be what was recorded."""
    try:
        content = path.read_bytes()
    except OSError as error:
        raise StoreError(
            f"Cannot read {path}: {error.strerror}. Restore it from a backup."
        ) from None
    if digest(content) != sha256:
        raise StoreError(f"{path} has been altered since it was written. Restore it from a backup.")
    return content


def read_table(path: Path, sha256: str, rows: pc.Expression | None = None) -> pa.Table:
    """A Parquet file, or some of its rows."""
    return pq.read_table(pa.BufferReader(read(path, sha256)), filters=rows)


def rows_of(segments: list[str] | None) -> pc.Expression | None:
    """The filter for some segments, or for all."""
    return None if segments is None else pc.field("segment").isin(pa.array(segments, pa.string()))
