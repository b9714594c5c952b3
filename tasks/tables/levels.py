"""The reserves and errors of B fits of one shape, from their origins up to their segments."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from core.types import Flags, Floats
from core.uncertainty import summary
from core.uncertainty.completeness import Gaps, Missing
from core.uncertainty.summary import Errors
from schemas.measures import leading_measure
from schemas.selection import SELECTED
from tasks.fit.result import ModelResult
from tasks.segment.case import Case
from tasks.segment.segment import Labels

Amounts = dict[str, Floats]  # by column of `reserves`


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Levels:
    """The figures by origin (B, O, N), by triangle (B, N), and of the segments' totals (B, M)."""

    results: Sequence[ModelResult]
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
    def of(cls, results: Sequence[ModelResult]) -> Self:
        """Their cases have one `shape`."""
        measures, member = _measures(results[0].case)
        lacks_a_line = np.array([_lacks_a_line(own.case, member) for own in results])
        present = stacked(results, lambda own: own.fit.latest_age) >= 0
        by_origin = {name: np.where(present, v, 0.0) for name, v in _amounts(results).items()}
        by_line = {name: values.sum(axis=1) for name, values in by_origin.items()}

        process, estimation = covariances(results)
        gaps = Gaps(
            lack=stacked(results, lambda own: own.gaps.lack),
            at_stake=stacked(results, lambda own: own.gaps.at_stake),
        )
        lines = summary.of_triangles(process, estimation, gaps, by_origin["reserve"])
        totals = summary.over_lines(
            process[:, -1], estimation[:, -1], lines, by_line["reserve"], member
        )
        return cls(
            results=results,
            segments=np.array([own.case.segment.name for own in results], dtype=object),
            names=np.array([own.case.keys for own in results], dtype=object),
            present=present,
            measures=measures,
            member=member,
            lacks_a_line=lacks_a_line,
            by_origin=by_origin,
            by_line=by_line,
            by_total={name: summary.added(values, member) for name, values in by_line.items()},
            origins=summary.of_origins(process, estimation, gaps),
            lines=lines,
            totals=totals.without(Missing.LINE, lacks_a_line),
        )

    @property
    def case(self) -> Case:
        """The first, for what they all share."""
        return self.results[0].case


def stacked(results: Sequence[ModelResult], part: Callable[[ModelResult], Any]) -> NDArray[Any]:
    """A part of each, along a first axis."""
    return np.array([part(result) for result in results])


def covariances(results: Sequence[ModelResult]) -> tuple[Floats, Floats]:
    """Of process and of estimation, (B, O + 1, N, N) each."""
    process = stacked(results, lambda own: own.fit.process)
    return process, stacked(results, lambda own: own.fit.estimation)


def _measures(case: Case) -> tuple[Labels, Flags]:
    """Those of the segment's totals, and the triangles (measures, N) that each adds up.

    A selection has one figure for each line, and so one total, whatever their measures.
    """
    own = [measure for _, measure in case.keys]
    if case.model == SELECTED:
        return np.array([leading_measure(own)], dtype=object), np.ones((1, len(own)), dtype=bool)
    measures = np.array(list(dict.fromkeys(own)), dtype=object)
    return measures, np.array(own, dtype=object) == measures[:, None]


def _lacks_a_line(case: Case, member: Flags) -> list[bool]:
    active = set(case.segment.lines) - case.segment.dormant
    lines = [line for line, _ in case.keys]
    return [not active <= set(compress(lines, own)) for own in member.tolist()]


def _amounts(results: Sequence[ModelResult]) -> Amounts:
    """(B, O, N) each. A dormant line has nothing, whichever measures it states."""
    known = stacked(results, lambda own: own.case.segment.latest[:, own.case.lines])
    paid, reported, incurred = np.moveaxis(known, -1, 0)
    reported = np.where(np.isnan(reported).all(axis=1, keepdims=True), incurred, reported)
    premium = stacked(results, lambda own: own.case.timing.premium_so_far[:, own.case.lines])
    dormant = stacked(
        results, lambda own: [line in own.case.segment.dormant for line, _ in own.case.keys]
    )
    paid, reported, premium = np.where(dormant[:, None], 0.0, [paid, reported, premium])
    latest = stacked(results, lambda own: own.fit.latest)
    ultimate = stacked(results, lambda own: own.fit.ultimate)
    return {
        "latest": latest,
        "ultimate": ultimate,
        "reserve": ultimate - latest,
        "unpaid": ultimate - paid,
        "unelapsed": stacked(results, lambda own: own.fit.completed[:, -1]) - ultimate,
        "case": reported - paid,
        "ibnr": ultimate - reported,
        "premium": premium,
    }
