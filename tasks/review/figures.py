"""The book's booked figures, kept so that a change refits one segment and adds the rest up."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import pyarrow as pa
import pyarrow.compute as pc

from schemas.measures import PAID, leading_measure
from schemas.options import OPTIONS
from schemas.parameters import Parameters
from schemas.selection import SELECTED, Choice
from store.store import Run
from tasks import provenance
from tasks.aggregate.book import book_rows, segment_totals
from tasks.fit.batch import fit_segments
from tasks.fit.jobs import Failure
from tasks.methods.method import Premium
from tasks.methods.registry import METHODS
from tasks.rows import Rows
from tasks.segment.segment import Segment
from tasks.valuation import BATCH

Records = list[dict[str, Any]]  # a few rows, which Python picks from sooner than Arrow starts to


@dataclass(frozen=True, slots=True, eq=False)
class Figures:
    """The booked model's `segment_totals`, and what failed."""

    rows: pa.Table
    failures: Mapping[str, Failure]

    @classmethod
    def of(
        cls, run: Run, booked: pa.Table, segments: Sequence[Segment], parameters: Parameters
    ) -> Self:
        """The run's `booked_rows`, but for segments that it would fit in another way today."""
        then, manifest = run.store.parameters(run.manifest.parameters), run.manifest
        stale = [
            segment
            for segment in segments
            if segment.name in manifest.failed
            or manifest.code != provenance.code_version()
            or then.booked_inputs(segment.name) != parameters.booked_inputs(segment.name)
        ]
        figures = cls(segment_totals(booked), {})
        for start in range(0, len(stale), BATCH):
            figures, _ = figures.refitted(stale[start : start + BATCH], parameters)
        return figures

    def refitted(
        self, segments: Sequence[Segment], parameters: Parameters
    ) -> tuple[Self, pa.Table]:
        """With some segments fitted again; and all the rows of those, by origin too."""
        names = [segment.name for segment in segments]
        fitted = fit_segments(
            segments, parameters, only=parameters.booked_model, reserves_only=True
        )
        own = fitted.tables["reserves"]
        parts = [
            self.rows.filter(pc.invert(pc.is_in(self.rows["segment"], pa.array(names)))),
            segment_totals(own),
        ]
        failures = {name: why for name, why in self.failures.items() if name not in names}
        rows = pa.concat_tables(parts).sort_by("segment")  # as a run adds them up
        return type(self)(rows, failures | fitted.failures), own

    def as_selection(self, segments: Sequence[Segment], parameters: Parameters) -> Self:
        """Once the booked model is a selection of itself, which for most changes nothing."""
        model = parameters.booked_model
        selected = parameters.model_copy(
            update={"booked": SELECTED, "selection": [Choice(use={model: 1.0})]}
        )
        on_paid = pc.field("measure") == PAID
        rows = self.rows.filter(on_paid)
        label = pa.repeat(SELECTED, len(rows))
        figures = replace(
            self, rows=rows.set_column(rows.column_names.index("model"), "model", label)
        )
        others = [
            segment
            for segment in segments
            if {measure for _, measure in segment.leading_keys} != {PAID}
            or OPTIONS[model].MEASURES_KEY in parameters.resolve(segment.name).models[model]
            or METHODS[model].traits.premium is Premium.SCALES
            or METHODS[model].traits.counts
        ]
        return figures.refitted(others, selected)[0] if others else figures

    def book(self, names: Sequence[str], parameters: Parameters) -> Records:
        """The rows of `reserves` for the book of these segments."""
        return list(book_rows(Rows(), self.rows, names, parameters.correlation).to_pylist())


def booked_rows(run: Run) -> pa.Table:
    """Those of its `reserves`."""
    model = run.store.parameters(run.manifest.parameters).booked_model
    return run.table("reserves").filter(pc.field("model") == model)


def leading(rows: Records, level: str, **names: str) -> Records:
    """Those of a level, and of the segment or line that is named, on their first measure."""
    found = [row for row in rows if row["level"] == level and names.items() <= row.items()]
    first = leading_measure(row["measure"] for row in found)
    return [row for row in found if row["measure"] == first]
