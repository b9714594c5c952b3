"""Which count of claims a heading, a title or a type of row names."""

import re
from functools import lru_cache

from schemas.measures import CLOSED_COUNT, REPORTED_COUNT
from schemas.source import COUNT_ROLES, OPEN_COUNT
from tasks.ingest.step2_understand import labels
from tasks.ingest.step2_understand.vocabulary import SPACED, VOCABULARY, unaccented

STATES = {
    role: VOCABULARY.within("claim counts", meaning)
    for role, meaning in {
        REPORTED_COUNT: "reported",
        CLOSED_COUNT: "closed",
        OPEN_COUNT: "open",
    }.items()
}
NUMBER = VOCABULARY.within("claim counts", "number")
SOME_CLAIMS = VOCABULARY.within("claim counts", "some claims")
REPORT_DATE = VOCABULARY.whole("claim counts", "report date")
EVENT = VOCABULARY.whole("claim counts", "event")
_LINK = rf"\b{VOCABULARY.whole('not a line', 'link', SPACED)}\b"


def _words(text: str) -> str:
    return unaccented(labels.words(text.replace("#", " number ")))


def state_in(text: str) -> str | None:
    """The count whose claims a text names, unless it speaks of some of them, or of a ratio."""
    said = _words(text)
    others = set(labels.said_in(text, labels.SAYS_OTHER)) - {labels.CLAIM_COUNTS}
    if others or "%" in text or re.search(f"{SOME_CLAIMS}|{labels.ESTIMATE}", said):
        return None
    roles = [role for role, pattern in STATES.items() if re.search(pattern, said)]
    return roles[0] if len(roles) == 1 else None


def titles_a_count(title: str) -> bool:
    """Whether a title says that its table counts claims, and which."""
    return labels.CLAIM_COUNTS in labels.said_in(title, labels.SAYS_OTHER) and bool(state_in(title))


def subject_of(text: str) -> str:
    """What is left of a text without its words for a count: perhaps a line of business."""
    rest = labels.subject_of(re.sub("|".join([*STATES.values(), NUMBER]), " ", _words(text)))
    return "" if not re.sub(_LINK, "", rest).strip() else rest


@lru_cache(maxsize=4096)
def count_role(name: str, bare: bool = False) -> str | None:
    """The count that a whole heading names. With `bare` it needs no word such as "number"."""
    if "%" in name:
        return None
    named = [role for role in COUNT_ROLES if labels.plain(role) == labels.plain(name)]
    if named or not (bare or re.search(NUMBER, _words(name))):
        return next(iter(named), None)
    role = state_in(name)
    return role if role and subject_of(name) in ("", "total") else None


def is_report_date(name: str) -> bool:
    """Whether a heading names the date on which a claim was reported."""
    return bool(re.fullmatch(REPORT_DATE, unaccented(labels.plain(name))))


def is_event(name: str) -> bool:
    """Whether a heading is that of the event, such as a storm, that a claim belongs to."""
    return bool(re.fullmatch(EVENT, unaccented(labels.plain(name))))
