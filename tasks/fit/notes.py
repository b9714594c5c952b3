"""Say in an actuary's words what a fit had to do."""

from collections.abc import Iterator

import numpy as np

from core.types import Fit, Flags, Floats, Rule
from tasks.fit.problem import Problem, Remark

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
    Rule.NEGATIVE_AMOUNT: "Origins projected from a negative amount, whose absolute value enters "
    "the variance: {:.0f}.",
    Rule.SELECTED: "The factor {:.6g} was selected. The step keeps its estimated errors.",
    Rule.LAST_AGE: "Development is cut off at age {:.0f}. Older origins count as settled.",
    Rule.TAIL: "A tail factor of {:.6g} follows the last age.",
    Rule.TAIL_ERROR_BORROWED: "The tail's standard error or sigma was not given, and is that of "
    "the step that develops most like it.",
}
NO_PREMIUM = "Origins without a positive premium were left out: {:.0f}."


def remarks(problem: Problem, fit: Fit, latest: Floats) -> Iterator[Remark]:
    """All notes on one model of one segment. `latest` is (O, N)."""
    yield from problem.remarks
    additive = problem.model == "additive"
    for rule, values in fit.rules.items():
        words = NO_PREMIUM if additive and rule is Rule.NONPOSITIVE_START else WORDS[rule]
        for m, step in np.argwhere(values.T).tolist():
            yield Remark(rule.value, words.format(values[step, m]), problem.keys[m], step + 1)

    segment, age = problem.segment, fit.latest_age
    present = age >= 0
    developing = present & (age < age.max(axis=0))
    origin = np.arange(len(age))[:, None]
    begun = np.maximum.accumulate(present, axis=0)
    idle = developing & (fit.completed[:, -1] == latest)
    premium = segment.premium[:, [segment.lines.index(line) for line, _ in problem.keys]]
    findings: dict[str, tuple[Flags, str]] = {
        "zero_latest": (
            idle & (latest == 0) & (not additive),
            "The latest amount is zero for {}, so the chain ladder gives no reserve. The additive "
            "method reserves from premium instead.",
        ),
        "zero_premium": (
            idle & additive & ~(premium > 0),
            "There is no premium for {}, so the additive method gives no reserve.",
        ),
        "stale_diagonal": (
            developing & (segment.first + origin + age < 0),
            "There is no amount at the as-of date for {}. The reserve runs from the last amount "
            "seen, and so includes whatever has been paid since.",
        ),
        "missing_origin": (
            begun & ~present,
            "There are no claims data, and so no reserve, for {}.",
        ),
        "no_error": (
            fit.unknown[:-1],
            "No standard error can be estimated for {}, so the totals are not complete.",
        ),
        "unelapsed": (
            present & (fit.share < 1),
            f"Only {segment.calendar.elapsed_months} of {segment.calendar.months} months of {{}} "
            "have passed. That share of its ultimate is reserved, and the rest is `unelapsed`."
            + " Its premium must be that of the whole period."
            * additive,
        ),
    }
    for kind, (cells, words) in findings.items():
        for m in np.flatnonzero(cells.any(axis=0)).tolist():
            labels = segment.origins[cells[:, m]]
            listed = ", ".join(labels[:12]) + f" and {len(labels) - 12} more" * (len(labels) > 12)
            yield Remark(kind, words.format(listed), problem.keys[m])
