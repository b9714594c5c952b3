"""The one valuation: fit each segment, and add the segments up.

`fit`, `review` and `reproduce` come through here. A run takes the same two steps, `fit_segments`
and `aggregate`, as tasks of their own, so that it can share the first among workers and resume it.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import pyarrow as pa

from schemas.calendar import Calendar
from schemas.parameters import Parameters
from schemas.table import Stage
from schemas.tables import schemas_of
from tasks.aggregate.book import with_book
from tasks.aggregate.effects import add_effects
from tasks.aggregate.sensitivities import sensitivities
from tasks.aggregate.totals import Statuses, aggregate, failed_of, without_sensitivities
from tasks.benchmarks.learning import with_book_benchmarks
from tasks.fit.batch import tabulated, with_refits
from tasks.fit.jobs import Job, fit_jobs
from tasks.net.tables import net_tables
from tasks.rows import Rows, Tables, by_segment
from tasks.segment.segment import Segment

WITH_EFFECTS = ("segment_effects", "judgment_effects", "prior_effects", "sensitivities", "notes")
BATCH = 400  # segments; bounds the working memory, and changes no figure


@dataclass(frozen=True, eq=False)
class FittedBook:
    """A book that has been fitted. Its tables take longer than that, so each waits to be asked."""

    batches: Sequence[Sequence[Job]]
    calendar: Calendar
    parameters: Parameters
    statuses: Statuses
    notes: Sequence[str]

    @classmethod
    def of(
        cls,
        segments: Sequence[Segment],
        calendar: Calendar,
        parameters: Parameters,
        statuses: Statuses | None = None,
        notes: Sequence[str] = (),
    ) -> Self:
        """From the arguments of `value`."""
        known = _known(segments, statuses)
        batches = list(_fitted(_taught(segments, parameters, known), parameters, known))
        return cls(batches, calendar, parameters, known, notes)

    @cached_property
    def reserves(self) -> pa.Table:
        """That table alone."""
        parts = _tables(self.batches, self.parameters, reserves_only=True)
        reserves = by_segment("reserves", (part["reserves"] for part in parts))
        return with_book(Rows(), reserves, self.statuses, self.parameters.correlation)

    def table(self, name: str) -> pa.Table:
        """One of those that `value` gives. Only the few that need further fits wait."""
        if name in schemas_of(Stage.NET):
            return self._net[name]
        return (self._with_effects if name in WITH_EFFECTS else self._without_effects)[name]

    @cached_property
    def _without_effects(self) -> Tables:
        parts, parameters = _tables(self.batches, self.parameters), self.parameters
        return without_sensitivities(parts, self.statuses, parameters, self.calendar, self.notes)

    @cached_property
    def _net(self) -> Tables:
        segments = [job.timing.segment for jobs in self.batches for job in jobs]
        gross = self._without_effects
        return net_tables(segments, self.statuses, self.parameters, self.calendar, gross)

    @cached_property
    def _with_effects(self) -> Tables:
        rows, tables = Rows(), self._without_effects
        empty = {"notes": rows.table("notes")}
        parts = [with_refits(empty, jobs, self.parameters) for jobs in self.batches]
        effects = by_segment("segment_effects", (part["segment_effects"] for part in parts))
        changed = by_segment("notes", (part["notes"] for part in parts))
        add_effects(rows, effects, self.parameters, failed_of(self.statuses))
        priors = {"prior_effects": by_segment("prior_effects", (p["prior_effects"] for p in parts))}
        return priors | {
            "sensitivities": sensitivities(tables | priors, self.parameters, self.calendar),
            "segment_effects": effects,
            "judgment_effects": rows.table("judgment_effects"),
            "notes": by_segment(
                "notes", [tables["notes"], changed, rows.table("notes"), self._net["notes"]]
            ),
        }


def value(
    segments: Sequence[Segment],
    calendar: Calendar,
    parameters: Parameters,
    statuses: Statuses | None = None,
    notes: Sequence[str] = (),
) -> Tables:
    """All tables but those that need earlier runs.

    `statuses` has what is already known: a segment that has failed is not fitted. `notes` are
    those of the ingest.
    """
    known = _known(segments, statuses)
    segments = _taught(segments, parameters, known)
    parts = [
        with_refits(tabulated(jobs, parameters, None, reserves_only=False).tables, jobs, parameters)
        for jobs in _fitted(segments, parameters, known)
    ]
    gross = aggregate(parts, known, parameters, calendar, notes)
    return with_net(gross, segments, known, parameters, calendar)


def with_net(
    gross: Tables,
    segments: Sequence[Segment],
    statuses: Statuses,
    parameters: Parameters,
    calendar: Calendar,
) -> Tables:
    """The tables of a book, with those net of reinsurance."""
    net = net_tables(segments, statuses, parameters, calendar, gross)
    return gross | net | {"notes": by_segment("notes", [gross["notes"], net["notes"]])}


def _taught(segments: Sequence[Segment], parameters: Parameters, known: Statuses) -> list[Segment]:
    """Those that have not failed, with the benchmarks that they learn from each other."""
    due = [segment for segment in segments if known[segment.name][0] != "failed"]
    return with_book_benchmarks(due, parameters)


def _known(
    segments: Sequence[Segment], statuses: Statuses | None
) -> dict[str, tuple[str, str | None]]:
    return {segment.name: ("fitted", None) for segment in segments} | dict(statuses or {})


def _fitted(
    segments: Sequence[Segment], parameters: Parameters, known: dict[str, tuple[str, str | None]]
) -> Iterator[list[Job]]:
    """Batch by batch. What is `known` gains each one's failures."""
    for start in range(0, len(segments), BATCH):
        jobs = fit_jobs(segments[start : start + BATCH], parameters)
        for job in jobs:
            if why := job.failure(parameters.booked_model):
                known[job.timing.segment.name] = ("failed", str(why))
        yield jobs


def _tables(
    batches: Iterable[Sequence[Job]], parameters: Parameters, reserves_only: bool = False
) -> list[Tables]:
    return [tabulated(jobs, parameters, None, reserves_only).tables for jobs in batches]
