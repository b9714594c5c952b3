"""What a line's own history says about how well it can be predicted, whatever the model.

It is read from the line's triangle by financial year, at year ends. So it is the same at every
grain, and all through a year. Arrays have B lines, O origins and A ages; NaN is unobserved.
"""

from typing import NamedTuple

import numpy as np

from core.arrays import quotient
from core.types import Flags, Floats
from core.uncertainty.calibrated import FULL_HISTORY

MEMORY = 0.8  # the weight of a year against that of the year after it
ROUNDS = 30  # of the fit by marginal totals
LARGEST_VOLUME = 3  # times the largest origin so far: a factor on one small payment can be wild


class TrackRecord(NamedTuple):
    """Each field is (B,)."""

    volume: Floats  # the claims of a recent year
    miss: Floats  # the error in a year's development, as a share of the development expected
    years: Floats  # how many years that error rests on
    sparse: Floats  # the share of the origins that have no claims
    recoveries: Floats  # the largest fall in each origin's amount, added up


def track_record(cumulative: Floats) -> TrackRecord:
    """From cumulative amounts (B, O, A), by the chain ladder's fit to their increments."""
    increments = np.diff(cumulative, axis=2, prepend=0.0)
    seen = ~np.isnan(increments)
    increments = np.where(seen, increments, 0.0)
    by_origin, by_age = _marginal_fit(np.abs(increments), seen)
    sizes = seen * by_origin[..., None] * by_age[:, None]
    # Recoveries that come at the same ages every year are no surprise.
    signs = quotient(increments.sum(axis=1), np.abs(increments).sum(axis=1), 0.0)
    miss, years = _misses(increments - sizes * signs[:, None], sizes, seen)

    present = (~np.isnan(cumulative)).any(axis=2)
    largest = np.nan_to_num(np.abs(cumulative)).max(axis=2)
    ultimate = by_origin * by_age.sum(axis=1, keepdims=True)
    ultimate = np.minimum(ultimate, LARGEST_VOLUME * largest.max(axis=1, keepdims=True))
    recent = present * MEMORY ** np.arange(present.shape[1])[::-1]
    falls = np.nan_to_num(np.fmax.accumulate(cumulative, axis=2) - cumulative)
    return TrackRecord(
        volume=quotient((recent * ultimate).sum(axis=1), recent.sum(axis=1), 0.0),
        miss=miss,
        years=years,
        sparse=_sparse(largest > 0, np.asarray(present)),
        recoveries=falls.max(axis=2).sum(axis=1),
    )


def _sparse(has_claims: Flags, present: Flags) -> Floats:
    """(B,) the share of the origins (B, O) without claims, up to the last one that has any.

    Later origins are those of a closed line. And a full history is not thin, whatever its gaps.
    """
    is_open = np.logical_or.accumulate(has_claims[:, ::-1], axis=1)[:, ::-1]
    origins = np.minimum((present & is_open).sum(axis=1), FULL_HISTORY)
    return np.asarray(1 - quotient(has_claims.sum(axis=1), 1.0 * origins, 1.0).clip(max=1))


def _marginal_fit(sizes: Floats, seen: Flags) -> tuple[Floats, Floats]:
    """(B, O) and (B, A), whose products have the sums of the `sizes` by origin and by age.

    That is the chain ladder (Mack 1991, ASTIN Bulletin 21), in a form that no zero can upset.
    """
    weights, of_origins, of_ages = 1.0 * seen, sizes.sum(axis=2), sizes.sum(axis=1)
    by_origin = np.ones(of_origins.shape)
    for _ in range(ROUNDS):
        by_age = quotient(of_ages, np.einsum("boa,bo->ba", weights, by_origin), 0.0)
        by_origin = quotient(of_origins, np.einsum("boa,ba->bo", weights, by_age), 0.0)
    return by_origin, by_age


def _misses(errors: Floats, expected: Floats, seen: Flags) -> tuple[Floats, Floats]:
    """The root mean square of the relative errors of whole diagonals, and the number of those.

    An origin's first age is no part of a reserve, and is left out. The fit has seen each diagonal,
    so its errors are scaled up for the parameters that it spent.
    """
    used = expected > 0
    cells = used.sum(axis=(1, 2))
    spent = used.any(axis=1).sum(axis=1) + used.any(axis=2).sum(axis=1) - 1
    freedom = np.maximum(cells - spent, 0.0)

    origins, ages = errors.shape[1:]
    diagonal = np.add.outer(np.arange(origins), np.arange(ages))
    numbers = np.arange(diagonal.max() + 1)
    on = 1.0 * ((diagonal[..., None] == numbers) & (np.arange(ages) > 0)[:, None])
    missed, due = (np.einsum("boa,oad->bd", own, on) for own in (errors, expected))
    last = np.where(seen, diagonal, 0).max(axis=(1, 2))
    weights = MEMORY ** np.maximum(last[:, None] - numbers, 0)
    squares = (weights * quotient(missed**2, due, 0.0)).sum(axis=1) * quotient(cells, freedom, 0.0)
    miss = np.sqrt(quotient(squares, (weights * due).sum(axis=1), 0.0))
    return miss, np.minimum((due > 0).sum(axis=1), freedom)
