"""Steady books of short-tailed claims, with a known truth."""

import numpy as np
import pandas as pd

from schemas.calendar import MONTHS, month_end

LAST_YEAR = 2024


def short_tailed(books, years, grain="year", claims=2000):
    """Triangles with a segment for each book, and what each has yet to pay. `claims` are a year's.

    A claim is reported after about a month, with a rough case reserve, and paid four months later.
    """
    period, frames, truth = MONTHS[grain], [], {}
    count = years * 12 // period
    origin, age = np.nonzero(np.add.outer(np.arange(count), np.arange(count)) < count)
    first = 12 * (LAST_YEAR + 1 - years)
    cells = {
        "origin": [pd.Period(month_end(first + k * period), grain[0].upper()) for k in origin],
        "valuation": [month_end(first + (k + 1) * period - 1) for k in origin + age],
    }
    for book in range(books):
        rng = np.random.default_rng(book)
        n = rng.poisson(claims * years)
        occurred = rng.uniform(0, 12 * years, n)
        reported = occurred + rng.exponential(1.0, n)
        paid = reported + rng.gamma(1.5, 2.7, n)
        size = rng.lognormal(7.5, 1.0, n)
        case = size * rng.lognormal(0.0, 0.4, n)

        def by_cell(time, amount, occurred=occurred):
            found, own = np.zeros((count, count)), (occurred // period).astype(int)
            lag = (time // period).astype(int) - own
            np.add.at(found, (own[lag < count], lag[lag < count]), amount[lag < count])
            return found.cumsum(axis=1)[origin, age]

        amounts = {"paid": by_cell(paid, size)}
        amounts["reported"] = amounts["paid"] + by_cell(reported, case) - by_cell(paid, case)
        frames.append(pd.DataFrame(cells | amounts).assign(segment=f"b{book:03}"))
        truth[f"b{book:03}"] = size[paid >= 12 * years].sum()
    return pd.concat(frames).astype({"origin": str}).round({"paid": 2, "reported": 2}), pd.Series(
        truth
    )
