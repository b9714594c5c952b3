"""Take the claims that are yet to occur out of the last origin's projection."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from core.arrays import quotient
from core.regression.design import Design
from core.types import Flags, Floats, Occurred, Triangles


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Reserved:
    """One segment's projection, and the part of it that has occurred."""

    completed: Floats  # (O, S + 1, N) whole periods
    ultimate: Floats  # (O, N)
    # (O, N) the factors that take a whole period's errors to those of the ultimate.
    estimation_scale: Floats
    process_scale: Floats


def reserve(
    segment: Triangles, completed: Floats, latest: Floats, grows: Flags, expected: Floats | None
) -> Reserved:
    """With s the share occurred, e (N,) the amount `expected` to date and D all development,

        the last origin's reserve = s (e + D) - e.

    A chain ladder has None, as it expects just the `latest` amount (O, N), so its ultimate is s
    times the whole period's. Only triangles (N,) that `grow` by a first factor project a whole
    period at all, and from the others nothing is taken off.
    """
    ultimate, scale = completed[:, -1].copy(), np.ones(latest.shape)
    if (occurred := segment.occurred) is not None and expected is None:
        scale[-1] = np.where(grows, _share_of_whole(occurred, completed[-1]), 1.0)
        ultimate[-1] *= scale[-1]
        # The first factor is that of all seasons, so the whole period is the part over its share.
        completed = completed.copy()
        season = quotient(occurred.usual, occurred.share, 1.0)
        completed[-1, 1:] *= np.where(grows, np.maximum(season, scale[-1]), 1.0)
    elif occurred is not None and expected is not None:
        to_come = completed[-1, -1] - latest[-1]
        due = np.where(grows, _due(occurred, expected, to_come), to_come)
        ultimate[-1] = latest[-1] + due
        scale[-1] = np.clip(quotient(due, to_come, occurred.share), 0.0, 1.0)
    return Reserved(
        completed=completed,
        ultimate=ultimate,
        estimation_scale=scale,
        # A ratio's spread is mostly that of its start, and so shrinks with the amount. Claims that
        # are expected from the exposure vary independently, so it is their variance that does.
        process_scale=scale if expected is None else np.sqrt(scale),
    )


def first_step_grows(batch: Sequence[Triangles], design: Design) -> Flags:
    """(B, N) triangles with a first factor, or that are fed by one which has it."""
    grows = design.count[:, 0] > 0
    for b, segment in enumerate(batch):
        if segment.later is not None:  # its first cell is already that of the whole period
            grows[b] = True
        for m, factors in segment.selected.items():
            grows[b, m] |= 0 in factors
    n = grows.shape[1]
    feeds = design.free.any(axis=1) & (design.columns < n)
    return np.asarray(grows | (feeds & grows[:, np.minimum(design.columns, n - 1)]).any(axis=-1))


def _share_of_whole(occurred: Occurred, path: Floats) -> Floats:
    """(N,) s, but no less than has been paid of the peak of the projected path (S + 1, N)."""
    paid = quotient(path[0], np.nan_to_num(path).max(axis=0), 0.0)
    return np.where(occurred.is_paid, np.fmax(occurred.usual, paid), occurred.usual)


def _due(occurred: Occurred, expected: Floats, to_come: Floats) -> Floats:
    """(N,) s (e + D) - e. The origins behind e have the usual share, and this one its own."""
    usually = occurred.usual * (expected + to_come) - expected
    due = usually * quotient(occurred.share, occurred.usual, 1.0)
    return np.where(occurred.is_paid & (to_come >= 0), np.clip(due, 0.0, to_come), due)


def usual_first_amounts(segment: Triangles) -> Floats:
    """(N,) what the earlier origins had at their first age, on the last origin's premium."""
    assert segment.premium is not None
    first, premium = segment.cumulative[:-1, 0], segment.premium[:-1]
    used = (premium > 0) & ~np.isnan(first)
    if segment.excluded is not None:
        kept = used & ~segment.excluded[:-1, 0]
        used = np.where(kept.any(axis=0), kept, used)
    ratio = quotient(first.sum(axis=0, where=used), premium.sum(axis=0, where=used), 0.0)
    seasonal = 1.0 if segment.seasonal is None else segment.seasonal[-1]
    return np.asarray(ratio * np.nan_to_num(segment.premium[-1]) / seasonal)
