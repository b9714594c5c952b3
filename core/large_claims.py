"""Reserves for the parts of a line whose own link ratios say little: large claims, and events.

Arrays have O origins and A ages, and amounts are cumulative. NaN is unobserved.
"""

from dataclasses import dataclass, replace

import numpy as np

from core.arrays import latest_ages, quotient
from core.changes.effects import shares_developed
from core.development.addition import add, to_ages
from core.estimate import Addition, Estimate
from core.types import Flags, Floats, Ints

HALF_CREDIBLE = 2  # large claims, at which their own pattern counts as much as their line's
CASE_ERROR = 0.25  # of the case reserve of one large claim
EVENT_CASE_ERROR = 0.1  # of all the case reserves of an event, which are set in haste and alike
PATTERN_ERROR = 0.25  # of an event's IBNR, as it may be reported faster or slower than usual
LEAST_SHARE = 0.02  # an event is taken to have developed at least so far


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class PartReserve:
    """One part's ultimates, their errors and their timing."""

    ultimate: Floats  # (O,) of the claims that have occurred
    whole: Floats  # (O,) of whole periods
    process: Floats  # (O + 1,) variances; the last is that of the total
    estimation: Floats
    payments: Floats  # (ages,) in proportion to the payments at each age


@dataclass(frozen=True, slots=True, eq=False)
class Exposure:
    """The rest of a line, against which its large claims are measured."""

    volume: Floats  # (O,) its ultimates of whole periods; zero where no claim is split
    occurred: Floats  # (O,) the share of each that has occurred
    weight: float  # of the large claims' own pattern

    def rates(self, cumulative: Floats, usual: Floats, excluded: Flags) -> tuple[Floats, ...]:
        """(A,) each: the increments, and their absolute sizes, for each unit; and the units seen.

        This is the additive method (Schmidt 2006), drawn toward the `usual` (A,) increments of the
        line at the level that Cape Cod gives. `excluded` (O, A - 1) marks increments to leave out.
        """
        steps = np.diff(cumulative, axis=1, prepend=0.0)
        seen = ~np.isnan(steps) & ~np.pad(excluded, ((0, 0), (1, 0)))
        steps, units = np.where(seen, steps, 0.0), self.volume @ seen
        prior = usual * quotient(steps.sum(), units @ usual, 0.0)
        own, sizes = (quotient(part.sum(axis=0), units, 0.0) for part in (steps, np.abs(steps)))
        w = self.weight * (units > 0)
        return w * own + (1 - w) * prior, w * sizes + (1 - w) * np.abs(prior), units


def own_weight(claims: int) -> float:
    """The credibility of the pattern of so many large claims."""
    return claims / (claims + HALF_CREDIBLE)


def large_reserve(
    cumulative: Floats,
    exposure: Exposure,
    rates: tuple[Floats, ...],
    prior: Floats,
    payments: Floats,
) -> PartReserve:
    """Each origin's latest amount, and what its exposure is expected to bring at the later ages.

    `prior` (O,) has any ultimates that the actuary expects, in place of that level. The increments
    are compound Poisson: their variance is in proportion to their expected absolute size.
    """
    (mean, sizes, units), age = rates, latest_ages(cumulative[..., None])[:, 0]
    volume = np.where(np.isnan(prior), exposure.volume, quotient(prior, mean.sum(), 0.0))
    ahead = volume[:, None] * (np.arange(len(mean)) > age[:, None])
    latest = np.nan_to_num(cumulative[np.arange(len(age)), age])
    to_come = ahead @ mean
    unexpired = np.minimum((1 - exposure.occurred) * volume * mean.sum(), np.maximum(to_come, 0))

    steps = np.diff(cumulative, axis=1, prepend=0.0)
    seen = ~np.isnan(steps) & (exposure.volume > 0)[:, None]
    spent = quotient(exposure.volume[:, None], units, 1.0) * exposure.weight  # on fitting its mean
    squares = (steps - np.outer(exposure.volume, mean)) ** 2
    size = quotient(squares.sum(where=seen), (np.abs(steps) * (1 - spent)).sum(where=seen), 0.0)
    ahead *= exposure.occurred[:, None]
    ahead = np.vstack([ahead, ahead.sum(axis=0)])
    return PartReserve(
        ultimate=latest + to_come - unexpired,
        whole=latest + to_come,
        process=size * ahead @ sizes,
        estimation=size * ahead**2 @ quotient(sizes, units, 0.0),
        payments=payments,
    )


