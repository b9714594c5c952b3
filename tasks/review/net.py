"""The gross, ceded and net figures of a book under review."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from core.types import Floats
from schemas.parameters import Parameters
from tasks.net.book import net_amounts
from tasks.net.tables import NetBook, is_reinsured
from tasks.segment.segment import Segment


@dataclass(frozen=True, eq=False)
class NetFigures:
    """A change refits one segment. The treaties on sums are then applied to the book again."""

    book: NetBook

    @classmethod
    def of(cls, segments: Sequence[Segment], parameters: Parameters) -> Self | None:
        """None for a book without reinsurance."""
        return cls(NetBook.of(segments, parameters)) if is_reinsured(segments, parameters) else None

    def refitted(self, segments: Sequence[Segment], parameters: Parameters) -> Self:
        """With some segments fitted again."""
        return type(self)(self.book.with_refitted(segments, parameters))

    @cached_property
    def _unpaid(self) -> dict[str, Floats]:
        """(L, 2) gross and net, by segment. `NetBook.by_origin` is too slow for every click."""
        net, _ = net_amounts(self.book.segments, self.book.parameters.reinsurance)
        return {
            name: np.column_stack(
                [own.gross.amounts[..., 1].sum(axis=0), amounts[..., 1].sum(axis=0)]
            )
            for name, own in self.book.segments.items()
            for amounts in [net.get(name, np.nan * own.gross.amounts)]
        }

    def amounts(
        self, segment: str | None = None, line: str | None = None
    ) -> dict[str, float | None] | None:
        """The unpaid claims of the book, a segment or a line; None if that has no gross figure."""
        parts = [own for name, own in self._unpaid.items() if segment in (None, name)]
        if parts and segment is not None and line is not None:
            lines = self.book.segments[segment].lines
            parts = [parts[0][[lines.index(line)]]] if line in lines else []
        if not parts:
            return None
        gross, net = np.concatenate(parts).sum(axis=0).tolist()
        found = {"gross": gross, "ceded": gross - net, "net": net}
        return {name: None if np.isnan(own) else own for name, own in found.items()}
