"""Write what each line's model error rests on. It is the same for every model."""

from collections.abc import Sequence

import numpy as np

from core.uncertainty.track_record import TrackRecord, track_record
from tasks.fit.jobs import Job
from tasks.fit.result import alike
from tasks.rows import Rows
from tasks.segment.segment import Segment
from tasks.segment.yearly import by_year, yearly_shape

OF_THE_WHOLE = ("miss", "years", "sparse")  # a few large claims are no record, so a part borrows


def write_track_records(rows: Rows, jobs: Sequence[Job]) -> None:
    """The table `track_records`."""
    segments = [job.timing.segment for job in jobs]
    found = records_of([*segments, *(own.unsplit for own in segments if own.unsplit)])
    places, stated, records = [], [], []
    for job, segment in zip(jobs, segments, strict=True):
        lines, own = [line for line, _ in segment.leading_keys], found[segment]
        if whole := segment.unsplit:
            sources = [line for line, _ in whole.leading_keys]
            source = [sources.index(segment.source_of(line)) for line in lines]
            own = own._replace(**{key: getattr(found[whole], key)[source] for key in OF_THE_WHOLE})
        places += [(segment.name, line) for line in lines]
        stated += [job.model_errors.get(line, np.nan) for line in lines]
        records.append(own)
    if places:
        names = dict(zip(("segment", "line"), np.array(places, dtype=object).T, strict=True))
        columns = TrackRecord(*map(np.concatenate, zip(*records, strict=True)))._asdict()
        rows.add("track_records", **names, **columns, model_error=np.array(stated))


def records_of(segments: Sequence[Segment]) -> dict[Segment, TrackRecord]:
    """Those of each segment's `leading_keys`. Triangles of one shape are worked out together."""
    found = {}
    for group in alike(segments, yearly_shape):
        record = np.array(track_record(by_year(group)))
        ends = np.cumsum([len(segment.leading_keys) for segment in group])
        for segment, own in zip(group, np.split(record, ends[:-1], axis=1), strict=True):
            found[segment] = TrackRecord(*own)
    return found
