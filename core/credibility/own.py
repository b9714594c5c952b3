"""The prior that needs no outside data: a mean of the usual methods on the line's own claims."""

import numpy as np
from scipy import special

from core.arrays import quotient
from core.credibility.observations import CASE, EXPECTED, LEAD, LinePairs, Moments, Observations
from core.types import Flags, Floats

LEAST_UNREPORTED = 0.05
EXACT = 1e-18  # squared misses this small beside the volume are those of rounding


def mixture(moments: Moments, pairs: LinePairs, on_case: Flags | bool = True) -> Floats:
    """(B, S, N, 3) the mean of three ratio estimates: on case reserves, own amounts and s.

    The first serves payments alone, at the steps (B, S, N) that are `on_case`. The second is the
    chain ladder. The third is Cape Cod, which counts by twice the share not yet in the lead, much
    as in Benktander (1976). An amount that is small beside the increment counts for less, since
    its ratio would be mostly noise.
    """
    directions = np.tile(np.eye(3), (len(pairs.first), 1, 1))
    directions[:, LEAD] = pairs.to_amounts[..., 0]
    totals = moments.regressors
    bases = np.maximum(np.vecdot(directions, totals[..., None, :]), 0.0)
    increments = moments.increments[..., None]

    unreported = 1 - quotient(totals[..., LEAD], totals[..., EXPECTED], 1.0)
    shares = quotient(bases, bases + np.abs(increments) / 2, 0.0)
    shares[..., CASE] *= pairs.follows & on_case
    shares[..., EXPECTED] = (
        2 * np.clip(unreported, LEAST_UNREPORTED, 1) * (bases[..., EXPECTED] > 0)
    )
    shares = quotient(shares, shares.sum(axis=-1, keepdims=True), 0.0)
    rates = quotient(shares * increments, bases, 0.0)
    return np.asarray((rates[..., None] * directions).sum(axis=-2))


def centre(seen: Observations, moments: Moments, pairs: LinePairs, developable: Floats) -> Floats:
    """(B, S, N, 3) the prior mean: the `mixture`, moved to the chain ladder if that fits better.

    The odds are even at first, and then the square of the likelihood ratio, which leaves the
    mixture little weight where it is plainly worse. A triangle (B, N) leans to the chain ladder
    only as far as it is `developable` by its own amounts.
    """
    # Recoveries are no share of the case reserves. As one, they would make those grow each step.
    mixed, own = mixture(moments, pairs, moments.increments > 0), pairs.to_amounts[..., 0]
    base = np.vecdot(moments.regressors, own)
    has_base = base > 1e-9 * moments.volume
    ladder = np.where(
        has_base[..., None], quotient(moments.increments, base, 0.0)[..., None] * own, mixed
    )
    floor = EXACT * moments.volume
    gain = quotient(seen.squared_misses(mixed) + floor, seen.squared_misses(ladder) + floor, 1.0)
    log_odds = (seen.spare * np.log(np.clip(gain, 0.01, 100))).sum(axis=1)
    belief = (special.expit(log_odds) * developable)[:, None, :, None]
    return np.asarray(mixed + belief * (ladder - mixed))
