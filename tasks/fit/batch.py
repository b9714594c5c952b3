"""Fit a batch of segments, and write their tables."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from schemas.parameters import Parameters
from schemas.selection import SELECTED
from schemas.tables import FITTED
from tasks.fit.changed import change_notes, changes_in
from tasks.fit.effects import segment_effects
from tasks.fit.jobs import Failure, Job, fit_jobs
from tasks.fit.priors import prior_effects
from tasks.notes.catalogue import MODEL_FAILED
from tasks.rows import Rows, Tables, by_segment
from tasks.segment.segment import Segment
from tasks.tables.diagnostics import write_diagnostics
from tasks.tables.tabulate import tabulate
from tasks.tables.track_records import write_track_records


@dataclass(frozen=True, slots=True)
class Fitted:
    """The tables of the segments that were fitted, and why each other one was not."""

    tables: Tables
    failures: dict[str, Failure]


def fit_segments(
    segments: Sequence[Segment],
    parameters: Parameters,
    *,
    only: str | None = None,
    reserves_only: bool = False,
) -> Fitted:
    """Fit every model of the parameters, or `only` one of them."""
    jobs = fit_jobs(segments, parameters, only)
    fitted = tabulated(jobs, parameters, only, reserves_only)
    if not (only or reserves_only):
        return replace(fitted, tables=with_refits(fitted.tables, jobs, parameters))
    return fitted


def with_refits(tables: Tables, jobs: Sequence[Job], parameters: Parameters) -> Tables:
    """The tables with what takes further fits: the effects, and the notes on changes."""
    changed = change_notes(changes_in(jobs, parameters), parameters.booked_model)
    return tables | {
        "segment_effects": segment_effects(jobs, parameters),
        "prior_effects": prior_effects(jobs, parameters),
        "notes": by_segment("notes", [tables["notes"], changed]),
    }


def tabulated(
    jobs: Sequence[Job], parameters: Parameters, only: str | None, reserves_only: bool
) -> Fitted:
    """The tables of some jobs that are done, or their `reserves` alone.

    They lack what `with_refits` adds.
    """
    booked = parameters.booked_model
    failures = {job.timing.segment.name: why for job in jobs if (why := job.failure(booked))}
    rows, sound = Rows(), [job for job in jobs if job.timing.segment.name not in failures]
    models = [only] if only else [*parameters.models, SELECTED]
    results = [job.results[model] for model in models for job in sound if model in job.results]
    tabulate(results, rows, reserves_only)
    if not (only or reserves_only):
        write_diagnostics(rows, [job.timing for job in sound])
        write_track_records(rows, sound)
    for job in sound:
        for model, fault in job.faults.items():
            note = MODEL_FAILED(model=model, fault=fault)
            rows.add("notes", segment=job.timing.segment.name, model=model, **note.columns)
    names = ["reserves"] if reserves_only else FITTED
    return Fitted({name: rows.table(name, in_order=True) for name in names}, failures)
