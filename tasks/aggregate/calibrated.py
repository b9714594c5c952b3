"""The calibrated ranges: a labelled layer over the models' own errors, which it leaves alone."""

import numpy as np
import pandas as pd

from core.uncertainty.ranges import PERCENTILES, StudentT, calibrated_width
from schemas.calendar import Calendar
from schemas.parameters import Parameters
from tasks.rows import Rows


def with_exposure(totals: pd.DataFrame) -> pd.DataFrame:
    """One model's and measure's totals, with the absolute and squared reserves of their lines."""
    lines = totals[totals["level"] == "line"]
    for name, power in (("summed", 1), ("squared", 2)):
        own = lines["reserve"].abs() ** power
        by_segment = totals["segment"].map(own.groupby(lines["segment"]).sum()).astype(float)
        totals = totals.assign(
            **{name: own.reindex(totals.index).fillna(by_segment).fillna(own.sum())}
        )
    return totals


def add_calibrated(
    rows: Rows, totals: pd.DataFrame, parameters: Parameters, calendar: Calendar
) -> None:
    """Add ranges wherever a calibration was learned for the model, measure and grain; note both."""
    learned = {(item.model, item.measure, item.grain): item for item in parameters.calibration}
    for _, group in totals.groupby(["model", "measure"], sort=False):
        model, measure = group["model"].iloc[0], group["measure"].iloc[0]
        key = {"model": model, "measure": measure}
        calibration = learned.get((model, measure, calendar.grain))
        if calibration is None:
            reason = (
                f"No calibration was learned for {model} on {measure} claims by {calendar.grain}, "
                "so "
                "there is only the model's own range. `ladderflow backtest --learn` learns one."
            )
            rows.add("notes", **key, kind="no_calibration", reason=reason)
            continue
        reason = (
            f"The calibrated range uses '{calibration.name}', learned on {calibration.learned_on}."
        )
        rows.add("notes", **key, kind="calibration", reason=reason)
        group = with_exposure(group)
        se, summed, squared, reserve = (
            group[name].to_numpy() for name in ("se", "summed", "squared", "reserve")
        )
        width = calibrated_width(
            se, summed, squared, calibration.scale, calibration.model_error, calibration.shared
        )
        rows.add(
            "ranges",
            **key,
            **{
                name: group[name].to_numpy(object).repeat(len(PERCENTILES))
                for name in ("segment", "line")
            },
            method="calibrated",
            p=np.tile(PERCENTILES, len(group)),
            reserve=StudentT(reserve, width, calibration.df).quantiles(PERCENTILES).ravel(),
        )
