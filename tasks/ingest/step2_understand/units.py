"""Never add up thousands and units: find what each table counts in, and apply `source.scale`."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from math import inf

from schemas.errors import InputError, suggest
from schemas.measures import PAID, WITH_CASE
from schemas.question import Answer, Question
from tasks.ingest.step2_understand import labels, numbers
from tasks.ingest.step2_understand.alike import require_one, values_of
from tasks.ingest.step2_understand.evidence import ReadingLog
from tasks.ingest.step2_understand.labels import plain
from tasks.ingest.step2_understand.table import DEFAULT_NAME, SourceTable

FAR_APART = 30  # times the size of amounts that state their unit, for those that do not
PREMIUM = 10  # times the claims, which a premium may well be
Scales = Mapping[str, int]


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class AmountColumn:
    """One column of amounts, with its unit and the scale that the user gave it."""

    table: SourceTable
    role: str
    key: str  # in the table's body
    unit: int  # 0 while it is not known
    entry: str | None  # of `source.scale`, if one means it
    scale: int

    @property
    def scaled(self) -> float:
        """The column's unit once its amounts are multiplied by its scale."""
        return self.unit / self.scale

    def name_beside(self, other: "AmountColumn") -> str | None:
        """A name by which `source.scale` can mean this column and not the other."""
        theirs = _names(other.table, other.role)
        own = [name for name in _names(self.table, self.role) if name not in theirs]
        whole = (name for name in own if name == self.table.block.sheet)
        return next(whole, own[0] if own else None)

    def label(self, other: "AmountColumn") -> str:
        """The column's name in a message that also mentions the other."""
        return f"'{self.name_beside(other) or self.table.names[self.key]}'"


def in_one_unit(
    claims: Sequence[SourceTable],
    premiums: Sequence[SourceTable],
    premium_scales: Scales,
    log: ReadingLog,
) -> list[SourceTable]:
    """Apply `source.scale` to all the tables. Raises if they are then still in several units."""
    tables, scales = [*claims, *premiums], log.settings.scale
    for table in tables:
        for name, values in values_of(table, "unit"):
            require_one(table, name, set(map(_unit_of_value, values)) - {0}, values, "unit")
    _require_known(tables, scales, "source.scale")
    _require_known(premiums, premium_scales, "source.premium.scale")
    columns = [column for table in claims for column in _columns(table, scales)]
    columns += [c for table in premiums for c in _columns(table, {**scales, **premium_scales})]
    _require_alike(columns, log)
    return [_scaled(table, columns, log) for table in tables]


def _unit_of_value(value: str) -> int:
    """The unit that a value in a column of units states, or 0 if it states none."""
    return labels.scale_in(value) or {"1": 1, "units": 1, "1000": 1000}.get(plain(value), 0)


def _names(table: SourceTable, role: str) -> list[str]:
    """The names by which `source.scale` can mean a role's amounts, the narrowest first."""
    heading, block = table.names[table.amounts[role]], table.block
    return [name for name in (heading, role, table.line, block.sheet, block.file) if name]


def _require_known(tables: Sequence[SourceTable], scales: Scales, setting: str) -> None:
    known = {name for table in tables for role in table.amounts for name in _names(table, role)}
    for name in (name for name in scales if plain(name) not in map(plain, known)):
        raise InputError(
            f"{setting}: there is no sheet, table or column '{name}'. {suggest(name, known)} It "
            "cannot scale only some rows, or one part of a sum."
        )


def _columns(table: SourceTable, scales: Scales) -> Iterator[AmountColumn]:
    given = {plain(name): scale for name, scale in scales.items()}
    titled = max(filter(None, map(labels.scale_in, table.texts())), default=0)
    for role in table.amounts:
        entry = next((plain(name) for name in _names(table, role) if plain(name) in given), None)
        for key in table.summed(role):
            unit = max(labels.scale_in(table.names[key]) or 0, titled)
            scale = given[entry] if entry else 1
            yield AmountColumn(table=table, role=role, key=key, unit=unit, entry=entry, scale=scale)


def _require_alike(columns: Sequence[AmountColumn], log: ReadingLog) -> None:
    """Raise unless the columns are in one unit once they are scaled.

    Amounts that state no unit are taken to have that of the others, unless they are far larger.
    """
    known = [column for column in columns if column.unit]
    silent = [column for column in columns if not column.unit]
    if not known:
        return
    block = columns[0].table.block
    in_large_units = [column for column in known if column.unit > 1]
    dwarfing = _dwarfing(silent, in_large_units)
    known += [replace(column, unit=1) for column in dwarfing]
    small, large = (pick(known, key=lambda column: column.scaled) for pick in (min, max))
    if small.scaled != large.scaled:
        _settle(small, large, known, block.workbook or block.where, log)
    elif large.unit > 1 and large.scale == 1 and small.scale == 1:
        log.term(block.where, "unit", f"{large.unit:,}s", ", as they stand")
    elif in_large_units and all(column.scale > 1 for column in in_large_units):
        other = in_large_units[0]
        log.notes += [
            f"{column.table.place}: {column.label(other)} states no unit, and was not scaled, "
            f"though by its size it may count in {other.unit:,}s like {other.label(column)}. To "
            "confirm that, give it a scale of 1."
            for column in silent
            if column.entry is None and column not in dwarfing
        ]


