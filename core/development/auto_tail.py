"""Add `tail: auto` to any model's estimate: the amounts, their timing and their error."""

from dataclasses import replace

import numpy as np

from core.arrays import outer, quotient
from core.development.addition import add, evenly
from core.development.run_off import TUNING, TailTuning
from core.estimate import Addition, Estimate
from core.types import AutoTail, Floats, Triangles

PAID_OUT = 0.95  # of a geometric run-off is followed, and scaled up to the whole
WHOLE_YEARS = 5  # a tail takes a multiple of so many, so that many segments have one shape


def without_tails(segment: Triangles) -> Triangles:
    """With the expected loss ratios cut to the last age. The user gives them to ultimate."""
    if not segment.auto_tails or segment.loss_ratios is None or segment.premium is None:
        return segment
    ratios = segment.loss_ratios.copy()
    for m, tail in segment.auto_tails.items():
        ratios[:, m] -= quotient(tail.amounts(tail.run_off.case), segment.premium[:, m], 0.0)
    return replace(segment, loss_ratios=np.maximum(ratios, 0.0))


def with_tails(segment: Triangles, fit: Estimate, tuning: TailTuning = TUNING) -> Estimate:
    """The estimate to ultimate.

    With K an origin's case reserve at the last age, the tail has a process variance in proportion
    to K. Its estimation error is a share of its size, and is the same in all origins and in both
    measures of a line. Both are independent of the model's own errors.
    """
    if not segment.auto_tails:
        return fit
    whole, common, variance = np.zeros((3, *fit.latest.shape))
    starts, timings = fit.latest_age.copy(), [np.ones(1)] * whole.shape[1]
    for m, tail in segment.auto_tails.items():
        run_off, given, end = tail.run_off, tail.given, last_developed(segment, fit, m)
        case, left = _left_by_the_model(segment, fit, m, tuning)
        whole[:, m] = tail.amounts(case, left)
        common[:, m] = tuning.case_cv * np.abs(case) * run_off.multiple
        common[:, m] += tuning.curve_cv * left * np.abs(run_off.curve)
        variance[:, m] = run_off.noise * np.abs(case)
        if given.se is not None:
            common[:, m] = given.se * np.abs(run_off.volume)
        if given.sigma is not None:
            variance[:, m] = given.sigma**2 * np.abs(run_off.volume)
        starts[:, m] = np.maximum(starts[:, m], end)
        timings[m] = _timing(tail, segment.period)

    occurred = (fit.latest_age >= 0) * _occurred(segment, fit)
    whole *= fit.latest_age >= 0
    common, variance = common * occurred, variance * occurred
    moves = whole.any(axis=0) | common.any(axis=0) | variance.any(axis=0)
    if not moves.any():
        return fit
    length = max(len(timing) for timing, own in zip(timings, moves, strict=True) if own)
    length += -length % (WHOLE_YEARS * 12 // segment.period)
    since = np.arange(max(starts.max() + length + 1, fit.completed.shape[1]))[:, None]
    since = since - starts[:, None]
    paid_out = np.ones(since.shape)
    for m in np.flatnonzero(moves).tolist():
        paid_out[..., m] = np.append(0.0, timings[m])[np.clip(since[..., m], 0, len(timings[m]))]
    lines = np.array(segment.lines or range(len(moves)))
    same_line = lines[:, None] == lines
    process = outer(np.sqrt(variance)) * same_line
    addition = Addition(
        whole=whole,
        amounts=whole * occurred,
        paid_out=paid_out,
        process=np.vstack([process, process.sum(axis=0, keepdims=True)]),
        estimation=outer(np.vstack([common, common.sum(axis=0)])) * same_line,
    )
    return add(fit, addition)


def last_developed(segment: Triangles, fit: Estimate, m: int) -> int:
    """The age up to which the model develops triangle m, by a benchmark or by judgment too."""
    steps = [*np.flatnonzero(fit.informed[:, m]), *segment.selected.get(m, ())]
    end = max(segment.auto_tails[m].run_off.last, max(steps, default=-1) + 1)
    return int(min(end + (m in segment.tails), fit.completed.shape[1] - 1))


def _left_by_the_model(
    segment: Triangles, fit: Estimate, m: int, tuning: TailTuning
) -> tuple[Floats, float]:
    """(O,) the case reserves that the model leaves open, and the share of the run-off that it does.

    Steps past the data, as from a benchmark, have already paid part of the run-off. A model that
    projects both measures together has a case reserve of its own, which counts for less the further
    it lies from the run-off's. So it adds nothing to a line whose claims have all closed.
    """
    tail = segment.auto_tails[m]
    run_off, first = tail.run_off, tail.pair[0] if tail.pair else m
    present, path = fit.latest_age[:, first] >= 0, np.nan_to_num(fit.completed[..., first])
    end = last_developed(segment, fit, first)
    ages = np.maximum(fit.latest_age[:, first], [[run_off.last], [end]])
    before, after = path[np.arange(len(path)), ages]
    due = segment.auto_tails[first].amounts(run_off.case).sum(where=present)
    left = float(np.clip(1 - (after - before).sum() / due, 0.0, 1.0)) if due else 1.0
    case = left * run_off.case
    if tail.pair is None:
        return case, left
    paid, reported = fit.completed[:, -1, list(tail.pair)].T
    apart = np.nan_to_num(reported - paid - case) * (fit.latest_age[:, first] < end)
    near = (tuning.own_apart * np.abs(run_off.case).sum()) ** 2
    return case + quotient(near, near + apart.sum() ** 2, 0.0) * apart, left


def _occurred(segment: Triangles, fit: Estimate) -> Floats:
    """(O, N) the share of each origin that the model reserves."""
    shares = np.ones(fit.latest.shape)
    if segment.occurred is not None:
        own = quotient(fit.ultimate[-1], fit.completed[-1, -1], segment.occurred.share)
        shares[-1] = np.clip(own, 0.0, 1.0)
    return shares


def _timing(tail: AutoTail, period: int) -> Floats:
    """The share that has been paid by the end of each period, up to the one that ends it."""
    if periods := tail.given.periods:
        return evenly(np.arange(1, periods + 1), periods)
    left = (1 - tail.run_off.decay) ** np.arange(1, 50 * 12 // period)
    shares = np.minimum((1 - left) / PAID_OUT, 1.0)
    return np.asarray(shares[: shares.argmax() + 1])
