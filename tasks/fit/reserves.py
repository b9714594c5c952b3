"""Write the reserves, errors and ranges of B fits of one shape, from origins up to segments."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from core.arrays import quotient
from core.bayes.fit import Draws
from core.types import Flags, Floats
from core.uncertainty import summary
from core.uncertainty.completeness import Gaps, Lack
from core.uncertainty.ranges import PERCENTILES, Lognormal
from core.uncertainty.summary import Errors
from schemas.base import MEASURES
from schemas.selection import SELECTED
from tasks.fit.lacks import columns
from tasks.fit.outcome import Outcome
from tasks.fit.problem import Problem
from tasks.fit.segment import Labels
from tasks.fit.writer import Writer
from tasks.rows import Rows

Amounts = dict[str, Floats]  # by column of `reserves`


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Levels:
    """The figures by origin (B, O, N), by triangle (B, N), and of the segments' totals (B, M)."""

    outcomes: Sequence[Outcome]
    segments: Labels  # (B,)
    names: Labels  # (B, N, 2) each triangle's line and measure
    present: Flags  # (B, O, N)
    measures: Labels  # (M,) of the totals
    member: Flags  # (M, N)
    lacks_a_line: Flags  # (B, M)
    by_origin: Amounts
    by_line: Amounts
    by_total: Amounts
    origins: Errors
    lines: Errors
    totals: Errors

    @classmethod
    def of(cls, outcomes: Sequence[Outcome]) -> Self:
        """Their problems have one `shape`."""
        measures, member = _measures(outcomes[0].problem)
        lacks_a_line = np.array([_lacks_a_line(own.problem, member) for own in outcomes])
        present = _stacked(outcomes, lambda own: own.fit.latest_age) >= 0
        by_origin = {name: np.where(present, v, 0.0) for name, v in _amounts(outcomes).items()}
        by_line = {name: values.sum(axis=1) for name, values in by_origin.items()}

        process, estimation = _covariances(outcomes)
        gaps = Gaps(
            lack=_stacked(outcomes, lambda own: own.gaps.lack),
            at_stake=_stacked(outcomes, lambda own: own.gaps.at_stake),
        )
        lines = summary.of_triangles(process, estimation, gaps, by_origin["reserve"])
        totals = summary.over_lines(
            process[:, -1], estimation[:, -1], lines, by_line["reserve"], member
        )
        return cls(
            outcomes=outcomes,
            segments=np.array([own.problem.segment.name for own in outcomes], dtype=object),
            names=np.array([own.problem.keys for own in outcomes], dtype=object),
            present=present,
            measures=measures,
            member=member,
            lacks_a_line=lacks_a_line,
            by_origin=by_origin,
            by_line=by_line,
            by_total={name: _added(values, member) for name, values in by_line.items()},
            origins=summary.of_origins(process, estimation, gaps),
            lines=lines,
            totals=totals.without(Lack.LINE, lacks_a_line),
        )

    @property
    def problem(self) -> Problem:
        """The first, for what they all share."""
        return self.outcomes[0].problem


def _stacked(outcomes: Sequence[Outcome], part: Callable[[Outcome], Any]) -> NDArray[Any]:
    return np.array([part(outcome) for outcome in outcomes])


def _covariances(outcomes: Sequence[Outcome]) -> tuple[Floats, Floats]:
    process = _stacked(outcomes, lambda own: own.fit.process)
    return process, _stacked(outcomes, lambda own: own.fit.estimation)


def _added(values: Floats, member: Flags) -> Floats:
    """(..., N) to (..., M)."""
    return np.asarray(np.where(member, values[..., None, :], 0.0).sum(axis=-1))


def _measures(problem: Problem) -> tuple[Labels, Flags]:
    """Those of the segment's totals, and the triangles (measures, N) that each adds up.

    A selection has one figure for each line, and so one total, whatever their measures.
    """
    own = [measure for _, measure in problem.keys]
    if problem.model == SELECTED:
        lead = min(own, key=MEASURES.index)
        return np.array([lead], dtype=object), np.ones((1, len(own)), dtype=bool)
    measures = np.array(list(dict.fromkeys(own)), dtype=object)
    return measures, np.array(own, dtype=object) == measures[:, None]


def _lacks_a_line(problem: Problem, member: Flags) -> list[bool]:
    active = set(problem.segment.lines) - problem.segment.dormant
    lines = [line for line, _ in problem.keys]
    return [not active <= set(compress(lines, own)) for own in member.tolist()]


def _amounts(outcomes: Sequence[Outcome]) -> Amounts:
    """(B, O, N) each. A dormant line has nothing, whichever measures it states."""
    known = _stacked(outcomes, lambda own: own.problem.segment.latest[:, own.problem.lines])
    paid, reported, incurred = np.moveaxis(known, -1, 0)
    reported = np.where(np.isnan(reported).all(axis=1, keepdims=True), incurred, reported)
    premium = _stacked(
        outcomes, lambda own: own.problem.timing.premium_so_far[:, own.problem.lines]
    )
    dormant = _stacked(
        outcomes, lambda own: [line in own.problem.segment.dormant for line, _ in own.problem.keys]
    )
    paid, reported, premium = np.where(dormant[:, None], 0.0, [paid, reported, premium])
    latest = _stacked(outcomes, lambda own: own.fit.latest)
    ultimate = _stacked(outcomes, lambda own: own.fit.ultimate)
    return {
        "latest": latest,
        "ultimate": ultimate,
        "reserve": ultimate - latest,
        "unpaid": ultimate - paid,
        "unelapsed": _stacked(outcomes, lambda own: own.fit.completed[:, -1]) - ultimate,
        "case": reported - paid,
        "ibnr": ultimate - reported,
        "premium": premium,
    }


