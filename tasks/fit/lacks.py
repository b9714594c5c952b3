"""Find what a fit cannot know, and put it into words."""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any

import numpy as np

from core.types import Fit
from core.uncertainty.completeness import Gaps, Missing, find_gaps
from core.uncertainty.evidence import Activity, Evidence
from core.uncertainty.summary import Errors
from tasks.fit.remark import Remark, listed, origins_so_far
from tasks.segment.case import BY_PREMIUM, Case, alike

# For the column `lacks`.
NAMES = {
    Missing.RATIO: "link ratios",
    Missing.CLAIMS: "claims to develop",
    Missing.PREMIUM: "premium",
    Missing.ORIGIN: "an origin",
    Missing.EXPOSURE: "the share occurred",
    Missing.MOVEMENT: "any development",
    Missing.VARIANCE: "an error estimate",
    Missing.PRIOR: "a prior",
    Missing.LINE: "a line",
    Missing.SEGMENT: "a segment",
}
# The kind of each note, and its words.
NOTES = {
    Missing.RATIO: (
        "no_error",
        "No link ratio shows how {origins} will develop, so the reserve is not known and has no "
        "standard error. Supply earlier valuations, or select factors.",
    ),
    Missing.CLAIMS: (
        "zero_latest",
        "The latest amount is zero for {origins}, though other origins went on to about {amount} "
        "from there. Link ratios cannot tell that reserve or its error. `credibility` and `bf` "
        "reserve from premium instead, and a premium of 0 says that nothing was written.",
    ),
    Missing.PREMIUM: (
        "zero_premium",
        "There is no premium for {origins}, or none for its whole period, so about {amount} of "
        "reserve may be missing. Supply that premium, or give it by month.",
    ),
    Missing.ORIGIN: (
        "missing_origin",
        "There are no claims data, and so no reserve, for {origins}. A usual reserve would be "
        "about {amount}. Supply the rows: zeros, with a premium of 0, if nothing was written.",
    ),
    Missing.EXPOSURE: (
        "uneven_exposure",
        "Exposure is not even: after {months} months, more than the {assumed:.0%} of a period's "
        "claims that should have occurred has already emerged. {origins} is reserved at the least "
        "that this allows, and may need up to {amount}. Supply claims or premium by month.",
    ),
    Missing.MOVEMENT: (
        "no_error",
        "No origin has ever moved at the ages ahead of {origins}, yet about {amount} of case "
        "reserves or premium is open. A reserve of 0 is no estimate, and has no standard error.",
    ),
    Missing.PRIOR: (
        "no_prior",
        "There is no `loss_ratio`, or no premium above zero, for {origins}, so the chain ladder "
        "stands in, with about {amount}. Supply both; a premium of 0 says that nothing was "
        "written.",
    ),
    Missing.VARIANCE: (
        "no_error",
        "No standard error can be estimated for {origins}, with a reserve of {amount}.",
    ),
}


def gaps_of(cases: Sequence[Case], fits: Sequence[Fit]) -> list[Gaps]:
    """Each fit, beside all that its segment's data says about each line."""
    found: dict[Case, Gaps] = {}
    fit_of = dict(zip(cases, fits, strict=True))
    for group in alike(cases, lambda case: case.shape):
        known = Evidence.of(
            [case.triangles for case in group],
            [fit_of[case] for case in group],
            _business(group),
        )
        gaps, n = find_gaps(known, by_premium=group[0].model in BY_PREMIUM), len(group[0].keys)
        for b, case in enumerate(group):
            own = slice(b * n, (b + 1) * n)
            found[case] = Gaps(lack=gaps.lack[:, own], at_stake=gaps.at_stake[:, own])
    return [found[case] for case in cases]


def _business(cases: Sequence[Case]) -> Activity:
    """Of their triangles side by side."""
    latest = np.concatenate([p.segment.latest[:, p.lines] for p in cases], axis=1)
    paid, reported, incurred = np.moveaxis(latest, -1, 0)
    lines = [(case.timing, line) for case in cases for line, _ in case.keys]
    occurrences = [timing.occurrences.get(line) for timing, line in lines]
    return Activity(
        known=np.nan_to_num(np.abs(latest)).max(axis=-1),
        outstanding=np.nan_to_num(np.fmax(reported, incurred) - paid),
        premium=np.concatenate([p.timing.premium[:, p.lines] for p in cases], axis=1),
        doubted=np.array([bool(o and o.contradicted is not None) for o in occurrences]),
        part_premium=np.array([line in timing.earned_premiums for timing, line in lines]),
        elapsed=cases[0].segment.calendar.elapsed,
        periods_left=int(-cases[0].segment.periods[-1]),
    )


def lack_remarks(case: Case, gaps: Gaps) -> Iterator[Remark]:
    """One for each triangle and kind of lack, which names every origin concerned."""
    segment, calendar = case.segment, case.segment.calendar
    labels = origins_so_far(segment)
    for m in np.flatnonzero(gaps.lack.any(axis=0)).tolist():
        found = case.timing.occurrences.get(case.keys[m][0])
        for lack in sorted(set(gaps.lack[:, m].tolist()) - {0}):
            (kind, words), chosen = NOTES[Missing(lack)], gaps.lack[:, m] == lack
            amount = gaps.at_stake[chosen, m].sum()
            reason = words.format(
                origins=listed(labels, chosen),
                amount=f"{amount:,.0f}" if amount >= 10 else f"{amount:.2g}",
                months=calendar.elapsed_months,
                assumed=found and found.contradicted,
            )
            yield Remark(kind, reason, case.keys[m], at_stake=amount)


def columns(errors: Errors, cells: Any = ...) -> dict[str, Any]:
    """The columns of `reserves` that some cells' errors fill."""
    kinds, which = np.unique(errors.lack[cells], return_inverse=True)
    return {name: values[cells] for name, values in errors.standard().items()} | {
        "complete": errors.complete[cells],
        "lacks": np.array([in_words(lack) for lack in kinds.tolist()], dtype=object)[which],
        "at_stake": errors.at_stake[cells],
    }


@cache
def in_words(lack: int) -> str | None:
    """As the column `lacks` has it."""
    return ", ".join(NAMES[kind] for kind in Missing(lack)) or None


def from_words(lacks: str) -> Missing:
    """The reverse, also of several joined."""
    return Missing(sum(kind for kind, name in NAMES.items() if name in lacks.split(", ")))
