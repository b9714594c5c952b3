"""Write what each line's model error rests on. It is the same for every model."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from core.types import Floats
from core.uncertainty.track_record import TrackRecord, track_record
from tasks.fit.jobs import Job
from tasks.rows import Rows
from tasks.segment.segment import Segment
from tasks.segment.yearly import by_year

OF_THE_WHOLE = ("miss", "years", "sparse")  # a few large claims are no record, so a part borrows


def write_track_records(rows: Rows, jobs: Sequence[Job]) -> None:
    """The table `track_records`."""
    segments = [job.timing.segment for job in jobs]
    found = records_of([*segments, *(own.unsplit for own in segments if own.unsplit)])
    for job, segment in zip(jobs, segments, strict=True):
        lines, own = [line for line, _ in segment.leading_keys], found[segment]._asdict()
        if segment.unsplit:
            sources = [line for line, _ in segment.unsplit.leading_keys]
            places = [sources.index(segment.source_of(line)) for line in lines]
            own |= {name: getattr(found[segment.unsplit], name)[places] for name in OF_THE_WHOLE}
        stated = np.array([job.model_errors.get(line, np.nan) for line in lines])
        place = {"segment": segment.name, "line": np.array(lines, dtype=object)}
        rows.add("track_records", **place, **own, model_error=stated)


def records_of(segments: Sequence[Segment]) -> dict[Segment, TrackRecord]:
    """Those of each segment's `leading_keys`. Triangles of one shape are worked out together."""
    alike: dict[tuple[int, ...], dict[Segment, Floats]] = defaultdict(dict)
    for segment in segments:
        yearly = by_year(segment, segment.leading_keys)
        alike[yearly.shape[1:]][segment] = yearly
    found = {}
    for group in alike.values():
        record = np.array(track_record(np.concatenate(list(group.values()))))
        ends = np.cumsum([len(own) for own in group.values()])
        for segment, own in zip(group, np.split(record, ends[:-1], axis=1), strict=True):
            found[segment] = TrackRecord(*own)
    return found
