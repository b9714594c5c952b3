"""The errors that a user can correct. Each message names the place and the remedy."""

from collections.abc import Iterable
from difflib import get_close_matches


class LadderflowError(Exception):
    """Base of every error that is shown as one message, with no traceback."""


class InputError(LadderflowError):
    """A claims file, configuration or argument cannot be used as it stands."""


class NotArrivedError(InputError):
    """The file is absent, half written or short of the as-of date, which waiting may cure."""

    def __init__(self, problem: str, remedy: str) -> None:
        super().__init__(problem, remedy)
        self.problem = problem  # has no full stop, since it also goes into a waiting run's name

    def __str__(self) -> str:
        return ". ".join(self.args)


class NoValuationError(InputError):
    """The as-of date falls between the source's diagonals, so waiting will not help."""


class StoreError(LadderflowError):
    """The store cannot be read or written, or does not hold what was asked for."""


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or else lists a few."""
    names = sorted(known)
    if nearest := get_close_matches(word, names, n=1):
        return f"Did you mean '{nearest[0]}'?"
    more = ", ..." if len(names) > 20 else ""
    return f"Choose from: {', '.join(names[:20])}{more}."
