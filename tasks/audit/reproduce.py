"""Recompute a run from what the store holds, and compare each table."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from schemas.errors import InputError
from schemas.manifest import CarriedFit, Manifest
from schemas.tables import CLAIMS, MONTHLY, TRIANGLES
from store.store import Run
from tasks import provenance
from tasks.aggregate.stage import with_movement
from tasks.ingest.kept import read_again
from tasks.notes.note import KINDS
from tasks.rows import from_frame
from tasks.segment.stored import segments_of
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
    rows = _from_sources(run) if manifest.kept else []
    for name, again in with_movement(store, manifest, tables).items():
        if f"{name}.parquet" not in manifest.files:
            continue  # it came with a later release
        stored = run.as_written(name)
        again = again.select(stored.column_names)
        if manifest.release != provenance.release():
            stored, again = _what_was_stored(name, stored, again)
        rows.append({"table": name, "rows": len(stored)} | _compare(stored, again))
    return pd.DataFrame(rows, columns=["table", "rows", "result", "detail"])


def _from_sources(run: Run) -> list[dict[str, Any]]:
    """Whether its kept files still give the triangles from which all else is recomputed."""
    try:
        book = read_again(run.store, run.manifest)
    except InputError as refusal:
        return [{"table": "triangles", "result": "different", "detail": str(refusal)}]
    rows = []
    schemas = {"triangles": TRIANGLES, "monthly": MONTHLY}
    for name, schema in (schemas | ({"claims": CLAIMS} if run.manifest.claims else {})).items():
        stored = (
            run.store.triangles(run.manifest.triangles) if name == "triangles" else run.table(name)
        )
        # An earlier release read no counts, and stored no columns for them.
        frame = getattr(book, name)
        again = from_frame(pd.DataFrame() if frame is None else frame, schema).select(
            stored.column_names
        )
        rows.append({"table": name, "rows": len(stored)} | _compare(stored, again))
    return rows


def changes_since(run: Run) -> list[str]:
    """What is not as it was when the run, or one that it carried segments from, was computed."""
    manifest, now = run.manifest, provenance.libraries()
    changes = []
    if manifest.release != provenance.release():
        part = "fitting code" if manifest.code != provenance.code_version() else "code"
        changes.append(f"{run.id} was made by another release of ladderflow, with other {part}")
    makers: list[Manifest | CarriedFit] = [manifest, *manifest.carried]
    for maker in makers:
        changes += [
            f"{maker.run} used {name} {then}, and this is {now.get(name, 'not installed')}"
            for name, then in maker.libraries.items()
            if then != now.get(name)
        ]
    return list(dict.fromkeys(changes))


def _what_was_stored(name: str, stored: pa.Table, again: pa.Table) -> tuple[pa.Table, pa.Table]:
    """Another release may add, retire or reword notes, and may expect claims of more origins."""
    if name not in GROWING:
        return stored, again
    if name == "notes":
        stored = stored.filter(pc.field("kind").isin(list(KINDS)))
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
