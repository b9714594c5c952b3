"""Recompute a run from its stored triangles and parameters, and compare each table."""

import numpy as np
import pandas as pd
import pyarrow as pa

from store.store import Run
from tasks.aggregate.stage import figures
from tasks.fit.batch import fit_segments
from tasks.fit.plan import BATCH
from tasks.fit.segment import split

TOLERANCE = 1e-9  # of a column's largest value; other processors round differently


def reproduce(run: Run) -> pd.DataFrame:
    """A row for each table: whether it is identical, equal within rounding, or different."""
    manifest, store = run.manifest, run.store
    statuses = {
        row["segment"]: (row["status"], row["reason"]) for row in run.table("segments").to_pylist()
    }
    segments = split(run.table("triangles").to_pandas(), manifest.calendar)
    segments = [segment for segment in segments if segment.name not in manifest.failed]
    parameters, parts = store.parameters(manifest.parameters), []
    for start in range(0, len(segments), BATCH):
        fitted = fit_segments(segments[start : start + BATCH], parameters)
        statuses |= {name: ("failed", reason) for name, reason in fitted.failures.items()}
        parts.append(fitted.tables)
    rows = [
        {"table": name, "rows": len(stored := run.table(name))} | _compare(stored, table)
        for name, table in figures(store, manifest, parts, statuses).items()
    ]
    return pd.DataFrame(rows, columns=["table", "rows", "result", "detail"])


def _compare(stored: pa.Table, again: pa.Table) -> dict[str, str]:
    if stored.equals(again):
        return {"result": "identical"}
    if len(stored) != len(again):
        return {"result": "different", "detail": f"it now has {len(again):,} rows"}
    # Rounding in one segment must not hide behind the size of another.
    groups = (
        stored["segment"].to_pandas().fillna("")
        if "segment" in stored.column_names
        else np.zeros(len(stored))
    )
    for name in stored.column_names:
        old, new = stored[name].to_pandas(), again[name].to_pandas()
        same = (old == new) | (old.isna() & new.isna())
        if pa.types.is_floating(stored[name].type):
            same |= (old - new).abs() <= TOLERANCE * old.abs().groupby(groups).transform("max")
        if not same.all():
            row = int(same.argmin())
            return {
                "result": "different",
                "detail": f"row {row + 1}: {name} was {old[row]}, and is now {new[row]}",
            }
    return {"result": "equal within rounding"}
