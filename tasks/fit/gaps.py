"""Find what a fit cannot know."""

from collections.abc import Sequence

import numpy as np

from core.estimate import Estimate
from core.types import Flags
from core.uncertainty.completeness import Gaps, find_gaps
from core.uncertainty.evidence import Activity, Evidence
from schemas.measures import CLAIM_AMOUNTS, PAID, WITH_CASE
from tasks.fit.result import ModelResult, alike
from tasks.methods.case import Case
from tasks.methods.method import Premium
from tasks.segment.segment import of_measures


def results_of(cases: Sequence[Case], fits: Sequence[Estimate]) -> list[ModelResult]:
    """Each fit with its gaps, judged by all that its segment's data says about each line."""
    found: dict[Case, Gaps] = {}
    fit_of = dict(zip(cases, fits, strict=True))
    for group in alike(cases, lambda case: case.shape):
        known = Evidence.of(
            [case.triangles for case in group],
            [fit_of[case] for case in group],
            _activity(group),
        )
        by_premium = group[0].method.traits.premium is Premium.SCALES
        gaps, n = find_gaps(known, by_premium), len(group[0].keys)
        for b, case in enumerate(group):
            own = slice(b * n, (b + 1) * n)
            found[case] = Gaps(lack=gaps.lack[:, own], at_stake=gaps.at_stake[:, own])
    return [ModelResult(case, fit_of[case], found[case]) for case in cases]


def _activity(cases: Sequence[Case]) -> Activity:
    """What the cases' lines show, with their triangles side by side."""
    latest = np.concatenate([case.latest for case in cases], axis=1)
    reported = np.fmax.reduce(of_measures(latest, WITH_CASE), axis=-1)
    lines = [(case.timing, line) for case in cases for line, _ in case.keys]
    occurrences = [timing.occurrences.get(line) for timing, line in lines]
    return Activity(
        known=np.nan_to_num(np.abs(of_measures(latest, CLAIM_AMOUNTS))).max(axis=-1),
        outstanding=np.nan_to_num(reported - of_measures(latest, PAID)),
        premium=np.concatenate([p.timing.premium[:, p.lines] for p in cases], axis=1),
        doubted=np.array([bool(o and o.contradicted is not None) for o in occurrences]),
        part_premium=np.array([line in timing.earned_premiums for timing, line in lines]),
        late_start=np.concatenate([_late_start(case) for case in cases], axis=1),
        elapsed=cases[0].segment.calendar.elapsed,
        periods_left=int(-cases[0].segment.periods[-1]),
    )


def _late_start(case: Case) -> Flags:
    if (late := case.segment.late_start) is None:
        return np.zeros((len(case.segment.claims), len(case.keys)), dtype=bool)
    return late[:, case.lines]
