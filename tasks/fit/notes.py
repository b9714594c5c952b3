"""Say in an actuary's words what a fit had to do."""

from collections.abc import Iterator

import numpy as np

from core.arrays import add_step, quotient
from core.development.projection import pass_through
from core.development.ratios import weighted_average
from core.types import Fit, Rule
from core.uncertainty.completeness import Gaps
from tasks.fit.credibility_notes import belief_remarks, case_remarks, premium_remarks
from tasks.fit.lacks import lack_remarks
from tasks.fit.premium_notes import premium_jumps
from tasks.fit.remark import Remark, listed, origins_so_far
from tasks.fit.result import ModelResult
from tasks.fit.timing_notes import timing_remarks
from tasks.segment.case import BY_PREMIUM, Case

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
    Rule.NEGATIVE_TERM: "The estimate projected an origin below zero, so its negative terms were "
    "left out at this step.",
    Rule.BENCHMARK_ALONE: "The line has no link ratio here, so it develops as the benchmark does. "
    "A `last_age` or a `tail` takes the place of that past its oldest age.",
    Rule.NEGATIVE_AMOUNT: "Origins projected from a negative amount, whose absolute value enters "
    "the variance: {:.0f}.",
    Rule.SELECTED: "The factor {:.6g} was selected. The step keeps its estimated errors.",
    Rule.PART_STEP: "The step runs past the last age, and so loses {:.0%} of its development.",
    Rule.LAST_AGE: "Development is cut off before this step. Older origins count as settled.",
    Rule.TAIL: "A tail factor of {:.6g} follows the last age.",
    Rule.TAIL_ERROR_BORROWED: "The tail's standard error or sigma was not given, and is that of "
    "the step that develops most like it.",
}
NO_VOLUME = {  # in place of the words for a start at zero
    "additive": "Origins without a positive premium were left out: {:.0f}.",
    "credibility": "Origins with neither premium nor claims were left out: {:.0f}.",
}
SPREAD_TAIL = {  # for one that runs off over several periods
    Rule.TAIL: "The tail that follows the last age has a factor of {:.6g} at this step.",
    Rule.LAST_AGE: "Development is cut off before this step. Older origins keep what is left of "
    "the tail.",
}
STILL_DEVELOPING = 1.05  # a year
IN_FULL = 0.8  # the least share of a change in a factor that is expected to reach the ultimates


def remarks(result: ModelResult) -> Iterator[Remark]:
    """All notes on one model of one segment. A dormant line needs only one."""
    case, fit, gaps = result.case, result.fit, result.gaps
    if result.chosen:  # its sources have the rest
        yield from (*case.remarks, *lack_remarks(case, gaps))
        return
    dormant = case.segment.dormant
    for line in sorted(dormant):
        yield Remark(
            "dormant", "The line has no claims and no premium, so it is zero.", (line, None)
        )
    for remark in (
        *case.remarks,
        *_on_steps(case, fit),
        *belief_remarks(case.keys, case.triangles, fit),
        *(premium_remarks(case.timing, case.keys, fit) if fit.belief else ()),
        *(case_remarks(case.timing, case.keys, fit) if fit.belief else ()),
        *(premium_jumps(case, fit) if fit.belief or case.model in BY_PREMIUM else ()),
        *lack_remarks(case, gaps),
        *_on_selected_factors(case, fit),
        *_on_last_step(case, fit),
        *_on_origins(case, fit, gaps),
        *timing_remarks(case, fit),
    ):
        if remark.key is None or remark.key[0] not in dormant:
            yield remark


def _on_steps(case: Case, fit: Fit) -> Iterator[Remark]:
    for rule, values in fit.rules.items():
        kind, words = rule.value, WORDS[rule]
        if rule is Rule.NONPOSITIVE_START:
            kind = "no_business" if fit.belief else kind
            words = NO_VOLUME.get(case.model, words)
        if any(tail.periods for tail in case.triangles.tails.values()):
            words = SPREAD_TAIL.get(rule, words)
        if rule is Rule.NO_RATIO and fit.belief:  # the later steps are a benchmark's alone
            values = values[: case.segment.claims.shape[1] - 1]
        for m, step in np.argwhere(values.T).tolist():
            yield Remark(kind, words.format(values[step, m]), case.keys[m], step + 1)


