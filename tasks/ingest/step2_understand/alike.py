"""Never add up what is not alike: gross and net, two currencies, two kinds of table."""

from collections.abc import Callable, Iterator, Sequence
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from schemas.errors import InputError
from schemas.measures import CLAIM_AMOUNTS, PAID
from schemas.question import Answer, Question
from schemas.source import AMOUNTS
from tasks.ingest.step2_understand import choices, labels
from tasks.ingest.step2_understand.candidate import Candidate
from tasks.ingest.step2_understand.evidence import ReadingLog
from tasks.ingest.step2_understand.labels import SAYS_BASIS, said_in
from tasks.ingest.step2_understand.numbers import CELL, COMPARED
from tasks.ingest.step2_understand.table import SourceTable

CHOOSE = "Choose what to read with `source.sheets` or `source.range`, or narrow the path."
OTHER_DOLLARS = {"CAD", "AUD", "NZD", "SGD", "HKD", "MXN"}


def require_one_kind(tables: Sequence[SourceTable]) -> None:
    """Raise unless the tables of claims are of one kind, such as all cumulative triangles."""
    first = tables[0]

    def kind(table: SourceTable) -> str:
        if not table.ledger:
            return "cumulative triangles" if table.cumulative else "incremental triangles"
        amounts = sorted(table.amounts.keys() & set(AMOUNTS))
        return f"{'balances' if table.cumulative else 'transactions'} of {', '.join(amounts)}"

    for other in tables[1:]:
        # A measure that one ledger lacks would count as no movement, unless it has its own file.
        apart = not first.amounts.keys() & other.amounts.keys() & set(AMOUNTS)
        if first.ledger or other.ledger:
            alike = first.ledger == other.ledger and first.cumulative == other.cumulative and apart
        else:
            alike = apart or (first.layout == other.layout == "wide" and not first.parts("line"))
        if kind(first) != kind(other) and not alike:
            raise _question(
                f"{first.place} holds {kind(first)}, but {other.place} holds {kind(other)}. A "
                f"book's files must be of one kind: name the columns alike. {CHOOSE}",
                _by(kind, tables),
            )
        if bool(first.parts("segment")) != bool(other.parts("segment")):
            raise InputError(
                f"Only one of {first.place} and {other.place} has a segment column. Add it to both."
            )


def _question(problem: str, answers: list[Answer]) -> InputError:
    """Files that do not belong together can be told apart only by their path."""
    return Question(problem, answers) if answers else InputError(problem)


def _by(trait: Callable[[SourceTable], str | None], tables: Sequence[SourceTable]) -> list[Answer]:
    """For each value of a trait, the answer that reads the tables that have it or have none."""
    answers = []
    for value in dict.fromkeys(filter(None, map(trait, tables))):
        kept = [table for table in tables if trait(table) in (None, value)]
        answers += choices.only(f"Read {value}", kept, tables)
    return answers


def _without_other_bases(table: SourceTable, basis: str) -> dict[str, Any]:
    """The setting that leaves out the columns, or the types, that name another basis."""

    def is_other(name: str) -> bool:
        return said_in(name, SAYS_BASIS) not in ([], [basis])

    if table.types:
        return {"types": dict.fromkeys(filter(is_other, table.types), "ignore")}
    roles = [role for role in table.amounts if is_other(table.name(role))]
    return {"columns": {role: [] for role in roles if role != "premium"}}


def require_one_basis(tables: Sequence[SourceTable], log: ReadingLog) -> None:
    """Raise if the tables mix amounts that are gross, net or ceded."""
    if log.settings.columns.get("basis") == []:
        return
    said: dict[str, str] = {}
    of_table = {}
    for table in tables:
        headings = [table.names[c] for role, c in table.amounts.items() if role != "premium"]
        headings += [text for text, role in (table.types or {}).items() if role != "ignore"]
        own = {
            b[0]: f"'{name}' in {table.place}"
            for name in headings
            if len(b := said_in(name, SAYS_BASIS)) == 1
        }
        if not own and table.layout == "wide":
            own = {clue.value: table.place for clue in table.clues(SAYS_BASIS)[:1]}
        said, of_table[table] = own | said, next((f"the {basis} amounts" for basis in own), None)
        for name, values in values_of(table, "basis"):
            bases = set(filter(None, map(labels.basis_of, values)))
            require_one(table, name, bases, values, "basis")
        for name, values in (*values_of(table, "segment"), *values_of(table, "line")):
            for alike in _basis_variants(values):
                require_one(table, name, set(alike), alike, "basis")
    chosen = len(tables) == 1 and tables[0].stated >= tables[0].amounts.keys() - {"premium"}
    if len(said) > 1 and not chosen:
        (one, here), (other, there), *_ = said.items()
        answers = _by(of_table.get, tables)
        for basis in said if len(tables) == 1 else ():
            without = _without_other_bases(tables[0], basis)
            answers.append(Answer.of(f"Read the {basis} amounts", **without))
        raise Question(
            f"{here} is {one} and {there} is {other}, which cannot be added or compared. {CHOOSE} "
            "Among columns, choose with `source.columns`. If all are alike, give --column basis=.",
            [*answers, Answer.of("All are alike", columns={"basis": []})],
        )
    if len(said) == 1:
        log.term(tables[0].where, "basis", next(iter(said)))


def _basis_variants(names: list[str]) -> list[list[str]]:
    """Group the names that differ only in their basis, such as Motor gross and Motor net."""
    views: dict[str, list[str]] = {}
    for name in (name for name in names if said_in(name, SAYS_BASIS)):
        views.setdefault(labels.subject_of(name), []).append(name)
    return list(views.values())


