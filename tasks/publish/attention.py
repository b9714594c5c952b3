"""What could move the booked figure, and by roughly how much."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from core.types import Floats
from core.uncertainty.completeness import MATERIAL
from schemas.selection import SELECTED
from store import files
from tasks.aggregate.measures import rows_of_total
from tasks.notes.catalogue import (
    BELOW_REPORTED,
    BY_HAND,
    OVERTAKEN,
    RUNNING_BY_HAND,
)
from tasks.notes.note import Severity, Topic, kind_named
from tasks.publish.content import TRIANGLE, Content
from tasks.publish.material import of_kinds
from tasks.publish.names import method

DISAGREEMENT = 0.1  # of the booked reserve; the gap must also exceed its standard error
ROW_CHECKS = ("row_keys", "amounts", "duplicates", "valuation_before_origin")
WARNINGS = {  # what a check has found, and why that matters
    "gaps": ("Cells or origins are missing", "Their link ratios are left out. Supply them."),
    "stale_diagonal": (
        "Some origins have no amount at the as-of date",
        "Their reserve includes what has been paid since. Supply the latest diagonal.",
    ),
    "no_movement": (
        "The latest diagonal repeats the one before",
        "If it is a copy, the reserve is too low. Check the extract.",
    ),
    "negative_cumulative": (
        "Some cumulative amounts are negative",
        "Their link ratios are left out. Check the signs, and the recoveries.",
    ),
    "paid_above_reported": (
        "Paid claims exceed reported claims in some cells",
        "That is a negative case reserve, which distorts the IBNR. Check the source.",
    ),
    "outlying_ratio": (
        "Some link ratios are far from the others at their age",
        "They pull the development factors. If they will not recur, exclude them.",
    ),
    "restated_history": (
        "Past amounts differ from those of the previous run",
        "The analysis of change shows the effect. Confirm that the correction was meant.",
    ),
    "claim_counts": (
        "Some counts of claims cannot be right",
        "The diagnostics and the tests for a change use them. Check the source.",
    ),
    **dict.fromkeys(
        ROW_CHECKS,
        ("Some rows could not be read", "Their amounts are in no figure. Correct them, and rerun."),
    ),
}
OWN_CHECK = "This is one of your own checks."


@dataclass(frozen=True, slots=True)
class Item:
    """One finding on a line, on a segment, or on the whole book."""

    segment: str | None
    line: str | None
    amount: float | None  # at stake; None where that is not known
    kind: str
    words: str
    material: bool = True


def attention(content: Content) -> list[Item]:
    """Failed segments first; then by amount; and last what has no amount."""
    segments = content.segments
    failed = segments[segments["status"] == "failed"].sort_values(
        "opening", ascending=False, kind="stable"
    )
    least = MATERIAL * segments[["reserve", "at_stake"]].abs().max(axis=1).sum()
    found = [*_disagreements(content), *_from_notes(content), *_from_checks(content)]
    found.sort(key=lambda item: 1.0 if item.amount is None else -item.amount)
    return [
        *(
            Item(name, None, None, "Failed", why)
            for name, why in failed[["segment", "reason"]].to_numpy()
        ),
        *(replace(item, material=item.amount is None or item.amount > least) for item in found),
    ]


def _disagreements(content: Content) -> Iterator[Item]:
    """The model that lies furthest from each line's booked ultimate."""
    totals, booked = content.totals, content.leading("line")
    rivals = totals[
        (totals["level"] == "line") & (totals["model"] != SELECTED) & totals["complete"]
    ]
    rivals = rivals.merge(booked, on=TRIANGLE, suffixes=("", "_booked"))
    gap = rivals["ultimate"] - rivals["ultimate_booked"]
    bound = np.fmax(DISAGREEMENT * rivals["reserve_booked"].abs(), rivals["se_booked"])
    apart = rivals.assign(gap=gap, size=gap.abs())[gap.abs() > bound].sort_values("size")
    for row in apart.drop_duplicates(["segment", "line"], keep="last").to_dict("records"):
        theirs, ours = (content.amount(row[key]) for key in ("reserve", "reserve_booked"))
        words = (
            f"{method(row['model'])} ({row['model']}) would reserve {theirs}, against the {ours} "
            "booked. Compare both in the report's exhibit. To book another method, use `selection`."
        )
        words = words[0].upper() + words[1:]
        yield Item(row["segment"], row["line"], row["size"], "Models disagree", words)


