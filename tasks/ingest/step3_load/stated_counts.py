"""Load the counts of claims that a source states, as against those counted from its claims."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa

from tasks.ingest.step2_understand.evidence import row_list
from tasks.ingest.step2_understand.numbers import CELL
from tasks.ingest.step2_understand.rows import RowReader
from tasks.ingest.step2_understand.table import SourceTable

KEY_FAULTS = ("shape", "segment", "line", "origin", "time", "early", "measure", "subtotal")


def stated_counts(tables: Sequence[SourceTable], notes: list[str]) -> list[pd.DataFrame]:
    """The tables' counts, in frames as `Ledger.counts` describes them. Adds notes."""
    frames = []
    for table in tables:
        (role,) = table.amounts
        cells = _cells(table, role, notes)
        if cells["value"].isna().all():
            continue
        if not table.ledger:
            cells = _once_each(cells, table, role, notes)
        if not table.ledger and not table.cumulative:
            cells = _cumulated(cells, wide=table.layout == "wide")
        frames.append(cells.assign(role=role, known=cells["valuation"], to_date=not table.ledger))
    return frames


def _cells(table: SourceTable, role: str, notes: list[str]) -> pd.DataFrame:
    """The rows with sound keys. An empty `value` is NaN, and `unread` marks one that is text."""
    reader, frames, unread = RowReader(table), [], []
    for batch in table.body:
        rows = reader.read(batch)
        faults = [rows.faults[name] for name in KEY_FAULTS if name in rows.faults]
        kept = ~np.logical_or.reduce([*faults, rows.skipped])
        no_number = rows.faults.get(role, np.zeros(len(batch), dtype=bool))
        # The other faulty rows are reported with their money, which a table of counts lacks.
        lost = no_number & kept
        if table.layout == "wide" and table.types is None:
            lost = rows.faulty
        unread += batch["row"].to_numpy()[lost].tolist()
        columns = {"segment": rows.segment.cast(pa.string()), "line": rows.line.cast(pa.string())}
        columns |= {"origin": rows.origin, "valuation": rows.valuation, "unread": no_number}
        frame = pa.table(columns | {"value": rows.amounts[role].floats}).filter(kept).to_pandas()
        if table.ledger:
            frame = frame.groupby([*CELL, "unread"], as_index=False).sum(min_count=1)
        frames.append(frame)
    if unread:
        notes.append(
            f"{table.place}: the {role.replace('_', ' ')} cannot be read in "
            f"{row_list(sorted(set(unread)))}, and is unknown there. Correct it."
        )
    return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame({"value": []})


def _once_each(
    cells: pd.DataFrame, table: SourceTable, role: str, notes: list[str]
) -> pd.DataFrame:
    """One row a cell. A count may be repeated beside each measure, but not with another value."""
    merged = cells.groupby(CELL, as_index=False).agg(
        value=("value", "first"), versions=("value", "nunique"), unread=("unread", "any")
    )
    if (differing := merged.pop("versions") > 1).any():
        notes.append(
            f"{table.place}: {differing.sum():,} cells have several values of the "
            f"{role.replace('_', ' ')}, which is unknown there. Keep one."
        )
    return merged.assign(value=merged["value"].mask(differing), unread=merged["unread"] | differing)


def _cumulated(cells: pd.DataFrame, wide: bool) -> pd.DataFrame:
    """Increments as counts to date. An absent one is zero, up to a wide table's last age."""
    cells = cells[cells.groupby(CELL[:2])["value"].transform("count") > 0]
    valuations = cells[["valuation"]].drop_duplicates()
    grid = cells[CELL[:3]].drop_duplicates().merge(valuations, how="cross")
    last_age = (cells["valuation"] - cells["origin"]).max() if wide else np.inf
    grid = grid[(grid["valuation"] - grid["origin"]).between(0, last_age)]
    grid = grid.merge(cells, "left", CELL).sort_values(CELL)
    grid = grid.assign(value=grid["value"].fillna(0), unread=grid["unread"].eq(True))
    history = grid.groupby(CELL[:3])
    return grid.assign(value=history["value"].cumsum().mask(history["unread"].cummax()))
