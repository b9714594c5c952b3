"""The columns that the expectations look at, worked out for all segments at once."""

from functools import reduce

import numpy as np
import pandas as pd

from schemas.checks import ControlTotal
from schemas.measures import CLOSED_COUNT, COUNTS, MEASURES, PAID, REPORTED_COUNT, WITH_CASE
from tasks.ingest.step4_cut.book import Book
from tasks.segment.split import after_period_ends, periods

TRIANGLE = ["segment", "line", "measure"]
CELL = [*TRIANGLE, "origin", "valuation"]
FEWEST_RATIOS = 5  # in a step, to call one of them outlying
LEAST_SPREAD = 0.02  # of log link ratios, so that a quiet step does not make every move an outlier


def _long(triangles: pd.DataFrame, *extra: str) -> pd.DataFrame:
    keys = ["segment", "line", "origin", "valuation", *extra]
    long = triangles.melt(keys, list(MEASURES), var_name="measure", value_name="amount")
    return long.dropna(subset="amount").reset_index(drop=True)


def cells(book: Book, history: tuple[pd.DataFrame, pd.DataFrame] | None) -> pd.DataFrame:
    """One row for each amount, with the columns that the checks look at.

    `history` has an earlier run's triangles, and today's data cut at that run's date.
    """
    triangles = book.triangles
    reported = reduce(pd.Series.fillna, (triangles[measure] for measure in WITH_CASE))
    period, above = periods(triangles, book.calendar), triangles[PAID] - reported
    frame = _long(triangles.assign(period=period, above=above), "age", "period", "above")
    frame["above"] = frame["above"].where(frame["measure"] == PAID)
    frame["triangle"] = frame.groupby(TRIANGLE, sort=False).ngroup()
    triangle, origin = frame.groupby("triangle"), frame.groupby(["triangle", "period"])
    diagonal = frame["period"] + frame["age"] - 1
    before = origin["amount"].shift()
    frame["missing_ages"] = origin["age"].diff().fillna(frame["age"]) - 1
    frame["missing_origins"] = (triangle["period"].diff() - 1).clip(lower=0)
    last = frame["age"] == origin["age"].transform("max")
    unfinished = frame["age"] < triangle["age"].transform("max")
    frame["periods_behind"] = (-diagonal).where(last & unfinished)

    moved = (frame["amount"] - before.fillna(0)).abs()
    now, then = (
        moved.where(diagonal == k).groupby(frame["triangle"]).transform("sum") for k in (0, -1)
    )
    newest = (diagonal == 0) & (frame["period"] == triangle["period"].transform("max"))
    frame["movement"] = now.where(newest & (then > 0))

    usable = (before > 0) & (frame["amount"] > 0) & (frame["missing_ages"] == 0)
    if after_period_ends(triangles, book.calendar):  # the last step is shorter than the others
        usable &= diagonal < 0
    frame["ratio"] = frame["amount"].where(usable) / before
    log, step = pd.Series(np.log(frame["ratio"])), [frame["triangle"], frame["age"]]
    distance = (log - log.groupby(step).transform("median")).abs()
    spread = (1.4826 * distance.groupby(step).transform("median")).clip(lower=LEAST_SPREAD)
    enough = log.groupby(step).transform("count") >= FEWEST_RATIOS
    frame["outlier_score"] = (distance / spread).where(enough)
    if history is None:
        return frame.assign(restated=np.nan, earlier=np.nan)
    earlier, today = (_long(part) for part in history)
    changed = today.merge(earlier.rename(columns={"amount": "earlier"}), on=CELL)
    change = (changed["amount"] - changed["earlier"]).abs()
    changed["restated"] = change / (changed["earlier"].abs() + 1e-300)
    # At yearly grain, last month's diagonals are not among this month's cells.
    return pd.concat([frame, changed.rename(columns={"amount": "today"})], ignore_index=True)


def counts(book: Book) -> pd.DataFrame:
    """One row for each count of claims. A closed count may fall, since claims reopen."""
    keys = ["segment", "line", "origin", "valuation"]
    triangles = book.triangles.reindex(columns=[*keys, *COUNTS])
    triangles["closed_above"] = triangles[CLOSED_COUNT] - triangles[REPORTED_COUNT]
    frame = triangles.melt([*keys, "closed_above"], list(COUNTS), "measure", "count")
    frame = frame.dropna(subset="count").reset_index(drop=True)
    is_reported = frame["measure"] == REPORTED_COUNT
    return frame.assign(
        fraction=(frame["count"] - frame["count"].round()).abs(),
        closed_above=frame["closed_above"].mask(is_reported),
        fall=-frame.groupby([*TRIANGLE, "origin"])["count"].diff().where(is_reported),
    )


def reconciliation(book: Book) -> pd.DataFrame:
    """The reconciliation, with the amount that its parts leave unexplained, and that as a share."""
    frame = book.reconciliation
    parts = frame[["triangles", "after_as_of", "off_diagonal", "rejected"]]
    difference = frame["source"] - parts.sum(axis=1)
    share = difference.abs() / (parts.abs().sum(axis=1) + 1e-300)
    return frame.assign(difference=difference, share=share)


def control_totals(book: Book, totals: list[ControlTotal]) -> pd.DataFrame:
    """Each control total for this date, beside the sum of the latest amounts that it covers."""
    due = [total for total in totals if total.as_of in (None, book.calendar.as_of)]
    if not due:
        return pd.DataFrame()
    latest, rows = book.triangles.groupby(["segment", "line", "origin"], as_index=False).last(), []
    for total in due:
        covered = latest
        for key, name in (("segment", total.segment), ("line", total.line)):
            covered = covered if name is None else covered[covered[key] == name]
        found = covered[total.measure].sum()
        excess = abs(found - total.amount) - total.tolerance
        rows.append(total.model_dump() | {"found": found, "excess": excess})
    return pd.DataFrame(rows)
