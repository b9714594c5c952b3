"""Take a `Triangle` of the package chainladder, without importing that package."""

from typing import Any

import numpy as np
import pandas as pd

from schemas.errors import InputError
from schemas.periods import MONTH_NAMES, YEARS
from tasks.ingest.step2_understand.labels import role_of
from tasks.ingest.step2_understand.numbers import are_ratios

GRAINS = {"Y": "year", "S": "half", "Q": "quarter", "M": "month"}
ZEROS = (
    "chainladder keeps a zero as an empty cell, so {count:,} empty cells before their origins' "
    "first amounts were read as zeros. Later empty cells are missing."
)
FITTED = (
    "The Triangle carries a fitted {what}, which was not used: only its amounts were read. To "
    "select factors or a tail, give `factors` or `tail`."
)
PROJECTED = (
    "The Triangle has been fitted, and has amounts past its youngest origin's first age. All were "
    "read as observed. If some are projections, set `as_of` to the last date that was observed."
)
RATIOS = "The Triangle's values look like link ratios, but were read as amounts of claims."


def is_triangle(claims: object) -> bool:
    """Whether the claims are a `chainladder.Triangle`, judged by the names of their classes."""
    kinds = type(claims).__mro__
    return any(k.__name__ == "Triangle" and k.__module__.startswith("chainladder") for k in kinds)


def as_frame(triangle: Any) -> tuple[pd.DataFrame, dict[str, Any], list[str]]:
    """A Triangle's cells in the long form, the settings that read them, and any notes.

    The last key of the Triangle's index is the line, and any others are the segment.
    """
    if triangle.is_pattern or triangle.is_ultimate or triangle.valuation_date.year not in YEARS:
        raise InputError(
            "The Triangle holds factors or ultimates. Give the one of the claims as observed."
        )
    parts = {"ldf_": "development pattern", "tail_": "tail"}
    fitted = [words for name, words in parts.items() if name in vars(triangle)]
    incremental = triangle.is_cumulative is False
    triangle = (triangle.incr_to_cum() if incremental else triangle).val_to_dev()
    values = np.array(triangle.set_backend("numpy").values, dtype=float)  # index, column, O, A
    valuation = triangle.valuation.to_numpy().reshape(values.shape[2:], order="F")
    names = [str(name) for name in triangle.columns]
    claims = np.array([role_of(name) != "premium" for name in names])

    # A diagonal with no amount at all lies outside the history.
    seen = ~np.isnan(values) & claims[:, None, None]
    within = np.isin(valuation, valuation[seen.any(axis=(0, 1))])
    begun = np.logical_or.accumulate(seen, axis=-1)
    from_start = np.logical_and.accumulate(within | (valuation > valuation[within].max()), axis=-1)
    zero = ~begun & within & from_start & seen.any(axis=(2, 3), keepdims=True)
    values[zero] = 0.0

    k, o, age = np.nonzero((seen | zero).any(axis=1))
    keys = [str(key) for key in triangle.key_labels if key != "Total"]
    frame = triangle.index[keys].iloc[k].reset_index(drop=True).astype("str")
    frame["origin"] = np.asarray(triangle.odims)[o].astype("datetime64[D]")
    frame["valuation"] = valuation[o, age].astype("datetime64[D]")
    frame[names] = values[k, :, o, age]

    columns: dict[str, Any] = {"origin": "origin", "valuation": "valuation"}
    named = {key: role_of(key) for key in keys}
    lines = [key for key in keys if named[key] == "line"]
    lines = lines or [key for key in keys if named[key] != "segment"][-1:]
    for role, own in {"line": lines, "segment": [key for key in keys if key not in lines]}.items():
        columns |= {role: own} if own else {}
    if len(names) == 1 and role_of(names[0]) is None:
        columns["amount"] = names[0]
    close = str(triangle.origin_close).casefold()
    settings = {
        "layout": "triangles",
        "columns": columns,
        "grain": GRAINS[triangle.origin_grain],
        "year_end": next(n for n, name in enumerate(MONTH_NAMES, 1) if name.startswith(close)),
        "source": {"cumulative": True} if triangle.is_cumulative else {},
    }
    notes = [ZEROS.format(count=zero.sum())] if zero.any() else []
    notes += [FITTED.format(what=" and ".join(fitted))] if fitted else []
    notes += [PROJECTED] if fitted and seen[:, :, -1, 1:].any() else []
    notes += [RATIOS] if are_ratios(values[seen]) else []
    return frame, settings, notes