def _dwarfing(
    silent: Sequence[AmountColumn], large_units: Sequence[AmountColumn]
) -> list[AmountColumn]:
    if not (silent and large_units):
        return []
    tables = {column.table for column in (*silent, *large_units)}
    cells = {table: numbers.cells(table.apart()) for table in tables}

    def size(column: AmountColumn) -> float:
        own = cells[column.table]  # which has a sum's first part under its role
        return float(own[column.key if column.key in own else column.role].abs().max())

    bound = FAR_APART * min((found for c in large_units if (found := size(c)) > 0), default=inf)
    return [c for c in silent if size(c) > bound * (PREMIUM if c.role == "premium" else 1)]


def _settle(
    small: AmountColumn, large: AmountColumn, known: list[AmountColumn], where: str, log: ReadingLog
) -> None:
    """Raise for two different units, unless `source.scale` has an entry for each unit by itself."""
    conflict = (
        f"{where}: {large.label(small)} counts in {large.unit:,}s{_times(large)}, but "
        f"{small.label(large)} in {small.unit:,}s{_times(small)}, and they cannot be added so."
    )
    entries = {column.entry for column in known}
    if None not in entries and len(entries) == len({(c.entry, c.unit) for c in known}):
        log.notes.append(f"{conflict} `source.scale` names them all, and was taken at its word.")
        return
    if (name := large.name_beside(small)) is None:
        raise InputError(f"{conflict} Bring them to one unit in the source.")
    least = min(column.unit for column in known)
    names = {c: c.name_beside(small if c.unit > least else large) for c in known}
    stated = {own: column.unit // least for column, own in names.items() if own}
    raise Question(
        f"{conflict} Say what to multiply each by with `source.scale`, as in "
        f"{{{name}: {large.unit * small.scale // small.unit or 1}}}. If the source misstates a "
        "unit, name all of them there, with 1 for those that are right as they stand.",
        [
            Answer.of("Bring them to one unit", scale=stated),
            Answer.of("They are alike as they stand", scale=dict.fromkeys(stated, 1)),
        ],
    )


def _times(column: AmountColumn) -> str:
    return f" (multiplied by {column.scale:,})" if column.scale > 1 else ""


def _scaled(table: SourceTable, columns: Sequence[AmountColumn], log: ReadingLog) -> SourceTable:
    scales = {c.role: c.scale for c in columns if c.table is table and c.scale > 1}
    if not scales:
        return table
    for role, scale in scales.items():
        log.found(table.place, f"scale of {role}", f"times {scale:,}", "the setting `scale`")
    if (cells := table.cells) is not None:
        cells = cells.assign(**{r: cells[r] * scale for r, scale in scales.items() if r in cells})
    return replace(table, scales=scales, cells=cells)


def with_positive_payments(tables: Sequence[SourceTable], log: ReadingLog) -> list[SourceTable]:
    """Turn the sign of payments that are shown as deductions from their line's positive claims."""
    signed = []
    for table in tables:
        cells = table.cells
        paid = cells[PAID] if cells is not None and PAID in cells else None
        if cells is not None and paid is not None and (paid < 0).sum() > 2 and not (paid > 0).any():
            beside = [t.cells for t in tables if t.line == table.line and t.cells is not None]
            note = f"{table.place}: all the payments are negative"
            if any(own[role].sum() > 0 for own in beside for role in WITH_CASE if role in own):
                log.found(
                    table.place, "sign of paid", "turned", "all are negative, unlike the claims"
                )
                note += ", as deductions from the claims are shown, and were read as positive."
                scales = {**table.scales, PAID: -table.scales.get(PAID, 1)}
                table = replace(table, scales=scales, cells=cells.assign(**{PAID: -paid}))
            else:
                note += ", and were read so. If they are money paid out, turn their sign."
            log.notes.append(note)
        signed.append(table)
    return signed


def remark_on_sizes(tables: Sequence[SourceTable], log: ReadingLog) -> None:
    """Note payments so far below the reported claims that they may be in another unit."""
    for table in tables:
        if table.cells is None or PAID not in table.cells:
            continue
        for role in (role for role in WITH_CASE if role in table.cells):
            lines = table.cells.groupby("line")
            paid, mature = lines[PAID].max(), lines["valuation"].nunique() >= 5
            for line in paid.index[(paid > 0) & (200 * paid < lines[role].max()) & mature]:
                whose = "the book" if line == DEFAULT_NAME else line
                log.notes.append(
                    f"{table.place}: the payments of {whose} never reach a 200th of its "
                    f"{role} claims. Check that both are in one unit."
                )
