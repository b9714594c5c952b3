"""The calibrated ranges: a labelled layer over the models' own errors, which it leaves alone."""

import numpy as np
import pandas as pd

from core.types import Floats
from core.uncertainty.ranges import PERCENTILES, StudentT, book_width, calibrated_width
from schemas.calendar import Calendar
from schemas.calibration import Calibration
from schemas.parameters import Correlation, Parameters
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
        width = _widths(group, calibration, parameters.correlation)
        complete = group["complete"].to_numpy(bool).repeat(len(PERCENTILES))
        quantiles = StudentT(group["reserve"].to_numpy(), width, calibration.df).quantiles(
            PERCENTILES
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
            reserve=np.where(complete, quantiles.ravel(), np.nan),
            complete=complete,
        )


def _widths(totals: pd.DataFrame, calibration: Calibration, stated: Correlation) -> Floats:
    """Of each total. The book's comes from its segments', under the stated correlation."""
    scale, model_error, shared = calibration.scale, calibration.model_error, calibration.shared
    se, summed, squared = (
        totals[name].fillna(0).to_numpy() for name in ("se", "summed", "squared")
    )
    width = calibrated_width(se, summed, squared, scale, model_error, shared)
    segments = (totals["level"] == "segment").to_numpy()
    common = scale * model_error * np.sqrt(shared) * summed[segments]
    pairs = stated.between(totals["segment"][segments])
    book = book_width(width[segments], common, stated.default, pairs)
    return np.where(totals["level"] == "book", book, width)
