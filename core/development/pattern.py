"""A development pattern: how much has developed at each age in months.

A pattern is an array (months + 1,) from age 0, in any unit. It is the one notion of timing behind
judgment at another date, expected amounts, cash flows and a diagonal between two period ends.
"""

import numpy as np

from core.arrays import quotient
from core.development import curve
from core.types import Flags, Floats, Ints


def own_pattern(
    by_month: Floats, ages: Ints, excluded: Flags | None, exposure: curve.Exposure
) -> Floats:
    """A triangle's pattern up to the last of its `ages`, where it is 1.

    At those ages (A,) it is the chain ladder's, less the `excluded` (O, A - 1) link ratios. In
    between it follows the finer diagonals of `by_month` (O, months + 1), in which NaN is an
    unobserved cell. Where there are none, it follows the curve.
    """
    knots = np.append(0, ages)
    cells = by_month[:, knots]
    cells[:, 0] = 0.0
    pairs = _informative(cells, excluded)
    shares = np.full(knots[-1] + 1, np.nan)
    shares[knots] = _chain_ladder_shares(cells, pairs)

    between = np.setdiff1d(np.arange(knots[-1]), knots)
    step = np.searchsorted(knots, between) - 1
    seen = pairs[:, step] & ~np.isnan(by_month[:, between])
    before, now, after = (
        amounts.sum(axis=0, where=seen)
        for amounts in (cells[:, step], by_month[:, between], cells[:, step + 1])
    )
    start, end = knots[step], knots[step + 1]
    followed = _follow(
        shares[start], shares[end], before, now, after, (between - start) / (end - start)
    )
    shares[between] = np.where(after > 0, followed, np.nan)
    return curve.fill(shares, exposure)


def _informative(cells: Floats, excluded: Flags | None) -> Flags:
    """(O, A) the origins to use for each step, of which the first starts at age 0.

    They are those that the chain ladder uses; or, if there are none, any that have both cells.
    """
    paired = ~np.isnan(cells[:, :-1] + cells[:, 1:])
    used = paired & (cells[:, :-1] > 0)
    if excluded is not None:
        used[:, 1:] &= ~excluded
    return np.where(used.any(axis=0), used, paired)


def _chain_ladder_shares(cells: Floats, pairs: Flags) -> Floats:
    """(A + 1,) one over the factor to the last age. NaN at the ages before any is observed."""
    before, after = (part.sum(axis=0, where=pairs) for part in (cells[:, :-1], cells[:, 1:]))
    back = quotient(np.maximum(before, 0.0), after, 1.0)
    shares = np.append(np.cumprod(back[::-1])[::-1], 1.0)
    unseen = ~np.logical_or.accumulate(~np.isnan(cells[:, 1:]).all(axis=0))
    # With no link ratio at all, a curve up to the first age seen would pass for the whole shape.
    shares[1:-1][unseen[:-1] & pairs[:, 1:].any()] = np.nan
    shares[0] = 0.0
    return shares


def through(pattern: Floats, ages: Ints, amounts: Floats, months: Ints) -> Floats:
    """(..., len(months)) interpolate a path that has `amounts` (..., len(ages)) at the `ages`.

    Between them it has the shape of the pattern, or a straight line where that is flat or has
    ended. Before the first and after the last, it stays level.
    """
    if len(ages) == 1:
        return np.repeat(amounts, len(months), axis=-1)
    months = np.clip(months, ages[0], ages[-1])
    step = np.minimum(np.searchsorted(ages, months, side="right"), len(ages) - 1) - 1
    start, end = ages[step], ages[step + 1]
    before, now, after = (at(pattern, age) for age in (start, months, end))
    first, last = amounts[..., step], amounts[..., step + 1]
    path = _follow(first, last, before, now, after, (months - start) / (end - start))
    return np.where(months == start, first, np.where(months == end, last, path))


def passed(pattern: Floats, start: Ints, months: Ints, end: Ints) -> Floats:
    """The share of the development from the ages `start` to `end` that lies before `months`."""
    before, now, after = (at(pattern, age) for age in (start, months, end))
    return _progress(before, now, after, (months - start) / (end - start))


def at(pattern: Floats, months: Ints | int) -> Floats:
    """The pattern at any ages. It stays level after its last."""
    return np.asarray(pattern[np.clip(months, 0, len(pattern) - 1)])


def with_factor(pattern: Floats, start: int, end: int, factor: float) -> Floats:
    """The pattern with another factor from one age to a later one, and all others as they were."""
    ends = pattern[start] * np.array([1.0, factor])
    changed = pattern.copy()
    changed[start:end] = through(pattern, np.array([start, end]), ends, np.arange(start, end))
    changed[end:] = ends[1] * quotient(pattern[end:], pattern[end], 1.0)
    return changed


def _follow(
    first: Floats, last: Floats, before: Floats, now: Floats, after: Floats, time: Floats
) -> Floats:
    """A point between `first` and `last`, where a shape goes from `before` by `now` to `after`.

    The shape is scaled to end at `last`, and its distance from `first` is worked off as it
    advances. For a shape that only rises this is plain proportion. One that rises and falls back,
    as reported claims may, keeps its hump, where proportion would divide by almost nothing.
    """
    scale = quotient(last, after, 0.0)
    to_go = 1 - _progress(before, now, after, time)
    return np.asarray(scale * now + (first - scale * before) * to_go + (after <= 0) * last * time)


def _progress(before: Floats, now: Floats, after: Floats, time: Floats) -> Floats:
    """The share, 0 to 1, of the way from `before` to `after`; the `time` if the two are equal."""
    change = after - before
    moves = (np.abs(change) > 1e-12 * np.abs(after)) & (after > 0)
    return np.where(moves, np.clip((now - before) / np.where(moves, change, 1.0), 0, 1), time)
