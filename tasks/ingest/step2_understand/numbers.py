"""Test a reading of a table against the table's own numbers."""

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from core.types import Floats, Ints
from schemas.measures import MEASURES, PAID
from tasks.ingest.step2_understand.body import trimmed
from tasks.ingest.step2_understand.evidence import Clue
from tasks.ingest.step2_understand.rows import RowReader, claims
from tasks.ingest.step2_understand.table import SourceTable

CELL = ["segment", "line", "origin", "valuation"]
COMPARED = (*MEASURES, "case_balance")  # the roles by which two tables are compared
SAMPLED_CLAIMS = 2_000
SAMPLED_ROWS = 10_000
SHARP = 0.8  # a fall to less than this of the amount before


def cells(table: SourceTable) -> pd.DataFrame:
    """A table's readable rows, with floats for each role. A ledger's are added up by month."""
    frames = [
        frame.groupby(CELL, as_index=False).sum(min_count=1) if table.ledger else frame
        for frame in _frames(table, table.body)
    ] or [_empty(table)]
    return frames[0] if len(frames) == 1 else pd.concat(frames, ignore_index=True)


def first_rows(table: SourceTable) -> pd.DataFrame:
    """A ledger's first few thousand readable rows, not added up."""
    found = _empty(table)
    for frame in _frames(table, table.body):
        if len(found := pd.concat([found, frame])) >= SAMPLED_ROWS:
            break
    return found.head(SAMPLED_ROWS)


def first_histories(table: SourceTable) -> pd.DataFrame:
    """A ledger's first rows in time order, with any `claim`. Only one batch is read, for speed."""
    batches = [batch.slice(0, SAMPLED_ROWS) for batch in islice(table.body, 1)]
    found = pd.concat([_empty(table).assign(day=0), *_frames(table, batches, by_claim=True)])
    return found.sort_values(["valuation", "day"], kind="stable", ignore_index=True)


def sums_by(table: SourceTable, column: str, role: str) -> dict[Any, float]:
    """A role's amounts, added up by the values of a column of labels."""
    frames = _frames(table, table.body, also=column)
    parts = [frame.groupby(column)[role].sum() for frame in frames]
    return pd.concat(parts).groupby(level=0).sum().to_dict() if parts else {}


def claim_histories(table: SourceTable, also: str | None = None) -> pd.DataFrame:
    """All rows of a ledger's first claims in time order, with the columns `claim` and `day`."""
    first = next((claims(table, batch) for batch in table.body if len(batch)), pa.array([""]))
    sample = first.unique()[:SAMPLED_CLAIMS]
    batches = (batch.filter(pc.is_in(claims(table, batch), sample)) for batch in table.body)
    frames = _frames(table, batches, by_claim=True, also=also)
    found = pd.concat([_empty(table).assign(claim="", day=0), *frames], ignore_index=True)
    return found.sort_values(["valuation", "day"], kind="stable")


def _empty(table: SourceTable) -> pd.DataFrame:
    kinds = dict(zip(CELL, ["str", "str", "int64", "int64"], strict=True))
    kinds |= dict.fromkeys(table.amounts, "float64")
    return pd.DataFrame({name: pd.Series(dtype=kind) for name, kind in kinds.items()})


def _frames(
    table: SourceTable,
    batches: Iterable[pa.RecordBatch],
    by_claim: bool = False,
    also: str | None = None,
) -> Iterator[pd.DataFrame]:
    reader = RowReader(table)
    for batch in batches:
        rows = reader.read(batch)
        columns = {"segment": rows.segment.cast(pa.string()), "line": rows.line.cast(pa.string())}
        columns |= {"origin": rows.origin, "valuation": rows.valuation}
        columns |= {role: read.floats for role, read in rows.amounts.items()}
        if by_claim:
            columns["day"] = rows.day
        if by_claim and table.parts("claim"):
            columns["claim"] = claims(table, batch)
        if also:
            columns[also] = trimmed(batch[also].cast(pa.string()))
        yield pa.table(columns).filter(~rows.faulty & ~rows.skipped).to_pandas()


def leading(frame: pd.DataFrame) -> str | None:
    """The first measure for which a frame has any amounts."""
    return next((m for m in MEASURES if m in frame and frame[m].notna().any()), None)


