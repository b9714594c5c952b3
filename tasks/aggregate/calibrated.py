"""The calibrated ranges: a labelled layer over the models' own errors, which it leaves alone."""

from dataclasses import fields

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from core.types import Floats, Ints
from core.uncertainty.calibrated import Constants, Predictions, mean_sparseness, sparseness
from core.uncertainty.ranges import PERCENTILES, StudentT
from schemas.calendar import Calendar
from schemas.calibration import Calibration
from schemas.parameters import Correlation, Parameters
from schemas.selection import SELECTED
from tasks.aggregate.measures import above_origins
from tasks.methods.registry import METHODS
from tasks.notes.catalogue import CALIBRATION, NO_CALIBRATION
from tasks.rows import Rows

TRIANGLE = ["segment", "model", "line", "measure"]


def constants_of(calibration: Calibration) -> Constants:
    """As the core takes them."""
    return Constants(**calibration.model_dump(include=set(Constants._fields)))


def predictions(frame: pd.DataFrame) -> Predictions:
    """From the columns of the same names."""
    return Predictions(**{f.name: frame[f.name].fillna(0).to_numpy() for f in fields(Predictions)})


def with_history(reserves: pa.Table) -> pd.DataFrame:
    """The totals of a `reserves` table, each line with how `sparse` its history is."""
    origins = reserves.filter(reserves["origin"].is_valid())
    origins = origins.select(TRIANGLE).append_column("claims", pc.greater(origins["latest"], 0))
    counts = origins.group_by(TRIANGLE).aggregate([("claims", "count"), ("claims", "sum")])
    lines = counts.select(TRIANGLE).to_pandas()
    lines["sparse"] = sparseness(counts["claims_count"].to_numpy(), counts["claims_sum"].to_numpy())
    return above_origins(reserves).merge(lines, "left", TRIANGLE)


def with_exposure(totals: pd.DataFrame) -> pd.DataFrame:
    """One model's and measure's totals, with what a calibration takes from their lines."""
    lines = totals[totals["level"] == "line"]
    reserve, se, sparse = (lines[name].to_numpy() for name in ("reserve", "se", "sparse"))
    segment, names = pd.factorize(lines["segment"])

    def added_up(total: Ints) -> Floats:
        sums = [np.bincount(total, np.abs(reserve) ** power) for power in (1, 2)]
        return np.column_stack([*sums, mean_sparseness(sparse, reserve, se, total)])

    found = np.tile(added_up(0 * segment), (len(totals), 1))
    is_segment = totals["level"] == "segment"
    found[is_segment] = added_up(segment)[
        names.get_indexer(pd.Index(totals["segment"][is_segment]))
    ]
    found[totals["level"] == "line"] = added_up(np.arange(len(lines)))
    return totals.assign(summed=found[:, 0], squared=found[:, 1], sparse=found[:, 2])


def forecast(totals: pd.DataFrame, calibration: Calibration, stated: Correlation) -> StudentT:
    """Of one model's and measure's totals. The book's width comes from those of its segments."""
    known, constants = predictions(with_exposure(totals)), constants_of(calibration)
    segments = (totals["level"] == "segment").to_numpy()
    pairs = stated.between(totals["segment"][segments])
    book = known.only(segments).book_width(constants, stated.default, pairs)
    return known.forecast(
        constants, np.where(totals["level"] == "book", book, known.width(constants))
    )


def own_name(model: str) -> str:
    """The name under which a model's calibration was learned, if it has a further one."""
    return METHODS[model].name if model in METHODS else model


def calibration_for(
    parameters: Parameters, model: str, measure: str, calendar: Calendar, selection: pa.Table
) -> Calibration | None:
    """That which was learned for the model, the measure and the grain.

    A selection has that of the model which gives most of its reserve, among those that have one.
    """
    learned = {
        item.model: item
        for item in parameters.calibration
        if (item.measure, item.grain) == (measure, calendar.grain)
    }
    aliases = {name: learned[own] for name in METHODS if (own := own_name(name)) in learned}
    learned = aliases | learned
    if model != SELECTED or model in learned:
        return learned.get(model)
    sources = selection.select(["model", "weight", "reserve"]).to_pandas()
    given = (sources["weight"] * sources["reserve"].abs()).groupby(sources["model"]).sum()
    largest_first = given.sort_values(ascending=False, kind="stable").index
    return next((learned[name] for name in largest_first if name in learned), None)


def add_calibrated(
    rows: Rows,
    totals: pd.DataFrame,
    selection: pa.Table,
    parameters: Parameters,
    calendar: Calendar,
) -> None:
    """Add ranges wherever there is a calibration; note both where there is one and where not."""
    for _, group in totals.groupby(["model", "measure"], sort=False):
        model, measure = group["model"].iloc[0], group["measure"].iloc[0]
        key = {"model": model, "measure": measure}
        calibration = calibration_for(parameters, model, measure, calendar, selection)
        if calibration is None:
            subject = "its models" if model == SELECTED else model
            note = NO_CALIBRATION(subject=subject, measure=measure, grain=calendar.grain)
            rows.add("notes", **key, **note.columns)
            continue
        borrowed = f" for {calibration.model}" if calibration.model != own_name(model) else ""
        rows.add("notes", **key, **CALIBRATION(used=calibration, borrowed=borrowed).columns)
        each = group.loc[group.index.repeat(len(PERCENTILES))]
        complete = each["complete"].to_numpy(bool)
        quantiles = forecast(group, calibration, parameters.correlation).quantiles(PERCENTILES)
        rows.add(
            "ranges",
            **{name: each[name].to_numpy(object) for name in ("segment", "model", "line")},
            measure=each["own_measure"].to_numpy(object),
            method="calibrated",
            p=np.tile(PERCENTILES, len(group)),
            reserve=np.where(complete, quantiles.ravel(), np.nan),
            complete=complete,
        )
