"""The table `claims`: the monthly movements of large claims, of events, and of their lines."""

from datetime import date

import numpy as np
import pandas as pd
import pyarrow as pa

from core.types import Flags
from schemas import tables
from schemas.calendar import month_end
from schemas.measures import COUNTS, PAID
from schemas.reinsurance import ClaimsWanted
from tasks.ingest.step2_understand.amounts import UNIT
from tasks.ingest.step3_load.claim_amounts import ClaimAmounts, ClaimMonths, Terms
from tasks.ingest.step3_load.claim_counter import ClaimCounter
from tasks.ingest.step3_load.event_labels import MID_MONTH, NO_EVENT
from tasks.ingest.step3_load.ledger import CLAIMS, HAS_CLAIMS, Ledger
from tasks.ingest.step4_cut.grid import double

# The columns of `entries` that can add up to reported claims, in the triangles' order of choice.
REPORTED = (("reported",), (PAID, "case_reserve"), ("incurred",))
OF_EVENT = ["line", "origin", "event"]
OWNER = [*OF_EVENT, "place"]  # a large claim, or the other claims of an event in one origin month
NO_PLACE = -1  # of those other claims
ORDER = ["segment", "line", "kind", "number", "event", "occurred", "valuation"]


def amount_terms(ledger: Ledger, last: int) -> Terms:
    """What makes up `paid` and `reported`, of those that the ledger has by the month `last`."""
    counts = ", ".join(f"count({column})" for column in CLAIMS)
    (found,) = ledger.con.execute(
        f"SELECT {counts} FROM entries WHERE valuation <= {last}"
    ).fetchall()
    present = {column for column, count in zip(CLAIMS, found, strict=True) if count}
    terms = {PAID: [(PAID,)], "reported": REPORTED}
    usable = {name: [own for own in ways if present >= {*own}] for name, ways in terms.items()}
    return {name: ways[0] for name, ways in usable.items() if ways}


def single_claims(ledger: Ledger, last: int) -> pd.DataFrame | None:
    """The table up to the month `last`; or None, unless it is wanted and the source can give it."""
    reader = ledger.claims
    if reader.detail.wanted is None or reader.amounts is None:
        return None
    if not (terms := amount_terms(ledger, last)):
        return stored(pd.DataFrame(), tables.CLAIMS)
    rows = _of_lines(ledger, last, terms)
    parts = [_chosen(part, reader.detail.wanted) for part in reader.amounts.months(last, terms)]
    members, moves, days = (pd.concat(own, ignore_index=True) for own in zip(*parts, strict=True))
    if len(members):
        if reader.counter:
            moves = pd.concat([moves, *_counts(reader.counter, members, last)])
        moves = _added_up(moves, days, reader.counter)
        rows = pd.concat([_named(moves, reader.amounts), rows], ignore_index=True)
    if not reader.detail.numbers:
        rows["claim"] = None
    months = rows.pop("origin").to_numpy() - 12 * 1970
    first_days = months.astype("datetime64[M]").astype("datetime64[D]")
    rows["occurred"] = pa.array(first_days + rows.pop("day").to_numpy(np.int64) - 1).to_pylist()
    rows["valuation"] = month_ends(rows["valuation"])
    rows = rows.sort_values([key for key in ORDER if key in rows])
    return stored(rows, tables.CLAIMS)


def month_ends(months: "pd.Series[int]") -> "pd.Series[date]":
    """The last day of each month."""
    return months.map({month: month_end(month) for month in months.unique().tolist()})


def stored(rows: pd.DataFrame, schema: pa.Schema) -> pd.DataFrame:
    """A frame of a stored table, in which the columns that are not given are empty."""
    arrays = [
        pa.array(rows[field.name], from_pandas=True).cast(field.type)
        if field.name in rows and len(rows)
        else pa.nulls(len(rows), field.type)
        for field in schema
    ]
    frame: pd.DataFrame = pa.table(arrays, schema=schema).to_pandas()
    return frame


def _of_lines(ledger: Ledger, last: int, terms: Terms) -> pd.DataFrame:
    sums = (
        double(" + ".join(f"coalesce(sum({column}), 0)" for column in own), name)
        for name, own in terms.items()
    )
    query = f"""SELECT segment, line, 'line' AS kind, origin::BIGINT AS origin, valuation,
            {MID_MONTH} AS day, {", ".join(sums)}
        FROM entries WHERE valuation <= {last} AND {HAS_CLAIMS}
        GROUP BY segment, line, origin, valuation"""
    frame: pd.DataFrame = ledger.con.sql(query).to_arrow_table().to_pandas()
    return frame


