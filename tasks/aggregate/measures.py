"""A model has a total for each measure. A selection has one, whatever its lines' measures."""

import pandas as pd
import pyarrow.compute as pc

from schemas.base import MEASURES
from schemas.selection import SELECTED


def under_one_measure(frame: pd.DataFrame) -> pd.DataFrame:
    """With the selection's rows under its leading measure, and each row's `own_measure` beside."""
    is_selected = frame["model"] == SELECTED
    lead = min(frame["measure"][is_selected].unique(), key=MEASURES.index, default=None)
    return frame.assign(
        own_measure=frame["measure"], measure=frame["measure"].mask(is_selected, lead)
    )


def rows_of_total(model: str, measure: str) -> pc.Expression:
    """Those that add up to a model's total on a measure."""
    own = pc.field("model") == model
    return own if model == SELECTED else own & (pc.field("measure") == measure)
