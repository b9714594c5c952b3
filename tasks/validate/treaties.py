"""Check that `large_claims` and `reinsurance` speak of this book, and that its source can serve."""

from collections import Counter
from collections.abc import Collection, Mapping

from schemas.calendar import Calendar
from schemas.errors import InputError, suggest
from schemas.measures import NET_AMOUNTS
from schemas.parameters import Parameters
from schemas.periods import parse
from schemas.reinsurance import LargeClaims, Treaty
from tasks.ingest.step4_cut.book import Book
from tasks.net.programme import long_events, require_consistent
from tasks.segment.split import split


def require_claims_and_treaties(
    parameters: Parameters, book: Book, lines: Mapping[str, set[str]]
) -> None:
    """Raise InputError for an entry that cannot be applied. `lines` are those of each segment."""
    known = set().union(*lines.values())
    for number, entry in enumerate(parameters.large_claims, start=1):
        where = f"large_claims, entry {number}"
        _require_names("line", [entry.line] if entry.line else [], known, where)
        _require_source(entry, book, where, bool(entry.event), entry.above is not None)
    for number, treaty in enumerate(parameters.reinsurance, start=1):
        where = f"reinsurance, entry {number}"
        _require_names("segment", treaty.segment, lines, where)
        _require_names("line", treaty.line, known, where)
        _require_source(treaty, book, where, treaty.by_event, treaty.by_claim)
        if treaty.by_event and not treaty.event and book.claims is not None:
            own = book.claims[book.claims["line"].isin(treaty.line or known)]
            for event, (first, last) in long_events(own).items():
                raise InputError(
                    f"{where}: the claims of the event '{event}' occurred from {first:%B %Y} to "
                    f"{last:%B %Y}, so that code seems to be no single event. Give each event its "
                    "own code, or list those that the layer covers under `event`."
                )
    for line in sorted(known) if parameters.large_claims else ():
        _require_apart([e for e in parameters.large_claims if e.line in (None, line)], line, known)
    if parameters.reinsurance:
        if any(book.triangles[name].notna().any() for name in NET_AMOUNTS):
            raise InputError(
                "reinsurance: the source has net or ceded amounts of its own, so the treaties "
                "would count twice. Remove `reinsurance`, or read only the gross amounts."
            )
        require_consistent(parameters.reinsurance, split(book.triangles, book.calendar))


def _require_names(kind: str, names: list[str], known: Collection[str], where: str) -> None:
    for name in (name for name in names if name not in known):
        raise InputError(f"{where}: the claims have no {kind} '{name}'. {suggest(name, known)}")


def _require_source(
    entry: LargeClaims | Treaty, book: Book, where: str, by_event: bool, by_claim: bool
) -> None:
    if by_claim and not book.has_claim_numbers:
        raise InputError(
            f"{where}: this works on single claims, but the source is no ledger with claim "
            "numbers. Read the claims' transactions, and name that column with "
            "`columns: {claim: NAME}`. For triangles, use a quota share, or give net amounts."
        )
    if by_event and not book.has_events:
        raise InputError(
            f"{where}: this works on events, but the source is no ledger with a column of events. "
            "Name that column with `columns: {event: NAME}`."
        )
    for text in entry.origins:
        _require_whole_origins(text, book.calendar, where)


def _require_whole_origins(text: str, calendar: Calendar, where: str) -> None:
    try:
        period = parse(text, calendar.year_end)
    except ValueError as fault:
        raise InputError(f"{where}: '{text}' {fault}. Write it as 2024 or 2024Q3.") from None
    is_start = (period.first - calendar.start(0)) % calendar.months == 0
    if text != calendar.origin((period.first - calendar.start(0)) // calendar.months) and (
        not is_start or period.months % calendar.months
    ):
        raise InputError(
            f"{where}: {text} is only a part of an origin period, which is a {calendar.grain}. "
            "Name whole origins, or set a finer `grain`."
        )


def _require_apart(entries: list[LargeClaims], line: str, known: set[str]) -> None:
    """No claim may go to two new lines, and no two lines may have one name."""
    if sum(entry.above is not None for entry in entries) > 1:
        raise InputError(f"large_claims: {line} has more than one amount `above`. Keep one.")
    for event, count in Counter(event for entry in entries for event in entry.event).items():
        if count > 1:
            raise InputError(f"large_claims: the event '{event}' of {line} is named twice.")
    for name, count in Counter([*known, *(entry.name_for(line) for entry in entries)]).items():
        if count > 1:
            raise InputError(
                f"large_claims: there is already a line '{name}'. Give another `name`."
            )