def _is_large(part: ClaimMonths, floor: float) -> Flags:
    """Which claims have been above the floor. With no floor, those that only recover count too."""
    large = np.full(len(part.claims), floor <= 0)
    for amounts in part.to_date.values():
        large[part.owner[amounts / UNIT > floor]] = True
    return np.asarray(large & part.claims["named"].to_numpy())


def _chosen(
    part: ClaimMonths, wanted: ClaimsWanted
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """The claims that are wanted, the movements of their owners, and the events' accident days."""
    large, of_event = _is_large(part, wanted.floor), part.claims["event"].to_numpy() != NO_EVENT
    claims = part.claims.assign(place=np.where(large, part.claims["place"], NO_PLACE))
    chosen = large | (of_event & wanted.events)
    months = chosen[part.owner]
    moves = claims[OWNER].iloc[part.owner[months]].assign(valuation=part.month[months])
    moves = moves.assign(**{name: own[months] for name, own in part.moves.items()})
    return (
        claims.loc[chosen, [*OWNER, "claim"]],
        moves.groupby([*OWNER, "valuation"], as_index=False).sum(),
        claims[of_event].groupby(OF_EVENT, as_index=False)[["days", "rows"]].sum(),
    )


def _counts(counter: ClaimCounter, members: pd.DataFrame, last: int) -> list[pd.DataFrame]:
    """The movements of the counts, for the owners that belong to an event."""
    members = members[members["event"] != NO_EVENT]
    if members.empty:
        return []
    groups = members.groupby(OWNER)
    owners = groups.size().index.to_frame(index=False)
    claims, origins = members["claim"].to_numpy(), members["origin"].to_numpy()
    found = []
    for role, own in counter.of_groups(claims, origins, np.asarray(groups.ngroup(), np.int64)):
        known = own.known <= last
        changes = {"valuation": own.month[known], role: own.change[known]}
        rows = owners.iloc[own.line[known]].assign(**changes)
        found.append(rows.groupby([*OWNER, "valuation"], as_index=False).sum())
    return found


def _added_up(
    moves: pd.DataFrame, days: pd.DataFrame, counter: ClaimCounter | None
) -> pd.DataFrame:
    """One row for each owner and month, in money, with the mean `day` of its event."""
    moves = moves.groupby([*OWNER, "valuation"], as_index=False).sum()
    for name in {PAID, "reported"} & {*moves}:
        moves[name] /= UNIT
    if counter:
        of_event = moves["event"] != NO_EVENT
        known = (of_event, of_event & moves["line"].isin(counter.reserved))
        for role, rows in zip(COUNTS, known, strict=True):
            moves[role] = np.where(rows, moves.get(role, 0.0), np.nan)
    sums = days.groupby(OF_EVENT).sum()
    mean = ((2 * sums["days"] + sums["rows"]) // (2 * sums["rows"])).rename("day").reset_index()
    return moves.merge(mean, "left", OF_EVENT).fillna({"day": MID_MONTH})


def _named(moves: pd.DataFrame, amounts: ClaimAmounts) -> pd.DataFrame:
    """Put names for the numbers of lines, events and places. Large claims go by their names."""
    lines = np.array(list(amounts.lines), dtype=object)[moves["line"]]
    events = np.array([*amounts.labels.numbers, None], dtype=object)[moves["event"]]
    moves = moves.assign(segment=lines[:, 0], line=lines[:, 1], event=events)
    large = moves.loc[moves["place"] != NO_PLACE, ["segment", "line", "origin", "place"]]
    large = large.drop_duplicates("place")
    large["claim"] = pd.Series(amounts.numbers(large["place"].to_numpy()), large.index, object)
    large = large.sort_values(["segment", "line", "origin", "claim", "place"])
    large["number"] = np.arange(1, len(large) + 1)
    moves = moves.merge(large[["place", "number", "claim"]], "left", "place")
    return moves.assign(kind=np.where(moves.pop("place") == NO_PLACE, "event", "claim"))
