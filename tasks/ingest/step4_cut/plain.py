"""Cut a table that is already a book's triangles, with no ledger in between.

Opening DuckDB takes several times as long as fitting a small book. The table has been understood
like any other; whatever is not plain is left to the ledger, and a test holds the two to one result.
"""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd
import pyarrow as pa

from core.types import Floats, Ints
from schemas import tables
from schemas.calendar import Calendar, Grain, month_number
from schemas.measures import MEASURES
from tasks.ingest import limits
from tasks.ingest.step2_understand.rows import RowReader
from tasks.ingest.step2_understand.table import Interpretation, SourceTable
from tasks.ingest.step3_load.consolidate import near_names
from tasks.ingest.step3_load.ledger import SourceDates
from tasks.ingest.step3_load.stated_counts import stated_counts
from tasks.ingest.step4_cut.book import Book, reading_of
from tasks.ingest.step4_cut.counts import with_counts
from tasks.ingest.step4_cut.cut import on_full_square
from tasks.ingest.step4_cut.grid import as_stored, no_rows
from tasks.ingest.step4_cut.premium_level import on_level
from tasks.ingest.step4_cut.reach import Diagonal, choose_calendar

MOST_ROWS = 1_000_000  # the ledger needs less memory


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class _SortedCells:
    """The cells of a book's triangles, sorted by segment, line, origin and valuation."""

    names: list[tuple[str, str]]  # the segments and lines
    line: Ints  # into those
    origin: Ints  # `month_number`s
    valuation: Ints
    claims: dict[str, Floats]  # by measure, NaN where there is no amount
    premium: Floats


def cut_plain(source: Interpretation, as_of: date | None, grain: Grain | None) -> Book | None:
    """The book that `cut` would give; or None, if any row needs adding up or setting aside."""
    table, *others = source.tables
    if others or source.reinsured or (cells := _cells(table)) is None:
        return None
    notes = list(dict.fromkeys([*source.notes, *near_names(cells.names)]))
    calendar, period_ends = choose_calendar(
        SourceDates.of(source), _diagonals(cells), as_of, grain, notes
    )
    back = month_number(calendar.as_of) - cells.valuation
    since = cells.origin - calendar.start(0)
    origins = 1 - since.min() // calendar.months
    if (
        period_ends
        or (np.append(back[back > 0], since - since[0]) % calendar.months).any()
        or origins > limits.ORIGINS
        or len({line for _, line in cells.names}) > limits.LINES
        or len(cells.names) * origins**2 > limits.CELLS
    ):
        return None
    counts = stated_counts(source.counts, notes)
    triangles = with_counts(_triangles(cells, calendar), counts, calendar, {}, notes)
    on_premium = (*source.doubts.on_premium, *on_level(triangles, source.doubts.scaled))
    notes += [] if as_of else on_full_square(triangles, calendar)
    return Book(
        calendar=calendar,
        triangles=triangles,
        monthly=no_rows(tables.MONTHLY).copy(deep=False),
        rejected=no_rows(tables.REJECTED).copy(deep=False),
        reconciliation=_reconciliation(cells, calendar),
        reading=reading_of(source.findings),
        notes=(*notes, *(question.problem for question in on_premium)),
        doubts=replace(source.doubts, on_premium=on_premium),
    )


