"""Find the selected factors that a model's later steps take back.

An actuary expects a selected factor to reach the ultimate, as it does in a chain ladder.
"""

from collections.abc import Iterator

import numpy as np

from core.arrays import add_step, quotient
from core.development.projection import pass_through
from core.development.ratios import weighted_average
from core.types import Floats, Rule
from tasks.fit.result import ModelResult
from tasks.methods.method import Premium
from tasks.notes.catalogue import DAMPED_FACTOR
from tasks.notes.note import Note, listed

IN_FULL = 0.8  # the least share of a change in a factor that is expected to reach the ultimates


def damped_factors(result: ModelResult) -> Iterator[Note]:
    """One note for each triangle. Its fact `labels` has the booked origins that it concerns."""
    if result.chosen is None:
        yield from _of_model(result, np.ones(result.fit.latest.shape))
        return
    for source, own in zip(result.chosen.sources, result.chosen.results, strict=True):
        weights, used = np.zeros(own.fit.latest.shape), source.triangle >= 0
        by_model = source.weights * np.isnan(result.chosen.overrides.ultimate)
        weights[:, source.triangle[used]] = by_model[:, used]
        yield from _of_model(own.as_fitted, weights)


def _of_model(result: ModelResult, weights: Floats) -> Iterator[Note]:
    """`weights` (O, N) are the shares of the model's figures that are booked."""
    case, fit = result.case, result.fit.base
    by_premium = case.method.traits.premium is Premium.SCALES
    if Rule.SELECTED not in fit.rules or by_premium or fit.error.by_step is None:
        return
    selected, shares = fit.rules[Rule.SELECTED], pass_through(fit, fit.error.by_step.transitions)
    averages = add_step(weighted_average(case.triangles.cumulative, fit.used)[None], len(shares))
    departure = quotient(selected, averages[0], 1.0) - 1
    for m, key in enumerate(case.keys):
        steps = np.flatnonzero((selected[:, m] > 0) & (shares[:, m] < IN_FULL))
        age = fit.latest_age[:, m]
        ahead = (age >= 0) & (age <= steps[:, None]) & (weights[:, m] > 0)
        if not ahead.any():
            continue
        ultimates = ahead @ np.nan_to_num(weights[:, m] * fit.ultimate[:, m])
        taken_back = np.abs(departure[steps, m] * (1 - shares[steps, m]) * ultimates)
        step = int(steps[taken_back.argmax()])  # which speaks for the others
        origins = np.asarray(ahead.any(axis=0))
        facts = {"model": case.model, "effect": shares[step, m] / 10}
        facts |= {"origins": listed(case.segment.origins, origins)}
        facts |= {"labels": case.segment.origins[origins].tolist()}
        yield Note(DAMPED_FACTOR, facts, key, taken_back.sum(), step + 1)
