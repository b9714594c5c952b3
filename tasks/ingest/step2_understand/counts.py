"""Settle the counts of claims that a source states: in columns, in types of row, or in tables.

Each count becomes a table of its own, apart from the money, so it is never scaled or added to
money. A count that cannot be read gets a note, and does not stop the reading.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import pandas as pd

from schemas.errors import InputError
from schemas.measures import PAID, REPORTED_COUNT
from schemas.source import COUNT_ROLES, OPEN_COUNT
from tasks.ingest.step2_understand import count_words, labels, numbers
from tasks.ingest.step2_understand.amounts import settle_style
from tasks.ingest.step2_understand.candidate import Candidate
from tasks.ingest.step2_understand.evidence import Clue, ReadingLog
from tasks.ingest.step2_understand.table import DEFAULT_NAME, SourceTable
from tasks.ingest.step2_understand.timing import settle_timing
from tasks.ingest.step2_understand.unread import Unread

FEWEST_STEPS = 6  # that never fall, to show that counts beside increments of money are cumulative
BARE_OVER_REPORTED = 2  # at most, for a column called just "Closed"; larger numbers are money


def count_tables(
    claims: Sequence[SourceTable], wide: Sequence[Unread], year_end: int | None, log: ReadingLog
) -> list[SourceTable]:
    """A table for each count that the source states. Its one role in `amounts` is that count."""
    found = [own for table in claims for own in _beside_money(table, log)]
    found = _of_all_ledgers(found, claims, log)
    for unread in wide:
        try:
            found.append(_wide(unread, claims, year_end, log))
        except InputError as error:
            if unread.stated:
                raise
            problem = getattr(error, "problem", error)
            note = f"{unread.place} holds counts, by {unread.why}, and was not read. {problem}"
            log.unread(unread.place, "counts", unread.why, note)
    return found


def _of_all_ledgers(
    found: list[SourceTable], claims: Sequence[SourceTable], log: ReadingLog
) -> list[SourceTable]:
    """Drop a count that only some of the ledgers have, since their sum would be too small."""
    for role in COUNT_ROLES:
        having = {table.place for table in found if table.ledger and role in table.amounts}
        kinds = [table.amounts.keys() for table in claims if table.place in having]
        lacking = [t.place for t in claims if t.place not in having and t.amounts.keys() in kinds]
        if lacking:
            log.notes.append(
                f"{lacking[0]} has no {role.replace('_', ' ')}, so that of {min(having)} was not "
                "used. Give it in all the files."
            )
            found = [table for table in found if role not in table.amounts]
    return found


def _beside_money(table: SourceTable, log: ReadingLog) -> Iterator[SourceTable]:
    if table.ledger and table.cumulative:  # a loss run, whose claims are counted instead
        return
    names = {c: name for c, name in table.names.items() if c not in table.parts("plus")}
    plain = replace(table, names=names, types=None, scales={}, cells=None)
    own = {role: replace(plain, amounts={role: column}) for role, column in table.counts.items()}
    for role in set(table.count_types.values()) - own.keys():
        types = {text: role for text, kind in table.count_types.items() if kind == role}
        own[role] = replace(plain, types=types, amounts={role: "amount"})
    for role in COUNT_ROLES:
        if (column := f"bare {role}") in names and role not in own:
            bare = replace(plain, amounts={role: column})
            if REPORTED_COUNT in own and _are_counts_beside(bare, own[REPORTED_COUNT]):
                log.found(table.place, role, f"column {names[column]}", "its heading and numbers")
                own[role] = bare
            else:
                log.unread(table.place, names[column], "nothing shows that it is a count")
    for role, counts in sorted(own.items()):
        headings = list(counts.types or [counts.name(role)])
        said = [(name, labels.heading_cumulative(name)) for name in headings]
        clues = [Clue(kind, f"the heading '{name}'") for name, kind in said if kind is not None]
        if table.ledger and any(clue.value for clue in clues):
            note = f"{table.place}: '{headings[0]}' is a count to date among movements"
            log.unread(table.place, headings[0], "it is no movement", f"{note}, and was not read.")
        else:
            yield _with_accumulation(counts, clues, table, log)


def _values(table: SourceTable) -> pd.DataFrame:
    """A table's cells, with its count as `PAID`: the tests for payments suit a rising count."""
    return numbers.cells(table).rename(columns=dict.fromkeys(table.amounts, PAID))


