"""Claims whose truth is known, month by month. It shares no code with the product."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

FIRST, LAST = pd.Period("2016-01", "M"), pd.Period("2025-12", "M")
MONTHS = pd.period_range(FIRST, LAST)
NAMES = MONTHS.astype(str)
MONTH_ENDS = pd.period_range("2024-12", "2025-12", freq="M")  # a year end and the twelve after it
LAGS = 73  # months, after which every claim is paid
LOSS_RATIO = 0.6


@dataclass(frozen=True)
class Line:
    """Claims of 1,000 a month, which are reported and later paid."""

    delay: float = 12  # the scale of the months until payment
    shape: float = 1  # of that Weibull delay; 1 is the exponential
    wait: int = 0  # months before the first payment
    growth: float = 0  # a year
    season: float = 0  # how far January is above the mean, and July below it
    claims: float | None = None  # their count a month, with noise; None has no noise
    seed: int = 0

    def share(self, measure):
        """(LAGS,) of a month's claims that is paid, or reported, so many months later."""
        scale, wait = (self.delay, self.wait) if measure == "paid" else (self.delay / 3, 0)
        waited = np.maximum(np.arange(LAGS) + 0.5 - wait, 0) / scale
        share = 1 - np.exp(-(waited**self.shape))
        return share / share[-1]

    @cached_property
    def expected(self):
        """(months,) the claims expected to occur in each."""
        month = np.arange(len(MONTHS))
        seasonal = 1 + self.season * np.cos(2 * np.pi * month / 12)
        return 1000 * seasonal * (1 + self.growth) ** (month / 12)

    @cached_property
    def movements(self):
        """By measure, (months, LAGS): what is paid or reported on a month's claims at each lag."""
        measures = ("paid", "reported")
        if self.claims is None:
            return {m: np.outer(self.expected, np.diff(self.share(m), prepend=0)) for m in measures}
        rng = np.random.default_rng(self.seed)
        month = np.repeat(np.arange(len(MONTHS)), rng.poisson(self.expected * self.claims / 1000))
        size = rng.gamma(2, 500 / self.claims, len(month))
        estimate = size * rng.gamma(16, 1 / 16, len(month))
        paid_in, reported_in = (
            np.searchsorted(self.share(m), rng.random(len(month))) for m in measures
        )
        paid, reported = np.zeros((2, len(MONTHS), LAGS))
        np.add.at(paid, (month, paid_in), size)
        np.add.at(reported, (month, np.minimum(reported_in, paid_in)), estimate)
        np.add.at(reported, (month, paid_in), size - estimate)
        return {"paid": paid, "reported": reported}

    def truth(self, as_of, measure="paid"):
        """What is still to be paid, or reported, on the claims that have occurred."""
        month, lag = np.indices((len(MONTHS), LAGS))
        now = (pd.Period(as_of, "M") - FIRST).n
        return self.movements[measure][(month <= now) & (month + lag > now)].sum()

    def factors(self, period=12, first=None):
        """The true paid factors by step, between ages a `period` apart from the `first` on."""
        developed = np.convolve(np.append(self.share("paid"), np.ones(36)), self.expected[:period])
        amounts = developed[(first or period) - 1 : LAGS + 2 * period : period]
        steps = zip(amounts[:-1], amounts[1:], strict=True)  # noqa: RUF007
        return {k: float(y / x) for k, (x, y) in enumerate(steps, start=1) if x > 0}

    def ledger(self):
        """A row for each month of occurrence and of payment."""
        month, lag = np.nonzero(np.add.outer(np.arange(len(MONTHS)), np.arange(LAGS)) < len(MONTHS))
        amounts = {measure: cells[month, lag] for measure, cells in self.movements.items()}
        return pd.DataFrame({"origin": NAMES[month], "payment month": NAMES[month + lag]} | amounts)

    def premiums(self, grain="M"):
        """By month, quarter or year."""
        premium = pd.Series(self.expected / LOSS_RATIO).groupby(MONTHS.asfreq(grain).astype(str))
        return premium.sum().rename("premium").rename_axis("origin").reset_index()

    def triangles(self, grain="Y", valuations=MONTHS, premium=True):
        """Cumulative amounts by year or quarter of origin, at some month ends."""
        period, months = {"Y": 12, "Q": 3}[grain], np.arange(len(MONTHS))
        wanted = np.isin(NAMES, list(map(str, valuations)))
        origin, valuation = np.nonzero((months[::period, None] <= months) & wanted)
        lag = months - months[:, None]  # by month of occurrence and of valuation
        cells = pd.DataFrame(
            {
                "origin": MONTHS[::period].asfreq(grain).astype(str)[origin],
                "valuation": NAMES[valuation],
            }
        )
        for measure, movements in self.movements.items():
            to_date = np.take_along_axis(movements.cumsum(axis=1), lag.clip(0, LAGS - 1), axis=1)
            by_origin = (to_date * (lag >= 0)).reshape(-1, period, len(MONTHS)).sum(axis=1)
            cells[measure] = by_origin[origin, valuation]
        return cells.merge(self.premiums(grain)) if premium else cells

    def year_ends_and(self, as_of, premium=True):
        """Yearly triangles at the year ends, and at one later month end."""
        return self.triangles("Y", [*MONTHS[11::12], as_of], premium)


STEADY = {
    "short": Line(delay=3),
    "long": Line(delay=24, shape=1.3),
    "late": Line(delay=10, wait=4),
    "growing": Line(delay=12, growth=0.1),
}


def book(lines, form="ledger", *arguments, **options):
    """Named lines in one of their forms, each as a segment of its own."""
    frames = [
        getattr(line, form)(*arguments, **options).assign(segment=name)
        for name, line in lines.items()
    ]
    return pd.concat(frames, ignore_index=True)
