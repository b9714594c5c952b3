"""Yearly squares that are much faster or slower than Schedule P, from three kinds of process."""

import numpy as np
import pandas as pd

# The scale of the years until payment, and until report. Schedule P is near 2.2 and 0.7.
SPEEDS = {"very fast": (0.4, 0.2), "fast": (0.9, 0.4), "slow": (6, 3), "very slow": (10, 7)}
SIZE = 10


def _pattern(scale):
    developed = 1 - np.exp(-(((np.arange(SIZE) + 0.5) / scale) ** 1.2))
    return developed / developed[-1]


def by_claims(rng, ultimate, paid, reported, count=300):
    """Single claims, each reported at an estimate and later paid."""
    cell = np.repeat(np.arange(ultimate.size), rng.poisson(count * ultimate / 7000).ravel())
    size = rng.lognormal(-0.5, 1, len(cell)) * 7000 / count
    estimate = size * rng.gamma(8, 1 / 8, len(cell))
    paid_in, reported_in = (np.searchsorted(z, rng.random(len(cell))) for z in (paid, reported))
    moves = np.zeros((2, ultimate.size, SIZE))
    np.add.at(moves[0], (cell, paid_in), size)
    np.add.at(moves[1], (cell, np.minimum(paid_in, reported_in)), estimate)
    np.add.at(moves[1], (cell, paid_in), size - estimate)
    return moves.cumsum(axis=-1).reshape(2, *ultimate.shape, SIZE)


def by_increments(rng, ultimate, paid, reported, noise=0.2):
    """Independent lognormal payments and case reserves."""
    draws = ultimate[..., None] * rng.lognormal(0, noise, (2, *ultimate.shape, SIZE))
    amounts = (draws[0] * np.diff(paid, prepend=0)).cumsum(axis=-1)
    return amounts, amounts + draws[1] * (reported - paid)


def by_ratios(rng, ultimate, paid, reported, noise=0.15):
    """Random link ratios, for which the chain ladder is the best estimate there is."""
    draws = rng.lognormal(0, noise, (2, *ultimate.shape, SIZE))
    factors = 1 + np.diff(paid) / paid[:-1] * draws[0, ..., 1:]
    first = ultimate[..., None] * paid[0] * draws[0, ..., :1]
    amounts = np.concatenate([first, factors], axis=-1).cumprod(axis=-1)
    return amounts, amounts * (1 + (reported / paid - 1) * draws[1])


PROCESSES = {"claims": by_claims, "increments": by_increments, "ratios": by_ratios}


def squares(speed, process, books, seed=0, **options):
    """Whole squares from 2010 on, each book a segment. The triangles end at 2019."""
    rng, premium = np.random.default_rng(seed), 10_000 * 1.04 ** np.arange(SIZE)
    ultimate = 0.7 * premium * rng.lognormal(0, 0.08, (books, SIZE))
    patterns = map(_pattern, SPEEDS.get(speed, speed))
    paid, reported = PROCESSES[process](rng, ultimate, *patterns, **options)
    book, origin, age = np.indices(paid.shape).reshape(3, -1)
    return pd.DataFrame(
        {
            "segment": book.astype(str),
            "origin": 2010 + origin,
            "valuation": 2010 + origin + age,
            "paid": paid.ravel(),
            "reported": reported.ravel(),
            "premium": premium[origin],
        }
    )


def mean_error(results, claims):
    """Of the paid ultimates, over the books."""
    truth = claims[claims["valuation"] - claims["origin"] == SIZE - 1].groupby("segment")["paid"]
    found = results.reserves.query("level == 'segment' and measure == 'paid'").set_index("segment")
    return (found["ultimate"] - truth.sum()).abs().mean()
