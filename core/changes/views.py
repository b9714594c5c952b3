"""Regress what a line's periods brought on the effects of the courses of a change.

Each view says what a period should bring, in proportion to what stood at its start. Its residuals
are scaled to unit variance before the regression. Arrays have H courses, M amounts that a view
explains, C link ratios, S steps and B lines.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np

from core.arrays import quotient
from core.changes.effects import ROUNDING, Cause, Grid, Pattern, lines_last
from core.types import Flags, Floats, Ints

SMOOTHING, EARLY_SMOOTHING = 3.0, 0.25  # years of age over which the variance is taken to be alike
FLOOR = 0.005  # of a covariance's largest eigenvalue: the least that its other one can be
LARGEST = 3.0  # standard deviations: all that one cell can count for, as with one large claim
ROUNDS = 2  # of estimating the variances, and then the change
FEWEST = 6  # degrees of freedom


class View(Enum):
    """What a period should bring, and what that is in proportion to."""

    COUNTS = auto()  # the claims that close, to those that were open
    CASE = auto()  # the payments and the remaining case reserves, to the case reserves
    PACE = auto()  # the payments alone, to the case reserves; for the speed, which is less exact
    PAID = auto()  # the payments, to those to date: the link ratios

    def sides(
        self, done: Floats, waiting: Floats, cells: "RatioPlaces"
    ) -> tuple[Floats, list[Floats]]:
        """What stood at the start, and the M amounts that followed: (..., C, B) each.

        `done` is paid or closed, and `waiting` is reserved or open: (..., O, A, B) each.
        """
        start = cells.of(done)
        ends = [cells.of(done, later=1) - start]
        if self is View.CASE:
            ends.append(cells.of(waiting, later=1))
        return (start if self is View.PAID else cells.of(waiting)), ends


class RatioPlaces(NamedTuple):
    """The places of C link ratios in a triangle."""

    origin: Ints  # (C,)
    step: Ints  # (C,)
    of_step: Floats  # (S, C) 1 where a link ratio belongs to a step

    @classmethod
    def where(cls, chosen: Flags) -> Self:
        """From (O, S)."""
        origin, step = np.nonzero(chosen)
        return cls(origin, step, 1.0 * (np.arange(chosen.shape[1])[:, None] == step))

    def of(self, values: Floats, later: int = 0) -> Floats:
        """(..., O, A, B) to (..., C, B): the values at the start of each, or so many ages later."""
        *others, _, ages, lines = values.shape
        in_a_row: Floats = values.reshape(*others, -1, lines)
        places: Ints = self.origin * ages + self.step + later
        return np.take(in_a_row, places, axis=-2)

    def totals(self, values: Floats) -> Floats:
        """(..., C, B) the total of each link ratio's step."""
        return np.take(self.of_step @ values, self.step, axis=-2)


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Residuals:
    """One view of B lines. Residuals and effects are over the root of what was expected."""

    view: View
    grid: Grid
    cells: RatioPlaces
    pattern: Pattern
    values: Floats  # (M, C, B) zero where a link ratio is not used
    freedom: Floats  # (S, B)
    share: Floats  # (C, B) of what stood at the start of its step
    rates: Floats  # (M, C, B) what its step brought, for each unit at the start
    per_move: Floats  # (M, C, B) the residual that a move of the pattern by 1 would leave

    @classmethod
    def of(cls, view: View, done: Floats, waiting: Floats, pattern: Pattern, grid: Grid) -> Self:
        """From (B, O, A) each, as in `View.sides`."""
        cells = RatioPlaces.where(np.isnan(done[..., 1:]).sum(axis=0) < len(done))
        start, parts = view.sides(lines_last(done), lines_last(waiting), cells)
        ends = np.array(parts)
        # A step is scaled by its own size, so one of rounding errors would count as any other.
        least = ROUNDING * np.fmax.reduce(np.abs(done), axis=(1, 2))
        ends *= np.abs(ends) > least
        used = (start > least) & ~np.isnan(ends).any(axis=0)
        used &= cells.totals(used.astype(float)) > 1
        start, ends = np.where(used, start, 0.0), np.where(used, ends, 0.0)
        per_total = quotient(1.0, cells.totals(start), 0.0)
        share, rates = start * per_total, cells.totals(ends) * per_total
        scale = quotient(1.0, np.sqrt(share * cells.totals(np.abs(ends))), 0.0)
        usual = pattern.done if view is View.PAID else pattern.open
        return cls(
            view=view,
            grid=grid,
            cells=cells,
            pattern=pattern,
            values=(ends - rates * start) * scale,
            freedom=np.maximum(cells.of_step @ scale.any(axis=0) - 1.0, 0.0),
            share=share,
            rates=rates,
            per_move=start * scale * quotient(1.0, usual.T, 0.0)[cells.step],
        )

    def effects(self, cause: Cause, paths: Floats) -> Floats:
        """(H, M, C, B) the residuals that a change of size 1 would leave, by `Pattern.effects`."""
        start, ends = self.view.sides(*self.pattern.effects(cause, paths, self.grid), self.cells)
        moves = np.stack(ends, axis=1)
        moves -= self.rates * start[:, None]
        moves -= self.cells.totals(self.share * moves)  # the step's own rate takes up that much
        moves *= self.per_move
        return moves

    def fit(self, effects: Floats, tried: Flags, known: Sequence[Floats], spent: Ints) -> Floats:
        """(3, H, B) the sizes, standard errors and evidence of the `tried` (H, B) courses.

        `known` has the effects (M, C, B) of the changes already found, and `spent` (B,) counts
        them. The variances come from what the best course leaves, or a large change would hide
        itself.
        """
        lines, left = np.arange(len(spent)), self.values
        for _ in range(ROUNDS):
            weights = self._whitening(left)
            found = np.array([*known, self.values])
            x, (*others, y) = (_times(weights, own) for own in (effects, found))
            whole = _dot(x, x)
            while others:  # Gram-Schmidt
                unit, *others = others
                unit = quotient(unit, np.sqrt(_dot(unit, unit)), 0.0)
                x, y, *others = (
                    own - unit * _dot(unit, own)[..., None, None, :] for own in (x, y, *others)
                )
            gram = _dot(x, x) if known else whole
            gram = gram * (tried & (gram > 1e-6 * whole))
            size = quotient(_dot(x, y), gram, 0.0)
            best = (size**2 * gram).argmax(axis=0)
            rest = y - size[best, lines] * lines_last(x[best, :, :, lines])
            # The rows of the weights are orthogonal, so this undoes them.
            left = _times(weights.swapaxes(0, 1), rest / (weights**2).sum(axis=1))
        excess = rest - np.clip(rest, -LARGEST, LARGEST)
        size = quotient(_dot(x, y - excess), gram, 0.0)
        freedom = self.freedom.sum(axis=0) * len(self.values) - spent - 1
        variance = np.maximum(quotient(_dot(rest, rest), freedom, 1.0), 1.0)
        se = np.sqrt(quotient(variance, gram * (freedom >= FEWEST), np.inf))
        return np.array([size, se, _as_normal(size / se, freedom)])

    def _whitening(self, residuals: Floats) -> Floats:
        """(M, M, C, B) the inverse root of each step's covariance, pooled with its neighbours."""
        near = _nearness(self.grid)
        sums = near @ (self.cells.of_step @ (residuals[:, None] * residuals))
        values, vectors = _eigen(quotient(sums, near @ self.freedom, 0.0))
        least = FLOOR * values.max(axis=0) + 1e-6 * values.max(axis=(0, 1)) + 1e-24
        return np.take(vectors / np.sqrt(np.maximum(values, least))[:, None], self.cells.step, -2)


