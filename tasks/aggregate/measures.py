"""A model has a total for each measure. A selection has one, whatever its lines' measures."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from schemas.measures import leading_measure
from schemas.selection import SELECTED
from tasks.segment.segment import Labels


def above_origins(reserves: pa.Table) -> pd.DataFrame:
    """The totals of a `reserves` table."""
    frame: pd.DataFrame = reserves.filter(reserves["origin"].is_null()).to_pandas()
    return frame


def total_measures(models: Labels, measures: Labels) -> Labels:
    """For each row, the measure of the total that it is part of."""
    is_selected, under = models == SELECTED, np.array(measures, dtype=object)
    under[is_selected] = leading_measure(measures[is_selected])
    return under


def under_one_measure(frame: pd.DataFrame) -> pd.DataFrame:
    """With the selection's rows under its leading measure, and each row's `own_measure` beside."""
    under = total_measures(frame["model"].to_numpy(), frame["measure"].to_numpy())
    return frame.assign(own_measure=frame["measure"], measure=under).astype({"measure": "str"})


def rows_of_total(model: str, measure: str) -> pc.Expression:
    """Those that add up to a model's total on a measure."""
    own = pc.field("model") == model
    return own if model == SELECTED else own & (pc.field("measure") == measure)


def booked_total(totals: pa.Table, model: str) -> dict[str, Any]:
    """The row of a `totals` table that leads: the model's, on paid claims if it has them."""
    rows = {row["measure"]: row for row in totals.to_pylist() if row["model"] == model}
    total: dict[str, Any] = rows.get(leading_measure(rows), {})
    return total
