"""Which treaties cover each line and origin of a segment, and whether they make sense together."""

from collections.abc import Sequence
from datetime import date
from itertools import combinations, groupby
from typing import NamedTuple

import numpy as np
import pandas as pd

from core.reinsurance import Layer
from core.types import Flags
from schemas.errors import InputError
from schemas.reinsurance import Treaty
from tasks.parts.movements import origins_among
from tasks.parts.split import Towers
from tasks.segment.segment import Segment

LONGEST_EVENT = 100  # days; a treaty counts hours, and months of origin blur that


class Programme(NamedTuple):
    """The layers by claim of one line and origin, as they would stand without quota shares."""

    towers: Towers
    treaties: tuple[int, ...]  # each layer's place in `reinsurance`


def covered(treaty: Treaty, segment: Segment, lines: Sequence[str]) -> Flags:
    """(O, len(lines)). A treaty that covers a line covers its large claims and events too."""
    here = not treaty.segment or segment.name in treaty.segment
    own = [here and (not treaty.line or segment.source_of(line) in treaty.line) for line in lines]
    return np.outer(origins_among(treaty.origins, segment), own).astype(bool)


def programmes(treaties: Sequence[Treaty], segment: Segment) -> list[dict[str, Programme]]:
    """For each origin of a segment as it was read, those of the lines that have layers by claim."""
    cover = np.array([covered(treaty, segment, segment.lines) for treaty in treaties])
    return [
        {
            line: own
            for k, line in enumerate(segment.lines)
            if (own := _programme(treaties, np.flatnonzero(cover[:, o, k]).tolist())).treaties
        }
        if treaties
        else {}
        for o in range(len(segment.claims))
    ]


def _programme(treaties: Sequence[Treaty], places: list[int]) -> Programme:
    """After a quota share of a half, a layer attaches where the whole claim is twice as large."""
    towers, used, kept = [], list[int](), 1.0
    for by_claim, run in groupby(places, lambda place: treaties[place].by_claim):
        own = {place: treaties[place] for place in run}
        if by_claim and kept:
            towers.append(
                tuple(Layer((t.excess or 0) / kept, t.width / kept) for t in own.values())
            )
            used += own
        kept *= np.prod([1 - (treaty.quota_share or 0.0) for treaty in own.values()]).item()
    return Programme(tuple(towers), tuple(used))


def require_consistent(treaties: Sequence[Treaty], segments: Sequence[Segment]) -> None:
    """Raise InputError if two layers would pay for the same part of a claim or an event."""
    cells = [np.array([covered(t, own, own.lines).ravel() for t in treaties]) for own in segments]
    for together in np.unique(np.hstack(cells).T, axis=0) if treaties and cells else ():
        places = np.flatnonzero(together).tolist()
        for (i, first), (j, second) in combinations(((k, treaties[k]) for k in places), 2):
            both = f"reinsurance, entries {i + 1} and {j + 1}"
            if first.by_event and second.by_claim:
                raise InputError(f"{both}: put the layers by claim before those by event.")
            kinds = {(treaties[k].by_claim, treaties[k].by_event) for k in places if i <= k <= j}
            if first.excess is None or second.excess is None or len(kinds) > 1:
                continue
            low = max(first.excess, second.excess)
            high = min(first.excess + first.width, second.excess + second.width)
            apart = first.event and second.event and not set(first.event) & set(second.event)
            if low < high and not apart:
                raise InputError(
                    f"{both}: the layers overlap, as both pay for the part just above {low:,.0f}. "
                    "Layers that follow each other attach on the same amount, so start the higher "
                    "one where the lower one ends, or give them different `origins` or lines."
                )


def long_events(claims: pd.DataFrame) -> dict[str, tuple[date, date]]:
    """The first and last day of each event in a table `claims` that seems to be several events."""
    spans = claims.dropna(subset="event").groupby("event")["occurred"].agg(["min", "max"])
    return {str(e): (a, b) for e, a, b in spans.itertuples() if (b - a).days > LONGEST_EVENT}