def _on_selected_factors(case: Case, fit: Fit) -> Iterator[Remark]:
    """An actuary expects a selected factor to reach the ultimate, as in a chain ladder."""
    if Rule.SELECTED not in fit.rules or case.model in BY_PREMIUM:
        return
    selected, shares = fit.rules[Rule.SELECTED], pass_through(fit)
    averages = add_step(weighted_average(case.triangles.cumulative, fit.used)[None], len(shares))
    departure = quotient(selected, averages[0], 1.0) - 1
    for m, key in enumerate(case.keys):
        steps = np.flatnonzero((selected[:, m] > 0) & (shares[:, m] < IN_FULL))
        if not steps.size:
            continue
        ultimates = (fit.latest_age[:, m] <= steps[:, None]) @ np.nan_to_num(fit.ultimate[:, m])
        taken_back = np.abs(departure[steps, m] * (1 - shares[steps, m]) * ultimates)
        step = int(steps[taken_back.argmax()])  # which speaks for the others
        reason = (
            f"Under {case.model} the later steps rest on more than these claims, and work "
            f"against the selected factor: 10% more at this step moves the ultimates by "
            f"{shares[step, m] / 10:+z.1%}. It counts in full for origins that book mack, or once "
            "the later factors are selected too."
        )
        yield Remark("damped_factor", reason, key, step + 1, taken_back.sum())


def _on_last_step(case: Case, fit: Fit) -> Iterator[Remark]:
    """A triangle that is still growing fast where its ratios end will not stop there."""
    triangles = case.triangles
    factors = weighted_average(triangles.cumulative, fit.used)
    for m, key in enumerate(case.keys):
        steps = np.flatnonzero(~np.isnan(factors[:, m]))
        if not steps.size or m in triangles.tails or m in triangles.last_age:
            continue
        last = int(steps[-1])
        judged = any(step >= last for step in triangles.selected.get(m, {}))
        judged |= bool(fit.informed[last + 1 :, m].any())
        if factors[last, m] > STILL_DEVELOPING ** (triangles.period / 12) and not judged:
            reason = (
                f"The last link ratios average {factors[last, m]:.3f}, and no development is "
                "assumed after them. Give a `tail`; one of 1 confirms that there is none."
            )
            one_more_step = (factors[last, m] - 1) * np.nansum(fit.ultimate[:, m])
            yield Remark("no_tail", reason, key, last + 1, abs(one_more_step))


def _on_origins(case: Case, fit: Fit, gaps: Gaps) -> Iterator[Remark]:
    segment, age, later = case.segment, fit.latest_age, case.triangles.later
    present = age >= 0
    behind = segment.periods[:, None] + age < 0 if later is None else np.isnan(later.amounts)
    stale = present & (age < age.max(axis=0)) & behind
    for m in np.flatnonzero(stale.any(axis=0)).tolist():
        reason = (
            f"There is no amount at the as-of date for {listed(segment.origins, stale[:, m])}. The "
            "reserve runs from the last amount seen, and so includes whatever has been paid since."
        )
        at_stake = np.abs(fit.ultimate - fit.latest)[stale[:, m], m].sum()
        yield Remark("stale_diagonal", reason, case.keys[m], at_stake=at_stake)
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
        yield Remark("missing_origin", reason, case.keys[m], at_stake=0.0)
    if later is not None:
        reason = (
            f"The history has period ends alone, so the ages at {segment.calendar.as_of} were "
            "interpolated, and the new origin is reserved mostly from the ultimates before it. "
            "Without premium by month, claims are taken to occur evenly over a period. The error "
            "of all this is not in the standard error."
        )
        yield Remark("interpolated", reason)
