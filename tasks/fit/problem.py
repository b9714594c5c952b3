"""Translate a segment and its parameters, which go by name, into the core's arrays."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from core.development import later_diagonal, seasons
from core.model import MODELS, Model
from core.types import EstimationError, Floats, Occurred, Triangles
from schemas.base import MEASURES
from schemas.bayes import BayesOptions
from schemas.benchmark import Benchmark
from schemas.judgment import Judgment
from schemas.options import CredibilityOptions, Options
from tasks.fit.benchmarks import paired, whole_premiums, with_benchmarks
from tasks.fit.judged import Judged
from tasks.fit.remark import Remark
from tasks.fit.segment import Key, Segment
from tasks.fit.timing import Timing

PAIRED = ("gmcl", "credibility", "bayes-gmcl")  # the models that take two measures if there are two


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Problem:
    """One model's view of one segment."""

    timing: Timing
    model: str
    keys: list[Key]
    triangles: Triangles
    remarks: list[Remark]

    @property
    def segment(self) -> Segment:
        """Its data."""
        return self.timing.segment

    def pattern(self, m: int) -> Floats:
        """That of triangle m, under its exclusions."""
        excluded = self.triangles.excluded
        return self.timing.pattern(self.keys[m], None if excluded is None else excluded[..., m])


def pose(
    timing: Timing,
    model: str,
    options: Options | BayesOptions,
    judgment: list[Judgment],
    benchmark: Benchmark | None = None,
) -> Problem:
    """Choose the model's triangles, and lay the judgment on them."""
    segment = timing.segment
    remarks: list[Remark] = []
    keys = _triangles(segment, model, options, remarks)
    lines = [segment.lines.index(line) for line, _ in keys]
    triangles = Triangles(
        cumulative=segment.cumulative(keys),
        names=tuple(f"{line} ({measure})" for line, measure in keys),
        origins=tuple(segment.origins),
        lines=tuple(np.unique(lines, return_inverse=True)[1].tolist()),
        premium=timing.premium[:, lines],
        first_age=segment.first_age,
        period=segment.calendar.months,
        occurred=_occurred(timing, keys),
    )
    if judgment:
        triangles = _judged(triangles, timing, keys, judgment, remarks)
    if model == "additive" and any(triangles.selected.values()):
        remarks = [remark for remark in remarks if remark.kind != "carried_judgment"]
        reason = "The additive method has no factors, so none was selected."
        remarks.append(Remark("selected", reason))
        triangles = replace(triangles, selected={})
    if timing.seasonal_lines and not isinstance(options, BayesOptions):
        triangles = _by_season(triangles, timing, keys)
    problem = Problem(timing=timing, model=model, keys=keys, triangles=triangles, remarks=remarks)
    if segment.later is not None:
        problem = _with_later_diagonal(problem, segment.later)
    if isinstance(options, CredibilityOptions):
        triangles = replace(problem.triangles, premium=whole_premiums(timing)[:, lines])
        triangles = paired(triangles, keys, remarks)
        triangles = with_benchmarks(triangles, timing, keys, options, benchmark, remarks)
        problem = replace(problem, triangles=triangles)
    return problem


def _occurred(timing: Timing, keys: list[Key]) -> Occurred | None:
    if not timing.occurrences:
        return None
    found = [timing.occurrences[line] for line, _ in keys]
    return Occurred(
        share=np.array([line.share for line in found]),
        usual=np.array([line.usual for line in found]),
        is_paid=np.array([measure == "paid" for _, measure in keys]),
    )


def _judged(
    triangles: Triangles,
    timing: Timing,
    keys: list[Key],
    judgment: list[Judgment],
    remarks: list[Remark],
) -> Triangles:
    origins, n_ages, n = triangles.cumulative.shape
    excluded = np.zeros((origins, n_ages - 1, n), dtype=bool)
    steps = {}
    for m, (line, measure) in enumerate(keys):
        if line in timing.segment.dormant:  # a judgment on all lines has nothing to work on here
            continue
        judged = Judged(timing, (line, measure), excluded[..., m], remarks)
        for entry in judgment:
            if entry.line in (None, line) and entry.measure in (None, measure):
                judged.add(entry, leads=m == 0 or keys[m - 1][0] != line)
        steps[m] = judged.on_steps()
    needed = max((step + 2 for own in steps.values() for step in own.selected), default=0)
    needed = max([needed, *(own.last_age or 0 for own in steps.values())])
    return replace(
        replace(triangles, excluded=excluded).with_ages(needed),
        last_age={m: own.last_age for m, own in steps.items() if own.last_age},
        selected={m: own.selected for m, own in steps.items() if own.selected},
        portions={m: own.portions for m, own in steps.items() if own.portions},
        tails={m: own.tail for m, own in steps.items() if own.tail},
    )


