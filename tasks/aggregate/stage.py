"""Add the movement to a run's figures. A run and its reproduction share this."""

from schemas.manifest import Manifest
from schemas.table import Stage
from schemas.tables import schemas_of
from store.store import Store
from tasks.aggregate.history import (
    add_claims_development,
    add_development_results,
    add_discounted_movement,
)
from tasks.aggregate.movement import movement
from tasks.aggregate.risk_movement import add_risk_movement
from tasks.aggregate.valuation import Valuation, net_of
from tasks.notes.catalogue import MOVEMENT
from tasks.rows import Rows, Tables, by_segment
from tasks.segment.segment import Segment
from tasks.segment.stored import restated_segments, segments_of

COMPARED = ("reserves", "projections", "cash_flows", "segments", "totals", "provisions")
OF_NET = ("net", "net_cash_flows", "net_provisions")


def with_movement(store: Store, manifest: Manifest, tables: Tables) -> Tables:
    """The run's tables, with those that set it beside earlier runs."""
    rows = Rows()
    # Only a comparison needs the triangles, and a large book's take long to read.
    segments = segments_of(store, manifest) if manifest.opening else []
    closing = _valuation(store, manifest, segments, tables)
    add_claims_development(rows, [store.run(name) for name in manifest.year_ends], closing)
    if manifest.year_before:
        add_development_results(rows, store.run(manifest.year_before), closing)
    moved: Tables = {}
    if manifest.opening:
        run = store.run(manifest.opening)
        theirs = {name: run.table(name) for name in COMPARED}
        opening = _valuation(store, run.manifest, segments_of(store, run.manifest), theirs)
        restated = restated_segments(store, manifest, run.manifest)
        moved = movement(opening, restated, closing)
        add_discounted_movement(rows, opening, closing, moved["movement"])
        add_risk_movement(rows, opening, closing, moved["movement"])
        if tables["net"].num_rows:
            before = net_of(opening, {name: run.table(name) for name in OF_NET})
            moved |= _of_net(before, restated, net_of(closing, tables))
        for doubt in manifest.opening_doubts:
            rows.add("notes", **MOVEMENT(text=doubt).columns)
        moved["notes"] = by_segment("notes", [tables["notes"], rows.table("notes"), moved["notes"]])
    return tables | {name: rows.table(name) for name in schemas_of(Stage.HISTORY)} | moved


def _of_net(opening: Valuation, restated: list[Segment] | None, closing: Valuation) -> Tables:
    rows, moved = Rows(), movement(opening, restated, closing, net=True)["movement"]
    add_discounted_movement(rows, opening, closing, moved)
    add_risk_movement(rows, opening, closing, moved)
    others = {f"net_{name}": rows.table(name) for name in ("discounted_movement", "risk_movement")}
    return {"net_movement": moved} | others


def _valuation(
    store: Store, manifest: Manifest, segments: list[Segment], tables: Tables
) -> Valuation:
    parameters = store.parameters(manifest.parameters)
    return Valuation(manifest.calendar, parameters, segments, tables)
