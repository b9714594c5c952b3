"""The reserve of one line of `large_claims`, and the notes on it.

It works on reported claims, since its case reserve says most about a large claim.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from core import large_claims
from core.arrays import diagonal, quotient
from core.estimate import Estimate
from core.large_claims import CASE_ERROR, Exposure, PartReserve
from core.types import Flags, Floats, Triangles
from schemas.judgment import Judgment
from schemas.measures import PAID, WITH_CASE
from tasks.notes.catalogue import NOTICE, WARNING
from tasks.notes.note import Note, declare
from tasks.segment.segment import Key, Part
from tasks.segment.timing import Timing
from tasks.segment.triangles import under_judgment

LAST_YEARS = 3  # over which large claims that are still open at the last age are paid
DECIDES = 0.5  # of the reserve; an origin whose history moves it by more is named

# fmt: off
LARGE = declare("large_claims", NOTICE, "large claims are reserved apart",
    "The claims above the threshold ({claims:,} so far) are taken at their {measure} amounts, plus "
    "{ibnr:,.0f} for further development, in proportion to {level}. Any inflation comes on "
    "top. A loss ratio for {source} must leave them out.")
EVENT = LARGE.worded(
    "The event stands at its {measure} amount, with {ibnr:,.0f} on top, by the development of "
    "{source} since its date. If its claims come in faster or slower than others, select an "
    "ultimate. No further event is reserved.")
NO_LARGE = declare("no_large_claims", WARNING, "no claim has reached the threshold",
    "No claim of {source} has ever been above the threshold, so nothing is reserved for large "
    "claims. If they can occur, lower the threshold, or give this line a `loss_ratio`.")
ONE_ORIGIN = declare("one_large_claim", WARNING, "one origin decides the reserve of large claims",
    "The large claims of {origin} developed unlike the others, and the later origins are expected "
    "to do the same at times. If they will not, `exclude: {{origin: {origin}}}` on this line would "
    "move its reserve by {change:+,.0f}.")
# fmt: on
OF_PARTS = (LARGE, EVENT, NO_LARGE, ONE_ORIGIN)


@dataclass(frozen=True, eq=False)
class OnePart:
    """One such line, beside the chain ladder of the lines that the parts come from."""

    timing: Timing
    judgment: list[Judgment]
    line: str
    ladder: Estimate
    ladder_keys: list[Key]

    def reserve(self) -> tuple[PartReserve, list[Note]]:
        """Raises EstimationError if its judgment cannot be applied."""
        part, place, notes = self._part, (self.line, None), []
        if part.event_ibnr is None:
            found, notes = self._of_large(self._excluded), self._on_one_origin()
        else:
            found = self._of_event(part.event_ibnr)
        ibnr = float((found.ultimate - self._latest[1]).sum())
        kind = LARGE if part.claims or ibnr else NO_LARGE
        level = "the line's other claims" if np.isnan(self._prior).all() else "its loss ratio"
        facts = {"claims": part.claims, "measure": self._keys[1][1], "ibnr": ibnr, "level": level}
        kind = kind if part.event_ibnr is None else EVENT
        return found, [kind(place, abs(ibnr), source=part.source, **facts), *notes]

    @property
    def _part(self) -> Part:
        return self.timing.segment.parts[self.line]

    @cached_property
    def _keys(self) -> list[Key]:
        """Its paid and its reported triangle. If it has only one, that stands for both."""
        keys = [(self.line, measure) for measure in (PAID, *WITH_CASE)]
        own = [key for key in keys if key in self.timing.segment.keys][:2]
        return [own[0], own[-1]]

    @cached_property
    def _columns(self) -> list[int]:
        """The places in the ladder of the same two triangles of the line that it comes from."""
        return [self.ladder_keys.index((self._part.source, measure)) for _, measure in self._keys]

    @cached_property
    def _latest(self) -> Floats:
        """(2, O)."""
        segment = self.timing.segment
        return np.nan_to_num(segment.pick(segment.latest, self._keys).T)

    @cached_property
    def _usual(self) -> Floats:
        """(2, S + 1) the share of its line's ultimate that each age adds."""
        path = self.ladder.completed[..., self._columns]
        steps = np.nansum(np.diff(path, axis=1, prepend=0.0), axis=0)
        return quotient(steps, steps.sum(axis=0), 0.0).T

    @cached_property
    def _judged(self) -> Triangles:
        """Under the entries that name it, less whatever needs its link ratios."""
        entries = []
        for entry in (entry for entry in self.judgment if entry.line == self.line):
            tail = entry.tail if entry.tail and isinstance(entry.tail.factor, float) else None
            entries.append(entry.model_copy(update={"factors": {}, "last_age": None, "tail": tail}))
        return under_judgment(self.timing, self._keys[1:], entries, [])

    @property
    def _excluded(self) -> Flags:
        """(O, A - 1)."""
        origins, ages, _ = self._judged.cumulative.shape
        given = self._judged.excluded
        return np.zeros((origins, ages - 1), dtype=bool) if given is None else given[..., 0]

    @cached_property
    def _prior(self) -> Floats:
        """(O,) the ultimates that a loss ratio gives; NaN where there is none."""
        ratios, premium = self._judged.loss_ratios, self._judged.premium
        if ratios is None or premium is None:
            return np.full(self._latest.shape[1], np.nan)
        return np.asarray((ratios * premium)[:, 0] * self._part.covered)

    def _of_event(self, ibnr: Floats) -> PartReserve:
        ladder, (first, m), (paid, known) = self.ladder, self._columns, self._latest
        unpaid = np.nan_to_num(np.abs(ladder.ultimate[:, m] - ladder.latest[:, first]))
        noise = quotient(diagonal(ladder.error.process)[:-1, m], unpaid, 0.0)
        noise *= np.abs(known + ibnr - paid)
        found = large_claims.event_reserve(known - paid, ibnr, known + ibnr, noise, self._usual[0])
        return self._finished(found)

    def _of_large(self, excluded: Flags) -> PartReserve:
        segment, m = self.timing.segment, self._columns[1]
        whole, occurred = np.nan_to_num(
            [self.ladder.completed[:, -1, m], self.ladder.ultimate[:, m]]
        )
        exposure = Exposure(
            volume=np.maximum(whole, 0.0) * self._part.covered,
            occurred=np.clip(quotient(occurred, whole, 1.0), 0, 1),
            weight=large_claims.own_weight(self._part.claims),
        )
        cells = np.moveaxis(segment.cumulative(self._keys), -1, 0)
        usual = self._usual[:, : cells.shape[-1]]
        payments, rates = (exposure.rates(*own, excluded) for own in zip(cells, usual, strict=True))
        if not (np.isnan(self._prior).all() or rates[0].sum() > 0):  # no claim has shown a pattern
            rates = payments = (usual[1], usual[1], 0 * rates[2])
            exposure = replace(exposure, volume=0 * whole)
        left = max(rates[0].sum() - payments[0].sum(), 0.0)
        periods = LAST_YEARS * 12 // segment.calendar.months
        timing = np.append(payments[0], np.full(periods, left / periods))
        return self._finished(
            large_claims.large_reserve(cells[1], exposure, rates, self._prior, timing)
        )

    def _finished(self, found: PartReserve) -> PartReserve:
        """With its tail, and with the error of its case reserves.

        What other origins have released can take no more than that error off its case reserves.
        """
        (paid, known), usual, ages = self._latest, self._usual[1], self._judged.cumulative.shape[1]
        given = self._judged.tails[0].factor if self._judged.tails else None
        tail = given or float(quotient(usual.sum(), usual[:ages].sum(), 1.0))
        least = known - CASE_ERROR * np.maximum(known - paid, 0.0)
        ultimate = np.maximum(tail * np.maximum(found.ultimate, least), np.minimum(paid, known))
        noise = CASE_ERROR**2 * self._part.case_squares
        return replace(
            found,
            ultimate=ultimate,
            whole=ultimate + tail * (found.whole - found.ultimate),
            process=found.process + np.append(noise, noise.sum()),
        )

    def _on_one_origin(self) -> list[Note]:
        """A warning, if the reserve rests on what one origin's claims did."""
        segment, paid = self.timing.segment, self._latest[0].sum()
        steps = np.nan_to_num(np.diff(self._judged.cumulative[..., 0], axis=1)) * ~self._excluded
        o = int(np.abs(steps).max(axis=1).argmax())
        without = self._excluded | (np.arange(len(steps)) == o)[:, None]
        before, after = (
            self._of_large(own).ultimate.sum() - paid for own in (self._excluded, without)
        )
        if abs(after - before) <= DECIDES * min(abs(before), abs(after)) or not steps.any():
            return []
        facts = {"origin": segment.origins[o], "change": after - before}
        return [ONE_ORIGIN((self.line, None), abs(after - before), **facts)]
