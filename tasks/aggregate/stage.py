"""All of a run's figures from its fitted parts. A run and its reproduction share this."""

from collections.abc import Sequence

from schemas.manifest import Manifest
from store.store import Store
from tasks.aggregate.movement import Valuation, movement
from tasks.aggregate.totals import Statuses, aggregate
from tasks.rows import Rows, Tables, by_segment


def figures(
    store: Store, manifest: Manifest, parts: Sequence[Tables], statuses: Statuses
) -> Tables:
    """The totals, and the movement from the opening run if there is one."""
    parameters = store.parameters(manifest.parameters)
    tables = aggregate(parts, statuses, parameters, manifest.calendar, manifest.input_notes)
    if manifest.opening is None:
        return tables | {name: Rows().table(name) for name in ("movement", "actual_expected")}
    run = store.run(manifest.opening)
    opening = Valuation(
        calendar=run.manifest.calendar,
        parameters=store.parameters(run.manifest.parameters),
        triangles=run.table("triangles").to_pandas(),
        tables={
            name: run.table(name) for name in ("reserves", "projections", "segments", "totals")
        },
    )
    closing = Valuation(
        calendar=manifest.calendar,
        parameters=parameters,
        triangles=store.triangles(manifest.triangles).to_pandas(),
        tables=tables,
    )
    moved = movement(
        opening,
        store.triangles(manifest.restated).to_pandas() if manifest.restated else None,
        closing,
    )
    return tables | moved | {"notes": by_segment("notes", [tables["notes"], moved["notes"]])}
