"""A table whose measure was only assumed is added to no other that it may repeat.

Untitled sheets may be lines of business, or the paid and the reported claims of one line. Their
names and their numbers tell which, or else the user is asked.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from schemas.errors import InputError, suggest
from schemas.measures import PAID
from schemas.question import Answer, Question
from schemas.source import RANGE
from tasks.ingest.step1_open.block import Block
from tasks.ingest.step2_understand import choices, labels
from tasks.ingest.step2_understand.evidence import ReadingLog
from tasks.ingest.step2_understand.numbers import leading
from tasks.ingest.step2_understand.table import DEFAULT_NAME, SourceTable
from tasks.ingest.step2_understand.vocabulary import unaccented

REPORTED_OVER_PAID = 3  # at most, for the oldest origin
COUNT = 0.02  # of the payments; smaller whole numbers may be a count of claims
LEVEL = 1.1  # two amounts within this ratio are much the same
APART = 1.5  # reported claims are seldom so far above payments that have levelled off
RELATED = 0.6  # the correlation of two measures of one line, from origin to origin, is seldom less
FEWEST_MOVES = 10  # to judge that by
MOST_LINES = 12  # in a column that may name measures
SEEMS = {
    "reported": "the reported claims",
    "case_balance": "the case reserves",
    "ignore": "a count, or other figures,",
}
Partner = tuple[SourceTable, str]  # a table of payments, and what another table is of its line


def with_stated_lines(tables: Sequence[SourceTable], log: ReadingLog) -> list[SourceTable]:
    """Give the tables the lines that `source.holds` names.

    A table that it calls reported claims or case reserves, with no line, joins the only line that
    has payments. Its own name then says its measure.
    """
    paid = {table.line for table in tables if PAID in table.amounts}
    named = []
    for table in tables:
        line, _, kind = (table.held(log.settings) or "").rpartition(":")
        if kind and not line and len(paid) == 1 and not _line_words(table):
            (line,) = paid
        if line := line.strip():
            log.withdraw(table.place, "line")
            log.found(table.place, "line", line, "the setting `holds`")
            cells = None if table.cells is None else table.cells.assign(line=line)
            table = replace(table, line=line, cells=cells)
        named.append(table)
    return named


def require_held_tables(blocks: Sequence[Block], log: ReadingLog) -> None:
    """A mistyped name in `source.holds` must not pass for no setting."""
    sheets = {name for block in blocks for name in (block.sheet, block.file_name) if name}
    for name in log.settings.holds:
        if name not in sheets and not RANGE.fullmatch(name):
            raise InputError(f"source.holds: there is no sheet '{name}'. {suggest(name, sheets)}")


def require_known_measures(tables: Sequence[SourceTable]) -> None:
    """Raise if a table that was only assumed to be paid claims may be no line of its own."""
    if len(tables) < 2:
        return
    doubted = [t for t in tables if t.assumed and not _names_a_line(t, tables)]
    if tables[0].ledger:
        doubted = [t for t in doubted if t.block.sheet and not labels.is_period(t.block.sheet)]
        if doubted and len({table.block.sheet for table in tables}) > 1:
            raise _ask(doubted, tables, {})
        return
    wide = [table for table in tables if table.layout == "wide" and not table.parts("line")]
    doubted = [table for table in doubted if table in wide]
    partners = _partners(doubted, wide)
    beside_known = any(not table.assumed for table in tables)
    if doubted and (beside_known or partners):
        raise _ask(doubted, tables, partners)


def _names_a_line(table: SourceTable, tables: Sequence[SourceTable]) -> bool:
    """Whether a table's name is that of a line, and no other table's is of the same one."""
    own = _line_words(table)
    rivals = (other for other in tables if other is not table and other.measures)
    return bool(own) and all(_line_words(other) != own for other in rivals)


def require_lines_in_columns(tables: Sequence[SourceTable]) -> None:
    """Raise if a column of lines may name measures, beside amounts only assumed to be paid."""
    for table in tables:
        if not table.assumed or table.cells is None or len(table.parts("line")) != 1:
            continue
        if not 1 < len(lines := list(table.cells["line"].unique())) <= MOST_LINES:
            continue
        cells = table.cells[table.cells["segment"].isin(table.cells["segment"].unique()[:5])]
        own = [replace(table, line=str(line), cells=rows) for line, rows in cells.groupby("line")]
        if not (partners := _partners([t for t in own if not _names_a_line(t, own)], own)):
            continue
        name, kinds = table.name("line"), {t.line: kind for t, (_, kind) in partners.items()}
        paid = [line for line in lines if line not in kinds]
        answers = [Answer.of("Leave them out", only={name: paid})]
        if len(paid) == 1:
            types = {paid[0]: PAID} | kinds
            columns = {"measure": name, "line": []}
            answers.insert(
                0, Answer.of("They are what they look like", columns=columns, types=types)
            )
        seen = (f"'{t.line}' looks like {SEEMS[k]} of '{p.line}'" for t, (p, k) in partners.items())
        raise Question(
            f"{table.place}: nothing says what '{table.names['amount']}' holds, and under '{name}' "
            f"{'; '.join(seen)}. So they are not added up. If all are lines, set `source.measure`.",
            [*answers, Answer.of("All are lines of paid claims, and add up", measure=PAID)],
        )


def _line_words(table: SourceTable) -> set[str]:
    name = labels.words(table.line if table.line != DEFAULT_NAME else table.block.sheet or "")
    return {found[0] for found in labels.LINE_OF_BUSINESS.finditer(unaccented(name))}


def _partners(
    assumed: Sequence[SourceTable], tables: Sequence[SourceTable]
) -> dict[SourceTable, Partner]:
    """The assumed tables that look like another measure of some table of payments."""
    found: dict[SourceTable, Partner] = {}
    pairs = [(own, paid) for own in assumed for paid in tables if PAID in paid.amounts]
    lines = [table for table in tables if table.assumed and _names_a_line(table, tables)]
    seen = [
        (*likeness, own, paid)
        for own, paid in pairs
        if (likeness := _likeness(own, paid, len(lines) > len(assumed) and paid in lines))
    ]
    for _, kind, own, paid in sorted(seen, key=lambda item: item[0]):
        taken = (paid, kind) in found.values() and kind != "ignore"
        is_partner = any(own is other for other, _ in found.values())
        if own not in found and paid not in found and not taken and not is_partner:
            found[own] = (paid, kind)
    return found


def _likeness(own: SourceTable, paid: SourceTable, among_lines: bool) -> tuple[float, str] | None:
    """Guess whether `own` holds the reported claims, case reserves or counts of `paid`'s line.

    Returns a rank (lowest is likeliest) and the role, or None. Reported claims are nearly always
    the larger amounts, and at most REPORTED_OVER_PAID times the payments in the oldest origin.
    """
    both = pd.concat([_amounts(own), _amounts(paid)], axis=1, join="inner").dropna().sort_index()
    if own is paid or both.empty or not (both.iloc[:, 1] > 0).any():
        return None
    ours, theirs = both.to_numpy().T
    oldest = both.loc[both.index[0][:2]].to_numpy()
    ratio = oldest[-1, 0] / oldest[-1, 1] if oldest[-1, 1] > 0 else np.inf
    if (ours >= 0.98 * theirs).mean() >= 0.9 and ratio <= REPORTED_OVER_PAID:
        related = (ours != theirs).any() and not _unrelated(both, among_lines)
        return (ratio, "reported") if related else None
    if len(oldest) > 2 and oldest[-1, 0] < 0.5 * oldest[:, 0].max() and ratio < 1:
        return REPORTED_OVER_PAID + 1, "case_balance"
    is_count = (ours % 1 == 0).all() and ours.sum() < COUNT * theirs.sum()
    return (REPORTED_OVER_PAID + 2, "ignore") if is_count else None


def _unrelated(both: pd.DataFrame, among_lines: bool) -> bool:
    """Whether amounts that always exceed some payments are plainly those of another line.

    Reported claims are correlated with their payments from origin to origin, and approach the
    payments once these level off. Another line has a correlation under RELATED, and stays over
    APART times the payments. If most tables are named after lines, LEVEL times is enough.
    """
    oldest = both.loc[both.index[0][:2]].to_numpy()
    (ours, theirs), gaps = oldest[-1], oldest[:, 0] - oldest[:, 1]
    if len(oldest) < 3 or theirs > LEVEL * oldest[-2, 1] or ours < LEVEL * theirs:
        return False
    stays_apart = ours > APART * theirs and gaps[-1] > 0.75 * gaps.max()
    segment, origin, valuation = (both.index.get_level_values(k) for k in range(3))
    moves = (
        both.where(both > 0).apply(np.log).groupby([segment, valuation - origin]).diff().dropna()
    )
    if len(moves) < FEWEST_MOVES or not (moves.std() > 1e-3).all():
        return False
    return bool((stays_apart or among_lines) and np.corrcoef(moves.to_numpy().T)[0, 1] < RELATED)


def _amounts(table: SourceTable) -> "pd.Series[float]":
    assert table.cells is not None
    keys = ["segment", "origin", "valuation"]
    cells = table.cells.drop_duplicates(keys).sort_values(keys).set_index(keys)
    amounts = cells[leading(cells) or PAID]
    return amounts if table.cumulative else amounts.groupby(level=[0, 1]).cumsum()


def _ask(
    doubted: Sequence[SourceTable],
    tables: Sequence[SourceTable],
    partners: dict[SourceTable, Partner],
) -> Question:
    found = []
    for table in doubted:
        title = f", under the title '{table.titles[0]}'," if table.titles else ""
        paid, kind = partners.get(table, (table, ""))
        seems = f"looks like {SEEMS[kind]} of {paid.place}" if kind else "could be paid claims"
        found.append(f"{table.place}{title} {seems}")
    answers = [Answer.of("All of these are paid claims, and add up", measure=PAID)]
    if partners:
        holds = _as_seen(doubted, tables, partners)
        answers.insert(0, Answer.of("They are what they look like", holds=holds))
    kept = [table for table in tables if table not in doubted]
    answers += choices.only("Leave them out", kept, tables) if any(t.measures for t in kept) else []
    answers += [] if kept else choices.one_of(doubted, tables)[: choices.MOST_CHOICES]
    return Question(
        "Nothing says what these tables hold, so they are not added up: "
        f"{'; '.join(found)}. Say it for each with `source.holds`, or for all with "
        "`source.measure`.",
        answers,
    )


def _as_seen(
    doubted: Sequence[SourceTable],
    tables: Sequence[SourceTable],
    partners: dict[SourceTable, Partner],
) -> dict[str, str]:
    """The setting `holds`, under which each table is what it looks like."""
    payments = {paid for paid, _ in partners.values()}
    lone = len(payments) == 1 and all(t in partners or t in payments for t in doubted)

    def line_of(paid: SourceTable) -> str:
        return DEFAULT_NAME if lone and paid in doubted else paid.line

    holds = {}
    for table in dict.fromkeys([*doubted, *(paid for paid in payments if paid.assumed)]):
        paid, kind = partners.get(table, (table, PAID))
        holds[choices.name_of(table, tables)] = (
            kind if kind == "ignore" else f"{line_of(paid)}: {kind}"
        )
    return holds
