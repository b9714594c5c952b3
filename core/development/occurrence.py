"""What has occurred: the share of the running origin period that belongs in the reserve.

It is a fact about an origin, so it is found once for a line, from all of its data. The shapes are
O origins, of which the last is the running one, P months in a period, and M measures.
"""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from core.arrays import quotient
from core.development.seasons import seasonal_ratios
from core.types import Floats

FALLS = 0.02  # a pattern that ends this far below its peak holds estimates that are later released
TELLING = 0.75  # of the premium expected; any more may just be a smaller book
CONTRADICTION = 1.1  # claims known over claims occurred; less is within the noise of a quick line


class Basis(StrEnum):
    """The evidence for the share that has occurred, best first."""

    CLAIMS = "claims"
    PREMIUM = "premium"
    EVEN = "even"


@dataclass(frozen=True, slots=True)
class Occurrence:
    """The share of one line's current period that has occurred. See `core.types.Occurred`."""

    share: float
    usual: float
    basis: Basis
    contradicted: float | None = None  # the share that its basis gave, if the claims rule that out


def occurrence(
    claims: Floats, premium: Floats, known: float, months: int, seasons: int
) -> Occurrence:
    """The share that has occurred after so many months, from the best source with evidence.

    `claims` (O, P, M) and `premium` (O, P) are by the month of each origin, and NaN where unknown.
    An origin's months of claims must be equally developed. `known` is the share of a whole
    period's claims that has already emerged. A year has `seasons` periods.
    """
    for measure in reversed(range(claims.shape[-1])):  # paid, the first, says least and latest
        if found := _from_history(claims[..., measure], months, seasons):
            return Occurrence(*found, Basis.CLAIMS)
    if found := _from_history(premium, months, seasons):
        share, usual = found
        if not np.isnan(premium[-1]).any() and premium[-1].sum() > 0:
            share = float(np.clip(premium[-1, :months].sum() / premium[-1].sum(), 0.0, 1.0))
        return _no_less_than_known(Occurrence(share, usual, Basis.PREMIUM), known)
    even = months / premium.shape[1]
    return _no_less_than_known(Occurrence(even, even, Basis.EVEN), known)


def _from_history(by_month: Floats, months: int, seasons: int) -> tuple[float, float] | None:
    """The share and the usual share of the first `months`, from the earlier origins of (O, P)."""
    earlier = by_month[:-1]
    early, whole = earlier[:, :months].sum(axis=1), earlier.sum(axis=1)
    sound = (whole > 0) & (early >= 0) & (early <= whole)
    if not sound.any():
        return None
    # A chain ladder takes its first factor from the origins that had something by then.
    behind_factor = sound & (early > 0)
    first = sound.argmax()
    if earlier[first, 0] == 0:  # the book may have begun within that period
        sound[first] = False
    if not sound.any():
        return None
    season = np.arange(-len(earlier), 0) % seasons
    share = float(seasonal_ratios(early[sound], whole[sound], season[sound], seasons)[0])
    usual = quotient(early[behind_factor].sum(), whole[behind_factor].sum(), share)
    return share, float(usual)


def known_share(cumulative: Floats) -> float:
    """The most that any measure of (O, A, M) shows at its first age, as a share of its ultimate.

    A measure that later falls back may well exceed what has occurred, and is no evidence.
    """
    x, y = cumulative[:, :-1], cumulative[:, 1:]
    used = (x > 0) & ~np.isnan(y)
    growth = quotient(y.sum(axis=0, where=used), x.sum(axis=0, where=used), 1.0).cumprod(axis=0)
    peak = np.maximum(growth.max(axis=0), 1.0)
    evidence = used[:, 0].any(axis=0) & (growth[-1] >= (1 - FALLS) * peak)
    return float(np.max(1 / peak, where=evidence, initial=0.0))


def _no_less_than_known(assumed: Occurrence, known: float) -> Occurrence:
    """Raise an assumed share to the `known` one: claims that have emerged must have occurred."""
    if known <= assumed.usual:
        return assumed
    contradicted = assumed.share if known > CONTRADICTION * assumed.usual else None
    return Occurrence(max(assumed.share, known), known, assumed.basis, contradicted)


def whole_premium(premium: Floats) -> tuple[float, int]:
    """The last origin's premium for its whole period, and the months for which it was stated.

    The rest is added in the proportion that the earlier origins of (O, P) show, or else evenly.
    """
    stated = int(np.flatnonzero(~np.isnan(premium[-1]))[-1]) + 1
    found = _from_history(premium, stated, seasons=1)
    share = found[0] if found and found[0] > 0 else stated / premium.shape[1]
    return float(np.nansum(premium[-1]) / share), stated


def looks_earned(premium: Floats, by_month: Floats | None, months: int, period: int) -> bool:
    """Whether the last of the premiums (O,) seems to cover only the `months` that have passed.

    That shows against the origin a year before. Where it is stated `by_month` (O, P), it is the
    quarter or half still running that may be short. Late in a period it cannot be told from a
    shrinking book.
    """
    before = -1 - 12 // period
    if len(premium) < -before or not (premium[[before, -1]] > 0).all():
        return False
    if by_month is None or np.isnan(by_month[-1]).all():
        share = months / period
        return share <= TELLING and bool(abs(premium[-1] / premium[before] / share - 1) < 0.2)
    stated = np.flatnonzero(~np.isnan(by_month[-1]))[-1]
    growth = quotient(by_month[-1], by_month[before], np.nan)
    usual = growth[0] if by_month[-1, 0] != by_month[-1, stated] else 1.0
    return bool(months <= stated and 0 < growth[stated] < TELLING * usual)


def unexpired_share(months: int, period: int, term: int = 12) -> float:
    """The unexpired share of the cover that an origin has written by an age in `months`."""
    in_force = months - (np.arange(min(months, period)) + 0.5)
    return float(np.maximum(1 - in_force / term, 0.0).mean())