def _dot(one: Floats, other: Floats) -> Floats:
    """(..., M, C, B) each, to (..., B)."""
    return np.asarray(np.einsum("...mcb,...mcb->...b", one, other))


def _times(matrices: Floats, amounts: Floats) -> Floats:
    """(M, M, C, B) times (..., M, C, B)."""
    return np.asarray(np.einsum("kmcb,...mcb->...kcb", matrices, amounts))


def _eigen(matrices: Floats) -> tuple[Floats, Floats]:
    """The eigenvalues (M, ...) of symmetric (M, M, ...), and their vectors as rows; M is 1 or 2.

    One Jacobi rotation gives them all at once, where LAPACK would be called for each matrix.
    """
    if len(matrices) == 1:
        return matrices[0], np.ones(matrices.shape)
    (a, b), (_, c) = matrices
    angle, apart = np.arctan2(2 * b, a - c) / 2, np.hypot(2 * b, a - c)
    cos, sin = np.cos(angle), np.sin(angle)
    return np.array([a + c + apart, a + c - apart]) / 2, np.array([[cos, sin], [-sin, cos]])


@lru_cache(maxsize=16)
def _nearness(grid: Grid) -> Floats:
    """(S, S) how much each step's residuals say of another's variance.

    In an origin's first years new claims still come in, so there the variance changes quickly.
    """
    ages = grid.age[:-1] / SMOOTHING + np.minimum(grid.age[:-1], 2.0) / EARLY_SMOOTHING
    return np.asarray(np.exp(-np.abs(ages[:, None] - ages)))


def _as_normal(t: Floats, freedom: Floats) -> Floats:
    """The normal score that is as rare as Student's t (Wallace 1959)."""
    n = np.maximum(freedom, 1.0)
    return np.asarray((8 * n + 1) / (8 * n + 3) * np.sqrt(n * np.log1p(t**2 / n)))
