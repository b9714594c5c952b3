"""The regressors of each step, and their moments.

A line has one measure, or two: paid and then reported. The later one is its lead. Each measure's
increment is regressed on the case reserve (the second measure less the first), on the lead and on
the origin's expected ultimate s, with a variance in proportion to (s + |lead|) / 2.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from core.arrays import Batched, diagonal, quotient
from core.regression.design import StackedClaims
from core.types import Flags, Floats, Ints, Triangles

CASE, LEAD, EXPECTED = range(3)
DEVELOPABLE = 1 / 3  # of an origin's usual amount; a chain ladder can hardly build on less
LEAST_SPREAD = 0.01  # of the volume: what a regressor that is always zero is taken to vary by


@dataclass(frozen=True, slots=True, eq=False)
class LinePairs:
    """For each of N triangles, the first and the last of its line. All are (N,)."""

    first: Ints
    lead: Ints

    @classmethod
    def of(cls, segment: Triangles) -> Self:
        """Find the pairs in a segment, where the triangles of a line stand next to each other."""
        lines = np.array(segment.lines or range(len(segment.names)))
        same = lines[:, None] == lines
        return cls(same.argmax(axis=1), len(lines) - 1 - same[:, ::-1].argmax(axis=1))

    @property
    def partner(self) -> Ints:
        """(N,) the index of the line's other triangle, or the triangle's own if it is alone."""
        return self.first + self.lead - np.arange(len(self.first))

    @property
    def follows(self) -> Flags:
        """(N,) whether each triangle is the first of its line's two measures."""
        return np.asarray(np.arange(len(self.first)) < self.lead)

    @property
    def to_amounts(self) -> Floats:
        """(N, 3, 3): regressors times this are the triangle's own amount, its partner's and s."""
        paid, reported, expected = [-1.0, 1, 0], [0.0, 1, 0], [0.0, 0, 1]
        own = np.where(self.follows[:, None], paid, reported)
        partner = (
            np.where(self.follows[:, None], reported, paid) * (self.first < self.lead)[:, None]
        )
        return np.stack([own, partner, np.broadcast_to(expected, own.shape)], axis=-1)


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Observations:
    """One observation for each link ratio. All but the volume are zero for an unused ratio."""

    regressors: Floats  # (B, S, O, N, 3)
    increments: Floats  # (B, S, O, N)
    volume: Floats  # (B, S, O, N); 1 where it is not used
    used: Flags  # (B, S, O, N)
    diagonals_back: Ints  # (B, S, O, N) from the triangle's latest ratio

    @classmethod
    def of(cls, sources: Floats, volume: Floats, used: Flags, pairs: LinePairs) -> Self:
        """Build them from the fields of a `Design` whose premiums are the expected ultimates."""
        _, steps, origins, n = used.shape
        before, after = sources[:, :-1], sources[:, 1:]
        lead = before[..., pairs.lead]
        regressors = np.stack([lead - before[..., pairs.first], lead, before[..., n + 1 :]], -1)
        ends = np.where(used, np.add.outer(range(steps), range(origins))[..., None], 0)
        return cls(
            regressors=np.where(used[..., None], regressors, 0.0),
            increments=np.where(used, after[..., :n] - before[..., :n], 0.0),
            volume=np.where(used, volume, 1.0),
            used=used,
            diagonals_back=ends.max(axis=(1, 2), keepdims=True) - ends,
        )

    def moments(self, weight: Floats | float = 1.0) -> "Moments":
        """Sum the observations over the origins, each with its `weight` (B, S, O, N)."""
        weights = np.where(self.used, weight, 0.0)
        z, y = self.regressors.transpose(0, 1, 3, 4, 2), self.increments.swapaxes(2, 3)
        weighted = z * (weights / self.volume).swapaxes(2, 3)[..., None, :]  # (B, S, N, 3, O)
        return Moments(
            gram=weighted @ z.swapaxes(-1, -2),
            cross=np.vecdot(weighted, y[..., None, :]),
            regressors=np.vecdot(z, weights.swapaxes(2, 3)[..., None, :]),
            increments=(weights * self.increments).sum(axis=2),
            volume=(weights * self.volume).sum(axis=2),
        )

    def squared_misses(self, coefficients: Floats) -> Floats:
        """(B, S, N) the sum of (y - z'b)^2 / volume, for b (B, S, N, 3)."""
        misses = self.increments - np.vecdot(self.regressors, coefficients[:, :, None])
        return np.asarray((misses**2 / self.volume).sum(axis=2))

    @property
    def spare(self) -> Floats:
        """(B, S, N) the degrees of freedom that a step's mean leaves."""
        return np.asarray(np.maximum(self.used.sum(axis=2) - 1.0, 0.0))

    @property
    def size(self) -> Floats:
        """(B, 1, N) the mean volume; zero for a triangle with no ratio."""
        total = self.volume.sum(axis=(1, 2), where=self.used)
        return quotient(total, 1.0 * self.used.sum(axis=(1, 2)), 0.0)[:, None]


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Moments(Batched):
    """Sums over origins, with regressors z, increment y and volume v. They add up over lines."""

    gram: Floats  # (B, S, N, 3, 3) z z' / v
    cross: Floats  # (B, S, N, 3) z y / v
    regressors: Floats  # (B, S, N, 3) z
    increments: Floats  # (B, S, N) y
    volume: Floats  # (B, S, N) v

    @property
    def mean_gram(self) -> Floats:
        """(B, S, N, 3, 3) the Gram matrix for each unit of volume."""
        return quotient(self.gram, self.volume[..., None, None], 0.0)


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class OpenOrigins:
    """The size and state of the origins that have yet to develop fully."""

    open_volume: Floats  # (B, S, N) the s of those that have yet to take each step
    size: Floats  # (B, 1, N) the volume of one origin
    developable: Floats  # (B, N) 1, or down to 0 if one has far less than others had at its age
    unsettled: Flags  # (B, N) some have case reserves, or an s and no claims
    oldest_age: Ints  # (B, N)
    oldest_open: Floats  # (B, N) the share of the lead that is still case reserves at that age

    @classmethod
    def of(cls, claims: StackedClaims, seen: Observations, pairs: LinePairs) -> Self:
        """Describe the open origins of claims whose premiums are their expected ultimates."""
        x, age = claims.x, claims.latest_age[:, None]
        expected, step = (
            claims.sources[:, :-1, :, x.shape[-1] + 1 :],
            np.arange(x.shape[1])[:, None, None],
        )
        usual = quotient(x.sum(axis=2, where=seen.used), expected.sum(axis=2, where=seen.used), 0.0)
        of_usual = np.nan_to_num(quotient(x, usual[:, :, None] * expected, 1.0), nan=1.0)
        least = of_usual.min(axis=(1, 2), where=age == step, initial=1.0)
        lead = x[..., pairs.lead]
        unsettled = (lead > x[..., pairs.first]) | ((lead == 0) & (expected > 0))
        typical = quotient(
            expected[:, :1].sum(axis=2), 1.0 * (expected[:, :1] > 0).sum(axis=2), 0.0
        )
        oldest = np.maximum(claims.latest_age.max(axis=1), 0)
        by_age = np.nansum(claims.sources[..., : len(pairs.first)], axis=2)
        amounts = np.take_along_axis(by_age, oldest[:, None], axis=1)[:, 0]
        return cls(
            oldest_age=oldest,
            oldest_open=1 - quotient(amounts[:, pairs.first], amounts[:, pairs.lead], 0.0),
            open_volume=expected.sum(axis=2, where=(age >= 0) & (age <= step)),
            size=np.where(seen.size > 0, seen.size, typical),
            developable=np.clip(least / DEVELOPABLE - 0.5, 0.0, 1.0),
            unsettled=np.asarray((unsettled & (age == step)).any(axis=(1, 2))),
        )


def ridge(mean_gram: Floats) -> Floats:
    """The diagonal (..., 3, 3) of a Gram matrix. Adding it separates near-collinear regressors."""
    return np.asarray(np.maximum(diagonal(mean_gram), LEAST_SPREAD**2)[..., None] * np.eye(3))
