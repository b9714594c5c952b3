"""Lay the judgment and the rules of the date on a segment's triangles, as the core takes them."""

from dataclasses import replace

import numpy as np

from core.development import later_diagonal, seasons
from core.types import Floats, Occurred, Triangles
from schemas.judgment import Judgment
from schemas.measures import PAID
from tasks.notes.note import Note
from tasks.segment.judgment import Judged
from tasks.segment.segment import Key
from tasks.segment.tails import with_auto_tails
from tasks.segment.timing import Timing


def under_judgment(
    timing: Timing, keys: list[Key], judgment: list[Judgment], notes: list[Note]
) -> Triangles:
    """Some of a segment's triangles. `notes` gains what the judgment calls for."""
    segment = timing.segment
    lines = [segment.lines.index(line) for line, _ in keys]
    triangles = Triangles(
        cumulative=segment.cumulative(keys),
        names=tuple(f"{line} ({measure})" for line, measure in keys),
        origins=tuple(segment.origins.tolist()),
        lines=tuple(map(sorted(set(lines)).index, lines)),
        premium=timing.premium.take(lines, axis=1),
        first_age=segment.first_age,
        period=segment.calendar.months,
        occurred=_occurred(timing, keys),
    )
    return _judged(triangles, timing, keys, judgment, notes) if judgment else triangles


def _occurred(timing: Timing, keys: list[Key]) -> Occurred | None:
    if not timing.occurrences:
        return None
    found = [timing.occurrences[line] for line, _ in keys]
    return Occurred(
        share=np.array([line.share for line in found]),
        usual=np.array([line.usual for line in found]),
        is_paid=np.array([measure == PAID for _, measure in keys]),
    )


def _judged(
    triangles: Triangles,
    timing: Timing,
    keys: list[Key],
    judgment: list[Judgment],
    notes: list[Note],
) -> Triangles:
    origins, n_ages, n = triangles.cumulative.shape
    excluded = np.zeros((origins, n_ages - 1, n), dtype=bool)
    steps, auto_tails, loss_ratios = {}, {}, np.full((origins, n), np.nan)
    by_origin = np.zeros((origins, n), dtype=bool)
    for m, (line, measure) in enumerate(keys):
        if line in timing.segment.dormant:  # a judgment on all lines has nothing to work on here
            continue
        judged = Judged(timing, (line, measure), excluded[..., m], notes)
        for entry in judgment:
            if entry.covers(line, measure):
                judged.add(entry, leads=m == 0 or keys[m - 1][0] != line)
        steps[m] = judged.on_steps()
        if judged.auto_tail:
            auto_tails[m] = judged.auto_tail
        for origin, ratio in judged.loss_ratios.items():
            loss_ratios[origin, m], by_origin[origin, m] = ratio, origin in judged.by_origin
    if timing.prior_scales is not None:
        of_all, of_one = timing.prior_scales[..., [timing.segment.lines.index(k[0]) for k in keys]]
        loss_ratios *= np.where(by_origin, of_one, of_all)
    needed = max((step + 2 for own in steps.values() for step in own.selected), default=0)
    needed = max([needed, *(own.last_age or 0 for own in steps.values())])
    triangles = replace(
        replace(triangles, excluded=excluded).with_ages(needed),
        loss_ratios=loss_ratios,
        by_origin=by_origin,
        last_age={m: own.last_age for m, own in steps.items() if own.last_age},
        selected={m: own.selected for m, own in steps.items() if own.selected},
        kept_shares={m: own.kept_shares for m, own in steps.items() if own.kept_shares},
        tails={m: own.tail for m, own in steps.items() if own.tail},
    )
    return with_auto_tails(triangles, timing, keys, auto_tails)


def by_season(triangles: Triangles, timing: Timing, keys: list[Key]) -> Triangles:
    """With factors for the season, for the lines whose claims fall early or late by it."""
    if not timing.seasonal_lines:
        return triangles
    excluded, occurred = triangles.excluded, triangles.occurred
    seasonal = np.array([line in timing.seasonal_lines for line, _ in keys])
    factors = np.ones((len(triangles.cumulative), len(keys)))
    for m in np.flatnonzero(seasonal):
        factors[:, m] = seasons.adjustments(
            triangles.cumulative[..., m],
            None if excluded is None else excluded[..., m],
            timing.seasons,
            12 // triangles.period,
        )
    if occurred is not None:  # the first factor is now that of the running origin's own season
        occurred = replace(occurred, usual=np.where(seasonal, occurred.share, occurred.usual))
    return replace(triangles, seasonal=factors, occurred=occurred)


def with_later_diagonal(triangles: Triangles, timing: Timing, keys: list[Key]) -> Triangles:
    """With the diagonal of the as-of date, where that follows a history of period ends."""
    segment = timing.segment
    if segment.later is None:
        return triangles
    patterns = [pattern_of(triangles, timing, keys, m) for m in range(len(keys))]
    amounts, months = segment.pick(segment.later, keys), segment.calendar.elapsed_months
    return later_diagonal.attach(triangles, amounts, -1 - segment.periods, months, patterns)


def pattern_of(triangles: Triangles, timing: Timing, keys: list[Key], m: int) -> Floats:
    """The development pattern of triangle m by month, under its exclusions."""
    excluded = triangles.excluded
    return timing.pattern(keys[m], None if excluded is None else excluded[..., m])