def _cells(table: SourceTable) -> _SortedCells | None:
    """A table's cells, if it has one sound row of cumulative claims for each and nothing else."""
    body = table.body
    if (
        table.layout != "triangles"
        or not table.cumulative
        or table.scales
        or table.premium_adds_up
        or table.amounts.keys() - {*MEASURES, "premium"}
        or not 0 < body.size <= MOST_ROWS
        or sum(map(len, body)) != body.size
    ):
        return None
    rows = RowReader(table).read(pa.concat_batches(list(body)))
    amounts = {name: np.full(body.size, np.nan) for name in (*MEASURES, "premium")}
    amounts |= {role: a.floats.to_numpy(zero_copy_only=False) for role, a in rows.amounts.items()}
    values = np.array(list(amounts.values()))
    rounded = (values != 0) & (np.abs(values) < 0.1) & (values != values.round(4))  # by the ledger
    no_claims = np.isnan([amounts[measure] for measure in MEASURES]).all(axis=0)
    if (rows.faulty | rows.skipped | no_claims).any() or rounded.any():
        return None

    (segments, segment), (lines, line) = _sorted(rows.segment), _sorted(rows.line)
    pairs, pair = np.unique(segment * len(lines) + line, return_inverse=True)
    order = np.lexsort((rows.valuation, rows.origin, pair))
    keys = np.stack([pair, rows.origin, rows.valuation])[:, order]
    if not np.diff(keys).any(axis=0).all():  # a cell comes twice
        return None
    return _SortedCells(
        names=[(segments[k // len(lines)], lines[k % len(lines)]) for k in pairs.tolist()],
        line=keys[0],
        origin=keys[1],
        valuation=keys[2],
        claims={measure: amounts[measure][order] + 0.0 for measure in MEASURES},
        premium=amounts["premium"][order] + 0.0,
    )


def _sorted(labels: pa.DictionaryArray) -> tuple[list[str], Ints]:
    """The distinct names in order, and each row's place among them."""
    texts = np.array(labels.dictionary.to_pylist(), dtype=object)
    names, places = np.unique(texts, return_inverse=True)
    return names.tolist(), places[labels.indices.to_numpy()]


def _diagonals(cells: _SortedCells) -> list[Diagonal]:
    moved = np.nan_to_num(list(cells.claims.values())).any(axis=0)
    months, which = np.unique(cells.valuation, return_inverse=True)
    last = np.zeros(len(months), dtype=np.int64)
    np.maximum.at(last, which, cells.origin)
    has_amounts = np.bincount(which, moved) > 0
    return list(map(Diagonal, months.tolist(), has_amounts.tolist(), last.tolist()))


def _triangles(cells: _SortedCells, calendar: Calendar) -> pd.DataFrame:
    """The table `triangles`, in which an origin's premium is the one that was stated last."""
    known = cells.valuation <= month_number(calendar.as_of)
    line, premium = cells.line[known], cells.premium[known]
    period = (cells.origin[known] - calendar.start(0)) // calendar.months
    diagonal = (cells.valuation[known] - month_number(calendar.as_of)) // calendar.months

    starts = np.append(True, (np.diff(line) != 0) | (np.diff(period) != 0))
    stated = np.where(np.isnan(premium), -1, np.arange(len(line)))
    last = np.maximum.reduceat(stated, np.flatnonzero(starts))[starts.cumsum() - 1]

    offsets = range(first := int(period.min()), 1)
    segments, lines = (pa.array(names, pa.string()) for names in zip(*cells.names, strict=True))
    columns = {
        "segment": segments.take(line),
        "line": lines.take(line),
        "origin": pa.array([calendar.origin(k) for k in offsets]).take(period - first),
        "valuation": pa.array([calendar.valuation(k) for k in offsets]).take(diagonal - first),
        "age": diagonal - period + 1,
        "premium": np.append(premium, np.nan)[last],
    }
    return as_stored(columns | {m: own[known] for m, own in cells.claims.items()}, tables.TRIANGLES)


def _reconciliation(cells: _SortedCells, calendar: Calendar) -> pd.DataFrame:
    later, rows = cells.valuation > month_number(calendar.as_of), []
    for measure, amounts in cells.claims.items():
        seen = ~np.isnan(amounts)
        whole, before, after = (
            np.bincount(cells.line, np.where(seen & part, amounts, 0.0)).tolist()
            for part in (True, ~later, later)
        )
        rows += [
            (*cells.names[k], measure, whole[k], before[k], after[k], 0.0, 0.0)
            for k in np.unique(cells.line[seen]).tolist()
        ]
    return pd.DataFrame(sorted(rows), columns=tables.RECONCILIATION.names)
