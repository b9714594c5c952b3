"""Never add up what is not alike: gross and net, two currencies, two kinds of table."""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from schemas.errors import InputError
from schemas.measures import MEASURES, PAID
from schemas.source import AMOUNTS
from tasks.ingest.step2_understand import labels
from tasks.ingest.step2_understand.evidence import Record
from tasks.ingest.step2_understand.labels import SAYS_BASIS, said_in
from tasks.ingest.step2_understand.meaning import Read
from tasks.ingest.step2_understand.numbers import CELL
from tasks.ingest.step2_understand.table import Table

CHOOSE = "Choose what to read with `source.sheets` or `source.range`, or narrow the path."


def require_one_kind(reads: Sequence[Read]) -> None:
    """Of table, among those of claims."""
    first = reads[0].table

    def kind(table: Table) -> str:
        if not table.ledger:
            return "cumulative triangles" if table.cumulative else "incremental triangles"
        amounts = sorted(table.amounts.keys() & set(AMOUNTS))
        return f"{'balances' if table.cumulative else 'transactions'} of {', '.join(amounts)}"

    for other in (read.table for read in reads[1:]):
        # A measure that one ledger lacks would count as no movement, unless it has its own file.
        apart = not first.amounts.keys() & other.amounts.keys() & set(AMOUNTS)
        if first.ledger or other.ledger:
            alike = first.ledger == other.ledger and first.cumulative == other.cumulative and apart
        else:
            alike = apart or (first.layout == other.layout == "wide" and not first.parts("line"))
        if kind(first) != kind(other) and not alike:
            raise InputError(
                f"{first.place} holds {kind(first)}, but {other.place} holds {kind(other)}. A "
                f"book's files must be of one kind: name the columns alike. {CHOOSE}"
            )
        if bool(first.parts("segment")) != bool(other.parts("segment")):
            raise InputError(
                f"Only one of {first.place} and {other.place} has a segment column. Add it to both."
            )


def require_one_basis(reads: Sequence[Read], record: Record) -> None:
    """Gross, net or ceded."""
    if record.settings.columns.get("basis") == []:
        return
    said: dict[str, str] = {}
    for read in reads:
        table = read.table
        headings = [
            table.names[column] for role, column in table.amounts.items() if role != "premium"
        ]
        headings += [text for text, role in (table.types or {}).items() if role != "ignore"]
        own = {
            b[0]: f"'{name}' in {table.place}"
            for name in headings
            if len(b := said_in(name, SAYS_BASIS)) == 1
        }
        if not own and table.layout == "wide":
            own = {clue.value: table.place for clue in read.candidate.clues(SAYS_BASIS)[:1]}
        said = own | said
        for name, values in values_of(table, "basis"):
            require_one(
                table,
                name,
                set(filter(None, map(labels.basis_of, values))),
                values,
                "basis",
            )
        for name, values in (*values_of(table, "segment"), *values_of(table, "line")):
            for alike in _views_of_one(values):
                require_one(table, name, set(alike), alike, "basis")
    if len(said) > 1 and not (
        len(reads) == 1 and reads[0].candidate.stated >= reads[0].table.amounts.keys() - {"premium"}
    ):
        (one, here), (other, there), *_ = said.items()
        raise InputError(
            f"{here} is {one} and {there} is {other}, which cannot be added or compared. {CHOOSE} "
            "Among columns, choose with `source.columns`. If all are alike, give --column basis=."
        )
    if len(said) == 1:
        record.term(reads[0].table.where, "basis", next(iter(said)))


def _views_of_one(names: list[str]) -> list[list[str]]:
    """Those that differ only in their basis, such as Motor gross and Motor net."""
    views: dict[str, list[str]] = {}
    for name in (name for name in names if said_in(name, SAYS_BASIS)):
        views.setdefault(labels.subject_of(name), []).append(name)
    return list(views.values())


def require_one_currency(reads: Sequence[Read], record: Record) -> None:
    """In the amounts, their headings, the titles, and any column for it."""
    said: dict[str, str] = {}
    for read in reads:
        table, named = read.table, set(read.currencies)
        for name, values in values_of(table, "currency"):
            codes = {labels.SAME_CURRENCY.get(value, value.upper()) for value in values}
            require_one(table, name, codes, values, "currency")
            named |= codes if all(map(labels.CURRENCY.fullmatch, codes)) else set()
        for column in table.amounts.values():
            named |= labels.currencies_in(table.names[column])
        titles = (
            found
            for text in read.candidate.texts()
            if len(found := labels.currencies_in(text)) == 1
        )
        said = dict.fromkeys(named or next(titles, set()), table.place) | said
    if (
        "USD" in said
        and said.keys() & {"CAD", "AUD", "NZD", "SGD", "HKD", "MXN"}
        and len(said) == 2
    ):
        dollars = (
            text
            for read in reads
            for text in (
                *read.candidate.texts(),
                *read.table.names.values(),
                *read.table.style.signs,
            )
        )
        if not any("US" in text for text in dollars):  # a bare $ is the local one
            del said["USD"]
    if len(said) > 1 and record.settings.columns.get("currency") != []:
        (one, here), (other, there), *_ = sorted(said.items())
        raise InputError(
            f"{here} is in {one} and {there} in {other}, and currencies cannot be added. {CHOOSE} "
            "If all amounts are in one currency already, give --column currency=."
        )
    if len(said) == 1:
        record.term(reads[0].table.where, "currency", next(iter(said)))


