"""Lay the actuary's selected factors, last ages and tails over the estimates."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from core.arrays import add_step
from core.development.tails import complete
from core.model import Model
from core.regression.design import Design, build
from core.regression.estimate import StepEstimates, estimate
from core.types import Floats, Rule, Tail, Triangles

JUDGMENTS = (Rule.SELECTED, Rule.PART_STEP, Rule.TAIL, Rule.TAIL_ERROR_BORROWED)
Tails = dict[int, Floats]  # by triangle: the factor, its se and its sigma


def resolve_tails(segment: Triangles, delta: float) -> Tails:
    """Each tail's factor, se and sigma, from the triangle's own chain ladder.

    So a tail is the same in every model, and follows the exclusions and selections.
    """
    if not segment.tails:
        return {}
    model = Model(covariance="diagonal", delta=delta)
    design = build([segment], model)
    mack = estimate(design, model)
    # A step that starts within the origin's period also grows by new claims, unlike any tail.
    first = int(segment.first_age < segment.period)
    tails = {}
    for m, tail in segment.tails.items():
        factors = mack.coefficients[0, :, m, 0].copy()
        for step, factor in segment.selected.get(m, {}).items():
            factors[step] = factor
        steps = slice(first, design.ages[0, m] - 1)
        tails[m] = complete(
            tail,
            factors[steps],
            np.sqrt(mack.variance[0, steps, m, 0, m, 0]),
            np.sqrt(mack.sigma[0, steps, m, m]),
            segment.period,
            segment.names[m],
        )
    return tails


def tail_steps(segment: Triangles) -> int:
    """How many its longest tail takes after its last age."""
    return max((tail.periods or 1 for tail in segment.tails.values()), default=0)


def apply(
    batch: Sequence[Triangles], tails: Sequence[Tails], design: Design, fitted: StepEstimates
) -> StepEstimates:
    """The estimates under judgment. They have more steps if the batch has tails."""
    if not any(segment.selected or segment.kept_shares or segment.tails for segment in batch):
        return fitted
    judged = _copied(fitted, fitted.coefficients.shape[1] + tail_steps(batch[0]))
    for b, segment in enumerate(batch):
        for m, kept_shares in segment.kept_shares.items():
            _cut_short(judged, b, m, kept_shares)
        for m, factors in segment.selected.items():
            _select(judged, b, m, factors, design)
        for m, tail in tails[b].items():
            _add_tail(judged, b, m, design.ages[b, m] - 1, tail, segment.tails[m])
    return replace(judged, rules=judged.rules | {Rule.NO_VARIANCE: judged.unknown.astype(float)})


def _copied(fitted: StepEstimates, steps: int) -> StepEstimates:
    """A copy to write on, in which any further step has no development."""
    names = ("coefficients", "variance", "sigma", "unknown", "doubtful")
    arrays: dict[str, Any] = {name: add_step(getattr(fitted, name), steps) for name in names}
    arrays["coefficients"][:, fitted.coefficients.shape[1] :, :, 0] = 1.0
    marks = {rule: np.zeros(arrays["unknown"].shape) for rule in JUDGMENTS}
    return replace(fitted, **arrays, rules=fitted.rules | marks)


def _cut_short(judged: StepEstimates, b: int, m: int, kept_shares: Mapping[int, float]) -> None:
    """A step that runs past the last age keeps a share of its development, and of its errors."""
    unchanged = np.eye(judged.coefficients.shape[-1])[0]
    for step, kept in kept_shares.items():
        equation = judged.coefficients[b, step, m]
        equation[:] = unchanged + kept * (equation - unchanged)
        judged.variance[b, step, m] *= kept
        judged.variance[b, step, :, :, m] *= kept
        judged.sigma[b, step, m] *= kept**0.5
        judged.sigma[b, step, :, m] *= kept**0.5
        judged.unknown[b, step, m] &= kept > 0
        judged.rules[Rule.PART_STEP][b, step, m] = 1 - kept


def _select(
    judged: StepEstimates, b: int, m: int, factors: Mapping[int, float], design: Design
) -> None:
    """A selected factor keeps its step's estimated errors."""
    for step, factor in factors.items():
        judged.coefficients[b, step, m, 0] = judged.rules[Rule.SELECTED][b, step, m] = factor
        judged.unknown[b, step, m] |= design.count[b, step, m] == 0 and factor != 1


def _add_tail(judged: StepEstimates, b: int, m: int, first: int, tail: Floats, given: Tail) -> None:
    """The tail follows its triangle's last age, and is independent of all else (Mack 1999).

    Over several periods, each has an equal share of its development and of its variances. So an
    origin that passes through all of it gets the same ultimate and error as in one step.
    """
    factor, se, deviation = tail
    periods, begun = given.periods or 1, given.begun if first else 0.0
    passed = np.clip((np.arange(-1, periods + 1) + begun) / periods, 0.0, 1.0)
    reached = 1 + (factor - 1) * passed
    for k in np.flatnonzero(np.diff(passed)).tolist():
        step, share = first - 1 + k, passed[k + 1] - passed[k]
        own = reached[k + 1] / reached[k]
        judged.coefficients[b, step, m] *= own
        judged.rules[Rule.TAIL][b, step, m] = own
        judged.variance[b, step, m, 0, m, 0] += share * np.nan_to_num(se * own / factor) ** 2
        at_its_end = np.nan_to_num(deviation) * reached[k + 1] / factor
        judged.sigma[b, step, m, m] += share * at_its_end**2 / reached[k]
        if k:  # and not the step that it shares with the triangle's own development
            judged.unknown[b, step, m] = np.isnan(se + deviation)
            judged.doubtful[b, step, m] = False
    borrowed = None in (given.se, given.sigma) and factor != 1
    judged.rules[Rule.TAIL_ERROR_BORROWED][b, first, m] = borrowed