def _are_counts_beside(table: SourceTable, reported: SourceTable) -> bool:
    own, all_claims = (_values(one)[PAID].dropna() for one in (table, reported))
    small = own.sum() <= BARE_OVER_REPORTED * all_claims.sum()
    return bool(len(own) and (own % 1 == 0).all() and small)


def _with_accumulation(
    table: SourceTable, clues: Sequence[Clue], money: SourceTable, log: ReadingLog
) -> SourceTable:
    """Decide whether a count is cumulative: by its words, its numbers, or else like the money."""
    (role,) = table.amounts
    chosen = Clue(money.cumulative, "the amounts beside it")
    if table.ledger:
        chosen = Clue(False, "its rows are transactions")
    elif clues:
        chosen = clues[0]
    elif role == OPEN_COUNT:
        chosen = Clue(True, "open claims are counted as they stand at each valuation")
    elif not money.cumulative:
        before, after, _ = numbers.steps(_values(table), PAID)
        if len(before) >= FEWEST_STEPS and (after >= 0.95 * before).all():
            chosen = Clue(True, "the numbers (they do not fall as increments do)")
    elif (seen := numbers.accumulation(_values(table))) and not seen.weak:
        chosen = seen
    log.found(table.place, f"cumulative {role}", chosen.value, chosen.evidence)
    return replace(table, cumulative=bool(chosen.value))


def _wide(
    unread: Unread, claims: Sequence[SourceTable], year_end: int | None, log: ReadingLog
) -> SourceTable:
    """Read a wide table of counts. What is decided for it is not pinned for the money."""
    assert unread.as_counts is not None
    own = ReadingLog(log.settings)
    found = unread.as_counts(own)
    if isinstance(found, Unread):
        raise found.question or InputError("It has a column with no age.")
    timing = settle_timing(found, year_end, own)
    commas = found.block.delimiter == ","
    style, _ = settle_style(found.body, ["amount"], commas, found.place, own)
    money = _money_of(found, claims, log)
    if timing.origin_months != money.timing.origin_months and not money.ledger:
        raise InputError("Give it the same origin periods as the amounts.")
    table = SourceTable(
        **vars(found),
        timing=timing,
        style=style,
        currencies=set(),
        amounts={unread.what: "amount"},
        line=money.line,
        totals=money.totals,
    )
    if line := (found.held(log.settings) or "").rpartition(":")[0].strip():
        table = replace(table, line=line)
    log.findings += own.findings
    log.notes += own.notes
    log.found(table.place, "measure", unread.what, unread.why)
    if table.line != DEFAULT_NAME:
        log.found(table.place, "line", table.line, f"the amounts in {money.place}")
    return _with_accumulation(table, found.clues(labels.SAYS_CUMULATIVE), money, log)


def _money_of(counts: Candidate, claims: Sequence[SourceTable], log: ReadingLog) -> SourceTable:
    """The table of money whose line a table of counts belongs to. Raises if that is in doubt."""
    stated = (counts.held(log.settings) or "").rpartition(":")
    line, by_column = stated[0].strip(), [t for t in claims if t.parts("line")]
    if by_column and (line or "line 0" in counts.names):
        return by_column[0]
    lines = {t.line: t for t in reversed(claims) if t not in by_column}
    if line:
        fitting = {line} & lines.keys()
    else:
        sheet = counts.block.sheet or ""
        name = "" if labels.UNNAMED_SHEET.fullmatch(sheet) else sheet
        if any(t.block.file != counts.block.file for t in claims):
            name += f" {counts.block.file}"
        nearest = next(filter(None, map(count_words.subject_of, counts.titles[:2])), "")
        said = set(f"{nearest} {count_words.subject_of(name)}".split())
        named = {own: set(count_words.subject_of(own).split()) for own in lines}
        fitting = {own for own, words in named.items() if words and words == said}
        fitting = fitting or {own for own, words in named.items() if words and words <= said}
        if not fitting and len(lines) == 1 and not by_column:
            texts = (text for t in claims for text in (*t.texts(), t.block.file))
            known = {word for text in texts for word in count_words.subject_of(text).split()}
            if stated[2] or said <= known or DEFAULT_NAME in lines:
                fitting = set(lines)
    if len(fitting) != 1:
        raise InputError(
            f"The line of business of {counts.place} is not known. Give it in `source.holds`, as "
            f'in {{{counts.address}: "{next(iter(lines), "LINE")}: reported_count"}}.'
        )
    return lines[fitting.pop()]