def values_of(table: Table, role: str) -> Iterator[tuple[str, list[str]]]:
    """The heading and the values of each column of a role, less repeated headings and totals."""
    for column in table.parts(role):
        name = table.names[column]
        found = table.body.distinct(column)
        yield (
            name,
            sorted(
                v
                for v in found
                if v and v != name and not labels.TOTAL.fullmatch(v) and len(v) < 30
            ),
        )


def require_one(
    table: Table, name: str, meanings: set[str] | set[int], values: list[str], role: str
) -> None:
    if len(meanings) > 1:
        raise InputError(
            f"{table.place}: '{name}' has {', '.join(values[:6])}, whose amounts cannot be added. "
            f"Read one with `source.only`, as in {{{name}: {values[0]}}}; or, if they are alike "
            f"after all, give --column {role}=."
        )


def without_repeats(reads: Sequence[Read], record: Record) -> list[Read]:
    """Pass over a wide table that another says again, and ask about two that differ."""
    dropped: list[Read] = []
    wide = [read for read in reads if read.cells is not None and not read.table.parts("line")]
    for one, other in combinations(wide, 2):
        roles = [
            r
            for r in (*MEASURES, "case_balance")
            if r in one.table.amounts and r in other.table.amounts
        ]
        if (
            not roles
            or one in dropped
            or other in dropped
            or "wide" not in (one.table.layout, other.table.layout)
        ):
            continue
        a, b = (_to_date(read, roles[0]) for read in (one, other))
        common = a.index.intersection(b.index)
        same = np.isclose(
            a[common],
            b[common],
            rtol=1e-6,
            atol=0.51 * (one.table.cumulative != other.table.cumulative),
        )
        if one.table.line == other.table.line and len(common):
            if not (same.all() and len(common) == len(a) == len(b)):
                raise InputError(
                    f"{one.table.place} and {other.table.place} both hold "
                    f"{roles[0].replace('_', ' ')} claims of one line, with different amounts. "
                    f"{CHOOSE} If they are two lines, title each with its name."
                )
            dropped.append(other)
            note = f"{other.table.place} says the same as {one.table.place}, and was passed over."
            record.unread(other.table.place, "a repeat", f"it equals {one.table.place}", note)
        elif (
            len(common) >= 3
            and (same & (a[common] != 0)).mean() > 0.5
            and (len(a) != len(b) or (one.table.where == other.table.where and not same.all()))
        ):
            raise InputError(
                f"{one.table.place} and {other.table.place} share most of their amounts, as two "
                f"versions of one triangle do, and cannot be added. {CHOOSE}"
            )
    return [read for read in reads if read not in dropped]


def _to_date(read: Read, role: str) -> "pd.Series[float]":
    assert read.cells is not None
    keys = ["segment", "origin", "valuation"]
    cells = read.cells.dropna(subset=role).drop_duplicates(CELL).sort_values(keys)
    values = cells[role] if read.table.cumulative else cells.groupby(keys[:2])[role].cumsum()
    return values.set_axis(pd.MultiIndex.from_frame(cells[keys]))


def with_payments(reads: Sequence[Read], record: Record) -> list[Read]:
    """Case reserves make reported claims only beside their line's payments."""
    paid = {read.table.line for read in reads if PAID in read.table.amounts}
    kept = []
    for read in reads:
        table = read.table
        if (
            table.amounts.keys() & set(MEASURES)
            or table.line in paid
            or (paid and table.parts("line"))
        ):
            kept.append(read)
        elif any(other.table.amounts.keys() & set(MEASURES) for other in reads):
            note = (
                f"{table.place} holds case reserves with no payments beside them, and was not read."
            )
            record.unread(table.place, "case reserves", "their line has no payments", note)
        else:
            raise InputError(
                f"{table.place} seems to hold case reserves alone, which cannot be developed. Add "
                "the payments; or, if it holds claims, set `source.measure`."
            )
    return kept
