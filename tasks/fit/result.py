"""One model's result on one segment, and many of one shape side by side."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from operator import attrgetter
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from core.estimate import Estimate
from core.selection import Contributor, Overrides
from core.types import Floats
from core.uncertainty.completeness import Gaps
from tasks.methods.case import Case
from tasks.segment.segment import Labels

T = TypeVar("T")


@dataclass(frozen=True, slots=True, eq=False)
class Chosen:
    """How a selection came about."""

    sources: Sequence[Contributor]
    results: Sequence["ModelResult"]  # that each source is of
    words: Labels  # (O, L)
    overrides: Overrides


@dataclass(frozen=True, slots=True, eq=False)
class ModelResult:
    """A case, its estimate and what that lacks. A selection also has its choices."""

    case: Case
    fit: Estimate
    gaps: Gaps
    chosen: Chosen | None = None
    adjusted: "ModelResult | None" = None  # the same on the adjusted claims, if there are any

    @property
    def as_fitted(self) -> "ModelResult":
        """The result as the model gave it, which is what its notes are about."""
        return self.adjusted or self

    @property
    def shape(self) -> Hashable:
        """Results of one shape can form a `Group`."""
        terms = self.fit.factors and self.fit.factors.values.shape
        cells = self.fit.completed.shape, self.adjusted and self.adjusted.fit.completed.shape
        return self.case.shape, cells, terms, self.chosen is None


class Group:
    """B results of one shape. NumPy works on them together far sooner than on each in turn."""

    def __init__(self, results: Sequence[ModelResult]) -> None:
        self.results, self._stacked = results, dict[str, NDArray[Any]]()
        self.case, self.fit = results[0].case, results[0].fit  # for what they all share
        self.segments = np.array([own.case.segment.name for own in results], dtype=object)
        self.keys = np.array([own.case.keys for own in results], dtype=object)  # (B, N, 2)

    def __getitem__(self, path: str) -> NDArray[Any]:
        """An attribute of each result, such as "fit.latest", along a first axis."""
        if path not in self._stacked:
            self._stacked[path] = np.array(list(map(attrgetter(path), self.results)))
        return self._stacked[path]

    def each(self, part: Callable[[ModelResult], Any]) -> NDArray[Any]:
        """A function of each result, along a first axis."""
        return np.array([part(result) for result in self.results])

    @cached_property
    def reserve(self) -> Floats:
        """(B, O, N) the ultimates less the latest amounts; zero for an absent origin."""
        return np.asarray(np.nan_to_num(self["fit.ultimate"] - self["fit.latest"]))


def alike(items: Iterable[T], key: Callable[[T], Hashable]) -> Iterable[list[T]]:
    """Groups of the items with the same key, in the order in which the keys first come."""
    groups: dict[Hashable, list[T]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return groups.values()
