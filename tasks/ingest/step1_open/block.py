"""A block of cells: a text file, a worksheet, a range of one, or the rows of a typed table."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from itertools import islice
from pathlib import PurePath
from typing import Any, NamedTuple

import pyarrow as pa

from schemas.errors import InputError
from tasks.ingest import limits
from tasks.ingest.step1_open.zones import in_zone

BATCH = 50_000  # rows
LABELS = pa.dictionary(pa.int32(), pa.string())


class Row(NamedTuple):
    """A row's cells, and its number as an editor or a spreadsheet shows it."""

    number: int
    cells: Sequence[Any]


class Covered(str):
    """The copy of a merged cell in the rest of its range. It is a label, but never an amount."""


class ReadAs(Enum):
    """How to read a column. Each way gives text, which may be untrimmed but is never null."""

    LABEL = auto()  # few distinct values, and so dictionary-encoded
    NUMBER = auto()  # a number that was never text is marked, as `number_text` does
    TEXT = auto()


Wanted = Mapping[str, tuple[int, ReadAs]]  # by the name to give it: a column's index and kind


@dataclass(frozen=True, kw_only=True, eq=False)
class Block(ABC):
    """Rows of cells from one place in a source, which can be read any number of times."""

    where: str  # for messages: the file, and the sheet if it has one
    file: str = ""  # the file's own name, without its folder or extensions
    workbook: str | None = None  # for messages: the file that has the sheet
    sheet: str | None = None
    titles: tuple[str, ...] = ()  # what stands just above a range
    delimiter: str | None = None
    first_column: int = 0  # of a range, within its sheet
    headed: bool = False  # its first row is certainly the heading
    timezone: str | None = None  # in which a timestamp with an offset has its day
    year_end: int | None = None  # as a column of fiscal periods states it

    @property
    def file_name(self) -> str:
        """The file's name with its extensions, by which a setting can mean it."""
        return PurePath(self.workbook or self.where).name

    @abstractmethod
    def rows(self) -> Iterator[Row]:
        """Every row, from the first. Rows may differ in length."""

    @abstractmethod
    def count(self, after: int) -> int:
        """Count the rows below the row number `after`, without reading their cells."""

    def head(self) -> list[Row]:
        """The first rows, among which a heading is looked for."""
        return list(islice(self.rows(), limits.TITLE_ROWS))

    def sample(self, head: list[Row]) -> list[Row]:
        """Some rows from under the heading. `head` has the first rows that lie under it."""
        return head

    def last_line(self, row: Row) -> int:
        """The number of the line on which a row ends. A quoted field may span several lines."""
        return row.number

    def grid(self) -> list[Row]:
        """All rows at once, for a table that has to be found among others."""
        rows, cells = [], 0
        for row in self.rows():
            rows.append(row)
            if (cells := cells + len(row.cells)) > limits.GRID_CELLS:
                raise InputError(
                    f"{self.where} has more than {limits.GRID_CELLS:,} cells, the limit for wide "
                    "triangles. Give them one row a cell, or name a `source.range`."
                )
        return rows

    def columns(self, after: int, width: int, needed: int, wanted: Wanted) -> Iterator[pa.Table]:
        """Some columns of the rows below the number `after`, in batches of `schema(wanted)`.

        In a text file, a row has a `fault` if it has fewer than `needed` fields, or anything in
        more than `width`.
        """
        labels = [name for name, (_, kind) in wanted.items() if kind is ReadAs.LABEL]
        for batch in self._columns(after, width, needed, wanted):
            for name in labels if self.timezone else ():
                texts = batch[name].combine_chunks()
                local = in_zone(texts.dictionary, str(self.timezone)).take(texts.indices)
                place = batch.schema.get_field_index(name)
                batch = batch.set_column(place, name, local.dictionary_encode())
            yield batch

    def _columns(self, after: int, width: int, needed: int, wanted: Wanted) -> Iterator[pa.Table]:
        body = (row for row in self.rows() if row.number > after)
        while rows := list(islice(body, BATCH)):
            yield from_rows(rows, wanted)

    def alternatives(self) -> list["Block"]:
        """The ways in which the block may be split into cells, the likeliest first."""
        return [self]


@dataclass(frozen=True, kw_only=True, eq=False)
class Grid(Block):
    """A block whose cells are all in memory."""

    cells: Sequence[Row]

    def rows(self) -> Iterator[Row]:
        return iter(self.cells)

    def head(self) -> list[Row]:
        """The first rows, not counting empty rows at the top, so a table may lie anywhere."""
        first = next((k for k, row in enumerate(self.cells) if any(map(text_of, row.cells))), 0)
        return list(self.cells[first : first + limits.TITLE_ROWS])

    def count(self, after: int) -> int:
        return sum(row.number > after for row in self.cells)

    def grid(self) -> list[Row]:
        return list(self.cells)


def schema(wanted: Wanted) -> pa.Schema:
    """The schema of a batch of rows.

    A row has its number, the count of its lines, any fault with the row's text, and then its cells.
    """
    fixed = {"row": pa.int64(), "lines": pa.int32(), "fault": pa.string(), "content": pa.string()}
    cells = {n: LABELS if kind is ReadAs.LABEL else pa.string() for n, (_, kind) in wanted.items()}
    return pa.schema(fixed | cells)


def assemble(numbers: Any, texts: Mapping[str, pa.Array], wanted: Wanted, **given: Any) -> pa.Table:
    """Make a batch from row numbers and columns. `given` may have `lines`, `fault`, `content`."""
    size = len(numbers)
    usual = {"lines": pa.repeat(pa.scalar(1, pa.int32()), size)}
    usual |= {name: pa.nulls(size, pa.string()) for name in ("fault", "content")}
    cells = {
        name: texts[name].dictionary_encode() if kind is ReadAs.LABEL else texts[name]
        for name, (_, kind) in wanted.items()
    }
    return pa.table({"row": numbers} | usual | given | cells, schema=schema(wanted))


def from_rows(rows: Sequence[Row], wanted: Wanted, **given: Any) -> pa.Table:
    """Make a batch of the wanted columns from whole rows."""
    texts = {}
    for name, (index, kind) in wanted.items():
        spell = number_text if kind is ReadAs.NUMBER else text_of
        cells = [spell(row.cells[index]) if index < len(row.cells) else "" for row in rows]
        texts[name] = pa.array(cells, pa.string())
    return assemble([row.number for row in rows], texts, wanted, **given)


def text_of(cell: Any) -> str:
    """A cell as trimmed text."""
    if isinstance(cell, str):
        return cell.strip()
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15:
        return str(int(cell))
    return "" if cell is None else str(cell)


def number_text(cell: Any) -> str:
    """A cell as trimmed text. A float gets an exponent, so its point stays a decimal point."""
    text = "" if type(cell) is Covered else text_of(cell)
    return f"{text}e0" if isinstance(cell, float) and "." in text and "e" not in text else text


def column_letters(index: int) -> str:
    """A column's letters in a spreadsheet, from its index: 0 is A."""
    return (column_letters(index // 26 - 1) if index >= 26 else "") + chr(65 + index % 26)


def column_index(letters: str) -> int:
    """A column's index, from its letters in a spreadsheet: A is 0."""
    return sum((ord(c) - 64) * 26**k for k, c in enumerate(reversed(letters.upper()))) - 1
