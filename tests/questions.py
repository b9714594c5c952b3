"""Answer a source's questions as a user would: by the flags that its message prints."""

import re
import shlex

from ladderflow.claims import read_whole
from ladderflow.cli.quick import _settings
from schemas.errors import InputError
from schemas.question import Question, merged

MOST_QUESTIONS = 3


def offered(question):
    """The settings of each choice, read back from the words of the message."""
    choices = re.findall(r"^  \d+\. .*?: (--set .*)$", str(question), re.MULTILINE)
    assert len(choices) == len(question.answers) > 0, str(question)
    return [_settings(None, None, None, None, shlex.split(flags)[1::2]) for flags in choices]


def outcome(claims, settings):
    """The book, or else the error."""
    try:
        return read_whole(claims, settings)
    except InputError as error:
        return error


def readings(claims, settings=None, asked=()):
    """The book after each way of answering. Fails at a dead end, a circle or a fourth question."""
    settings = settings or {}
    found = outcome(claims, settings)
    if not isinstance(found, InputError):
        return [found]
    assert isinstance(found, Question), f"No way forward after {settings}: {found}"
    assert found.problem not in asked, f"Asked again after {settings}: {found}"
    assert len(asked) < MOST_QUESTIONS, f"Still no reading after {settings}: {found}"
    return [
        book
        for answer in offered(found)
        for book in readings(claims, merged(settings, answer), (*asked, found.problem))
    ]
