"""What every model gives for the lines of `large_claims`, unless it is asked to fit them.

The model sees such a line as empty, and the line's own reserve is then put into its result. So a
few large claims disturb no factor and no correlation, and no model knows of them.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from core import large_claims
from core.estimate import Estimate
from core.large_claims import PartReserve
from core.types import EstimationError, or_raise
from schemas.judgment import Judgment
from tasks.methods import mack
from tasks.methods.case import Case
from tasks.notes.note import Note
from tasks.parts.movements import FIELDS
from tasks.parts.one_part import OnePart
from tasks.segment.segment import Key, Segment
from tasks.segment.timing import Timing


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
    _found: dict[str, tuple[PartReserve, list[Note]]] = field(default_factory=dict)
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
        own = (line for line in self.timing.segment.parts if line not in fitted)
        return (note for line in own for note in self._of(line)[1])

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
        return or_raise(*mack.guides([(self.timing, self._keys, self.judgment)]))

    def _of(self, line: str) -> tuple[PartReserve, list[Note]]:
        if line not in self._found:
            self._found[line] = OnePart(
                self.timing, self.judgment, line, self._ladder, self._keys
            ).reserve()
        return self._found[line]
