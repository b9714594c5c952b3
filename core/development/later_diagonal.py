"""Value a history of period ends with one later diagonal, such as year ends and a September.

The model is fitted to the period ends alone. Each later amount is taken back to its last whole age
by the pattern and projected from there, and what the step has already run is left out. The new
origin has no ratio for its age, so it is reserved mostly from its exposure.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from core.arrays import latest_ages, latest_amounts, quotient
from core.development import pattern
from core.development.prior import prior_ultimate
from core.estimate import Estimate
from core.types import Floats, Ints, LaterDiagonal, Triangles


def attach(
    segment: Triangles, amounts: Floats, reached: Ints, months: int, patterns: Sequence[Floats]
) -> Triangles:
    """The triangles with the `amounts` (O, N) of a diagonal so many `months` after their last.

    `reached` (O,) is each origin's age on that last diagonal: -1 for one that is new since.
    """
    cumulative, period = segment.cumulative.copy(), segment.period
    seen = latest_ages(cumulative)
    moves_on = ~np.isnan(amounts) & (reached >= 0)[:, None]
    age = np.where(moves_on, np.minimum(reached[:, None], np.maximum(seen.max(axis=0), 0)), seen)
    start, passed = latest_amounts(cumulative), np.zeros(amounts.shape)
    expected, prior_cv = np.zeros((2, amounts.shape[1]))
    premium = np.full(amounts.shape, np.nan) if segment.premium is None else segment.premium
    now = (reached + 1) * period + months
    premium = np.where((premium <= 0) & (amounts > 0) & (reached < 0)[:, None], np.nan, premium)
    for m, own in enumerate(patterns):
        if reached[-1] < 0 and not np.isnan(amounts[-1, m]):
            prior, prior_cv[m] = expected_ultimate(cumulative[..., m], premium[:, m], own, period)
            start[-1, m], expected[m] = _first_cell(amounts[-1, m], prior, own, months, period)
            cumulative[-1, 0, m], age[-1, m] = start[-1, m], 0
        judged = own
        for step, factor in segment.selected.get(m, {}).items():
            if (step + 2) * period < len(own):
                judged = pattern.with_factor(
                    judged, (step + 1) * period, (step + 2) * period, factor
                )
        rows, whole = moves_on[:, m], (age[:, m] + 1) * period
        back = quotient(pattern.at(judged, whole), pattern.at(judged, now), 1.0)
        start[rows, m] = (amounts[:, m] * back)[rows]
        passed[rows, m] = pattern.passed(
            own, whole, np.minimum(now, whole + period), whole + period
        )[rows]
    later = LaterDiagonal(
        months=months,
        reached=reached,
        amounts=amounts,
        age=age,
        start=start,
        passed=passed,
        begun=np.array(
            [quotient(pattern.at(own, months), pattern.at(own, period), 0.0) for own in patterns]
        ),
        expected=expected,
        prior_cv=prior_cv,
    )
    return replace(segment, cumulative=cumulative, later=later)


def expected_ultimate(
    cumulative: Floats, premium: Floats, own: Floats, period: int
) -> tuple[float, float]:
    """That of the new origin and its relative error, from a triangle (O, A) of period ends."""
    months = (latest_ages(cumulative[..., None])[:, 0] + 1) * period
    latest = latest_amounts(cumulative[..., None])[:, 0]
    ultimates = quotient(latest, pattern.at(own, months), np.nan)
    return prior_ultimate(ultimates, premium, 12 // period)


def _first_cell(
    amount: float, prior: float, own: Floats, months: int, period: int
) -> tuple[float, float]:
    """The new origin's amount at its first whole age, and what was expected of it to date.

    Its own claims count by the share developed (Benktander 1976). That is small just where the
    curve is least sure, in the first months.
    """
    developed, first = float(pattern.at(own, months)), float(pattern.at(own, period))
    if np.isnan(prior):
        return amount, amount
    ultimate = amount + (1 - developed) * prior
    return amount + (first - developed) * ultimate, developed * ultimate


def brought_up(segment: Triangles, completed: Floats, latest: Floats) -> tuple[Floats, Floats]:
    """A projection (O, S + 1, N) that passes through the later amounts; and those (O, N).

    `latest` has the amounts on the triangles' own last diagonal.
    """
    if (later := segment.later) is None:
        return completed, latest
    ages = np.arange(completed.shape[1])[:, None]
    following = np.minimum(later.age + 1, len(ages) - 1)[:, None]
    growth = np.take_along_axis(completed, following, axis=1)[:, 0] - later.start
    shift = np.nan_to_num(later.amounts - later.start - later.passed * growth)
    shift *= later.reached[:, None] >= 0  # the new origin's first cell has its amount already
    shifted = completed + shift[:, None] * (ages >= later.age[:, None])
    return shifted, np.where(np.isnan(later.amounts), latest, later.amounts)


def with_prior_error(segment: Triangles, fit: Estimate) -> Estimate:
    """Add the error of the new origin's prior, which moves its reserve in proportion."""
    if segment.later is None:
        return fit
    reserve = fit.reserve[-1]
    error = reserve * segment.later.prior_cv
    estimation, unknown = fit.error.estimation.copy(), fit.error.unknown.copy()
    estimation[-2:] += np.diag(np.nan_to_num(error) ** 2)  # its own row, and the total
    unknown[-2:] |= np.isnan(error) & (reserve != 0)
    return replace(fit, error=replace(fit.error, estimation=estimation, unknown=unknown))


def on_diagonals(
    segment: Triangles, fit: Estimate, pattern_of: Callable[[int], Floats]
) -> tuple[Floats, Ints]:
    """The projection (O, S + 2, N) at whole periods from the later diagonal, with its latest ages.

    Up to there it has the period ends as they were observed.
    """
    if segment.later is None:
        return fit.completed, fit.latest_age
    reached, months = segment.later.reached, segment.later.months
    origins, ages, n = fit.completed.shape
    whole, wanted = np.arange(1, ages + 1) * segment.period, np.arange(ages + 1) * segment.period
    path = np.empty((origins, ages + 1, n))
    for m in range(n):
        path[..., m] = pattern.through(pattern_of(m), whole, fit.completed[..., m], wanted + months)
    is_later = ~np.isnan(segment.later.amounts)
    latest_age = np.where(is_later, np.minimum(reached + 1, ages)[:, None], fit.latest_age)
    observed = np.full(path.shape, np.nan)
    observed[:, : segment.cumulative.shape[1]] = segment.cumulative
    age = np.arange(ages + 1)[:, None]
    path = np.where(age < latest_age[:, None], observed, path)
    return np.where(age == latest_age[:, None], fit.latest[:, None], path), latest_age
