"""The columns that all rows of one fit share."""

from typing import Any

import numpy as np

from tasks.rows import Rows
from tasks.segment.case import Case


class Writer:
    """Adds rows under one segment and model."""

    def __init__(self, case: Case, rows: Rows) -> None:
        self.case, self.rows = case, rows
        self.lines, self.measures = (
            np.array(part, dtype=object) for part in zip(*case.keys, strict=True)
        )

    def add(self, table: str, triangle: Any = None, **columns: Any) -> None:
        """`triangle` indexes the case's keys, and gives each row its line and measure."""
        if triangle is not None:
            columns |= {"line": self.lines[triangle], "measure": self.measures[triangle]}
        self.rows.add(table, segment=self.case.segment.name, model=self.case.model, **columns)

    def steps(self, step: Any) -> dict[str, Any]:
        """The columns that name steps, which the core counts from 0."""
        months = self.case.segment.months
        return {"step": step + 1, "from_months": months(step), "to_months": months(step + 1)}
