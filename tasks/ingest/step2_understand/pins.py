"""Turn decisions into settings, so that next month's file cannot change one unnoticed."""

from collections.abc import Sequence
from typing import Any, get_args

from schemas.errors import InputError
from schemas.measures import MEASURES
from schemas.source import REINSURED, Pinned, Reading
from tasks.ingest.step2_understand.evidence import ReadingLog
from tasks.ingest.step2_understand.labels import NUMERIC
from tasks.ingest.step2_understand.table import SourceTable

BESIDE_GROSS = " beside gross"
SETTINGS = ("layout", "measure", "cumulative", "decimal", "date_order", "age_unit", "valued_at")


def pins(
    tables: Sequence[SourceTable], log: ReadingLog, reinsured: Sequence[SourceTable]
) -> dict[str, Any]:
    """The settings that were decided alike for all tables. The user's own are not pinned.

    The `reinsured` tables are net or ceded as a whole, and are read under the same settings.
    """
    places = {table.place for table in (*tables, *reinsured)}
    settings: dict[str, Any] = {}
    for subject in SETTINGS:
        found = [f for f in log.choices if f.subject == subject and f.place in places]
        everywhere = subject not in ("measure", "cumulative") or {f.place for f in found} == places
        if len(values := {f.value for f in found}) == 1 and everywhere:
            settings[subject] = values.pop()
    if columns := _columns([*tables, *reinsured]):
        settings["columns"] = columns
    types = {t: role for table in tables for t, role in (table.types or {}).items()}
    if types := types | {t: role for table in tables for t, role in table.count_types.items()}:
        settings["types"] = types
    if len(tables) > 1 and (listed := _tables(tables)):
        settings["tables"] = listed
    if log.terms:
        settings["terms"] = sorted(log.terms)
    own = log.settings.model_fields_set | log.settings.columns.keys()
    decided = settings.keys() | columns.keys()
    pinned = [name for name in get_args(Pinned) if name in decided - own]
    return settings | ({"pinned": pinned} if pinned else {})


def _columns(tables: Sequence[SourceTable]) -> dict[str, Any]:
    """The setting `columns`, if every table is long and has the same headings for its roles."""
    found = []
    for table in tables:
        columns: dict[str, Any] = {
            role: names[0] if len(names) == 1 else names
            for role in ("segment", "line", "claim")
            if (names := [table.names[part] for part in table.parts(role)])
        }
        columns["origin"] = table.names["origin"]
        columns["age" if table.timing.by_age else "valuation"] = table.names["time"]
        for role, column in table.amounts.items():
            names = [table.names[part] for part in table.summed(role)]
            columns["amount" if column == "amount" else role] = names if names[1:] else names[0]
        columns |= {"measure": table.names["measure"]} if table.types else {}
        # A column of money by its heading, which its numbers showed to be a count, stays so.
        columns |= {role: table.names[own] for role, own in table.counts.items() if own != role}
        columns |= {role: name for role, name in table.reinsured.items() if role in REINSURED}
        passed_over = (role for role in NUMERIC if role in table.names and role != "amount")
        columns |= {role: [] for role in passed_over if role not in table.amounts}
        found.append(columns if table.layout != "wide" and table.time_role else {})
    return found[0] if all(columns == found[0] for columns in found) else {}


def _tables(tables: Sequence[SourceTable]) -> list[str]:
    """The wide tables as `source.tables` lists them. Users' settings hold these exact words."""
    listed = set()
    for table in tables:
        if table.layout == "wide" and table.line not in {line for _, line in table.totals}:
            kind = "cumulative" if table.cumulative else "incremental"
            for role in table.amounts.keys() - {"premium"}:
                what = f"{kind} {role}" if role in MEASURES else "case reserves"
                listed.add(f"{table.line}: {what}")
    return sorted(listed)


def keep_bases(bases: Sequence[str], log: ReadingLog) -> None:
    """Count net or ceded amounts among the terms, so that no later file loses them unnoticed.

    A list of terms that has neither is not held against a source that has them.
    """
    stated = log.settings.terms
    if not stated or any(term.endswith(BESIDE_GROSS) for term in stated):
        log.terms.update(basis + BESIDE_GROSS for basis in bases)


def require_terms(name: str, log: ReadingLog) -> None:
    """Raise unless the source states the basis, currency and unit in `source.terms`.

    Net in place of gross, or units in place of thousands, would change the book unnoticed.
    """
    found, expected = sorted(log.terms), sorted(log.settings.terms)
    if expected and found != expected:
        raise InputError(
            f"{name} states {', '.join(found) or 'no basis, currency or unit'}, but `source.terms` "
            f"has {', '.join(expected)}. Correct the file; or, if the change is meant, that list."
        )


def require_tables(tables: Sequence[SourceTable], name: str, settings: Reading) -> None:
    """Raise unless the source holds the triangles in `source.tables`.

    A sheet that is new, gone or read differently would change the book unnoticed.
    """
    found, expected = set(_tables(tables)), set(settings.tables)
    if expected and found != expected:
        changes = [f"has '{table}'" for table in sorted(found - expected)]
        changes += [f"lacks '{table}'" for table in sorted(expected - found)]
        raise InputError(
            f"{name} {' and '.join(changes)}, unlike `source.tables`. Correct the file; or, if the "
            "change is meant, that list."
        )
