"""Put the amounts net of reinsurance, where the source has them, beside the gross ones."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from schemas import tables
from schemas.calendar import Grain, month_number
from schemas.errors import InputError
from schemas.measures import NET_PAID, NET_REPORTED, PAID, WITH_CASE
from tasks.ingest.step3_load.ledger import Ledger
from tasks.ingest.step4_cut.book import Book, reading_of
from tasks.ingest.step4_cut.grid import fetch

LINE = ["segment", "line"]
KEYS = {"triangles": [*LINE, "origin", "valuation"], "monthly": [*LINE, "origin", "kind", "month"]}
WORDS = {NET_PAID: "paid", NET_REPORTED: "reported"}
ROUNDING, SLACK = 1.5, 1e-4  # by which three rounded amounts may miss: in units, and of the gross


def with_net(book: Book, ledger: Ledger, cut: Callable[[Ledger, date, Grain], Book]) -> Book:
    """The book with the columns `net_paid` and `net_reported`.

    A stated net amount is taken as it stands. Where there is none, net is gross less ceded.
    """
    if not ledger.reinsured:
        return book
    calendar, notes, others = book.calendar, list[str](), dict[str, Book]()
    for basis, own in ledger.reinsured.items():
        notes += [f"Of the {basis} amounts: {n}" for n in own.notes if n not in book.notes]
        try:
            other = cut(replace(own, year_end=calendar.year_end), calendar.as_of, calendar.grain)
        except InputError as error:
            problem = getattr(error, "problem", error)
            notes.append(f"The {basis} amounts were not used at {calendar.as_of}. {problem}")
        else:
            others[basis] = other
            notes += _on_unmatched(book.triangles, other.triangles, basis)
    frames = {}
    for name in KEYS:
        frame = getattr(book, name)
        gross = _amounts(frame, book.triangles, book.triangles)
        found = {
            basis: _beside(book, other, name, ledger.reinsured[basis], basis)
            for basis, other in others.items()
        }
        nothing = gross * np.nan
        net, ceded = (found.get(basis, nothing).where(gross.notna()) for basis in ("net", "ceded"))
        both = net.fillna(gross - ceded)
        frames[name] = frame.assign(**{column: both[column] for column in WORDS})
        if name == "triangles":
            notes += _on_amounts(frame, gross, both, ceded)
    accounts = [
        replace(finding, subject=f"{basis} {finding.subject}")
        for basis, own in ledger.reinsured.items()
        for finding in own.findings
        if finding.subject in ("rows", "cells")
    ]
    return replace(
        book,
        triangles=frames["triangles"],
        monthly=frames["monthly"],
        rejected=_rejected(book, ledger),
        reading=reading_of([*ledger.findings, *accounts]),
        notes=(*book.notes, *dict.fromkeys(notes)),
    )


def _has(rows: pd.DataFrame, triangles: pd.DataFrame, measure: str) -> np.ndarray:
    """For each row, whether its line has any amount of a measure in some triangles."""
    lines = triangles.loc[triangles[measure].notna(), LINE].drop_duplicates()
    return np.asarray(pd.MultiIndex.from_frame(rows[LINE]).isin(pd.MultiIndex.from_frame(lines)))


def _amounts(rows: pd.DataFrame, own: pd.DataFrame, gross: pd.DataFrame) -> pd.DataFrame:
    """The rows' paid and reported claims, under the names of the net columns.

    Incurred claims serve where the `own` triangles of a line have no others, or where they have
    them and the `gross` ones have no others.
    """
    reported, incurred = WITH_CASE
    alike = ~_has(rows, gross, reported) & _has(rows, own, incurred)
    with_case = rows[incurred].where(alike | ~_has(rows, own, reported), rows[reported])
    return pd.DataFrame({NET_PAID: rows[PAID], NET_REPORTED: with_case})


def _beside(book: Book, other: Book, name: str, ledger: Ledger, basis: str) -> pd.DataFrame:
    """Another basis's amounts for each row of one of the book's tables."""
    keys, frame = KEYS[name], getattr(book, name)
    rows = frame[keys].merge(getattr(other, name), "left", keys).set_axis(frame.index)
    if basis == "ceded" and ledger.layout == "transactions":
        # In a line with reinsurance, an origin without any transaction has had nothing ceded.
        seen = pd.MultiIndex.from_frame(other.triangles[keys[:3]])
        absent = ~pd.MultiIndex.from_frame(rows[keys[:3]]).isin(seen)
        for measure in (PAID, *WITH_CASE):
            rows.loc[absent & _has(rows, other.triangles, measure), measure] = 0.0
    return _amounts(rows, other.triangles, book.triangles)


def _on_unmatched(gross: pd.DataFrame, other: pd.DataFrame, basis: str) -> list[str]:
    """Notes on the amounts of another basis that have no gross amounts, or only unlike ones."""
    keys, notes = KEYS["triangles"], []
    beside = other[keys].merge(gross, "left", keys).set_axis(other.index)
    theirs, ours = _amounts(other, other, gross), _amounts(beside, gross, gross)
    for column, word in WORDS.items():
        if (lone := ours[column].isna() & (theirs[column].fillna(0) != 0)).any():
            notes.append(
                f"The {basis} {word} claims have no gross amount beside them {_place(other, lone)}"
                ", and were not used there."
            )
    for ours_is, theirs_is in (WITH_CASE, WITH_CASE[::-1]):
        unlike = _has(other, gross, ours_is) & ~_has(other, other, ours_is)
        if (unlike & _has(other, other, theirs_is) & ~_has(other, gross, theirs_is)).any():
            notes.append(
                f"The {basis} {theirs_is} claims were set against the gross {ours_is} claims. "
                "Check that neither includes bulk reserves or IBNR."
            )
    return notes


def _on_amounts(
    cells: pd.DataFrame, gross: pd.DataFrame, net: pd.DataFrame, ceded: pd.DataFrame
) -> list[str]:
    """Notes on net amounts above the gross ones, and on net and ceded that do not add up."""
    notes, slack = [], SLACK * gross.abs()
    whole = all((own.fillna(0) % 1 == 0).all(axis=None) for own in (gross, net, ceded))
    apart = (net + ceded - gross).abs() > slack + ROUNDING * (1 if whole else 0.01)
    for column, word in WORDS.items():
        if (above := net[column].abs() > gross[column].abs() + slack[column]).any():
            notes.append(
                f"The net {word} claims are above the gross ones {_place(cells, above)}. Check "
                "which amounts are which, and the sign of any ceded ones."
            )
        if apart[column].any():
            notes.append(
                f"The net and the ceded {word} claims do not add up to the gross ones "
                f"{_place(cells, apart[column])}. The net amounts were taken as they stand."
            )
    return notes


def _place(cells: pd.DataFrame, which: "pd.Series[bool]") -> str:
    first, count = cells[which].iloc[0], int(which.sum())
    cell = f"{first['segment']}, {first['line']}, {first['origin']} at {first['valuation']}"
    return f"in {count:,} cells, such as {cell}" if count > 1 else f"in {cell}"


def _rejected(book: Book, ledger: Ledger) -> pd.DataFrame:
    """The rejected rows of all bases. A fault in a row that they share is given once."""
    query = f"""SELECT segment, line, file, row, kind, reason, content FROM rejects
        WHERE coalesce(valuation <= {month_number(book.calendar.as_of)}, true) ORDER BY content"""
    more = [fetch(own, query, tables.REJECTED) for own in ledger.reinsured.values()]
    rows = pd.concat([book.rejected, *more], keys=range(len(more) + 1))
    basis = pd.Series(rows.index.get_level_values(0), rows.index)
    first = basis.groupby([rows[key] for key in ("file", "row", "reason")]).transform("min")
    return rows[basis == first].sort_values(["file", "row"], kind="stable", ignore_index=True)
