"""Say what was found, or had to be assumed, about when claims occur."""

from collections.abc import Iterator

import numpy as np

from core.arrays import diagonal
from core.development import mix, occurrence
from core.development.occurrence import Basis
from core.types import Fit
from tasks.fit.remark import Remark
from tasks.segment.case import BY_PREMIUM, Case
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


def timing_remarks(case: Case, fit: Fit) -> Iterator[Remark]:
    """On one model of one segment."""
    yield from _on_running_origin(case, fit)
    yield from _on_premium(case)
    yield from _on_mix(case, fit)
    yield from _on_seasons(case)
    yield from _on_new_origin(case, fit)
    yield from _on_basis(case, fit)


def _on_running_origin(case: Case, fit: Fit) -> Iterator[Remark]:
    timing, segment = case.timing, case.segment
    calendar, origin = segment.calendar, segment.origins[-1]
    for line, found in timing.occurrences.items():
        own = [m for m, key in enumerate(case.keys) if key[0] == line]
        if not (fit.latest_age[-1, own] >= 0).any():
            continue
        if found.contradicted is None and (fit.ultimate != fit.completed[:, -1])[-1, own].any():
            reason = (
                f"Only {calendar.elapsed_months} of {calendar.months} months of {origin} have "
                f"passed, and {found.share:.1%} {COUNTED[timing.basis]}, {EVIDENCE[found.basis]}. "
                "That share is reserved, and the rest is `unelapsed`."
            )
            yield Remark("unelapsed", reason, (line, None))


def _on_premium(case: Case) -> Iterator[Remark]:
    timing, segment = case.timing, case.segment
    if case.model not in (*BY_PREMIUM, "credibility") and segment.later is None:
        return
    origin, period = segment.origins[-1], segment.calendar.months
    for line, (whole, months) in timing.completed_premiums.items():
        reason = (
            f"The premium of {origin} is stated for {months} of its {period} months. That of the "
            f"whole period was taken as {whole:,.0f}."
        )
        yield Remark("part_premium", reason, (line, None))
    if case.model == "credibility" and segment.later is None:
        return  # it does without such a premium, and says so
    for line in sorted(timing.earned_premiums):
        before, stated = segment.premium[[-1 - 12 // period, -1], segment.lines.index(line)]
        reason = (
            f"The premium of {origin}, {stated:,.0f} against {before:,.0f} a year before, looks "
            "like that earned so far, so the reserve may be far too low. State it for whole "
            "periods, or by month."
        )
        yield Remark("part_premium", reason, (line, None))


def _on_mix(case: Case, fit: Fit) -> Iterator[Remark]:
    """Origins whose months are unlike the others', where that matters more than chance does."""
    segment, claims = case.segment, case.segment.claims_by_month
    if claims is None:
        return
    reserve = np.abs(np.nansum(fit.ultimate - fit.latest, axis=0))
    se = np.sqrt(np.maximum(diagonal(fit.process + fit.estimation)[:-1], 0.0))
    for m, key in enumerate(case.keys):
        line = claims[:, :, segment.lines.index(key[0])]
        by_month = line[..., np.nansum(line, axis=(0, 1)).argmax()]  # the most developed measure
        shift = mix.shifts(by_month, case.timing.seasons)
        first = (np.nansum(by_month, axis=1) > 0).argmax()
        idle = (by_month[first] != 0).argmax()
        if fit.used[first, :, m].any() and min(4 * idle, 12 * shift[first]) >= len(by_month[first]):
            reason = (
                f"The claims of {segment.origins[first]} begin only in its month {idle + 1}, so "
                "its link ratios are those of a younger origin, and raise the factors. Exclude it, "
                "or use a finer `grain`."
            )
            yield Remark("uneven_months", reason, key)
        ages = segment.months(np.maximum(fit.latest_age[:, m], 0))
        excess = mix.overstatement(shift, fit.ultimate[:, m], ages, case.pattern(m))
        for o in np.flatnonzero(np.abs(excess) > np.maximum(reserve[m] / 50, 3 * se[:, m])):
            reason = (
                f"The claims of {segment.origins[o]} occurred {abs(shift[o]):.1f} months "
                f"{'earlier' if shift[o] < 0 else 'later'} within it than is usual, so its reserve "
                f"may be too {'high' if excess[o] > 0 else 'low'}, by the order of "
                f"{abs(excess[o]):,.0f}. A finer `grain` allows for that."
            )
            yield Remark("uneven_months", reason, key, at_stake=abs(excess[o]))


def _on_seasons(case: Case) -> Iterator[Remark]:
    if (factors := case.triangles.seasonal) is None:
        return
    for m, key in enumerate(case.keys):
        if key[0] in case.timing.seasonal_lines:
            o = np.abs(factors[:, m] - 1).argmax()
            reason = (
                "Claims fall early or late within an origin by the season, so each origin's factor "
                "to ultimate was adjusted to that of its own season: most for "
                f"{case.segment.origins[o]}, by {factors[o, m] - 1:+.1%}."
            )
            yield Remark("seasonal", reason, key)


def _on_new_origin(case: Case, fit: Fit) -> Iterator[Remark]:
    """On a later diagonal, only its own amount can show that it is not like the others."""
    if (later := case.triangles.later) is None or later.reached[-1] >= 0:
        return
    surprise = np.abs(later.amounts[-1] - later.expected)
    reserve = np.abs(np.nansum(fit.ultimate - fit.latest, axis=0))
    for m in np.flatnonzero((surprise > later.expected / 7) & (surprise > reserve / 20)).tolist():
        reason = (
            f"{case.segment.origins[-1]} has {later.amounts[-1, m]:,.0f} where about "
            f"{later.expected[m]:,.0f} was expected. Its exposure may not be even, or its volume "
            "may have changed, and its reserve reflects little of that. Supply premium by month."
        )
        yield Remark("unlike_prior", reason, case.keys[m])


def _on_basis(case: Case, fit: Fit) -> Iterator[Remark]:
    segment, calendar = case.segment, case.segment.calendar
    if case.timing.basis == "report":
        reason = "Origins are report periods, so claims that are not yet reported are not reserved."
        yield Remark("origin_basis", reason)
    if case.timing.basis == "underwriting":
        ages = calendar.elapsed_months - segment.periods * calendar.months
        unexpired = [occurrence.unexpired_share(age, calendar.months, POLICY_TERM) for age in ages]
        for key, amount in zip(case.keys, unexpired @ np.nan_to_num(fit.ultimate), strict=True):
            reason = (
                "Origins are underwriting periods, so the reserve includes the claims yet to occur "
                f"on business already written: about {amount:,.0f}, if policies run for a year."
            )
            yield Remark("origin_basis", reason, key)
