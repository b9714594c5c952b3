"""Keep what is needed of each row of a ledger, in parts that each fit in memory.

A claim's number is kept as a hash of 64 bits, which decides its part. Among ten million claims,
the chance that any two share a hash is about 3 in a million.
"""

import os
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from schemas.errors import InputError

Hashes = NDArray[np.uint64]
Records = NDArray[Any]
ROWS_A_PART = 250_000
MOST_PARTS = 128  # their numbers are sorted as bytes
_LOW_BYTES = np.array([(1 << 8 * size) - 1 for size in range(9)], dtype=np.uint64)


def mixed(values: Hashes) -> Hashes:
    """Scramble integers one to one, with the finaliser of SplitMix64."""
    values = (values ^ (values >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    values = (values ^ (values >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return values ^ (values >> np.uint64(31))


def hashed(texts: pa.Array, seeds: Hashes) -> Hashes:
    """A hash of each text (N,), which also depends on its seed (N,). Reads 8 bytes at a time."""
    _, offsets, letters = texts.buffers()
    bounds = np.frombuffer(offsets, np.int32)[texts.offset : texts.offset + len(texts) + 1]
    padded = (letters.to_pybytes() if letters else b"") + bytes(8)
    words = np.ndarray((len(padded) - 7,), "<u8", padded, strides=(1,))
    starts, sizes = bounds[:-1], np.diff(bounds)
    found = mixed(mixed(seeds) + sizes.astype(np.uint64))
    for done in range(0, int(sizes.max(initial=0)), 8):
        rows = slice(None) if sizes.min() > done else np.flatnonzero(sizes > done)
        word = words[starts[rows] + done] & _LOW_BYTES[np.minimum(sizes[rows] - done, 8)]
        found[rows] = mixed(found[rows] ^ word)
    return found


class ClaimRows:
    """Records with a field `claim`, parted so that all those of one claim come back together."""

    def __init__(self, fields: Sequence[tuple[str, str]], rows: int, stack: ExitStack) -> None:
        self.dtype = np.dtype(list(fields))
        parts = min(1 + rows // ROWS_A_PART, MOST_PARTS)
        in_memory = 0 if parts == 1 else 1  # bytes, where 0 stands for all
        self._file = stack.enter_context(
            tempfile.SpooledTemporaryFile(in_memory, prefix="ladderflow-")  # noqa: SIM115
        )
        self._spans: list[list[tuple[int, int]]] = [[] for _ in range(parts)]  # start and size

    def add(self, columns: dict[str, Any], kept: NDArray[np.bool_]) -> None:
        """Add the rows that are flagged in `kept`. Columns that are no field are passed over."""
        records = np.empty(len(kept), self.dtype)
        for name in self.dtype.names or ():
            records[name] = columns[name]
        parts = len(self._spans)
        part = np.where(kept, columns["claim"] % np.uint64(parts), parts).astype(np.uint8)
        ordered = records.view(f"V{self.dtype.itemsize}").take(np.argsort(part, kind="stable"))
        sizes = np.bincount(part, minlength=parts)[:parts] * self.dtype.itemsize
        try:
            start = self._file.seek(0, os.SEEK_END)
            self._file.write(ordered[: int(kept.sum())].tobytes())
            self._file.flush()
        except OSError as error:
            raise InputError(
                f"Cannot keep the claims in {tempfile.gettempdir()} ({error}). Free some space "
                "there, or set TMPDIR to another folder."
            ) from None
        for spans, size in zip(self._spans, sizes.tolist(), strict=True):
            spans += [(start, size)] if size else []
            start += size

    def __iter__(self) -> Iterator[Records]:
        """Each part that has any records, in the order in which they were added."""
        for spans in filter(None, self._spans):
            yield np.frombuffer(b"".join(self._read(*span) for span in spans), self.dtype)

    def _read(self, start: int, size: int) -> bytes:
        self._file.seek(start)
        return self._file.read(size)
