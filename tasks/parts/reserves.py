"""What every model gives for the lines of `large_claims`, unless it is asked to fit them.

The model sees such a line as empty, and the line's own reserve is then put into its result. So a
few large claims disturb no factor and no correlation, and no model knows of them.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from core import large_claims
from core.arrays import diagonal, quotient
from core.estimate import Estimate
from core.large_claims import Exposure, PartReserve
from core.types import EstimationError, Floats
from schemas.judgment import Judgment
from schemas.measures import PAID, WITH_CASE
from tasks.changes.adjusted import ladder_of
from tasks.methods.case import Case
from tasks.notes.catalogue import NOTICE, WARNING
from tasks.notes.note import Note, declare
from tasks.parts.movements import FIELDS
from tasks.segment.segment import Key, Segment
from tasks.segment.timing import Timing
from tasks.segment.triangles import under_judgment

LAST_YEARS = 3  # over which large claims that are still open at the last age are paid

# fmt: off
LARGE = declare("large_claims", NOTICE, "large claims are reserved apart",
    "The parts of {claims:,} claims above the threshold stand at their {measure} amounts, with "
    "{ibnr:,.0f} on top, in proportion to {level}. A loss ratio for {source} must leave them out.")
EVENT = LARGE.worded(
    "The event stands at its {measure} amount, with {ibnr:,.0f} on top, by the development of "
    "{source} since its date. If its claims come in faster or slower than others, select an "
    "ultimate. No further event is reserved.")
NO_LARGE = declare("no_large_claims", WARNING, "no claim has reached the threshold",
    "No claim of {source} has ever been above the threshold, so nothing is reserved for large "
    "claims. Lower it, or give this line a `loss_ratio`.")
# fmt: on
OF_PARTS = (LARGE, EVENT, NO_LARGE)


def judgment_with_parts(judgment: list[Judgment], segment: Segment) -> list[Judgment]:
    """A part has its line's inflation and rate changes. A loss ratio must name the part."""
    if not segment.parts:
        return judgment
    found, whole = [], [line for line in segment.lines if line not in segment.parts]
    for entry in judgment:
        if entry.line is None and (entry.loss_ratio is not None or entry.restate):
            found += [entry.model_copy(update={"line": line}) for line in whole]
            update = {"loss_ratio": None, "restate": None}
            found += [entry.model_copy(update=update | {"line": line}) for line in segment.parts]
            continue
        found.append(entry)
        if entry.inflation or entry.rate_changes:
            shared = {"inflation": entry.inflation, "rate_changes": entry.rate_changes}
            own = [line for line, part in segment.parts.items() if part.source == entry.line]
            found += [Judgment().model_copy(update=shared | {"line": line}) for line in own]
    return found


