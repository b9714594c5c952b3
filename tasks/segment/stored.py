"""A run's segments, from the store."""

from collections import defaultdict
from dataclasses import replace

from schemas.benchmark import Benchmark
from schemas.manifest import Manifest
from schemas.measures import NET_AMOUNTS
from store.store import Store
from tasks.segment.segment import Segment
from tasks.segment.split import split


def segments_of(store: Store, manifest: Manifest, names: list[str] | None = None) -> list[Segment]:
    """All of them, or those named."""
    segments = split(
        store.triangles(manifest.triangles, names).to_pandas(),
        manifest.calendar,
        store.monthly(manifest.monthly, names).to_pandas(),
        store.claims(manifest.claims, names).to_pandas() if manifest.claims else None,
    )
    return with_stored(segments, store, manifest.benchmarks)


def has_net(store: Store, manifest: Manifest) -> bool:
    """Whether its source has amounts net of reinsurance."""
    cells = store.triangles(manifest.triangles)
    stated = [cells[name] for name in NET_AMOUNTS if name in cells.column_names]
    return any(own.null_count < len(own) for own in stated)


def restated_segments(store: Store, manifest: Manifest, opening: Manifest) -> list[Segment] | None:
    """The same data as it stood at the date of the run's opening, if it has that diagonal."""
    if manifest.restated is None:
        return None
    monthly = store.monthly(manifest.restated_monthly).to_pandas()
    triangles, claims = store.triangles(manifest.restated), store.claims(manifest.claims)
    segments = split(triangles.to_pandas(), opening.calendar, monthly, claims.to_pandas())
    return with_stored(segments, store, opening.benchmarks)


def with_stored(segments: list[Segment], store: Store, sha256: str | None) -> list[Segment]:
    """The segments, with the benchmarks that they learned from each other in some run."""
    if sha256 is None:
        return segments
    found: dict[str, dict[str, Benchmark]] = defaultdict(dict)
    for row in store.triangles(sha256, [segment.name for segment in segments]).to_pylist():
        found[row["segment"]][row["line"]] = Benchmark.model_validate_json(row["benchmark"])
    return [replace(segment, benchmarks=found[segment.name]) for segment in segments]