def _from_notes(content: Content) -> Iterator[Item]:
    notes = content.booked_notes
    general = of_kinds(notes, lambda kind: kind.topic is Topic.BOOK)
    general = general[general["segment"].isna() | general["at_stake"].notna()]
    for row in general.astype(object).where(general.notna(), None).to_dict("records"):
        yield Item(row["segment"], row["line"], row["at_stake"], "Note", row["reason"])
    notes = of_kinds(notes, lambda k: k.severity is Severity.WARNING and k.topic is not Topic.BOOK)
    notes = notes.fillna({"line": ""})
    whole = notes["segment"].map(content.segments.set_index("segment")["reserve"].abs())
    notes = notes.assign(at_stake=notes["at_stake"].fillna(whole.astype(float)))
    keys = ["segment", "line", "kind"]
    notes = notes.sort_values("at_stake", ascending=False, kind="stable")
    by_measure = notes.groupby([*keys, "measure"], dropna=False).agg(
        amount=("at_stake", "sum"),
        reason=("reason", "first"),
        wordings=("reason", "nunique"),
        start=("from_months", "min"),
        end=("to_months", "max"),
    )
    largest = by_measure.reset_index().sort_values("amount").drop_duplicates(keys, keep="last")
    doubted = largest["kind"].isin([OVERTAKEN.name, BELOW_REPORTED.name, RUNNING_BY_HAND.name])
    said = doubted.groupby([largest["segment"], largest["line"]]).transform("any")
    for row in largest[~(said & (largest["kind"] == BY_HAND.name))].to_dict("records"):
        words = row["reason"]
        if pd.notna(row["start"]):
            words = f"Between {row['start']:.0f} and {row['end']:.0f} months: {words}"
        if row["wordings"] > 1:
            words += " The line's notes have more like this."
        label = "Selection" if kind_named(row["kind"]).topic is Topic.SELECTION else "Method"
        yield Item(row["segment"], row["line"] or None, row["amount"], label, words)


def _from_checks(content: Content) -> Iterator[Item]:
    """A warning puts its origin's reserve at stake, or else that of its line or its segment."""
    checks = content.frame("checks").query("severity == 'warning'")
    if checks.empty:
        return
    place = ["segment", "line", "origin"]
    reserves = content.frame("reserves", leading=True)
    found = checks.merge(reserves[[*place, "reserve"]], "left", place)
    found["amount"] = found["reserve"].abs()
    outlying = found["check"] == "outlying_ratio"
    found.loc[outlying, "amount"] = _weight_of_ratios(content, found[outlying])
    found["words"] = found["check"].replace(dict.fromkeys(ROW_CHECKS, ROW_CHECKS[0]))
    parts = content.frame("movement").query("part == 'restated_history'").dropna(subset="segment")
    restated = found["check"] == "restated_history"
    found.loc[restated, ["line", "origin"]] = None
    found.loc[restated, "amount"] = found["segment"].map(parts.set_index("segment")["amount"].abs())
    found.loc[found["check"].isin(ROW_CHECKS), "amount"] = np.nan

    keys = ["segment", "line", "words"]
    by_origin = found.groupby([*keys, "origin"], dropna=False)["amount"].agg(["max", "size"])
    sums = by_origin.groupby(keys, dropna=False).sum(min_count=1).reset_index()
    for row in sums.astype(object).where(sums.notna(), None).to_dict("records"):
        seen, advice = WARNINGS.get(row["words"], (f"{row['words']} has failed", OWN_CHECK))
        words = f"{seen}. {advice} The table `checks` lists the cases ({row['size']:,.0f})."
        if row["words"] == "outlying_ratio" and content.parameters.large_claims:
            words += " This check includes the large claims, which may be the cause."
        yield Item(row["segment"], row["line"], row["max"], "Data", words)


def _weight_of_ratios(content: Content, checks: pd.DataFrame) -> Floats:
    """What leaving each out would do: its pull on the factor, times the younger ultimates."""
    line = ["segment", "line"]
    concerned = files.rows_of(checks["segment"].unique().tolist())
    booked = (
        content.tables["projections"]
        .filter(concerned & rows_of_total(content.model, content.measure))
        .select([*line, "origin", "valuation", "age", "amount", "observed"])
        .to_pandas()
    )
    start = booked.groupby([*line, "origin"])["amount"].shift()
    cells = booked.assign(
        start=start, ultimate=booked.groupby([*line, "origin"])["amount"].transform("last")
    )
    step = [cells[key] for key in (*line, "age")]
    x, y = (cells[name].where(cells["observed"], 0.0) for name in ("start", "amount"))
    sum_x, sum_y = (part.groupby(step).transform("sum") for part in (x, y))
    younger = cells["ultimate"].mask(cells["observed"], 0.0).groupby(step).transform("sum")
    pull = ((sum_y - y) / (sum_x - x) * sum_x / sum_y - 1).replace([np.inf, -np.inf], np.nan)
    cells["weight"] = (pull * younger).abs()
    keys = [*line, "origin", "valuation"]
    weights = checks[keys].merge(cells.loc[cells["observed"], [*keys, "weight"]], "left", keys)
    return weights["weight"].fillna(0).to_numpy()
