"""Restate a line's history as if it had always been as on the latest diagonal, which stays.

With counts this is the method of Berquist and Sherman (1977, Proceedings of the CAS 64). Without
them, the history is moved by the change that the tests find likeliest. Arrays are (O, A),
cumulative, and NaN where unknown.
"""

from dataclasses import replace

import numpy as np

from core.arrays import latest_ages, quotient
from core.changes.detection import Change, changes, likeliest
from core.changes.effects import Cause, Grid, Histories, paths_of, shares_developed
from core.types import Flags, Floats

ENOUGH_OPEN = 20  # claims, for the latest diagonal's average case reserve to count in full
ALIKE = 1.25  # times the usual restatement, up to which that of one age counts in full
ROUNDS = 3  # of the first-order restatement, each of what the one before has left
SETTLED = 0.002  # a change of this size that is left is not worth another round
HALF_CREDIBLE = 3.0  # standard deviations; the best of many courses reaches 2 by chance


def on_latest(cells: Floats) -> tuple[Floats, Floats]:
    """(A,) each age's value on the youngest origin that has one, and the place of that origin."""
    youngest = len(cells) - 1 - np.isnan(cells[::-1]).argmin(axis=0)
    return cells[youngest, np.arange(cells.shape[1])], 1.0 * youngest


def in_history(cells: Floats, restated: Floats) -> Floats:
    """The `restated` cells where they are known, but for each origin's latest."""
    earlier = np.arange(cells.shape[1]) < latest_ages(cells[..., None])
    return np.where(earlier & np.isfinite(restated + cells), restated, cells)


def ultimates(cumulative: Floats) -> tuple[Floats, Floats]:
    """(O,) the chain ladder's ultimates at the last age, and the shares of them that are known."""
    age = latest_ages(cumulative[..., None])[:, 0]
    share = shares_developed(cumulative)[age]
    return quotient(cumulative[np.arange(len(age)), age], share, np.nan), share


def closed_at_todays_speed(reported: Floats, closed: Floats) -> Floats:
    """Each origin's ultimate count, times the latest diagonal's settlement rate for the age."""
    ultimate = ultimates(reported)[0][:, None]
    return in_history(closed, on_latest(quotient(closed, ultimate, np.nan))[0] * ultimate)


def paid_at(paid: Floats, closed: Floats, wanted: Floats) -> Floats:
    """What each origin had paid when the `wanted` number of its claims had closed.

    That is read off a smooth curve from zero through its cells. Berquist and Sherman's exponential
    curves sag between the cells, and so raise the reserve even of a book that has not changed.
    """
    found = np.full(paid.shape, np.nan)
    for o in range(len(paid)):
        seen = np.flatnonzero(~np.isnan(paid[o] + closed[o]))
        x, y = (np.append(0.0, own[o, seen]) for own in (closed, paid))
        x, asked = np.maximum.accumulate(x), wanted[o, seen]
        if x[-1] > 0 and np.isfinite(asked).all():
            rising = np.append(True, np.diff(x) > 0)  # in some periods no claim closes
            new, old = _on_curve(x[rising], y[rising], np.array([asked.clip(0, x[-1]), x[1:]]))
            # Past its latest cell, further claims cost what its others have.
            moved = new - old + np.maximum(asked - x[-1], 0.0) * y[-1] / x[-1]
            found[o, seen] = y[1:] + np.where(np.abs(asked - x[1:]) < 0.5, 0.0, moved)
    return in_history(paid, found)


def _on_curve(x: Floats, y: Floats, at: Floats) -> Floats:
    """The monotone cubic through some points (Fritsch and Butland 1984)."""
    from scipy.interpolate import PchipInterpolator  # it is slow to import, and seldom needed

    return np.asarray(PchipInterpolator(x, y)(at))


def severity_trend(paid: Floats, reported_count: Floats, period: int) -> float:
    """The yearly growth of the paid ultimate for each claim. An origin counts as it is known."""
    (amount, known), (count, _) = ultimates(paid), ultimates(reported_count)
    usable = np.flatnonzero((amount > 0) & (count > 0))
    if len(usable) < 3:
        return 0.0
    x, y = usable * period / 12, np.log(amount[usable] / count[usable])
    return float(np.expm1(np.polyfit(x, y, 1, w=np.sqrt((known * count)[usable]))[0]))


def case_at_todays_level(
    case: Floats, waiting: Floats, restated_waiting: Floats, growth: float, otherwise: Floats
) -> Floats:
    """The open claims, times the latest average for their age, less its `growth` a period.

    An average of few claims says little, and so does one that a large claim has lifted far from
    those of the other ages. `otherwise` makes up the weight that it lacks.
    """
    known = np.isfinite(case + waiting)
    average, origin = on_latest(np.where(known, quotient(case, waiting, 0.0), np.nan))
    weight = np.clip(on_latest(np.where(known, waiting, np.nan))[0] / ENOUGH_OPEN, 0.0, 1.0)
    trended = average * (1 + growth) ** (np.arange(len(case))[:, None] - origin)
    by_counts = np.maximum(restated_waiting, 0.0) * trended
    weight *= _like_the_others(in_history(case, by_counts), otherwise)
    return in_history(case, otherwise + np.nan_to_num(weight * (by_counts - otherwise)))


