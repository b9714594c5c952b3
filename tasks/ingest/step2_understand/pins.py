"""The decisions as settings, so that next month's file cannot flip one unnoticed."""

from collections.abc import Sequence
from typing import Any, get_args

from schemas.errors import InputError
from schemas.measures import MEASURES
from schemas.source import Pinned, Reading
from tasks.ingest.step2_understand.evidence import Record
from tasks.ingest.step2_understand.labels import NUMERIC
from tasks.ingest.step2_understand.meaning import Read

SETTINGS = ("layout", "measure", "cumulative", "decimal", "date_order", "age_unit", "valued_at")


def pins(reads: Sequence[Read], record: Record) -> dict[str, Any]:
    """What was decided alike for all tables of claims. The user's own settings are not pinned."""
    places = {read.table.place for read in reads}
    settings: dict[str, Any] = {}
    for subject in SETTINGS:
        found = [f for f in record.choices if f.subject == subject and f.place in places]
        everywhere = subject not in ("measure", "cumulative") or {f.place for f in found} == places
        if len(values := {f.value for f in found}) == 1 and everywhere:
            settings[subject] = values.pop()
    if columns := _columns(reads):
        settings["columns"] = columns
    if types := {t: role for read in reads for t, role in (read.table.types or {}).items()}:
        settings["types"] = types
    if len(reads) > 1 and (tables := _tables(reads)):
        settings["tables"] = tables
    if record.terms:
        settings["terms"] = sorted(record.terms)
    own = record.settings.model_fields_set | record.settings.columns.keys()
    decided = settings.keys() | columns.keys()
    pinned = [name for name in get_args(Pinned) if name in decided - own]
    return settings | ({"pinned": pinned} if pinned else {})


def _columns(reads: Sequence[Read]) -> dict[str, Any]:
    """The headings of the roles, if every table is long and has the same."""
    found = []
    for read in reads:
        table, time = read.table, read.candidate.time_role
        columns: dict[str, Any] = {
            role: names[0] if len(names) == 1 else names
            for role in ("segment", "line", "claim")
            if (names := [table.names[part] for part in table.parts(role)])
        }
        columns["origin"] = table.names["origin"]
        columns["age" if table.timing.by_age else "valuation"] = table.names["time"]
        for role, column in table.amounts.items():
            names = [table.names[part] for part in (column, *table.parts(f"plus {role}"))]
            columns["amount" if column == "amount" else role] = names if names[1:] else names[0]
        columns |= {"measure": table.names["measure"]} if table.types else {}
        # A column that was passed over as a count stays so.
        columns |= {
            r: [] for r in NUMERIC if r in table.names and r != "amount" and r not in table.amounts
        }
        found.append(columns if table.layout != "wide" and time else {})
    return found[0] if all(columns == found[0] for columns in found) else {}


def _tables(reads: Sequence[Read]) -> list[str]:
    return sorted(
        {
            f"{table.line}: {'cumulative' if table.cumulative else 'incremental'} {role}"
            if role in MEASURES
            else f"{table.line}: case reserves"
            for table in (read.table for read in reads if read.table.layout == "wide")
            for role in table.amounts
            if role != "premium" and not any(table.line == line for _, line in table.totals)
        }
    )


def require_terms(name: str, record: Record) -> None:
    """Net in place of gross, or units in place of thousands, would change the book unseen."""
    found, expected = sorted(record.terms), sorted(record.settings.terms)
    if expected and found != expected:
        raise InputError(
            f"{name} states {', '.join(found) or 'no basis, currency or unit'}, but `source.terms` "
            f"has {', '.join(expected)}. Mend the file; or, if the change is meant, that list."
        )


def require_tables(reads: Sequence[Read], name: str, settings: Reading) -> None:
    """A sheet that is new, gone or read otherwise would change the book unseen."""
    found, expected = set(_tables(reads)), set(settings.tables)
    if expected and found != expected:
        changes = [f"has '{table}'" for table in sorted(found - expected)]
        changes += [f"lacks '{table}'" for table in sorted(expected - found)]
        raise InputError(
            f"{name} {' and '.join(changes)}, unlike `source.tables`. Mend the file; or, if the "
            "change is meant, that list."
        )
