"""A question about a source, with the exact setting for each answer."""

import json
import re
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, Self

from schemas.errors import InputError

PLAIN = re.compile(r"[A-Za-z][\w-]*", re.ASCII)  # text that YAML and a shell both leave as it is
NOT_TEXT = {"true", "false", "null", "yes", "no", "on", "off", "y", "n", "inf", "nan"}


class Answer(NamedTuple):
    """One choice. Its settings are nested as in the configuration."""

    words: str
    settings: Mapping[str, Any]

    @classmethod
    def of(cls, words: str, **source: Any) -> Self:
        """An answer that sets keys of `source` alone."""
        return cls(words, {"source": source})

    @property
    def flags(self) -> str:
        """The settings as the command line takes them."""
        own = {f"source.{key}": value for key, value in self.settings.get("source", {}).items()}
        own |= {key: value for key, value in self.settings.items() if key != "source"}
        return " ".join(f"--set {_quoted(f'{key}={_yaml(value)}')}" for key, value in own.items())


class Question(InputError):
    """The source can be read in several ways, and the evidence does not say which is right."""

    def __init__(self, problem: str, answers: Iterable[Answer]) -> None:
        self.problem, self.answers = problem, list(answers)
        super().__init__(problem, self.answers)

    def within(self, key: str, kept: Mapping[str, Any]) -> "Question":
        """The question with its answers' `source` moved to `source.key`, beside `kept`."""
        answers = [
            Answer(
                words,
                {**own, "source": {key: {**kept, **own["source"]}}} if "source" in own else own,
            )
            for words, own in self.answers
        ]
        return Question(self.problem, answers)

    def __str__(self) -> str:
        lines = (f"{' '.join(one.words.split())}: {one.flags}" for one in self.answers)
        choices = (f"  {k}. {line}" for k, line in enumerate(lines, 1))
        return "\n".join([self.problem, *choices])


def merged(settings: Mapping[str, Any], later: Mapping[str, Any]) -> dict[str, Any]:
    """Settings with later ones laid over them. Mappings are merged, and all else is replaced."""
    both = dict(settings)
    for key, value in later.items():
        nested = isinstance(value, Mapping) and isinstance(both.get(key), Mapping)
        both[key] = merged(both[key], value) if nested else value
    return both


def _yaml(value: Any) -> str:
    if isinstance(value, Mapping):
        return f"{{{', '.join(f'{_yaml(key)}: {_yaml(own)}' for key, own in value.items())}}}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_yaml, value))}]"
    if isinstance(value, str) and PLAIN.fullmatch(value) and value.lower() not in NOT_TEXT:
        return value
    return json.dumps(value, ensure_ascii=False)


def _quoted(argument: str) -> str:
    """For a POSIX shell or PowerShell. An apostrophe stands only within JSON text, as an escape."""
    if re.fullmatch(r"[\w.=-]+", argument, re.ASCII):
        return argument
    return "'" + argument.replace("'", "\\u0027") + "'"
