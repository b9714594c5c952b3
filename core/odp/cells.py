"""Fit the past increments of a chain ladder, and find the scale of their Pearson residuals."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from core.arrays import quotient
from core.types import Flags, Floats, Frozen


@dataclass(frozen=True, kw_only=True, eq=False)
class Cells(Frozen):
    """The ages come first, and any axes of a batch follow them.

    An origin's unbroken run of link ratios is one row of the Poisson model, whose first cell is
    the cumulative amount at its start. That is the textbook's fit on a full triangle, and it keeps
    the chain ladder's factors where ratios are excluded or missing.
    """

    linked: Flags  # (S, O, N) the link ratios that form the runs
    volume: Floats  # (S, N) the amounts behind each factor
    growth: Floats  # (S, N) the factor less 1
    movement: Floats  # (S, N) the same as a size, to which an increment's variance is in proportion
    variance: Floats  # (A, O, N) of each cell, over the scale
    residuals: Floats  # (A, O, N) Pearson's; zero where there is none
    scale: Floats  # (N,) phi; NaN with no degree of freedom

    @classmethod
    def of(cls, cumulative: Floats, used: Flags) -> Self:
        """From the amounts (A, O, N) and the link ratios (S, O, N) that the factors rest on.

        phi = sum of squared residuals / (link ratios - factors), over the steps that move.
        """
        amounts = np.nan_to_num(cumulative)
        increments = np.where(used, np.diff(amounts, axis=0), 0.0)
        volume = amounts[:-1].sum(axis=-2, where=used)
        growth = quotient(increments.sum(axis=-2), volume, 0.0)
        movement = _size(growth, quotient(np.abs(increments).sum(axis=-2), volume, 0.0))
        linked = used & (growth > -1)[..., None, :]  # nothing can be traced back through zero

        gross = np.abs(amounts)
        for j, own in enumerate(linked):
            gross[j + 1] = np.where(own, gross[j] + np.abs(increments[j]), gross[j + 1])
        fitted, size = amounts.copy(), _size(amounts, gross)
        for j in reversed(range(len(linked))):
            factor = 1 + growth[j][..., None, :]
            for values in (fitted, size):
                np.divide(values[j + 1], factor, out=values[j], where=linked[j])

        misses, variance = amounts - fitted, size.copy()
        misses[1:] = np.where(linked, np.diff(misses, axis=0), misses[1:])
        variance[1:] = np.where(linked, movement[..., None, :] * size[:-1], size[1:])
        residuals = quotient(misses, np.sqrt(variance), 0.0)
        freedom = np.maximum(linked.sum(axis=-2) - 1.0, 0.0).sum(axis=0, where=movement > 0)
        return cls(
            linked=linked,
            volume=volume,
            growth=growth,
            movement=movement,
            variance=variance,
            residuals=residuals,
            scale=quotient((residuals**2).sum(axis=(0, -2)), freedom, np.nan),
        )

    @property
    def correlation(self) -> Floats:
        """(N, N) between the triangles' residuals in the same cell."""
        unit = quotient(
            self.residuals, np.sqrt((self.residuals**2).sum(axis=(0, -2)))[..., None, :], 0.0
        )
        found = np.einsum("a...om,a...ol->...ml", unit, unit)
        return np.where(np.eye(found.shape[-1], dtype=bool), 1.0, found)


def _size(net: Floats, gross: Floats) -> Floats:
    """Rises and falls that cancel have a mean near zero, but not a variance near zero."""
    return np.maximum(np.abs(net), gross / 2)
