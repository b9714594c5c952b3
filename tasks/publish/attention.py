"""What a reader should look at before signing, largest amounts first."""

from collections import Counter, defaultdict
from dataclasses import dataclass

import pandas as pd

from core.uncertainty.completeness import MATERIAL
from tasks.publish.content import Content
from tasks.publish.material import KINDS

DISAGREEMENT = 0.1  # of the booked reserve; the gap must also exceed its standard error
WARNINGS = {
    "gaps": "gaps",
    "stale_diagonal": "stale amounts",
    "no_movement": "no movement on the latest diagonal",
    "negative_cumulative": "negative amounts",
    "paid_above_reported": "paid above reported",
    "outlying_ratio": "outlying link ratios",
    "restated_history": "restated history",
    **dict.fromkeys(
        ("row_keys", "amounts", "duplicates", "valuation_before_origin"), "rows left out"
    ),
}
# Those that every triangle needs are only in the notes.
FALLBACKS = KINDS | {
    "shrunk": "correlations shrunk",
    "drift": "iteration stopped early",
    "few_origins": "simpler structure at late steps",
    "collinear": "simpler structure for collinear triangles",
}


@dataclass(frozen=True, slots=True)
class Item:
    """One segment, or the whole book, with the reserve at stake and the reasons."""

    segment: str | None
    amount: float | None
    reasons: list[tuple[str, str]]  # a kind and its words
    failed: bool = False
    material: bool = True  # the report may fold a long list away, but never these


def attention(content: Content) -> list[Item]:
    """Failed segments come first, since their amount is not known; then what concerns the book."""
    reasons: dict[str | None, list[tuple[str, str]]] = defaultdict(list)
    totals, booked = content.totals, content.segments.set_index("segment")
    rivals = totals[(totals["level"] == "segment") & (totals["measure"] == content.measure)]
    reserve, se = (rivals["segment"].map(booked[name]).astype(float) for name in ("reserve", "se"))
    gap = rivals["reserve"] - reserve
    apart = (gap.abs() > DISAGREEMENT * reserve.abs()) & (gap.abs() > se.fillna(0))
    for row in rivals.assign(gap=gap)[apart].to_dict("records"):
        words = (
            f"{row['model']} is {content.amount(abs(row['gap']))} "
            f"{'higher' if row['gap'] > 0 else 'lower'}"
        )
        reasons[row["segment"]].append(("Models disagree", words))

    checks, notes = content.frame("checks"), content.frame("notes", booked=True)
    checks, notes = checks[checks["severity"] == "warning"], notes[notes["kind"].isin(FALLBACKS)]
    for kind, frame in (
        ("Data", checks.assign(words=checks["check"].map(lambda name: WARNINGS.get(name, name)))),
        ("Fallback", notes.assign(words=notes["kind"].map(FALLBACKS))),
    ):
        counted: dict[str | None, list[str]] = defaultdict(list)
        found = Counter(zip(frame["segment"].fillna(""), frame["words"], strict=True))
        for (segment, words), count in sorted(found.items()):
            counted[segment or None].append(f"{words} ({count})" if kind == "Data" else words)
        for segment, phrases in counted.items():
            reasons[segment].append((kind, "; ".join(phrases)))
    general = content.book_notes
    reasons[None] += [
        ("Note", words) for words in general[general["kind"].isin(["input", "movement"])]["reason"]
    ]

    failed = booked[booked["status"] == "failed"].sort_values(
        "opening", ascending=False, kind="stable"
    )
    items = [
        Item(str(name), None, [("Failed", why)], failed=True)
        for name, why in failed["reason"].items()
    ]
    if reasons[None]:
        items.append(Item(None, content.book["reserve"] if content.book else None, reasons[None]))
    amounts = booked[booked["status"] != "failed"]["reserve"].sort_values(
        key=pd.Series.abs, ascending=False, kind="stable"
    )
    at_stake = booked[["reserve", "at_stake"]].abs().max(axis=1)
    least = MATERIAL * at_stake.sum()
    return items + [
        Item(str(name), amount, reasons[str(name)], material=bool(at_stake[str(name)] >= least))
        for name, amount in amounts.items()
        if reasons[str(name)]
    ]
