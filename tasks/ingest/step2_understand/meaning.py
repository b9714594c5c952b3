"""Settle what one table's amounts are: their measure, and whether they are cumulative."""

import re
from dataclasses import dataclass, replace

import pandas as pd

from schemas.errors import InputError
from schemas.measures import CLAIM_AMOUNTS, MEASURES, PAID
from schemas.source import AMOUNTS
from tasks.ingest.step2_understand import doubts, labels, numbers, reserves
from tasks.ingest.step2_understand.amounts import settle_style
from tasks.ingest.step2_understand.candidate import Candidate
from tasks.ingest.step2_understand.evidence import Clue, Record
from tasks.ingest.step2_understand.labels import NUMERIC, plain, role_of
from tasks.ingest.step2_understand.table import Table
from tasks.ingest.step2_understand.timing import Columns, settle_timing


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Read:
    """A table, with what the comparison of several needs."""

    table: Table
    candidate: Candidate
    cells: pd.DataFrame | None  # of a triangle
    currencies: set[str]  # that its amounts name


def settle(
    candidate: Candidate, year_end: int | None, record: Record, overruled: set[str], premium: bool
) -> Read:
    """`overruled` has the settings that hold even against a table's own title."""
    place, names = candidate.place, candidate.names
    ledger = candidate.layout == "transactions"
    columns = Columns(
        body=candidate.body,
        origin=names["origin"],
        time=names.get("time", ""),
        role=candidate.time_role,
        ledger=ledger,
        where=place,
    )
    timing = settle_timing(columns, year_end, record)
    numeric = [column for column in names if column in (*NUMERIC, "case")]
    added = [column for column in names if column.startswith("plus ")]
    commas = candidate.block.delimiter == ","
    style, currencies = settle_style(candidate.body, numeric + added, commas, place, record)
    table = Table(
        where=candidate.block.where,
        place=place,
        layout=candidate.layout,
        body=candidate.body,
        names=names,
        timing=timing,
        style=style,
        amounts={column: column for column in numeric},
        cumulative=not ledger,
        premium_file=premium,
        others=candidate.others,
    )
    if premium:
        return Read(table=table, candidate=candidate, cells=None, currencies=currencies)
    table = _with_measures(table, candidate, record, "measure" in overruled)
    table = reserves.with_case_movements(table, candidate, record)
    cells = None if ledger else numbers.cells(table)
    table = _without_counts(table, candidate, cells, record)
    if cells is not None and "reported" in cells and "reported" not in table.amounts:
        cells = cells.drop(columns="reported")
    table = replace(
        table, cumulative=_cumulative(table, candidate, cells, record, "cumulative" in overruled)
    )
    table = reserves.with_recoveries(reserves.with_case_reserves(table, record), record)
    doubts.require_movements(table, cells, record)
    doubts.require_one_balance_a_claim(table, candidate, record)
    doubts.require_whole_sums(table)
    doubts.require_no_recoveries_among_payments(table)
    doubts.require_titled_date(table, candidate, cells, record)
    return Read(table=table, candidate=candidate, cells=cells, currencies=currencies)


def _with_measures(table: Table, candidate: Candidate, record: Record, overrules: bool) -> Table:
    """Give a plain `amount` its measure, or each value of the column beside it its own."""
    if "amount" not in table.amounts:
        return table
    others = {role: column for role, column in table.amounts.items() if role != "amount"}
    if "measure" in table.names:
        types = _types(table, record)
        roles = sorted(set(types.values()) - {"ignore"})
        return replace(table, types=types, amounts=dict.fromkeys(roles, "amount") | others)

    clues = candidate.clues(labels.SAYS_MEASURE)
    if (column := "unnamed measure") in table.names:
        values = sorted(set(table.body.distinct(column)) - {"", table.names[column]})
        if len(values) > 1:
            raise InputError(
                f"{table.place}: '{table.names[column]}' seems to say what each amount is "
                f"({', '.join(values[:4])}), so they cannot all be added. If so, give "
                f"--column 'measure={table.names[column]}'."
            )
        clues = [
            Clue(role_of(v), f"the value '{v}'") for v in values if role_of(v) in MEASURES
        ] or clues
    elif table.layout != "wide":  # no case reserves, whatever report it is from
        clues = [clue for clue in clues if clue.value in MEASURES and not table.ledger]
    sheet = candidate.block.sheet or ""
    if table.ledger and labels.NO_PAYMENT.fullmatch(plain(sheet)) and not record.settings.measure:
        raise InputError(
            f"{table.place}: by the sheet's name, '{table.names['amount']}' holds no payments. "
            "Head the column 'case movement', 'case balance' or 'recoveries' beside a column "
            "'paid'; leave the sheet out with `source.sheets`; or, if it does, set "
            "`source.measure`."
        )
    mixed = [t for t in candidate.titles if len(labels.said_in(t, labels.SAYS_MEASURE)) > 1]
    if mixed and not clues and not table.ledger and not record.settings.measure:
        raise InputError(
            f"{table.place}: the title '{mixed[0]}' names several measures. Say which this table "
            "holds with `source.measure`."
        )
    assumed = Clue(PAID, "nothing says otherwise")
    chosen = record.decide(table.place, "measure", clues, assumed, overrules=overrules) or assumed
    if chosen is assumed:
        what = (
            table.place if table.layout == "wide" else f"{table.place}: '{table.names['amount']}'"
        )
        record.notes.append(f"{what} was read as paid claims. If it is not, set `source.measure`.")
    return replace(table, amounts={chosen.value: "amount"} | others)


