"""Judge a joint estimate by its result.

A sound covariance matrix does not make a sound reserve. With few origins, GLS can pull a factor
out of the range of its own ratios, and a feeder's coefficient can blow up an origin that is unlike
those that were fitted. Such an equation is given up for the triangle's own chain ladder.
"""

from collections.abc import Sequence

import numpy as np

from core.arrays import add_step, quotient
from core.development.projection import Projection, project
from core.model import Model
from core.regression.design import Design
from core.regression.estimate import StepEstimates
from core.types import Flags, Floats, Rule, Triangles

EXPLOSION = 3.0  # times the separate projections of the same line, or that fraction of them
ROUNDING = 1e-9
PATIENCE = 10  # attempts that each give up one step of a triangle, before all of its steps go

Faults = dict[Rule, Flags]  # (B, S, N) each, over the steps of the design


def equations(faults: Faults) -> Flags | None:
    """(B, S, N) those with any fault, or None if there are none."""
    faulty = np.logical_or.reduce(list(faults.values()), initial=False)
    return faulty if faulty.any() else None


def inspect(
    batch: Sequence[Triangles],
    design: Design,
    fitted: StepEstimates,
    projection: Projection,
    model: Model,
    attempt: int,
) -> Faults:
    """The equations to give up next. A segment's factors are mended before its projection."""
    if not model.regularize or not model.joint_factors or model.estimates_by("diagonal"):
        return {}
    steps = design.count.shape[1]
    selected = fitted.rules.get(Rule.SELECTED, np.zeros(fitted.unknown.shape))[:, :steps] > 0
    kept = 1 - fitted.rules.get(Rule.PART_STEP, np.zeros(fitted.unknown.shape))[:, :steps]
    open_to_doubt = design.joint & ~selected

    volume, growth = _volume_and_growth(design, model)
    outside = open_to_doubt & _outside_ratios(design, fitted, volume, growth, kept, model)
    separately = _separate_coefficients(design, fitted, volume, growth, kept, open_to_doubt, model)
    baseline = project(batch, design, separately)
    unsound = _unsound_projection(batch[0], projection, baseline, open_to_doubt, attempt)
    return {
        Rule.OUTSIDE_RATIOS: outside,
        Rule.UNSOUND_PROJECTION: unsound & ~outside.any(axis=(1, 2), keepdims=True),
    }


def turns_negative(design: Design, projection: Projection) -> Flags:
    """(B, S, N) equations with more than one term that take an origin below zero.

    One that has been mended stands alone, and is not suspected again.
    """
    steps, n = design.count.shape[1:]
    before, after = projection.sources[:, :steps], projection.completed[:, 1 : steps + 1]
    sound = (before[..., design.columns] >= 0).all(axis=-1)
    falls = projection.opens[:, :steps] & sound & (after < -ROUNDING * before[..., n + 1 :])
    return np.asarray(falls.any(axis=2) & design.free[..., 1:].any(axis=-1) & design.joint)


def _volume_and_growth(design: Design, model: Model) -> tuple[Floats, Floats]:
    """(B, S, O, N) each: the x or the premium of each ratio in use, and its y - x; else zero."""
    n = len(design.columns)
    x, y = design.sources[:, :-1, :, :n], design.sources[:, 1:, :, :n]
    volume = design.sources[:, :-1, :, n + 1 :] if model.by_premium else x
    return np.where(design.used, volume, 0.0), np.where(design.used, y - x, 0.0)


def _outside_ratios(
    design: Design,
    fitted: StepEstimates,
    volume: Floats,
    growth: Floats,
    kept: Floats,
    model: Model,
) -> Flags:
    """(B, S, N) equations with one coefficient, which lies beyond all of their own ratios."""
    coefficients = fitted.coefficients[:, : kept.shape[1]]
    rate = coefficients[..., 1] if model.by_premium else coefficients[..., 0] - 1
    rates = quotient(growth, volume, 0.0) * kept[:, :, None]
    lowest = rates.min(axis=2, where=design.used, initial=np.inf)
    highest = rates.max(axis=2, where=design.used, initial=-np.inf)
    plain = (design.free.sum(axis=-1) == 1) & design.free[..., int(model.by_premium)]
    slack = ROUNDING * (np.abs(rate) + (not model.by_premium))
    return np.asarray(plain & ((rate < lowest - slack) | (rate > highest + slack)))


def _separate_coefficients(
    design: Design,
    fitted: StepEstimates,
    volume: Floats,
    growth: Floats,
    kept: Floats,
    replaced: Flags,
    model: Model,
) -> Floats:
    """(B, S, N, K) with each `replaced` equation as it would be on its own (Mack 1993)."""
    weight = np.where(design.used, volume, 1.0) ** (1 - model.delta)
    rate = kept * quotient((weight * growth).sum(axis=2), (weight * volume).sum(axis=2), 0.0)
    own = np.zeros(design.free.shape)
    own[..., 0] = 1.0
    own[..., int(model.by_premium)] += rate
    steps = fitted.coefficients.shape[1]
    return np.where(add_step(replaced, steps)[..., None], add_step(own, steps), fitted.coefficients)


def _unsound_projection(
    segment: Triangles, joint: Projection, separate: Projection, suspects: Flags, attempt: int
) -> Flags:
    """(B, S, N) for each triangle that goes astray, the suspect step that moved it most."""
    found, usual = np.nan_to_num(joint.completed), np.nan_to_num(separate.completed)
    n = found.shape[-1]
    lines = np.array(segment.lines or range(n))
    lowest, highest = np.empty_like(usual), np.empty_like(usual)
    for line in np.unique(lines):
        lowest[..., lines == line] = usual[..., lines == line].min(axis=-1, keepdims=True)
        highest[..., lines == line] = usual[..., lines == line].max(axis=-1, keepdims=True)
    # A small origin may rightly grow to the size of the others.
    size = np.maximum(highest, np.abs(highest).mean(axis=2, keepdims=True))
    astray = (found < 0) & (usual >= 0)
    astray |= (found > EXPLOSION * size) & (size > 0)
    astray |= (found < lowest / EXPLOSION) & (lowest > 0)
    astray = astray[:, 1:] & joint.opens
    faulty = np.asarray(astray.any(axis=(1, 2)))[:, None]
    if attempt > PATIENCE or not faulty.any():
        return np.asarray(suspects & faulty)

    steps = suspects.shape[1]
    leading_there = astray.any(axis=1, keepdims=True) & (astray.cumsum(axis=1) - astray == 0)
    push = np.abs(np.diff(quotient(found - usual, size, np.sign(found - usual)), axis=1))
    blame = np.where(suspects, (push * leading_there).max(axis=2)[:, :steps], -1.0)
    return np.asarray(suspects & faulty & (blame == blame.max(axis=1, keepdims=True)))
