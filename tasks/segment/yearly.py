"""Segments' claims by financial year, at year ends, whatever their grain and their as-of date."""

from collections.abc import Hashable, Sequence

import numpy as np

from core.types import Floats, Ints
from schemas.calendar import month_number
from tasks.segment.segment import Segment


def yearly_shape(segment: Segment) -> Hashable:
    """What segments must share to be taken `by_year` together."""
    cells = segment.claims.shape[:2], segment.later is None, segment.development is None
    return segment.calendar, segment.first, segment.has_period_ends, cells


def by_year(segments: Sequence[Segment]) -> Floats:
    """(N, years of origin, ages in years) cumulative amounts of all their `leading_keys`.

    NaN is unobserved. Where the history has no year ends, the anniversaries of its last diagonal
    stand in for them.
    """
    segment = segments[0]
    latest = np.hstack([own.pick(own.latest, own.leading_keys) for own in segments])
    calendar, first = segment.calendar, int(segment.starts[0])
    first -= (first - calendar.year_end) % 12  # the start of the first financial year
    today = month_number(calendar.as_of)
    last = today - (today + 1 - first) % 12 if segment.has_period_ends else segment.last_diagonal
    valuations = np.arange(last, first - 1, -12)[::-1]
    if not len(valuations):
        return np.full((latest.shape[1], 1, 1), np.nan)
    amounts = _at_ages(segments, valuations + 1 - segment.starts[:, None])  # (O, V, N)
    year = (segment.starts - first) // 12
    found = np.full((latest.shape[1], min(year[-1] + 1, len(valuations)), len(valuations)), np.nan)
    # A line that began or ended within a year has no rows for some of that year's periods.
    present = ~np.isnan(latest)
    for y in range(found.shape[1]):
        own, has = amounts[year == y, y:], present[year == y]
        sums = np.where(has[:, None], own, 0.0).sum(axis=0)
        found[:, y, : len(sums)] = np.where(has.any(axis=0), sums, np.nan).T
    return found


def _at_ages(segments: Sequence[Segment], months: Ints) -> Floats:
    """(O, V, N) each origin's amounts at its ages (O, V) in months; zero before it began."""
    segment, origins = segments[0], np.arange(len(months))[:, None]
    claims = np.dstack([own.cumulative(own.leading_keys) for own in segments])
    age, rest = np.divmod(months - segment.first_age, segment.calendar.months)
    on_diagonal = (rest == 0) & (age >= 0) & (age < claims.shape[1])
    found = np.where(on_diagonal[..., None], claims[origins, age * on_diagonal], np.nan)
    detail = [(own, own.development) for own in segments if own.development is not None]
    if detail:
        finer = np.dstack([own.pick(cells, own.leading_keys) for own, cells in detail])
        between = ~on_diagonal & (months > 0) & (months < finer.shape[1])
        found = np.where(between[..., None], finer[origins, months * between], found)
    return np.where(months[..., None] > 0, found, 0.0)
