"""Bring premium to today's rates, by the parallelogram method."""

import numpy as np

from core.types import Floats, Ints


def on_level_factors(
    starts: Ints, period: int, dates: Floats, changes: Floats, now: float, term: int
) -> Floats:
    """(O,) the rate level at the time `now`, over the mean level of each origin's premium.

    Times are in months. The `changes` (C,) hold for policies that are written from their `dates`
    (C,) on, in order. Policies are written evenly, and earn over a `term`; 0 is at once.
    """

    def earned_anew(months: Floats) -> Floats:
        """The integral of the share of the premium that is at a rate, so long after it began."""
        since = np.maximum(months, 0.0)
        within = np.minimum(since, term)
        return np.asarray(within**2 / (2 * max(term, 1)) + since - within)

    since = starts[:, None] - dates
    shares = (earned_anew(since + period) - earned_anew(since)) / period
    levels = np.cumprod(np.append(1.0, 1 + changes))
    return np.asarray(levels[(dates < now).sum()] / (1 + shares @ np.diff(levels)))
