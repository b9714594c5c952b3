"""Translate a segment and its parameters, which go by name, into the core's arrays."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from core.arrays import latest_ages
from core.model import MODELS, Model
from core.types import EstimationError, Flags, Tail, Triangles
from schemas.base import MEASURES
from schemas.bayes import BayesOptions
from schemas.calendar import month_number
from schemas.errors import InputError
from schemas.judgment import Exclusion, Judgment
from schemas.options import Options
from tasks.fit.segment import Key, Segment
from tasks.ingest import dates


@dataclass(frozen=True, slots=True)
class Remark:
    """A row of `notes`, less its segment and model."""

    kind: str
    reason: str
    key: tuple[str, str | None] | None = None
    step: int | None = None


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Problem:
    """One model's view of one segment."""

    segment: Segment
    model: str
    keys: list[Key]
    triangles: Triangles
    remarks: list[Remark]


def pose(
    segment: Segment, model: str, options: Options | BayesOptions, judgment: list[Judgment]
) -> Problem:
    """Choose the model's triangles, and lay the judgment on them."""
    remarks: list[Remark] = []
    keys = _triangles(segment, model, options, remarks)
    cumulative = segment.cumulative(keys)
    lines = [segment.lines.index(line) for line, _ in keys]
    triangles = Triangles(
        cumulative=cumulative,
        names=tuple(f"{line} ({measure})" for line, measure in keys),
        origins=tuple(segment.origins),
        lines=tuple(np.unique(lines, return_inverse=True)[1].tolist()),
        premium=segment.premium[:, lines],
        elapsed=segment.elapsed,
    )
    if judgment:
        triangles = _judged(triangles, segment, keys, judgment, remarks)
    if model == "additive" and any(triangles.selected.values()):
        remarks.append(
            Remark("selected", "The additive method has no factors, so none was selected.")
        )
    return Problem(segment=segment, model=model, keys=keys, triangles=triangles, remarks=remarks)


def core_model(name: str, options: Options, keys: list[Key]) -> Model:
    """The model with the user's options, and any matrix put in the order of `keys`."""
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
        del wanted[2 if "gmcl" in model and "paid" in present else 1 + bayes :]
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
            else:
                reason = f"The line has no {measure} claims, so the {measure} total lacks it."
                remarks.append(Remark("no_measure", reason, (line, measure)))
    return keys


def _judged(
    triangles: Triangles,
    segment: Segment,
    keys: list[Key],
    judgment: list[Judgment],
    remarks: list[Remark],
) -> Triangles:
    origins, n_ages, _ = triangles.cumulative.shape
    ages = latest_ages(triangles.cumulative).max(axis=0) + 1
    period = segment.first + np.arange(origins)[:, None]
    diagonal = period + np.arange(1, n_ages)  # on which each link ratio ends
    excluded = np.zeros((origins, n_ages - 1, len(keys)), dtype=bool)
    last_age: dict[int, int] = {}
    selected: dict[int, dict[int, float]] = {}
    tails: dict[int, Tail] = {}
    for m, key in enumerate(keys):
        line, measure = key
        leads = m == 0 or keys[m - 1][0] != line
        recent = None
        factors: dict[int, float] = {}
        for entry in judgment:
            if entry.line not in (None, line) or entry.measure not in (None, measure):
                continue
            for exclusion in entry.exclude:
                cells = _matching(exclusion, segment, period, diagonal)
                excluded[..., m] |= cells
                if not (cells & ~np.isnan(triangles.cumulative[:, 1:, m])).any():
                    named = ", ".join(f"{name} {value}" for name, value in exclusion if value)
                    remarks.append(
                        Remark(
                            "unused_judgment",
                            f"The exclusion of {named} matches no link ratio.",
                            key,
                        )
                    )
            recent = entry.latest_diagonals or recent
            if entry.last_age:
                last_age[m] = entry.last_age
            if entry.measure or leads:
                factors |= entry.factors
                if entry.tail:
                    factor = None if entry.tail.factor == "exponential" else entry.tail.factor
                    tails[m] = Tail(factor, entry.tail.se, entry.tail.sigma)
        if recent:
            excluded[..., m] |= diagonal <= -recent
        if last_age.get(m, 0) > ages[m]:
            reason = (
                f"The last age, {last_age.pop(m)}, is past the {ages[m]} ages seen. "
                "Ages count periods, not months."
            )
            remarks.append(Remark("unused_judgment", reason, key))
        steps = last_age.get(m, ages[m] if m in tails else n_ages) - 1
        if beyond := [step for step in factors if step > steps]:
            raise EstimationError(
                f"A factor is selected for step {beyond[0]} of {triangles.names[m]}, which has "
                f"{steps} steps. Steps count from 1; give later development as a `tail`."
            )
        if factors:
            selected[m] = {step - 1: factor for step, factor in factors.items()}
    return replace(triangles, excluded=excluded, last_age=last_age, selected=selected, tails=tails)


def _matching(exclusion: Exclusion, segment: Segment, period: Any, diagonal: Any) -> Flags:
    calendar = segment.calendar
    cells = np.ones(diagonal.shape, dtype=bool)
    if exclusion.step:
        cells &= diagonal - period == exclusion.step
    now = month_number(calendar.as_of)
    if exclusion.origin:
        span = read_period(exclusion.origin, calendar.year_end)
        start = now - calendar.elapsed_months + 1 + period * calendar.months
        cells &= (start <= span.last) & (span.first < start + calendar.months)
    if exclusion.diagonal:
        span = read_period(exclusion.diagonal, calendar.year_end)
        end = now + diagonal * calendar.months
        # The diagonals that end within the span; a shorter span names the one that covers it.
        cells &= (span.first <= end) & (end < span.first + max(span.months, calendar.months))
    return cells


def read_period(text: str, year_end: int) -> dates.Period:
    """An origin or a diagonal, as a judgment names it."""
    try:
        return dates.parse(text, year_end)
    except ValueError as fault:
        raise InputError(
            f"judgment: '{text}' {fault}. Write it as 2024, 2024Q3 or 2024-07."
        ) from None
