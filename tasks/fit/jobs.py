"""Fit segments with all their models. A segment that fails, fails alone."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import NamedTuple, Self

from core.estimate import Estimate
from core.types import EstimationError, or_raise
from schemas.judgment import Judgment
from schemas.options import ModelOptions
from schemas.parameters import Parameters, Resolved
from schemas.selection import SELECTED, split_source
from tasks.changes.adjusted import Adjusted, adjust
from tasks.fit.gaps import results_of
from tasks.fit.result import ModelResult
from tasks.fit.selection import Choices, selected
from tasks.methods import mack
from tasks.methods.case import Case, Request
from tasks.methods.registry import METHODS
from tasks.parts.reserves import PartReserves, judgment_with_parts
from tasks.parts.split import split_off
from tasks.segment.segment import Segment
from tasks.segment.timing import Timing


class Failure(NamedTuple):
    """The model that fails a segment, and why."""

    model: str
    reason: str

    def __str__(self) -> str:
        return f"{self.model}: {self.reason}"


@dataclass(eq=False)
class Job:
    """One segment, and what its models have given so far."""

    timing: Timing
    resolved: Resolved
    choices: Choices | None
    results: dict[str, ModelResult] = field(default_factory=dict)
    faults: dict[str, str] = field(default_factory=dict)  # by model
    adjustment: Adjusted | EstimationError | None = None  # `run_jobs` finds it for many at once

    @classmethod
    def of(cls, segment: Segment, resolved: Resolved) -> Self:
        """Before any fit."""
        return cls.as_split(split_off(segment, resolved.large_claims), resolved)

    @classmethod
    def as_split(cls, segment: Segment, resolved: Resolved) -> Self:
        """The same, for a segment that already has the lines of `large_claims`."""
        choices = Choices.of(segment, resolved) if resolved.unselected else None
        return cls(Timing(segment, resolved.origin_basis), resolved, choices)

    @cached_property
    def judgment(self) -> list[Judgment]:
        """The entries, as they apply to its lines."""
        return judgment_with_parts(self.resolved.judgment, self.timing.segment)

    @cached_property
    def model_errors(self) -> dict[str, float]:
        """The judgment `model_error`, by line. A part of a line has that line's."""
        segment = self.timing.segment
        return {
            line: entry.model_error
            for entry in self.resolved.judgment
            if entry.model_error is not None
            for line in segment.lines
            if entry.line in (None, line, segment.source_of(line))
        }

    @cached_property
    def parts(self) -> PartReserves:
        """The reserves of its large claims and events. Raises EstimationError."""
        return PartReserves(self.adjusted.timing, self.judgment)

    def lines_selecting(self, model: str) -> set[str]:
        """The lines for which an entry of the selection names both that line and the model."""
        return {
            entry.line
            for entry in self.resolved.selection
            if entry.line and any(split_source(source)[0] == model for source in entry.use)
        }

    def taken_back(self, case: Case, fit: Estimate) -> tuple[Case, Estimate]:
        """A model's result on the claims that it saw, as a result on the true ones."""
        return self.adjusted.after(
            *self.parts.put_into(case, fit, self.lines_selecting(case.model))
        )

    @property
    def adjusted(self) -> Adjusted:
        """The claims that its models see. Raises EstimationError."""
        assert self.adjustment is not None
        return or_raise(self.adjustment)

    def under(self, resolved: Resolved) -> "Job":
        """The same segment under other parameters, before any fit."""
        return Job(
            self.timing, resolved, self.choices and Choices.of(self.timing.segment, resolved)
        )

    def judged(self, judgment: list[Judgment]) -> "Job":
        """The same segment under another judgment, before any fit."""
        return self.under(self.resolved.model_copy(update={"judgment": judgment}))

    def needs(self, model: str, booked: str) -> bool:
        """Whether it fails with that model. With a selection, only those that count matter."""
        return self.choices is None or model in (booked, SELECTED, *self.choices.models)

    def failure(self, booked: str) -> Failure | None:
        """Why the segment has no figures, if it has none."""
        needed = (model for model in self.faults if self.needs(model, booked))
        return next((Failure(model, self.faults[model]) for model in needed), None)


