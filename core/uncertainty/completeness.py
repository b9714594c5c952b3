"""What a fit cannot know, and how much hangs on it. Unknown is not zero."""

from dataclasses import dataclass
from enum import IntFlag, auto

import numpy as np

from core.arrays import quotient
from core.types import Flags, Floats, Ints
from core.uncertainty.evidence import Evidence

MATERIAL = 0.005  # of a total's size: with more than this at stake, it is not complete
MOST = 0.5  # and with more than this, the errors that are known say too little to be shown


class Missing(IntFlag):
    """Why a figure is not to be relied on. An origin has one, and a total those of its parts."""

    RATIO = auto()  # a step on its way, or the whole triangle, has no link ratio
    CLAIMS = auto()  # it has no amount to develop, though its peers went on to pay
    PREMIUM = auto()  # the same, for a method that works from premium
    ORIGIN = auto()  # it is absent from the data
    EXPOSURE = auto()  # how much of it has occurred is not known
    MOVEMENT = auto()  # the triangle never moves where it still has business open
    VARIANCE = auto()  # it has a reserve, but no error
    PRIOR = auto()  # a method with a prior has no loss ratio or no premium for it
    LINE = auto()  # only of totals
    SEGMENT = auto()
    EARLY = auto()  # its own amounts, or the link ratios on its way, lack their early movements


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Gaps:
    """By origin and triangle. One more row is for the periods after the last origin."""

    lack: Ints  # (O + 1, N) a `Missing`, or zero
    at_stake: Floats  # (O + 1, N) roughly how large the reserve concerned is, or may be


def find_gaps(known: Evidence, by_premium: bool) -> Gaps:
    """Each origin's gravest lack."""
    age, present = known.latest_age, known.latest_age >= 0
    reserve = np.abs(np.nan_to_num(known.ultimate - known.latest))
    steps = _peers_steps(known)
    ahead = np.arange(steps.shape[1])[:, None] >= age[:, None]  # (O, A - 1, N)
    to_come = (steps * ahead).sum(axis=1)
    to_come[-1] *= known.occurred
    activity = known.activity
    wrote_nothing = (activity.premium <= 0) & (activity.known == 0)
    expects_more = present & (to_come > 0) & ~wrote_nothing
    # With no development to go by, half of an origin is taken to run off in each year.
    size = np.fmax(activity.known, activity.premium) * 0.5 ** (age * known.period / 12)

    never_developed = present & activity.signs & ~known.informed.any(axis=0) & known.needs_ratios
    skips = present & (known.latest != 0) & (_uninformed_steps(known, steps) & ahead).any(axis=1)
    idle = ~(activity.premium > 0) if by_premium else _without_amount(known)
    doubted, short = np.zeros((2, *present.shape), dtype=bool)
    short[-1] = activity.part_premium & present[-1] & (by_premium or known.has_later)
    doubted[-1] = activity.doubted & present[-1]
    absent, absent_since = _absent(known, steps)
    unmoving, still_open = _unmoving(known, reserve)
    no_prior = known.without_prior & (activity.signs | expects_more)
    early = present & (reserve > 0) & _rests_on_late_starts(known, ahead)
    candidates = [
        (Missing.EARLY, early, reserve),
        (Missing.PRIOR, no_prior, to_come * (known.latest == 0)),
        (Missing.RATIO, never_developed, size),
        (Missing.RATIO, skips, np.where(to_come > 0, to_come, size)),
        (Missing.PREMIUM if by_premium else Missing.CLAIMS, idle & expects_more, to_come),
        (Missing.PREMIUM, short, reserve * (1 / activity.elapsed - 1)),
        (Missing.ORIGIN, absent > 0, absent),
        (Missing.EXPOSURE, doubted, np.abs(np.nan_to_num(known.whole - known.latest))),
        (Missing.MOVEMENT, unmoving, still_open),
        (Missing.VARIANCE, known.unknown, reserve),
    ]
    kinds, cells, stakes = zip(*candidates, strict=True)
    lack = np.select(cells, [int(kind) for kind in kinds], 0)
    at_stake = np.where(lack > 0, np.maximum(np.select(cells, stakes, 0.0), reserve), 0.0)
    return Gaps(
        lack=np.vstack([lack, np.where(absent_since > 0, int(Missing.ORIGIN), 0)]),
        at_stake=np.vstack([at_stake, absent_since]),
    )