def _like_the_others(restated: Floats, before: Floats) -> Floats:
    """(A,) 1 for an age whose case reserves are raised no more than the others, falling to 0."""
    known = np.isfinite(restated + before)
    new, old = (own.sum(axis=0, where=known) for own in (restated, before))
    usable = (new > 0) & (old > 0)
    moves = np.log(np.where(usable, new, 1.0) / np.where(usable, old, 1.0))
    order = np.argsort(moves)
    weights = np.sqrt(np.where(usable, old, 0.0))[order].cumsum()
    median = moves[order][np.searchsorted(weights, weights[-1] / 2)]
    return np.asarray(np.clip(2 - (moves - median) / np.log(ALIKE), 0.0, 1.0))


def by_likeliest_change(line: Histories, grid: Grid, cause: Cause) -> Histories:
    """One line (1, O, A), moved by the likeliest course of a cause, as far as that is credible."""
    assumed, weight = np.array([[course.cause is cause for course in grid.courses]]), None
    for _ in range(ROUNDS):
        change = likeliest(line, grid, assumed)
        if change is None or change.score < 0.1:
            break
        if weight and abs(change.size) < SETTLED:
            break
        weight = weight or 1 / (1 + (HALF_CREDIBLE / change.score) ** 6)
        assumed = np.array([[course == change.course for course in grid.courses]])
        (speed, level, _), lived = paths_of(grid)[:, assumed.argmax()], grid.lived(change.course)
        path = np.where(np.isnan(line.paid[0]), np.nan, level + speed / lived)
        growth = np.exp(np.clip(weight * change.size * (on_latest(path)[0] - path), -1, 1))
        if cause is Cause.SPEED:
            line = replace(line, paid=_paid_by(line.paid[0], lived, growth * lived)[None])
        else:
            reported = line.paid + (line.reported - line.paid) * growth
            line = replace(line, reported=in_history(line.reported[0], reported[0])[None])
    return line


def _paid_by(paid: Floats, ages: Floats, wanted: Floats) -> Floats:
    """What each origin had paid at the `wanted` ages, on a smooth curve through its own `ages`."""
    found = np.full(paid.shape, np.nan)
    for o, seen in enumerate(~np.isnan(paid)):
        if seen.sum() > 1:
            x, y = np.append(0.0, ages[seen]), np.append(0.0, paid[o, seen])
            found[o, seen] = _on_curve(x, y, np.minimum(wanted[o, seen], x[-1]))
    return in_history(paid, found)


def restated(
    line: Histories, grid: Grid, causes: set[Cause], case_trend: float | None
) -> tuple[Histories, float | None]:
    """One line (1, O, A) at today's speed or case adequacy; and the trend, if counts needed one.

    Faster settlement turns case reserves into payments, so it leaves the reported claims
    as they are. `case_trend` is yearly, and is estimated if it is None.
    """
    reported_count, closed = line.reported_count[0], line.closed_count[0]
    waiting, actual = reported_count - closed, line
    counted = bool((waiting > 0).any())
    if Cause.SPEED in causes and counted:
        wanted = closed_at_todays_speed(reported_count, closed)
        paid = paid_at(line.paid[0], closed, wanted)
        line = replace(line, paid=paid[None], closed_count=wanted[None])
    elif Cause.SPEED in causes:
        line = by_likeliest_change(line, grid, Cause.SPEED)
    if Cause.ADEQUACY not in causes or np.isnan(line.reported - line.paid).all():
        return line, None
    level = by_likeliest_change(actual, grid, Cause.ADEQUACY)
    case, own = (actual.reported - actual.paid)[0], (line.reported - line.paid)[0]
    own = own * quotient((level.reported - level.paid)[0], case, 1.0)
    if not counted:
        return replace(line, reported=line.paid + own), None
    if case_trend is None:
        case_trend = severity_trend(line.paid[0], reported_count, grid.period)
    growth = (1 + case_trend) ** (grid.period / 12) - 1
    own = case_at_todays_level(case, waiting, reported_count - line.closed_count[0], growth, own)
    return replace(line, reported=line.paid + own), case_trend


def named_changes(lines: Histories, grid: Grid, assumed: Flags) -> list[list[Change]]:
    """Each line's changes, where the best of any `assumed` (B, H) courses is known to be one.

    Faster settlement with stronger case reserves looks like inflation. So where the counts show a
    change of speed, the other causes are looked for in the history at today's speed.
    """
    found = changes(lines, grid, assumed)
    of_speed = np.array([course.cause is Cause.SPEED for course in grid.courses])
    for b, own in enumerate(found):
        if speed := [change for change in own if change.by_counts]:
            with np.errstate(all="ignore"):
                line, _ = restated(lines[b : b + 1], grid, {Cause.SPEED}, None)
            (others,) = changes(line, grid, assumed[b : b + 1] & ~of_speed, abs(speed[0].size))
            found[b] = speed + [c for c in others if c.course.cause is not Cause.SPEED]
    return found
