"""The answers that several questions share: which tables to read, and what they hold."""

from collections.abc import Iterable, Sequence

from schemas.question import Answer
from schemas.source import Reading
from tasks.ingest.step2_understand.candidate import Candidate
from tasks.ingest.step2_understand.table import SourceTable

MOST_CHOICES = 8
ACCUMULATION = [
    Answer.of("They are increments", cumulative=False),
    Answer.of("They are amounts to date", cumulative=True),
]


def name_of(table: Candidate, tables: Sequence[Candidate]) -> str:
    """The key by which `source.holds` means a wide table: its sheet, its file or its range."""
    block = table.block
    namesakes = {other.block.file_name for other in tables if other.block.sheet == block.sheet}
    if table.alone and len(namesakes) > 1:
        return block.file_name
    return block.sheet if table.alone and block.sheet else table.address


def only(words: str, kept: Sequence[SourceTable], tables: Sequence[SourceTable]) -> list[Answer]:
    """The answer that reads some of the tables alone; or none, if no setting tells them apart."""
    others = [table for table in tables if table not in kept]
    if all(table.layout == "wide" for table in tables):
        ignored = {name_of(table, tables): "ignore" for table in others}
        apart = ignored and not ignored.keys() & {name_of(table, tables) for table in kept}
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


def of_other_figures(table: SourceTable, tables: Sequence[Candidate]) -> list[Answer]:
    """The answers for an unnamed wide table beside others, which may hold no payments at all."""
    if not (table.assumed and table.layout == "wide" and len(tables) > 1):
        return []
    name = name_of(table, tables)
    return [
        Answer.of("They are case reserves", holds={name: "case_balance"}),
        Answer.of("Leave the table out", holds={name: "ignore"}),
    ]


def holding(
    table: Candidate, measure: str, tables: Sequence[Candidate], settings: Reading
) -> Answer:
    """The answer that a table holds a measure, by the setting that now has the last word on it."""
    words = f"It holds {measure} claims"
    if table.held(settings):
        return Answer.of(words, holds={name_of(table, tables): measure})
    return Answer.of(words, measure=measure)
