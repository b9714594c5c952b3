"""Settle what one table's amounts are: their measure, and whether they are cumulative."""

import re
from dataclasses import replace

from schemas.measures import CLAIM_AMOUNTS, MEASURES, PAID, REPORTED_COUNT
from schemas.question import Answer, Question
from schemas.source import AMOUNTS, COUNT_ROLES, REINSURED
from tasks.ingest.step2_understand import choices, doubts, labels, numbers, reserves, row_types
from tasks.ingest.step2_understand.amounts import settle_style
from tasks.ingest.step2_understand.candidate import Candidate
from tasks.ingest.step2_understand.count_words import count_role
from tasks.ingest.step2_understand.evidence import Clue, ReadingLog
from tasks.ingest.step2_understand.labels import NUMERIC, plain, role_of
from tasks.ingest.step2_understand.premium import with_premium_kind
from tasks.ingest.step2_understand.table import SourceTable
from tasks.ingest.step2_understand.timing import settle_timing


def settle(
    candidate: Candidate, year_end: int | None, log: ReadingLog, overruled: set[str], premium: bool
) -> SourceTable:
    """Decide what a table's dates and amounts mean, and check that against its numbers.

    `overruled` has the settings that hold even against a table's own title.
    """
    place, names = candidate.place, candidate.names
    timing = settle_timing(candidate, year_end, log)
    numeric = [column for column in names if column in (*NUMERIC, "case")]
    added = [column for column in names if column.startswith("plus ")]
    commas = candidate.block.delimiter == ","
    style, currencies = settle_style(candidate.body, numeric + added, commas, place, log)
    table = SourceTable(
        **vars(candidate),
        timing=timing,
        style=style,
        currencies=currencies,
        amounts={column: column for column in numeric},
        cumulative=not candidate.ledger,
        premium_file=premium,
        counts={role: role for role in COUNT_ROLES if role in names},
        date_order=log.settings.date_order,
    )
    if premium:
        return with_premium_kind(table, log)
    table = _with_measures(table, log, "measure" in overruled)
    table = reserves.with_case_movements(table, log)
    if not table.ledger:
        table = replace(table, cells=numbers.cells(table))
    table = _with_reported_count(table, log)
    table = replace(table, cumulative=_cumulative(table, log, "cumulative" in overruled))
    table = reserves.with_recoveries(reserves.with_case_reserves(table, log), log)
    doubts.require_movements(table, log)
    doubts.require_one_balance_a_claim(table, log)
    doubts.require_whole_sums(table)
    row_types.require_payments_alone(table)
    doubts.require_titled_date(table, log)
    return with_premium_kind(table, log)


def _with_measures(table: SourceTable, log: ReadingLog, overrules: bool) -> SourceTable:
    """Decide the measure of a plain `amount` column, or of each type of row in it."""
    if "amount" not in table.amounts:
        return table
    others = {role: column for role, column in table.amounts.items() if role != "amount"}
    if "measure" in table.names:
        types = _types(table, log)
        counts = {text: role for text, role in types.items() if role in COUNT_ROLES}
        types |= dict.fromkeys(counts, "ignore")  # as money
        table = replace(table, count_types=counts)
        roles = sorted(set(types.values()) - {"ignore"})
        return replace(table, types=types, amounts=dict.fromkeys(roles, "amount") | others)

    if held := table.held(log.settings):
        kind = held.rpartition(":")[2].strip()
        kind = REINSURED[kind][1] if kind in REINSURED else kind
        log.found(table.place, "measure", kind, "the setting `holds`")
        return replace(table, amounts={kind: "amount"} | others)
    clues = table.clues(labels.SAYS_MEASURE)
    if (column := "unnamed measure") in table.names:
        values = sorted(set(table.body.distinct(column)) - {"", table.names[column]})
        if len(values) > 1:
            raise Question(
                f"{table.place}: '{table.names[column]}' seems to say what each amount is "
                f"({', '.join(values[:4])}), so they cannot all be added. If so, give "
                f"--column 'measure={table.names[column]}'.",
                [Answer.of("It says what each is", columns={"measure": table.names[column]})],
            )
        named = [Clue(role_of(v), f"the value '{v}'") for v in values if role_of(v) in MEASURES]
        clues = named or clues
    elif table.layout != "wide":  # no case reserves, whatever report it is from
        clues = [clue for clue in clues if clue.value in MEASURES and not table.ledger]
    sheet = table.block.sheet or ""
    if table.ledger and labels.NO_PAYMENT.fullmatch(plain(sheet)) and not log.settings.measure:
        raise Question(
            f"{table.place}: by the sheet's name, '{table.names['amount']}' holds no payments. "
            "Head the column 'case movement', 'case balance' or 'recoveries' beside a column "
            "'paid'; leave the sheet out with `source.sheets`; or, if it does, set "
            "`source.measure`.",
            [Answer.of("It holds payments", measure=PAID)],
        )
    mixed = [t for t in table.titles if len(labels.said_in(t, labels.SAYS_MEASURE)) > 1]
    if mixed and not clues and not table.ledger and not log.settings.measure:
        raise Question(
            f"{table.place}: the title '{mixed[0]}' names several measures. Say which this table "
            "holds with `source.measure`.",
            _named_measures(table, labels.said_in(mixed[0], labels.SAYS_MEASURE), log),
        )
    assumed = Clue(PAID, "nothing says otherwise")
    chosen = log.decide(table.place, "measure", clues, assumed, overrules=overrules) or assumed
    if chosen is assumed:
        what = table.place + ("" if table.layout == "wide" else f": '{table.names['amount']}'")
        log.notes.append(f"{what} was read as paid claims. If it is not, set `source.measure`.")
    return replace(table, amounts={chosen.value: "amount"} | others, assumed=chosen is assumed)


