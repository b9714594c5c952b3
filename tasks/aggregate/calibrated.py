"""The calibrated ranges: a labelled layer over the models' own errors, which it leaves alone."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from core.uncertainty.calibrated import sparseness
from core.uncertainty.ranges import PERCENTILES
from schemas.calendar import Calendar
from schemas.calibration import ANY, Calibration
from schemas.parameters import Parameters
from schemas.selection import SELECTED
from tasks.aggregate.measures import above_origins
from tasks.aggregate.ranges import Ranges, share_by_year
from tasks.methods.registry import METHODS
from tasks.notes.catalogue import CALIBRATION, NO_CALIBRATION, STATED_ONLY
from tasks.rows import Rows

TRIANGLE = ["segment", "model", "line", "measure"]
Calibrated = dict[tuple[str, str], Ranges]  # by model and measure
# For the judgment `model_error` in a book without a calibration: nearly normal, and not widened.
PLAIN = Calibration(name="none", learned_on="nothing", model="none", cases=1, df=1000, scale=1)


def with_history(reserves: pa.Table, track_records: pa.Table) -> pd.DataFrame:
    """The totals of a `reserves` table, each line with what its model error rests on."""
    origins = reserves.filter(reserves["origin"].is_valid())
    origins = origins.select(TRIANGLE).append_column("claims", pc.greater(origins["latest"], 0))
    counts = origins.group_by(TRIANGLE).aggregate([("claims", "count"), ("claims", "sum")])
    lines = counts.select(TRIANGLE).to_pandas()
    lines["short_or_sparse"] = sparseness(
        counts["claims_count"].to_numpy(), counts["claims_sum"].to_numpy()
    )
    lines = lines.merge(track_records.to_pandas(), "left", ["segment", "line"])
    return above_origins(reserves).merge(lines, "left", TRIANGLE)


def own_name(model: str) -> str:
    """The name under which a model's calibration was learned, if it has a further one."""
    return METHODS[model].name if model in METHODS else model


def calibration_for(
    parameters: Parameters, model: str, measure: str, calendar: Calendar, selection: pa.Table
) -> Calibration | None:
    """That which was learned for the model, the measure and the grain; or else that for any.

    Failing both, a selection has that of the model which gives most of its reserve, among those
    that have one.
    """
    learned = {
        item.model: item
        for item in parameters.calibration
        if (item.measure, item.grain) == (measure, calendar.grain) or item.model == ANY
    }
    aliases = {name: learned[own] for name in METHODS if (own := own_name(name)) in learned}
    learned = aliases | learned
    if model != SELECTED or model in learned or ANY in learned:
        return learned.get(model, learned.get(ANY))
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
) -> Calibrated:
    """Add ranges wherever there is a calibration; note both where there is one and where not."""
    found = {}
    for _, group in totals.groupby(["model", "measure"], sort=False):
        model, measure = group["model"].iloc[0], group["measure"].iloc[0]
        calibration = calibration_for(parameters, model, measure, calendar, selection)
        if calibration is not None:
            is_own = calibration.model in (own_name(model), ANY)
            note = CALIBRATION(
                used=calibration, borrowed="" if is_own else f" for {calibration.model}"
            )
        elif group["model_error"].notna().any():
            calibration, note = PLAIN, STATED_ONLY()
        else:
            subject = "its models" if model == SELECTED else model
            note = NO_CALIBRATION(subject=subject, measure=measure, grain=calendar.grain)
        rows.add("notes", model=model, measure=measure, **note.columns)
        if calibration is not None:
            found[model, measure] = Ranges(group, calibration, parameters.correlation)
            _write(rows, found[model, measure])
    return found


def _write(rows: Rows, ranges: Ranges) -> None:
    """Its rows of `ranges` and of `uncertainty`."""
    totals = ranges.totals
    place = {name: totals[name].to_numpy(object) for name in ("segment", "model", "line")}
    place |= {"measure": totals["own_measure"].to_numpy(object)}
    complete, quantiles = totals["complete"].to_numpy(bool), ranges.forecast.quantiles(PERCENTILES)
    rows.add(
        "ranges",
        **{name: own.repeat(len(PERCENTILES)) for name, own in place.items()},
        method="calibrated",
        p=np.tile(PERCENTILES, len(totals)),
        reserve=np.where(complete[:, None], quantiles, np.nan).ravel(),
        complete=complete.repeat(len(PERCENTILES)),
    )
    se = totals["se"].to_numpy()
    total = np.where(np.isnan(se), np.nan, ranges.total_se)
    rows.add(
        "uncertainty",
        **place,
        level=totals["level"].to_numpy(object),
        **{name: totals[name].to_numpy() for name in ("reserve", "process_se", "estimation_se")},
        model_se=np.sqrt(total**2 - se**2),
        total_se=total,
        complete=complete,
    )


def with_losses(one_year: pa.Table, calibrated: Calibrated) -> pa.Table:
    """The table `one_year`, with its column `loss_995`."""
    if not calibrated:
        return one_year
    wholes = pd.concat(
        own.totals[[*TRIANGLE[:3], "own_measure", "se"]].assign(loss=own.loss_995)
        for own in calibrated.values()
    ).rename(columns={"own_measure": "measure", "se": "whole"})
    is_total = one_year["origin"].is_null().to_numpy()
    years = one_year.select([*TRIANGLE, "year", "se", "complete"]).filter(is_total).to_pandas()
    years = years.merge(wholes, "left", TRIANGLE, validate="many_to_one")
    share = share_by_year(*(years[name].to_numpy() for name in ("se", "whole", "year")))
    losses = np.full(len(one_year), np.nan)
    losses[is_total] = (share * years["loss"]).where(years["complete"] & years["se"].notna())
    column = one_year.schema.get_field_index("loss_995")
    return one_year.set_column(column, "loss_995", pa.array(losses, from_pandas=True))