def _types(table: Table, record: Record) -> dict[str, str]:
    """The role of each value of the `measure` column that has one. Other rows are rejected."""
    stated = {plain(text): role for text, role in record.settings.types.items()}
    types = {}
    for text in sorted(table.body.distinct("measure")):
        role = stated.get(plain(text)) or role_of(text)
        if role in (*AMOUNTS, "case", "premium", "ignore") and role not in table.amounts:
            types[text] = role
            evidence = "the setting `types`" if plain(text) in stated else "its name"
            record.found(table.place, f"type '{text}'", role.replace("_", " "), evidence)
    if not set(types.values()) & set(MEASURES):
        raise InputError(
            f"{table.place}: '{table.names['measure']}' does not say which amounts are "
            f"{labels.ANY_CLAIMS}. Say what its values mean in `source.types`, as in "
            "{PAY: paid}; or, if all are of one kind, name their column: --column paid=NAME."
        )
    return types


def _without_counts(
    table: Table, candidate: Candidate, cells: pd.DataFrame | None, record: Record
) -> Table:
    """A column called Reported is often the number of claims."""
    if table.amounts.get("reported") != "reported" or "reported" in candidate.stated:
        return table
    cells = numbers.first_rows(table) if cells is None else cells
    name = table.names["reported"]
    beside = [other for other in table.others if labels.COUNTED.fullmatch(plain(other))]
    is_bare = plain(name) == "reported"
    alone = table.amounts.keys() & set(CLAIM_AMOUNTS) == {"reported"}
    if alone or not numbers.are_counts(cells, "reported", is_bare and bool(beside)):
        return table
    why = (
        f"whole numbers beside '{beside[0]}'"
        if is_bare and beside
        else "whole numbers far below the payments"
    )
    note = (
        f"{table.place}: the column '{name}' holds {why}, and was passed over as a count of "
        f"claims. If it is money, give --column 'reported={name}'."
    )
    record.findings[:] = [
        f for f in record.findings if (f.place, f.subject) != (table.place, "reported")
    ]
    record.unread(table.place, name, f"a count: {why}", note)
    return replace(table, amounts={r: c for r, c in table.amounts.items() if r != "reported"})


def _cumulative(
    table: Table, candidate: Candidate, cells: pd.DataFrame | None, record: Record, overrules: bool
) -> bool:
    if not table.amounts.keys() & set(MEASURES):  # case reserves alone
        return "case_movement" not in table.amounts
    headings = [table.names[table.amounts[role]] for role in MEASURES if role in table.amounts]
    headings += [text for text, role in (table.types or {}).items() if role in MEASURES]
    clues = [
        Clue(said, f"the heading '{name}'")
        for name in headings
        if (said := labels.heading_cumulative(name)) is not None
    ]
    if len({clue.value for clue in clues}) > 1 and record.settings.cumulative is None:
        raise InputError(
            f"{table.place}: {' and '.join(headings)} mix cumulative and incremental amounts. Keep "
            "one kind: drop a column with `source.columns`, as in `reported: []`."
        )
    if cells is None:
        default = _movements_or_snapshots(table, bool(clues), record)
    else:
        clues = clues or candidate.clues(labels.SAYS_CUMULATIVE)
        said = record.settings.cumulative is not None or bool(clues)
        seen = numbers.accumulation(cells)
        if seen and seen.value is False and not said:
            raise InputError(
                f"{table.place}: nothing says whether the amounts are cumulative, and "
                f"{seen.evidence} look like increments. Set `source.cumulative` to false, or to "
                "true if they are cumulative."
            )
        if seen and (not seen.weak or (not clues and "cumulative" in record.settings.pinned)):
            clues = [replace(clue, weak=False) for clue in (*clues[:1], seen)] + clues[1:]
        default = Clue(True, "nothing says otherwise, and the amounts do not fall as increments do")
    chosen = record.decide(table.place, "cumulative", clues, default, overrules=overrules)
    return bool((chosen or default).value)


def _movements_or_snapshots(table: Table, said: bool, record: Record) -> Clue:
    """A loss run has a row for each claim at each evaluation, and looks just like a ledger."""
    name = table.names["time"]
    if re.fullmatch(labels.TRANSACTION, plain(name)):
        return Clue(False, f"the heading '{name}'")
    settled = said or (
        record.settings.cumulative is not None and "cumulative" not in record.settings.pinned
    )
    if (
        not settled
        and not record.settings.cumulative
        and table.parts("claim")
        and numbers.are_snapshots(numbers.claim_histories(table))
    ):
        raise InputError(
            f"{table.place}: each claim comes again at a later '{name}' with amounts that do not "
            "fall, as they would in a loss run. Set `source.cumulative` to true if they are "
            "amounts to date, or to false (and not pinned) if they are movements."
        )
    return Clue(False, "rows of claims that do not repeat their amounts to date")