def _named_measures(table: SourceTable, said: list[str], log: ReadingLog) -> list[Answer]:
    """An answer for each measure in a title. Payments and case reserves make reported claims."""
    kinds = ["reported", *said] if set(said) == {PAID, "case_balance"} else said
    if table.layout != "wide" or len(log.candidates) == 1:
        return [
            Answer.of(f"It holds {own} claims", measure=own) for own in kinds if own in MEASURES
        ]
    name = choices.name_of(table, log.candidates)
    words = {own: f"{own} claims" for own in MEASURES} | {"case_balance": "case reserves"}
    return [Answer.of(f"It holds {words[own]}", holds={name: own}) for own in kinds]


def _types(table: SourceTable, log: ReadingLog) -> dict[str, str]:
    """The role of each value of the `measure` column. Rows whose value has none are rejected."""
    stated = {plain(text): role for text, role in log.settings.types.items()}
    types, known = {}, (*AMOUNTS, "case", "premium", *COUNT_ROLES, "ignore")
    for text in sorted(table.body.distinct("measure")):
        role = stated.get(plain(text)) or labels.role_among(text, table.names.values())
        role = role if plain(text) in stated else count_role(text) or role
        if role in known and role not in table.amounts:
            types[text] = role
            evidence = "the setting `types`" if plain(text) in stated else "its name"
            log.found(table.place, f"type '{text}'", role.replace("_", " "), evidence)
    name, counts = table.names["measure"], table.body.distinct("measure")
    unknown = [text for text, _ in counts.most_common() if text not in {*types, "", name}]
    if not set(types.values()) & set(MEASURES):
        problem = (
            f"{table.place}: '{name}' does not say which amounts are {labels.ANY_CLAIMS}. Say what "
            "its values mean in `source.types`, as in {PAY: paid}; or, if all are of one kind, "
            "name their column: --column paid=NAME."
        )
        raise Question(f"{problem} Its values: {', '.join(unknown[:20])}.", _paid_types(unknown))
    if unknown:
        problem = (
            f"{table.place}: it is not known what '{name}' means by {', '.join(unknown[:20])}, so "
            "those rows are rejected. Say what each is in `source.types`."
        )
        log.on_rows.append(Question(problem, _other_types(unknown, table, types)))
    return types


def _paid_types(unknown: list[str]) -> list[Answer]:
    """Each value as the payments, which leaves the others for the next question; or all of them."""
    each = [Answer.of(f"'{text}' are payments", types={text: PAID}) for text in unknown]
    every = [Answer.of("All are payments", types=dict.fromkeys(unknown, PAID))]
    return each[: choices.MOST_CHOICES] + (every if len(unknown) > 1 else [])


def _other_types(unknown: list[str], table: SourceTable, types: dict[str, str]) -> list[Answer]:
    """Triangles have each measure once in a cell, where a ledger's rows add up."""
    roles = {"ignore": "to be left out"}
    if table.ledger:
        roles |= {PAID: "payments", "recoveries": "recoveries"}
        roles |= {"case_movement": "changes in case reserves"}
    elif len(unknown) == 1:
        roles |= {own: f"{own} claims" for own in CLAIM_AMOUNTS if own not in types.values()}
    if len(unknown) == 1 and (table.parts("claim") or not table.ledger):
        roles |= {} if "case_balance" in types.values() else {"case_balance": "case reserves"}
    return [
        Answer.of(f"They are {words}", types=dict.fromkeys(unknown, role))
        for role, words in roles.items()
    ]


