"""Find what each entry of the judgment and the selection does, by leaving it out."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import pyarrow as pa

from core.development.addition import to_ages
from core.estimate import Estimate
from core.types import Floats
from schemas.judgment import Judgment
from schemas.measures import leading_measure
from schemas.parameters import Parameters, Resolved
from schemas.selection import SELECTED
from tasks.fit.jobs import Job, run_jobs
from tasks.methods.registry import METHODS
from tasks.rows import Rows

AT_ONCE = 400  # fits; bounds the working memory
ROUNDING = 1e-9
SIDE_EFFECT = 1e-3  # in a joint model, judgment on one measure always stirs the other a little


class Omission(NamedTuple):
    """A segment's parameters without one entry, or without one part of that entry."""

    key: str
    entry: int
    part: int
    line: str | None
    measure: str | None
    is_about_timing: bool  # it says over how many periods an amount is paid
    resolved: Resolved


@dataclass(frozen=True, eq=False)
class Booked:
    """All of one segment's booked figure that an entry can change."""

    fit: Estimate
    columns: list[int]  # (L,) the fit's triangles that are booked
    lines: list[str]
    measure: str
    model_errors: dict[str, float]

    @classmethod
    def of(cls, job: Job, model: str) -> Self | None:
        """None if the segment fails."""
        if job.failure(model):
            return None
        keys, fit = job.results[model].case.keys, job.results[model].fit
        measure = leading_measure(own for _, own in keys)
        columns = [m for m, key in enumerate(keys) if model == SELECTED or key[1] == measure]
        return cls(fit, columns, [keys[m][0] for m in columns], measure, job.model_errors)

    @cached_property
    def reserve(self) -> Floats:
        """(O, L)."""
        return self.fit.reserve[:, self.columns]

    @cached_property
    def path(self) -> Floats:
        """(O, S + 1, L) the amounts at each age."""
        return np.asarray(np.nan_to_num(self.fit.completed[..., self.columns]))

    @property
    def variance(self) -> Floats:
        """(L, L) of the lines' totals."""
        return np.asarray(self.fit.error.msep[-1][np.ix_(self.columns, self.columns)])

    def equals(self, other: Self, tolerance: float, in_timing: bool) -> bool:
        """Whether two figures of the same lines have the same amounts and errors, and timing."""
        moved = np.abs(self.reserve - other.reserve).sum()
        if in_timing:
            ages = max(self.path.shape[1], other.path.shape[1])
            moved = max(moved, np.abs(to_ages(self.path, ages) - to_ages(other.path, ages)).max())
        errors = [np.sqrt(np.abs(own.variance).sum()) for own in (self, other)]
        least = tolerance * np.abs(self.reserve).sum() + 1e-13 * np.abs(self.path).max()
        is_same = max(moved, abs(errors[0] - errors[1])) <= least
        return bool(is_same and self.model_errors == other.model_errors)


def segment_effects(jobs: Sequence[Job], parameters: Parameters) -> pa.Table:
    """The table `segment_effects`, for some jobs that are done."""
    model, rows = parameters.booked_model, Rows()
    in_parts = not any(METHODS[name].traits.sampled for name in parameters.booked_sources)
    due = [
        (job, booked, omission)
        for job in jobs
        if (job.resolved.judgment or job.resolved.selection) and (booked := Booked.of(job, model))
        for omission in _omissions(job.resolved, in_parts, model == SELECTED)
        if omission.line in (None, *job.timing.segment.lines)
    ]
    for start in range(0, len(due), AT_ONCE):
        batch = due[start : start + AT_ONCE]
        refits = [job.under(omission.resolved) for job, _, omission in batch]
        run_jobs(refits, parameters, only=model)
        for (job, booked, omission), refit in zip(batch, refits, strict=True):
            effect, changes = np.nan, True
            if (without := Booked.of(refit, model)) and without.lines == booked.lines:
                aside = omission.measure not in (None, booked.measure)
                tolerance = SIDE_EFFECT if aside else ROUNDING
                changes = not booked.equals(without, tolerance, omission.is_about_timing)
                effect = (changes or aside) * (booked.reserve - without.reserve).sum()
            covered = [omission.line in (None, line) for line in booked.lines]
            rows.add(
                "segment_effects",
                segment=job.timing.segment.name,
                measure=booked.measure,
                **{name: getattr(omission, name) for name in ("key", "entry", "part")},
                effect=effect + 0.0,
                changes=changes,
                reserve=booked.reserve[:, covered].sum(),
            )
    return rows.table("segment_effects")


def _omissions(resolved: Resolved, in_parts: bool, with_selection: bool) -> Iterator[Omission]:
    """A model that samples is too slow to be fitted again `in_parts`."""
    for key in ("judgment", "selection") if with_selection else ("judgment",):
        entries = getattr(resolved, key)
        for k, entry in enumerate(entries):
            parts = entry.parts() if in_parts and isinstance(entry, Judgment) else []
            timed = key == "selection" or bool(entry.tail and entry.tail.periods)
            for part, kept in enumerate([[], *([rest] for _, rest in parts if len(parts) > 1)]):
                others = {key: [*entries[:k], *kept, *entries[k + 1 :]]}
                scope = entry.line, getattr(entry, "measure", None), timed
                yield Omission(key, k + 1, part, *scope, resolved.model_copy(update=others))
