"""Never add up what is not alike: gross and net, two units, two currencies, two kinds of table."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd

from schemas.base import MEASURES
from schemas.errors import InputError, suggest
from tasks.ingest.step2_understand import labels
from tasks.ingest.step2_understand.evidence import NAMED, Record
from tasks.ingest.step2_understand.labels import AMOUNTS, SAYS_BASIS, plain, said_in
from tasks.ingest.step2_understand.meaning import Read
from tasks.ingest.step2_understand.numbers import CELL, leading
from tasks.ingest.step2_understand.table import Table

CHOOSE = "Choose what to read with `source.sheets` or `source.range`, or narrow the path."
FAR_APART = 30  # times the size of a table that states its unit, for one that does not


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
        for name, values in _values(table, "basis"):
            _require_one(
                table,
                name,
                set(filter(None, map(labels.basis_of, values))),
                values,
                "basis",
            )
        for name, values in (*_values(table, "segment"), *_values(table, "line")):
            for alike in _views_of_one(values):
                _require_one(table, name, set(alike), alike, "basis")
    if len(said) > 1 and not (
        len(reads) == 1 and reads[0].candidate.stated >= reads[0].table.amounts.keys() - {"premium"}
    ):
        (one, here), (other, there), *_ = said.items()
        raise InputError(
            f"{here} is {one} and {there} is {other}, which cannot be added or compared. {CHOOSE} "
            "Among columns, choose with `source.columns`. If all are alike, give --column basis=."
        )
    if len(said) == 1:
        record.found(reads[0].table.where, "basis", next(iter(said)), NAMED)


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
        for name, values in _values(table, "currency"):
            codes = {labels.SAME_CURRENCY.get(value, value.upper()) for value in values}
            _require_one(table, name, codes, values, "currency")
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
        record.found(reads[0].table.where, "currency", next(iter(said)), NAMED)


def _values(table: Table, role: str) -> Iterator[tuple[str, list[str]]]:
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


def _require_one(
    table: Table, name: str, meanings: set[str] | set[int], values: list[str], role: str
) -> None:
    if len(meanings) > 1:
        raise InputError(
            f"{table.place}: '{name}' has {', '.join(values[:6])}, whose amounts cannot be added. "
            f"Read one with `source.only`, as in {{{name}: {values[0]}}}; or, if they are alike "
            f"after all, give --column {role}=."
        )


def in_one_unit(reads: Sequence[Read], record: Record) -> list[Read]:
    """Apply `source.scale`; without it, ask where the source states several units."""
    if record.settings.scale:
        return _scaled(reads, record)
    said: dict[int, str] = {}
    sizes: dict[bool, list[tuple[float, Read]]] = {True: [], False: []}
    for read in reads:
        table = read.table
        for name, values in _values(table, "unit"):
            scales = {
                labels.scale_in(v)
                or (1 if plain(v) in ("1", "units") else 1000 * (plain(v) == "1000"))
                for v in values
            }
            _require_one(table, name, scales - {0}, values, "unit")
        over = max(filter(None, map(labels.scale_in, read.candidate.texts())), default=None)
        own = {
            table.names[c]: max(labels.scale_in(table.names[c]) or 0, over or 0)
            for c in table.amounts.values()
        }
        whole = read.candidate.block.sheet or table.line
        said = {s: whole if table.layout == "wide" else name for name, s in own.items() if s} | said
        if read.cells is not None and (measure := leading(read.cells)):
            sizes[max(own.values()) > 1].append((read.cells[measure].abs().median(), read))
    for (small, _), (large, read) in ((a, b) for a in sizes[True] for b in sizes[False]):
        if large > FAR_APART * small:
            said.setdefault(1, read.candidate.block.sheet or read.table.line)
    if len(said) > 1:
        (small, here), *_, (large, there) = sorted(said.items())
        raise InputError(
            f"{reads[0].table.where.split(', sheet')[0]}: '{there}' counts in {large:,}s, but "
            f"'{here}' in {small:,}s, and they cannot be added so. Say what each counts in with "
            f"`source.scale`, as in {{{there}: {large // small}}}."
        )
    if said.keys() - {1}:
        record.found(
            reads[0].table.where,
            "unit",
            f"{next(iter(said)):,}s, as they stand",
            NAMED,
        )
    return list(reads)


def _scaled(reads: Sequence[Read], record: Record) -> list[Read]:
    stated = {plain(name): scale for name, scale in record.settings.scale.items()}
    scaled, known = [], set()
    for read in reads:
        table, block, scales = read.table, read.candidate.block, {}
        for role, column in table.amounts.items():
            names = [table.names[column], role, table.line, block.sheet or "", block.file]
            known |= set(filter(None, names))
            if (scale := next((stated[plain(n)] for n in names if plain(n) in stated), 1)) > 1:
                scales[role] = scale
                record.found(
                    table.place, f"scale of {role}", f"times {scale:,}", "the setting `scale`"
                )
        cells = read.cells
        if cells is not None:
            cells = cells.assign(
                **{role: cells[role] * s for role, s in scales.items() if role in cells}
            )
        scaled.append(replace(read, table=replace(table, scales=scales), cells=cells))
    for name in (name for name in record.settings.scale if plain(name) not in map(plain, known)):
        raise InputError(
            f"source.scale: there is no sheet, line or column '{name}'. {suggest(name, known)}"
        )
    return scaled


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
    paid = {read.table.line for read in reads if "paid" in read.table.amounts}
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


def remark_on_sizes(reads: Sequence[Read], record: Record) -> None:
    """Payments that never come near the estimates beside them are in another unit."""
    for read in (read for read in reads if read.cells is not None and "paid" in read.cells):
        assert read.cells is not None
        for role in (role for role in MEASURES[1:] if role in read.cells):
            largest = read.cells.groupby("line")[["paid", role]].max()
            oldest = read.cells.groupby("line")["valuation"].nunique() >= 5
            for line in largest.index[
                (largest["paid"] > 0) & (200 * largest["paid"] < largest[role]) & oldest
            ]:
                whose = re.sub("^main$", "the book", str(line))
                record.notes.append(
                    f"{read.table.place}: the payments of {whose} never reach a 200th of its "
                    f"{role} claims. Check that both are in one unit."
                )
