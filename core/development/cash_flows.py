"""When the reserve falls due."""

from collections.abc import Callable

import numpy as np

from core.development.pattern import through
from core.types import Floats, Ints


def cash_flows(
    path: Floats,
    latest_age: Ints,
    reserve: Floats,
    first: int,
    ages: Ints,
    pattern_of: Callable[[int], Floats],
    shares: Floats | None = None,
) -> Floats:
    """(N, periods) the `reserve` (O, N) by the period after the as-of date in which it falls due.

    `path` (O, A, N) is the projection of whole periods, at `ages` (A,) in months. The first origin
    is the period `first`, counted from that of the as-of date. What is overdue falls due at once.
    With `shares` (O, N), only so much of each origin counts.
    """
    origins, n_ages, n = path.shape
    future = np.arange(1, n_ages)[:, None] > latest_age[:, None]
    payments = np.where(future, np.nan_to_num(np.diff(path, axis=1)), 0.0)
    if first + origins == 1 and ages[0] < ages[1] - ages[0]:  # the last origin is still running
        for m in np.flatnonzero(latest_age[-1] >= 0).tolist():
            timing = _of_occurred_claims(path[-1, :, m], ages, pattern_of(m))
            payments[-1, :, m] = _adding_up(timing, reserve[-1, m])
    period = np.maximum(first + np.arange(origins)[:, None] + np.arange(1, n_ages), 1) - 1
    flows = np.zeros((period.max() + 1, n))
    np.add.at(flows, period, payments if shares is None else payments * shares[:, None])
    return flows.T


def _of_occurred_claims(whole: Floats, ages: Ints, pattern: Floats) -> Floats:
    """(A - 1,) the payments on the claims of a period's first m months.

    `whole` (A,) is the cumulative projection of the whole period's claims.

    They are older than the rest, and so paid sooner. With even exposure, moving the origin back
    by m months swaps its last m months for the m before it, and these pay as the first m months
    do one period later. Hence each period's payments are W(t) - W(t - m) of the whole origin.
    """
    return np.asarray(whole[1:] - through(pattern, ages, whole, ages[1:] - ages[0]))


def _adding_up(timing: Floats, reserve: float) -> Floats:
    """Payments that add up to the reserve, in proportion to `timing`.

    If the signs of `timing` are mixed, it is not scaled, and the first payment takes the balance.
    """
    total = timing.sum()
    if total * reserve >= 0 and abs(total) > np.abs(timing).sum() / 2:
        return np.asarray(timing * (reserve / total))
    return np.append(timing[0] + reserve - total, timing[1:])
