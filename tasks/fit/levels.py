"""The reserves and errors of B fits of one shape, from their origins up to their segments."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from core.types import Flags, Floats
from core.uncertainty import summary
from core.uncertainty.completeness import Gaps, Lack
from core.uncertainty.summary import Errors
from schemas.base import leading_measure
from schemas.selection import SELECTED
from tasks.fit.outcome import Outcome
from tasks.fit.problem import Problem
from tasks.fit.segment import Labels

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
        present = stacked(outcomes, lambda own: own.fit.latest_age) >= 0
        by_origin = {name: np.where(present, v, 0.0) for name, v in _amounts(outcomes).items()}
        by_line = {name: values.sum(axis=1) for name, values in by_origin.items()}

        process, estimation = covariances(outcomes)
        gaps = Gaps(
            lack=stacked(outcomes, lambda own: own.gaps.lack),
            at_stake=stacked(outcomes, lambda own: own.gaps.at_stake),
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
            by_total={name: summary.added(values, member) for name, values in by_line.items()},
            origins=summary.of_origins(process, estimation, gaps),
            lines=lines,
            totals=totals.without(Lack.LINE, lacks_a_line),
        )

    @property
    def problem(self) -> Problem:
        """The first, for what they all share."""
        return self.outcomes[0].problem


def stacked(outcomes: Sequence[Outcome], part: Callable[[Outcome], Any]) -> NDArray[Any]:
    """A part of each, along a first axis."""
    return np.array([part(outcome) for outcome in outcomes])


def covariances(outcomes: Sequence[Outcome]) -> tuple[Floats, Floats]:
    """Of process and of estimation, (B, O + 1, N, N) each."""
    process = stacked(outcomes, lambda own: own.fit.process)
    return process, stacked(outcomes, lambda own: own.fit.estimation)


def _measures(problem: Problem) -> tuple[Labels, Flags]:
    """Those of the segment's totals, and the triangles (measures, N) that each adds up.

    A selection has one figure for each line, and so one total, whatever their measures.
    """
    own = [measure for _, measure in problem.keys]
    if problem.model == SELECTED:
        return np.array([leading_measure(own)], dtype=object), np.ones((1, len(own)), dtype=bool)
    measures = np.array(list(dict.fromkeys(own)), dtype=object)
    return measures, np.array(own, dtype=object) == measures[:, None]


def _lacks_a_line(problem: Problem, member: Flags) -> list[bool]:
    active = set(problem.segment.lines) - problem.segment.dormant
    lines = [line for line, _ in problem.keys]
    return [not active <= set(compress(lines, own)) for own in member.tolist()]


def _amounts(outcomes: Sequence[Outcome]) -> Amounts:
    """(B, O, N) each. A dormant line has nothing, whichever measures it states."""
    known = stacked(outcomes, lambda own: own.problem.segment.latest[:, own.problem.lines])
    paid, reported, incurred = np.moveaxis(known, -1, 0)
    reported = np.where(np.isnan(reported).all(axis=1, keepdims=True), incurred, reported)
    premium = stacked(outcomes, lambda own: own.problem.timing.premium_so_far[:, own.problem.lines])
    dormant = stacked(
        outcomes, lambda own: [line in own.problem.segment.dormant for line, _ in own.problem.keys]
    )
    paid, reported, premium = np.where(dormant[:, None], 0.0, [paid, reported, premium])
    latest = stacked(outcomes, lambda own: own.fit.latest)
    ultimate = stacked(outcomes, lambda own: own.fit.ultimate)
    return {
        "latest": latest,
        "ultimate": ultimate,
        "reserve": ultimate - latest,
        "unpaid": ultimate - paid,
        "unelapsed": stacked(outcomes, lambda own: own.fit.completed[:, -1]) - ultimate,
        "case": reported - paid,
        "ibnr": ultimate - reported,
        "premium": premium,
    }