def event_ultimates(amounts: Floats, months: Floats, by_delay: Floats) -> Floats:
    """Some `amounts` (E,) of events that occurred so many `months` (E,) ago, at their ultimate.

    `by_delay` (origin months, months of delay) has the line's other claims. An event has one date,
    so it is younger or older than its origin period's average claim.
    """
    shares = np.append(0.0, shares_developed(by_delay))
    reached = np.interp(months, np.append(0.0, np.arange(by_delay.shape[1]) + 0.5), shares)
    return np.asarray(amounts / np.maximum(reached, LEAST_SHARE))


def event_reserve(
    case: Floats, ibnr: Floats, ultimate: Floats, noise: Floats, payments: Floats
) -> PartReserve:
    """The errors of an event's `ultimate` (O,). `noise` (O,) is its process variance."""
    error = np.hypot(PATTERN_ERROR * ibnr, EVENT_CASE_ERROR * case)
    return PartReserve(
        ultimate=ultimate,
        whole=ultimate,
        process=np.append(noise, noise.sum()),
        estimation=np.append(error, error.sum()) ** 2,
        payments=payments,
    )


def with_parts(fit: Estimate, cumulative: Floats, parts: dict[int, PartReserve]) -> Estimate:
    """A fit in which some triangles were zero, with their true `cumulative` (O, A, N) and reserves.

    The measures of one line share its `PartReserve`, and so its errors.
    """
    origins, _, n = fit.completed.shape
    chosen = np.isin(np.arange(n), list(parts))
    age = np.maximum(fit.latest_age, 0)
    ages = max(fit.completed.shape[1], age.max() + 2, *(len(p.payments) for p in parts.values()))
    reached = np.minimum(np.arange(ages)[:, None], age[:, None])
    level = np.nan_to_num(np.take_along_axis(cumulative, reached, axis=1)) * chosen

    whole, amounts, paid_out = np.zeros((origins, n)), np.zeros((origins, n)), 0 * level
    process, estimation = np.zeros((2, origins + 1, n, n))
    for m, part in parts.items():
        present = fit.latest_age[:, m] >= 0
        whole[:, m] = present * (part.whole - level[:, -1, m])
        amounts[:, m] = present * (part.ultimate - level[:, -1, m])
        paid_out[..., m] = _paid_out(part.payments, age[:, m], ages)
        alike = [other for other in parts if parts[other] is part]
        process[:, m, alike] = part.process[:, None]
        estimation[:, m, alike] = part.estimation[:, None]
    own = Addition(
        whole=whole, amounts=amounts, paid_out=paid_out, process=process, estimation=estimation
    )
    found = add(_on_top_of(fit, level), own)
    if fit.added:
        before = fit.added[1]
        own = Addition(
            whole=whole + before.whole,
            amounts=amounts + before.amounts,
            paid_out=np.where(chosen, paid_out, to_ages(before.paid_out, ages)),
            process=process + before.process,
            estimation=estimation + before.estimation,
        )
    return replace(found, added=(_on_top_of(fit.base, level), own))


def _paid_out(payments: Floats, age: Ints, ages: int) -> Floats:
    """(O, ages) the share of each origin's reserve that is due. What is overdue is due at once."""
    ahead = np.arange(ages) > age[:, None]
    due = (np.pad(np.maximum(payments, 0.0), (0, ages - len(payments))) * ahead).cumsum(axis=1)
    return quotient(due, due[:, -1:], ahead.astype(float))


def _on_top_of(fit: Estimate, level: Floats) -> Estimate:
    """The fit, with amounts (O, ages, N) that develop no further added to its own."""
    latest, draws = level[:, -1], fit.error.draws
    if draws:
        total = latest.sum(axis=0)
        draws = replace(draws, ultimate=draws.ultimate + total, expected=draws.expected + total)
    return replace(
        fit,
        latest=fit.latest + latest,
        completed=fit.completed + level[:, : fit.completed.shape[1]],
        ultimate=fit.ultimate + latest,
        error=replace(fit.error, draws=draws),
    )
