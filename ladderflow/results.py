"""What `ladderflow.fit` returns."""

import os
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import pandas as pd

from schemas.calendar import Calendar
from schemas.errors import InputError
from schemas.parameters import Parameters
from schemas.table import Stage
from schemas.tables import schemas_of
from tasks.net.tables import is_reinsured
from tasks.publish.headline import Headline
from tasks.publish.material import incomplete_totals
from tasks.valuation import FittedBook

if TYPE_CHECKING:
    from ladderflow.notebook import Charts
    from tasks.publish.content import Content


class _Basis(NamedTuple):
    """What a report takes beside the tables."""

    calendar: Calendar
    parameters: Parameters
    reading: pd.DataFrame


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Results:
    """One model's tables, as docs/tables.md describes them.

    `reserves` is there at once. The others are written when the first of them is read.
    """

    as_of: date
    reserves: pd.DataFrame
    origins: pd.DataFrame
    selection: pd.DataFrame = field(default_factory=pd.DataFrame)
    ranges: pd.DataFrame
    totals: pd.DataFrame
    risk_shares: pd.DataFrame
    segments: pd.DataFrame
    factors: pd.DataFrame
    correlations: pd.DataFrame
    covariances: pd.DataFrame
    projections: pd.DataFrame
    cash_flows: pd.DataFrame
    residuals: pd.DataFrame
    notes: pd.DataFrame
    draws: pd.DataFrame
    one_year: pd.DataFrame = field(default_factory=pd.DataFrame)
    provisions: pd.DataFrame = field(default_factory=pd.DataFrame)
    judgment_effects: pd.DataFrame = field(default_factory=pd.DataFrame)
    diagnostics: pd.DataFrame = field(default_factory=pd.DataFrame)
    net: pd.DataFrame = field(default_factory=pd.DataFrame)
    net_ranges: pd.DataFrame = field(default_factory=pd.DataFrame)
    uncertainty: pd.DataFrame = field(default_factory=pd.DataFrame)
    sensitivities: pd.DataFrame = field(default_factory=pd.DataFrame)

    @classmethod
    def of(cls, fitted: FittedBook, reading: pd.DataFrame) -> Self:
        """For `fit`."""
        results = object.__new__(cls)
        vars(results).update(
            as_of=fitted.calendar.as_of,
            reserves=fitted.reserves.to_pandas(),
            _valued=fitted,
            _basis=_Basis(fitted.calendar, fitted.parameters, reading),
        )
        if fitted.parameters.has_provisions:  # a curve that is too short is an error of the call
            results._table("provisions")
        return results

    def _table(self, name: str) -> pd.DataFrame:
        if name not in TABLE_NAMES:
            raise AttributeError(f"'Results' object has no attribute '{name}'")
        frame: pd.DataFrame = vars(self)["_valued"].table(name).to_pandas()
        vars(self)[name] = frame
        return frame

    if not TYPE_CHECKING:  # or a mistyped name would pass
        __getattr__ = _table

    def __dir__(self) -> list[str]:
        return ["as_of", *TABLE_NAMES, "plot", "report"]

    def __getstate__(self) -> dict[str, Any]:
        tables = {name: getattr(self, name) for name in TABLE_NAMES}
        return tables | {key: value for key, value in vars(self).items() if key != "_valued"}

    def __repr__(self) -> str:
        book = self.reserves[self.reserves["level"] == "book"]
        shown = book[["model", "measure", "latest", "ultimate", "reserve", "se", "complete"]]
        figures = shown.to_string(index=False, float_format="{:,.0f}".format)
        lines = [f"Results as of {self.as_of}", *self._net_in_words(), figures]
        return "\n".join([*lines, *incomplete_totals(self.reserves)])

    def _net_in_words(self) -> list[str]:
        """A book without reinsurance does not wait for the other tables."""
        if fitted := vars(self).get("_valued"):
            segments = [job.timing.segment for jobs in fitted.batches for job in jobs]
            if not is_reinsured(segments, fitted.parameters):
                return []
        headline = Headline.of(self.net, self.net_ranges)
        return headline.in_words() if headline else []

    def _repr_html_(self) -> str:
        from ladderflow.notebook import summary

        return summary(self._content())

    def plot(self, segment: str | None = None, line: str | None = None) -> "Charts":
        """A line's reserves, development and cash flows; by default those of the largest."""
        from ladderflow.notebook import Charts

        return Charts.of(self._content(), segment, line)

    def report(self, path: str | os.PathLike[str] = "report.html") -> Path:
        """Write the report, or for a path that ends in .xlsx the workbook. Returns the path."""
        from ladderflow.notebook import write_report

        return write_report(self._content(), Path(path))

    def _content(self) -> "Content":
        from ladderflow.notebook import content_of

        if (basis := vars(self).get("_basis")) is None:
            raise InputError("Only what `ladderflow.fit` returned has charts and a report.")
        frames = {name: getattr(self, name) for name in TABLE_NAMES} | {"reading": basis.reading}
        return content_of(frames, basis.calendar, basis.parameters)


TABLE_NAMES = list(
    schemas_of(Stage.FIT, Stage.BOOK, Stage.NET)
)  # each is served, with a field or not