def _with_reported_count(table: SourceTable, log: ReadingLog) -> SourceTable:
    """Take a column called Reported for a count if it holds numbers of claims, as many do."""
    if table.amounts.get("reported") != "reported" or "reported" in table.stated:
        return table
    cells = numbers.first_rows(table) if table.cells is None else table.cells
    name = table.names["reported"]
    others = [*table.others, *(table.names[column] for column in table.counts.values())]
    counts = [other for other in others if labels.COUNTED.fullmatch(plain(other))]
    beside = counts if plain(name) == "reported" else []
    alone = table.amounts.keys() & set(CLAIM_AMOUNTS) == {"reported"}
    if alone or not numbers.are_counts(cells, "reported", bool(beside or count_role(name))):
        return table
    why = (
        f"whole numbers beside '{beside[0]}'" if beside else "whole numbers far below the payments"
    )
    why = "whole numbers" if count_role(name) else why
    has_other = REPORTED_COUNT in (*table.counts, *log.settings.columns)
    is_read = not (has_other or table.parts("claim"))
    log.notes.append(
        f"{table.place}: the column '{name}' holds {why}, and was "
        f"{'read' if is_read else 'passed over'} as a count of claims. If it is money, give "
        f"--column 'reported={name}'."
    )
    log.withdraw(table.place, "reported")
    if is_read:
        log.found(table.place, REPORTED_COUNT, f"column {name}", why)
        table = replace(table, counts={**table.counts, REPORTED_COUNT: "reported"})
    else:
        log.unread(table.place, name, f"a count: {why}")
    amounts = {role: column for role, column in table.amounts.items() if role != "reported"}
    rest = None if table.cells is None else table.cells.drop(columns="reported")
    return replace(table, amounts=amounts, cells=rest)


def _cumulative(table: SourceTable, log: ReadingLog, overrules: bool) -> bool:
    if not table.measures:  # case reserves alone
        return "case_movement" not in table.amounts
    headings = [table.names[table.amounts[role]] for role in table.measures]
    headings += [text for text, role in (table.types or {}).items() if role in MEASURES]
    clues = [
        Clue(said, f"the heading '{name}'")
        for name in headings
        if (said := labels.heading_cumulative(name)) is not None
    ]
    if len({clue.value for clue in clues}) > 1 and log.settings.cumulative is None:
        raise Question(
            f"{table.place}: {' and '.join(headings)} mix cumulative and incremental amounts. Keep "
            "one kind: drop a column with `source.columns`, as in `reported: []`.",
            [_one_kind(table, kind) for kind in (True, False)],
        )
    if table.cells is None:
        default = _movements_or_snapshots(table, bool(clues), log)
    else:
        clues = clues or table.clues(labels.SAYS_CUMULATIVE)
        said = log.settings.cumulative is not None or bool(clues)
        seen = numbers.accumulation(table.cells)
        if seen and seen.value is False and not said:
            raise Question(
                f"{table.place}: nothing says whether the amounts are cumulative, and "
                f"{seen.evidence} look like increments. Set `source.cumulative` to false, or to "
                "true if they are cumulative.",
                [*choices.of_other_figures(table, log.candidates), *choices.ACCUMULATION],
            )
        if seen and (not seen.weak or (not clues and "cumulative" in log.settings.pinned)):
            clues = [replace(clue, weak=False) for clue in (*clues[:1], seen)] + clues[1:]
        default = Clue(True, "nothing says otherwise, and the amounts do not fall as increments do")
    chosen = log.decide(table.place, "cumulative", clues, default, overrules=overrules)
    return bool((chosen or default).value)


def _one_kind(table: SourceTable, cumulative: bool) -> Answer:
    """The answer that keeps the cumulative amounts, or else the increments."""

    def is_other(heading: str) -> bool:
        return labels.heading_cumulative(heading) not in (None, cumulative)

    words = f"Read the {'cumulative' if cumulative else 'incremental'} amounts"
    if table.types:
        return Answer.of(words, types=dict.fromkeys(filter(is_other, table.types), "ignore"))
    return Answer.of(words, columns={m: [] for m in table.measures if is_other(table.name(m))})


def _movements_or_snapshots(table: SourceTable, said: bool, log: ReadingLog) -> Clue:
    """The clue that a ledger's rows are movements. Raises if they look like a loss run.

    A loss run has each claim's amounts to date at each valuation, under the headings of a ledger.
    """
    name = table.names["time"]
    if re.fullmatch(labels.TRANSACTION, plain(name)):
        return Clue(False, f"the heading '{name}'")
    stated, pinned = log.settings.cumulative, "cumulative" in log.settings.pinned
    settled = said or stated or (stated is not None and not pinned)
    if (
        not settled
        and table.parts("claim")
        and numbers.are_snapshots(numbers.claim_histories(table))
    ):
        others = [own for own in log.settings.pinned if own != "cumulative"]
        unpinned = {"pinned": others} if pinned else {}
        raise Question(
            f"{table.place}: each claim comes again at a later '{name}' with amounts that do not "
            "fall, as they would in a loss run. Set `source.cumulative` to true if they are "
            "amounts to date, or to false (and not pinned) if they are movements.",
            [
                Answer.of("They are amounts to date", cumulative=True, **unpinned),
                Answer.of("They are movements", cumulative=False, **unpinned),
            ],
        )
    return Clue(False, "rows of claims that do not repeat their amounts to date")
