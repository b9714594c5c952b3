"""The table `claim_movements`: the claims that moved most in each cell, and in the last month."""

from datetime import date

import numpy as np
import pandas as pd

from core.types import Flags, Floats, Ints
from schemas import tables
from schemas.calendar import Calendar, month_number
from schemas.measures import PAID
from tasks.ingest.step2_understand.amounts import UNIT
from tasks.ingest.step3_load.claim_amounts import ClaimMonths
from tasks.ingest.step3_load.claim_histories import MONTH_BITS, starts
from tasks.ingest.step3_load.ledger import Ledger
from tasks.ingest.step4_cut.single_claims import amount_terms, month_ends, stored

MOST = {"period": 3, "month": 10}  # claims for each amount, by span


def claim_movements(ledger: Ledger, calendar: Calendar, since: date | None) -> pd.DataFrame:
    """The table, which is empty without claim numbers. The span `month` begins after `since`."""
    last, amounts = month_number(calendar.as_of), ledger.claims.amounts
    if amounts is None or not (terms := amount_terms(ledger, last)):
        return stored(pd.DataFrame(), tables.CLAIM_MOVEMENTS)
    opening = month_number(since) if since else last - 1
    found: dict[str, pd.DataFrame] = {}
    for part in amounts.months(last, terms):
        named = part.claims["named"].to_numpy()[part.owner]
        diagonal = last - (last - part.month) // calendar.months * calendar.months
        spans = {
            "period": (named, diagonal),
            "month": (named & (part.month > opening), np.full(len(named), last)),
        }
        for span, (within, valuation) in spans.items():
            if within.any():
                own = _candidates(part, within, valuation, calendar, span)
                both = pd.concat([found.get(span), own], ignore_index=True)
                found[span] = _largest(both, list(terms), MOST[span])
    if not any(map(len, found.values())):
        return stored(pd.DataFrame(), tables.CLAIM_MOVEMENTS)
    rows = pd.concat([own.assign(span=span) for span, own in found.items()], ignore_index=True)
    lines = np.array(list(amounts.lines), dtype=object)[rows["line"]]
    rows = rows.assign(
        segment=lines[:, 0], line=lines[:, 1], size=-rows[[*terms]].abs().max(axis=1)
    )
    rows = rows.sort_values(["segment", "line", "span", "period", "valuation", "size", "place"])
    rows[[*terms, "to_date"]] /= UNIT
    rows["origin"] = rows["period"].map({k: calendar.origin(k) for k in set(rows["period"])})
    rows["valuation"] = month_ends(rows["valuation"])
    if ledger.claims.detail.numbers:
        rows["claim"] = amounts.numbers(rows["place"].to_numpy())
    return stored(rows, tables.CLAIM_MOVEMENTS)


def _candidates(
    part: ClaimMonths, within: Flags, valuation: Ints, calendar: Calendar, span: str
) -> pd.DataFrame:
    """Add up each claim's months `within` a span by valuation, and keep those that may lead."""
    months = np.flatnonzero(within)
    firsts = np.flatnonzero(starts(part.owner[months], valuation[months]))
    ends = months[np.append(firsts[1:], len(months)) - 1]
    columns = {c: part.claims[c].to_numpy()[part.owner[ends]] for c in ("line", "origin", "place")}
    period = (columns.pop("origin") - calendar.start(0)) // calendar.months
    group = columns["line"]
    if span == "period":
        group = (group << MONTH_BITS | -period) << MONTH_BITS | valuation[ends]
    moves = {name: np.add.reduceat(own[months], firsts) for name, own in part.moves.items()}
    to_date = part.to_date["reported" if "reported" in moves else PAID][ends]
    columns |= moves | {"period": period, "valuation": valuation[ends], "to_date": to_date}
    codes = pd.factorize(group)[0]
    kept = np.logical_or.reduce(
        [_leading(np.abs(own), codes, MOST[span]) for own in moves.values()]
    )
    return pd.DataFrame({name: own[kept] for name, own in (columns | {"group": group}).items()})


def _leading(sizes: Floats, groups: Ints, most: int) -> Flags:
    """Which sizes are among the `most` largest values of their group. This spares a sort."""
    rest = sizes.copy()
    for _ in range(most):
        largest = np.zeros(groups.max() + 1)
        np.maximum.at(largest, groups, rest)
        rest[rest == largest[groups]] = 0
    return np.asarray(rest != sizes)


def _largest(rows: pd.DataFrame, amounts: list[str], most: int) -> pd.DataFrame:
    """The `most` rows of each group by each amount. Of equal ones, the source's first is taken."""
    kept = np.zeros(len(rows), dtype=bool)
    for name in amounts:
        moved = rows.assign(size=-rows[name].abs())[rows[name] != 0]
        kept[moved.sort_values(["size", "place"]).groupby("group").head(most).index] = True
    return rows[kept]