def fit_jobs(
    segments: Sequence[Segment], parameters: Parameters, only: str | None = None
) -> list[Job]:
    """Each segment's results: of every model, or of those that `only` one of them takes."""
    resolve = cache(parameters.resolve)
    # All that have no parameters of their own share one, which is dear to make.
    jobs = [Job.of(s, resolve(s.name if s.name in parameters.segments else None)) for s in segments]
    run_jobs(jobs, parameters, only)
    return jobs


def run_jobs(jobs: Sequence[Job], parameters: Parameters, only: str | None) -> None:
    """Give each job its results, under its own resolved parameters."""
    booked = parameters.booked_model
    for job, found in zip(jobs, adjust([(j.timing, j.judgment) for j in jobs]), strict=True):
        job.adjustment = found
    for model in parameters.models:
        due = [
            job
            for job in jobs
            if (only in (None, model) or (only == SELECTED and job.needs(model, only)))
            and not job.failure(booked)
        ]
        _fit_model(due, model, parameters)
    if only in (None, SELECTED):
        _select([job for job in jobs if job.choices and not job.failure(booked)])


def _fit_model(jobs: Sequence[Job], model: str, parameters: Parameters) -> None:
    """Segments with the same options are solved together."""
    method, alike = METHODS[model], dict[str, tuple[ModelOptions, dict[Job, Case]]]()
    for job in jobs:
        given, judgment = job.resolved.models[model], job.judgment
        options = alike[key][0] if (key := repr(given)) in alike else job.resolved.options(model)
        also = job.choices.measures(model) if job.choices else ()
        try:
            fitted = job.lines_selecting(model)
            timing, benchmark = job.parts.seen_by_model(fitted), parameters.benchmark(given)
            case = method.set_up(Request(timing, model, options, judgment, benchmark, also))
            case.notes.extend([*job.adjusted.notes, *job.parts.notes(fitted)])
            key += repr(case.keys) if given.get("order") else ""  # which a matrix then follows
            alike.setdefault(key, (options, {}))[1][job] = case
        except EstimationError as error:
            job.faults[model] = str(error)
    for options, cases in alike.values():
        found = dict(zip(cases, method.to_ultimate(list(cases.values()), options), strict=True))
        fits = {job: fit for job, fit in found.items() if isinstance(fit, Estimate)}
        results = results_of([cases[job] for job in fits], list(fits.values()))
        for job, result in zip(fits, results, strict=True):
            case, fit = job.taken_back(result.case, result.fit)
            is_same = fit is result.fit
            job.results[model] = (
                result if is_same else ModelResult(case, fit, result.gaps, None, result)
            )
        for job in found.keys() - fits.keys():
            job.faults[model] = str(found[job])


def _select(jobs: Sequence[Job], judged: bool = True) -> None:
    """Blend each job's models. A chain ladder gives the timing where the models do not.

    That ladder decides no amount, so where the judgment makes it fail it does without judgment.
    """
    cases, again = {}, []
    for job in jobs:
        assert job.choices is not None
        try:
            judgment = job.judgment if judged else []
            cases[job] = mack.case_of(
                job.parts.seen_by_model(()), SELECTED, job.choices.keys, judgment
            )
        except EstimationError:
            again.append(job)
    ladders = mack.METHOD.to_ultimate(list(cases.values()), mack.USUAL) if cases else []
    for (job, case), ladder in zip(cases.items(), ladders, strict=True):
        assert job.choices is not None
        try:
            if isinstance(ladder, Estimate):
                true = job.taken_back(case, ladder)
                job.results[SELECTED] = selected(job.choices, *true, job.results)
            elif judged:
                again.append(job)
            else:
                raise ladder
        except EstimationError as error:
            job.faults[SELECTED] = str(error)
    if again and judged:
        _select(again, judged=False)
