"""Decide what becomes of the tables that were found but not read: pass them over, or ask."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from schemas.errors import InputError
from schemas.measures import CLAIM_AMOUNTS
from schemas.question import Answer, Question, merged
from schemas.source import Reading
from tasks.ingest.step1_open.block import Block
from tasks.ingest.step2_understand.candidate import Candidate
from tasks.ingest.step2_understand.evidence import ReadingLog
from tasks.ingest.step2_understand.labels import CLAIM_COUNTS

MOST_OFFERED = 6  # tables, in one question
IGNORED = ("what is to be ignored", "the setting `holds`")


@dataclass(frozen=True, kw_only=True)
class Unread:
    """A wide table that seems to hold other figures than claims, or that raises a question."""

    place: str
    address: str
    what: str
    why: str
    measures: Sequence[str] = CLAIM_AMOUNTS  # that it may hold after all; none, if it is ignored
    as_amounts: Callable[[], "Candidate | Unread"] | None = None  # reads loss ratios by premium
    as_counts: Callable[[ReadingLog], "Candidate | Unread"] | None = None  # `what` is their role
    as_ceded: Callable[[], "Candidate | Unread"] | None = None  # reinsurance recoveries
    stated: bool = False  # `source.holds` says what it is
    question: Question | None = None
    extent: str = ""  # its range, with the columns that the question is about


def is_ignored(block: Block, settings: Reading) -> bool:
    """Whether `source.holds` passes over a whole sheet, and keeps no table of it."""
    kept = any(key.startswith(f"{block.sheet}!") for key in settings.holds)
    return settings.holds.get(block.sheet or "") == "ignore" and not kept


def ignored(block: Block) -> Unread:
    """A sheet that `source.holds` passes over."""
    what, why = IGNORED
    return Unread(place=block.where, address=block.sheet or "", what=what, why=why, measures=())


def about_sheets(
    doubts: Mapping[Block, InputError],
    tables: Sequence[Candidate | Unread],
    blocks: int,
    settings: Reading,
) -> InputError:
    """The error for sheets that may hold claims but do not read, given the file's other tables."""
    error = next(iter(doubts.values()))
    if blocks == 1 or settings.range:
        return error
    names = [block.sheet or "" for block in doubts]
    problem, answers = str(error), []
    if isinstance(error, Question):
        problem, answers = error.problem, error.answers
    if any(isinstance(table, Candidate) for table in tables):
        # A setting for one sheet's columns would hide the other sheets' tables.
        only = {"source": {"sheets": names[:1]}}
        answers = [
            Answer(f"{a.words}; read only {names[0]}", merged(a.settings, only)) for a in answers
        ]
        passed = dict.fromkeys(names, "ignore")
        answers.append(Answer.of(f"Pass over {', '.join(names)}", holds=passed))
    unread = "".join(f"\n  {name}: perhaps claims, but it does not read" for name in names)
    problem += (
        f" Or choose the sheets with `source.sheets`. These were found:{_listed(tables)}{unread}"
    )
    return Question(problem, answers) if answers else InputError(problem)


def claims_among(
    tables: Sequence[Candidate | Unread], log: ReadingLog, only_file: bool
) -> list[Candidate]:
    """The tables of claims among one file's. The others are logged, or asked about.

    Loss ratios are read only from a file with no amounts, which they would probably repeat.
    """
    if not any(isinstance(table, Candidate) or table.question for table in tables):
        tables = [t.as_amounts() if isinstance(t, Unread) and t.as_amounts else t for t in tables]
    if not only_file or any(isinstance(table, Candidate) for table in tables):
        tables = [t.as_ceded() if isinstance(t, Unread) and t.as_ceded else t for t in tables]
    found = [table for table in tables if isinstance(table, Candidate)]
    unread = [table for table in tables if isinstance(table, Unread)]
    if doubtful := [table for table in unread if table.question]:
        raise _about_doubtful(doubtful, tables)
    possible = [table for table in unread if table.measures and (only_file or not table.as_counts)]
    if not found and possible:
        raise _about_others(possible, unread)
    log.counts += [table for table in unread if table.as_counts]
    for table in (table for table in unread if not table.as_counts):
        log.unread(table.place, table.what, table.why, _note(table) if table.measures else None)
    return found


def _note(table: Unread) -> str:
    what = CLAIM_COUNTS if table.as_counts else table.what
    note = f"{table.place} holds {what}, by {table.why}, and was not read."
    if table.what == CLAIM_COUNTS:
        note += (
            f" If it counts all reported, closed or open claims, say which for '{table.address}' "
            "in `source.holds`: reported_count, closed_count or open_count."
        )
    if table.as_amounts:
        note += f" To read it too, give the measure of '{table.address}' in `source.holds`."
    return note


def _listed(tables: Sequence[Candidate | Unread]) -> str:
    """Where each table is, and what it seems to be."""
    return "".join(
        f"\n  {table.address or table.place}: "
        + (table.what if isinstance(table, Unread) else "claims")
        for table in tables
    )


def _about_others(possible: Sequence[Unread], unread: Sequence[Unread]) -> InputError:
    """The error for a file in which no table seems to hold claims."""
    return Question(
        f"{_note(possible[-1])} There is no other table of claims. If it does hold claims, say "
        f"which with `source.holds`. These were found:{_listed(unread)}",
        (
            Answer.of(f"{t.address} holds amounts of {measure} claims", holds={t.address: measure})
            for t in possible[:MOST_OFFERED]
            for measure in t.measures
        ),
    )


def _about_doubtful(doubtful: Sequence[Unread], tables: Sequence[Candidate | Unread]) -> Question:
    """The first table's question. Its answers would apply to every table, so they name theirs."""
    first = doubtful[0].question
    assert first is not None
    alike = [t for t in doubtful if t.question and t.question.answers == first.answers]
    answers = first.answers
    if len(alike) < len(tables):
        extents = [table.extent for table in alike]
        only = {"source": {"range": extents}}
        answers = [
            Answer(f"{words}; read only {', '.join(extents)}", merged(settings, only))
            for words, settings in answers
        ]
    if any(isinstance(table, Candidate) for table in tables):
        ignored = {table.address: "ignore" for table in doubtful}
        answers = [*answers, Answer.of(f"Pass over {', '.join(ignored)}", holds=ignored)]
    return Question(f"{first.problem} These were found:{_listed(tables)}", answers)
