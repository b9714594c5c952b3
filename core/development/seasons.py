"""Origins shorter than a year, whose claims fall early or late within them by the season.

A winter quarter's claims come early in it and an autumn quarter's late, so at the same age the one
is more developed than the other. The factors are those of all seasons, and would misstate both.
"""

import numpy as np
from scipy import special

from core.arrays import latest_ages, quotient
from core.types import Flags, Floats, Ints

CHANCE = 0.001  # that a book without seasons is taken for one with them
LEAST_SHIFT = 0.02  # months; the unequal lengths of months alone give less


def seasonal_ratios(top: Floats, bottom: Floats, season: Ints, seasons: int) -> Floats:
    """(seasons,) each season's sum top / sum bottom, from origins (n,) with a positive bottom.

    A season's own ratio gets credibility as far as the seasons differ by more than chance (Bühlmann
    1967). The rest of the weight goes to the ratio of all origins together.
    """
    pooled, count = top.sum() / bottom.sum(), np.bincount(season, minlength=seasons)
    within, between = _mean_squares(top / bottom, season)
    real = max(between - within, 0.0) / count[count > 0].mean()
    credibility = quotient(count * real, count * real + within, 0.0)
    member = season == np.arange(seasons)[:, None]
    own = quotient(member @ top, member @ bottom, pooled)
    return np.asarray(pooled + credibility * (own - pooled))


def timing_differs(by_month: Floats, season: Ints) -> bool:
    """Whether the mean month of occurrence, in origins (O, P) by month, depends on the season."""
    sound = (by_month.sum(axis=1) > 0) & (by_month >= 0).all(axis=1)
    if not sound.any():
        return False
    claims, season = by_month[sound], season[sound]
    month = claims @ np.arange(claims.shape[1]) / claims.sum(axis=1)
    within, between = _mean_squares(month, season)
    groups = len(np.unique(season))
    if between * groups <= LEAST_SHIFT**2 * len(month):
        return False
    return bool(
        not within or special.fdtrc(groups - 1, len(month) - groups, between / within) < CHANCE
    )


def adjustments(cumulative: Floats, excluded: Flags | None, season: Ints, seasons: int) -> Floats:
    """(O,) each origin's factor to ultimate by its own season, over the factor by all seasons.

    `cumulative` is one triangle (O, A), and `excluded` (O, A - 1).
    """
    x, y = cumulative[:, :-1], cumulative[:, 1:]
    used = (x > 0) & (y > 0) & (True if excluded is None else ~excluded)
    relative = np.ones(x.shape)
    for step in np.flatnonzero(used.any(axis=0)):
        before, after, rows = x[used[:, step], step], y[used[:, step], step], used[:, step]
        own = seasonal_ratios(after, before, season[rows], seasons)[season]
        relative[:, step] = own * before.sum() / after.sum()
    ahead = np.arange(x.shape[1]) >= latest_ages(cumulative[..., None])
    return np.asarray(relative.prod(axis=1, where=ahead))


def _mean_squares(values: Floats, season: Ints) -> tuple[float, float]:
    """The mean squares within and between seasons, as in ANOVA; zeros with too few origins."""
    _, group, count = np.unique(season, return_inverse=True, return_counts=True)
    if len(count) < 2 or count.max() < 2:
        return 0.0, 0.0
    means = np.bincount(group, values) / count
    within = ((values - means[group]) ** 2).sum() / (len(values) - len(count))
    return float(within), float(count @ (means - values.mean()) ** 2 / (len(count) - 1))
