"""What could move the booked figure, and by roughly how much."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from core.types import Floats
from core.uncertainty.completeness import MATERIAL
from schemas.selection import SELECTED
from tasks.benchmarks.assign import IN_DOUBT
from tasks.notes.catalogue import (
    BELOW_REPORTED,
    BY_HAND,
    MEASURES_APART,
    OPEN_AT_LAST_AGE,
    OVERTAKEN,
    RUNNING_BY_HAND,
)
from tasks.notes.note import Severity, Topic, kind_named
from tasks.publish.content import TRIANGLE, Content
from tasks.publish.material import of_kinds

DISAGREEMENT = 0.1  # of the booked reserve; the gap must also exceed its standard error
IN_FULL = (OPEN_AT_LAST_AGE, MEASURES_APART, IN_DOUBT)  # their wordings say what to do
ROW_CHECKS = ("row_keys", "amounts", "duplicates", "valuation_before_origin")
WARNINGS = {
    "gaps": "gaps",
    "stale_diagonal": "stale amounts",
    "no_movement": "no movement on the latest diagonal",
    "negative_cumulative": "negative amounts",
    "paid_above_reported": "paid above reported",
    "outlying_ratio": "outlying link ratios",
    "restated_history": "restated history",
    "claim_counts": "doubtful counts of claims",
    **dict.fromkeys(ROW_CHECKS, "rows left out"),
}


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
        words = f"{row['model']} would reserve {theirs}, against the {ours} booked"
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
    by_measure = notes.groupby([*keys, "measure"], dropna=False).agg(
        amount=("at_stake", "sum"), reason=("reason", "first"), wordings=("reason", "nunique")
    )
    largest = by_measure.reset_index().sort_values("amount").drop_duplicates(keys, keep="last")
    doubted = largest["kind"].isin([OVERTAKEN.name, BELOW_REPORTED.name, RUNNING_BY_HAND.name])
    said = doubted.groupby([largest["segment"], largest["line"]]).transform("any")
    for row in largest[~(said & (largest["kind"] == BY_HAND.name))].to_dict("records"):
        kind = kind_named(row["kind"])
        chosen = kind.topic is Topic.SELECTION
        in_full = chosen or kind.topic is Topic.CHECK or kind in IN_FULL
        words = row["reason"] if in_full and row["wordings"] == 1 else kind.summary
        label = "Selection" if chosen else "Fit"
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
    found["words"] = found["check"].map(lambda name: WARNINGS.get(name, name))
    parts = content.frame("movement").query("part == 'restated_history'").dropna(subset="segment")
    restated = found["check"] == "restated_history"
    found.loc[restated, ["line", "origin"]] = None
    found.loc[restated, "amount"] = found["segment"].map(parts.set_index("segment")["amount"].abs())
    found.loc[found["check"].isin(ROW_CHECKS), "amount"] = np.nan

    keys = ["segment", "line", "words"]
    by_origin = found.groupby([*keys, "origin"], dropna=False)["amount"].agg(["max", "size"])
    sums = by_origin.groupby(keys, dropna=False).sum(min_count=1).reset_index()
    for row in sums.astype(object).where(sums.notna(), None).to_dict("records"):
        words = f"{row['words']} ({row['size']:,.0f})"
        yield Item(row["segment"], row["line"], row["max"], "Data", words)


def _weight_of_ratios(content: Content, checks: pd.DataFrame) -> Floats:
    """What leaving each out would do: its pull on the factor, times the younger ultimates."""
    line = ["segment", "line"]
    concerned = content.only(checks["segment"].unique(), "projections", "totals")
    booked = concerned.frame("projections", leading=True)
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
    return checks[keys].merge(cells[[*keys, "weight"]], "left", keys)["weight"].fillna(0).to_numpy()
