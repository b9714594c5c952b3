"""Find the lines and segments that only add up the others, and would count them twice."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from schemas.base import MEASURES
from schemas.errors import InputError
from tasks.ingest.step2_understand import numbers
from tasks.ingest.step2_understand.evidence import Record
from tasks.ingest.step2_understand.labels import MAYBE_TOTAL, TOTAL_NAME
from tasks.ingest.step2_understand.meaning import Read
from tasks.ingest.step2_understand.numbers import CELL

FEW = 30  # tables, among which any may be a subtotal
STALE = 0.05  # of a summary, by which it may miss its parts and still be taken for one
FEWEST_CELLS = 3  # that must agree, where no name says that it is a total


def without_totals(reads: Sequence[Read], name: str, record: Record) -> list[Read]:
    """A total is known by its numbers. One that is only named so is put to the user."""
    if reads[0].cells is None and not any(map(_names_a_total, reads)):
        return list(reads)
    frames = [numbers.cells(read.table) if read.cells is None else read.cells for read in reads]
    amounts = pd.concat(_to_date(read, frame) for read, frame in zip(reads, frames, strict=True))
    pairs = set(zip(*(amounts.drop_duplicates(CELL[:2])[key] for key in CELL[:2]), strict=True))
    any_subtotal = 1 < len(reads) <= FEW and reads[0].table.layout == "wide"

    totals: set[tuple[str, str]] = set()
    for segment, line in _totals(amounts, "line", any_subtotal, name, record):
        totals.add((segment, line))
    rest = amounts[~pd.MultiIndex.from_frame(amounts[CELL[:2]]).isin(totals)] if totals else amounts
    for _, segment in _totals(rest.assign(book=""), "segment", False, name, record):
        totals |= {pair for pair in pairs if pair[0] == segment}
    return [replace(read, table=replace(read.table, totals=frozenset(totals))) for read in reads]


def _names_a_total(read: Read) -> bool:
    table = read.table
    columns = [*table.parts("segment"), *table.parts("line")]
    return any(
        MAYBE_TOTAL.search(v) or TOTAL_NAME.fullmatch(v)
        for c in columns
        for v in table.body.distinct(c)
    )


def _to_date(read: Read, frame: pd.DataFrame) -> pd.DataFrame:
    """One row an amount. Triangles are compared by their amounts to date."""
    roles = [role for role in (*MEASURES, "case_balance") if role in frame]
    long = frame.melt(CELL, roles, var_name="measure", value_name="amount").dropna(subset="amount")
    if read.table.cumulative or read.table.ledger:
        return long
    long = long.sort_values("valuation", kind="stable")
    return long.assign(amount=long.groupby([*CELL[:3], "measure"])["amount"].cumsum())


def _totals(
    amounts: pd.DataFrame, key: str, any_subtotal: bool, name: str, record: Record
) -> Iterator[tuple[str, str]]:
    """The totals among each segment's lines, or among the book's segments."""
    scope = "segment" if key == "line" else "book"
    sums = amounts.groupby([scope, key])["amount"].sum()
    whole, count = (sums.groupby(level=0).transform(how) for how in ("sum", "size"))
    labels = sums.index.get_level_values(1)
    named = np.array(
        [bool(MAYBE_TOTAL.search(label) or TOTAL_NAME.fullmatch(label)) for label in labels],
        dtype=bool,
    )
    halves = np.isclose(2 * sums, whole, rtol=1e-3) | any_subtotal
    suspects = sums[(named & (count > 1)) | (halves & (count > 2))]
    found: set[tuple[str, str]] = set()
    for group, label in suspects.abs().sort_values(ascending=False, kind="stable").index:
        own = amounts[amounts[scope] == group]
        grid = own.pivot_table("amount", key, ["measure", "origin", "valuation"], "sum")
        cells = grid.loc[label].dropna()
        others = grid.drop(index=[label, *(total for g, total in found if g == group)])
        others = others[cells.index].fillna(0)
        is_named = bool(MAYBE_TOTAL.search(label) or TOTAL_NAME.fullmatch(label))
        parts = numbers.parts_of(cells.to_numpy(), others.to_numpy())
        if parts is not None and (is_named or _telling(others.to_numpy()[parts])):
            listed = "the others" if len(parts) == len(others) else ", ".join(others.index[parts])
        elif others.empty or not (
            TOTAL_NAME.fullmatch(label) or _nearly_sum(cells, others, is_named)
        ):
            continue
        elif TOTAL_NAME.fullmatch(label) and np.isclose(
            cells.sum(), others.to_numpy().sum(), rtol=1e-3
        ):
            listed = "the others"
        else:
            raise InputError(
                f"{name}: the {key} '{label}' looks like a total, but is not the sum of the "
                "others. Leave it out with `source.sheets` or `source.only`, or rename it if it "
                f"is a {key} of its own."
            )
        of = f" of {group}" * (group not in ("", "main"))
        note = f"The {key} '{label}'{of} is the sum of {listed}, and was passed over."
        record.unread(name, f"the {key} '{label}'{of}", f"it is the sum of {listed}", note)
        found.add((group, label))
        yield group, label


def _nearly_sum(cells: "pd.Series[float]", others: pd.DataFrame, is_named: bool) -> bool:
    """A summary that has gone stale in a few cells. Without a telling name, most must agree."""
    miss = (others.sum() - cells).abs()
    if len(others) < 2 or miss.sum() > STALE * cells.abs().sum():
        return False
    return is_named or bool(_telling(others.to_numpy()) and (miss <= 1).mean() > 0.75)


def _telling(parts: np.ndarray) -> bool:
    """Lines that are multiples of one another can add up to a third by chance."""
    return parts.shape[1] >= FEWEST_CELLS and bool(np.linalg.matrix_rank(parts, rtol=1e-6) > 1)
