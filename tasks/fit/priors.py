"""Find what a stated loss ratio does to the booked reserve, by fitting again with a higher one."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from schemas.judgment import Judgment
from schemas.parameters import Parameters
from tasks.fit.effects import AT_ONCE, ROUNDING, Booked
from tasks.fit.jobs import Job, run_jobs
from tasks.methods.registry import METHODS
from tasks.rows import Rows

POINTS = 0.05  # of loss ratio


def prior_effects(jobs: Sequence[Job], parameters: Parameters) -> pa.Table:
    """The table `prior_effects`. It has the lines whose booked reserve rests on a stated ratio."""
    model, rows = parameters.booked_model, Rows()
    due = [job for job in jobs if any(own.loss_ratio is not None for own in job.resolved.judgment)]
    if all(METHODS[name].traits.sampled for name in parameters.booked_sources):
        due = []  # too slow to fit again, and it takes no loss ratio
    for start in range(0, len(due), AT_ONCE):
        batch = due[start : start + AT_ONCE]
        refits = [_with_higher_priors(job) for job in batch]
        run_jobs(refits, parameters, only=model)
        for job, refit in zip(batch, refits, strict=True):
            booked, higher = Booked.of(job, model), Booked.of(refit, model)
            if booked and higher and booked.lines == higher.lines:
                effect = (higher.reserve - booked.reserve).sum(axis=0)
                moved = np.abs(effect) > ROUNDING * np.abs(booked.reserve).sum(axis=0)
                lines = np.array(booked.lines, dtype=object)[moved]
                name = job.timing.segment.name
                rows.add("prior_effects", segment=name, line=lines, effect=effect[moved])
    return rows.table("prior_effects")


def _with_higher_priors(job: Job) -> Job:
    def higher(entry: Judgment) -> Judgment:
        given = entry.loss_ratio
        if isinstance(given, dict):
            return entry.model_copy(
                update={"loss_ratio": {k: v + POINTS for k, v in given.items()}}
            )
        return entry if given is None else entry.model_copy(update={"loss_ratio": given + POINTS})

    return job.judged([higher(entry) for entry in job.resolved.judgment])
