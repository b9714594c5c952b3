"""Open a table in memory: one of pandas' usual shapes, or anything that speaks Arrow."""

from typing import Any

import pandas as pd
import pyarrow as pa

from schemas.errors import InputError
from tasks.ingest import limits
from tasks.ingest.step1_open.block import BATCH, number_text
from tasks.ingest.step1_open.typed import TypedBlock, in_utc, period_text, year_end_of

DATED = (pd.PeriodIndex, pd.DatetimeIndex)  # categories whose frequency or zone must be seen


def is_table(given: object) -> bool:
    """Whether `table_block` takes an object. A polars LazyFrame speaks Arrow once collected."""
    return any(hasattr(type(given), name) for name in ("__arrow_c_stream__", "collect_schema"))


def table_block(table: Any, premium: bool = False) -> TypedBlock:
    """A table of claims, or of premiums, as a block."""
    if not isinstance(table, pd.DataFrame | pd.Series):
        return _arrow_block(table, "the premium table" if premium else "the table")
    where = "the premium DataFrame" if premium else "the DataFrame"
    try:
        frame = _from_series(table, premium) if isinstance(table, pd.Series) else table
        frame = _with_index(_one_heading(frame) if frame.columns.nlevels > 1 else frame, premium)
        return _frame_block(frame, where)
    except (ValueError, TypeError, pa.ArrowException) as error:
        raise InputError(
            f"{where} cannot be read as a table ({error}). Give it one row a cell, with plain "
            "columns such as origin, valuation and paid."
        ) from None


def _arrow_block(table: Any, where: str) -> TypedBlock:
    try:
        whole = table if hasattr(type(table), "__arrow_c_stream__") else table.collect()
        rows = pa.RecordBatchReader.from_stream(whole).read_all()
    except Exception as error:  # a lazy table runs its query here, and has errors of its own
        raise InputError(
            f"{where} cannot be read ({error}). Give a table with named columns."
        ) from error
    batches = rows.to_batches(BATCH)
    # DuckDB labels every instant with the zone of its session, which says nothing of the books.
    of_session = "duckdb" in type(table).__module__
    zoned = frozenset(k for k, field in enumerate(rows.schema) if getattr(field.type, "tz", None))
    return TypedBlock(
        where=where,
        names=rows.column_names,
        batches=lambda: batches,
        size=len(rows),
        year_end=year_end_of(rows.schema),
        instants=zoned if of_session else in_utc(rows.schema),
    )


def _from_series(series: "pd.Series[Any]", premium: bool) -> pd.DataFrame:
    if premium or series.index.nlevels == 1 or series.index.names[-1] is not None:
        unnamed = "premium" if premium else "amount"
        return series.to_frame(unnamed if series.name is None else series.name)
    # A stacked wide table, whose ages have no heading.
    return pd.DataFrame((series if series.name is None else series.to_frame()).unstack())


def _one_heading(frame: pd.DataFrame) -> pd.DataFrame:
    """A pivot with one level of columns left: its ages or dates, or else its kinds of amounts."""
    keys = [name for name in frame.columns if not any(part != "" for part in name[1:])]
    if keys and len(keys) < frame.shape[1]:  # as `reset_index` leaves them
        frame = frame.set_index(keys).rename_axis([name[0] for name in keys])
    names: list[Any] = list(frame.columns.names)
    labels = [list(frame.columns.unique(k)) for k in range(len(names))]
    idle = [k for k, own in enumerate(labels) if names[k] is None and own in (["sum"], [""])]
    if idle:
        frame = frame.droplevel(idle[0], axis=1)
        return _one_heading(frame) if frame.columns.nlevels > 1 else frame
    timed = [k for k, own in enumerate(labels) if 2 * sum(map(_has_digit, own)) > len(own)]
    kept = timed[-1] if timed else names.index(None) if None in names else 0
    others = [k for k in range(len(names)) if k != kept]
    if frame.index.names == [None]:
        frame = frame.rename_axis("origin")
    named = ["measure" if name is None and k != kept else name for k, name in enumerate(names)]
    stacked = pd.DataFrame(frame.rename_axis(columns=named).stack(others)).dropna(how="all")
    own = frame.index.nlevels  # they stay next to the amounts
    return stacked.reorder_levels([*range(own, own + len(others)), *range(own)])


def _has_digit(label: object) -> bool:
    return any(map(str.isdigit, str(label)))


def _with_index(frame: pd.DataFrame, premium: bool) -> pd.DataFrame:
    """A frame with its index among its columns, if that is named or holds the origins."""
    index = frame.index
    if any(index.names):
        missing = [k for k, name in enumerate(index.names) if name not in frame.columns]
        return frame.reset_index(missing) if missing else frame
    if isinstance(index, pd.RangeIndex) and index.start == 0:
        return frame
    if premium and frame.shape[1] == index.nlevels == 1:
        return frame.rename_axis("origin").reset_index()
    ages_only = not any(isinstance(name, str) and not name[:1].isdigit() for name in frame.columns)
    if ages_only or (all(map(_has_digit, frame.columns)) and index.isin(limits.YEARS).all()):
        return frame.reset_index()
    return frame


def _frame_block(frame: pd.DataFrame, where: str) -> TypedBlock:
    columns, samples = [], []
    for _, column in frame.items():
        if column.dtype == object:
            columns.append(pa.array([_text(cell) for cell in column], pa.string()))
            samples += list(column[:1])
        elif isinstance(kinds := getattr(column.dtype, "categories", None), DATED):
            columns.append(pa.Array.from_pandas(column.astype(kinds.dtype)))
        else:
            columns.append(pa.Array.from_pandas(column))
    names = [period_text(n) if isinstance(n, pd.Period) else str(n) for n in frame.columns]
    table = pa.table(columns, names=names).combine_chunks()
    batches = table.to_batches(BATCH)
    return TypedBlock(
        where=where,
        names=names,
        batches=lambda: batches,
        size=len(frame),
        year_end=year_end_of(table.schema, [*samples, *frame.columns]),
        instants=in_utc(table.schema),
    )


def _text(cell: Any) -> str | None:
    if isinstance(cell, pd.Period):
        return period_text(cell)
    return None if pd.isna(cell) is True else number_text(cell)