def with_loss_ratio(amounts: Amounts, cells: Any = ...) -> Amounts:
    """Some cells of each, and the ultimate over the premium where that is above zero."""
    own = {name: values[cells] for name, values in amounts.items()}
    return own | {"loss_ratio": quotient(own["ultimate"], own["premium"], np.nan)}


def write_reserves(rows: Rows, levels: Levels) -> None:
    """The table `reserves`."""

    def add(level: str, cells: Any, amounts: Amounts, errors: Errors, **names: Any) -> None:
        figures = with_loss_ratio(amounts, cells) | columns(errors, cells)
        place = {"segment": levels.segments[cells[0]], "model": levels.problem.model}
        rows.add("reserves", **place, **names, level=level, **figures)

    b, m, o = np.nonzero(levels.present.swapaxes(1, 2))
    line, measure = levels.names[b, m].T
    names = {"line": line, "measure": measure, "origin": levels.problem.segment.origins[o]}
    if levels.problem.model == SELECTED:
        nothing = np.full(levels.present.shape[1:], None)
        words = _stacked(levels.outcomes, lambda own: own.chosen.words if own.chosen else nothing)
        names["chosen"] = words[b, o, m]
    add("origin", (b, o, m), levels.by_origin, levels.origins, **names)

    b, m = np.indices(levels.lines.lack.shape).reshape(2, -1)
    line, measure = levels.names[b, m].T
    add("line", (b, m), levels.by_line, levels.lines, line=line, measure=measure)

    b, k = np.indices(levels.totals.lack.shape).reshape(2, -1)
    add("segment", (b, k), levels.by_total, levels.totals, measure=levels.measures[k])


def write_origins(rows: Rows, levels: Levels) -> None:
    """The table `origins`."""
    process, estimation = _covariances(levels.outcomes)
    across = summary.over_lines(
        process[:, :-1],
        estimation[:, :-1],
        levels.origins,
        levels.by_origin["reserve"],
        levels.member,
    ).without(Lack.LINE, levels.lacks_a_line[:, None])
    b, k, o = np.nonzero(levels.member @ levels.present.swapaxes(1, 2))
    rows.add(
        "origins",
        segment=levels.segments[b],
        model=levels.problem.model,
        measure=levels.measures[k],
        origin=levels.problem.segment.origins[o],
        **{
            name: _added(levels.by_origin[name], levels.member)[b, o, k]
            for name in ("latest", "ultimate", "reserve")
        },
        **columns(across, (b, o, k)),
    )


def write_ranges(rows: Rows, levels: Levels) -> None:
    """The tables `ranges` and `draws`. A figure that is not complete has no range."""
    complete = np.hstack([levels.lines.complete, levels.totals.complete])
    reserve, latest = (
        np.hstack([levels.by_line[name], levels.by_total[name]]) for name in ("reserve", "latest")
    )
    se = np.hstack([errors.standard()["se"] for errors in (levels.lines, levels.totals)])
    quantiles = Lognormal(reserve.ravel(), se.ravel(), latest.ravel()).quantiles(PERCENTILES)
    quantiles = quantiles.reshape(*complete.shape, -1)
    for n, own in enumerate(levels.outcomes):
        if own.draws:
            writer = Writer(own.problem, rows)
            drawn = _write_draws(writer, own.draws, own.seed, levels.by_line["latest"][n])
            drawn = np.hstack([drawn, drawn @ levels.member.T])
            quantiles[n] = np.quantile(drawn, PERCENTILES, axis=0).T

    totals = [[[None, measure] for measure in levels.measures]] * len(complete)
    b, row, p = np.indices(quantiles.shape).reshape(3, -1)
    line, measure = np.hstack([levels.names, np.array(totals, dtype=object)])[b, row].T
    rows.add(
        "ranges",
        segment=levels.segments[b],
        model=levels.problem.model,
        line=line,
        measure=measure,
        method="model",
        p=PERCENTILES[p],
        reserve=np.where(complete[b, row], quantiles[b, row, p], np.nan),
        complete=complete[b, row],
    )


def _write_draws(writer: Writer, draws: Draws, seed: int | None, latest: Floats) -> Floats:
    """Returns the reserves drawn (D, N)."""
    outcomes, expected = draws.ultimate - latest, draws.expected - latest
    m, draw = np.indices(outcomes.T.shape).reshape(2, -1)
    writer.add(
        "draws",
        m,
        seed=seed,
        draw=draw + 1,
        reserve=outcomes[draw, m],
        expected_reserve=expected[draw, m],
    )
    return outcomes
