"""Add the movement to a run's figures. A run and its reproduction share this."""

from schemas.manifest import Manifest
from store.store import Store
from tasks.aggregate.movement import movement
from tasks.aggregate.valuation import Valuation
from tasks.fit.stored import restated_segments, segments_of
from tasks.rows import Rows, Tables, by_segment

COMPARED = ("reserves", "projections", "segments", "totals")


def with_movement(store: Store, manifest: Manifest, tables: Tables) -> Tables:
    """The run's tables, and the movement from its opening run if there is one."""
    if manifest.opening is None:
        return tables | {name: Rows().table(name) for name in ("movement", "actual_expected")}
    run = store.run(manifest.opening)
    opening = _valuation(store, run.manifest, {name: run.table(name) for name in COMPARED})
    restated = restated_segments(store, manifest, run.manifest)
    moved = movement(opening, restated, _valuation(store, manifest, tables))
    doubts = Rows()
    for doubt in manifest.opening_doubts:
        doubts.add("notes", kind="movement", reason=doubt)
    notes = by_segment("notes", [tables["notes"], doubts.table("notes"), moved["notes"]])
    return tables | moved | {"notes": notes}


def _valuation(store: Store, manifest: Manifest, tables: Tables) -> Valuation:
    return Valuation(
        calendar=manifest.calendar,
        parameters=store.parameters(manifest.parameters),
        segments=segments_of(store, manifest),
        tables=tables,
    )
