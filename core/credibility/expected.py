"""Each origin's expected ultimate: the generalised Cape Cod method of Gluck (1997).

All arrays are of a line's lead measure, over B segments, O origins, A ages and N triangles.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from core.arrays import latest_ages, quotient
from core.credibility.benchmark import Stacked
from core.credibility.observations import LinePairs
from core.types import Flags, Floats, Ints, Triangles

LEAST_DEVELOPED = 0.1  # an origin's own claims are grossed up by at most ten times
CLAIMLESS = 0.25  # origins' worth of the benchmark's loss ratio, for a line with no claims yet


def with_expected_ultimates(batch: Sequence[Triangles], decay: float) -> list[Triangles]:
    """The segments, with s in place of their premium.

        s[i] = premium[i] sum(w latest) / sum(w developed premium),    w = decay^(years apart)

    Where no premium is stated, the trend of the ultimates stands in for it. An origin whose premium
    is zero or less has only its own claims to go by, as have those of a line that has stopped.
    """
    lead, benchmarks = LinePairs.of(batch[0]).lead, Stacked.of(batch)
    cumulative = np.stack([segment.cumulative for segment in batch])[..., lead]
    age = latest_ages(cumulative)
    present, years = age >= 0, np.arange(age.shape[1]) * batch[0].period / 12
    premium, latest = np.full(age.shape, np.nan), _at(cumulative, age)
    kept = ~np.isnan(np.diff(cumulative, axis=2))
    for b, segment in enumerate(batch):
        if segment.premium is not None:
            premium[b] = segment.premium
        if segment.seasonal is not None:
            latest[b] *= segment.seasonal[:, lead]
        if segment.excluded is not None:
            kept[b] &= ~segment.excluded[..., lead]
    amount, latest = np.abs(np.nan_to_num(latest)), np.maximum(np.nan_to_num(latest), 0.0)

    shares = _chain_ladder_shares(cumulative, kept, benchmarks.developed[..., lead])
    nearness = decay ** np.abs(years[:, None] - years)

    def cape_cod(volume: Floats) -> Floats:
        developed = _at(_tempered(shares, cumulative, kept, volume)[:, None], age)
        claims, used_up = nearness @ (latest * (volume > 0)), nearness @ (developed * volume)
        return volume * quotient(claims, used_up, 0.0)

    developed = _at(shares[:, None], age)
    premium[np.isnan(premium) & _stopped(amount, developed * present)] = 0.0
    stated = np.where(present & (premium > 0), premium, 0.0)
    expected = cape_cod(stated)
    if (unstated := present & np.isnan(premium)).any():
        trend = _trend(quotient(latest, developed, 0.0), np.minimum(developed, 1.0), years)
        expected = np.where(unstated, cape_cod(trend * (present & ~(premium <= 0))), expected)
    claimless = ~expected.any(axis=1, keepdims=True)
    belief = CLAIMLESS / (CLAIMLESS + (developed * (stated > 0)).sum(axis=1, keepdims=True))
    expected = np.where(claimless, stated * benchmarks.loss_ratio[:, None] * belief, expected)
    own = amount / np.maximum(developed, LEAST_DEVELOPED)
    expected = np.where(claimless | (expected == 0), np.maximum(expected, own), expected)
    return [replace(segment, premium=own) for segment, own in zip(batch, expected, strict=True)]


def _stopped(amount: Floats, developed: Floats) -> Flags:
    """(B, O, N) the last origins, if they have no claims though an origin's worth is due by now."""
    idle = np.logical_and.accumulate((amount == 0)[:, ::-1], axis=1)[:, ::-1]
    return np.asarray(idle & ((developed * idle).sum(axis=1, keepdims=True) >= 1))


def _at(by_age: Floats, age: Ints) -> Floats:
    """(B, O, N) from (B, O or 1, A, N), at each origin's age (B, O, N)."""
    return np.take_along_axis(by_age, age[:, :, None], axis=2)[:, :, 0]


def _chain_ladder_shares(cumulative: Floats, kept: Flags, benchmark: Floats) -> Floats:
    """(B, A, N) developed at each age. A step with no ratio follows the `benchmark` (B, A, N)."""
    x, y = cumulative[:, :, :-1], cumulative[:, :, 1:]
    used = kept & (x > 0)
    usual = np.where(benchmark[:, :-1] > 0, quotient(benchmark[:, :-1], benchmark[:, 1:], 1.0), 1.0)
    back = quotient(x.sum(axis=1, where=used), y.sum(axis=1, where=used), usual)
    ages = np.append(back, np.ones_like(back[:, :1]), axis=1)
    shares = np.cumprod(ages[:, ::-1], axis=1)[:, ::-1]
    # Claims that always start late have not begun to develop before that.
    begun = np.logical_or.accumulate((cumulative > 0).any(axis=1), axis=1)
    return np.asarray(shares * (begun | ~begun[:, -1:]))


def _tempered(shares: Floats, cumulative: Floats, kept: Flags, volume: Floats) -> Floats:
    """The shares, but no less than half of those of the additive method, for a `volume` (B, O, N).

    One ratio from a tiny amount would otherwise make all younger origins look undeveloped.
    """
    increments = np.diff(cumulative, axis=2, prepend=0.0)
    counted = np.insert(kept, 0, ~np.isnan(cumulative[:, :, 0]), axis=2) & (volume > 0)[:, :, None]
    by_volume = quotient(
        increments.sum(axis=1, where=counted), (volume[:, :, None] * counted).sum(axis=1), 0.0
    ).cumsum(axis=1)
    additive = quotient(by_volume, by_volume.max(axis=1, keepdims=True), 0.0)
    last_seen = (counted * np.arange(shares.shape[1])[:, None]).max(axis=(1, 2))
    reached = np.take_along_axis(shares, last_seen[:, None], axis=1)
    return np.maximum(shares, additive * np.minimum(reached, 1.0) / 2)


def _trend(ultimates: Floats, weights: Floats, years: Floats) -> Floats:
    """(B, O, N) exponential growth, believed as far as it stands out from its own noise."""
    weights = weights * (ultimates > 0)

    def mean(values: Floats) -> Floats:
        return quotient((weights * values).sum(axis=1), weights.sum(axis=1), 0.0)[:, None]

    time, logs = years[:, None], np.log(np.where(ultimates > 0, ultimates, 1.0))
    time, logs = time - mean(time), logs - mean(logs)
    growth = quotient(mean(time * logs), mean(time**2), 0.0)
    spare = (weights > 0).sum(axis=1, keepdims=True) - 2.0
    noise = quotient(mean((logs - growth * time) ** 2), mean(time**2) * spare, np.inf)
    return np.asarray(np.exp(growth * quotient(growth**2, growth**2 + noise, 0.0) * time))
