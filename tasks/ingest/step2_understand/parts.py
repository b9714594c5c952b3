"""A table that may be a part of another line, or its reinsurance or salvage, is no new line."""

from collections.abc import Sequence

from schemas.question import Answer, Question
from tasks.ingest.step2_understand import choices, labels
from tasks.ingest.step2_understand.evidence import ReadingLog
from tasks.ingest.step2_understand.table import DEFAULT_NAME, SourceTable
from tasks.ingest.step2_understand.vocabulary import unaccented


def require_separate_lines(tables: Sequence[SourceTable], log: ReadingLog) -> None:
    """Raise if a wide table would be added to one that may include it, or be gross of it.

    The claims' expenses do add to the claims, so they only get a note.
    """
    totals = {line for _, line in tables[0].totals}
    wide = [t for t in tables if t.layout == "wide" and t.measures and not t.parts("line")]
    names = {t: _words(t) for t in wide if t.line not in totals} if len(wide) > 1 else {}
    alike = log.settings.columns.get("basis") == []
    ceded = {t for t in names if not alike and _basis(t) == ["ceded"]}
    found: dict[SourceTable, SourceTable] = {}
    for table in (table for table in names if not table.held(log.settings)):
        own = names[table]
        others = [t for t in names if t.line != table.line and t.measures[0] in table.measures]
        for other in sorted(others, key=lambda other: -len({*names[other]} & {*own})):
            more = " ".join(word for word in own if word not in names[other])
            extends = {*names[other]} < {*own} and _size(table) < _size(other)
            # "Vehicle recovery" and "Property reinsurance" are lines, unless beside "Property".
            part = (labels.PART_OF_LINE.search if extends else labels.PART_OF_LINE.match)(more)
            if extends and not part and labels.EXPENSES.search(more):
                log.notes.append(
                    f"{table.place} seems to hold the expenses of {other.place}. It was read as a "
                    f"line of its own, '{table.line}', and adds to the total. To leave it out, set "
                    "it to `ignore` in `source.holds`."
                )
                break
            unknown = (extends or part) and not labels.LINE_OF_BUSINESS.search(more)
            if unknown or (extends and part) or (table in ceded and other not in ceded):
                found[table] = other
                break
    if found and len(found) < len(names):
        raise _ask(found, tables)


def _words(table: SourceTable) -> list[str]:
    """The words of a table's sheet and line, without those for the kind of figures."""
    sheet = "" if table.alone else table.block.sheet or ""
    own = (n for n in (sheet, table.line) if n != DEFAULT_NAME)
    named = (labels.subject_of(n) for n in own if not labels.UNNAMED_SHEET.fullmatch(n))
    return unaccented(" ".join(named)).split()


def _basis(table: SourceTable) -> list[str]:
    return [clue.value for clue in table.clues(labels.SAYS_BASIS)[:1]]


def _size(table: SourceTable) -> float:
    """The sum of a table's amounts to date."""
    assert table.cells is not None
    cells = table.cells.sort_values("valuation").groupby(["segment", "origin"])[table.measures[0]]
    return float(abs((cells.last() if table.cumulative else cells.sum()).sum()))


def _ask(found: dict[SourceTable, SourceTable], tables: Sequence[SourceTable]) -> Question:
    said = (f"{t.place} ('{t.line}') beside {other.place}" for t, other in found.items())
    ignored = {choices.name_of(table, tables): "ignore" for table in found}
    # Beside tables that the answer names, those that were only assumed would be asked about next.
    named = [*found, *(table for table in tables if table.assumed and table.layout == "wide")]
    lines = {choices.name_of(t, tables): f"{t.line}: {t.measures[0]}" for t in named}
    answers = [Answer.of("Leave them out", holds=ignored)]
    answers.append(Answer.of("They are lines of their own, and add up", holds=lines))
    return Question(
        "By their names, these tables may be a part of another line, or its reinsurance or "
        f"salvage, so they are not added to it: {'; '.join(said)}. Say what each holds with "
        "`source.holds`.",
        answers,
    )