def accumulation(frame: pd.DataFrame) -> Clue | None:
    """Whether a triangle's numbers look cumulative. A weak clue is only a reason to ask.

    Cumulative payments seldom fall, and never far. Increments rise to a peak and then die away.
    """
    if (measure := leading(frame)) is None:
        return None
    before, after, age = steps(frame, measure)
    ratio, (ages, which) = after / before, np.unique(age, return_inverse=True)
    pattern = np.cumprod(np.bincount(which, after) / np.bincount(which, before))

    if (sharp := (ratio < SHARP).sum()) >= 2 and 3 * sharp > len(ratio):
        evidence = f"{sharp} of {len(ratio)} amounts fall sharply from one valuation to the next"
        return Clue(False, f"the numbers ({evidence})")
    if len(pattern):
        peak = max(pattern.max(), 1.0)
        past_peak = ratio[age > (ages[pattern.argmax()] if peak > 1 else -1)]
        falls, decline = (past_peak < 1).sum(), 1 - pattern[-1] / peak
        steady = falls >= 2 and falls >= 0.75 * len(past_peak) and decline > 0.15
        erratic = (ratio < 0.95).sum() >= max(5, len(ratio) / 3)
        if (steady or erratic) if measure == PAID else (steady and decline > 0.6):
            fall = f"{(ratio < 1).sum()} of {len(ratio)} amounts fall"
            return Clue(False, f"the numbers ({fall} from one valuation to the next)", weak=True)
    levels_off = len(pattern) >= 3 and 1.2 < pattern[-1] < 1.1 * pattern[-2]
    if levels_off and len(ratio) >= 6 and (ratio >= 1).all():
        return Clue(True, "the numbers (they never fall, and level off)")
    return None


def line_numbers(frame: pd.DataFrame) -> Ints:
    """For each row, a number that identifies its segment and line."""
    (segment, _), (line, names) = (pd.factorize(frame[key]) for key in CELL[:2])
    return np.asarray(segment * len(names) + line)


def steps(frame: pd.DataFrame, measure: str) -> tuple[Floats, Floats, Ints]:
    """Pairs of successive amounts of one origin, and the age of the second of each pair.

    Only pairs whose first amount is positive and whose second is not zero are kept.
    """
    amount, origin, valuation = (frame[name].to_numpy() for name in (measure, *CELL[2:]))
    line = line_numbers(frame)
    order = np.lexsort((valuation, origin, line))
    order = order[~np.isnan(amount[order])]
    first, second = order[:-1], order[1:]
    kept = (line[first] == line[second]) & (origin[first] == origin[second])
    kept &= (amount[first] > 0) & (amount[second] != 0)
    return amount[first[kept]], amount[second[kept]], (valuation - origin)[second[kept]]


def are_snapshots(histories: pd.DataFrame) -> bool:
    """Whether each claim's rows look like its amounts to date, at one valuation after another."""
    if (measure := leading(histories)) is None:
        return False
    claim = histories.groupby(["segment", "claim"])
    before = claim[measure].shift()
    change = (histories[measure] - before)[before > 0].dropna()
    stays = claim["valuation"].max() == histories["valuation"].max()
    holds = (change >= 0).mean() >= (0.9 if measure == PAID else 0.6) if len(change) else False
    return bool(holds and (stays.mean() >= 0.9 or len(change) >= 20))


def _histories(rows: pd.DataFrame) -> list[str]:
    return [key for key in ("segment", "line", "origin", "claim") if key in rows]


def are_running_totals(rows: pd.DataFrame) -> bool:
    """Whether payments in time order never fall, grow fast at first and then level off."""
    rows = rows[rows[PAID] > 0]
    history = rows.groupby(_histories(rows))
    growth, step = (rows[PAID] / history[PAID].shift()).dropna(), history.cumcount()
    first, late = (growth[where[growth.index]].median() for where in (step == 1, step > 2))
    return bool(len(growth) >= 10 and (growth >= 1).mean() > 0.98 and first > 1.2 > late)


def covers_payments(rows: pd.DataFrame, role: str) -> bool:
    """Whether a column, in time order, is hardly ever below the sum of the payments so far."""
    rows = rows.assign(to_date=rows.fillna({PAID: 0}).groupby(_histories(rows))[PAID].cumsum())
    later = rows[(rows["to_date"] > 2 * rows[PAID]) & (rows[PAID] >= 0)].dropna(subset=role)
    return bool(len(later) >= 6 and (later[role] >= 0.99 * later["to_date"]).mean() > 0.95)


def are_counts(frame: pd.DataFrame, role: str, beside_counts: bool) -> bool:
    """Whether a column holds whole numbers that are too small for money, or are beside counts."""
    values = frame[role].dropna()
    if values.empty or (values % 1 != 0).any() or (values < 0).any():
        return False
    paid = frame[PAID][frame[role].notna()].sum() if PAID in frame else 0.0
    return beside_counts or bool(0 < values.sum() < 0.2 * paid)


def are_ratios(values: Floats) -> bool:
    """Whether a table's numbers are small and fractional, as factors and percentages are."""
    return bool(len(values) and (values % 1 != 0).any() and np.median(np.abs(values)) < 10)


def parts_of(total: Floats, others: Floats) -> list[int] | None:
    """Which rows of `others` (tables, cells) add up to `total` (cells,), within rounding."""
    if len(others) == 0 or not total.any():
        return None
    from scipy.optimize import nnls  # slow to import, and seldom needed

    rounding = 0.5 if (total % 1 == 0).all() else 0.005
    for chosen in (np.arange(len(others)), np.flatnonzero(nnls(others.T, total)[0] > 0.5)):
        miss = np.abs(others[chosen].sum(axis=0) - total)
        each_close = (miss <= 1e-4 * np.abs(total) + rounding * len(chosen)).all()
        if each_close and miss.sum() <= 0.01 * np.abs(total).sum():
            return list(chosen)
    return None
