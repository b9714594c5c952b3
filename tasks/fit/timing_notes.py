"""Say what was found, or had to be assumed, about when claims occur."""

from collections.abc import Iterator

import numpy as np

from core.arrays import diagonal
from core.development import mix, occurrence
from core.development.occurrence import Basis
from core.estimate import Estimate
from schemas.measures import CLAIM_AMOUNTS
from tasks.methods.case import Case
from tasks.methods.method import Premium
from tasks.notes import catalogue
from tasks.notes.note import Note
from tasks.segment.segment import of_measures
from tasks.segment.timing import POLICY_TERM

EVIDENCE = {
    Basis.CLAIMS: "as in the earlier origins",
    Basis.PREMIUM: "by the premium",
    Basis.EVEN: "with even exposure",
}
COUNTED = {
    "accident": "of its claims have occurred",
    "underwriting": "of its business has been written",
    "report": "of its claims have been reported",
}


def timing_notes(case: Case, fit: Estimate) -> Iterator[Note]:
    """The notes on one model of one segment."""
    yield from _on_running_origin(case, fit)
    yield from _on_premium(case)
    yield from _on_mix(case, fit)
    yield from _on_seasons(case)
    yield from _on_new_origin(case, fit)
    yield from _on_basis(case, fit)


def _on_running_origin(case: Case, fit: Estimate) -> Iterator[Note]:
    timing, segment = case.timing, case.segment
    calendar, origin = segment.calendar, segment.origins[-1]
    for line, found in timing.occurrences.items():
        own = [m for m, key in enumerate(case.keys) if key[0] == line]
        if not (fit.latest_age[-1, own] >= 0).any():
            continue
        if found.contradicted is None and (fit.ultimate != fit.completed[:, -1])[-1, own].any():
            facts = {"months": calendar.elapsed_months, "period": calendar.months, "origin": origin}
            facts |= {"counted": COUNTED[timing.basis], "evidence": EVIDENCE[found.basis]}
            yield catalogue.UNELAPSED((line, None), share=found.share, **facts)


def _on_premium(case: Case) -> Iterator[Note]:
    timing, segment = case.timing, case.segment
    if case.method.traits.premium is Premium.IGNORED and segment.later is None:
        return
    origin, period = segment.origins[-1], segment.calendar.months
    for line, (whole, months) in timing.completed_premiums.items():
        facts = {"origin": origin, "months": months, "period": period, "whole": whole}
        yield catalogue.PART_PREMIUM((line, None), **facts)
    if case.method.traits.premium is Premium.GUIDES and segment.later is None:
        return  # it does without such a premium, and says so
    for line in sorted(timing.earned_premiums):
        before, stated = segment.premium[[-1 - 12 // period, -1], segment.lines.index(line)]
        yield catalogue.EARNED_PREMIUM((line, None), origin=origin, stated=stated, before=before)


def _on_mix(case: Case, fit: Estimate) -> Iterator[Note]:
    """Origins whose months are unlike the others', where that matters more than chance does."""
    segment, claims = case.segment, case.segment.claims_by_month
    if claims is None:
        return
    reserve = np.abs(fit.reserve.sum(axis=0))
    se = np.sqrt(np.maximum(diagonal(fit.error.msep)[:-1], 0.0))
    for m, key in enumerate(case.keys):
        line = of_measures(claims[:, :, case.lines[m]], CLAIM_AMOUNTS)
        by_month = line[..., np.nansum(line, axis=(0, 1)).argmax()]  # the most developed measure
        shift = mix.shifts(by_month, case.timing.seasons)
        first = (np.nansum(by_month, axis=1) > 0).argmax()
        idle = (by_month[first] != 0).argmax()
        if fit.used[first, :, m].any() and min(4 * idle, 12 * shift[first]) >= len(by_month[first]):
            yield catalogue.LATE_START(key, origin=segment.origins[first], month=idle + 1)
        ages = segment.months(np.maximum(fit.latest_age[:, m], 0))
        excess = mix.overstatement(shift, fit.ultimate[:, m], ages, case.pattern(m))
        for o in np.flatnonzero(np.abs(excess) > np.maximum(reserve[m] / 50, 3 * se[:, m])):
            facts = {"origin": segment.origins[o], "side": "high" if excess[o] > 0 else "low"}
            facts |= {"months": abs(shift[o]), "when": "earlier" if shift[o] < 0 else "later"}
            yield catalogue.UNEVEN_MONTHS(key, abs(excess[o]), amount=abs(excess[o]), **facts)


def _on_seasons(case: Case) -> Iterator[Note]:
    if (factors := case.triangles.seasonal) is None:
        return
    for m, key in enumerate(case.keys):
        if key[0] in case.timing.seasonal_lines:
            o = np.abs(factors[:, m] - 1).argmax()
            yield catalogue.SEASONAL(key, origin=case.segment.origins[o], change=factors[o, m] - 1)


def _on_new_origin(case: Case, fit: Estimate) -> Iterator[Note]:
    """On a later diagonal, only its own amount can show that it is not like the others."""
    if (later := case.triangles.later) is None or later.reached[-1] >= 0:
        return
    surprise = np.abs(later.amounts[-1] - later.expected)
    reserve = np.abs(fit.reserve.sum(axis=0))
    for m in np.flatnonzero((surprise > later.expected / 7) & (surprise > reserve / 20)).tolist():
        facts = {"amount": later.amounts[-1, m], "expected": later.expected[m]}
        yield catalogue.UNLIKE_PRIOR(case.keys[m], origin=case.segment.origins[-1], **facts)


def _on_basis(case: Case, fit: Estimate) -> Iterator[Note]:
    segment, calendar = case.segment, case.segment.calendar
    if case.timing.basis == "report":
        yield catalogue.REPORT_BASIS()
    if case.timing.basis == "underwriting":
        ages = calendar.elapsed_months - segment.periods * calendar.months
        unexpired = [occurrence.unexpired_share(age, calendar.months, POLICY_TERM) for age in ages]
        for key, amount in zip(case.keys, unexpired @ np.nan_to_num(fit.ultimate), strict=True):
            yield catalogue.UNDERWRITING_BASIS(key, amount=amount)
