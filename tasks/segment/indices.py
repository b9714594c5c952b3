"""Turn rates that go by year or by date into indices on a segment's own months."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from datetime import date

import numpy as np

from core.changes.on_level import on_level_factors
from core.changes.prices import Prices
from core.types import Floats
from schemas.calendar import month_end, month_number
from schemas.rates import Inflation, rate_of
from tasks.segment.judgment import read_period
from tasks.segment.segment import Segment
from tasks.segment.timing import POLICY_TERM, Timing

YEARS_AHEAD = 150  # prices stay level after that


def now(segment: Segment) -> int:
    """The end of the as-of date, in months. An origin begins at the time of its `month_number`."""
    return month_number(segment.calendar.as_of) + 1


def year_of(time: float, segment: Segment) -> int:
    """The financial year in which the month before some time lies."""
    return int(-((segment.calendar.year_end - time) // 12))


def _index(rate: Callable[[int, float], float], segment: Segment) -> Prices:
    """`rate` takes a financial year, and the share of it that has passed."""
    today = now(segment)
    years = np.arange(year_of(segment.starts[0], segment), year_of(today, segment) + YEARS_AHEAD)
    middles = 12.0 * years + segment.calendar.year_end - 6
    passed = np.clip((today - middles) / 12 + 0.5, 0.0, 1.0)
    return Prices(middles, np.array(list(map(rate, years.tolist(), passed.tolist()))), today)


def price_index(inflation: Inflation, segment: Segment) -> Prices:
    """The prices of claims."""
    return _index(inflation.rate, segment)


def trend_index(trend: float | dict[int, float], segment: Segment) -> Prices:
    """The level of the loss ratio."""
    return _index(lambda year, _: rate_of(trend, year, 0.0), segment)


def on_level(changes: Mapping[str, float], timing: Timing) -> Floats:
    """(O,) the factors that bring each origin's premium to the rates of the as-of date."""
    segment = timing.segment
    dated = sorted((_time(text, segment), change) for text, change in changes.items())
    dates, sizes = np.array(dated).reshape(-1, 2).T
    term = 0 if timing.basis == "underwriting" else POLICY_TERM
    return on_level_factors(
        segment.starts, segment.calendar.months, dates, sizes, now(segment), term
    )


def _time(text: str, segment: Segment) -> float:
    """The start of a day or of a period, in months."""
    month = read_period(text, segment.calendar.year_end).first
    with suppress(ValueError):
        return month + (date.fromisoformat(text).day - 1) / month_end(month).day
    return month
