"""Carry the actuary's judgment from the ages where it was made to the ages of a valuation.

A judgment is about ages in months. A factor for 12 to 24 months says nothing of the column that
runs from 1 to 13, so it is put into the triangle's pattern, and each step's factor is read off.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from core.arrays import quotient
from core.development.curve import Exposure, fill
from core.development.pattern import at, with_factor
from core.development.tails import curve_tail
from core.types import Floats, Ints, Tail


@dataclass(frozen=True, slots=True)
class SelectedFactor:
    """A factor from one age to a later one, in months."""

    start: int
    end: int
    factor: float


@dataclass(frozen=True, slots=True)
class Ending:
    """Where development stops, in months, and the tail that follows it, if any."""

    age: int
    open_to: int  # origins up to this age had not yet passed `age` when the judgment was made
    tail: Tail | None


@dataclass(frozen=True, slots=True, kw_only=True)
class OnSteps:
    """A triangle's judgment on its own steps. The fields are those of `Triangles`."""

    selected: dict[int, float] = field(default_factory=dict)
    kept_shares: dict[int, float] = field(default_factory=dict)
    last_age: int | None = None
    tail: Tail | None = None


def carry(
    selections: list[SelectedFactor],
    ending: Ending | None,
    ages: Ints,
    period: int,
    own: Callable[[], Floats],
    exposure: Exposure,
    name: str,
) -> OnSteps:
    """The judgment on a triangle's steps, between its `ages` (A,) in months. Later selections win.

    `own` gives the triangle's pattern, which only judgment made at other ages needs.
    """
    on_these_ages = all((chosen.start - ages[0]) % period == 0 for chosen in selections) and (
        ending is None or (ending.age in ages and ending.open_to == ending.age)
    )
    if on_these_ages:
        return OnSteps(
            selected={int(s.start - ages[0]) // period: s.factor for s in selections},
            last_age=int(ending.age - ages[0]) // period + 1 if ending else None,
            tail=ending.tail if ending else None,
        )

    within = [chosen for chosen in selections if chosen.end <= ages[-1]]
    pattern = judged = _extended(own(), within, int(ages[-1]), exposure)
    for chosen in within:
        judged = with_factor(judged, chosen.start, chosen.end, chosen.factor)
    ending = _with_fitted_tail(ending, judged, selections, period, name)
    if unfinished := [chosen for chosen in selections if chosen.end > ages[-1]]:
        ending = _as_tail(unfinished[-1], ending)
    elif ending is not None and ending.age > ages[-1]:
        ending = _bridged(ending, judged, period)
    if ending is None:
        return OnSteps(selected=_factors(judged, ages, within))

    first_past, spread = int(np.searchsorted(ages, ending.age)), None
    if ending.tail and ending.tail.periods:  # it says for itself how it runs off
        spread = replace(ending.tail, begun=float(ages[first_past] - ending.age) / period)
        ending = Ending(ending.age, ending.age, None)
    last = max(first_past, int(np.searchsorted(ages, ending.open_to, side="right")) - 1)
    ages = ages[: last + 1]
    return OnSteps(
        selected=_factors(_ended(judged, pattern, ending), ages, within),
        kept_shares=_kept_shares(pattern, ages, ending),
        last_age=last + 1,
        tail=spread or _remainder(ending, float(_used_up(pattern, ending)[ages[-1]])),
    )


def _extended(
    pattern: Floats, selections: list[SelectedFactor], age: int, exposure: Exposure
) -> Floats:
    """A young triangle's pattern, carried on to a later age by the factors selected for it."""
    reach = len(pattern) - 1
    longer = at(pattern, np.arange(age + 1))
    between = np.zeros(age + 1, dtype=bool)
    for chosen in sorted((s for s in selections if s.end > reach), key=lambda s: s.start):
        longer[chosen.end :] = longer[chosen.start] * chosen.factor
        between[max(chosen.start, reach) + 1 : chosen.end] = True
    return fill(np.where(between, np.nan, longer), exposure)


def _factors(judged: Floats, ages: Ints, selections: list[SelectedFactor]) -> dict[int, float]:
    """The judged factor of each step that overlaps a selection and starts above zero."""
    return {
        step: float(judged[end] / judged[start])
        for step, (start, end) in enumerate(pairwise(ages))
        if judged[start] > 0 and any(s.start < end and start < s.end for s in selections)
    }


def _with_fitted_tail(
    ending: Ending | None, judged: Floats, selections: list[SelectedFactor], period: int, name: str
) -> Ending | None:
    """Fit any tail curve at the judgment's own ages, so that it is steady by month."""
    if ending is None or ending.tail is None or ending.tail.factor is not None:
        return ending
    starts = np.arange(ending.age - period, period - 1, -period)[::-1]
    before, after = at(judged, starts), at(judged, starts + period)
    factors = np.divide(after, before, out=np.ones_like(before), where=before > 0)
    for chosen in selections:
        factors[starts == chosen.start] = chosen.factor
    factor = curve_tail(ending.tail.curve, factors, period, name)
    return replace(ending, tail=replace(ending.tail, factor=factor))


def _as_tail(chosen: SelectedFactor, ending: Ending | None) -> Ending:
    """An ending whose tail includes a selected step that the oldest origin has yet to finish."""
    tail = (ending and ending.tail) or Tail(1.0)
    factor = chosen.factor * (tail.factor or 1.0)
    return Ending(chosen.start, chosen.end, replace(tail, factor=factor))


def _bridged(ending: Ending, judged: Floats, period: int) -> Ending:
    """Move a last age back to the oldest origin's age, as when an extract drops old origins.

    The development of the last two periods is taken to decay on as it did, and joins the tail.
    """
    oldest = len(judged) - 1
    earlier, later = np.diff(at(judged, oldest - period * np.array([2, 1, 0])))
    decay = float(np.clip(quotient(later, earlier, 1.0), 0.0, 1.0)) ** (1 / period)
    monthly = decay ** np.arange(period + ending.age - oldest)
    to_come = later * monthly[period:].sum() / monthly[:period].sum()
    tail = ending.tail or Tail(1.0)
    factor = (tail.factor or 1.0) * float(1 + quotient(to_come, judged[oldest], 0.0))
    return Ending(oldest, oldest, replace(tail, factor=factor))


def _used_up(pattern: Floats, ending: Ending) -> Floats:
    """(months + 1,) how much of the tail factor the book's own development has reached."""
    factor = (ending.tail and ending.tail.factor) or 1.0
    since = np.maximum(np.arange(len(pattern)), ending.age)
    grown = pattern[since] / pattern[ending.age] if pattern[ending.age] > 0 else 1.0 * (since > 0)
    return np.asarray(np.clip(grown, min(factor, 1.0), max(factor, 1.0)))


def _ended(judged: Floats, pattern: Floats, ending: Ending) -> Floats:
    """The judged pattern, with nothing after the last age but the tail."""
    stopped = judged[np.minimum(np.arange(len(judged)), ending.age)]
    return np.asarray(stopped * _used_up(pattern, ending))


def _kept_shares(pattern: Floats, ages: Ints, ending: Ending) -> dict[int, float]:
    """The share of its own development that a step keeps, where it ends past the last age."""
    whole, kept = np.diff(pattern[ages]), np.diff(_ended(pattern, pattern, ending)[ages])
    return {
        int(step): float(np.clip(kept[step] / whole[step], 0.0, 1.0))
        for step in np.flatnonzero((ages[1:] > ending.age) & ~np.isclose(kept, whole, 1e-9, 1e-12))
        if whole[step]
    }


def _remainder(ending: Ending, used: float) -> Tail | None:
    """The tail left once the factor `used` has developed. Its errors shrink with it."""
    tail = ending.tail
    if tail is None or tail.factor is None or used == 1:
        return tail
    factor = tail.factor / used
    left = (factor - 1) / (tail.factor - 1)
    return Tail(factor, tail.se and tail.se * left, tail.sigma and tail.sigma * left**0.5)
