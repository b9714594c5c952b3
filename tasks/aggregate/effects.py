"""Add up what each entry of the judgment and the selection does, and warn of one that is idle."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from math import fsum
from typing import Any

import pyarrow as pa

from core.uncertainty.completeness import MATERIAL
from schemas.base import in_one_line
from schemas.judgment import AUTO, Judgment
from schemas.measures import leading_measure
from schemas.parameters import Parameters
from schemas.selection import SELECTED, Choice
from tasks.notes.catalogue import NO_EFFECT, TAIL_REPLACES
from tasks.notes.note import Note
from tasks.rows import Rows

Records = list[dict[str, Any]]
OTHER_MEASURE = "It may be for a measure that is not booked: see the key `measure`."
USUAL_CAUSES = {
    "exclude": "It may match no link ratio.",
    "last_age": "Ages count periods, not months, and it may lie past the data.",
    "factors": f"No origin may have that step ahead of it. {OTHER_MEASURE}",
    "tail": OTHER_MEASURE,
    "restate": "A model of paid claims alone does not read case reserves, nor the reverse.",
    "case_trend": "It is used only by `restate: [case]`, and only with counts of claims.",
    "rate_changes": "Only a model that takes premium uses them.",
    "loss_ratio": "Only bf, benktander and loss-ratio use it, and only where they are booked.",
}
OVERRIDDEN = "Another entry may override it, or say the same."


@dataclass(frozen=True, slots=True)
class Entry:
    """One entry, and where the configuration has it."""

    given: Judgment | Choice
    key: str
    segment: str | None
    number: int  # among those of the book, or among those of its segment
    after: list[Any]  # the entries that it follows

    @property
    def place(self) -> str:
        """As messages name it."""
        scope = "" if self.segment is None else f"segments.{self.segment}."
        return f"{scope}{self.key}, entry {self.number}"


def entries_of(parameters: Parameters) -> Iterator[Entry]:
    """All entries, the book's first."""
    for segment, scope in ((None, parameters), *parameters.segments.items()):
        for key in ("judgment", "selection"):
            of_book, own = [] if segment is None else getattr(parameters, key), getattr(scope, key)
            for k, given in enumerate(own):
                yield Entry(given, key, segment, k + 1, [*of_book, *own[:k]])


def add_effects(
    rows: Rows, by_segment: pa.Table, parameters: Parameters, unknown: Collection[str]
) -> None:
    """`judgment_effects` and its notes, from `segment_effects`, which lacks the `unknown` ones."""
    found: dict[tuple[str | None, str, int], dict[int, Records]] = defaultdict(dict)
    for row in (records := by_segment.to_pylist()):
        of_book = row["entry"] <= len(getattr(parameters, row["key"]))
        place = (None if of_book else row["segment"], row["key"], row["entry"])
        found[place].setdefault(row["part"], []).append(row)
    selects = parameters.booked_model == SELECTED
    booked = None if selects else leading_measure(row["measure"] for row in records)
    for entry in entries_of(parameters):
        parts, given = found[entry.segment, entry.key, len(entry.after) + 1], entry.given
        scope = {"segment": entry.segment, "line": given.line}
        effect = None if entry.segment in unknown else _effect(parts.get(0, []), booked)
        says = {"place": entry.place, "entry": _in_words(given), "reason": given.reason}
        rows.add("judgment_effects", **scope, **says, effect=effect)
        if parts and not (entry.segment is None and unknown):  # it may be for one of those
            for note in _notes(entry, parts):
                rows.add("notes", **scope, **note.columns, at_stake=note.at_stake)


def _effect(records: Records, measure: str | None = None) -> float | None:
    effects = [row["effect"] for row in records if measure in (None, row["measure"])]
    return None if None in effects else fsum(effects)


def _in_words(given: Judgment | Choice) -> str:
    if isinstance(given, Judgment):
        return given.in_words()
    plain = given.model_dump(exclude_defaults=True, exclude={"reason"})
    return in_one_line(plain | ({"use": next(iter(given.use))} if len(given.use) == 1 else {}))


def _notes(entry: Entry, parts: dict[int, Records]) -> Iterator[Note]:
    given, reserve = entry.given, fsum(abs(row["reserve"]) for row in parts[0])
    idle = {part for part, records in parts.items() if not any(r["changes"] for r in records)}
    if isinstance(given, Choice):
        is_the_default = not (entry.after or given.line or given.origins or given.latest)
        if idle and not is_the_default:
            facts = {"where": entry.place, "says": _in_words(given), "cause": OVERRIDDEN}
            yield NO_EFFECT(None, reserve, **facts)
        return
    same_line = [own for own in entry.after if own.line in (None, given.line)]
    earlier = {own.tail.factor for own in same_line if own.tail}
    said: dict[str, list[str]] = defaultdict(list)
    for number, (part, _) in enumerate(given.parts(), start=1):
        number *= len(parts) > 1
        (key,), tail = part.model_dump(exclude_defaults=True), part.tail and part.tail.factor
        if tail == AUTO:  # it is meant to add nothing to a line that has run off
            continue
        if number in idle and 1 not in (tail, *part.factors.values()):  # 1 confirms no development
            said[key].append(part.in_words())
        lowers = -(_effect(parts[number]) or 0.0)
        grows = isinstance(tail, str) or (tail or 0) >= 1
        if grows and lowers > MATERIAL * reserve and earlier <= {AUTO}:
            replaced = "`tail: auto`" if earlier else "the benchmark's steps past the oldest age"
            facts = {"where": entry.place, "says": part.in_words(), "replaced": replaced}
            yield TAIL_REPLACES(None, lowers, amount=lowers, **facts)
    for key, words in said.items():
        cause = f"{USUAL_CAUSES.get(key, '')} {OVERRIDDEN}".strip()
        yield NO_EFFECT(None, reserve, where=entry.place, says="; ".join(words), cause=cause)