@dataclass(frozen=True, eq=False)
class PartReserves:
    """Those of one segment, each worked out when it is first needed."""

    timing: Timing
    judgment: list[Judgment]
    _found: dict[str, tuple[PartReserve, Note]] = field(default_factory=dict)
    _seen: dict[frozenset[str], Timing] = field(default_factory=dict)

    def seen_by_model(self, fitted: Collection[str]) -> Timing:
        """The segment with its parts emptied, but for those that the model is to fit."""
        segment = self.timing.segment
        if not (emptied := frozenset(segment.parts).difference(fitted)):
            return self.timing
        if emptied not in self._seen:
            kept = np.array([line not in emptied for line in segment.lines])
            stated = {name: own for name in FIELDS if (own := getattr(segment, name)) is not None}
            empty = {name: own * kept[:, None] + 0.0 for name, own in stated.items()}
            for name in ("premium", "premium_by_month"):
                if (own := getattr(segment, name)) is not None:
                    empty[name] = np.where(kept, own, np.nan)
            self._seen[emptied] = replace(
                self.timing, segment=replace(segment, **empty), _patterns={}
            )
        return self._seen[emptied]

    def put_into(self, case: Case, fit: Estimate, fitted: Collection[str]) -> tuple[Case, Estimate]:
        """A model's result on `seen_by_model`, with the parts. Raises EstimationError."""
        if case.timing is self.timing:
            return case, fit
        emptied = self.timing.segment.parts.keys() - fitted
        own = {m: self._of(line)[0] for m, (line, _) in enumerate(case.keys) if line in emptied}
        cells = self.timing.segment.cumulative(case.keys)
        triangles = replace(case.triangles, cumulative=cells, excluded=None)
        triangles = triangles.with_ages(case.triangles.cumulative.shape[1])
        triangles = replace(triangles, excluded=case.triangles.excluded)
        fit = large_claims.with_parts(fit, triangles.cumulative, own) if own else fit
        return replace(case, timing=self.timing, triangles=triangles), fit

    def notes(self, fitted: Collection[str]) -> Iterator[Note]:
        """How each part that the model does not fit is reserved. Raises EstimationError."""
        return (self._of(line)[1] for line in self.timing.segment.parts if line not in fitted)

    @cached_property
    def _keys(self) -> list[Key]:
        segment = self.timing.segment
        return [key for key in segment.keys if key[0] in map(segment.source_of, segment.parts)]

    @cached_property
    def _ladder(self) -> Estimate:
        """Of the lines that the parts come from."""
        if self.timing.segment.later is not None:
            raise EstimationError(
                "`large_claims` needs a ledger that is dated by the month. Value a period end."
            )
        return ladder_of(self.timing, self._keys, self.judgment)

    def _of(self, line: str) -> tuple[PartReserve, Note]:
        if line not in self._found:
            self._found[line] = self._reserve(line)
        return self._found[line]

    def _reserve(self, line: str) -> tuple[PartReserve, Note]:
        """It works on reported claims, since the case reserve says most about a large claim."""
        segment, ladder, part = self.timing.segment, self._ladder, self.timing.segment.parts[line]
        measures = [own for own in (PAID, *WITH_CASE) if (line, own) in segment.keys][:2]
        keys = [(line, measures[0]), (line, measures[-1])]
        paid, known = segment.pick(segment.latest, keys).T
        first, m = (self._keys.index((part.source, measure)) for _, measure in keys)
        usual = [_increments(ladder, own) for own in (first, m)]
        judged = under_judgment(self.timing, keys[1:], _naming(self.judgment, line), [])
        ages, level = segment.claims.shape[1], "the line's other claims"

        if part.event_ibnr is not None:
            ultimate = np.nan_to_num(known) + part.event_ibnr
            unpaid = np.abs(ladder.ultimate[:, m] - ladder.latest[:, first])
            noise = quotient(diagonal(ladder.error.process)[:-1, m], np.nan_to_num(unpaid), 0.0)
            noise = noise * np.abs(np.nan_to_num(ultimate - paid))
            found = large_claims.event_reserve(
                np.nan_to_num(known - paid), part.event_ibnr, ultimate, noise, usual[0]
            )
        else:
            whole = np.nan_to_num(ladder.completed[:, -1, m])
            occurred = np.clip(quotient(np.nan_to_num(ladder.ultimate[:, m]), whole, 1.0), 0, 1)
            volume = np.maximum(whole, 0.0) * part.covered
            exposure = Exposure(volume, occurred, large_claims.own_weight(part.claims))
            excluded = np.zeros((len(volume), ages - 1), dtype=bool)
            if judged.excluded is not None:
                excluded = judged.excluded[:, : ages - 1, 0]
            cells = np.moveaxis(segment.cumulative(keys), -1, 0)
            payments, rates = (
                exposure.rates(own, shape[:ages], excluded)
                for own, shape in zip(cells, usual, strict=True)
            )
            prior = np.full(len(volume), np.nan)
            if judged.loss_ratios is not None and judged.premium is not None:
                prior = (judged.loss_ratios * judged.premium)[:, 0] * part.covered
            if not np.isnan(prior).all():
                level = "its loss ratio"
                if not rates[0].sum() > 0:  # no large claim has shown a pattern
                    rates = payments = (usual[1][:ages], usual[1][:ages], 0 * rates[2])
                    exposure = replace(exposure, volume=0 * volume)
            left = max(rates[0].sum() - payments[0].sum(), 0.0)
            periods = LAST_YEARS * 12 // segment.calendar.months
            timing = np.append(payments[0], np.full(periods, left / periods))
            found = large_claims.large_reserve(cells[1], exposure, rates, prior, timing)

        given = judged.tails[0].factor if judged.tails else None
        tail = given or float(quotient(usual[1].sum(), usual[1][:ages].sum(), 1.0))
        found = _finished(found, tail, np.nan_to_num(paid), part.case_squares)
        ibnr = float(np.nansum(found.ultimate - known))
        kind = EVENT if part.event_ibnr is not None else LARGE if part.claims or ibnr else NO_LARGE
        facts = {"claims": part.claims, "measure": measures[-1], "ibnr": ibnr, "level": level}
        return found, kind((line, None), abs(ibnr), source=part.source, **facts)


def _naming(judgment: Sequence[Judgment], line: str) -> list[Judgment]:
    """The entries on a part itself, less those that need its link ratios."""
    own = [entry for entry in judgment if entry.line == line]
    typed = [e.tail if e.tail and isinstance(e.tail.factor, float) else None for e in own]
    return [
        entry.model_copy(update={"factors": {}, "last_age": None, "tail": tail})
        for entry, tail in zip(own, typed, strict=True)
    ]


def _increments(ladder: Estimate, m: int) -> Floats:
    """(S + 1,) the share of a triangle's ultimate that each age adds."""
    steps = np.nansum(np.diff(ladder.completed[..., m], axis=1, prepend=0.0), axis=0)
    return quotient(steps, steps.sum(), 0.0)


def _finished(found: PartReserve, tail: float, paid: Floats, case_squares: Floats) -> PartReserve:
    """With its tail, no less than what has been paid, and with the error of its case reserves."""
    ultimate = np.maximum(tail * np.maximum(found.ultimate, paid), paid)
    noise = large_claims.CASE_ERROR**2 * case_squares
    return replace(
        found,
        ultimate=ultimate,
        whole=ultimate + tail * (found.whole - found.ultimate),
        process=found.process + np.append(noise, noise.sum()),
    )
