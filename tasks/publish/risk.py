"""What the booked range is made of, and how the reserve moves under other assumptions."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from tasks.publish.content import Content

ERRORS = ["process_se", "estimation_se", "model_se", "total_se"]
SCENARIOS = {
    "inflation": "Claims inflation is 1 point a year higher from now on",
    "discount": "Discount rates are 1 point higher (present value)",
    "loss_ratio": "The expected loss ratio is 5 points higher",
    "tail": "A longer tail adds 1% to every ultimate",
}


@dataclass(frozen=True, eq=False)
class Risk:
    """A run's tables `uncertainty` and `sensitivities`, as the page and the workbook show them."""

    content: Content

    @cached_property
    def errors(self) -> pd.DataFrame:
        """By line, segment and book. A line's `basis` is that of its model error."""
        keys, content = ["segment", "line"], self.content
        records = content.frame("track_records")[[*keys, "model_error"]]
        rows = content.frame("uncertainty", leading=True).merge(records, "left", keys)
        basis = rows["model_error"].notna().map({True: "judgment", False: "calibration"})
        rows["basis"] = basis.where(rows["level"] == "line")
        rows["cv"] = rows["total_se"] / rows["reserve"].abs().where(rows["reserve"] != 0)
        return rows[[*keys, "level", "reserve", *ERRORS, "cv", "basis"]]

    @property
    def book(self) -> dict[Any, Any] | None:
        """The whole book's errors, if they are known."""
        known = self.errors.query("level == 'book'").dropna(subset="total_se")
        return next(iter(known.to_dict("records")), None)

    def largest_lines(self, count: int) -> pd.DataFrame:
        """The lines with the largest errors."""
        return self.errors.query("level == 'line'").nlargest(count, "total_se")

    @cached_property
    def sensitivities(self) -> pd.DataFrame:
        """With each scenario in words, and its change as a `share` of the base."""
        rows = self.content.frame("sensitivities")
        share = rows["change"] / rows["base"].abs().where(rows["base"] != 0)
        return rows.assign(scenario=rows["scenario"].map(SCENARIOS), share=share)
