"""One model's result on one segment."""

from collections.abc import Sequence
from dataclasses import dataclass

from core.bayes.fit import Draws
from core.selection import Contributor
from core.types import Fit
from core.uncertainty.completeness import Gaps
from tasks.fit.lacks import gaps_of
from tasks.segment.case import Case
from tasks.segment.segment import Labels


@dataclass(frozen=True, slots=True, eq=False)
class Chosen:
    """How a selection came about."""

    sources: Sequence[Contributor]
    results: Sequence["ModelResult"]  # that each source is of
    words: Labels  # (O, L)


@dataclass(frozen=True, slots=True, eq=False)
class ModelResult:
    """With the draws of a Bayesian model, or the choices of a selection."""

    case: Case
    fit: Fit
    gaps: Gaps
    draws: Draws | None = None
    seed: int | None = None
    chosen: Chosen | None = None


def results_of(cases: Sequence[Case], fits: Sequence[Fit]) -> list[ModelResult]:
    """Each with what it cannot know. Many at once are much quicker."""
    return list(map(ModelResult, cases, fits, gaps_of(cases, fits)))
