"""The one valuation: fit each segment, and add the segments up.

`fit` and `reproduce` call `value`. A run takes the same two steps, `fit_segments` and `aggregate`,
as tasks of their own, so that it can share the first among workers and resume it.
"""

from collections.abc import Sequence

from schemas.calendar import Calendar
from schemas.parameters import Parameters
from tasks.aggregate.totals import Statuses, aggregate
from tasks.fit.batch import fit_segments
from tasks.fit.learning import with_book_benchmarks
from tasks.fit.segment import Segment
from tasks.rows import Tables

BATCH = 400  # segments; bounds the working memory, and changes no figure


def value(
    segments: Sequence[Segment],
    calendar: Calendar,
    parameters: Parameters,
    statuses: Statuses | None = None,
    notes: Sequence[str] = (),
) -> Tables:
    """All tables but the movement's.

    `statuses` has what is already known: a segment that has failed is not fitted. `notes` are
    those of the ingest.
    """
    known = {segment.name: ("fitted", None) for segment in segments} | dict(statuses or {})
    due = [segment for segment in segments if known[segment.name][0] != "failed"]
    due = with_book_benchmarks(due, parameters)
    parts = []
    for start in range(0, len(due), BATCH):
        fitted = fit_segments(due[start : start + BATCH], parameters)
        known |= {name: ("failed", reason) for name, reason in fitted.failures.items()}
        parts.append(fitted.tables)
    return aggregate(parts, known, parameters, calendar, notes)
