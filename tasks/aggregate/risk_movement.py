"""The analysis of change in the risk adjustment."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from core.arrays import quotient
from tasks.aggregate.movement_rows import add_parts
from tasks.aggregate.valuation import Valuation
from tasks.rows import Rows

OTHER_SEGMENTS = ["added_segments", "removed_segments", "failed_segments"]


def add_risk_movement(
    rows: Rows, opening: Valuation, closing: Valuation, movement: pa.Table
) -> None:
    """Each part of the reserve's movement carries the opening's risk adjustment in proportion.

    The rest is `changed_risk`. There is none if either end's risk adjustment is unknown.
    """
    parts, ends = movement.to_pandas().dropna(subset="segment"), (opening, closing)
    if parts.empty or all(end.parameters.risk_adjustment is None for end in ends):
        return
    nominal = parts.pivot(index="segment", columns="part", values="amount")
    before, after = (_by_segment(end, nominal.index) for end in ends)
    if before is None or after is None:
        return
    ratio = quotient(np.asarray(before, np.float64), nominal["opening"].to_numpy(float), 0.0)
    stays = ~nominal[OTHER_SEGMENTS].any(axis=1)
    revised = nominal["closing"] - nominal[["opening", "payments", "new_exposure"]].sum(axis=1)
    known = {
        "payments": stays * ratio * nominal["payments"],
        "new_exposure": stays * ratio * nominal["new_exposure"],
        "changed_estimates": stays * ratio * revised,
    }
    rest = after - before - sum(known.values())
    rests = {"changed_risk": stays * rest, "other_segments": ~stays * rest}
    table = pd.DataFrame({"opening": before, **known, **rests, "closing": after}) + 0.0
    add_parts(rows, "risk_movement", closing.parameters.booked_model, table)


def _by_segment(end: Valuation, segments: "pd.Index[str]") -> "pd.Series[float] | None":
    """The booked risk adjustments: zero if none is configured, and None if they are unknown."""
    if end.parameters.risk_adjustment is None:
        return pd.Series(0.0, segments)
    booked = (pc.field("model") == end.parameters.booked_model) & (pc.field("level") == "segment")
    own = end.tables["provisions"].filter(booked).to_pandas().set_index("segment")
    if own.empty or own["risk_adjustment"].isna().any():
        return None
    return pd.Series(own["risk_adjustment"]).reindex(segments, fill_value=0.0)
