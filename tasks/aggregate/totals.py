"""Add the segments up to the book, under the stated correlation."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from core.uncertainty.totals import contributions
from schemas.calendar import Calendar
from schemas.parameters import Correlation, Parameters
from schemas.selection import SELECTED
from schemas.table import Stage
from schemas.tables import FITTED, schemas_of
from tasks.aggregate.book import with_book
from tasks.aggregate.calibrated import add_calibrated, with_history, with_losses
from tasks.aggregate.effects import add_effects
from tasks.aggregate.measures import under_one_measure
from tasks.aggregate.provisions import add_provisions
from tasks.aggregate.sensitivities import sensitivities
from tasks.notes import catalogue
from tasks.rows import Rows, Tables, by_segment

Statuses = Mapping[str, tuple[str, str | None]]  # each segment's status and reason


def aggregate(
    parts: Sequence[Tables],
    statuses: Statuses,
    parameters: Parameters,
    calendar: Calendar,
    notes: Sequence[str],
) -> Tables:
    """Join the tables of all batches, and add the book's rows. `notes` are those of the ingest."""
    tables = without_sensitivities(parts, statuses, parameters, calendar, notes)
    return tables | {"sensitivities": sensitivities(tables, parameters, calendar)}


def without_sensitivities(
    parts: Sequence[Tables],
    statuses: Statuses,
    parameters: Parameters,
    calendar: Calendar,
    notes: Sequence[str],
) -> Tables:
    """The same with that table empty, for parts that lack the refits on which it rests."""
    tables = {
        name: by_segment(name, (part[name] for part in parts if name in part)) for name in FITTED
    }
    rows = Rows()
    known = np.array([(name, *statuses[name]) for name in sorted(statuses)], dtype=object)
    segment, status, reason = known.reshape(-1, 3).T
    rows.add("segments", segment=segment, status=status, reason=reason)
    for note in notes:
        rows.add("notes", **catalogue.INPUT(text=note).columns)
    if parameters.selections and parameters.booked_model != SELECTED:
        rows.add("notes", **catalogue.UNBOOKED(model=parameters.booked_model).columns)
    tables["reserves"] = with_book(rows, tables["reserves"], statuses, parameters.correlation)
    totals = under_one_measure(with_history(tables["reserves"], tables["track_records"]))
    _note_other_measures(rows, totals)
    calibrated = add_calibrated(rows, totals, tables["selection"], parameters, calendar)
    segments = totals[totals["level"] == "segment"]
    _add_years(rows, tables["one_year"], segments, parameters.correlation)
    for name in ("one_year", "ranges"):
        tables[name] = by_segment(name, [tables[name], rows.table(name)])
    tables["risk_shares"] = rows.table("risk_shares")
    tables["one_year"] = with_losses(tables["one_year"], calibrated)
    add_provisions(rows, totals, tables, calibrated, parameters, calendar)
    add_effects(rows, tables["segment_effects"], parameters, failed_of(statuses))
    tables["notes"] = by_segment("notes", [tables["notes"], rows.table("notes")])
    return tables | {name: rows.table(name) for name in schemas_of(Stage.BOOK)}


def failed_of(statuses: Statuses) -> list[str]:
    """The segments that have no figures, in order."""
    return sorted(name for name, (status, _) in statuses.items() if status == "failed")


def _note_other_measures(rows: Rows, totals: pd.DataFrame) -> None:
    lines = totals[(totals["level"] == "line") & (totals["measure"] != totals["own_measure"])]
    for row in lines[lines["ultimate"] != 0].to_dict("records"):
        note = catalogue.OTHER_MEASURE(measure=row["measure"], own=row["own_measure"])
        place = {"segment": row["segment"], "line": row["line"], "measure": row["own_measure"]}
        rows.add("notes", **place, model=SELECTED, **note.columns)


def _add_years(rows: Rows, one_year: pa.Table, fitted: pd.DataFrame, stated: Correlation) -> None:
    """The book's results by year. It has none if a segment lacks the formula."""
    segments = under_one_measure(one_year.filter(pc.field("level") == "segment").to_pandas())
    counts = fitted.groupby(["model", "measure"]).size()
    for total in rows.table("totals").to_pylist():
        key = {name: total[name] for name in ("model", "measure")}
        own = segments[
            (segments["model"] == key["model"]) & (segments["measure"] == key["measure"])
        ]
        if own.empty:
            continue
        by_year = own.pivot(index="segment", columns="year", values="se").fillna(0.0)
        pairs = stated.between(by_year.index)
        variances = [contributions(se, stated.default, pairs).sum() for se in by_year.to_numpy().T]
        known = (
            total["stated_se"] is not None and len(by_year) == counts[key["model"], key["measure"]]
        )
        rows.add(
            "one_year",
            **key,
            level="book",
            year=by_year.columns.to_numpy(),
            se=np.where(known, np.sqrt(np.maximum(variances, 0.0)), np.nan),
            complete=known and total["complete"],
        )
