"""Lay the actuary's selected factors and tails over the estimates."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from core.arrays import add_step
from core.development.tails import complete
from core.model import MODELS
from core.regression.design import Design, build
from core.regression.estimate import Estimates, estimate
from core.types import Floats, Rule, Triangles

JUDGMENTS = (Rule.SELECTED, Rule.TAIL, Rule.TAIL_ERROR_BORROWED)


def resolve_tails(segment: Triangles, delta: float) -> dict[int, Floats]:
    """Each tail's factor, se and sigma, from the triangle's own chain ladder.

    So a tail is the same in every model, and follows the exclusions and selections.
    """
    if not segment.tails:
        return {}
    model = replace(MODELS["mack"], delta=delta)
    design = build([segment], model)
    mack = estimate(design, model)
    tails = {}
    for m, tail in segment.tails.items():
        steps = slice(design.ages[0, m] - 1)
        factors = mack.coefficients[0, steps, m, 0].copy()
        for step, factor in segment.selected.get(m, {}).items():
            factors[step : step + 1] = factor
        tails[m] = complete(
            tail,
            factors,
            np.sqrt(mack.variance[0, steps, m, 0, m, 0]),
            np.sqrt(mack.sigma[0, steps, m, m]),
            segment.names[m],
        )
    return tails


def apply(
    batch: Sequence[Triangles],
    tails: Sequence[dict[int, Floats]],
    design: Design,
    fitted: Estimates,
) -> Estimates:
    """A selected factor keeps its step's estimated errors. A tail is one more step.

    The tail follows its triangle's last age, and is independent of all else (Mack 1999).
    """
    if not any(segment.selected or segment.tails for segment in batch):
        return fitted
    observed = design.count.shape[1]
    steps = observed + any(tails)
    coefficients, variance, sigma, unknown, doubtful = (
        add_step(values, steps)
        for values in (
            fitted.coefficients,
            fitted.variance,
            fitted.sigma,
            fitted.unknown,
            fitted.doubtful,
        )
    )
    coefficients[:, observed:, :, 0] = 1.0
    rules: dict[Rule, Floats] = {rule: np.zeros(unknown.shape) for rule in JUDGMENTS}
    for b, segment in enumerate(batch):
        for m, factors in segment.selected.items():
            for step, factor in factors.items():
                coefficients[b, step, m, 0] = rules[Rule.SELECTED][b, step, m] = factor
                unknown[b, step, m] |= design.count[b, step, m] == 0 and factor != 1
        for m, (factor, se, deviation) in tails[b].items():
            step, given = design.ages[b, m] - 1, segment.tails[m]
            coefficients[b, step, m, 0] = rules[Rule.TAIL][b, step, m] = factor
            unknown[b, step, m], doubtful[b, step, m] = np.isnan(se + deviation), False
            variance[b, step, m, 0, m, 0] = np.nan_to_num(se) ** 2
            sigma[b, step, m, m] = np.nan_to_num(deviation) ** 2
            rules[Rule.TAIL_ERROR_BORROWED][b, step, m] = (
                None in (given.se, given.sigma) and factor != 1
            )
    return replace(
        fitted,
        coefficients=coefficients,
        variance=variance,
        sigma=sigma,
        unknown=unknown,
        doubtful=doubtful,
        rules=fitted.rules | rules | {Rule.NO_VARIANCE: 1.0 * unknown},
    )