def require_one_currency(tables: Sequence[SourceTable], log: ReadingLog) -> None:
    """Raise if the amounts, headings, titles or currency columns name several currencies."""
    said: dict[str, str] = {}
    of_table = {}
    for table in tables:
        named = set(table.currencies)
        for name, values in values_of(table, "currency"):
            codes = {labels.SAME_CURRENCY.get(value, value.upper()) for value in values}
            require_one(table, name, codes, values, "currency")
            named |= codes if all(map(labels.CURRENCY.fullmatch, codes)) else set()
        for column in table.amounts.values():
            named |= labels.currencies_in(table.names[column])
        titles = (found for found in map(labels.currencies_in, table.texts()) if len(found) == 1)
        named = named or next(titles, set())
        said = dict.fromkeys(named, table.place) | said
        of_table[table] = f"the amounts in {min(named)}" if named else None
    if len(said) == 2 and "USD" in said and said.keys() & OTHER_DOLLARS:
        texts = (text for t in tables for text in (*t.texts(), *t.names.values(), *t.style.signs))
        if not any("US" in text for text in texts):  # a bare $ is the local one
            del said["USD"]
    if len(said) > 1 and log.settings.columns.get("currency") != []:
        (one, here), (other, there), *_ = sorted(said.items())
        raise Question(
            f"{here} is in {one} and {there} in {other}, and currencies cannot be added. {CHOOSE} "
            "If all amounts are in one currency already, give --column currency=.",
            [*_by(of_table.get, tables), Answer.of("All are alike", columns={"currency": []})],
        )
    if len(said) == 1:
        log.term(tables[0].where, "currency", next(iter(said)))


def values_of(table: Candidate, role: str) -> Iterator[tuple[str, list[str]]]:
    """The heading and the values of each column of a role, less repeated headings and totals."""
    for column in table.parts(role):
        name = table.names[column]
        values = (v for v in table.body.distinct(column) if 0 < len(v) < 30 and v != name)
        yield name, sorted(v for v in values if not labels.TOTAL.fullmatch(v))


def require_one(
    table: SourceTable, name: str, meanings: set[str] | set[int], values: list[str], role: str
) -> None:
    """Raise if the values under the heading `name` have more than one meaning."""
    if len(meanings) > 1:
        each = [Answer.of(f"Read '{value}'", only={name: [value]}) for value in values]
        raise Question(
            f"{table.place}: '{name}' has {', '.join(values[:6])}, whose amounts cannot be added. "
            f"Read one with `source.only`, as in {{{name}: {values[0]}}}; or, if they are alike "
            f"after all, give --column {role}=.",
            [*each[: choices.MOST_CHOICES], Answer.of("All are alike", columns={role: []})],
        )


def without_repeats(tables: Sequence[SourceTable], log: ReadingLog) -> list[SourceTable]:
    """Drop a wide table that repeats another. Raises for two versions that differ."""
    dropped: set[SourceTable] = set()
    wide = [table for table in tables if table.cells is not None and not table.parts("line")]
    for one, other in combinations(wide, 2):
        roles = [role for role in COMPARED if role in one.amounts and role in other.amounts]
        if not roles or {one, other} & dropped or "wide" not in (one.layout, other.layout):
            continue
        a, b = (_to_date(one, roles[0]), _to_date(other, roles[0]))
        common = a.index.intersection(b.index)
        rounding = 0.0 if one.cumulative == other.cumulative else 0.51
        same = np.isclose(a[common], b[common], rtol=1e-6, atol=rounding)
        if one.line == other.line and len(common):
            if not (same.all() and len(common) == len(a) == len(b)):
                rivals = [t for t in wide if t.line == one.line and roles[0] in t.amounts]
                raise _question(
                    f"{one.place} and {other.place} both hold "
                    f"{roles[0].replace('_', ' ')} claims of one line, with different amounts. "
                    f"{CHOOSE} If they are two lines, title each with its name.",
                    choices.one_of(rivals, tables),
                )
            dropped.add(other)
            note = f"{other.place} says the same as {one.place}, and was passed over."
            log.unread(other.place, "a repeat", f"it equals {one.place}", note)
        elif (
            len(common) >= 3
            and (same & (a[common] != 0)).mean() > 0.5
            and (len(a) != len(b) or (one.where == other.where and not same.all()))
        ):
            raise _question(
                f"{one.place} and {other.place} share most of their amounts, as two "
                f"versions of one triangle do, and cannot be added. {CHOOSE}",
                choices.one_of([one, other], tables),
            )
    return [table for table in tables if table not in dropped]


def _to_date(table: SourceTable, role: str) -> "pd.Series[float]":
    assert table.cells is not None
    keys = ["segment", "origin", "valuation"]
    cells = table.cells.dropna(subset=role).drop_duplicates(CELL).sort_values(keys)
    values = cells[role] if table.cumulative else cells.groupby(keys[:2])[role].cumsum()
    return values.set_axis(pd.MultiIndex.from_frame(cells[keys]))


def with_payments(tables: Sequence[SourceTable], log: ReadingLog) -> list[SourceTable]:
    """Drop tables of case reserves whose line has no payments, which reported claims need."""
    paid = {table.line for table in tables if PAID in table.amounts}
    kept = []
    for table in tables:
        if table.measures or table.line in paid or (paid and table.parts("line")):
            kept.append(table)
        elif any(other.measures for other in tables):
            place = table.place
            note = f"{place} holds case reserves with no payments beside them, and was not read."
            log.unread(place, "case reserves", "their line has no payments", note)
        else:
            raise Question(
                f"{table.place} seems to hold case reserves alone, which cannot be developed. Add "
                "the payments; or, if it holds claims, set `source.measure`.",
                [choices.holding(table, own, tables, log.settings) for own in CLAIM_AMOUNTS],
            )
    return kept
