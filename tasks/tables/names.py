"""The columns that name a group's rows, from the places of their cells in its arrays."""

from typing import Any

from core.types import Ints
from tasks.fit.result import Group
from tasks.rows import Picked

Named = dict[str, Any]


def of_segments(group: Group, b: Ints) -> Named:
    """`segment` and `model`, for rows of the results b."""
    return {"segment": Picked(group.segments, b), "model": group.case.model}


def of_triangles(group: Group, b: Ints, m: Ints, prefix: str = "") -> Named:
    """`line` and `measure` too, for triangles m. With a prefix, just those two under that."""
    (lines, measures), row = group.keys.reshape(-1, 2).T, b * group.keys.shape[1] + m
    own = {f"{prefix}line": Picked(lines, row), f"{prefix}measure": Picked(measures, row)}
    return own if prefix else of_segments(group, b) | own


def of_origins(group: Group, b: Ints, m: Ints, o: Ints) -> Named:
    """`segment`, `model`, `line`, `measure` and `origin`."""
    return of_triangles(group, b, m) | {"origin": Picked(group.case.segment.origins, o)}


def of_steps(group: Group, step: Any) -> Named:
    """`step`, `from_months` and `to_months`, for steps as the core counts them, from 0."""
    months = group.case.segment.months
    return {"step": step + 1, "from_months": months(step), "to_months": months(step + 1)}
