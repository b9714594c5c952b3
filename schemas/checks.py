"""Which findings fail a segment, and the user's own expectations."""

from datetime import date
from typing import Literal

from pydantic import Field, JsonValue

from schemas.base import Settings
from schemas.measures import MeasureName

Severity = Literal["error", "warning", "off"]


class ControlTotal(Settings):
    """The amount that the latest diagonal should add up to, according to the ledger."""

    amount: float
    measure: MeasureName = "paid"
    segment: str | None = None
    line: str | None = None
    as_of: date | None = None  # None applies it to every run
    tolerance: float = Field(default=0.5, ge=0)


class Expectation(Settings):
    """A Great Expectations expectation on the `triangles` table."""

    type: str = Field(pattern=r"^expect_\w+$")
    kwargs: dict[str, JsonValue] = {}
    severity: Severity = "error"


class Checks(Settings):
    """The `checks` block. An error fails the segment; a warning is only reported."""

    row_keys: Severity = "error"
    duplicates: Severity = "error"
    amounts: Severity = "error"
    valuation_before_origin: Severity = "error"
    gaps: Severity = "warning"
    stale_diagonal: Severity = "error"
    no_movement: Severity = "warning"
    negative_cumulative: Severity = "warning"
    paid_above_reported: Severity = "warning"
    outlying_ratio: Severity = "warning"
    restated_history: Severity = "warning"
    claim_counts: Severity = "warning"
    reconciliation: Severity = "error"
    control_total: Severity = "error"

    rejected_rows: int = Field(default=0, ge=0)  # that a segment may have and still be fitted
    outlier_score: float = Field(default=8.0, gt=0)
    control_totals: list[ControlTotal] = []
    expectations: list[Expectation] = []
