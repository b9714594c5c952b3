"""Open a source, whatever its format. A new format needs a `Block`, and a line in `_blocks`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

from schemas.manifest import InputFile
from schemas.question import Question
from schemas.source import PremiumSource, Reading, Source
from tasks.ingest.step1_open import files, ranges
from tasks.ingest.step1_open.block import Block
from tasks.ingest.step1_open.files import SourceFile
from tasks.ingest.step1_open.query_file import QUERY, read_rows
from tasks.ingest.step1_open.text import TextBlock
from tasks.ingest.step1_open.typed import parquet_block
from tasks.ingest.step1_open.workbook import workbook_blocks


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class SourceBlocks:
    """An opened source: its blocks of cells, grouped by file."""

    name: str
    blocks: Sequence[Sequence[Block]]
    notes: tuple[str, ...] = ()
    files: tuple[SourceFile, ...] = ()
    record: Callable[[], list[InputFile]] = list  # hashing is left to those who keep a record


def open_table(block: Block, reading: Reading) -> SourceBlocks:
    """Open a table in memory, or the rows of a query, as a source of one block."""
    return SourceBlocks(name=block.where, blocks=((replace(block, timezone=reading.timezone),),))


def open_source(
    source: Source | PremiumSource,
    folder: Path,
    as_of: date | None,
    found: Mapping[str, list[SourceFile]],
) -> SourceBlocks:
    """Open a source's files, or run its query.

    `as_of` only fills in the path, or the query's parameter. `found` has the files of the paths
    that need not be looked for.
    """
    if isinstance(source, Source) and source.url is not None:
        from tasks.ingest.step1_open.database import query_block  # SQLAlchemy is slow to import

        kept = found.get(QUERY)
        block, record = read_rows(kept[0]) if kept else query_block(source, folder, as_of)
        return replace(open_table(block, source), record=lambda: [record])
    assert source.path is not None
    matches = found.get(source.path) or files.find(source.path, folder, as_of)
    notes: list[str] = []
    blocks = [_blocks(file, source, notes) for file in matches]
    for file in (file for file, own in zip(matches, blocks, strict=True) if not own):
        raise Question(f"{file.name} has no sheet that `source.range` names.", [ranges.WHOLE])
    return SourceBlocks(
        name=matches[0].name if len(matches) == 1 else source.path,
        blocks=[[replace(block, timezone=source.timezone) for block in own] for own in blocks],
        notes=tuple(notes),
        files=tuple(matches),
        record=lambda: [file.record() for file in matches],
    )


def _blocks(file: SourceFile, reading: Reading, notes: list[str]) -> list[Block]:
    """A file's blocks, within `source.range`. Its content tells its format: extensions mislead."""
    blocks: list[Block]
    if file.head.startswith(files.PARQUET):
        blocks = [parquet_block(file)]
    elif file.head.startswith(files.WORKBOOKS):
        blocks = list(workbook_blocks(file, reading, notes))
    else:
        encoding = files.encoding_of(file, reading.encoding, notes)
        blocks = [TextBlock(where=file.name, file=file.stem, source=file, encoding=encoding)]
    if not reading.range:
        return blocks
    return [part for block in blocks for part in ranges.cropped(block, reading.range, notes)]
