"""Take the large claims and the events out of a segment's lines, gross or net of some layers.

The part of a claim above an amount is taken at each valuation, so no hindsight enters.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from core.large_claims import event_ultimates
from core.reinsurance import Layer, recoveries
from core.types import Flags, Floats
from schemas.calendar import month_number
from schemas.measures import WITH_CASE
from schemas.parameters import Parameters
from schemas.reinsurance import LargeClaims
from tasks.parts.movements import Movements, origins_among
from tasks.segment.segment import Part, Segment

Towers = tuple[tuple[Layer, ...], ...]
ROUNDING = 1e-11  # of a line's largest amount; less is left where a part takes a whole cell


@dataclass(frozen=True, slots=True, eq=False)
class Slice:
    """What some of a line's claims give to one of the new segment's lines."""

    name: str
    rows: Flags  # (R,) the movements that it draws on
    amounts: Floats  # (R, 2) its own movements, net of the layers
    gross: Floats  # (R, 2) the same before them
    by_layer: list[Floats]  # (R, 2) each: what the layers took
    entry: LargeClaims | None  # None for the rest of the line


def with_parts(segments: Sequence[Segment], parameters: Parameters) -> list[Segment]:
    """The segments with the lines that the models will see."""
    return [split_off(segment, parameters.large_claims) for segment in segments]


def slices(moves: Movements, entries: Sequence[LargeClaims], towers: Towers) -> Iterator[Slice]:
    """Of a line's single claims: those of its events, then the large parts, and last the rest."""
    line, to_date = moves.segment.lines[moves.line], moves.to_date
    own = [entry for entry in entries if entry.line in (None, line)]
    left = ~moves.is_line

    def cut(name: str, rows: Flags, low: Floats, high: Floats, entry: LargeClaims | None) -> Slice:
        """The band of each claim from one amount to date up to another."""
        layers = zip(recoveries(high, towers), recoveries(low, towers), strict=True)
        by_layer = [moves.moved(a - b) * (rows & moves.is_claim)[:, None] for a, b in layers]
        gross = moves.moved(high - low) * rows[:, None]
        return Slice(name, rows, gross - sum(by_layer), gross, by_layer, entry)

    capped = to_date
    for entry in sorted(own, key=lambda entry: not entry.event):
        covered = left & origins_among(entry.origins, moves.segment)[moves.origin]
        if entry.above is not None:
            rows = covered & moves.is_claim
            capped = np.where(rows[:, None], np.minimum(to_date, entry.above), to_date)
            yield cut(entry.name_for(line), rows, capped, to_date, entry)
        elif (rows := covered & np.isin(moves.event, entry.event)).any():
            left = left & ~rows
            yield cut(entry.name_for(line), rows, 0 * to_date, to_date, entry)
    yield cut(line, left, 0 * to_date, capped, None)


def split_off(
    segment: Segment, entries: Sequence[LargeClaims], layers: Mapping[str, Towers] | None = None
) -> Segment:
    """The segment with its parts as lines, and each line net of its `layers` in all origins."""
    whole = segment.unsplit or segment
    if whole.single_claims is None or not (entries or layers):
        return whole
    sources = {line: k for k, line in enumerate(whole.lines)}
    amounts: dict[str, dict[str, Floats]] = {}
    parts, without_events = {}, {}
    for line, k in list(sources.items()):
        moves, towers = Movements.of(whole, line), (layers or {}).get(line, ())
        assert moves is not None
        *own, rest = slices(moves, entries, towers)
        if not (own or towers):
            continue
        taken = sum((part.gross for part in own), rest.gross - rest.amounts)
        amounts[line] = {
            name: _less(getattr(whole, name)[..., k, :], cells)
            for name, cells in moves.fields(taken).items()
        }
        others = moves.amounts * moves.is_line[:, None] - sum(part.gross for part in own)
        for part in own:
            sources[part.name], amounts[part.name] = k, moves.fields(part.amounts)
            parts[part.name] = _described(moves, part, others)
        of_events = sum(part.rows for part in own if parts[part.name].event_ibnr is not None)
        without_events[line] = moves.on_diagonals(moves.counts * np.reshape(of_events, (-1, 1)))

    lines = tuple(sorted(sources))
    found = with_lines(whole, lines, [sources[line] for line in lines])
    for k, line in enumerate(lines):
        for name, cells in amounts.get(line, {}).items():
            found[name][..., k, :] = cells
        if whole.counts is not None:
            found["counts"][..., k, :] -= np.nan if line in parts else without_events.get(line, 0)
    return replace(whole, **found, parts=parts, unsplit=whole)


def with_lines(segment: Segment, lines: tuple[str, ...], sources: list[int]) -> dict[str, Any]:
    """The fields of a segment with other lines, each of which is a copy of one of its own."""
    by_measure = ("claims", "later", "development", "claims_by_month", "counts", "later_counts")
    axes = dict.fromkeys(by_measure, -2) | {"premium": -1, "premium_by_month": -1, "late_start": -1}
    stated = {name: own for name in axes if (own := getattr(segment, name)) is not None}
    return {name: own.take(sources, axis=axes[name]) for name, own in stated.items()} | {
        "lines": lines
    }


def _less(whole: Floats, part: Floats) -> Floats:
    rest = whole - part
    return np.where(np.abs(rest) < ROUNDING * np.abs(np.nan_to_num(whole)).max(), 0.0, rest)


def _described(moves: Movements, part: Slice, others: Floats) -> Part:
    """`others` (R, 2) are the movements of the line's ordinary claims."""
    segment, entry, ibnr = moves.segment, part.entry, None
    assert entry is not None
    line = segment.lines[moves.line]
    m = int(any((line, measure) in segment.keys for measure in WITH_CASE))
    _, first, claim = np.unique(moves.number, return_index=True, return_inverse=True)
    case = np.bincount(claim, (part.amounts[:, m] - part.amounts[:, 0]) * moves.is_claim)
    if entry.event:
        months = month_number(segment.calendar.as_of) + 1 - moves.occurred
        developed = event_ultimates(part.amounts[:, m], months, moves.by_delay(others[:, m]))
        ibnr = moves.by_origin((developed - part.amounts[:, m])[:, None])[:, 0]
    return Part(
        source=line,
        covered=origins_among(entry.origins, segment),
        claims=len(np.unique(moves.number[moves.is_claim & part.amounts.any(axis=1)])),
        case_squares=np.bincount(moves.origin[first], case**2, len(segment.claims)).astype(float),
        event_ibnr=ibnr,
    )
