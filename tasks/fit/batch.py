"""Fit a batch of segments with all their models. A segment that fails, fails alone."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Self

import numpy as np

from core.fit import fit_many
from core.types import EstimationError, Fit
from schemas.bayes import BayesOptions
from schemas.options import MackOptions, Options
from schemas.parameters import Parameters, Resolved
from schemas.selection import SELECTED
from schemas.tables import FITTED
from tasks.fit import bayes
from tasks.fit.options import core_model
from tasks.fit.result import ModelResult, results_of
from tasks.fit.selection import Choices, selected
from tasks.rows import Rows, Tables, by_segment
from tasks.segment.case import Case, pose, pose_triangles
from tasks.segment.segment import Segment
from tasks.segment.timing import Timing
from tasks.tables.tabulate import tabulate


@dataclass(frozen=True, slots=True)
class Fitted:
    """The tables of the segments that were fitted, and why each other one was not."""

    tables: Tables
    failures: dict[str, str]


@dataclass(slots=True, eq=False)
class Job:
    """One segment, and what its models have given so far."""

    timing: Timing
    resolved: Resolved
    choices: Choices | None
    results: dict[str, ModelResult] = field(default_factory=dict)
    faults: dict[str, str] = field(default_factory=dict)  # by model

    @classmethod
    def of(cls, segment: Segment, resolved: Resolved) -> Self:
        """Before any fit."""
        choices = Choices.of(segment, resolved) if resolved.unselected else None
        return cls(Timing(segment, resolved.origin_basis), resolved, choices)

    def needs(self, model: str, booked: str) -> bool:
        """Whether it fails with that model. With a selection, only those that count matter."""
        return self.choices is None or model in (booked, SELECTED, *self.choices.models)

    def failure(self, booked: str) -> str | None:
        """Why it has no figures, if it has none."""
        faults = (f"{m}: {fault}" for m, fault in self.faults.items() if self.needs(m, booked))
        return next(faults, None)


def fit_segments(
    segments: Sequence[Segment],
    parameters: Parameters,
    *,
    only: str | None = None,
    reserves_only: bool = False,
) -> Fitted:
    """Fit every model of the parameters, or `only` one of them."""
    return tabulated(fit_jobs(segments, parameters, only), parameters, only, reserves_only)


def tabulated(
    jobs: Sequence[Job], parameters: Parameters, only: str | None, reserves_only: bool
) -> Fitted:
    """The tables of some jobs that are done, or their `reserves` alone."""
    booked = parameters.booked_model
    failures = {job.timing.segment.name: why for job in jobs if (why := job.failure(booked))}
    rows, sound = Rows(), [job for job in jobs if job.timing.segment.name not in failures]
    models = [only] if only else [*parameters.models, SELECTED]
    results = [job.results[model] for model in models for job in sound if model in job.results]
    tabulate(results, rows, reserves_only)
    for job in sound:
        for model, fault in job.faults.items():
            reason = f"{model} failed, and nothing here selects it. {fault}"
            name = job.timing.segment.name
            rows.add("notes", segment=name, model=model, kind="model_failed", reason=reason)
    names = ["reserves"] if reserves_only else FITTED
    return Fitted({name: by_segment(name, [rows.table(name)]) for name in names}, failures)


def fit_jobs(
    segments: Sequence[Segment], parameters: Parameters, only: str | None = None
) -> list[Job]:
    """Each segment's results: of every model, or of those that `only` one of them takes."""
    resolve, booked = cache(parameters.resolve), parameters.booked_model
    # All that have no parameters of their own share one, which is dear to make.
    jobs = [Job.of(s, resolve(s.name if s.name in parameters.segments else None)) for s in segments]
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
    return jobs


def _fit_model(jobs: Sequence[Job], model: str, parameters: Parameters) -> None:
    """Segments with the same options are solved together."""
    alike: dict[str, tuple[Options, dict[Job, Case]]] = {}
    for job in jobs:
        given, options = job.resolved.models[model], job.resolved.options(model)
        also = job.choices.measures(model) if job.choices else ()
        try:
            case = pose(
                job.timing, model, options, job.resolved.judgment, parameters.benchmark(given), also
            )
            if isinstance(options, BayesOptions):
                case = replace(case, triangles=bayes.clipped(case.triangles, options.tau))
                fit, draws = bayes.fit(case, options)
                (result,) = results_of([case], [fit])
                job.results[model] = replace(result, draws=draws, seed=options.seed or 0)
            else:
                named = case.keys if given.get("order") else None
                alike.setdefault(repr((given, named)), (options, {}))[1][job] = case
        except EstimationError as error:
            job.faults[model] = str(error)
    for options, cases in alike.values():
        found = dict(zip(cases, solve(list(cases.values()), model, options), strict=True))
        fits = {job: fit for job, fit in found.items() if isinstance(fit, Fit)}
        results = results_of([cases[job] for job in fits], list(fits.values()))
        for job, result in zip(fits, results, strict=True):
            job.results[model] = result
        for job in found.keys() - fits.keys():
            job.faults[model] = str(found[job])


def _select(jobs: Sequence[Job], judged: bool = True) -> None:
    """The chain ladder of the leading triangles times what the sources do not.

    It decides no amount, so where the judgment makes it fail it does without that.
    """
    cases, again = {}, []
    for job in jobs:
        assert job.choices is not None
        try:
            judgment = job.resolved.judgment * judged
            cases[job] = pose_triangles(job.timing, SELECTED, job.choices.keys, judgment, [])
        except EstimationError:
            again.append(job)
    ladders = solve(list(cases.values()), "mack", MackOptions()) if cases else []
    for (job, case), ladder in zip(cases.items(), ladders, strict=True):
        assert job.choices is not None
        try:
            if isinstance(ladder, Fit):
                job.results[SELECTED] = selected(job.choices, case, ladder, job.results)
            elif judged:
                again.append(job)
            else:
                raise ladder
        except EstimationError as error:
            job.faults[SELECTED] = str(error)
    if again and judged:
        _select(again, judged=False)


def solve(cases: list[Case], name: str, options: Options) -> list[Fit | EstimationError]:
    """An overflow must not become a figure, nor take the segment's neighbours with it."""
    try:
        model = core_model(name, options, cases[0].keys)
        with np.errstate(all="raise", under="ignore"):
            return fit_many([case.triangles for case in cases], model)
    except EstimationError as error:
        return [error] * len(cases)
    except (FloatingPointError, np.linalg.LinAlgError) as error:
        if len(cases) > 1:
            return [fit for case in cases for fit in solve([case], name, options)]
        return [
            EstimationError(
                f"The arithmetic broke down ({error}). Look for extreme amounts or options."
            )
        ]
