"""A row of `notes`, and the words for a run of origins."""

from dataclasses import dataclass

import numpy as np

from core.types import Flags
from tasks.segment.segment import Labels, Segment


@dataclass(frozen=True, slots=True)
class Remark:
    """A note, less its segment and model."""

    kind: str
    reason: str
    key: tuple[str, str | None] | None = None
    step: int | None = None
    at_stake: float | None = (
        None  # by default, the development of its step or the reserve of its line
    )


def listed(labels: Labels, chosen: Flags) -> str:
    """Every chosen one, with each run of three or more as "2019 to 2023"."""
    indices = np.flatnonzero(chosen)
    runs = np.split(labels[indices], np.flatnonzero(np.diff(indices) > 1) + 1)
    return ", ".join(
        f"{run[0]} to {run[-1].rpartition(' ')[2]}" if len(run) > 2 else ", ".join(run)
        for run in runs
    )


def origins_so_far(segment: Segment) -> Labels:
    """(O + 1,) the labels of its origins, and one for all later periods up to the as-of date."""
    first, last = (segment.calendar.origin(k) for k in (min(segment.periods[-1] + 1, 0), 0))
    return np.append(segment.origins, last if first == last else f"{first} to {last}")
