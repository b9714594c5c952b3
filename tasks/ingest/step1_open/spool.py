"""Batches that are read from their source once, and can then be gone through many times."""

import tempfile
from collections.abc import Iterable, Iterator
from contextlib import closing
from pathlib import Path
from weakref import finalize

import pyarrow as pa

from schemas.errors import InputError

IN_MEMORY = 32_000_000  # bytes; more goes to a temporary file, so memory does not grow with it


class Spool:
    """Batches held in memory or, if they are large, in a temporary file.

    The file is private to the user, and is deleted with the spool.
    """

    def __init__(self, tables: Iterable[pa.Table], schema: pa.Schema) -> None:
        self.schema = schema
        self._held: list[pa.RecordBatch] = []
        self._path: Path | None = None
        batches, size = (batch for table in tables for batch in table.to_batches()), 0
        for batch in batches:
            self._held.append(batch)
            if (size := size + batch.nbytes) > IN_MEMORY:
                self._overflow(batches)

    def _overflow(self, rest: Iterator[pa.RecordBatch]) -> None:
        try:
            folder = tempfile.TemporaryDirectory(prefix="ladderflow-", ignore_cleanup_errors=True)
            finalize(self, folder.cleanup)
            self._path = Path(folder.name) / "rows.arrows"
            with pa.ipc.new_stream(str(self._path), self.schema) as stream:
                while self._held:
                    stream.write_batch(self._held.pop(0))
                for batch in rest:
                    stream.write_batch(batch)
        except OSError as error:
            raise InputError(
                f"Cannot keep the rows in {tempfile.gettempdir()} ({error}). Free some space "
                "there, or set TMPDIR to another folder."
            ) from None

    def __iter__(self) -> Iterator[pa.RecordBatch]:
        if self._path is None:
            yield from self._held
            return
        with closing(pa.OSFile(str(self._path))) as file:
            yield from pa.ipc.open_stream(file)
