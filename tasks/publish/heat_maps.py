"""The cells of the report's heat maps: as much of the table `diagnostics` as a page can carry."""

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from core.types import Floats
from schemas.calendar import Calendar
from store import files
from tasks.publish.content import Content

CELL = ["segment", "line", "origin", "months"]
ORIGINS = 60  # the latest of each segment
VALUES = 250_000  # about 3 MB of the page; the largest segments get them


def as_shown(values: Floats) -> Floats:
    """To seven significant digits, or else whole, which keeps the pages small."""
    size = np.log10(np.abs(values), out=np.zeros(values.shape), where=np.abs(values) > 0)
    unit = 10.0 ** np.maximum(6 - np.floor(size), 0)
    return np.asarray(np.round(values * unit) / unit)


def heat_map_cells(content: Content) -> tuple[pd.DataFrame, list[str]]:
    """A row for each cell, with a column for each kind; and the segments that got no room."""
    table, calendar = content.tables["diagnostics"], content.manifest.calendar
    sizes = table.group_by(["segment", "origin"]).aggregate([([], "count_all")]).to_pandas()
    starts = _starts(calendar, set(sizes["origin"]))
    sizes = sizes.assign(start=sizes["origin"].map(starts).astype(int)).sort_values("start")
    sizes = sizes.groupby("segment").tail(ORIGINS)
    by_size = sizes.groupby("segment")["count_all"].sum().reindex(content.segments["segment"])
    by_size = by_size.dropna()
    has_room = by_size.cumsum() - by_size < VALUES

    table = table.filter(files.rows_of(by_size.index[has_room].tolist()))
    month = 12 * pc.year(table["valuation"]).to_numpy() + pc.month(table["valuation"]).to_numpy()
    rows = table.drop_columns("valuation").to_pandas().assign(month=month)
    rows = rows.merge(sizes[["segment", "origin", "start"]], on=["segment", "origin"])
    rows["months"] = rows["month"] - rows["start"]
    cells = rows.pivot(index=CELL, columns="kind", values="value")
    for kind in cells:
        cells[kind] = as_shown(cells[kind].to_numpy())
    return cells.reset_index(), by_size.index[~has_room].tolist()


def _starts(calendar: Calendar, origins: set[str]) -> dict[str, int]:
    """The `month_number` in which each origin begins, for these and all later ones."""
    starts: dict[str, int] = {}
    while not origins <= starts.keys():
        period = -len(starts)
        starts[calendar.origin(period)] = calendar.start(period)
    return starts
