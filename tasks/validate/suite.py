"""The checks, as expectations, with the words for a row that fails each."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from schemas.checks import Checks
from tasks.ingest.step4_cut.book import rejection

ROW_CHECKS = ("row_keys", "duplicates", "amounts", "valuation_before_origin")
BETWEEN = "expect_column_values_to_be_between"
MESSAGES = {  # by the column of `facts` that is out of bounds
    "missing_ages": "Cells missing just before this one: {missing_ages:.0f}.",
    "missing_origins": "Origins missing just before this one: {missing_origins:.0f}.",
    "periods_behind": "This is the origin's last amount, and is older than the as-of date. Supply "
    "the latest diagonal, or set `checks.stale_diagonal: warning` to project from here.",
    "movement": "Nothing moved on the latest diagonal, unlike the one before. "
    "Check that it is not a copy.",
    "amount": "The cumulative amount is negative: {amount:,.2f}.",
    "above": "Paid exceeds reported or incurred by {above:,.2f}.",
    "outlier_score": "The link ratio into this cell, {ratio:.3f}, is far from the others at the "
    "same age.",
    "restated": "It was {earlier:,.2f} in the previous run, and is now {today:,.2f}.",
    "count": "The count of claims is negative: {count:,.10g}.",
    "fraction": "The count of claims is not a whole number: {count:,}.",
    "closed_above": "More claims are closed than reported, by {closed_above:,.10g}.",
    "fall": "The count of reported claims falls by {fall:,.10g}.",
    "share": "The source adds up to {source:,.2f}, of which {difference:,.2f} is not accounted "
    "for.",
    "excess": "The latest {measure} amounts add up to {found:,.2f}, but the control total is "
    "{amount:,.2f}. Correct the data or the control total.",
}


@dataclass(frozen=True, slots=True)
class Check:
    """An expectation on one of the frames. `words` describes a row that fails it."""

    name: str
    severity: str
    frame: str
    type: str
    kwargs: dict[str, Any]
    words: Callable[[dict[Any, Any]], str]
    value: str | None = None  # the column to record


def suite(settings: Checks) -> list[Check]:
    """The built-in checks and the user's own, less those that are turned off."""

    def between(name: str, frame: str, column: str, value: str = "", **bounds: Any) -> Check:
        kwargs, words = {"column": column, **bounds}, MESSAGES[column].format_map
        return Check(name, getattr(settings, name), frame, BETWEEN, kwargs, words, value or column)

    checks = [
        Check(
            name,
            # An unread row is never left unrecorded.
            "warning" if getattr(settings, name) == "off" else getattr(settings, name),
            "rejected",
            "expect_column_values_to_not_be_in_set",
            {"column": "kind", "value_set": [name]},
            lambda row: rejection(row["file"], row["row"], row["reason"]),
        )
        for name in ROW_CHECKS
    ]
    checks += [
        between("gaps", "cells", "missing_ages", max_value=0),
        between("gaps", "cells", "missing_origins", max_value=0),
        between("stale_diagonal", "cells", "periods_behind", max_value=0),
        between("no_movement", "cells", "movement", min_value=0, strict_min=True),
        between("negative_cumulative", "cells", "amount", min_value=0),
        between("paid_above_reported", "cells", "above", max_value=0),
        between(
            "outlying_ratio", "cells", "outlier_score", "ratio", max_value=settings.outlier_score
        ),
        between("restated_history", "cells", "restated", "today", max_value=1e-9),
        between("claim_counts", "counts", "count", min_value=0),
        between("claim_counts", "counts", "fraction", "count", max_value=1e-6),
        between("claim_counts", "counts", "closed_above", max_value=0),
        between("claim_counts", "counts", "fall", max_value=0),
        between("reconciliation", "reconciliation", "share", "difference", max_value=1e-12),
        between("control_total", "control_totals", "excess", "found", max_value=0),
    ]
    for own in settings.expectations:
        words = f"It fails {own.type}({', '.join(f'{k}={v}' for k, v in own.kwargs.items())})."
        checks.append(
            Check(own.type, own.severity, "triangles", own.type, own.kwargs, _always(words))
        )
    return [check for check in checks if check.severity != "off"]


def _always(words: str) -> Callable[[dict[str, Any]], str]:
    return lambda _: words
