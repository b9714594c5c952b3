"""Restate a line's history as if it had always been as on the latest diagonal, which stays.

With counts this is the method of Berquist and Sherman (1977, Proceedings of the CAS 64). Without
them, the history is moved by the change that the tests find likeliest. Arrays are (O, A),
cumulative, and NaN where unknown.
"""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from core.arrays import latest_ages, latest_amounts, quotient
from core.changes.detection import Change, changes, likeliest
from core.changes.effects import Cause, Course, Grid, Histories, paths_of, shares_developed
from core.changes.monotone import on_curves
from core.types import Flags, Floats

ENOUGH_OPEN = 20  # claims, for the latest diagonal's average case reserve to count in full
ALIKE = 1.25  # times the usual restatement, up to which that of one age counts in full
ROUNDS = 3  # of the first-order restatement, each of what the one before has left
SETTLED = 0.002  # a change of this size that is left is not worth another round
HALF_CREDIBLE = 3.0  # standard deviations; the best of many courses reaches 2 by chance


def on_latest(cells: Floats) -> tuple[Floats, Floats]:
    """(..., A) each age's value on the youngest origin that has one, and that origin's place."""
    youngest = cells.shape[-2] - 1 - np.isnan(cells[..., ::-1, :]).argmin(axis=-2, keepdims=True)
    return np.take_along_axis(cells, youngest, axis=-2)[..., 0, :], 1.0 * youngest[..., 0, :]


def in_history(cells: Floats, restated: Floats) -> Floats:
    """(..., O, A) the `restated` cells where they are known, but for each origin's latest."""
    earlier = np.arange(cells.shape[-1]) < latest_ages(cells[..., None])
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
    seen = ~np.isnan(paid + closed)
    count = np.maximum.accumulate(np.where(seen, closed, 0.0).clip(0), axis=1)
    rising, most = np.diff(count, prepend=0.0) > 0, count[:, -1:]  # in some periods none closes
    new, old = (on_curves(count, paid, rising, at) for at in (wanted.clip(0, most), count))
    # Past its latest cell, further claims cost what its others have.
    each = quotient(latest_amounts(np.where(seen, paid, np.nan)[..., None]), most, np.nan)
    moved = new - old + np.maximum(wanted - most, 0.0) * each
    usable = seen & (most > 0) & (np.isfinite(wanted) | ~seen).all(axis=1, keepdims=True)
    return in_history(paid, paid + np.where(usable & (np.abs(wanted - count) >= 0.5), moved, 0.0))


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


def by_likeliest_change(lines: Histories, grid: Grid, cause: Cause) -> Histories:
    """Each line, moved by its likeliest course of a cause, as far as that is credible."""
    due, weights = np.arange(len(lines.paid)), np.zeros(len(lines.paid))
    lines, assumed = lines[due], np.tile(grid.of_cause(cause), (len(due), 1))  # a copy, to write in
    for turn in range(ROUNDS):
        found = {
            b: change
            for b, change in zip(due, likeliest(lines[due], grid, assumed[due]), strict=True)
            if change and change.score >= 0.1 and (turn == 0 or abs(change.size) >= SETTLED)
        }
        if not found:
            break
        due, courses = np.array(list(found)), [own.course for own in found.values()]
        size, score = np.array([(own.size, own.score) for own in found.values()]).T
        if turn == 0:
            weights[due] = 1 / (1 + (HALF_CREDIBLE / score) ** 6)
            assumed[due] = np.eye(len(grid.courses))[list(map(grid.courses.index, courses))]
        lines[due] = _moved(lines[due], grid, courses, weights[due] * size)
    return lines


def _moved(lines: Histories, grid: Grid, courses: list[Course], sizes: Floats) -> Histories:
    """The lines without a change of some `sizes` (B,). Their `courses` are of one cause."""
    of_speed = courses[0].cause is Cause.SPEED
    path = paths_of(grid)[list(map(grid.courses.index, courses))]
    by_course = {course: grid.lived(course) for course in set(courses)}
    lived = np.array([by_course[course] for course in courses])[:, None]
    path = np.where(np.isnan(lines.paid), np.nan, path / lived if of_speed else path)
    growth = np.exp(np.clip(sizes[:, None, None] * (on_latest(path)[0][:, None] - path), -1, 1))
    if of_speed:
        return replace(lines, paid=_paid_by(lines.paid, lived, growth * lived))
    reported = lines.paid + lines.case * growth
    return replace(lines, reported=in_history(lines.reported, reported))


def _paid_by(paid: Floats, ages: Floats, wanted: Floats) -> Floats:
    """(B, O, A) what was paid at the `wanted` ages, on a smooth curve through the true `ages`."""
    ages = np.where(np.isnan(paid), 0.0, ages)
    at = np.minimum(wanted, ages.max(axis=-1, keepdims=True))
    x, y, at = (own.reshape(-1, paid.shape[-1]) for own in (ages, paid, at))
    return in_history(paid, on_curves(x, y, ~np.isnan(y), at).reshape(paid.shape))


def restated(
    lines: Histories, grid: Grid, causes: Collection[Cause], case_trend: float | None
) -> tuple[Histories, list[float | None]]:
    """B lines at today's speed or case adequacy; and each one's trend, if its counts needed one.

    Faster settlement turns case reserves into payments, so it leaves the reported claims
    as they are. `case_trend` is yearly, and is estimated if it is None.
    """
    counted, found = lines.counted, lines[np.arange(len(lines.paid))]  # a copy, to write in
    trends: list[float | None] = [None] * len(counted)
    if Cause.SPEED in causes:
        found[~counted] = by_likeliest_change(lines[~counted], grid, Cause.SPEED)
        for b in np.flatnonzero(counted):
            closed = lines.closed_count[b]
            found.closed_count[b] = closed_at_todays_speed(lines.reported_count[b], closed)
            found.paid[b] = paid_at(lines.paid[b], closed, found.closed_count[b])
    if Cause.ADEQUACY not in causes:
        return found, trends
    level, case = by_likeliest_change(lines, grid, Cause.ADEQUACY), lines.case
    own = found.case * quotient(level.case, case, 1.0)
    for b in np.flatnonzero(counted & ~np.isnan(case).all(axis=(1, 2))):
        count = lines.reported_count[b]
        trend = case_trend
        if trend is None:
            trend = severity_trend(found.paid[b], count, grid.period)
        trends[b], growth = trend, (1 + trend) ** (grid.period / 12) - 1
        before, after = count - lines.closed_count[b], count - found.closed_count[b]
        own[b] = case_at_todays_level(case[b], before, after, growth, own[b])
    return replace(found, reported=found.paid + own), trends


def named_changes(lines: Histories, grid: Grid, assumed: Flags) -> list[list[Change]]:
    """Each line's changes, where the best of any `assumed` (B, H) courses is known to be one.

    Faster settlement with stronger case reserves looks like inflation. So where the counts show a
    change of speed, the other causes are looked for in the history at today's speed.
    """
    found = changes(lines, grid, assumed)
    of_speed = grid.of_cause(Cause.SPEED)
    for b, own in enumerate(found):
        if speed := [change for change in own if change.by_counts]:
            with np.errstate(all="ignore"):
                line, _ = restated(lines[b : b + 1], grid, {Cause.SPEED}, None)
            (others,) = changes(line, grid, assumed[b : b + 1] & ~of_speed, abs(speed[0].size))
            found[b] = speed + [c for c in others if c.course.cause is not Cause.SPEED]
    return found
