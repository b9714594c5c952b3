"""Put the counts of claims beside the amounts of a book's triangles."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from core.types import Floats, Ints
from schemas.calendar import Calendar, month_number
from schemas.measures import CLOSED_COUNT, REPORTED_COUNT
from schemas.source import OPEN_COUNT

LINE = ["segment", "line"]
ORIGIN = [*LINE, "period"]
CELL = [*ORIGIN, "valuation"]


def with_counts(
    triangles: pd.DataFrame,
    counts: Sequence[pd.DataFrame],
    calendar: Calendar,
    whole_from: Mapping[tuple[str, str], int],
    notes: list[str],
) -> pd.DataFrame:
    """The table `triangles` with its counts, from frames as `Ledger.counts` describes them.

    `whole_from` has the first period that a late-starting line covers from its beginning. The
    earlier ones lack the claims that closed before the start, so their counts are unknown.
    """
    if not counts or triangles.empty:
        return triangles
    periods = _periods(triangles, calendar)
    days, distinct = pd.factorize(triangles["valuation"])
    months = np.array([month_number(day) for day in distinct], dtype=np.int64)[days]
    cells = triangles[LINE].assign(period=periods, valuation=months).reset_index(drop=True)
    found: dict[str, Floats] = {}
    for frame in counts:
        role = frame["role"].iloc[0]
        rows = frame.astype(dict.fromkeys(LINE, cells["line"].dtype) | {"valuation": "int64"})
        rows["period"] = (rows["origin"].astype("int64") - calendar.start(0)) // calendar.months
        rows = rows[rows["known"] <= month_number(calendar.as_of)]
        if frame["to_date"].iloc[0]:
            values = _stated(cells, rows)
            if len(rows) and np.isnan(values).all():
                notes.append(
                    f"Some of the {role.replace('_', ' ')}s match no amount by segment, line, "
                    "origin and valuation, and were not used."
                )
        else:
            values = _running(cells, rows, frame)
        found[role] = _merged(found[role], values, frame, notes) if role in found else values
    unknown = np.full(len(cells), np.nan)
    reported, closed = (found.get(role, unknown) for role in (REPORTED_COUNT, CLOSED_COUNT))
    if OPEN_COUNT in found:
        closed = np.where(np.isnan(closed), reported - found[OPEN_COUNT], closed)
        reported = np.where(np.isnan(reported), closed + found[OPEN_COUNT], reported)
    lines = zip(triangles["segment"], triangles["line"], strict=True)
    partial = periods < np.array([whole_from.get(line, -np.inf) for line in lines])
    both = {REPORTED_COUNT: reported, CLOSED_COUNT: closed}
    return triangles.assign(**{role: np.where(partial, np.nan, own) for role, own in both.items()})


def _periods(triangles: pd.DataFrame, calendar: Calendar) -> Ints:
    """The Calendar offset of each row's origin."""
    offsets: dict[str, int] = {}
    wanted, step = set(triangles["origin"].unique()), 0
    while not wanted <= offsets.keys():
        offsets[calendar.origin(step)], step = step, step - 1
    return np.asarray(triangles["origin"].map(offsets).to_numpy(np.int64))


def _stated(cells: pd.DataFrame, rows: pd.DataFrame) -> Floats:
    """Add up the counts to date of finer origins. A cell that lacks one of its parts is unknown."""
    sums = rows.groupby(CELL, as_index=False).agg(value=("value", "sum"), parts=("value", "count"))
    due = sums[CELL].merge(rows[[*ORIGIN, "origin"]].drop_duplicates(), on=ORIGIN)
    due = due[due["origin"] <= due["valuation"]].groupby(CELL, as_index=False).size()
    sums = sums.merge(due, on=CELL)
    return cells.merge(sums[sums["parts"] == sums["size"]], "left", CELL)["value"].to_numpy(float)


def _running(cells: pd.DataFrame, rows: pd.DataFrame, source: pd.DataFrame) -> Floats:
    """Add up movements to each cell's valuation. A line that the source never counts is unknown."""
    moves = rows.groupby(CELL, as_index=False)[["value", "unread"]].sum()
    moves[["value", "unread"]] = moves.groupby(ORIGIN)[["value", "unread"]].cumsum()
    ordered = cells.sort_values("valuation", kind="stable")
    to_date = pd.merge_asof(ordered, moves.sort_values("valuation"), on="valuation", by=ORIGIN)
    to_date = to_date.set_axis(ordered.index).sort_index()
    counted = pd.MultiIndex.from_frame(source.dropna(subset="value")[LINE].drop_duplicates())
    known = pd.MultiIndex.from_frame(cells[LINE]).isin(counted) & ~(to_date["unread"] > 0)
    return to_date["value"].fillna(0).where(known).to_numpy(float)


def _merged(first: Floats, second: Floats, frame: pd.DataFrame, notes: list[str]) -> Floats:
    """One count from two tables. Their movements add up, and their counts to date must agree."""
    either = np.where(np.isnan(first), second, first)
    both = ~np.isnan(first) & ~np.isnan(second)
    if not frame["to_date"].iloc[0]:
        return np.where(both, first + second, either)
    if (differing := both & (first != second)).any():
        notes.append(
            f"Two tables give different {frame['role'].iloc[0].replace('_', ' ')}s for "
            f"{differing.sum():,} cells, which are left unknown. Say what each table holds in "
            "`source.holds`."
        )
    return np.where(differing, np.nan, either)
