"""Recompute a run from its stored triangles and parameters, and compare each table."""

import numpy as np
import pandas as pd
import pyarrow as pa

from store.store import Run
from tasks import provenance
from tasks.aggregate.stage import with_movement
from tasks.fit.stored import segments_of
from tasks.valuation import value

TOLERANCE = 1e-9  # of a column's largest value; other processors round differently
# The tables to which a later release may add rows, with the columns that tell those rows apart.
GROWING = {"notes": ["segment", "line", "kind"], "actual_expected": ["segment", "line", "origin"]}


def reproduce(run: Run) -> pd.DataFrame:
    """A row for each table: whether it is identical, equal within rounding, or different."""
    manifest, store = run.manifest, run.store
    statuses = {
        row["segment"]: (row["status"], row["reason"]) for row in run.table("segments").to_pylist()
    }
    parameters, segments = store.parameters(manifest.parameters), segments_of(store, manifest)
    tables = value(segments, manifest.calendar, parameters, statuses, manifest.input_notes)
    rows = []
    for name, again in with_movement(store, manifest, tables).items():
        stored = run.as_written(name)
        again = again.select(stored.column_names)
        if manifest.code != provenance.code_version():
            stored, again = _what_was_stored(name, stored, again)
        rows.append({"table": name, "rows": len(stored)} | _compare(stored, again))
    return pd.DataFrame(rows, columns=["table", "rows", "result", "detail"])


def _what_was_stored(name: str, stored: pa.Table, again: pa.Table) -> tuple[pa.Table, pa.Table]:
    """Another release may add notes or word them anew, and may expect claims of more origins."""
    if name not in GROWING:
        return stored, again
    then, now = (
        pd.MultiIndex.from_frame(table.select(GROWING[name]).to_pandas().fillna(""))
        for table in (stored, again)
    )
    kept = [column for column in stored.column_names if column != "reason"]
    return stored.select(kept), again.filter(pa.array(now.isin(then), pa.bool_())).select(kept)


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
