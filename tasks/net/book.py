"""Apply the treaties that work on sums: quota shares, layers by event and aggregate terms.

An event, or a year's recoveries, can span the segments, so this works on all of the book's lines
and origins at once. It works on the payments to date and on the expected ultimates.
"""

from collections.abc import Mapping, Sequence
from math import inf

import numpy as np

from core.reinsurance import Layer, on_sums, within_gross
from core.types import Flags, Floats, Ints
from schemas.reinsurance import Treaty
from tasks.net.programme import covered
from tasks.net.retained import Retained
from tasks.segment.indices import year_of


def net_amounts(
    book: Mapping[str, Retained], treaties: Sequence[Treaty]
) -> tuple[dict[str, Floats], list[int]]:
    """Each segment's (O, L, 2) paid and unpaid; and the places of the treaties that cover nothing.

    A segment whose net figure failed is left out.
    """
    sound = {name: own for name, own in book.items() if own.views}
    if not sound:
        return {}, []
    parts = list(sound.values())
    starts = np.cumsum([0, *(own.amounts[..., 0].size for own in parts)])
    net, gross = _joined([own.amounts for own in parts]), _joined([p.gross.amounts for p in parts])
    year = np.concatenate([_years(own) for own in parts])
    events = [
        (e.event, start + e.origin * len(own.lines) + e.line, e.paid, e.unpaid)
        for start, own in zip(starts, parts, strict=False)
        for e in (own.events if any(treaty.by_event for treaty in treaties) else ())
    ]
    names = np.array([row[0] for row in events], dtype=object)
    cell = np.array([row[1] for row in events], dtype=np.int64)
    of_events = np.array([row[2:] for row in events]).reshape(-1, 2)

    kept, subject, idle = np.ones((len(net), 1)), of_events.copy(), []
    for place, treaty in enumerate(treaties):
        cover = np.concatenate([covered(treaty, own.segment, own.lines).ravel() for own in parts])
        rows: Flags = cover
        if treaty.by_event:
            rows = cover[cell] & (np.isin(names, treaty.event) if treaty.event else True)
            layer, event = Layer(treaty.excess or 0.0, treaty.width), _numbered(names[rows])
            paid = _in_aggregate(treaty, on_sums(layer, subject[rows], event), year[cell[rows]])
            of_events[rows] -= paid
            np.subtract.at(net, cell[rows], paid)
        elif treaty.quota_share is not None:
            left = 1 - treaty.quota_share * cover[:, None]
            net, kept, of_events = net * left, kept * left, of_events * left[cell]
            subject = np.where(cover[cell, None], of_events, subject)  # a new tower begins
        elif treaty.has_aggregate:  # the views have taken off all that the layer would pay
            paid = kept * _joined([p.by_layer.get(place, 0 * p.amounts) for p in parts])
            net += paid - _in_aggregate(treaty, paid, year)
        if not rows.any():
            idle.append(place)
    net[:, 1] = within_gross(net[:, 1], gross[:, 1])
    pieces = zip(sound.items(), np.split(net, starts[1:-1]), strict=True)
    return {name: piece.reshape(own.amounts.shape) for (name, own), piece in pieces}, idle


def _joined(amounts: Sequence[Floats]) -> Floats:
    return np.concatenate([own.reshape(-1, 2) for own in amounts])


def _years(own: Retained) -> Ints:
    """(O L,) the financial year of each origin."""
    years = [year_of(start + 1, own.segment) for start in own.segment.starts.tolist()]
    return np.repeat(years, len(own.lines))


def _numbered(labels: Floats | Ints) -> Ints:
    return np.asarray(np.unique(labels, return_inverse=True)[1], dtype=np.int64)


def _in_aggregate(treaty: Treaty, recoveries: Floats, year: Ints) -> Floats:
    """(n, 2) what is left of some recoveries after each year's deductible and limit."""
    if not treaty.has_aggregate:
        return recoveries
    limit = inf if treaty.aggregate_limit is None else treaty.aggregate_limit
    return on_sums(Layer(treaty.aggregate_deductible or 0.0, limit), recoveries, _numbered(year))
