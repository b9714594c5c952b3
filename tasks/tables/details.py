"""Write what lies behind the reserves of a group of results."""

from collections.abc import Sequence

import numpy as np

from core.development.cash_flows import cash_flows
from core.development.later_diagonal import on_diagonals
from core.regression.covariance import split
from core.types import Floats, Ints
from schemas.calendar import Calendar, month_number
from tasks.fit.notes import notes_of
from tasks.fit.result import ModelResult
from tasks.notes.note import Place
from tasks.rows import Picked, Rows
from tasks.segment.segment import Labels, month_ends
from tasks.tables import names
from tasks.tables.levels import Levels


def write_selection(rows: Rows, levels: Levels) -> None:
    """The table `selection`: each model's part in each origin of a selection."""
    for own, keys in zip(levels.group.results, levels.group.keys, strict=True):
        parts = zip(own.chosen.sources, own.chosen.results, strict=True) if own.chosen else ()
        for source, result in parts:
            k, o = np.nonzero((source.weights * (own.fit.latest_age >= 0)).T)
            measures = np.array([measure for _, measure in result.case.keys], dtype=object)
            ultimate = source.by_line(source.fit.ultimate)[o, k]
            rows.add(
                "selection",
                segment=own.case.segment.name,
                line=keys[k, 0],
                origin=own.case.segment.origins[o],
                model=result.case.model,
                measure=measures[source.triangle[k]],
                weight=source.weights[o, k],
                ultimate=ultimate,
                reserve=ultimate - own.fit.latest[o, k],
            )


def write_factors(rows: Rows, levels: Levels) -> None:
    """The tables `factors` and `correlations`, for a model that has factors."""
    group = levels.group
    if group.fit.factors is None:
        return
    size, steps, n, _ = group["fit.factors.values"].shape
    b, m, step, k = np.nonzero(group["fit.factors.present"].swapaxes(1, 2))
    source, sigma = group["fit.factors.columns"][b, m, k], group["fit.factors.sigma"]
    term = np.where(source < n, source != m, 2 + (source > n))
    exposure = "premium" if group.fit.expected is None else "expected"
    lines, measures = np.vstack([group.keys.reshape(-1, 2), np.full(2, None)]).T
    feeder = np.where(term == 1, b * n + source, size * n)
    ratios, credibility = np.zeros((size, steps, n), dtype=int), np.full((size, steps, n), np.nan)
    seen, weight = group.fit.used.shape[1], np.full((size, n), np.nan)
    ratios[:, :seen] = group["fit.used"].sum(axis=1)
    if group.fit.benchmark:
        credibility[:, :seen] = group["fit.benchmark.credibility"]
        has_one = group["fit.benchmark.benchmarked"].any(axis=1)
        weight = np.where(has_one, group["fit.benchmark.weight"], np.nan)
    deviation = np.sqrt(sigma[b, step, m, m])
    variance = group["fit.factors.variances"][b, step, m, k]
    rows.add(
        "factors",
        **names.of_triangles(group, b, m),
        **names.of_steps(group, step),
        term=Picked(np.array(["factor", "feeder", "intercept", exposure], dtype=object), term),
        term_line=Picked(lines, feeder),
        term_measure=Picked(measures, feeder),
        factor=group["fit.factors.values"][b, step, m, k],
        se=np.where(np.isnan(deviation), np.nan, np.sqrt(variance)),
        sigma=deviation,
        ratios=ratios[b, step, m],
        credibility=credibility[b, step, m],
        benchmark_weight=weight[b, m],
    )

    _, correlation = split(sigma)
    b, m, other, step = np.nonzero(np.triu(correlation, 1).transpose(0, 2, 3, 1))
    pair = names.of_triangles(group, b, m) | names.of_triangles(group, b, other, "other_")
    own = correlation[b, step, m, other]
    rows.add("correlations", **pair, **names.of_steps(group, step), correlation=own)


def write_covariances(rows: Rows, levels: Levels) -> None:
    """The table `covariances`. A triangle that shows no error has none."""
    group, no_error = levels.group, np.isnan(levels.lines.process)
    b, m, other = np.indices((*no_error.shape, no_error.shape[1])).reshape(3, -1)
    process, estimation = (
        np.where(no_error[b, m] | no_error[b, other], np.nan, group[path][:, -1].ravel())
        for path in ("fit.error.process", "fit.error.estimation")
    )
    pair = names.of_triangles(group, b, m) | names.of_triangles(group, b, other, "other_")
    total = process + estimation
    rows.add("covariances", **pair, process=process, estimation=estimation, total=total)


