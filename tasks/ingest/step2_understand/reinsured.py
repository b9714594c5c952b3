"""Set a source's net and ceded amounts apart from its gross ones, which stay the main amounts."""

import re
from collections.abc import Sequence
from dataclasses import replace

from schemas.measures import PAID, WITH_CASE
from schemas.question import Answer, Question
from schemas.source import REINSURED
from tasks.ingest.step2_understand import alike, choices, labels, net_rows, numbers, units
from tasks.ingest.step2_understand.basis_words import (
    CEDED,
    GROSS,
    NET,
    REINSURANCE,
    basis_in,
    names_reinsurance,
)
from tasks.ingest.step2_understand.candidate import Candidate
from tasks.ingest.step2_understand.evidence import ReadingLog
from tasks.ingest.step2_understand.lines import named_lines
from tasks.ingest.step2_understand.meaning import settle
from tasks.ingest.step2_understand.table import SourceTable

Files = list[list[SourceTable]]
INHERITED = ("cumulative", "measure", "decimal", "date_order", "age_unit", "valued_at")


def settle_bases(
    candidate: Candidate, year_end: int | None, log: ReadingLog, overruled: set[str]
) -> tuple[SourceTable, list[SourceTable]]:
    """Settle a table's main amounts, and then any net or ceded rows and columns that it has."""
    rows = net_rows.by_rows(candidate, log)
    whole = rows.pop(GROSS)
    gross = settle(net_rows.without_reinsured_rows(whole), year_end, log, overruled, premium=False)
    decided = {
        f.subject: f.value for f in log.choices if f.place == gross.place and f.subject in INHERITED
    }
    others = []
    # Ceded amounts are too sparse to show how they are written, so they follow the gross ones.
    for part in (*rows.values(), *net_rows.by_columns(whole, gross, log)):
        own: dict[str, object] = decided | {"pinned": []}
        headings = [part.names[role] for role in (PAID, *WITH_CASE) if role in part.names]
        if part.basis not in rows and {*map(labels.heading_cumulative, headings)} - {None}:
            own["cumulative"] = None
        apart = ReadingLog(log.settings.model_copy(update=own), on_rows=log.on_rows)
        others.append(settle(part, year_end, apart, {*own}, premium=False))
        kind = "cumulative" if others[-1].cumulative else "movements"
        why = "as the gross amounts are" if own.get("cumulative") is not None else "their heading"
        log.found(part.place, f"kind of {part.basis} amounts", kind, why)
    return gross, others


def said_basis(table: Candidate, log: ReadingLog) -> tuple[str, str] | None:
    """Whether a whole table is net or ceded, with the evidence; None if it is gross or unmarked."""
    if held := table.held(log.settings):
        stated = REINSURED.get(held.rpartition(":")[2].strip())
        return stated and (stated[0], "the setting `holds`")
    if log.settings.columns.get("basis") == [] or table.basis == GROSS or table.reinsured:
        return None
    headings = [name for role, name in table.names.items() if role in (PAID, *WITH_CASE)]
    marks = [v for _, values in alike.values_of(table, "basis") for v in values]
    for text in (*headings, *marks, *table.texts(), table.block.file):
        if labels.said_in(text, labels.SAYS_BASIS):
            basis = basis_in(text)
            return (basis, f"'{text}'") if basis in (NET, CEDED) else None
    return None


