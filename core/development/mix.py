"""Origins whose claims fall earlier or later within them than those of the others.

A storm in January, or a line that starts or stops within a year, makes one origin older or younger
than its age says. The factors cannot know that, but a ledger shows it.
"""

import numpy as np

from core.arrays import quotient
from core.development.pattern import at
from core.types import Floats, Ints


def shifts(by_month: Floats, season: Ints) -> Floats:
    """(O,) the months by which each origin's claims occur later than is usual for its season.

    `by_month` (O, P) has each origin's months equally developed, and NaN where they are unknown
    or still to come. An origin is compared over the months that it has.
    """
    month, shift = np.arange(by_month.shape[1]), np.zeros(len(by_month))
    claims = np.maximum(by_month, 0.0)
    for o in np.flatnonzero(np.nansum(claims, axis=1) > 0):
        months = ~np.isnan(claims[o])
        mean = quotient(claims[:, months] @ month[months], claims[:, months].sum(axis=1), np.nan)
        peers = ~np.isnan(mean) & (season == season[o]) & (np.arange(len(mean)) != o)
        if peers.any():
            shift[o] = mean[o] - np.median(mean[peers])
    return shift


def overstatement(shift: Floats, ultimate: Floats, ages: Ints, pattern: Floats) -> Floats:
    """(O,) roughly how far each chain ladder ultimate is too high, at its age in months.

    An origin whose claims are earlier has already reached the share of a later age.
    """
    reached = np.interp(ages - shift, np.arange(len(pattern)), pattern)
    return np.asarray(np.nan_to_num(ultimate) * (1 - quotient(at(pattern, ages), reached, 1.0)))