def _peers_steps(known: Evidence) -> Floats:
    """(O, A - 1, N) how far an origin would move at each step, if it moved as the others did.

    That is by its premium where it and they have one, and otherwise by their mean.
    """
    moves = np.abs(np.diff(known.cumulative, axis=1))
    counted = ~np.isnan(moves) & known.activity.signs[:, None]
    kept = counted & ~known.excluded
    counted = np.where(kept.any(axis=0), kept, counted) & known.develops  # all are better than none
    moved = moves.sum(axis=0, where=counted)
    premium = np.maximum(np.nan_to_num(known.activity.premium), 0.0)[:, None]
    by_premium = premium * quotient(moved, (premium * counted).sum(axis=0), 0.0)
    return np.where(by_premium > 0, by_premium, quotient(moved, 1.0 * counted.sum(axis=0), 0.0))


def _uninformed_steps(known: Evidence, steps: Floats) -> Flags:
    """(A - 1, N) steps taken at a factor of 1, though development is seen there or later.

    A triangle whose ratios simply end has no more need of a tail than any other.
    """
    fitted_later = np.logical_or.accumulate(known.informed[::-1])[::-1]
    kept = (np.abs(np.diff(known.cumulative, axis=1)) > 0) & ~known.excluded
    seen = fitted_later | (kept.any(axis=0) & steps.any(axis=0))
    return np.asarray(seen & ~known.informed & ~known.selected)


def _rests_on_late_starts(known: Evidence, ahead: Flags) -> Flags:
    """(O, N) origins whose early amounts are unknown, or that take the link ratios of such."""
    if not (late := known.activity.late_start).any():
        return late
    ratios = late[:, None] & ~known.excluded & (np.abs(np.diff(known.cumulative, axis=1)) > 0)
    steps = ratios.any(axis=0) & known.develops & ~known.selected
    return np.asarray(late | (steps & ahead).any(axis=1))


def _without_amount(known: Evidence) -> Flags:
    """(O, N) origins whose ratios have nothing to work on, and of which nothing is expected."""
    next_step = np.arange(len(known.selected))[:, None] == known.latest_age[:, None]
    by_factor = (next_step & known.selected).any(axis=1)  # a selected factor has no other term
    return np.asarray((known.start == 0) & (by_factor | (known.expected == 0)))


def _absent(known: Evidence, steps: Floats) -> tuple[Floats, Floats]:
    """A usual reserve for each origin (O, N) that the data skips, and (N,) for those after them.

    A line that stops is in run-off, unless just the current origin is absent, or the earlier ones
    showed nothing at that age either.
    """
    present, activity = known.latest_age >= 0, known.activity
    origins, n = present.shape
    silent = ~np.logical_or.accumulate((np.abs(known.cumulative) > 0).any(axis=0))  # (A, N)
    age = np.minimum(np.arange(origins + activity.periods_left)[::-1], len(silent) - 1)
    too_young = silent[age] & (not known.has_later)

    usual = np.vstack([steps.mean(axis=0)[::-1].cumsum(axis=0)[::-1], np.zeros(n)])[age]
    whole = quotient(np.abs(known.ultimate).sum(axis=0, where=present), present.sum(axis=0), 0.0)
    usual = np.where(too_young, whole, usual)
    usual[-1] *= activity.elapsed

    begun = np.logical_or.accumulate(present)
    ended = ~np.logical_or.accumulate(present[::-1])[::-1]
    due = too_young.copy()
    if len(due) > 1 and activity.periods_left <= 1:
        due[-1] |= present[len(due) - 2] & activity.signs[len(due) - 2]
    skipped = begun & ~present & (~ended | due[:origins]) & ~(activity.premium <= 0)
    return np.where(skipped, usual[:origins], 0.0), (due * usual)[origins:].sum(axis=0)


def _unmoving(known: Evidence, reserve: Floats) -> tuple[Flags, Floats]:
    """(O, N) origins of a triangle with no reserve and no error that are still open; their size.

    They have case reserves, or premium and too few steps behind them to have shown their claims.
    """
    age, activity = known.latest_age, known.activity
    certain = (known.msep == 0) & ~reserve.any(axis=0)
    young = (age >= 0) & (2 * age < age.max(axis=0))
    unclaimed = np.where(young & (activity.known == 0), np.nan_to_num(activity.premium), 0.0)
    still_open = np.maximum(activity.outstanding, unclaimed)
    return certain & (still_open > 0), still_open


def verdict(at_stake: Floats, size: Floats, variance: Floats) -> tuple[Flags, Flags]:
    """Whether each total is complete, and whether the `variance` that is known may be shown.

    `at_stake` is that of its parts, and `size` the sum of their absolute reserves.
    """
    size = np.maximum(size, np.sqrt(np.maximum(variance, 0.0)))
    shown = (at_stake == 0) | ((at_stake <= MOST * size) & (variance > 0))
    return shown & (at_stake <= MATERIAL * size), shown
