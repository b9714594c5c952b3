"""The notes that name a change in a book, each with the entry that corrects it and its effect."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from core.changes.detection import Change
from core.changes.effects import Cause
from core.changes.restating import named_changes
from schemas.calendar import month_end
from schemas.judgment import Judgment
from schemas.measures import PAID
from schemas.rates import Inflation
from tasks.changes.adjusted import in_force
from tasks.changes.restate import CAUSES, grid_of, histories
from tasks.fit.result import alike
from tasks.ingest.step2_understand.table import DEFAULT_NAME
from tasks.notes.catalogue import CHANGED
from tasks.notes.note import Note
from tasks.segment.indices import now, price_index, year_of
from tasks.segment.segment import Segment

TIMES_FROM = 1.8  # "104% faster" is hard to read
WORDS = {  # for a rise, and for a fall
    Cause.SPEED: ("Claims settle about {size:.0%} faster", "Claims settle about {size:.0%} slower"),
    Cause.ADEQUACY: (
        "Case reserves are about {size:.0%} higher for the same claims",
        "Case reserves are about {size:.0%} lower for the same claims",
    ),
    Cause.CALENDAR: (
        "Claims costs have risen by about {size:.0%} a year more than before",
        "Claims costs have risen by about {size:.0%} a year less than before",
    ),
}


class Line(NamedTuple):
    """One line to test, in today's prices if the judgment has its inflation."""

    segment: Segment
    name: str
    judgment: Sequence[Judgment]


class Finding(NamedTuple):
    """A change in one line, and the entry of the judgment that would correct it."""

    line: Line
    change: Change
    entry: dict[str, Any]  # as the user would write it
    judgment: Judgment  # the same, as it is read

    def note(self, effect: float | None) -> Note:
        """The finding in words. `effect` is what the entry would add to the booked reserve."""
        (cause, months, *_), segment = self.change.course, self.line.segment
        size = abs(np.expm1(self.change.size))
        seen = WORDS[cause][int(self.change.size < 0)].format(size=size)
        if cause is Cause.SPEED and self.change.size > np.log(TIMES_FROM):
            seen = f"Claims settle about {1 + size:.1f} times as fast"
        since = "each year"
        if months is not None:
            since = f"since about {month_end(segment.last_diagonal - months + 1):%B %Y}"
        evidence = "the counts of claims" if self.change.by_counts else "the triangles"
        if effect is None:
            moves = "would make the booked model fail"
        elif round(effect):
            direction = "lower" if effect < 0 else "raise"
            moves = f"would {direction} the booked reserve by {abs(effect):,.0f}"
        else:
            moves = "would not move the booked reserve"
        facts = {"seen": seen, "since": since, "evidence": evidence, "moves": moves}
        facts["says"] = f"{{{self.judgment.in_words()}}}"
        # In the judgment of the book, it would also change other segments' lines of that name.
        own = f"the judgment of the segment '{segment.name}', under the key `segments`"
        facts["where"] = "the judgment" if segment.name == DEFAULT_NAME else own
        at_stake = None if effect is None else abs(effect)
        return CHANGED[cause]((self.line.name, None), at_stake, entry=self.entry, **facts)


def findings(lines: Sequence[Line]) -> Iterator[Finding]:
    """What the tests find, but for what the judgment already restates."""
    tested = [line for line in lines if (line.name, PAID) in line.segment.keys]
    for group in alike(tested, lambda line: (grid_of(line.segment), line.segment.counts is None)):
        grid = grid_of(group[0].segment)
        given = [in_force(line.judgment, line.name) for line in group]
        restated = [{CAUSES[key] for key in own.get("restate", ())} for own in given]
        assumed = np.zeros((len(group), len(grid.courses)), dtype=bool)
        for cause in CAUSES.values():
            assumed |= np.outer([cause in own for own in restated], grid.of_cause(cause))
        found = named_changes(histories([line[:2] for line in group]), grid, assumed)
        for line, own, done, seen in zip(group, given, restated, found, strict=True):
            for change in (change for change in seen if change.course.cause not in done):
                entry = {"line": line.name} | _correction(line, change, own)
                yield Finding(line, change, entry, Judgment.parse(entry, "entry"))


def _correction(line: Line, change: Change, given: dict[str, Any]) -> dict[str, Any]:
    """It takes the place of the line's present entry, so it repeats what that says."""
    cause, months, *_ = change.course
    if months is None or cause is not Cause.CALENDAR:
        (key,) = (key for key, own in CAUSES.items() if own is cause)
        return {"restate": [*given.get("restate", ()), key]}
    segment = line.segment
    prices = price_index(given.get("inflation", Inflation(past=0.0)), segment)
    this_year, began = year_of(now(segment), segment), segment.last_diagonal + 1 - months
    years = year_of(segment.starts[0], segment) + np.arange(len(prices.rates))
    by_month = prices.middles[:, None] + np.arange(-5.5, 6)
    extra = change.size * np.maximum(by_month - began, 0).mean(axis=1) / 12
    rates = np.expm1(np.log1p(prices.rates) + np.diff(extra, prepend=0.0)).clip(-0.9, 1).round(3)
    listed = (np.cumsum(rates != 0) > 0) & (years < this_year) | (years == this_year)
    past = dict(zip(years[listed].tolist(), rates[listed].tolist(), strict=True))
    return {"inflation": {"past": past, "future": float(rates[years == this_year + 2][0])}}
