"""Write one fit as rows of the tidy tables."""

from typing import Any

import numpy as np

from core.bayes.fit import Draws
from core.development.cash_flows import cash_flows
from core.development.later_diagonal import on_diagonals
from core.regression.covariance import split
from core.types import Fit, Flags, Ints
from tasks.fit.lacks import gaps_of
from tasks.fit.notes import remarks
from tasks.fit.problem import Problem
from tasks.fit.remark import Remark
from tasks.fit.reserves import write_reserves
from tasks.fit.segment import month_ends
from tasks.fit.writer import Writer
from tasks.rows import Rows


def tabulate(
    problem: Problem,
    fit: Fit,
    draws: Draws | None,
    seed: int | None,
    rows: Rows,
    reserves_only: bool = False,
) -> None:
    """Add one model's results on one segment to every table."""
    writer, gaps = Writer(problem, rows), gaps_of(problem, fit)
    lines = write_reserves(writer, fit, gaps, draws, seed)
    if not reserves_only:
        _factors(writer, fit)
        _covariances(writer, fit, blind=np.isnan(lines.process))
        _projections(writer, fit)
        _link_ratios(writer, fit)
        _notes(writer, list(remarks(problem, fit, gaps)))


def _factors(writer: Writer, fit: Fit) -> None:
    n = len(writer.lines)
    m, step, k = np.nonzero(fit.terms.swapaxes(0, 1))
    source = fit.columns[m, k]
    kinds = np.array(["factor", "feeder", "intercept", "premium"], dtype=object)
    credibility = np.full((len(fit.terms), n), np.nan)
    if fit.belief:
        kinds[-1] = "expected"
        credibility[: len(fit.belief.credibility)] = fit.belief.credibility
    kind = np.where(source < n, source != m, 2 + (source > n))
    feeder = np.where(kind == 1, source, n)
    sigma = np.sqrt(fit.sigma[step, m, m])
    ratios = np.vstack([fit.used.sum(axis=0), np.zeros(n, dtype=int)])
    writer.add(
        "factors",
        m,
        **writer.steps(step),
        term=kinds[kind],
        term_line=np.append(writer.lines, [None])[feeder],
        term_measure=np.append(writer.measures, [None])[feeder],
        factor=fit.coefficients[step, m, k],
        se=np.where(np.isnan(sigma), np.nan, np.sqrt(fit.variance[step, m, k, m, k])),
        sigma=sigma,
        ratios=ratios[step, m],
        credibility=credibility[step, m],
    )


def _covariances(writer: Writer, fit: Fit, blind: Flags) -> None:
    """Of each step's residuals, and of the reserves. `blind` (N,) triangles have no error."""

    def others(triangle: Ints) -> dict[str, Any]:
        return {"other_line": writer.lines[triangle], "other_measure": writer.measures[triangle]}

    _, correlation = split(fit.sigma)
    m, other, step = np.nonzero(np.triu(correlation, 1).transpose(1, 2, 0))
    writer.add(
        "correlations",
        m,
        **writer.steps(step),
        correlation=correlation[step, m, other],
        **others(other),
    )
    m, other = np.indices((len(blind), len(blind))).reshape(2, -1)
    process, estimation = (
        np.where(blind[m] | blind[other], np.nan, v[-1].ravel())
        for v in (fit.process, fit.estimation)
    )
    writer.add(
        "covariances",
        m,
        process=process,
        estimation=estimation,
        total=process + estimation,
        **others(other),
    )


def _projections(writer: Writer, fit: Fit) -> None:
    """And the cash flows. What is projected lies whole periods after the as-of date."""
    problem, segment = writer.problem, writer.problem.segment
    calendar = segment.calendar
    path, latest_age = on_diagonals(problem.triangles, fit, problem.pattern)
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
    flows = cash_flows(path, latest_age, reserve, segment.first, ages, problem.pattern)
    m, period = np.indices(flows.shape).reshape(2, -1)
    ends = month_ends(calendar.start(1) + ages[0] - 1 + period * calendar.months)
    writer.add("cash_flows", m, period=period + 1, period_end=ends, amount=flows.ravel())


def _link_ratios(writer: Writer, fit: Fit) -> None:
    segment, cumulative = writer.problem.segment, writer.problem.triangles.cumulative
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


def _notes(writer: Writer, notes: list[Remark]) -> None:
    if notes:
        found = [(*(note.key or (None, None)), note.kind, note.reason) for note in notes]
        names, columns = ("line", "measure", "kind", "reason"), np.array(found, dtype=object).T
        steps = np.array([note.step for note in notes], dtype=float) - 1
        writer.add("notes", **dict(zip(names, columns, strict=True)), **writer.steps(steps))
