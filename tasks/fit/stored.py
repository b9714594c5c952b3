"""A run's segments, from the store."""

from schemas.calendar import Calendar
from schemas.manifest import Manifest
from store.store import Store
from tasks.fit.segment import Segment, split


def segments_of(store: Store, manifest: Manifest, names: list[str] | None = None) -> list[Segment]:
    """All of them, or those named."""
    return split(
        store.triangles(manifest.triangles, names).to_pandas(),
        manifest.calendar,
        store.monthly(manifest.monthly, names).to_pandas(),
    )


def restated_segments(store: Store, manifest: Manifest, then: Calendar) -> list[Segment] | None:
    """The same data as it stood at the date of the run's opening, if it has that diagonal."""
    if manifest.restated is None:
        return None
    monthly = store.monthly(manifest.restated_monthly).to_pandas()
    return split(store.triangles(manifest.restated).to_pandas(), then, monthly)
