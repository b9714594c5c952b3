"""The answers that several questions share: which tables to read, and what they hold."""

from collections.abc import Iterable, Sequence

from schemas.question import Answer
from tasks.ingest.step2_understand.table import SourceTable

MOST_CHOICES = 8
ACCUMULATION = [
    Answer.of("They are increments", cumulative=False),
    Answer.of("They are amounts to date", cumulative=True),
]


def name_of(table: SourceTable) -> str:
    """The key by which `source.holds` means a wide table: its sheet if it can, else its range."""
    return table.block.sheet if table.alone and table.block.sheet else table.address


def only(words: str, kept: Sequence[SourceTable], tables: Sequence[SourceTable]) -> list[Answer]:
    """The answer that reads some of the tables alone; or none, if no setting tells them apart."""
    others = [table for table in tables if table not in kept]
    if all(table.layout == "wide" for table in tables):
        ignored = dict.fromkeys(map(name_of, others), "ignore")
        apart = ignored and not ignored.keys() & {name_of(table) for table in kept}
        return [Answer.of(words, holds=ignored)] if apart else []
    sheets = [table.block.sheet for table in kept]
    if not (all(sheets) and others) or set(sheets) & {table.block.sheet for table in others}:
        return []
    return [Answer.of(words, sheets=list(dict.fromkeys(sheets)))]


def one_of(rivals: Iterable[SourceTable], tables: Sequence[SourceTable]) -> list[Answer]:
    """For each of some rival tables, the answer that reads it and leaves the other rivals out."""
    rivals = list(rivals)
    return [
        answer
        for chosen in rivals
        for answer in only(
            f"Read {chosen.place}", [t for t in tables if t is chosen or t not in rivals], tables
        )
    ]
