"""Test fitted segments for a change in the book, and find what each correction would do."""

from collections.abc import Sequence

import pyarrow as pa

from schemas.parameters import Parameters
from tasks.changes.findings import Line, findings
from tasks.fit.effects import Booked
from tasks.fit.jobs import Job, run_jobs
from tasks.notes.note import Note
from tasks.rows import Rows


def changes_in(jobs: Sequence[Job], parameters: Parameters) -> list[tuple[Job, Note]]:
    """The notes of some jobs that are done. Each finding takes one more fit of the booked model."""
    model = parameters.booked_model
    sound = {job.timing.segment.name: job for job in jobs if not job.failure(model)}
    lines = [
        Line(job.adjusted.deflated, line, job.resolved.judgment)
        for job in sound.values()
        for line in job.timing.segment.lines
        if line not in job.timing.segment.parts
    ]
    found = [(sound[own.line.segment.name], own) for own in findings(lines)]
    refits = [job.judged([*job.resolved.judgment, finding.judgment]) for job, finding in found]
    run_jobs(refits, parameters, only=model)
    notes = []
    for (job, finding), refit in zip(found, refits, strict=True):
        before, after = Booked.of(job, model), Booked.of(refit, model)
        effect = float(after.reserve.sum() - before.reserve.sum()) if before and after else None
        notes.append((job, finding.note(effect)))
    return notes


def change_notes(found: Sequence[tuple[Job, Note]], model: str) -> pa.Table:
    """Those notes as rows of the table `notes`, under the booked model."""
    rows = Rows()
    for job, note in found:
        place = {"segment": job.timing.segment.name, "line": note.place and note.place[0]}
        rows.add("notes", **place, model=model, **note.columns, at_stake=note.at_stake)
    return rows.table("notes")