def write_projections(rows: Rows, levels: Levels) -> None:
    """The tables `projections` and `cash_flows`, at whole periods after the as-of date."""
    group, segment, n = levels.group, levels.group.case.segment, levels.present.shape[-1]
    path, latest_age, ages = paths = _paths(group.results)
    t, o, age = np.nonzero(~np.isnan(path).transpose(2, 0, 1))
    observed = age <= latest_age[o, t]
    in_history = observed & (segment.periods[o] + age < 0)
    months = np.where(in_history, segment.months(age), ages[age])
    rows.add(
        "projections",
        **names.of_origins(group, t // n, t % n, o),
        valuation=month_ends(segment.starts[o] + months - 1),
        age=age + 1,
        amount=path[o, age, t],
        observed=observed,
        months=months,
    )
    flows = _flows(group.results, paths, None)
    t, period = np.indices(flows.shape).reshape(2, -1)
    place, ends = names.of_triangles(group, t // n, t % n), period_ends(segment.calendar, period)
    rows.add("cash_flows", **place, period=period + 1, period_end=ends, amount=flows.ravel())


def period_ends(calendar: Calendar, periods: Ints) -> Labels:
    """The last days of some periods after the as-of date, counted from 0."""
    return month_ends(month_number(calendar.as_of) + (periods + 1) * calendar.months)


def flows_of(results: Sequence[ModelResult], shares: Floats) -> Floats:
    """(B N, periods) the cash flows of results of one shape, for `shares` (O, B N) of origins."""
    return _flows(results, _paths(results), shares)


def _paths(results: Sequence[ModelResult]) -> tuple[Floats, Ints, Ints]:
    """All triangles side by side, as if of one segment; their latest ages; the ages in months."""
    found = [on_diagonals(own.case.as_read, own.fit, own.case.pattern) for own in results]
    path, latest_age = (np.concatenate(part, axis=-1) for part in zip(*found, strict=True))
    calendar = results[0].case.segment.calendar
    return path, latest_age, calendar.elapsed_months + np.arange(path.shape[1]) * calendar.months


def _flows(
    results: Sequence[ModelResult], paths: tuple[Floats, Ints, Ints], shares: Floats | None
) -> Floats:
    (path, latest_age, ages), first = paths, results[0].case
    reserve, n = np.hstack([own.fit.reserve for own in results]), len(first.keys)

    def pattern_of(t: int) -> Floats:
        return results[t // n].case.run_off(t % n)

    return cash_flows(path, latest_age, reserve, first.segment.first, ages, pattern_of, shares)


def write_residuals(rows: Rows, levels: Levels) -> None:
    """The table `residuals`: every link ratio."""
    group, segment = levels.group, levels.group.case.segment
    cumulative = group["case.triangles.cumulative"]
    x, y = cumulative[:, :, :-1], cumulative[:, :, 1:]
    ratio = np.divide(y, x, out=np.full(x.shape, np.nan), where=x != 0)
    b, m, o, step = np.nonzero(~np.isnan(x + y).transpose(0, 3, 1, 2))
    rows.add(
        "residuals",
        **names.of_origins(group, b, m, o),
        **names.of_steps(group, step),
        valuation=month_ends(segment.starts[o] + segment.months(step + 1) - 1),
        ratio=ratio[b, o, step, m],
        residual=group["fit.residuals"][b, o, step, m],
        used=group["fit.used"][b, o, step, m],
    )


def write_notes(rows: Rows, levels: Levels) -> None:
    """The table `notes`. One that states no amount has its step's development, or its reserve."""
    group, completed = levels.group, levels.group["fit.completed"]
    projected = np.arange(completed.shape[2] - 1)[:, None] >= group["fit.latest_age"][:, :, None]
    by_step = np.nansum(np.diff(completed, axis=2) * projected, axis=1)
    usual = np.abs(np.hstack([group.reserve.sum(axis=1, keepdims=True), by_step])).tolist()
    words, figures = [], []
    for b, notes in enumerate(notes_of(group)):
        keys = list(enumerate(group.results[b].case.keys))
        triangle: dict[Place | None, int] = {(line, None): m for m, (line, _) in reversed(keys)}
        triangle |= {key: m for m, key in keys}
        for note in notes:
            kind, facts, place, at_stake, step = note
            if at_stake is None and place in triangle:
                at_stake = usual[b][step or 0][triangle[place]]
            words.append((*(place or (None, None)), kind.name, note.reason))
            figures.append((b, step, at_stake, facts["value"] if kind.counted else None))
    if words:
        result, steps, amounts, counts = np.array(figures, dtype=float).T
        texts = zip(
            ("line", "measure", "kind", "reason"), np.array(words, dtype=object).T, strict=True
        )
        named = names.of_segments(group, result.astype(int)) | names.of_steps(group, steps - 1)
        rows.add("notes", **named, **dict(texts), at_stake=amounts, count=counts)
