"""The notes for the rules that a model may need at a step. The fact `value` is the rule's mark."""

from core.types import Rule
from tasks.notes.catalogue import NOTICE, ROUTINE, WARNING
from tasks.notes.note import NoteKind, declare

# fmt: off
_RULES = {
    Rule.NO_RATIO: (WARNING, "no usable link ratio at some ages",
        "There is no usable link ratio, so no development is assumed (factor 1). If you expect "
        "some, select a development factor."),
    Rule.MISSING_CELL: (NOTICE, "link ratios with a missing cell left out",  # a check warns of it
        "Link ratios with a missing cell were left out: {value:.0f}."),
    Rule.NONPOSITIVE_START: (WARNING, "link ratios from zero left out",
        "The development factor ignores origins that had nothing to develop, so it may be too low. "
        "If that is common here, use `credibility` or `bf`. Link ratios that start at zero or "
        "below were left out: {value:.0f}."),
    Rule.NONPOSITIVE_END: (WARNING, "link ratios to zero left out",
        "Link ratios that end at zero or below were left out: {value:.0f}. `loss_family: normal` "
        "would keep them."),
    Rule.NEGATIVE_AMOUNT: (WARNING, "projected from negative amounts",
        "Origins projected from a negative amount, whose absolute value enters the variance: "
        "{value:.0f}."),
    Rule.OUTSIDE_RATIOS: (NOTICE, "joint factor outside its ratios given up",
        "The joint estimate lay outside all of the period's own ratios, so the triangle is fitted "
        "on its own at this age."),
    Rule.UNSOUND_PROJECTION: (NOTICE, "unsound joint projection given up",
        "The joint estimate projected an origin below zero, or far from any separate projection, "
        "so the triangle is fitted on its own at this age."),
    Rule.NEGATIVE_TERM: (NOTICE, "negative terms left out",
        "The model would have projected a negative amount here, so the negative terms of its "
        "equation were left out."),
    Rule.BENCHMARK_ALONE: (WARNING, "some ages follow the benchmark alone",
        "The line's history does not reach these ages, so the benchmark's development is used. If "
        "your claims settle sooner or later than the benchmark's, give a `last_age` or a tail "
        "factor."),
    Rule.NOT_CONVERGED: (WARNING, "iteration not settled",
        "The iteration had not settled when it reached its limit; the last result is used. "
        "Compare it with `mack`."),
}
_ROUTINE = {
    Rule.EXCLUDED: "Link ratios excluded by judgment: {value:.0f}.",
    Rule.FLAT_STEP: "All origins develop alike, so the variance is zero and the triangle is fitted "
        "on its own at this age.",
    Rule.VARIANCE_EXTRAPOLATED: "The development period has one link ratio, so its variance is "
        "extrapolated from the periods before.",
    Rule.COVARIANCE_EXTRAPOLATED: "Too few origins for the covariances with other triangles: they "
        "are extrapolated from the periods before, or zero if there are none.",
    Rule.NO_VARIANCE: "No variance can be estimated for this age.",
    Rule.SHRUNK: "The covariance matrix was singular or nearly so. Its correlations were shrunk "
        "toward zero by {value:.0%}.",
    Rule.DRIFT: "The iteration drifted toward a perfect correlation, and was stopped at iteration "
        "{value:.0f}, the last sound one.",
    Rule.SEPARATE: "The development period is fitted as a separate chain ladder, without the "
        "other triangles.",
    Rule.FEW_ORIGINS: "Too few origins for the structure asked for, so the period falls back to a "
        "chain ladder factor.",
    Rule.COLLINEAR: "The triangles that feed this one move in proportion, so the period falls back "
        "to a chain ladder factor.",
    Rule.UNALIGNED: "A triangle that should feed this one has no matching amounts, and is left out "
        "of its equation.",
    Rule.SELECTED: "The factor {value:.6g} was selected. The development period keeps its "
        "estimated errors.",
    Rule.PART_STEP: "The development period runs past the last age, and so loses {value:.0%} of "
        "its development.",
    Rule.LAST_AGE: "Development is cut off before this development period. Older origins count as "
        "settled.",
    Rule.TAIL: "A tail factor of {value:.6g} follows the last age.",
    Rule.TAIL_ERROR_BORROWED: "The tail's standard error or sigma was not given, and is that of "
        "the period that develops most like it.",
}
_COUNTED = (Rule.MISSING_CELL, Rule.NONPOSITIVE_START, Rule.NONPOSITIVE_END, Rule.NEGATIVE_AMOUNT,
    Rule.EXCLUDED)
# fmt: on

BY_RULE: dict[Rule, NoteKind] = {
    rule: declare(rule.value, *parts, counted=rule in _COUNTED)
    for rule, parts in (_RULES | {r: (ROUTINE, "", words) for r, words in _ROUTINE.items()}).items()
}
WITH_SPREAD_TAIL = {  # for a tail that runs off over several periods
    Rule.TAIL: BY_RULE[Rule.TAIL].worded(
        "The tail that follows the last age has a factor of {value:.6g} here."
    ),
    Rule.LAST_AGE: BY_RULE[Rule.LAST_AGE].worded(
        "Development is cut off before this development period. Older origins keep what is left "
        "of the tail."
    ),
}
