"""Write one fit as rows of the tidy tables."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from core.development.cash_flows import cash_flows
from core.development.later_diagonal import on_diagonals
from core.regression.covariance import split
from core.types import Fit, Flags, Ints
from tasks.fit.notes import remarks
from tasks.fit.remark import Remark
from tasks.fit.result import Chosen, ModelResult
from tasks.fit.writer import Writer
from tasks.rows import Rows
from tasks.segment.case import alike
from tasks.segment.segment import month_ends
from tasks.tables.levels import Levels
from tasks.tables.one_year import results_by_year, write_one_year
from tasks.tables.reserves import write_origins, write_ranges, write_reserves


def tabulate(results: Sequence[ModelResult], rows: Rows, reserves_only: bool = False) -> None:
    """Add the results of some models on some segments to every table."""
    years = {} if reserves_only else results_by_year(results)
    for group in alike(results, lambda result: result.case.shape):
        levels = Levels.of(group)
        write_reserves(rows, levels)
        if not reserves_only:
            write_origins(rows, levels)
            write_ranges(rows, levels)
            for result, se in zip(group, levels.lines.process, strict=True):
                _detail(Writer(result.case, rows), result, no_error=np.isnan(se))
            write_one_year(rows, levels, [years[result] for result in group])


def _detail(writer: Writer, result: ModelResult, no_error: Flags) -> None:
    fit = result.fit
    if result.chosen:
        _sources(writer, result.chosen, fit)
    else:
        _factors(writer, fit)
        _correlations(writer, fit)
    _covariances(writer, fit, no_error)
    _projections(writer, fit)
    _link_ratios(writer, fit)
    _notes(writer, fit, list(remarks(result)))


def _sources(writer: Writer, chosen: Chosen, fit: Fit) -> None:
    segment = writer.case.segment
    for source, result in zip(chosen.sources, chosen.results, strict=True):
        k, o = np.nonzero((source.weights * (fit.latest_age >= 0)).T)
        measures = np.array([measure for _, measure in result.case.keys], dtype=object)
        ultimate = source.by_line(source.fit.ultimate)[o, k]
        writer.rows.add(
            "selection",
            segment=segment.name,
            line=writer.lines[k],
            origin=segment.origins[o],
            model=result.case.model,
            measure=measures[source.triangle[k]],
            weight=source.weights[o, k],
            ultimate=ultimate,
            reserve=ultimate - fit.latest[o, k],
        )


def _factors(writer: Writer, fit: Fit) -> None:
    n = len(writer.lines)
    m, step, k = np.nonzero(fit.terms.swapaxes(0, 1))
    source = fit.columns[m, k]
    kinds = np.array(["factor", "feeder", "intercept", "premium"], dtype=object)
    credibility = np.full((len(fit.terms), n), np.nan)
    if fit.belief or fit.without_prior is not None:
        kinds[-1] = "expected"
    if fit.belief:
        credibility[: len(fit.belief.credibility)] = fit.belief.credibility
    kind = np.where(source < n, source != m, 2 + (source > n))
    feeder = np.where(kind == 1, source, n)
    sigma = np.sqrt(fit.sigma[step, m, m])
    ratios = np.pad(fit.used.sum(axis=0), ((0, len(fit.terms) - fit.used.shape[1]), (0, 0)))
    writer.add(
        "factors",
        m,
        **writer.steps(step),
        term=kinds[kind],
        term_line=np.append(writer.lines, [None])[feeder],
        term_measure=np.append(writer.measures, [None])[feeder],
        factor=fit.coefficients[step, m, k],
        se=np.where(
            np.isnan(sigma) | (fit.without_prior is not None),
            np.nan,
            np.sqrt(fit.variance[step, m, k, m, k]),
        ),
        sigma=sigma,
        ratios=ratios[step, m],
        credibility=credibility[step, m],
    )


def _others(writer: Writer, triangle: Ints) -> dict[str, Any]:
    return {"other_line": writer.lines[triangle], "other_measure": writer.measures[triangle]}


def _correlations(writer: Writer, fit: Fit) -> None:
    """Of each step's residuals."""
    _, correlation = split(fit.sigma)
    m, other, step = np.nonzero(np.triu(correlation, 1).transpose(1, 2, 0))
    writer.add(
        "correlations",
        m,
        **writer.steps(step),
        correlation=correlation[step, m, other],
        **_others(writer, other),
    )


