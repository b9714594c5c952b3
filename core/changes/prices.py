"""Take inflation out of a triangle, and put it back into the projection.

This is the inflation-adjusted chain ladder, for any model. With I the price index, the model is
fitted to the increments X / I(when paid), and each projected increment is multiplied by I(when
due). Times are in months, and each amount is paid in the middle of its period.
"""

from dataclasses import dataclass, replace

import numpy as np

from core.arrays import outer, quotient
from core.development.addition import to_ages
from core.estimate import Addition, ErrorModel, Estimate
from core.types import Floats, Ints


@dataclass(frozen=True, slots=True, eq=False)
class Prices:
    """An index that is 1 at the time `now`. A year's rate leads up to the middle of that year."""

    middles: Floats  # (Y,) of the years
    rates: Floats  # (Y,)
    now: float

    def at(self, times: Floats | Ints | float) -> Floats:
        """The index, which grows evenly between the years' middles."""
        logs = np.log1p(self.rates).cumsum()
        level = np.interp(times, self.middles, logs) - np.interp(self.now, self.middles, logs)
        return np.asarray(np.exp(level))

    def deflated(self, cumulative: Floats, starts: Ints, dates: Ints) -> Floats:
        """Amounts (O, A) at `dates` (O, A) in today's prices, for origins from `starts` (O,).

        What was paid across missing cells is taken at the middle of the whole gap.
        """
        seen, rows = ~np.isnan(cumulative), np.arange(len(cumulative))[:, None]
        last = np.maximum.accumulate(seen * np.arange(1, seen.shape[1] + 1), axis=1)
        last = np.pad(last, ((0, 0), (1, 0)))[:, :-1]  # the cell before, where 0 is the start
        before = np.pad(cumulative, ((0, 0), (1, 0)))[rows, last]
        since = np.hstack([starts[:, None], dates])[rows, last]
        real = np.nancumsum((cumulative - before) / self.at((since + dates) / 2), axis=1)
        return np.where(seen, real, np.nan)

    def of_payments(self, dates: Ints, period: int, sooner: Floats | float = 0.0) -> Floats:
        """The index for what is yet to be paid in the periods that end at some dates."""
        middles = (np.maximum(dates - period, self.now) + np.maximum(dates, self.now)) / 2
        return self.at(np.maximum(middles - sooner, (self.now + middles) / 2))


def to_come(fit: Estimate) -> Floats:
    """(O, S + 1, N) the projected increments, of whole periods; zero where they are observed."""
    ahead = np.arange(fit.completed.shape[1])[:, None] > fit.latest_age[:, None]
    latest = fit.latest[:, None]
    return np.nan_to_num(np.diff(np.where(ahead, fit.completed, latest), axis=1, prepend=latest))


def loading(payments: Floats, index: Floats) -> Floats:
    """(O, N) the mean of an index over some payments, both (O, A, N). A recovery counts too."""
    size = np.abs(payments)
    return quotient((size * index).sum(axis=1), size.sum(axis=1), 1.0)


def inflated(
    fit: Estimate, latest: Floats, unpaid: Floats, payments: Floats, index: Floats, running: Floats
) -> Estimate:
    """A fit in today's prices, put into the money of each day.

    `latest` (O, N) has the true latest amounts, and `unpaid` (O, N) the case reserves among them.
    `payments` (O, A, N) is when all that is unpaid falls due, at the prices `index` (O, A, N).
    The claims that have occurred in a running origin are paid sooner, at the prices `running`.
    The errors grow with the reserve. That of the rates themselves is not included.
    """
    shift = np.nan_to_num(latest - fit.latest)
    extra = (payments * (index - 1)).cumsum(axis=1)
    completed = to_ages(fit.completed, payments.shape[1]) + shift[:, None] + extra
    is_whole = fit.ultimate == fit.completed[:, -1]
    scale = np.where(is_whole, loading(payments, index), loading(payments, running))
    occurred = fit.ultimate + shift + (scale - 1) * (fit.reserve + unpaid)
    ultimate = np.where(is_whole, completed[:, -1], occurred)

    size = np.abs(fit.reserve + unpaid)
    scale = np.vstack([scale, quotient((scale * size).sum(axis=0), size.sum(axis=0), 1.0)])
    error = scaled_errors(fit.error, scale)
    if draws := error.draws:
        real, total = np.nansum(fit.ultimate, axis=0), np.nansum(ultimate, axis=0)
        drawn, expected = total + (np.array([draws.ultimate, draws.expected]) - real) * scale[-1]
        error = replace(error, draws=replace(draws, ultimate=drawn, expected=expected))
    # The parts stay in today's prices, since only their errors and their timing are read.
    addition = fit.added[1] if fit.added else _nothing(fit)
    both = outer(scale)
    addition = replace(
        addition, process=addition.process * both, estimation=addition.estimation * both
    )
    return replace(
        fit,
        latest=fit.latest + shift,
        completed=completed,
        ultimate=ultimate,
        error=replace(error, by_step=None),
        added=(replace(fit.base, error=scaled_errors(fit.base.error, scale)), addition),
    )


def scaled_errors(error: ErrorModel, scale: Floats) -> ErrorModel:
    """Each origin's standard errors, and the total's, times `scale` (O + 1, N)."""
    random, both = error.with_bias(None), outer(scale)
    scaled = replace(random, process=random.process * both, estimation=random.estimation * both)
    return scaled.with_bias(None if error.bias is None else error.bias * scale[:-1])


def _nothing(fit: Estimate) -> Addition:
    amounts, errors = np.zeros(fit.latest.shape), np.zeros(fit.error.process.shape)
    paid_out = np.ones(fit.completed.shape)
    return Addition(
        whole=amounts, amounts=amounts, paid_out=paid_out, process=errors, estimation=errors
    )
