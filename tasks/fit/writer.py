"""The columns that all rows of one fit share."""

from typing import Any

import numpy as np

from tasks.fit.problem import Problem
from tasks.rows import Rows


class Writer:
    """Adds rows under one segment and model."""

    def __init__(self, problem: Problem, rows: Rows) -> None:
        self.problem, self.rows = problem, rows
        self.lines, self.measures = (
            np.array(part, dtype=object) for part in zip(*problem.keys, strict=True)
        )

    def add(self, table: str, triangle: Any = None, **columns: Any) -> None:
        """`triangle` indexes the problem's keys, and gives each row its line and measure."""
        if triangle is not None:
            columns |= {"line": self.lines[triangle], "measure": self.measures[triangle]}
        self.rows.add(table, segment=self.problem.segment.name, model=self.problem.model, **columns)

    def steps(self, step: Any) -> dict[str, Any]:
        """The columns that name steps, which the core counts from 0."""
        months = self.problem.segment.months
        return {"step": step + 1, "from_months": months(step), "to_months": months(step + 1)}
