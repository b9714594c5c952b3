"""Show the large claims and events of a line under that line, with the sum for the whole line."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from schemas.parameters import Parameters
from schemas.selection import SELECTED, split_source
from tasks.publish.content import Content

WHOLE = "whole line"  # the `level` of a sum, and the end of its name
TOTALLED = ["latest", "ultimate", "reserve", "unpaid", "case", "ibnr"]


def source_lines(rows: pd.DataFrame, parameters: Parameters) -> "pd.Series[str]":
    """The line of the source that each row's line belongs to."""
    lines = rows.dropna(subset="line").groupby("segment")["line"].unique()
    sources = {
        (segment, line): parameters.source_line(line, own)
        for segment, own in lines.items()
        for line in own
    }
    places = zip(rows["segment"], rows["line"], strict=True)
    return pd.Series([sources.get(place) for place in places], rows.index, dtype="str")


def with_whole_lines(
    rows: pd.DataFrame, parameters: Parameters, amounts: Sequence[str], by: Sequence[str] = ()
) -> pd.DataFrame:
    """The rows with each line's parts after it, and then their `amounts` added up `by` some keys.

    A sum with an unknown term is unknown. The premium is that of the line, which its parts share.
    """
    if not parameters.large_claims or rows.empty:
        return rows
    rows = rows.assign(source=source_lines(rows, parameters))
    is_part = rows["line"].notna() & (rows["line"] != rows["source"])
    is_split = is_part.groupby([rows["segment"], rows["source"]], dropna=False).transform("any")
    groups = rows[is_split].groupby(["segment", "source", *by], dropna=False)
    sums = groups[list(amounts)].sum(skipna=False)
    if "complete" in rows:
        sums["complete"] = groups["complete"].all()
    if "premium" in rows:
        sums["premium"] = groups["premium"].max()
        sums["loss_ratio"] = sums["ultimate"] / sums["premium"].where(sums["premium"] > 0)
    sums = sums.reset_index()
    sums = sums.assign(line=sums["source"] + f", {WHOLE}", level=WHOLE, rank=2)
    both = pd.concat([rows.assign(rank=is_part.astype(int)), sums], ignore_index=True)
    both["place"] = pd.factorize(both["segment"], use_na_sentinel=False)[0]
    both = both.sort_values(["place", "source", "rank", "line"], kind="stable", ignore_index=True)
    return both[rows.columns.drop("source")]


def booked_lines(content: Content) -> pd.DataFrame:
    """The booked total of each line, each of its parts, and the whole of a line that has parts."""
    lines = content.leading("line")
    rows = with_whole_lines(lines, content.parameters, TOTALLED)
    if not (is_whole := rows["level"] == WHOLE).any():
        return rows
    cells = content.frame("covariances", leading=True)
    if content.model != SELECTED:
        cells = cells[cells["measure"] == cells["other_measure"]]
    cells = cells[cells["line"] <= cells["other_line"]]
    first = source_lines(cells, content.parameters)
    second = source_lines(cells.assign(line=cells["other_line"]), content.parameters)
    terms = cells["total"] * np.where(cells["line"] == cells["other_line"], 1, 2)
    variances = terms[first == second].groupby([cells["segment"], first + f", {WHOLE}"])
    errors = variances.sum(skipna=False).clip(lower=0) ** 0.5
    places = pd.MultiIndex.from_frame(rows.loc[is_whole, ["segment", "line"]])
    rows.loc[is_whole, "se"] = errors.reindex(places).to_numpy()
    rows.loc[is_whole, ["model", "measure"]] = content.model, content.measure
    return rows


def fitting_models(parameters: Parameters, segment: str, part: str) -> set[str]:
    """The models that an entry of the selection names for a part. No other model fits it."""
    named = (entry for entry in parameters.resolve(segment).selection if entry.line == part)
    return {split_source(source)[0] for entry in named for source in entry.use}