def _covariances(writer: Writer, fit: Fit, no_error: Flags) -> None:
    """Of the reserves. `no_error` (N,) triangles have no error."""
    m, other = np.indices((len(no_error), len(no_error))).reshape(2, -1)
    process, estimation = (
        np.where(no_error[m] | no_error[other], np.nan, v[-1].ravel())
        for v in (fit.process, fit.estimation)
    )
    writer.add(
        "covariances",
        m,
        process=process,
        estimation=estimation,
        total=process + estimation,
        **_others(writer, other),
    )


def _projections(writer: Writer, fit: Fit) -> None:
    """And the cash flows. What is projected lies whole periods after the as-of date."""
    case, segment = writer.case, writer.case.segment
    calendar = segment.calendar
    path, latest_age = on_diagonals(case.triangles, fit, case.pattern)
    ages = calendar.elapsed_months + np.arange(path.shape[1]) * calendar.months
    m, o, age = np.nonzero(~np.isnan(path).transpose(2, 0, 1))
    observed = age <= latest_age[o, m]
    in_history = observed & (segment.periods[o] + age < 0)
    months = np.where(in_history, segment.months(age), ages[age])
    writer.add(
        "projections",
        m,
        origin=segment.origins[o],
        valuation=month_ends(segment.starts[o] + months - 1),
        age=age + 1,
        amount=path[o, age, m],
        observed=observed,
        months=months,
    )
    reserve = np.nan_to_num(fit.ultimate - fit.latest)
    flows = cash_flows(path, latest_age, reserve, segment.first, ages, case.run_off)
    m, period = np.indices(flows.shape).reshape(2, -1)
    ends = month_ends(calendar.start(1) + ages[0] - 1 + period * calendar.months)
    writer.add("cash_flows", m, period=period + 1, period_end=ends, amount=flows.ravel())


def _link_ratios(writer: Writer, fit: Fit) -> None:
    segment, cumulative = writer.case.segment, writer.case.triangles.cumulative
    x, y = cumulative[:, :-1], cumulative[:, 1:]
    ratio = np.divide(y, x, out=np.full(x.shape, np.nan), where=x != 0)
    m, o, step = np.nonzero(~np.isnan(x + y).transpose(2, 0, 1))
    writer.add(
        "residuals",
        m,
        origin=segment.origins[o],
        valuation=month_ends(segment.starts[o] + segment.months(step + 1) - 1),
        **writer.steps(step),
        ratio=ratio[o, step, m],
        residual=fit.residuals[o, step, m],
        used=fit.used[o, step, m],
    )


def _notes(writer: Writer, fit: Fit, notes: list[Remark]) -> None:
    if not notes:
        return
    keys, reserve = writer.case.keys, np.abs(np.nansum(fit.ultimate - fit.latest, axis=0))
    projected = np.arange(fit.completed.shape[1] - 1)[:, None] >= fit.latest_age[:, None]
    by_step = np.abs(np.nansum(np.diff(fit.completed, axis=1) * projected, axis=0))
    place: dict[object, int] = {(line, None): m for m, (line, _) in reversed(list(enumerate(keys)))}
    place |= {key: m for m, key in enumerate(keys)}

    def at_stake(note: Remark) -> float:
        if note.at_stake is not None:
            return note.at_stake
        if (m := place.get(note.key)) is None:
            return np.nan
        return float(by_step[note.step - 1, m] if note.step else reserve[m])

    found = [(*(note.key or (None, None)), note.kind, note.reason) for note in notes]
    names, columns = ("line", "measure", "kind", "reason"), np.array(found, dtype=object).T
    writer.add(
        "notes",
        **dict(zip(names, columns, strict=True)),
        **writer.steps(np.array([note.step for note in notes], dtype=float) - 1),
        at_stake=np.array([at_stake(note) for note in notes]),
    )
