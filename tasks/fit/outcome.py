"""One model's result on one segment."""

from collections.abc import Sequence
from dataclasses import dataclass

from core.bayes.fit import Draws
from core.selection import Source
from core.types import Fit
from core.uncertainty.completeness import Gaps
from tasks.fit.lacks import gaps_of
from tasks.fit.problem import Problem
from tasks.fit.segment import Labels


@dataclass(frozen=True, slots=True, eq=False)
class Chosen:
    """How a selection came about."""

    sources: Sequence[Source]
    outcomes: Sequence["Outcome"]  # that each source is of
    words: Labels  # (O, L)


@dataclass(frozen=True, slots=True, eq=False)
class Outcome:
    """With the draws of a Bayesian model, or the choices of a selection."""

    problem: Problem
    fit: Fit
    gaps: Gaps
    draws: Draws | None = None
    seed: int | None = None
    chosen: Chosen | None = None


def outcomes_of(problems: Sequence[Problem], fits: Sequence[Fit]) -> list[Outcome]:
    """Each with what it cannot know. Many at once are much quicker."""
    return list(map(Outcome, problems, fits, gaps_of(problems, fits)))
