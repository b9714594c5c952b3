"""Fit a batch of segments with all their models. A segment that fails, fails alone."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from core.bayes.fit import Draws
from core.fit import fit_many
from core.types import EstimationError, Fit
from schemas.bayes import BayesOptions
from schemas.options import Options
from schemas.parameters import Parameters
from schemas.tables import FITTED
from tasks.fit import bayes
from tasks.fit.problem import Problem, core_model, pose
from tasks.fit.segment import Segment
from tasks.fit.tabulate import tabulate
from tasks.fit.timing import Timing
from tasks.rows import Rows, Tables

Outcome = tuple[Problem, Fit, Draws | None, int | None]  # with the draws' seed


@dataclass(frozen=True, slots=True)
class Fitted:
    """The tables of the segments that were fitted, and why each other one was not."""

    tables: Tables
    failures: dict[str, str]


def fit_segments(
    segments: Sequence[Segment],
    parameters: Parameters,
    *,
    only: str | None = None,
    reserves_only: bool = False,
) -> Fitted:
    """Fit every model of the parameters, or `only` one of them."""
    outcomes: dict[str, list[Outcome]] = defaultdict(list)
    failures: dict[str, str] = {}
    timings = [Timing(segment, parameters.origin_basis) for segment in segments]
    for model in [only] if only else parameters.models:
        remaining = [timing for timing in timings if timing.segment.name not in failures]
        for name, outcome in fit_model(remaining, model, parameters).items():
            if isinstance(outcome, EstimationError):
                failures[name] = f"{model}: {outcome}"
            else:
                outcomes[name].append(outcome)
    rows = Rows()
    for segment in segments:
        if segment.name not in failures:
            for outcome in outcomes[segment.name]:
                tabulate(*outcome, rows, reserves_only)
    return Fitted({name: rows.table(name) for name in FITTED}, failures)


def fit_model(
    timings: Sequence[Timing], model: str, parameters: Parameters
) -> dict[str, Outcome | EstimationError]:
    """One model on each segment. Segments with the same options are solved together."""
    outcomes: dict[str, Outcome | EstimationError] = {}
    alike: dict[str, tuple[Options, list[Problem]]] = {}
    for timing in timings:
        segment = timing.segment
        resolved = parameters.resolve(segment.name)
        options = resolved.options(model)
        try:
            problem = pose(
                timing,
                model,
                options,
                resolved.judgment,
                parameters.benchmark(resolved.models[model]),
            )
            if isinstance(options, BayesOptions):
                problem = replace(problem, triangles=bayes.clipped(problem.triangles, options.tau))
                outcomes[segment.name] = (problem, *bayes.fit(problem, options), options.seed or 0)
            else:
                named = problem.keys if resolved.models[model].get("order") else None
                alike.setdefault(repr((resolved.models[model], named)), (options, []))[1].append(
                    problem
                )
        except EstimationError as error:
            outcomes[segment.name] = error
    for options, problems in alike.values():
        for problem, fit in zip(problems, _solve(problems, options), strict=True):
            outcomes[problem.segment.name] = (
                fit if isinstance(fit, EstimationError) else (problem, fit, None, None)
            )
    return outcomes


def _solve(problems: list[Problem], options: Options) -> list[Fit | EstimationError]:
    """An overflow must not become a figure, nor take the segment's neighbours with it."""
    try:
        model = core_model(problems[0].model, options, problems[0].keys)
        with np.errstate(all="raise", under="ignore"):
            return fit_many([problem.triangles for problem in problems], model)
    except EstimationError as error:
        return [error] * len(problems)
    except (FloatingPointError, np.linalg.LinAlgError) as error:
        if len(problems) > 1:
            return [fit for problem in problems for fit in _solve([problem], options)]
        return [
            EstimationError(
                f"The arithmetic broke down ({error}). Look for extreme amounts or options."
            )
        ]
