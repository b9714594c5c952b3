"""What a model declares, and the steps that it shares with all others unless it overrides them."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import Generic

from core.development.auto_tail import with_tails
from core.estimate import Estimate
from core.fit import Fits
from core.types import EstimationError, Rule
from schemas.measures import CLAIM_AMOUNTS, MEASURES, PAID
from tasks.methods.case import Case, Opts, Request
from tasks.notes.catalogue import CARRIED_JUDGMENT, NO_MEASURE
from tasks.notes.note import Note, NoteKind
from tasks.notes.steps import BY_RULE
from tasks.segment.segment import Key
from tasks.segment.tails import with_pairs
from tasks.segment.triangles import by_season, under_judgment, with_later_diagonal

NO_FACTORS = BY_RULE[Rule.SELECTED].worded(
    "The {name} method has no factors, so none was selected."
)


class Measures(Enum):
    """Which of a line's measures a model fits, unless its options name them."""

    SEPARATE = auto()  # the first; a selection may ask for more, which changes no reserve
    JOINT = auto()  # the first; a further one would change its figures
    PAIRED = auto()  # paid with reported claims where there are both, and otherwise the first
    TWO = auto()  # the first two, and it refuses a segment with fewer


class Premium(Enum):
    """What premium means to a model."""

    IGNORED = auto()
    GUIDES = auto()  # it helps, but the model can do without it
    SCALES = auto()  # the reserve is in proportion to it, and not to the claims to date


@dataclass(frozen=True, slots=True, kw_only=True)
class Traits:
    """All that the rest of the product knows of a model. There are no defaults to overlook."""

    measures: Measures
    premium: Premium
    selected_factors: bool  # it follows the factors that the judgment selects
    any_date: bool  # it allows for seasons, and for a diagonal after a history of period ends
    sampled: bool  # it runs a sampler, and is too slow to fit again at every change
    counts: bool  # it takes counts of claims, and leaves out a line that has none


@dataclass(frozen=True, eq=False)
class Method(ABC, Generic[Opts]):
    """A reserving model. `wordings` replace the usual notes of some rules."""

    name: str
    traits: Traits
    title: str = field(kw_only=True)  # as an actuary knows it
    wordings: Mapping[Rule, NoteKind] = field(default_factory=dict, kw_only=True)

    @abstractmethod
    def fit(self, cases: Sequence[Case], options: Opts) -> Fits:
        """Each case's estimate, or the reason why it has none."""

    def to_ultimate(self, cases: Sequence[Case], options: Opts) -> Fits:
        """The result of `fit`, with any `tail: auto` added."""
        return [
            with_tails(case.triangles, fit) if isinstance(fit, Estimate) else fit
            for case, fit in zip(cases, self.fit(cases, options), strict=True)
        ]

    def notes(self, case: Case, fit: Estimate) -> Iterable[Note]:
        """The notes on a fit that this model alone gives. They are asked for with the tables."""
        return ()

    def set_up(self, request: Request[Opts]) -> Case:
        """Choose the triangles, and lay the judgment on them. Raises EstimationError."""
        notes: list[Note] = []
        return self.case(request, self.keys(request, notes), notes)

    def case(self, request: Request[Opts], keys: list[Key], notes: list[Note]) -> Case:
        """The case of some triangles that are already chosen."""
        timing = request.timing
        triangles = under_judgment(timing, keys, request.judgment, notes)
        if triangles.selected and not self.traits.selected_factors:
            notes = [note for note in notes if note.kind is not CARRIED_JUDGMENT]
            notes.append(NO_FACTORS(name=self.name))
            triangles = replace(triangles, selected={})
        if triangles.auto_tails and self.traits.measures is Measures.PAIRED:
            triangles = with_pairs(triangles, timing.segment, keys)
        if self.traits.any_date:
            triangles = with_later_diagonal(by_season(triangles, timing, keys), timing, keys)
        elif timing.segment.later is not None:
            raise EstimationError(
                f"It needs the valuations whole periods before {timing.segment.calendar.as_of}, "
                "but the history has period ends alone. Value a period end, or use another model."
            )
        return Case(timing, request.model, self, keys, triangles, notes)

    def keys(self, request: Request[Opts], notes: list[Note]) -> list[Key]:
        """The triangles to fit, line by line. `notes` gains those that a line lacks."""
        segment, keys = request.timing.segment, []
        wanted = self.measures(request, {measure for _, measure in segment.keys}, notes)
        for line in segment.lines:
            for measure in dict.fromkeys(wanted):
                if (line, measure) in segment.keys:
                    keys.append((line, measure))
                elif line not in segment.dormant:
                    notes.append(NO_MEASURE((line, measure), measure=measure))
        return keys

    def measures(self, request: Request[Opts], present: set[str], notes: list[Note]) -> list[str]:
        """The measures to fit, among those that are `present` in the segment."""
        use = self.traits.measures
        wanted = list(getattr(request.options, request.options.MEASURES_KEY) or ())
        if absent := [measure for measure in wanted if measure not in present]:
            raise EstimationError(
                f"There are no {absent[0]} claims. Fit {' or '.join(sorted(present))} instead."
            )
        if not wanted:
            there = [measure for measure in MEASURES if measure in present]
            two = use is Measures.TWO or (use is Measures.PAIRED and PAID in present)
            wanted = ([m for m in there if m in CLAIM_AMOUNTS] or there[:1])[: 2 if two else 1]
            if use is Measures.SEPARATE:
                wanted += [measure for measure in there if measure in request.selected_measures]
        if use is Measures.TWO and len(wanted) < 2:
            raise EstimationError(
                f"It takes two measures, such as paid and reported, but there is only {wanted[0]}. "
                "Supply a second, or use another model."
            )
        return wanted
