"""Delimited text. One parser, Arrow's, splits every row of every file, whatever its size.

A file is taken in chunks of whole lines. Rows with another number of fields than the table's are
handed back by the parser, and split by it again among their like.
"""

import codecs
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from core.types import Ints
from schemas.errors import InputError
from tasks.ingest import limits
from tasks.ingest.step1_open.block import LABELS, Block, ReadAs, Row, Wanted, assemble, from_rows
from tasks.ingest.step1_open.files import SourceFile, which_encoding

DELIMITERS = ",;\t|"
CHUNK = 1 << 24  # bytes; each has its own dictionaries of dates, so few and large is quicker
PEEK = 1 << 16
END = "\x1e"  # a line put after each chunk: a quotation that is still open swallows it
FIGURE = re.compile(rb" *-?\d[\d.,/: -]*")  # an amount or a date
SPACE = " "  # as a delimiter, any run of spaces
NUMBER = re.compile(rb"-?\d(?:[\d.,/Q-]*\d)?")
QUOTED = r'"[^"]*(?:""[^"]*)*"'


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class _Records:
    """The records of one chunk of text. `first` and `lines` cover regular and odd ones alike."""

    table: pa.Table  # those with the expected number of fields
    odd: dict[int, tuple[int, str]]  # the others, by their place: their fields and their text
    first: Ints  # the line on which each starts
    lines: Ints

    @classmethod
    def line_by_line(cls, table: pa.Table, odd: dict[int, tuple[int, str]], line: int) -> Self:
        """Number records that take one line each, starting from `line`."""
        first = np.arange(line, line + len(table) + len(odd))
        return cls(table=table, odd=odd, first=first, lines=np.ones_like(first))

    @property
    def regular(self) -> Ints:
        """The place of each row of `table` among all the records."""
        return np.delete(np.arange(len(self.first)), list(self.odd))


