"""Ask a source's questions on a terminal."""

import sys

from ladderflow.cli.output import echo
from schemas.errors import InputError
from schemas.question import Answer, Question


def can_ask() -> bool:
    """Whether a person reads the questions and types the answers."""
    return sys.stdin.isatty() and sys.stderr.isatty()


def ask(question: Question, optional: bool = False) -> Answer | None:
    """The answer that the user picks. With none, raises the question, unless it is `optional`."""
    count = len(question.answers)
    if not count:
        raise question
    echo(f"\n{question}", "bold")
    otherwise = "to go on as it is" if optional else "to stop"
    while True:
        print(f"Type 1 to {count}, or Enter {otherwise}: ", end="", file=sys.stderr, flush=True)
        typed = sys.stdin.readline().strip()
        if typed in map(str, range(1, count + 1)):
            return question.answers[int(typed) - 1]
        if not typed and optional:
            return None
        if not typed:
            raise InputError("Stopped, and nothing was written.")
