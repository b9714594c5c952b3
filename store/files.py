"""Files that appear whole or not at all, and are checked against their hash when read."""

import hashlib
import json
import os
import shutil
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any, TypeVar
from uuid import uuid4

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from schemas.errors import StoreError
from store import access

T = TypeVar("T")
PAUSES = (0.05, 0.1, 0.25, 0.5, 1, 2, 4)  # seconds


def digest(content: bytes) -> str:
    """SHA-256, in hexadecimal."""
    return hashlib.sha256(content).hexdigest()


def digest_of_file(path: Path) -> str:
    """The SHA-256 of a file of any size, in hexadecimal."""
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def identity(table: pa.Table) -> str:
    """The hash of a table's cells. Unlike its file's hash, it is the same under any pyarrow."""
    cells = hashlib.sha256()
    for name, column in zip(table.column_names, table.columns, strict=True):
        cells.update(json_bytes([name, len(column)], indent=None))
        if pa.types.is_floating(column.type):
            cells.update(column.is_null().to_numpy().tobytes())
            cells.update((column.fill_null(0).to_numpy() + 0.0).astype("<f8").tobytes())
        else:  # the distinct values in the order of their first rows, and each row's number in it
            values = pc.unique(column)
            cells.update(json_bytes(values.cast(pa.string()).to_pylist(), indent=None))
            cells.update(pc.index_in(column, values).to_numpy().astype("<i4").tobytes())
    return cells.hexdigest()


def json_bytes(value: Any, indent: int | None = 1) -> bytes:
    """A value as canonical JSON, so that equal values have equal hashes."""
    return json.dumps(value, sort_keys=True, indent=indent, allow_nan=False).encode() + b"\n"


def parquet_bytes(table: pa.Table, schema: pa.Schema) -> bytes:
    """A table as a Parquet file, cast to its declared schema."""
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
            "some space or correct the permissions, and run again."
        ) from None


def write(path: Path, content: bytes) -> str:
    """Write under a hidden name, flush to disk, and rename. Returns the content's hash."""
    write_parts(path, [content])
    return digest(content)


def write_parts(path: Path, parts: Iterable[bytes]) -> None:
    """Write a content that comes in parts under a hidden name, flush it to disk, and rename it."""
    partial = path.with_name(f".{uuid4().hex}.partial")
    with writing(path):
        try:
            access.make_folder(path.parent)
            with partial.open("xb") as file:
                file.writelines(parts)
                file.flush()
                os.fsync(file.fileno())
            access.share(partial)
            rename(partial, path)
        finally:
            partial.unlink(missing_ok=True)


def retrying(act: Callable[[], T]) -> T:
    """Retry an action on Windows, which refuses it while a reader or scanner has the file open."""
    for pause in PAUSES if sys.platform == "win32" else ():
        try:
            return act()
        except PermissionError:
            time.sleep(pause)
    return act()


def rename(source: Path, target: Path) -> None:
    """Rename atomically, and flush the folder so that the new name outlasts a power cut."""
    retrying(lambda: source.replace(target))
    with suppress(OSError):  # Windows and some shares cannot flush a folder
        folder = os.open(target.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def read(path: Path, sha256: str) -> bytes:
    """A file's content, checked against its recorded hash."""
    try:
        content = retrying(path.read_bytes)
    except OSError as error:
        raise StoreError(
            f"Cannot read {path}: {error.strerror}. Restore it from a backup."
        ) from None
    if digest(content) != sha256:
        raise StoreError(f"{path} has been altered since it was written. Restore it from a backup.")
    return content


def read_table(path: Path, sha256: str, rows: pc.Expression | None = None) -> pa.Table:
    """A Parquet file's table, or some of its rows, checked against the file's recorded hash."""
    # With threads, the rows that a filter drops would all be in memory at once.
    content = pa.BufferReader(read(path, sha256))
    return pq.read_table(content, filters=rows, use_threads=rows is None)


def rows_of(segments: list[str] | None) -> pc.Expression | None:
    """The filter for the rows of some segments; None for all rows."""
    return None if segments is None else pc.field("segment").isin(pa.array(segments, pa.string()))


def overwrite(path: Path, content: bytes) -> None:
    """Give a user's file a new content, and keep its owner, its group and its permissions.

    Only root can give a new file away, so a colleague's file is written in place.
    """
    partial, before = path.with_name(f".{uuid4().hex}.partial"), path.stat()
    with writing(path):
        try:
            with partial.open("xb", buffering=0) as file:
                if sys.platform != "win32":
                    os.chown(partial, before.st_uid, before.st_gid)
                shutil.copystat(path, partial)  # access lists too
                _fill(file, content)
            rename(partial, path)
        except PermissionError:
            with path.open("r+b", buffering=0) as own:
                old = own.read()
                try:
                    _fill(own, content)
                except OSError:  # the disk is full, and the old content still fits
                    _fill(own, old)
                    raise
        finally:
            partial.unlink(missing_ok=True)


def _fill(file: IO[bytes], content: bytes) -> None:
    file.seek(0)
    while content:
        content = content[file.write(content) :]
    file.truncate()
    os.fsync(file.fileno())
