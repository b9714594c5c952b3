"""Split the table `triangles` into segments."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from core.types import Floats, Ints
from schemas.calendar import Calendar
from schemas.measures import COUNTS, MEASURES, NET_AMOUNTS, NET_PAID, NET_REPORTED, PAID, WITH_CASE
from tasks.segment.segment import Segment


def _months_back(triangles: pd.DataFrame, calendar: Calendar) -> Ints:
    codes, days = pd.factorize(triangles["valuation"])
    months = np.datetime64(calendar.as_of, "M") - np.array(list(days), dtype="datetime64[M]")
    return np.asarray(months.astype(np.int64)[codes])


def periods(triangles: pd.DataFrame, calendar: Calendar) -> Ints:
    """Each row's origin as a Calendar offset."""
    return _periods(triangles, calendar, _months_back(triangles, calendar))


def _periods(triangles: pd.DataFrame, calendar: Calendar, months_back: Ints) -> Ints:
    return np.asarray(-months_back // calendar.months - triangles["age"].to_numpy(np.int64) + 1)


def after_period_ends(triangles: pd.DataFrame, calendar: Calendar) -> bool:
    """Whether the diagonal of the as-of date follows the others by less than a period."""
    return bool((_months_back(triangles, calendar) % calendar.months).any())


def split(
    triangles: pd.DataFrame,
    calendar: Calendar,
    monthly: pd.DataFrame | None = None,
    claims: pd.DataFrame | None = None,
) -> list[Segment]:
    """The segments of a `triangles` table, in order of their names.

    `monthly` and `claims` are the tables of those names. The second may run on past the date.
    """
    segments = _of_amounts(triangles, calendar, monthly)
    if NET_PAID in triangles and triangles[list(NET_AMOUNTS)].notna().to_numpy().any():
        finer = None if monthly is None else _net_amounts(monthly, triangles)
        net = _of_amounts(_net_amounts(triangles, triangles), calendar, finer)
        segments = [replace(own, net=other) for own, other in zip(segments, net, strict=True)]
    if claims is not None and len(claims):
        rows = dict(list(claims[claims["valuation"] <= calendar.as_of].groupby("segment")))
        segments = [replace(own, single_claims=rows.get(own.name)) for own in segments]
    return segments


def _net_amounts(cells: pd.DataFrame, triangles: pd.DataFrame) -> pd.DataFrame:
    """A table with its net amounts in place of the gross ones."""
    amounts: dict[str, Any] = dict.fromkeys(MEASURES, np.nan) | {PAID: cells[NET_PAID]}
    lines, left = pd.MultiIndex.from_frame(cells[["segment", "line"]]), cells[NET_REPORTED]
    for measure in WITH_CASE:  # the first that each line has
        own = triangles[triangles[measure].notna()]
        has_it = lines.isin(pd.MultiIndex.from_frame(own[["segment", "line"]]))
        amounts[measure], left = left.where(has_it), left.mask(has_it)
    return cells.assign(**amounts)


def _of_amounts(
    triangles: pd.DataFrame, calendar: Calendar, monthly: pd.DataFrame | None
) -> list[Segment]:
    segment, segment_names = pd.factorize(triangles["segment"], sort=True)
    order = np.argsort(segment, kind="stable")
    segment, starts = segment[order], np.flatnonzero(np.diff(segment[order], prepend=-1))
    ends = np.cumsum(np.bincount(segment))
    back = _months_back(triangles, calendar)
    period, back = _periods(triangles, calendar, back)[order], back[order]
    age = triangles["age"].to_numpy(np.int64)[order] - 1
    line, line_names = pd.factorize(triangles["line"], sort=True)
    names, line = line_names.to_numpy(object), line[order]
    amounts = triangles.reindex(columns=[*MEASURES, *COUNTS]).to_numpy(float)  # a run may lack one
    amounts, premiums = amounts[order], triangles["premium"].to_numpy(float)[order]
    money, counts = slice(len(MEASURES)), slice(len(MEASURES), None)

    # Each row's place in its segment's arrays, and their sizes, are found for all segments at once.
    has_line = np.zeros((len(starts), len(names)), dtype=bool)
    has_line[segment, line] = True
    column = has_line.cumsum(axis=1)[segment, line] - 1
    first = np.minimum.reduceat(period, starts)
    origin = period - first[segment]
    has_later = np.logical_or.reduceat(back % calendar.months > 0, starts)
    has_counts = np.logical_or.reduceat(~np.isnan(amounts[:, counts]).all(axis=1), starts)
    origins = np.maximum.reduceat(origin, starts) + 1
    is_later = has_later[segment] & (back <= 0)
    # Two ages at least, so that even a single diagonal has a step for its notes.
    ages = np.maximum(np.maximum.reduceat(age * ~is_later, starts) + 1, 2)
    age[is_later] = -1  # the later diagonal is held after the last age

    segments = []
    for s, name in enumerate(segment_names.tolist()):
        rows, lines = slice(starts[s], ends[s]), tuple(names[has_line[s]])
        cells = np.full((origins[s], ages[s] + 1, len(lines), amounts.shape[1]), np.nan)
        cells[origin[rows], age[rows], column[rows]] = amounts[rows]
        premium = np.full((origins[s], len(lines)), np.nan)
        premium[origin[rows], column[rows]] = premiums[rows]
        history, later = cells[:, :-1], cells[:, -1]
        segments.append(
            Segment(
                name=str(name),
                calendar=calendar,
                first=int(first[s]),
                lines=lines,
                claims=history[..., money].copy(),
                premium=premium,
                later=later[..., money] if has_later[s] else None,
                counts=history[..., counts] if has_counts[s] else None,
                later_counts=later[..., counts] if has_counts[s] and has_later[s] else None,
            )
        )
    return segments if monthly is None or monthly.empty else _with_detail(segments, monthly)


def _with_detail(segments: list[Segment], monthly: pd.DataFrame) -> list[Segment]:
    (line, line_names), (origin, labels) = (
        pd.factorize(monthly[key]) for key in ("line", "origin")
    )
    month = monthly["month"].to_numpy(np.int64)
    amounts = monthly.reindex(columns=[*MEASURES, "premium"]).to_numpy(float)
    groups = monthly.groupby(["segment", "kind"]).indices

    def cells(segment: Segment, kind: str, length: int) -> tuple[Floats, Floats] | None:
        """(O, length, L, measure + 1) with premium last; and 1 for each row that there is."""
        if (rows := groups.get((segment.name, kind))) is None:
            return None
        o = pd.Index(segment.origins).get_indexer(labels)[origin[rows]]
        column = pd.Index(segment.lines).get_indexer(line_names)[line[rows]]
        kept = (o >= 0) & (column >= 0) & (month[rows] < length)
        place = (o[kept], month[rows][kept], column[kept])
        values = np.full(
            (len(segment.claims), length, len(segment.lines), amounts.shape[1]), np.nan
        )
        stated = np.zeros((*values.shape[:-1], 1))
        values[place], stated[place] = amounts[rows][kept], 1.0
        return values, stated

    def by_own_month(segment: Segment, kind: str) -> Floats | None:
        """A month without a row has nothing, unless it may be one that is still to be stated."""
        if (found := cells(segment, kind, segment.calendar.months + 1)) is None:
            return None
        values, stated = (part[:, 1:] for part in found)
        covered = stated.any(axis=1, keepdims=True) & np.ones_like(stated, dtype=bool)
        if segment.periods[-1] == 0 and kind == "premium":
            covered[-1] = np.logical_or.accumulate(stated[-1, ::-1])[::-1]
        elif segment.periods[-1] == 0:
            covered[-1, segment.calendar.elapsed_months :] = False
        return np.where(covered & (stated == 0), 0.0, values)

    detailed = []
    for segment in segments:
        finer = cells(segment, "development", segment.months(segment.claims.shape[1] - 1) + 1)
        claims, premium = (by_own_month(segment, kind) for kind in ("claims", "premium"))
        late = cells(segment, "late_start", 1)
        detailed.append(
            replace(
                segment,
                development=None if finer is None else finer[0][..., :-1],
                claims_by_month=None if claims is None else claims[..., :-1],
                late_start=None if late is None else late[1][:, 0, :, 0] > 0,
                premium_by_month=None if premium is None else premium[..., -1],
            )
        )
    return detailed
