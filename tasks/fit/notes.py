"""Say in an actuary's words what a fit had to do."""

from collections.abc import Iterator

import numpy as np

from core.arrays import quotient
from core.development import occurrence
from core.development.occurrence import Basis
from core.types import Fit, Rule
from core.uncertainty.completeness import Gaps
from tasks.fit.lacks import lack_remarks
from tasks.fit.problem import Problem
from tasks.fit.remark import Remark, listed, origins_so_far
from tasks.fit.timing import POLICY_TERM

WORDS = {
    Rule.NONPOSITIVE_START: "Link ratios that start at zero or below were left out: {:.0f}.",
    Rule.NONPOSITIVE_END: "Link ratios that end at zero or below were left out: {:.0f}. "
    "`loss_family: normal` would keep them.",
    Rule.MISSING_CELL: "Link ratios with a missing cell were left out: {:.0f}.",
    Rule.EXCLUDED: "Link ratios excluded by judgment: {:.0f}.",
    Rule.NO_RATIO: "The step has no usable link ratio, so no development is assumed (factor 1).",
    Rule.FLAT_STEP: "All origins develop alike, so the variance is zero and the triangle is "
    "fitted on its own at this step.",
    Rule.VARIANCE_EXTRAPOLATED: "The step has one link ratio, so its variance is extrapolated "
    "from the steps before.",
    Rule.COVARIANCE_EXTRAPOLATED: "Too few origins for the covariances with other triangles: "
    "they are extrapolated from the steps before, or zero if there are none.",
    Rule.NO_VARIANCE: "No variance can be estimated for this step.",
    Rule.SHRUNK: "The covariance matrix was singular or nearly so. Its correlations were shrunk "
    "toward zero by {:.0%}.",
    Rule.DRIFT: "The iteration drifted toward a perfect correlation, and was stopped at "
    "iteration {:.0f}, the last sound one.",
    Rule.NOT_CONVERGED: "The iteration had not settled when it reached its limit; the last "
    "iterate is used.",
    Rule.SEPARATE: "The step is fitted as a separate chain ladder, without the other triangles.",
    Rule.FEW_ORIGINS: "Too few origins for the structure asked for, so the step falls back to "
    "a chain ladder factor.",
    Rule.COLLINEAR: "The triangles that feed this one move in proportion, so the step falls "
    "back to a chain ladder factor.",
    Rule.UNALIGNED: "A triangle that should feed this one has no matching amounts, and is left "
    "out of its equation.",
    Rule.OUTSIDE_RATIOS: "The joint estimate lay outside all of the step's own ratios, so the "
    "triangle is fitted on its own at this step.",
    Rule.UNSOUND_PROJECTION: "The joint estimate projected an origin below zero, or far from any "
    "separate projection, so the triangle is fitted on its own at this step.",
    Rule.NEGATIVE_AMOUNT: "Origins projected from a negative amount, whose absolute value enters "
    "the variance: {:.0f}.",
    Rule.SELECTED: "The factor {:.6g} was selected. The step keeps its estimated errors.",
    Rule.PART_STEP: "The step runs past the last age, and so loses {:.0%} of its development.",
    Rule.LAST_AGE: "Development is cut off before this step. Older origins count as settled.",
    Rule.TAIL: "A tail factor of {:.6g} follows the last age.",
    Rule.TAIL_ERROR_BORROWED: "The tail's standard error or sigma was not given, and is that of "
    "the step that develops most like it.",
}
NO_PREMIUM = "Origins without a positive premium were left out: {:.0f}."
STILL_DEVELOPING = 1.05  # a year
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


def remarks(problem: Problem, fit: Fit, gaps: Gaps) -> Iterator[Remark]:
    """All notes on one model of one segment. A dormant line needs only one."""
    dormant = problem.segment.dormant
    for line in sorted(dormant):
        yield Remark(
            "dormant", "The line has no claims and no premium, so it is zero.", (line, None)
        )
    for remark in (
        *problem.remarks,
        *_on_steps(problem, fit),
        *lack_remarks(problem, gaps),
        *_on_last_step(problem, fit),
        *_on_origins(problem, fit, gaps),
        *_on_running_origin(problem, fit),
        *_on_seasons(problem),
        *_on_new_origin(problem, fit),
        *_on_basis(problem, fit),
    ):
        if remark.key is None or remark.key[0] not in dormant:
            yield remark


def _on_steps(problem: Problem, fit: Fit) -> Iterator[Remark]:
    additive = problem.model == "additive"
    for rule, values in fit.rules.items():
        words = NO_PREMIUM if additive and rule is Rule.NONPOSITIVE_START else WORDS[rule]
        for m, step in np.argwhere(values.T).tolist():
            yield Remark(rule.value, words.format(values[step, m]), problem.keys[m], step + 1)


def _on_last_step(problem: Problem, fit: Fit) -> Iterator[Remark]:
    """A triangle that is still growing fast where its ratios end will not stop there."""
    triangles = problem.triangles
    x, y = triangles.cumulative[:, :-1], triangles.cumulative[:, 1:]
    factors = quotient(y.sum(axis=0, where=fit.used), x.sum(axis=0, where=fit.used), np.nan)
    for m, key in enumerate(problem.keys):
        steps = np.flatnonzero(~np.isnan(factors[:, m]))
        if not steps.size or m in triangles.tails or m in triangles.last_age:
            continue
        last = int(steps[-1])
        judged = any(step >= last for step in triangles.selected.get(m, {}))
        if factors[last, m] > STILL_DEVELOPING ** (triangles.period / 12) and not judged:
            reason = (
                f"The last link ratios average {factors[last, m]:.3f}, and no development is "
                "assumed after them. Give a `tail`; one of 1 confirms that there is none."
            )
            yield Remark("no_tail", reason, key, last + 1)