@dataclass(frozen=True, kw_only=True, eq=False)
class TextBlock(Block):
    """A text file, split into cells by one delimiter."""

    source: SourceFile
    encoding: str
    delimiter: str = ","

    def alternatives(self) -> list[Block]:
        start = b"".join(islice(self._bytes(PEEK), 16))
        present = [mark for mark in DELIMITERS if mark.encode() in start]
        if set(present) <= {","}:  # which may be in titles and amounts
            lines = list(filter(None, map(bytes.split, start[:PEEK].splitlines())))
            spaced = sum(sum(bool(NUMBER.fullmatch(word)) for word in line) > 1 for line in lines)
            present += [SPACE] if 2 * spaced > len(lines) else []
        return [replace(self, delimiter=mark) for mark in present or [","]]

    def grid(self) -> list[Row]:
        rows = super().grid()
        if self.delimiter == SPACE:
            self._require_no_gaps()
        return rows

    def _require_no_gaps(self) -> None:
        """Refuse a row with an empty cell among its amounts, which would move the rest left."""
        fullest: list[tuple[int, int]] = []
        for number, line in enumerate(b"".join(self._bytes(PEEK)).split(b"\n"), 1):
            words = list(re.finditer(rf"{QUOTED}|\S+", line.decode()))
            if len(words) < 2 or not NUMBER.fullmatch(words[-1][0].encode()):
                continue
            if len(words) >= len(fullest):
                fullest = [word.span() for word in words]
            elif b"  " in line.strip() and words[-1].start() >= fullest[len(words)][0]:
                raise InputError(
                    f"{self.where}, row {number}: spaces alone do not show which cells are empty. "
                    "Write NA in them, or save the file as CSV."
                )

    def rows(self) -> Iterator[Row]:
        return self._rows(strict=True)

    def head(self) -> list[Row]:
        """The first rows. An open quotation is no error here, as the delimiter may be wrong."""
        return list(islice(self._rows(strict=False), limits.TITLE_ROWS))

    def last_line(self, row: Row) -> int:
        return row.number + sum(cell.count("\n") for cell in row.cells)

    def count(self, after: int) -> int:
        return self._lines - after

    def _columns(self, after: int, width: int, needed: int, wanted: Wanted) -> Iterator[pa.Table]:
        needed = width if self.delimiter == SPACE else needed  # any field may be the missing one
        labels = {index for index, kind in wanted.values() if kind is ReadAs.LABEL}
        labels -= {index for index, kind in wanted.values() if kind is not ReadAs.LABEL}
        indices = sorted({index for index, _ in wanted.values()})
        for parsed in self._parse(CHUNK, width, indices, labels, after, strict=True):
            places, table = parsed.regular, parsed.table
            texts = {name: table[str(k)].combine_chunks() for name, (k, _) in wanted.items()}
            lines = parsed.lines.astype(np.int32)
            yield assemble(parsed.first[places], texts, wanted, lines=lines[places])
            if parsed.odd:
                cells = self._split(parsed.odd)
                rows = [Row(int(parsed.first[place]), cells[place]) for place in parsed.odd]
                faults = [_fault(row, width, needed) for row in rows]
                contents = [text[: limits.NAME_LENGTH] for _, text in parsed.odd.values()]
                yield from_rows(
                    rows, wanted, lines=lines[list(parsed.odd)], fault=faults, content=contents
                )

    def _rows(self, strict: bool) -> Iterator[Row]:
        for parsed in self._parse(PEEK, 1, [0], set(), 0, strict):
            cells = self._split(parsed.odd)
            single = zip(parsed.regular.tolist(), parsed.table["0"].to_pylist(), strict=True)
            cells |= {place: [cell] for place, cell in single}
            yield from (Row(number, cells[k]) for k, number in enumerate(parsed.first.tolist()))

    def _split(self, records: dict[int, tuple[int, str]]) -> dict[int, list[str]]:
        by_width = defaultdict(list)
        for place, (width, _) in records.items():
            by_width[width].append(place)
        cells: dict[int, list[str]] = {}
        for width, places in by_width.items():
            # Behind a line, since Arrow would drop what looks like a byte-order mark at the start.
            data = "".join(f"\n{records[place][1]}" for place in places).encode() + b"\n"
            table, _ = self._read(data, width, list(range(min(width, limits.COLUMNS + 1))), set())
            columns = table.slice(1).to_pydict().values()
            cells |= zip(places, map(list, zip(*columns, strict=True)), strict=True)
        return cells

    def _parse(
        self, size: int, width: int, indices: list[int], labels: set[int], after: int, strict: bool
    ) -> Iterator[_Records]:
        """Parse the lines below `after`. A record cut by a chunk's end joins the next chunk."""
        line, pending = after + 1, b""
        for chunk in self._chunks(size, after):
            tidied = (
                _single_spaced if self.delimiter == SPACE else self._without_spaces_before_quotes
            )
            data = tidied(pending + chunk)
            parsed, pending = self._records(data, width, indices, labels, line, strict)
            line += int(parsed.lines.sum())
            yield parsed
            if len(pending) > limits.ROW_LENGTH:
                break
        if pending and strict:
            raise self._unclosed(line)

    def _records(
        self, data: bytes, width: int, indices: list[int], labels: set[int], line: int, strict: bool
    ) -> tuple[_Records, bytes]:
        """Parse one chunk. Also returns the bytes of its last record, if that is not whole."""
        if b'"' not in data:  # then each line is a record
            table, odd = self._read(data, width, indices, labels)
            return _Records.line_by_line(table, odd, line), b""
        ending = f"{END}{self.delimiter * width}\n".encode()  # it never has the table's width
        table, odd = self._read(data + ending, width, indices, labels)
        count, breaks = len(table) + len(odd) - 1, _breaks(data)
        if count == breaks and odd.get(count, (0, ""))[1].startswith(END):
            del odd[count]
            return _Records.line_by_line(table, odd, line), b""

        # Some record spans lines. Its line breaks are in its fields, of which some were not read.
        lines, whole = self._spans(data + ending, width, odd, count + 1)
        if odd.pop(count, None) is None:
            table = table.slice(0, len(table) - 1)
        first = line + np.cumsum(lines) - lines
        raw = data.split(b"\n")
        for place in np.flatnonzero(lines[:-1] > 1).tolist() if strict else ():
            start = first[place] - line
            own = raw[start : start + lines[place]]
            if not self._well_quoted.fullmatch(b"\n".join(own)) or self._are_rows(own, width):
                raise self._unclosed(int(first[place]))
        pending = b"" if whole else b"\n".join(raw[first[-1] - line :])
        return _Records(table=table, odd=odd, first=first[:-1], lines=lines[:-1]), pending

    def _are_rows(self, lines: list[bytes], width: int) -> bool:
        """Whether each line of one record looks like a row, as between stray quotation marks."""
        rows = [line.split(self.delimiter.encode()) for line in lines if line]
        figures = [sum(bool(FIGURE.fullmatch(field)) for field in row) for row in rows]
        return width > 2 and min(map(len, rows)) >= width and min(figures) >= 2

    def _spans(
        self, data: bytes, width: int, odd: dict[int, tuple[int, str]], count: int
    ) -> tuple[Ints, bool]:
        """The lines that each record takes up, and whether the last is the end line alone."""
        table, _ = self._read(data, width, list(range(width)), set())
        lines = np.ones(count, dtype=np.int64)
        within = sum(pc.count_substring(column, "\n").to_numpy() for column in table.columns)
        lines[np.delete(np.arange(count), list(odd))] += within
        for place, (_, text) in odd.items():
            lines[place] += text.count("\n")
        return lines, odd.get(count - 1, (0, ""))[1].startswith(END)

    def _read(
        self, data: bytes, width: int, indices: list[int], labels: set[int]
    ) -> tuple[pa.Table, dict[int, tuple[int, str]]]:
        odd = {}

        def set_aside(row: csv.InvalidRow) -> str:
            odd[row.number - 1] = (row.actual_columns, row.text)
            return "skip"

        names = [str(k) for k in range(width)]
        table = csv.read_csv(
            pa.BufferReader(data),
            csv.ReadOptions(column_names=names, use_threads=False, block_size=len(data) + 1),
            csv.ParseOptions(
                delimiter=self.delimiter,
                newlines_in_values=True,
                ignore_empty_lines=False,
                invalid_row_handler=set_aside,
            ),
            csv.ConvertOptions(
                column_types={str(k): LABELS if k in labels else pa.string() for k in indices},
                include_columns=[str(k) for k in indices],
                check_utf8=False,  # `_bytes` has seen to that
            ),
        )
        return table, odd

    @cached_property
    def _well_quoted(self) -> re.Pattern[bytes]:
        """The pattern of a record whose quotations end with their fields, and so hide no rows."""
        mark = re.escape(self.delimiter)
        field = rf'(?:{QUOTED} *|[^"{mark}\n][^{mark}\n]*|)'
        return re.compile(rf"{field}(?:{mark}{field})*".encode())

    def _without_spaces_before_quotes(self, data: bytes) -> bytes:
        """Remove the space in `a, "b, c"`: the parser sees a quotation only at a field's start."""
        mark = re.escape(self.delimiter)
        may_have = b'"' in data and b' "' in data  # the quicker searches first
        if not (may_have and re.search(rf'(?m)(?:^|{mark}) +"'.encode(), data)):
            return data
        return re.sub(rf"(?<![^{mark}\n]) *({QUOTED})".encode(), rb"\1", data)

    def _unclosed(self, line: int) -> InputError:
        return InputError(
            f"{self.where}, row {line}: a quotation mark is not closed where its field ends, so "
            "the rows after it cannot be told apart. Close it, or double it."
        )

    def _chunks(self, size: int, after: int) -> Iterator[bytes]:
        """The file below the line `after`, in chunks of whole lines that end in a line feed."""
        rest, to_skip = b"", after
        for block in self._bytes(size):
            end = block.rfind(b"\n") + 1
            view = memoryview(block)  # so that the block is copied only once
            whole = b"".join((rest, view[:end])) if end else b""
            rest = block[end:] if end else rest + block
            if _has_long_line(whole) or len(rest) > limits.ROW_LENGTH:
                raise self._too_long()
            if to_skip:
                skipped = min(to_skip, _breaks(whole))
                whole, to_skip = whole.split(b"\n", skipped)[-1], to_skip - skipped
            if whole:
                yield whole
        if rest and not to_skip:
            yield rest + b"\n"

    def _too_long(self) -> InputError:
        """The error for a row that is too long.

        The file is read again to find the row's number, so that a sound file is spared the
        counting.
        """
        number, rest = 1, b""
        for block in self._bytes(PEEK):
            first, *others = (rest + block).split(b"\n")
            if len(first) > limits.ROW_LENGTH:
                break
            number, rest = number + len(others), others[-1] if others else first
        return InputError(
            f"{self.where}, row {number}: the row is longer than {limits.ROW_LENGTH:,} bytes, the "
            "limit. Check that this is a file of claims."
        )

    def _bytes(self, size: int) -> Iterator[bytes]:
        """The file as UTF-8, in which every line ends in a line feed alone."""
        decoder = codecs.getincrementaldecoder(self.encoding)()
        plain, returned = self.encoding in ("utf-8", "cp1252"), False
        with self.source.open() as stream:
            try:
                while block := stream.read(size):
                    if not (plain and block.isascii() and not decoder.getstate()[0]):
                        block = decoder.decode(block).encode()
                    if returned:  # a CR LF that two blocks share
                        block = block.removeprefix(b"\n")
                    returned = block.endswith(b"\r")
                    if b"\r" in block:
                        block = block.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
                    yield block
                decoder.decode(b"", final=True)
            except UnicodeError:
                raise which_encoding(
                    self.source,
                    f"{self.where} is not {self.encoding} text. Save it as UTF-8, or set "
                    "`source.encoding`.",
                ) from None

    @cached_property
    def _lines(self) -> int:
        """The file's lines, counted from its line breaks alone, as a check on the parser."""
        count, last = 0, b"\n"
        for block in self._bytes(4 * PEEK):
            count, last = count + _breaks(block), block[-1:] or last
        return count + (last != b"\n")


def _single_spaced(data: bytes) -> bytes:
    """Leave one space between fields, and none at the ends of a line. Quotations stay whole."""
    return re.sub(rf"(?m)({QUOTED})|^ +| +$|( ) +".encode(), rb"\1\2", data)


def _breaks(data: bytes) -> int:
    """Count the line feeds, several times faster than `bytes.count` does."""
    return int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord("\n")))


def _has_long_line(data: bytes) -> bool:
    """Whether any line is longer than the limit.

    Such a line would cover a whole stretch of half the limit, so most chunks need no closer look.
    """
    half = limits.ROW_LENGTH // 2
    suspect = any(data.find(b"\n", k, k + half) < 0 for k in range(0, len(data) - half, half))
    return suspect and max(map(len, data.split(b"\n"))) > limits.ROW_LENGTH


def _fault(row: Row, width: int, needed: int) -> str | None:
    if len(row.cells) < needed or any(cell.strip() for cell in row.cells[width:]):
        return f"it has {len(row.cells)} fields, but the header has {width}"
    return None
