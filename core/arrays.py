"""The few array operations that every subject shares."""

from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from core.types import Flags, Floats, Ints


def pairs(flags: Flags) -> Flags:
    """The outer "and" of flags, (..., N) to (..., N, N): true where both flags are."""
    return flags[..., :, None] & flags[..., None, :]


def outer(values: Floats) -> Floats:
    """The outer product of each vector with itself, (..., N) to (..., N, N)."""
    return values[..., :, None] * values[..., None, :]


def diagonal(matrices: Floats) -> Floats:
    """The diagonal of each matrix, (..., N, N) to (..., N)."""
    return matrices.diagonal(axis1=-2, axis2=-1)


def quotient(top: Floats | float, bottom: Floats, otherwise: Floats | float) -> Floats:
    """top / bottom where the bottom is above zero, and `otherwise` elsewhere."""
    positive = bottom > 0
    return np.where(positive, top / np.where(positive, bottom, 1.0), otherwise)


def add_step(values: NDArray[Any], steps: int) -> NDArray[Any]:
    """Lengthen (B, S, ...) with zeros to (B, steps, ...)."""
    longer = np.zeros((len(values), steps, *values.shape[2:]), dtype=values.dtype)
    longer[:, : values.shape[1]] = values
    return longer


def latest_ages(cumulative: Floats) -> Ints:
    """The last observed age of each origin, or -1: (..., O, A, N) to (..., O, N)."""
    ages = np.arange(cumulative.shape[-2])[:, None]
    return np.asarray(np.where(np.isnan(cumulative), -1, ages).max(axis=-2))


def latest_amounts(cumulative: Floats) -> Floats:
    """The last observed amount of each origin, (O, A, N) to (O, N); NaN for an absent origin."""
    origins, ages, n = cumulative.shape
    back = np.isnan(cumulative[:, ::-1]).argmin(axis=1)
    return np.asarray(cumulative[np.arange(origins)[:, None], ages - 1 - back, np.arange(n)])


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Batched:
    """Arrays, or further such groups, that all have the B segments as their first axis."""

    def __getitem__(self, chosen: Flags | Ints | slice) -> Self:
        return type(self)(**{item.name: getattr(self, item.name)[chosen] for item in fields(self)})

    def __setitem__(self, chosen: Flags | Ints, part: Self) -> None:
        for item in fields(self):
            getattr(self, item.name)[chosen] = getattr(part, item.name)
