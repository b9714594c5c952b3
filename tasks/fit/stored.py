"""A run's segments, from the store."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace

import pyarrow as pa

from schemas.benchmark import Benchmark
from schemas.manifest import Manifest
from schemas.parameters import Parameters
from schemas.tables import BENCHMARKS
from store.draft import Draft
from store.store import Store
from tasks.benchmarks.learning import with_book_benchmarks
from tasks.segment.segment import Segment
from tasks.segment.split import split


def segments_of(store: Store, manifest: Manifest, names: list[str] | None = None) -> list[Segment]:
    """All of them, or those named."""
    segments = split(
        store.triangles(manifest.triangles, names).to_pandas(),
        manifest.calendar,
        store.monthly(manifest.monthly, names).to_pandas(),
    )
    return _with_stored(segments, store, manifest.benchmarks)


def restated_segments(store: Store, manifest: Manifest, opening: Manifest) -> list[Segment] | None:
    """The same data as it stood at the date of the run's opening, if it has that diagonal."""
    if manifest.restated is None:
        return None
    monthly = store.monthly(manifest.restated_monthly).to_pandas()
    segments = split(store.triangles(manifest.restated).to_pandas(), opening.calendar, monthly)
    return _with_stored(segments, store, opening.benchmarks)


def settle_benchmarks(
    draft: Draft, invalid: Collection[str], earlier: Manifest | None
) -> list[Segment]:
    """The draft's segments, with what they learn from each other stored.

    They keep what they learned in the `earlier` run that this one redoes. Otherwise mending one
    segment would move all the others.
    """
    store, manifest = draft.store, draft.manifest
    parameters, segments = store.parameters(manifest.parameters), segments_of(store, manifest)
    if earlier and earlier.benchmarks and earlier.calendar == manifest.calendar:
        before = store.parameters(earlier.parameters)
        segments = [
            kept if _asked(before, kept.name) == _asked(parameters, kept.name) else fresh
            for fresh, kept in zip(
                segments, _with_stored(segments, store, earlier.benchmarks), strict=True
            )
        ]
    segments = with_book_benchmarks(segments, parameters, invalid)
    if rows := [
        {"segment": segment.name, "line": line, "benchmark": benchmark.model_dump_json()}
        for segment in segments
        for line, benchmark in segment.benchmarks.items()
    ]:
        table = pa.Table.from_pylist(rows, BENCHMARKS)
        draft.update(benchmarks=store.put_triangles(table, BENCHMARKS))
    return segments


def _asked(parameters: Parameters, segment: str) -> object:
    """All that a segment's learning takes from the parameters."""
    options = parameters.resolve(segment).models.get("credibility", {})
    return options.get("benchmark"), options.get("lines"), parameters.origin_basis


def _with_stored(segments: list[Segment], store: Store, sha256: str | None) -> list[Segment]:
    if sha256 is None:
        return segments
    found: dict[str, dict[str, Benchmark]] = defaultdict(dict)
    for row in store.triangles(sha256, [segment.name for segment in segments]).to_pylist():
        found[row["segment"]][row["line"]] = Benchmark.model_validate_json(row["benchmark"])
    return [replace(segment, benchmarks=found[segment.name]) for segment in segments]
