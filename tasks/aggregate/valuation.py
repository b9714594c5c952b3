"""One end of a movement, and where its booked origins stand."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from schemas.calendar import Calendar
from schemas.parameters import Parameters
from schemas.tables import TABLES
from tasks.aggregate.measures import booked_total, rows_of_total
from tasks.rows import Tables, from_frame
from tasks.segment.segment import Segment

Origin = tuple[str, str]  # its line and label
Origins = dict[Origin, tuple[float, float, float]]  # each one's latest, ultimate and unelapsed


@dataclass(frozen=True, slots=True, eq=False)
class Valuation:
    """A book at one date, with its figures."""

    calendar: Calendar
    parameters: Parameters
    segments: Sequence[Segment]
    tables: Tables  # reserves, projections, segments and totals

    @property
    def measure(self) -> str | None:
        """The one whose figures lead."""
        return booked_total(self.tables["totals"], self.parameters.booked_model).get("measure")

    @property
    def failed(self) -> set[str]:
        """The segments without figures."""
        rows = self.tables["segments"].to_pylist()
        return {row["segment"] for row in rows if row["status"] == "failed"}


def as_reserves(net: pd.DataFrame, model: str, measure: str) -> pa.Table:
    """The origins of a table `net` whose figure is known, as rows of `reserves`."""
    known = net.dropna(subset=["origin", "net"])
    amounts = {name: known[f"net_{name}"] for name in ("latest", "ultimate", "unelapsed")}
    rows = known[["segment", "line", "origin"]].assign(model=model, measure=measure, **amounts)
    return from_frame(rows, TABLES["reserves"])


def net_of(gross: Valuation, tables: Tables) -> Valuation:
    """The net valuation, from the tables of the stage NET. Without those it is the gross."""
    if not tables["net"].num_rows:
        return gross
    net, model = tables["net"].to_pandas(), gross.parameters.booked_model
    unknown = net["segment"][net["net"].isna()].dropna()
    statuses = gross.tables["segments"].to_pandas()
    statuses.loc[statuses["segment"].isin(unknown), "status"] = "failed"
    own = {"segments": from_frame(statuses, TABLES["segments"])}
    own["reserves"] = as_reserves(net, model, str(gross.measure))
    own |= {name: tables[f"net_{name}"] for name in ("cash_flows", "provisions")}
    return replace(gross, tables=gross.tables | own)


def origin_rows(table: pa.Table, model: str, measure: str) -> pa.Table:
    """Those of one model and measure."""
    return table.filter(rows_of_total(model, measure) & pc.field("origin").is_valid())


def origins_of(reserves: pa.Table, model: str, measure: str) -> dict[str, Origins]:
    """By segment, from a `reserves` table."""
    names = ["segment", "line", "origin", "latest", "ultimate", "unelapsed"]
    columns = origin_rows(reserves, model, measure).select(names).to_pydict().values()
    found: dict[str, Origins] = {}
    for segment, line, origin, latest, ultimate, unelapsed in zip(*columns, strict=True):
        found.setdefault(segment, {})[line, origin] = (latest, ultimate, unelapsed)
    return found


def is_new(origin: Origin, before: Origins, then: Calendar) -> bool:
    """Whether an origin had no ultimate then: it was absent, or too young to have any claims."""
    if origin not in before:
        return True
    return before[origin][1] == 0 and origin[1] >= then.origin(1 - 12 // then.months)
