"""Add the segments' reserves up to the book's, under the stated correlation."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from core.uncertainty import summary
from core.uncertainty.completeness import Missing
from core.uncertainty.ranges import PERCENTILES, Lognormal
from core.uncertainty.totals import contributions, total_variances
from schemas.parameters import Correlation
from schemas.selection import SELECTED
from tasks.aggregate.measures import total_measures
from tasks.rows import Rows
from tasks.tables.reserves import figures

AMOUNTS = ("latest", "ultimate", "reserve", "unpaid", "unelapsed", "case", "ibnr", "premium")
NAMES = ("segment", "model", "measure", "level")
ERRORS = ("process_se", "estimation_se", "se", "complete", "lack_flags", "at_stake")
Columns = dict[str, NDArray[Any]]


def with_book(
    rows: Rows, reserves: pa.Table, names: Collection[str], stated: Correlation
) -> pa.Table:
    """The segments' `reserves` and the book's. `rows` gains what `book_rows` adds."""
    return pa.concat_tables([reserves, book_rows(rows, segment_totals(reserves), names, stated)])


def segment_totals(reserves: pa.Table) -> pa.Table:
    """The segments' own rows, each with the `size` that is its lines' absolute reserves."""
    above = reserves.filter(reserves["origin"].is_null())
    segment, model, measure, level = (above[name].to_numpy() for name in NAMES)
    keys = zip(segment, model, np.where(model == SELECTED, "", measure), strict=True)
    numbers: dict[tuple[str, ...], int] = {}
    total = np.array([numbers.setdefault(key, len(numbers)) for key in keys], dtype=np.int64)
    size = np.bincount(total, np.abs(above["reserve"].to_numpy()) * (level == "line"))
    sized = above.append_column("size", pa.array(size[total], pa.float64()))
    return sized.filter(level == "segment")


def book_rows(
    rows: Rows, segments: pa.Table, names: Collection[str], stated: Correlation
) -> pa.Table:
    """Those of `reserves`, from `segment_totals`, for a book that is to have all these `names`.

    `rows` gains the book's `totals`, `ranges` and `risk_shares`.
    """
    totals = {name: segments[name].to_numpy() for name in (*NAMES[:3], *AMOUNTS, *ERRORS, "size")}
    under = total_measures(totals["model"], totals["measure"])

    # One that is zero for certain is missed by no total for lack of a measure.
    zero = ~np.any([totals[name] for name in ("latest", "ultimate", "at_stake")], axis=0)
    live = totals["segment"][~(zero & totals["complete"].astype(bool))]
    active = set(names).difference(totals["segment"]).union(live)
    for model, measure in dict.fromkeys(zip(totals["model"], under, strict=True)):
        chosen = (totals["model"] == model) & (under == measure)
        own = {name: values[chosen] for name, values in totals.items()}
        _add_book(rows, {"model": model, "measure": measure}, own, active, stated)
    return rows.table("reserves")


def _add_book(
    rows: Rows, key: dict[str, str], segments: Columns, active: set[str], stated: Correlation
) -> None:
    """The rows of one model and measure."""
    pairs = stated.between(segments["segment"])
    process, estimation, se = (
        np.nan_to_num(segments[name]) for name in ("process_se", "estimation_se", "se")
    )
    variances = total_variances(process**2, estimation**2, stated.default, pairs)
    lack = Missing(int(np.bitwise_or.reduce(segments["lack_flags"])))
    known = (*variances, lack, segments["at_stake"].sum(), segments["size"].sum())
    errors = summary.judged(*(np.array([figure]) for figure in known))
    errors = errors.without(Missing.LINE, np.array([Missing.LINE in lack]))
    errors = errors.without(Missing.SEGMENT, np.array([not active <= set(segments["segment"])]))
    sums = {name: segments[name].sum(keepdims=True) for name in AMOUNTS}
    book = figures(sums, errors)
    rows.add("reserves", **key, level="book", **book)

    (complete,), (whole,) = errors.complete, book["se"]
    rows.add(
        "totals",
        **key,
        reserve=book["reserve"],
        independent_se=np.where(np.isnan(book["se"]), np.nan, np.sqrt(se @ se)),
        stated_se=book["se"],
        correlated_se=np.where(np.isnan(book["se"]), np.nan, se.sum()),
        complete=errors.complete,
    )
    (quantiles,) = Lognormal(book["reserve"], book["se"], book["latest"]).quantiles(PERCENTILES)
    ranges = {"reserve": np.where(complete, quantiles, np.nan), "complete": bool(complete)}
    rows.add("ranges", **key, method="model", p=PERCENTILES, **ranges)
    parts = np.where(np.isnan(segments["se"]), np.nan, contributions(se, stated.default, pairs))
    rows.add(
        "risk_shares",
        model=key["model"],
        **{name: segments[name] for name in ("segment", "measure", "se")},
        contribution=parts / (whole or np.nan),
        share=parts / (whole or np.nan) / (whole or np.nan),
    )