def _by_season(triangles: Triangles, timing: Timing, keys: list[Key]) -> Triangles:
    excluded, occurred = triangles.excluded, triangles.occurred
    seasonal = np.array([line in timing.seasonal_lines for line, _ in keys])
    factors = np.ones((len(triangles.cumulative), len(keys)))
    for m in np.flatnonzero(seasonal):
        factors[:, m] = seasons.adjustments(
            triangles.cumulative[..., m],
            None if excluded is None else excluded[..., m],
            timing.seasons,
            12 // triangles.period,
        )
    if occurred is not None:  # the first factor is now that of the running origin's own season
        occurred = replace(occurred, usual=np.where(seasonal, occurred.share, occurred.usual))
    return replace(triangles, seasonal=factors, occurred=occurred)


def _with_later_diagonal(problem: Problem, amounts: Floats) -> Problem:
    segment = problem.segment
    if problem.model == "bayes-gmcl":
        raise EstimationError(
            f"It needs the valuations whole periods before {segment.calendar.as_of}, but the "
            "history has period ends alone. Value a period end, or use another model."
        )
    triangles = later_diagonal.attach(
        problem.triangles,
        segment.pick(amounts, problem.keys),
        -1 - segment.periods,
        segment.calendar.elapsed_months,
        [problem.pattern(m) for m in range(len(problem.keys))],
    )
    return replace(problem, triangles=triangles)


def core_model(name: str, options: Options, keys: list[Key]) -> Model:
    """The model with the user's options, and any matrix put in the order of `keys`."""
    if isinstance(options, CredibilityOptions):
        return replace(MODELS[name], tuning=replace(MODELS[name].tuning, strength=options.strength))
    given: dict[str, Any] = {key: value for key, value in options if value is not None}
    del given["measures"]
    order = given.pop("order", [])
    if "iterations" not in given and given.get("covariance") == "sur":
        given["iterations"] = 1
    if given.get("iterations") == "converge":
        given["iterations"] = None
    if isinstance(given.get("intercepts"), list):
        given["intercepts"] = tuple(step - 1 for step in given["intercepts"])
    for option in ("covariance", "structure"):
        if isinstance(given.get(option), list):
            given[option] = matrix = np.array(given[option])
            if order:
                rows = _rows(order, keys, matrix.shape[-1], option)
                given[option] = matrix[..., rows, :][..., rows]
    return replace(MODELS[name], **given)


def _rows(order: list[str], keys: list[Key], size: int, option: str) -> list[int]:
    if len(order) != size:
        raise EstimationError(
            f"`order` names {len(order)} triangles, but `{option}` has {size} rows."
        )
    rows = []
    for line, measure in keys:
        row = next(
            (order.index(name) for name in (f"{line}:{measure}", line) if name in order), None
        )
        if row is None or row in rows:
            raise EstimationError(f"`order` lacks the triangle '{line}:{measure}'. Add it.")
        rows.append(row)
    return rows


def _triangles(
    segment: Segment, model: str, options: Options | BayesOptions, remarks: list[Remark]
) -> list[Key]:
    present = {measure for _, measure in segment.keys}
    bayes = isinstance(options, BayesOptions)
    wanted = list(
        options.loss_definition or () if isinstance(options, BayesOptions) else options.measures
    )
    if bayes and wanted == ["paid", "reported"] and present == {"paid", "incurred"}:
        wanted = []
        remarks.append(
            Remark("measure", "There are no reported claims, so incurred claims stand in.")
        )
    if absent := [measure for measure in wanted if measure not in present]:
        raise EstimationError(
            f"There are no {absent[0]} claims. Fit {' or '.join(sorted(present))} instead."
        )
    if not wanted:
        wanted = [measure for measure in MEASURES if measure in present]
        del wanted[2 if model in PAIRED and "paid" in present else 1 + bayes :]
    if model == "credibility":
        wanted.sort(key=MEASURES.index)
    if bayes and len(wanted) < 2:
        raise EstimationError(
            f"It takes two measures, such as paid and reported, but there is only {wanted[0]}. "
            "Supply a second, or use another model."
        )
    keys = []
    for line in segment.lines:
        for measure in dict.fromkeys(wanted):
            if (line, measure) in segment.keys:
                keys.append((line, measure))
            elif line not in segment.dormant:
                reason = f"The line has no {measure} claims, so the {measure} total lacks it."
                remarks.append(Remark("no_measure", reason, (line, measure)))
    return keys
