"""`inflation`: a line's claims in today's prices, and its projection in the money of each day.

A case reserve is taken to be in the prices of its own date, with nothing for later inflation.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from core.arrays import quotient
from core.changes.prices import Prices, inflated, to_come
from core.development.addition import to_ages
from core.estimate import Estimate
from core.types import Floats, Ints
from schemas.judgment import Judgment
from schemas.measures import MEASURES, PAID, WITH_CASE
from schemas.rates import Inflation
from tasks.notes.catalogue import NOTICE, WARNING
from tasks.notes.note import Note, declare, listed
from tasks.segment.indices import now, year_of
from tasks.segment.segment import Key, Segment
from tasks.segment.tails import case_key

# fmt: off
INFLATION = declare("inflation", NOTICE, "inflation is taken out and put back",
    "The claims are fitted in today's prices, and future payments are inflated, by {rate:.1%} in "
    "{year}. Case reserves are taken to allow for no future inflation.")
NO_PAST_RATE = INFLATION.worded(
    "There is no past rate of inflation for {years}. Any inflation of those years stays in the "
    "development factors, and comes on top of the future rate.")
SELECTED_IN_PRICES = declare("selected_in_todays_prices", WARNING,
    "selected factors are taken to be free of inflation",
    "Under `inflation`, the selected factors and any tail factor apply to claims in today's "
    "prices, and future inflation comes on top. If you chose them from link ratios that include "
    "inflation, it now counts twice: choose them again, from the ratios that this fit shows.")
# fmt: on


def notes_on(inflation: Inflation, line: str, segment: Segment) -> Iterator[Note]:
    """What was assumed."""
    this_year = year_of(now(segment), segment)
    yield INFLATION((line, None), rate=inflation.rate(this_year + 1, 0.0), year=this_year + 1)
    if isinstance(inflation.past, dict):
        years = np.arange(year_of(segment.starts[0] + 1, segment) + 1, max(inflation.past))
        if (lacking := ~np.isin(years, list(inflation.past))).any():
            yield NO_PAST_RATE((line, None), years=listed(years.astype(str).tolist(), lacking))


def on_selections(judgment: Sequence[Judgment], line: str) -> Iterator[Note]:
    """A warning if the line has factors that were typed in."""
    own = [entry for entry in judgment if entry.line in (None, line)]
    tails = [entry.tail.factor for entry in own if entry.tail]
    typed = bool(tails) and isinstance(tails[-1], float) and tails[-1] != 1
    if typed or any(entry.factors for entry in own):
        yield SELECTED_IN_PRICES((line, None))


def dates_of(segment: Segment, ages: int) -> Ints:
    """(O, ages) the times at which the origins reach some ages."""
    return np.asarray(segment.starts[:, None] + segment.months(np.arange(ages)))


def deflated(segment: Segment, line: str, prices: Prices) -> Segment:
    """The segment with one line's claims in today's prices."""
    k, ages = segment.lines.index(line), segment.claims.shape[1]
    later = np.nan * segment.claims[:, 0] if segment.later is None else segment.later
    cells = np.concatenate([segment.claims, later[:, None]], axis=1)
    dates = dates_of(segment, ages + 1)
    dates[:, -1] = now(segment)
    paid = cells[:, :, k, MEASURES.index(PAID)].copy()
    real_paid = prices.deflated(paid, segment.starts, dates)
    for m, measure in enumerate(MEASURES):
        own = cells[:, :, k, m]
        by_parts = real_paid + (own - paid) / prices.at(dates) if measure in WITH_CASE else np.nan
        own[:] = np.where(np.isnan(by_parts), prices.deflated(own, segment.starts, dates), by_parts)
    return replace(
        segment, claims=cells[:, :-1], later=None if segment.later is None else cells[:, -1]
    )


def price_levels(segment: Segment, prices: Prices, paid: Estimate, m: int) -> Floats:
    """(O,) each origin's ultimate in money over that in today's prices, by the pattern of m."""
    pattern = np.nansum(np.diff(paid.completed[..., m], axis=1, prepend=0.0), axis=0)
    dates = dates_of(segment, len(pattern))
    middles = (np.maximum(dates - segment.calendar.months, segment.starts[:, None]) + dates) / 2
    return quotient(prices.at(middles) @ np.abs(pattern), np.abs(pattern).sum(), 1.0)


def in_money(
    fit: Estimate,
    keys: list[Key],
    actual: Segment,
    prices: Mapping[str, Prices],
    ladder: Estimate,
) -> Estimate:
    """A fit of deflated claims, in the money of each day.

    `ladder` has each line's first measure. Its payments time what reported claims leave unpaid.
    """
    ages, period = max(own.completed.shape[1] for own in (fit, ladder)) + 1, actual.calendar.months
    payments, timing = (
        np.diff(to_ages(to_come(own).cumsum(axis=1), ages), axis=1, prepend=0.0)
        for own in (fit, ladder)
    )
    index, running = np.ones((2, *payments.shape))
    latest, unpaid = actual.pick(actual.latest, keys), np.zeros(fit.latest.shape)
    dates, sooner = dates_of(actual, ages), (period - actual.calendar.elapsed_months) / 2
    for m, (line, measure) in enumerate(keys):
        if line not in prices:
            continue
        index[..., m] = prices[line].of_payments(dates, period)
        running[..., m] = prices[line].of_payments(dates, period, sooner)
        if measure != PAID and case_key(actual, (line, measure)):
            unpaid[:, m] = np.nan_to_num(
                latest[:, m] - actual.pick(actual.latest, [(line, PAID)])[:, 0]
            )
            due = np.abs(timing[..., actual.lines.index(line)])
            at_once = 1.0 * (np.arange(ages) == fit.latest_age[:, m, None] + 1)
            shares = quotient(due, due.sum(axis=1, keepdims=True), at_once)
            payments[..., m] = shares * (payments[..., m].sum(axis=1) + unpaid[:, m])[:, None]
    needed = max(
        fit.completed.shape[1], np.flatnonzero(payments.any(axis=(0, 2))).max(initial=0) + 1
    )
    return inflated(fit, latest, unpaid, *(own[:, :needed] for own in (payments, index, running)))