def _on_origins(problem: Problem, fit: Fit, gaps: Gaps) -> Iterator[Remark]:
    segment, age, later = problem.segment, fit.latest_age, problem.triangles.later
    present = age >= 0
    behind = segment.periods[:, None] + age < 0 if later is None else np.isnan(later.amounts)
    stale = present & (age < age.max(axis=0)) & behind
    for m in np.flatnonzero(stale.any(axis=0)).tolist():
        reason = (
            f"There is no amount at the as-of date for {listed(segment.origins, stale[:, m])}. The "
            "reserve runs from the last amount seen, and so includes whatever has been paid since."
        )
        yield Remark("stale_diagonal", reason, problem.keys[m])
    labels, ends_early = origins_so_far(segment), segment.periods[-1] < 0
    absent = np.vstack(
        [np.logical_or.accumulate(present) & ~present, present.any(axis=0) & ends_early]
    )
    absent &= gaps.lack == 0  # the others have a note of their own
    for m in np.flatnonzero(absent.any(axis=0)).tolist():
        reason = (
            f"There are no claims data, and so no reserve, for {listed(labels, absent[:, m])}. "
            "That is right only if nothing was written, or all of it is settled."
        )
        yield Remark("missing_origin", reason, problem.keys[m])
    if later is not None:
        reason = (
            f"The history has period ends alone, so the ages at {segment.calendar.as_of} were "
            "interpolated, and the new origin is reserved mostly from the ultimates before it. "
            "The error of that interpolation is not in the standard error."
        )
        yield Remark("interpolated", reason)


def _on_running_origin(problem: Problem, fit: Fit) -> Iterator[Remark]:
    timing, segment = problem.timing, problem.segment
    calendar, origin = segment.calendar, segment.origins[-1]
    by_premium = problem.model == "additive" or segment.later is not None
    for line, found in timing.occurrences.items():
        own = [m for m, key in enumerate(problem.keys) if key[0] == line]
        if not (fit.latest_age[-1, own] >= 0).any():
            continue
        if found.contradicted is None and (fit.ultimate != fit.completed[:, -1])[-1, own].any():
            reason = (
                f"Only {calendar.elapsed_months} of {calendar.months} months of {origin} have "
                f"passed, and {found.share:.1%} {COUNTED[timing.basis]}, {EVIDENCE[found.basis]}. "
                "That share is reserved, and the rest is `unelapsed`."
            )
            yield Remark("unelapsed", reason, (line, None))
        premium = timing.premium[:, segment.lines.index(line)]
        if by_premium and line in timing.completed_premiums:
            whole, months = timing.completed_premiums[line]
            reason = (
                f"The premium of {origin} is stated for {months} of its {calendar.months} months. "
                f"That of the whole period was taken as {whole:,.0f}."
            )
            yield Remark("part_premium", reason, (line, None))
        elif by_premium and occurrence.looks_earned(premium, found.share):
            reason = (
                f"The premium of {origin}, {premium[-1]:,.0f} after {premium[-2]:,.0f}, looks like "
                "that earned so far. It was taken as the whole period's, so the reserve may be far "
                "too low. State the whole period's, or give premium by month or quarter."
            )
            yield Remark("part_premium", reason, (line, None))


def _on_seasons(problem: Problem) -> Iterator[Remark]:
    if (factors := problem.triangles.seasonal) is None:
        return
    for m, key in enumerate(problem.keys):
        if key[0] in problem.timing.seasonal_lines:
            o = np.abs(factors[:, m] - 1).argmax()
            reason = (
                "Claims fall early or late within an origin by the season, so each origin's factor "
                "to ultimate was adjusted to that of its own season: most for "
                f"{problem.segment.origins[o]}, by {factors[o, m] - 1:+.1%}."
            )
            yield Remark("seasonal", reason, key)


def _on_new_origin(problem: Problem, fit: Fit) -> Iterator[Remark]:
    """On a later diagonal, only its own amount can show that it is not like the others."""
    if (later := problem.triangles.later) is None or later.reached[-1] >= 0:
        return
    surprise = np.abs(later.amounts[-1] - later.expected)
    reserve = np.abs(np.nansum(fit.ultimate - fit.latest, axis=0))
    for m in np.flatnonzero((surprise > later.expected / 4) & (surprise > reserve / 20)).tolist():
        reason = (
            f"{problem.segment.origins[-1]} has {later.amounts[-1, m]:,.0f} where about "
            f"{later.expected[m]:,.0f} was expected. Its exposure may not be even, or its volume "
            "may have changed, and its reserve reflects little of that. Supply premium by month."
        )
        yield Remark("uneven_exposure", reason, problem.keys[m])


def _on_basis(problem: Problem, fit: Fit) -> Iterator[Remark]:
    segment, calendar = problem.segment, problem.segment.calendar
    if problem.timing.basis == "report":
        reason = "Origins are report periods, so claims that are not yet reported are not reserved."
        yield Remark("origin_basis", reason)
    if problem.timing.basis == "underwriting":
        ages = calendar.elapsed_months - segment.periods * calendar.months
        unexpired = [occurrence.unexpired_share(age, calendar.months, POLICY_TERM) for age in ages]
        for key, amount in zip(problem.keys, unexpired @ np.nan_to_num(fit.ultimate), strict=True):
            reason = (
                "Origins are underwriting periods, so the reserve includes the claims yet to occur "
                f"on business already written: about {amount:,.0f}, if policies run for a year."
            )
            yield Remark("origin_basis", reason, key)
