"""The three gross triangles of Solvency II's template S.19.01, as a sheet of the workbook."""

from collections.abc import Iterator
from functools import lru_cache
from itertools import count
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from core.types import Floats
from schemas.calendar import Calendar, month_end, month_number
from schemas.measures import PAID, WITH_CASE
from schemas.parameters import Parameters
from tasks.aggregate.measures import booked_total
from tasks.aggregate.valuation import origin_rows
from tasks.publish.content import Content
from tasks.publish.sheets import Sheets

SHEET = "S.19.01"
YEARS = 15  # of origin, that have a row each
LINE = ["segment", "line"]
CELL = [*LINE, "origin_year", "year"]  # financial years, counted back from the current one as 0
LABELS = ["Segment", "Line", "Year", None]
Row = tuple[str, list[Any]]


class Part(NamedTuple):
    """One of the template's triangles."""

    code: str
    title: str
    first_column: int  # as in C0010
    summaries: tuple[str, ...]  # the headings of the columns on its right


PAYMENTS = Part(
    "S.19.01.01.01",
    "Gross Claims Paid (non-cumulative)",
    10,
    ("In Current year", "Sum of years (cumulative)"),
)
# The form's column beside the best estimate is discounted, which a run does not give by origin.
BEST_ESTIMATE = Part("S.19.01.01.03", "Gross undiscounted Best Estimate Claims Provisions", 200, ())
RBNS = Part("S.19.01.01.05", "Gross Reported but not Settled Claims (RBNS)", 400, ("Year end",))


def write_solvency(sheets: Sheets, content: Content) -> None:
    """Write the sheet for the segments of `content`, if their triangles are to be had."""
    manifest, store = content.manifest, content.store
    segments = content.tables["segments"]["segment"].to_pylist()
    if store:
        triangles = store.triangles(manifest.triangles, segments)
        monthly = store.monthly(manifest.monthly, segments)
    elif "triangles" in content.tables:
        triangles, monthly = content.tables["triangles"], content.tables["monthly"]
    else:
        return
    if triangles.num_rows:
        claims = _claims(triangles.to_pandas(), monthly.to_pandas(), manifest.calendar)
        cells = claims.join(_best_estimates(content, segments, claims), how="left")
        sheets.form(SHEET, _rows(cells, content), len(LABELS))


def _starts(origins: "pd.Series[str]", calendar: Calendar) -> "pd.Series[int]":
    """The `month_number` in which each origin begins."""
    first, starts = min(origins, default=calendar.origin(0)), {}
    for offset in count(0, -1):
        starts[label := calendar.origin(offset)] = calendar.start(offset)
        if label <= first:
            break
    return origins.map(starts).astype("int64")


def _this_year(calendar: Calendar) -> int:
    """The `month_number` in which the current financial year begins."""
    return Calendar(calendar.as_of, "year", calendar.year_end).start(0)


def _claims(triangles: pd.DataFrame, monthly: pd.DataFrame, calendar: Calendar) -> pd.DataFrame:
    """Payments to date and case reserves by CELL. One that lacks any of its origins is unknown."""
    begins, last = _this_year(calendar), month_number(calendar.as_of)
    between = monthly[monthly["kind"] == "development"]
    months = {day: month_number(day) for day in triangles["valuation"].unique()}
    triangles = triangles.assign(
        start=_starts(triangles["origin"], calendar), at=triangles["valuation"].map(months)
    )
    between = between.assign(start=_starts(between["origin"], calendar))
    between = between.assign(at=between["start"] + between["month"] - 1)
    keys = [*LINE, "start", "at"]
    seen = pd.concat([own[[*keys, PAID, *WITH_CASE]] for own in (triangles, between)])
    reported, incurred = WITH_CASE
    has_reported = seen.groupby(LINE)[reported].transform("count") > 0
    seen["case"] = seen[reported].where(has_reported, seen[incurred]) - seen[PAID]

    origins = triangles[[*LINE, "origin", "start"]].drop_duplicates()
    late = pd.MultiIndex.from_frame(monthly[monthly["kind"] == "late_start"][[*LINE, "origin"]])
    origins["late"] = pd.MultiIndex.from_frame(origins[[*LINE, "origin"]]).isin(late)
    origins["origin_year"] = (origins["start"] - begins) // 12
    years = pd.DataFrame({"year": range(origins["origin_year"].min(), 1)})
    due = origins.merge(
        years.assign(at=np.minimum(begins + 12 * years["year"] + 11, last)), "cross"
    )
    due = due[due["start"] <= due["at"]].merge(seen.drop_duplicates(keys), "left", keys)
    cells = due.groupby(CELL)[[PAID, "case"]].sum(skipna=False)
    return cells.assign(late=due.groupby(CELL)["late"].any())


