"""One model's view of one segment."""

from collections.abc import Collection, Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import numpy as np

from core.types import Floats, Ints, Triangles
from schemas.benchmark import Benchmark
from schemas.judgment import Judgment
from schemas.options import ModelOptions
from tasks.notes.note import Note
from tasks.segment.segment import Key, Segment
from tasks.segment.timing import Timing
from tasks.segment.triangles import pattern_of

if TYPE_CHECKING:
    from tasks.methods.method import Method

Opts = TypeVar("Opts", bound=ModelOptions)


@dataclass(frozen=True, slots=True, eq=False)
class Request(Generic[Opts]):
    """All that a model is given to set up its case."""

    timing: Timing
    model: str  # the name under which it appears in the tables
    options: Opts
    judgment: list[Judgment]
    benchmark: Benchmark | None = None  # the one that its options name
    selected_measures: Collection[str] = ()  # the measures that a selection takes from it


@dataclass(frozen=True, eq=False)
class Case:
    """The N triangles that a model fits, under the judgment and the rules of the date."""

    timing: Timing
    model: str
    method: "Method[Any]"
    keys: list[Key]
    triangles: Triangles
    notes: list[Note]  # on setting it up
    actual: Timing | None = None  # the true claims, once a fit of adjusted ones is taken back

    @property
    def segment(self) -> Segment:
        """The segment's claims."""
        return self.timing.segment

    @cached_property
    def lines(self) -> Ints:
        """(N,) the place of each triangle's line among the segment's lines."""
        return np.array([self.segment.lines.index(line) for line, _ in self.keys])

    @cached_property
    def latest(self) -> Floats:
        """(O, N, measure) the latest amounts of each triangle's line, in all measures."""
        return (self.actual or self.timing).segment.latest.take(self.lines, axis=1)

    @property
    def premium_so_far(self) -> Floats:
        """(O, N) the premium of each triangle's line, for the claims that have occurred."""
        return (self.actual or self.timing).premium_so_far.take(self.lines, axis=1)

    @property
    def as_read(self) -> Triangles:
        """The triangles with the true amounts, and not any that were adjusted."""
        if self.actual is None:
            return self.triangles
        return replace(self.triangles, cumulative=self.actual.segment.cumulative(self.keys))

    @cached_property
    def shape(self) -> Hashable:
        """Cases of one shape can be worked on together."""
        segment, measures = self.segment, tuple(measure for _, measure in self.keys)
        cells = self.triangles.cumulative.shape
        return self.model, measures, cells, segment.calendar, segment.first, segment.later is None

    def pattern(self, m: int) -> Floats:
        """The development pattern of triangle m by month, under its exclusions."""
        return pattern_of(self.triangles, self.timing, self.keys, m)

    def run_off(self, m: int) -> Floats:
        """The pattern of triangle m, up to where a tail that runs off evenly takes over."""
        tail, last = self.triangles.tails.get(m), self.triangles.last_age.get(m)
        ends = tail and tail.periods and last
        return self.pattern(m)[: self.segment.months(ends - 1) + 1 if ends else None]
