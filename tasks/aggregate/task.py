"""The aggregation stage as a Prefect task."""

from schemas.tables import FITTED
from store.draft import Draft
from tasks.aggregate.stage import with_movement
from tasks.aggregate.totals import aggregate as add_up
from tasks.aggregate.totals import failed_of
from tasks.engine import stage
from tasks.fit.plan import CARRIED
from tasks.rows import by_segment
from tasks.segment.stored import has_net, segments_of
from tasks.valuation import with_net

ADDED_UP = ["reserves", "ranges", "notes", "selection", "one_year", "cash_flows", "covariances"]
ADDED_UP += ["segment_effects", "prior_effects", "track_records"]


@stage
def aggregate(draft: Draft, failed: dict[str, str], reasons: dict[str, str]) -> None:
    """Join the checkpoints into the run's tables. `failed` are the segments that have none."""
    statuses: dict[str, tuple[str, str | None]] = {
        name: ("failed", why) for name, why in failed.items()
    }
    checkpoints = draft.checkpoints()
    for checkpoint in checkpoints:
        status = "carried" if checkpoint.folder.name == str(CARRIED) else "fitted"
        statuses |= {name: (status, reasons.get(name)) for name in checkpoint.keys}
        statuses |= {name: ("failed", why) for name, why in checkpoint.failures.items()}
    parts = [{name: checkpoint.table(name) for name in ADDED_UP} for checkpoint in checkpoints]
    store, manifest = draft.store, draft.manifest
    parameters = store.parameters(manifest.parameters)
    totals = add_up(parts, statuses, parameters, manifest.calendar, manifest.input_notes)
    # A large book's segments take long to read, and without these nothing needs them here.
    wanted = parameters.large_claims or parameters.reinsurance or has_net(store, manifest)
    segments = [s for s in segments_of(store, manifest) if s.name in statuses] if wanted else []
    totals = with_net(totals, segments, statuses, parameters, manifest.calendar)
    tables = with_movement(store, manifest, totals)
    joined = FITTED.keys() - ADDED_UP
    draft.put_tables({name: table for name, table in tables.items() if name not in joined})
    del parts, totals, tables, segments
    for name in joined:  # one at a time, as a large book's fill much memory
        draft.put_tables({name: by_segment(name, (part.table(name) for part in checkpoints))})
    draft.update(failed=failed_of(statuses))