def set_apart(files: Files, log: ReadingLog) -> tuple[Files, list[tuple[SourceTable, SourceTable]]]:
    """The main tables by file; and each net or ceded table, with a gross table of the same claims.

    A table that has no such partner stays among the main tables, like a source that is only net.
    """
    tables = [table for file in files for table in file]
    said = {table: found for table in tables if (found := said_basis(table, log))}
    if not said:
        return files, []
    together = named_lines(files, ReadingLog(log.settings))
    order = sorted(tables, key=lambda t: _position(t, files))
    subject = {table: _subject(named.line) for table, named in zip(order, together, strict=True)}
    gross = [table for table in tables if table not in said]
    pairs, passed = [], set()
    for table, (basis, evidence) in said.items():
        partners = [g for g in gross if subject[g] == subject[table] and _overlap(g, table)]
        # "Paid" beside "Net incurred" alone is one view of the claims, and not two.
        akin = [own for own in said if subject[own] == subject[table]]
        partners = partners if _kinds(akin) & _kinds(partners) else []
        if held := table.held(log.settings):
            partners = _stated_partners(table, held, partners, gross, tables)
        if partners:
            log.found(table.place, "basis", f"{basis}, beside {partners[0].place}", evidence)
            pairs.append((replace(table, basis=basis), partners[0]))
            passed.add(table)
        elif table.basis == CEDED and len(tables) > len(passed) + 1:  # reinsurance recoveries
            note = f"{table.place} holds recoveries with no gross claims beside them"
            log.unread(table.place, "recoveries", evidence, f"{note}, and was not read.")
            passed.add(table)
    _require_reinsurance([table for table, _ in pairs], tables, log)
    kept = ([table for table in file if table not in passed] for file in files)
    return list(filter(None, kept)), pairs


def _kinds(tables: Sequence[SourceTable]) -> set[str]:
    """Whether some tables have payments, and whether they have case reserves in any form."""
    roles = {role for table in tables for role in table.amounts} - {"premium", "recoveries"}
    return {PAID if role == PAID else "case" for role in roles}


def _position(table: SourceTable, files: Files) -> tuple[int, int]:
    """The order in which `named_lines` returns the tables: by file, and then by sheet."""
    number, file = next((k, file) for k, file in enumerate(files) if table in file)
    return number, [own.block.sheet for own in file].index(table.block.sheet)


def _subject(line: str) -> str:
    rest = re.sub(rf"{REINSURANCE}( recoveries( received)?)?|^main$", "", labels.words(line))
    return labels.subject_of(rest)


def _overlap(one: SourceTable, other: SourceTable) -> bool:
    """Whether two tables have segments, lines and dates in common, as views of one book do."""
    keys = [[*table.parts("segment"), *table.parts("line")] for table in (one, other)]
    if keys[0] != keys[1]:
        return False
    origins = ({m for m in t.timing.origins.values() if isinstance(m, int)} for t in (one, other))
    shared = (one.body.distinct(key).keys() & other.body.distinct(key).keys() for key in keys[0])
    dated = one.layout == other.layout != "wide" and not (one.timing.by_age or other.timing.by_age)
    first, last = zip(*map(_months, (one, other)), strict=True)
    return (
        bool(set.intersection(*origins)) and all(shared) and (not dated or max(first) <= min(last))
    )


def _months(table: SourceTable) -> tuple[int, int]:
    """The first and the last month of a table's valuations."""
    months = [when[0] for when in table.timing.times.values() if not isinstance(when, str)]
    return min(months, default=0), max(months, default=0)


def _stated_partners(
    table: SourceTable,
    held: str,
    by_name: list[SourceTable],
    gross: list[SourceTable],
    tables: list[SourceTable],
) -> list[SourceTable]:
    """The gross tables of one that `source.holds` calls net or ceded. Raises if there is none."""
    if gross:
        return by_name or gross  # `with_gross_lines` settles the line
    name, kind = choices.name_of(table, tables), REINSURED[held.rpartition(":")[2].strip()][1]
    raise Question(
        f"{table.place} holds {held}, by `source.holds`, but the source has no gross claims. Add "
        "those, or read this table as the main amounts.",
        [Answer.of("Read it as the main amounts", holds={name: kind})],
    )


def _require_reinsurance(
    others: Sequence[SourceTable], tables: Sequence[SourceTable], log: ReadingLog
) -> None:
    """Raise if "net" may mean net of the salvage in another table, and nothing says."""
    net = [table for table in others if table.basis == NET and table.layout == "wide"]
    rivals = [f.place for f in log.findings if (f.subject, f.value) == ("not read", "recoveries")]
    texts = (text for table in net for text in table.texts())
    settled = any(table.basis == CEDED or table.held(log.settings) for table in others)
    if not (net and rivals) or settled or any(names_reinsurance(t) or "S.19" in t for t in texts):
        return
    roles = {t: "net_paid" if PAID in t.amounts else "net_reported" for t in net if t.measures}
    held = {choices.name_of(table, tables): role for table, role in roles.items()}
    ignored = {choices.name_of(table, tables): "ignore" for table in net}
    raise Question(
        f"{net[0].place} may be net of reinsurance, or net of the recoveries in {rivals[0]}. Say "
        "which with `source.holds`.",
        [
            *([Answer.of("It is net of reinsurance", holds=held)] if held else []),
            Answer.of("It is not; leave it out", holds=ignored),
        ],
    )


