"""The reserves and errors of B fits of one shape, from their origins up to their segments."""

from dataclasses import dataclass
from itertools import compress
from typing import Self

import numpy as np

from core.types import Flags, Floats
from core.uncertainty import summary
from core.uncertainty.completeness import Gaps, Missing
from core.uncertainty.summary import Errors
from schemas.measures import PAID, WITH_CASE, leading_measure
from schemas.selection import SELECTED
from tasks.fit.result import Group
from tasks.methods.case import Case
from tasks.segment.segment import Labels, of_measures

Amounts = dict[str, Floats]  # by column of `reserves`


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Levels:
    """The figures by origin (B, O, N), by triangle (B, N), and of the segments' totals (B, M)."""

    group: Group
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
    def of(cls, group: Group) -> Self:
        """Add a group's origins up to its lines, and those to its segments."""
        measures, member = _measures(group.case)
        lacks_a_line = group.each(lambda own: _lacks_a_line(own.case, member))
        present = group["fit.latest_age"] >= 0
        by_origin = {name: np.where(present, v, 0.0) for name, v in _amounts(group).items()}
        by_line = {name: values.sum(axis=1) for name, values in by_origin.items()}

        process, estimation = group["fit.error.process"], group["fit.error.estimation"]
        gaps = Gaps(lack=group["gaps.lack"], at_stake=group["gaps.at_stake"])
        lines = summary.of_triangles(process, estimation, gaps, by_origin["reserve"])
        totals = summary.over_lines(
            process[:, -1], estimation[:, -1], lines, by_line["reserve"], member
        )
        return cls(
            group=group,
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
    if len(member) == 1 and len(case.keys) == len(case.segment.lines):
        return [False]
    active = set(case.segment.lines) - case.segment.dormant
    lines = [line for line, _ in case.keys]
    return [not active <= set(compress(lines, own)) for own in member.tolist()]


def _amounts(group: Group) -> Amounts:
    """(B, O, N) each. A dormant line has nothing, whichever measures it states."""
    known = group["case.latest"]
    paid, reported = of_measures(known, PAID), np.full(known.shape[:-1], np.nan)
    for measure in WITH_CASE:  # the first that a line has
        lacking = np.isnan(reported).all(axis=1, keepdims=True)
        reported = np.where(lacking, of_measures(known, measure), reported)
    premium = group["case.premium_so_far"]
    dormant = group.each(lambda own: [key[0] in own.case.segment.dormant for key in own.case.keys])
    paid, reported, premium = np.where(dormant[:, None], 0.0, [paid, reported, premium])
    latest, ultimate = group["fit.latest"], group["fit.ultimate"]
    return {
        "latest": latest,
        "ultimate": ultimate,
        "reserve": ultimate - latest,
        "unpaid": ultimate - paid,
        "unelapsed": group.each(lambda own: own.fit.completed[:, -1]) - ultimate,
        "case": reported - paid,
        "ibnr": ultimate - reported,
        "premium": premium,
    }
