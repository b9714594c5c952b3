"""Ledgers of single claims, with a known truth, in a book that may change.

A claim is reported after some months, and settled after some years: the later, the larger it is.
A tenth close with no payment. At four random moments a part is paid and the case reserve is
estimated anew, with an error, in the prices of that day.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from schemas.calendar import MONTHS, Calendar, month_end, month_number
from tasks.segment.split import split

FIRST_YEAR, YEARS = 2015, 10
REVIEWS = 4
LOSS_RATIO = 0.7


@dataclass(frozen=True)
class Claims:
    """Each change began so many years before the as-of date, which is the end of month `month`."""

    seed: int = 0
    month: int = 12  # of the last year
    claims: int = 15_000
    faster: float = 0.0  # open claims settle so much faster, for the last three years
    raised: float = 0.0  # case reserves were raised by so much, `raised_ago` years ago
    raised_ago: float = 0.5
    raised_over: float = 0.0  # years, in which the open claims were reviewed one after another
    inflation: float = 0.0  # a year, from two years ago, and for good
    usual_inflation: float = 0.0  # a year, at all times
    heavy: float = 0.0  # the share of the claims that are large, by Pareto's law with shape 1.8
    storm: int = 0  # so many of the claims are those of one day, `storm_ago` years ago
    storm_ago: float = 0.15

    @property
    def now(self):
        """The as-of date, in years from the start."""
        return YEARS - 1 + self.month / 12

    @property
    def as_of(self):
        return month_end(12 * (FIRST_YEAR + YEARS - 1) + self.month - 1)

    def prices(self, times):
        since = np.maximum(times - (self.now - 2), 0)
        return (1 + self.usual_inflation) ** times * (1 + self.inflation) ** since

    @property
    def index(self):
        """The entry `inflation` that a user who knew the prices would write."""
        months = (np.arange(12 * (YEARS + 2)) + 0.5) / 12
        means = self.prices(months).reshape(-1, 12).mean(axis=1)
        rates = dict(enumerate((means[1:] / means[:-1] - 1).tolist(), start=FIRST_YEAR + 1))
        past = {FIRST_YEAR: self.usual_inflation} | rates
        future = {year: past.pop(year) for year in list(past)[-2:]}
        return {"past": past, "future": future}

    @cached_property
    def _events(self):
        """The accident times (C,), and each event's time, payment and case reserve (C, events)."""
        rng, count = np.random.default_rng(self.seed), self.claims
        occurred = rng.uniform(0, YEARS, count)
        occurred[: self.storm] = self.now - self.storm_ago
        reported = occurred + rng.exponential(0.2, count).clip(max=1.5)
        lasts = rng.gamma(1.5, 1.2, count).clip(0.02, 7.0)
        size = 5000 * rng.lognormal(-0.5, 1.0, count) * np.sqrt((1 + lasts) / 2.8)
        if self.heavy:
            own = np.random.default_rng([self.seed, 1])
            large = (own.random(count) < self.heavy) & (np.arange(count) >= self.storm)
            size = np.where(large, np.minimum(50_000 * (1 + own.pareto(1.8, count)), 5e6), size)
            lasts = np.where(large, np.minimum(1 + 1.3 * lasts, 7.0), lasts)
        nil = rng.random(count) < 0.1
        moments = np.sort(rng.random((count, REVIEWS)), axis=1)
        moments = np.hstack([np.zeros((count, 1)), moments, np.ones((count, 1))])
        times = reported[:, None] + lasts[:, None] * moments
        start = np.maximum(reported, self.now - 3)[:, None]
        times = np.where(times > start, start + (times - start) / (1 + self.faster), times)

        shares = rng.dirichlet([*[1.0] * REVIEWS, 5.0], count)
        shares = np.hstack([np.zeros((count, 1)), shares])
        left = size[:, None] * (1 - shares.cumsum(axis=1))
        left[:, -1] = 0
        error = rng.normal(-0.2, 0.45, (count, 1)) * (1 - moments / 2)
        error += rng.normal(0, 0.15, times.shape)
        paid = (size * ~nil)[:, None] * shares * self.prices(times)
        case = np.where(left > 0, np.maximum(left * np.exp(error) * self.prices(times), 1), 0)

        # On the day of the new rules, each open claim gets one more event.
        day = self.now - self.raised_ago + self.raised_over * np.linspace(0, 1, count)[:, None]
        before = np.maximum((times <= day).sum(axis=1, keepdims=True) - 1, 0)
        extra = np.clip(day, times[:, :1], times[:, -1:]), np.take_along_axis(case, before, axis=1)
        times, case = np.hstack([times, extra[0]]), np.hstack([case, extra[1]])
        order = np.argsort(times, axis=1, kind="stable")
        paid = np.hstack([paid, np.zeros((count, 1))])
        times, paid, case = (np.take_along_axis(own, order, axis=1) for own in (times, paid, case))
        case *= np.where(times >= day, 1 + self.raised, 1)
        return occurred, times, paid.round(2), case.round(2)

    @property
    def truth(self):
        """What is yet to be paid on the claims that have occurred."""
        occurred, times, paid, _ = self._events
        return (paid * (times >= self.now))[occurred < self.now].sum()

    def net_truth(self, excess, limit):
        """The same net of a layer on each claim."""
        occurred, times, paid, _ = self._events
        ends = np.array([(paid * (times < self.now)).sum(axis=1), paid.sum(axis=1)])
        so_far, in_all = ends - np.clip(ends - excess, 0, limit)
        return (in_all - so_far)[occurred < self.now].sum()

    def ledger(self):
        """The transactions up to the as-of date."""
        occurred, times, paid, case = self._events
        moved = np.diff(case, axis=1, prepend=0.0).round(2)
        claim, event = np.nonzero((times < self.now) & ((paid != 0) | (moved != 0)))
        return pd.DataFrame(
            {
                "claim": [f"C{k}" for k in claim],
                "accident date": _days(occurred[claim]),
                "transaction date": _days(times[claim, event]),
                "paid": paid[claim, event],
                "case movement": moved[claim, event],
            }
            | ({"event": np.where(claim < self.storm, "STORM", "")} if self.storm else {})
        )

    def triangles(self, grain="year", premium=True):
        """The table `triangles`, added up here and not by the reader. Premium follows prices."""
        occurred, times, paid, case = self._events
        period, now = MONTHS[grain], round(12 * self.now)
        calendar, origins = Calendar(self.as_of, grain, 12), -(-now // period)
        back = (now - 1 - np.floor(12 * times).astype(int)) // period
        origin = (np.floor(12 * occurred).astype(int) // period)[:, None] + 0 * back
        steps = {
            "paid": paid,
            "reported": paid + np.diff(case, axis=1, prepend=0.0),
            "reported_count": 0 * paid + (np.arange(paid.shape[1]) == 0),
            "closed_count": np.diff(1.0 * (case == 0), axis=1, prepend=0.0),
        }
        o, age = np.nonzero(np.add.outer(np.arange(origins), np.arange(origins)) < origins)
        ends = month_number(self.as_of) - (origins - 1 - o - age) * period
        frame = pd.DataFrame({"segment": "main", "line": "main", "age": age + 1})
        frame["origin"] = [calendar.origin(k + 1 - origins) for k in o]
        frame["valuation"] = [month_end(end) for end in ends]
        for name, values in steps.items():
            cells, seen = np.zeros((origins, origins)), back >= 0
            np.add.at(cells, (origin[seen], (origins - 1 - origin - back)[seen]), values[seen])
            frame[name] = cells.cumsum(axis=1)[o, age]
        yearly = self.claims / YEARS * 0.9 * 5000 / LOSS_RATIO
        level = self.prices((o + 0.5) * period / 12)
        return frame.assign(premium=yearly * period / 12 * level if premium else np.nan)

    def segment(self, grain="year", without=(), premium=True):
        cells = self.triangles(grain, premium).drop(columns=list(without))
        return split(cells, Calendar(self.as_of, grain, 12))[0]


def _days(times):
    months = np.floor(12 * times).astype(int)
    first = (months + 12 * (FIRST_YEAR - 1970)).astype("datetime64[M]").astype("datetime64[D]")
    return first + ((12 * times - months) * 28).astype("timedelta64[D]")
