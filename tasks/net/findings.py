"""The notes on the net figure, and on the events that the parameters speak of."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from core.uncertainty.completeness import MATERIAL
from schemas.parameters import Parameters
from tasks.net.programme import long_events
from tasks.net.retained import Retained, lines_without_net
from tasks.notes import catalogue
from tasks.notes.note import Note, listed
from tasks.segment.segment import Segment

SHORT = 0.25  # of the ceded case reserves, by which the ceded reserve may fall short unremarked


def on_net(
    book: Mapping[str, Retained], parameters: Parameters, idle: Sequence[int]
) -> Iterator[tuple[str | None, Note]]:
    """Each note with its segment. `idle` has the places of the treaties that cover nothing."""
    for place in idle:
        says = parameters.reinsurance[place].in_words()
        yield None, catalogue.IDLE_TREATY(number=place + 1, says=says)
    for name, own in book.items():
        if own.failure:
            amount = abs(own.gross.amounts[..., 1].sum())
            yield name, catalogue.NO_NET(None, amount, why=own.failure)
        else:
            yield from ((name, note) for note in _on_lines(own))


def _on_lines(own: Retained) -> Iterator[Note]:
    segment, gross, net = own.segment, own.gross.amounts[..., 1], own.amounts[..., 1]
    crossed = own.projected[..., 1] + own.geared - net
    ceded, case = (gross - net).sum(axis=0), own.ceded_case
    for k, line in enumerate(own.lines):
        place, size = (line, None), np.abs(gross[:, k]).sum()
        if segment.source_of(line) in lines_without_net(segment):
            yield catalogue.NOT_REINSURED(place, size)
        elif segment.net is not None and line in segment.parts and ceded[k]:
            yield catalogue.CEDED_BY_RULE(place, abs(net[:, k].sum()))
        if line in own.in_proportion and ceded[k]:
            kind = catalogue.PART_NOT_GEARED if line in segment.parts else catalogue.NOT_GEARED
            yield kind(place, abs(ceded[k]))
        if (short := case[k] - ceded[k]) > max(SHORT * case[k], MATERIAL * size):
            yield catalogue.CEDED_BELOW_CASE(place, short, ceded=ceded[k], case=case[k])
        if (origins := np.abs(crossed[:, k]) > 1e-9 * size).any():
            amount = np.abs(crossed[:, k]).sum()
            kind = catalogue.CROSSED if amount > MATERIAL * size else catalogue.JUST_CROSSED
            yield kind(place, amount, origins=listed(segment.origins, origins), amount=amount)


def on_events(segments: Sequence[Segment], parameters: Parameters) -> Iterator[Note]:
    """Events that have no claims, that seem to be several, or that seem to be one."""
    frames = [own.single_claims for own in segments if own.single_claims is not None]
    wanted = parameters.claims_wanted
    if not (frames and wanted and wanted.events):
        return
    claims = pd.concat(frames)
    found = sorted(set(claims["event"].dropna()))
    split = [event for entry in parameters.large_claims for event in entry.event]
    yield from (catalogue.NO_SUCH_EVENT(event=event) for event in split if event not in found)
    layered = {event for treaty in parameters.reinsurance for event in treaty.event}
    for event, (first, last) in long_events(claims).items():
        if event in layered:
            yield catalogue.LONG_EVENT(event=event, first=first, last=last)
    alike: dict[str, list[str]] = {}
    for event in found:
        alike.setdefault("".join(filter(str.isalnum, event)).casefold(), []).append(repr(event))
    yield from (
        catalogue.ALIKE_EVENTS(events=" and ".join(own)) for own in alike.values() if own[1:]
    )
