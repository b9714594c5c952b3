"""A note is a kind and some facts. It is put into words last, and nothing reads those words."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from enum import Enum, IntEnum, auto
from itertools import groupby
from typing import Any, NamedTuple, Self

from core.types import Flags

Place = tuple[str, str | None]  # a line, and its measure unless the note concerns them all


class Severity(IntEnum):
    """Where a note is shown. Each level is also shown wherever the levels below it are."""

    ROUTINE = auto()  # in the table `notes`: nearly every triangle has such notes
    NOTICE = auto()  # by `ladderflow fit` and the review page: it explains a sound figure
    WARNING = auto()  # under "Needs attention": it could move the figure


class Topic(Enum):
    """What a note is about."""

    FIT = auto()  # one model's fit; a selection inherits the note as far as it uses the model
    GAP = auto()  # what a figure lacks; a selection says that for itself
    CHECK = auto()  # a doubt about the figure itself; a selection checks its own
    SELECTION = auto()
    BOOK = auto()  # no one line


@dataclass(frozen=True, slots=True)
class NoteKind:
    """A kind of note. Its name is stored, and stays in later releases; its words may change."""

    name: str
    severity: Severity
    summary: str  # stands for several such notes
    wording: str  # a format string, which a note's facts fill in
    topic: Topic = Topic.FIT
    counted: bool = False  # its fact `value` is a count, which adds up over the steps

    def __call__(
        self, place: Place | None = None, at_stake: float | None = None, **facts: Any
    ) -> "Note":
        """A note of this kind, on a line, a triangle or else the whole segment."""
        return Note(self, facts, place, at_stake)

    def worded(self, wording: str) -> Self:
        """The same kind, in other words for another cause."""
        return replace(self, wording=wording)


class Note(NamedTuple):
    """A row of `notes`, less its segment and model."""

    kind: NoteKind
    facts: Mapping[str, Any]
    place: Place | None = None
    at_stake: float | None = None  # by default its step's development, or else its line's reserve
    step: int | None = None  # from 1

    @property
    def reason(self) -> str:
        """The note in words."""
        return self.kind.wording.format_map(self.facts)

    @property
    def columns(self) -> dict[str, Any]:
        """Its columns of the table `notes`, if it concerns no one step or triangle."""
        return {"kind": self.kind.name, "reason": self.reason}


KINDS: dict[str, NoteKind] = {}  # in the order in which they are printed


def declare(name: str, severity: Severity, summary: str, wording: str, **more: Any) -> NoteKind:
    """A new kind of note. `more` are the other fields of `NoteKind`."""
    if name in KINDS:
        raise ValueError(f"The kind of note '{name}' is declared twice. Use `worded`.")
    return KINDS.setdefault(name, NoteKind(name, severity, summary, wording, **more))


def kind_named(name: str) -> NoteKind:
    """The kind of a stored note. One that nothing declares is a warning, and so is never hidden."""
    return KINDS.get(name) or NoteKind(name, Severity.WARNING, name.replace("_", " "), "")


def listed(labels: Any, chosen: Flags) -> str:
    """The chosen origins' labels, with each run of three or more as "2019 to 2023"."""
    runs = groupby(zip(chosen.tolist(), labels, strict=True), key=lambda pair: pair[0])
    return ", ".join(
        f"{run[0]} to {run[-1].rpartition(' ')[2]}" if len(run) > 2 else ", ".join(run)
        for run in ([label for _, label in pairs] for wanted, pairs in runs if wanted)
    )
