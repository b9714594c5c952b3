"""A segment's claims by financial year, at year ends, whatever its grain and its as-of date."""

import numpy as np

from core.types import Floats, Ints
from schemas.calendar import month_number
from tasks.segment.segment import Key, Segment


def by_year(segment: Segment, keys: list[Key]) -> Floats:
    """(N, years of origin, ages in years) cumulative amounts; NaN is unobserved.

    Where the history has no year ends, the anniversaries of its last diagonal stand in for them.
    """
    calendar, first = segment.calendar, int(segment.starts[0])
    first -= (first - calendar.year_end) % 12  # the start of the first financial year
    today = month_number(calendar.as_of)
    last = today - (today + 1 - first) % 12 if segment.has_period_ends else segment.last_diagonal
    valuations = np.arange(last, first - 1, -12)[::-1]
    if not len(valuations):
        return np.full((len(keys), 1, 1), np.nan)
    amounts = _at_ages(segment, keys, valuations + 1 - segment.starts[:, None])  # (O, V, N)
    year = (segment.starts - first) // 12
    found = np.full((len(keys), min(year[-1] + 1, len(valuations)), len(valuations)), np.nan)
    # A line that began or ended within a year has no rows for some of that year's periods.
    present = ~np.isnan(segment.pick(segment.latest, keys))
    for y in range(found.shape[1]):
        own, has = amounts[year == y, y:], present[year == y]
        sums = np.where(has[:, None], own, 0.0).sum(axis=0)
        found[:, y, : len(sums)] = np.where(has.any(axis=0), sums, np.nan).T
    return found


def _at_ages(segment: Segment, keys: list[Key], months: Ints) -> Floats:
    """(O, V, N) each origin's amounts at its ages (O, V) in months; zero before it began."""
    claims, origins = segment.cumulative(keys), np.arange(len(months))[:, None]
    age, rest = np.divmod(months - segment.first_age, segment.calendar.months)
    on_diagonal = (rest == 0) & (age >= 0) & (age < claims.shape[1])
    found = np.where(on_diagonal[..., None], claims[origins, age * on_diagonal], np.nan)
    if segment.development is not None:
        finer = segment.pick(segment.development, keys)
        between = ~on_diagonal & (months > 0) & (months < finer.shape[1])
        found = np.where(between[..., None], finer[origins, months * between], found)
    return np.where(months[..., None] > 0, found, 0.0)