def with_gross_lines(
    pairs: Sequence[tuple[SourceTable, SourceTable]], gross: Sequence[SourceTable], log: ReadingLog
) -> list[SourceTable]:
    """Give each net or ceded table the line of its gross partner, now that this has its name."""
    named, lines = [], list(dict.fromkeys(table.line for table in gross))
    for table, partner in pairs:
        line = next((own.line for own in gross if own.body is partner.body), partner.line)
        held = table.held(log.settings) or ""
        stated, _, kind = (part.strip() for part in held.rpartition(":"))
        unsure = held and len(lines) > 1 and _subject(line) != _subject(_own_name(table))
        if (stated not in lines if stated else unsure) and not table.parts("line"):
            name = choices.name_of(table, log.candidates)
            raise Question(
                f"{table.place} holds {kind}, but it is not known of which line. Put the line "
                f"first in `source.holds`. The lines are {', '.join(lines)}.",
                [
                    Answer.of(f"It is of {own}", holds={name: f"{own}: {kind}"})
                    for own in lines[: choices.MOST_CHOICES]
                ],
            )
        line, cells = stated or line, table.cells
        if cells is not None and not table.parts("line"):
            cells = cells.assign(line=line)
        named.append(replace(table, line=line, cells=cells))
    return named


def _own_name(table: SourceTable) -> str:
    """The name that a table's own place gives to its line."""
    titled = next(filter(labels.subject_of, table.titles[:1]), "") if not table.alone else ""
    return titled or table.block.sheet or table.block.file


def ready_to_load(
    tables: Sequence[SourceTable], gross: Sequence[SourceTable], log: ReadingLog
) -> list[SourceTable]:
    """The tables of one basis without repeats or totals, and with the sign of the gross claims."""
    paid = {table.line for table in tables if PAID in table.amounts}
    kept = []
    for table in tables:
        if table.measures or table.line in paid:
            kept.append(replace(table, totals=gross[0].totals))
        else:
            note = f"{table.place} holds {table.basis} case reserves with no {table.basis} payments"
            log.unread(table.place, "case reserves", "no payments", f"{note}, and was not read.")
    if not kept:
        return []
    alike.require_one_kind(kept)
    kept = alike.without_repeats(kept, log)
    if {abs(s) for t in kept for s in t.scales.values()} != {
        abs(s) for t in gross for s in t.scales.values()
    } - {1}:
        log.notes.append(
            f"`source.scale` does not multiply the {kept[0].basis} amounts as it does the gross "
            "ones. Check that they are in one unit."
        )
    if kept[0].basis == NET:
        return units.with_positive_payments(kept, log)
    return [_with_sign(table, log) for table in kept]


def _with_sign(table: SourceTable, log: ReadingLog) -> SourceTable:
    """Turn ceded amounts that are written as deductions, so that they always reduce the claims."""
    sums = (numbers.cells(table) if table.cells is None else table.cells).sum(numeric_only=True)
    scales = dict(table.scales)
    for role in sorted(table.amounts.keys() - {"premium", "recoveries"}):
        # The movements of case reserves add up to nearly nothing, so the payments speak for them.
        telling = PAID if role == "case_movement" and sums.get(PAID) else role
        negative = sums[telling] < 0
        scales |= {role: -scales.get(role, 1)} if negative else {}
        written = f"taken off, and written as {'negative' if negative else 'positive'} amounts"
        log.found(table.place, f"ceded {role.replace('_', ' ')}", written, "their sum")
    return replace(table, scales=scales)
