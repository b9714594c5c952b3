"""Decide which segments to fit, and carry the others over from an earlier run."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import pyarrow as pa
import pyarrow.compute as pc

from schemas.errors import InputError, suggest
from schemas.manifest import CarriedFit, Manifest, SegmentKey
from schemas.options import with_draws
from schemas.tables import FITTED
from store import files
from store.draft import Checkpoint, Draft
from store.store import Run
from tasks.benchmarks.stored import settle_benchmarks
from tasks.fit.batch import fit_segments
from tasks.notes.catalogue import MOVEMENT, NO_EFFECT, OF_NET, OTHER_MEASURE, TAIL_REPLACES
from tasks.rows import by_segment
from tasks.segment.stored import segments_of

SMALL_BOOK = 24  # segments; each then has a task of its own
BATCH, SAMPLED_BATCH = 200, 4  # a very large book has larger batches, which solve faster
CARRIED = 0  # the checkpoint of the carried segments; batches count from 1
ADDED_LATER = (MOVEMENT, OTHER_MEASURE, NO_EFFECT, TAIL_REPLACES, *OF_NET)  # by the aggregation
CHANGES = {
    "triangles": "its data changed",
    "parameters": "its parameters changed",
    "code": "the code changed",
}


@dataclass(frozen=True, slots=True)
class Plan:
    """The batches to fit, and for a rerun why each of their segments is."""

    batches: list[list[str]]
    reasons: dict[str, str]


def make_plan(
    draft: Draft, invalid: Collection[str], forced: Collection[str], resumed: Draft | None
) -> Plan:
    """Record each segment's key. A result with the same key is carried over unless `forced`."""
    store, manifest = draft.store, draft.manifest
    parameters = store.parameters(manifest.parameters)
    keys, seeds = {}, set()
    parent = store.run(manifest.parent) if manifest.parent else None
    for segment in settle_benchmarks(draft, invalid, parent.manifest if parent else None):
        resolved = parameters.resolve(segment.name)
        inputs = resolved.model_dump(mode="json", exclude_defaults=True)
        if resolved.judgment or resolved.selection:  # whose effects are those on the booked model
            inputs["booked"] = parameters.booked_model
        keys[segment.name] = SegmentKey(
            triangles=segment.digest(),
            parameters=files.digest(files.json_bytes(inputs)),
            code=manifest.code,
        )
        models = resolved.models.items()
        seeds |= {given.get("seed", 0) for name, given in models if name in with_draws()}
    for name in forced:
        if name not in keys and name not in invalid:
            raise InputError(f"There is no segment '{name}'. {suggest(name, keys)}")
    draft.update(segment_keys=keys, seeds=sorted(seeds))

    due = {name: key for name, key in keys.items() if name not in invalid}
    carried = _carry(
        draft, {name: key for name, key in due.items() if name not in forced}, parent, resumed
    )
    names = [name for name in due if name not in carried]
    size = SAMPLED_BATCH if seeds else min(max(len(names) // 8, BATCH), 2 * BATCH)
    size = 1 if len(names) <= SMALL_BOOK else size
    return Plan(
        batches=[names[start : start + size] for start in range(0, len(names), size)],
        reasons={
            name: _why(name, due[name], parent, forced) for name in names if parent or resumed
        },
    )


def _carry(
    draft: Draft, wanted: Mapping[str, SegmentKey], parent: Run | None, resumed: Draft | None
) -> set[str]:
    donors: list[tuple[Checkpoint | Run, Mapping[str, SegmentKey], Manifest]] = []
    if resumed:
        donors += [(part, part.keys, resumed.manifest) for part in resumed.checkpoints()]
    if parent:
        keys, failed = parent.manifest.segment_keys, parent.manifest.failed
        sound = {name: key for name, key in keys.items() if name not in failed}
        donors.append((parent, sound, parent.manifest))
    carried: dict[str, SegmentKey] = {}
    parts, fitters = [], []
    for donor, offered, manifest in donors:
        if same := {
            name: key
            for name, key in offered.items()
            if wanted.get(name) == key and name not in carried
        }:
            parts.append({table: donor.table(table, list(same)) for table in FITTED})
            carried |= same
            fitters += _fitters(manifest, set(same))
    if carried:
        tables = {
            name: by_segment(name, (_as_fitted(name, part[name]) for part in parts))
            for name in FITTED
        }
        draft.put_checkpoint(CARRIED, tables, carried, {})
        draft.update(carried=fitters)
    return set(carried)


def _fitters(donor: Manifest, names: set[str]) -> list[CarriedFit]:
    """Who fitted some of a run's segments: the runs that it carried them from, or itself."""
    own = names - {name for fitter in donor.carried for name in fitter.segments}
    itself = CarriedFit(
        run=donor.run, code=donor.code, libraries=donor.libraries, segments=sorted(own)
    )
    return [
        fitter.model_copy(update={"segments": theirs})
        for fitter in (*donor.carried, itself)
        if (theirs := sorted(names.intersection(fitter.segments)))
    ]


def _as_fitted(name: str, table: pa.Table) -> pa.Table:
    """Without the rows that the aggregation added, and will add afresh."""
    if name == "ranges":
        return table.filter(pc.field("method") == "model")
    added = pc.field("kind").isin([kind.name for kind in ADDED_LATER])
    return table.filter(~added) if name == "notes" else table


def _why(name: str, key: SegmentKey, parent: Run | None, forced: Collection[str]) -> str:
    if parent is None:
        return "the run that broke off had no result for it"
    if name in parent.manifest.failed:
        return f"it failed in {parent.id}"
    if name not in parent.manifest.segment_keys:
        return "it is new"
    changes = [
        words
        for part, words in CHANGES.items()
        if getattr(key, part) != getattr(parent.manifest.segment_keys[name], part)
    ]
    return " and ".join([*changes, "it was asked for"] if name in forced else changes)


def fit_batch(draft: Draft, batch: int, names: list[str]) -> dict[str, str]:
    """Fit some segments into a checkpoint. Returns the failures."""
    store, manifest = draft.store, draft.manifest
    segments = segments_of(store, manifest, names)
    fitted = fit_segments(segments, store.parameters(manifest.parameters))
    keys = {name: manifest.segment_keys[name] for name in names if name not in fitted.failures}
    failures = {name: str(failure) for name, failure in fitted.failures.items()}
    draft.put_checkpoint(batch, fitted.tables, keys, failures)
    return failures
