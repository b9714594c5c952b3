"""The usual rules for which link ratios to average."""

import numpy as np

from core.arrays import quotient
from core.types import Flags, Floats, Ints


def link_ratios(cumulative: Floats) -> Floats:
    """The link ratios (O, A - 1) of (O, A); NaN if a cell is missing or the start not positive."""
    x, y = cumulative[:, :-1], cumulative[:, 1:]
    return np.asarray(np.divide(y, x, out=np.full(x.shape, np.nan), where=x > 0))


def older_than_latest(usable: Flags, count: int) -> Flags:
    """(O, S) flags the ratios with at least `count` later `usable` ratios in their step."""
    after = usable[::-1].cumsum(axis=0)[::-1] - usable
    return np.asarray(after >= count)


def extremes(ratios: Floats, usable: Flags, highest: Ints, lowest: Ints) -> Flags:
    """(O, S) flags each step's `highest` and `lowest` (S,) ratios, unless none would remain.

    Of equal ratios, the older goes first.
    """

    def first(values: Floats, among: Flags, count: Ints) -> Flags:
        order = np.where(among, values, np.inf).argsort(axis=0, kind="stable")
        return np.asarray(among & (order.argsort(axis=0) < count))

    high = first(-ratios, usable, highest)
    return np.asarray(
        (high | first(ratios, usable & ~high, lowest)) & (usable.sum(axis=0) > highest + lowest)
    )


def weighted_average(cumulative: Floats, kept: Flags) -> Floats:
    """(S, ...) the volume-weighted factor of the `kept` (O, S, ...) ratios; NaN if none."""
    starts, ends = (
        part.sum(axis=0, where=kept) for part in (cumulative[:, :-1], cumulative[:, 1:])
    )
    return quotient(ends, starts, np.nan)


def simple_average(ratios: Floats, kept: Flags) -> Floats:
    """(S,) the plain mean of each step's `kept` ratios (O, S); NaN if none."""
    return quotient(ratios.sum(axis=0, where=kept), 1.0 * kept.sum(axis=0), np.nan)
