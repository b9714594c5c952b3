"""Keep what a run's segments learn from each other."""

from collections.abc import Collection

import pyarrow as pa

from schemas.manifest import Manifest
from schemas.tables import BENCHMARKS
from store.draft import Draft
from tasks.benchmarks.learning import asked, with_book_benchmarks
from tasks.segment.segment import Segment
from tasks.segment.stored import segments_of, with_stored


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
        same = before.origin_basis == parameters.origin_basis
        segments = [
            kept if same and asked(before, kept.name) == asked(parameters, kept.name) else fresh
            for fresh, kept in zip(
                segments, with_stored(segments, store, earlier.benchmarks), strict=True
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
