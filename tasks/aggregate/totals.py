"""Add the segments up to the book, under the stated correlation."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from core.uncertainty.ranges import PERCENTILES, Lognormal
from core.uncertainty.totals import contributions, errors, total_variances
from schemas.base import MEASURES
from schemas.calendar import Calendar
from schemas.parameters import Correlation, Parameters
from schemas.tables import FITTED
from tasks.aggregate.calibrated import add_calibrated
from tasks.rows import Rows, Tables, by_segment

AMOUNTS = ("latest", "ultimate", "reserve", "unpaid", "unelapsed")
Statuses = Mapping[str, tuple[str, str | None]]  # each segment's status and reason


def aggregate(
    parts: Sequence[Tables],
    statuses: Statuses,
    parameters: Parameters,
    calendar: Calendar,
    notes: Sequence[str],
) -> Tables:
    """Join the tables of all batches, and add the book's rows. `notes` are those of the ingest."""
    tables = {
        name: by_segment(name, (part[name] for part in parts if name in part)) for name in FITTED
    }
    rows = Rows()
    for segment, (status, reason) in sorted(statuses.items()):
        rows.add("segments", segment=segment, status=status, reason=reason)
    for note in notes:
        rows.add("notes", kind="input", reason=note)
    reserves = above_origins(tables["reserves"])
    for _, segments in reserves[reserves["level"] == "segment"].groupby(
        ["model", "measure"], sort=False
    ):
        _add_book(rows, segments, len(statuses), parameters.correlation)
    tables["reserves"] = pa.concat_tables([tables["reserves"], rows.table("reserves")])
    add_calibrated(rows, above_origins(tables["reserves"]), parameters, calendar)
    for name in ("ranges", "notes"):
        tables[name] = by_segment(name, [tables[name], rows.table(name)])
    return tables | {name: rows.table(name) for name in ("segments", "totals", "risk_shares")}


def booked_total(totals: pa.Table, model: str) -> dict[str, Any]:
    """The row of a `totals` table that leads: the model's, on paid claims if it has them."""
    rows = [row for row in totals.to_pylist() if row["model"] == model]
    return min(rows, key=lambda row: MEASURES.index(row["measure"]), default={})


def above_origins(reserves: pa.Table) -> pd.DataFrame:
    """The totals of a `reserves` table."""
    frame: pd.DataFrame = reserves.filter(reserves["origin"].is_null()).to_pandas()
    return frame


def _add_book(rows: Rows, segments: pd.DataFrame, count: int, stated: Correlation) -> None:
    key = {name: segments[name].iloc[0] for name in ("model", "measure")}
    index = {name: k for k, name in enumerate(segments["segment"])}
    pairs = [(index[a], index[b], rho) for a, b, rho in stated.pairs if a in index and b in index]
    process, estimation, se = (
        segments[name].fillna(0).to_numpy() for name in ("process_se", "estimation_se", "se")
    )
    blind = np.nan if segments["se"].isna().any() and not se.any() else 0.0
    variances = np.add(total_variances(process**2, estimation**2, stated.default, pairs), blind)
    book = {name: segments[name].to_numpy().sum() for name in AMOUNTS} | errors(*variances)
    complete = len(segments) == count and bool(segments["complete"].all())
    rows.add("reserves", **key, level="book", complete=complete, **book)
    rows.add(
        "totals",
        **key,
        reserve=book["reserve"],
        independent_se=np.sqrt(se @ se) + blind,
        stated_se=book["se"],
        correlated_se=se.sum() + blind,
        complete=complete,
    )
    textbook = Lognormal(*(np.array([book[name]]) for name in ("reserve", "se", "latest")))
    rows.add(
        "ranges", **key, method="model", p=PERCENTILES, reserve=textbook.quantiles(PERCENTILES)[0]
    )
    whole = book["se"] or np.nan
    parts = (
        np.where(segments["se"].isna(), np.nan, contributions(se, stated.default, pairs)) / whole
    )
    rows.add(
        "risk_shares",
        **key,
        segment=segments["segment"].to_numpy(object),
        se=segments["se"].to_numpy(),
        contribution=parts,
        share=parts / whole,
    )