def _best_estimates(
    content: Content, segments: list[str], claims: pd.DataFrame
) -> "pd.Series[Any]":
    """The booked unpaid claims by CELL, from this run and those of record at earlier year ends."""
    now, store = content.manifest.calendar, content.store
    runs = [(now, content.parameters, content.measure, content.tables["reserves"])]
    for run in (store.run(name) for name in content.manifest.year_ends) if store else ():
        parameters, then = run.store.parameters(run.manifest.parameters), run.manifest.calendar
        measure = booked_total(run.table("totals"), parameters.booked_model).get("measure")
        if measure and (then.year_end - now.year_end) % then.months == 0:  # origins fit the years
            runs.append((then, parameters, measure, run.table("reserves", segments)))
    lines = claims.index.unique("line").tolist()
    unpaid = pd.concat([_unpaid(*run, lines, _this_year(now)) for run in runs])
    return unpaid.groupby(CELL)["unpaid"].sum(skipna=False)


def _unpaid(
    calendar: Calendar,
    parameters: Parameters,
    measure: str,
    reserves: pa.Table,
    lines: list[str],
    begins: int,
) -> pd.DataFrame:
    booked = origin_rows(reserves, parameters.booked_model, measure)
    rows: pd.DataFrame = booked.select(
        [*LINE, "origin", "measure", "reserve", "unpaid"]
    ).to_pandas()
    whole = {line: parameters.source_line(line, lines) for line in rows["line"].unique()}
    return rows.assign(
        line=rows["line"].map(whole),
        origin_year=(_starts(rows["origin"], calendar) - begins) // 12,
        year=(month_number(calendar.as_of) - begins) // 12,
        # A run of an early release has no `unpaid`, which on paid claims is its reserve.
        unpaid=rows["unpaid"].fillna(rows["reserve"].where(rows["measure"] == PAID)),
    )


def _rows(cells: pd.DataFrame, content: Content) -> Iterator[Row]:
    calendar, units = content.manifest.calendar, content.manifest.units
    remark = f"The last diagonal is as at {calendar.as_of}"
    if calendar.as_of.month != calendar.year_end:
        remark += ", part of the way through its year. The earlier diagonals are at year ends"
    yield "title", ["Non-life insurance claims" + (f", in {units}" if units else "")]
    yield "plain", [f"{remark}."]
    yield "plain", ["An empty cell is not known, as where a year end has no run of record."]
    origins, years = (cells.index.get_level_values(key).to_numpy() for key in CELL[2:])
    amounts = cells[[PAID, "unpaid", "case", "late"]].to_numpy(float)
    by_line: dict[Any, Any] = cells.groupby(level=LINE).indices
    for names, own in sorted(by_line.items()):
        origin, year = origins[own], years[own]
        size = 1 - origin.min()
        grids = np.full((4, size, size), np.nan)  # by origin year, oldest first, and development
        grids[:, origin + size - 1, year - origin] = amounts[own].T
        paid, unpaid, case, late = grids
        steps = np.diff(paid, axis=1, prepend=0.0)
        steps[(late == 1) & (paid == 0)] = np.nan  # the source begins after these years
        present = np.unique(origin) + size - 1
        for part, grid in ((PAYMENTS, steps), (BEST_ESTIMATE, unpaid), (RBNS, case)):
            yield from _triangle(part, list(names), grid.round(8), present.tolist(), calendar)


def _triangle(
    part: Part, names: list[Any], grid: Floats, present: list[int], calendar: Calendar
) -> Iterator[Row]:
    """One triangle of one line. "Prior" has the latest diagonal of all the earlier origins."""
    size, blank, width = len(grid), [None] * len(LABELS), len(part.summaries)
    codes = [f"C{part.first_column + 10 * k:04}" for k in range(YEARS + 1 + width)]
    yield "plain", []
    yield "plain", [part.code]
    yield "title", [part.title]
    yield "plain", [*blank, "Development year"]
    yield "heading", [*LABELS, *map(str, range(YEARS)), f"{YEARS} & +", None, *part.summaries]
    yield "heading", [*blank, *codes[: YEARS + 1], None, *codes[YEARS + 1 :]]
    latest, total = np.fliplr(grid).diagonal(), np.zeros(2)
    if prior := [row for row in present if row < size - YEARS]:
        amount = float(latest[prior].sum())
        total += amount
        yield "plain", [*names, "Prior", "R0100", *[None] * YEARS, amount, None, *[amount] * width]
    for row in present[len(prior) :]:
        back = size - 1 - row
        known = grid[row, : back + 1]
        summaries = [float(latest[row]), float(known.sum())]
        total += summaries
        labels = [*names, _year(calendar, back), f"R{250 - 10 * back:04}"]
        yield "plain", [*labels, *known.tolist(), *[None] * (YEARS + 1 - back), *summaries[:width]]
    if width:
        yield (
            "total",
            [None, None, "Total", "R0260", *[None] * (YEARS + 2), *total[:width].tolist()],
        )


@lru_cache(maxsize=256)
def _year(calendar: Calendar, back: int) -> str:
    """A financial year's label: 2024, or 2023-07/2024-06."""
    start = _this_year(calendar) - 12 * back
    first, last = month_end(start), month_end(start + 11)
    return str(last.year) if calendar.year_end == 12 else f"{first:%Y-%m}/{last:%Y-%m}"
