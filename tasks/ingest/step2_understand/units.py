"""Never add up thousands and units: find what each table counts in, and apply `source.scale`."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from schemas.base import MEASURES
from schemas.errors import InputError, suggest
from tasks.ingest.step2_understand import labels
from tasks.ingest.step2_understand.alike import require_one, values_of
from tasks.ingest.step2_understand.evidence import NAMED, Record
from tasks.ingest.step2_understand.labels import plain
from tasks.ingest.step2_understand.meaning import Read
from tasks.ingest.step2_understand.numbers import leading

FAR_APART = 30  # times the size of a table that states its unit, for one that does not


@dataclass(frozen=True, slots=True, kw_only=True)
class Unit:
    """What some amounts count in."""

    name: str  # of their sheet, line or column
    stated: int  # by the source
    scale: int | None  # by the user, if at all

    @property
    def scaled(self) -> float:
        """Once they are multiplied."""
        return self.stated / (self.scale or 1)


def in_one_unit(reads: Sequence[Read], record: Record) -> list[Read]:
    """Apply `source.scale`, and ask where the amounts are still in several units."""
    for table in (read.table for read in reads):
        for name, values in values_of(table, "unit"):
            require_one(table, name, set(map(_scale_of_value, values)) - {0}, values, "unit")
    _require_known(reads, record)
    reads = [_scaled(read, record) for read in reads]
    units = sorted(_units(reads, record), key=lambda unit: unit.scaled)
    if not units:
        return reads
    where, small, large = reads[0].table.where, units[0], units[-1]
    if small.scaled == large.scaled:
        if large.stated > 1 and not record.settings.scale:
            record.found(where, "unit", f"{large.stated:,}s, as they stand", NAMED)
        return reads
    so_far = " Nor does `source.scale` bring them to one unit." * bool(record.settings.scale)
    conflict = (
        f"{where.split(', sheet')[0]}: '{large.name}' counts in {large.stated:,}s, but "
        f"'{small.name}' in {small.stated:,}s, and they cannot be added so.{so_far}"
    )
    if not all(unit.scale for unit in units):
        raise InputError(
            f"{conflict} Say what to multiply each by with `source.scale`, as in "
            f"{{{large.name}: {large.stated / small.scaled:.0f}}}. If the source misstates a "
            "unit, name all of them there, with 1 for those that are right as they stand."
        )
    record.notes.append(f"{conflict} It names them all, and so was taken at its word.")
    return reads


def _scale_of_value(value: str) -> int:
    """Of one in a column of units; 0 if it says none."""
    return labels.scale_in(value) or {"1": 1, "units": 1, "1000": 1000}.get(plain(value), 0)


def _names(read: Read, role: str) -> list[str]:
    """Those by which `source.scale` can mean a role's amounts, the narrowest first."""
    table, block = read.table, read.candidate.block
    names = [table.names[table.amounts[role]], role, table.line, block.sheet, block.file]
    return [name for name in names if name]


def _scale(read: Read, role: str, record: Record) -> int | None:
    given = {plain(name): scale for name, scale in record.settings.scale.items()}
    return next((given[plain(name)] for name in _names(read, role) if plain(name) in given), None)


def _require_known(reads: Sequence[Read], record: Record) -> None:
    known = {name for read in reads for role in read.table.amounts for name in _names(read, role)}
    for name in (name for name in record.settings.scale if plain(name) not in map(plain, known)):
        raise InputError(
            f"source.scale: there is no sheet, table or column '{name}'. {suggest(name, known)} "
            "To scale only some rows, move them to a sheet or a file of their own."
        )


def _scaled(read: Read, record: Record) -> Read:
    table, cells, scales = read.table, read.cells, {}
    for role in table.amounts:
        if (scale := _scale(read, role, record) or 1) > 1:
            scales[role] = scale
            record.found(table.place, f"scale of {role}", f"times {scale:,}", "the setting `scale`")
    if not scales:
        return read
    if cells is not None:
        cells = cells.assign(
            **{role: cells[role] * scales[role] for role in scales if role in cells}
        )
    return replace(read, table=replace(table, scales=scales), cells=cells)


def _units(reads: Sequence[Read], record: Record) -> Iterator[Unit]:
    """Those that titles and headings state; and 1 for a silent table that dwarfs such a one."""
    in_large_units, others = [], []
    for read in reads:
        table, own = read.table, []
        whole = read.candidate.block.sheet or table.line
        titled = max(filter(None, map(labels.scale_in, read.candidate.texts())), default=0)
        for role, column in table.amounts.items():
            if stated := max(labels.scale_in(table.names[column]) or 0, titled):
                name = whole if table.layout == "wide" else table.names[column]
                own.append(Unit(name=name, stated=stated, scale=_scale(read, role, record)))
        yield from own
        if read.cells is not None and (measure := leading(read.cells)):
            size = read.cells[measure].abs().median()
            if any(unit.scaled > 1 for unit in own):
                in_large_units.append(size)
            elif not own:
                scale = _scale(read, measure, record)
                others.append((size, Unit(name=whole, stated=scale or 1, scale=scale)))
    for size, unit in others:
        if any(size > FAR_APART * small for small in in_large_units):
            yield unit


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
