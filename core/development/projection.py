"""Complete the triangles."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from core.arrays import diagonal, quotient
from core.estimate import Estimate
from core.regression.design import Design
from core.types import Flags, Floats, Ints, Triangles


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Projection:
    """A batch's amounts, observed and then expected."""

    sources: Floats  # (B, S + 1, O, 2N + 1) as in the design, with the open cells filled in
    opens: Flags  # (B, S, O, N) the steps that an origin has yet to take
    ahead: Floats  # the same as a share, which is under 1 for a step that it is partway through

    @property
    def completed(self) -> Floats:
        """(B, S + 1, O, N) the amounts alone."""
        return self.sources[..., : self.opens.shape[-1]]


def project(batch: Sequence[Triangles], design: Design, coefficients: Floats) -> Projection:
    """X[j + 1] = A + B X[j] from each origin's latest amount on, by coefficients (B, S, N, K)."""
    steps, n = coefficients.shape[1:3]
    latest = design.latest_age[:, None]
    opens = (latest >= 0) & (np.arange(steps)[:, None, None] >= latest)
    sources = design.sources[:, np.minimum(np.arange(steps + 1), design.sources.shape[1] - 1)]
    ahead = opens.astype(float)
    for b, later in enumerate(segment.later for segment in batch):
        if later is not None:
            starts = np.arange(steps + 1)[:, None, None] == later.age
            np.copyto(sources[b, ..., :n], later.start, where=starts)
            ahead[b] -= starts[:-1] * later.passed

    seasonal = _seasonal(batch, design)
    missing = np.isnan(sources)
    sources[missing] = 0.0
    for j in range(steps):
        before = sources[:, j]
        if seasonal is not None:  # once, as the origin takes its first step
            before = before.copy()
            before[..., :n] *= np.where(design.latest_age == j, seasonal, 1.0)
        expected = np.vecdot(before[..., design.columns], coefficients[:, j, None])
        np.copyto(sources[:, j + 1, :, :n], expected, where=opens[:, j])
    missing[:, 1:, :, :n] &= ~opens
    sources[missing] = np.nan
    return Projection(sources=sources, opens=opens, ahead=ahead)


def transitions(columns: Ints, coefficients: Floats) -> Floats:
    """The matrices B (..., S, N, N), from the coefficients (..., S, N, K) of some `columns`."""
    picks = columns[..., None] == np.arange(coefficients.shape[-2])  # a regressor's triangle
    return np.asarray((coefficients[..., None] * picks[..., None, :, :, :]).sum(axis=-2))


def slopes(matrices: Floats) -> Floats:
    """G (..., S, N, N), the ultimates' slope in the amounts after each step: the later B's."""
    *batch, steps, n, _ = matrices.shape
    slope = np.tile(np.eye(n), (*batch, steps, 1, 1))
    for j in reversed(range(steps - 1)):
        slope[..., j, :, :] = slope[..., j + 1, :, :] @ matrices[..., j + 1, :, :]
    return slope


def pass_through(fit: Estimate, matrices: Floats) -> Floats:
    """(S, N) by how many percent a triangle's ultimates move with 1% more on a step's factor.

    It is 1 in a chain ladder. Where later steps read another triangle, they take some of it back.
    The `matrices` (S, N, N) are the fit's transitions B.
    """
    steps = np.arange(len(matrices))[:, None]
    opens = (fit.latest_age[:, None] >= 0) & (fit.latest_age[:, None] <= steps)  # (O, S, N)
    after, ultimate = (
        np.where(opens, amounts, 0.0).sum(axis=0)
        for amounts in (fit.completed[:, 1:], fit.completed[:, -1:])
    )
    own_slope = diagonal(slopes(matrices))
    return quotient(own_slope * after, ultimate, 1.0)


def _seasonal(batch: Sequence[Triangles], design: Design) -> Floats | None:
    """(B, O, N) the factors for the seasons, if any segment has them. Settled origins have none."""
    if all(segment.seasonal is None for segment in batch):
        return None
    ones = np.ones(design.latest_age.shape[1:])
    factors = [ones if segment.seasonal is None else segment.seasonal for segment in batch]
    return np.where(design.latest_age < design.ages[:, None] - 1, factors, 1.0)
