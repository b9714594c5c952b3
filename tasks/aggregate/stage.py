"""Add the movement to a run's figures. A run and its reproduction share this."""

from schemas.manifest import Manifest
from store.store import Store
from tasks.aggregate.history import (
    add_claims_development,
    add_development_results,
    add_discounted_movement,
)
from tasks.aggregate.movement import movement
from tasks.aggregate.valuation import Valuation
from tasks.fit.stored import restated_segments, segments_of
from tasks.rows import Rows, Tables, by_segment

COMPARED = ("reserves", "projections", "cash_flows", "segments", "totals")
HISTORY = ("discounted_movement", "development_results", "claims_development")


def with_movement(store: Store, manifest: Manifest, tables: Tables) -> Tables:
    """The run's tables, with those that set it beside earlier runs."""
    rows = Rows()
    closing = _valuation(store, manifest, tables, with_segments=bool(manifest.opening))
    add_claims_development(rows, [store.run(name) for name in manifest.year_ends], closing)
    if manifest.year_before:
        add_development_results(rows, store.run(manifest.year_before), closing)
    moved = {name: rows.table(name) for name in ("movement", "actual_expected")}
    if manifest.opening:
        run = store.run(manifest.opening)
        opening = _valuation(store, run.manifest, {name: run.table(name) for name in COMPARED})
        restated = restated_segments(store, manifest, run.manifest)
        moved = movement(opening, restated, closing)
        add_discounted_movement(rows, opening, closing, moved["movement"])
        for doubt in manifest.opening_doubts:
            rows.add("notes", kind="movement", reason=doubt)
        moved["notes"] = by_segment("notes", [tables["notes"], rows.table("notes"), moved["notes"]])
    return tables | moved | {name: rows.table(name) for name in HISTORY}


def _valuation(
    store: Store, manifest: Manifest, tables: Tables, with_segments: bool = True
) -> Valuation:
    return Valuation(
        calendar=manifest.calendar,
        parameters=store.parameters(manifest.parameters),
        segments=segments_of(store, manifest) if with_segments else (),
        tables=tables,
    )
