"""Check that the parameters speak of this book: a mistyped name must not pass for no judgment."""

from collections.abc import Collection

from core.uncertainty.totals import is_semidefinite
from schemas.benchmark import BOOK, GENERAL
from schemas.errors import InputError, suggest
from schemas.options import with_benchmark
from schemas.parameters import Parameters
from schemas.selection import Choice
from tasks.fit.selection import covered, present
from tasks.ingest.step4_cut.book import Book
from tasks.methods.method import Premium
from tasks.methods.registry import METHODS
from tasks.parts.split import with_parts
from tasks.segment.judgment import read_period
from tasks.segment.segment import Segment
from tasks.segment.split import split
from tasks.validate.treaties import require_claims_and_treaties


def require_known(parameters: Parameters, book: Book) -> None:
    """Raise InputError for a segment, line or period that the source does not have."""
    _require_sound_premium(parameters, book)
    lines: dict[str, set[str]] = {}
    for frame in (frame for frame in (book.reconciliation, book.rejected) if len(frame)):
        for segment, line in zip(frame["segment"].tolist(), frame["line"].tolist(), strict=True):
            lines.setdefault(segment, set()).add(line if isinstance(line, str) else "")

    def require(kind: str, name: str | None, known: Collection[str], where: str) -> None:
        if name is not None and name not in known:
            raise InputError(f"{where}: the claims have no {kind} '{name}'. {suggest(name, known)}")

    require_claims_and_treaties(parameters, book, lines)
    for names in lines.values():
        entries = parameters.large_claims
        names |= {e.name_for(line) for e in entries for line in names if e.line in (None, line)}
    scopes = {"judgment": (parameters.judgment, set().union(*lines.values()))}
    for name, own in parameters.segments.items():
        require("segment", name, lines, "segments")
        scopes[f"segments.{name}.judgment"] = (own.judgment, lines[name])
    for where, (judgment, known) in scopes.items():
        for entry in judgment:
            require("line", entry.line, known, where)
            named = [text for item in entry.exclude for text in (item.origin, item.diagonal)]
            named += entry.loss_ratio if isinstance(entry.loss_ratio, dict) else ()
            for text in filter(None, [entry.selected_at, *named, *(entry.rate_changes or ())]):
                read_period(text, book.calendar.year_end)
    mapped = {"models": parameters.models} | {
        f"segments.{name}.models": own.models for name, own in parameters.segments.items()
    }
    for where, model in ((key, m) for key in mapped for m in with_benchmark(mapped[key])):
        options = mapped[where][model]
        for line, like in options.get("lines", {}).items():
            for name in (line, like) if options.get("benchmark") == BOOK else (line,):
                require("line", name, {GENERAL, *scopes["judgment"][1]}, f"{where}.{model}")
    for total in parameters.checks.control_totals:
        require("segment", total.segment, lines, "checks.control_totals")
        require("line", total.line, scopes["judgment"][1], "checks.control_totals")

    if parameters.selections:
        _require_matches(parameters, book, lines)

    stated = parameters.correlation
    for name in (name for pair in stated.pairs for name in pair[:2]):
        require("segment", name, lines, "correlation.pairs")
    if not is_semidefinite(len(lines), stated.default, stated.between(lines)):
        raise InputError(
            f"correlation: no {len(lines)} segments can have these correlations, as their matrix "
            "is not positive semidefinite. Move the strongest ones toward zero."
        )


def _require_sound_premium(parameters: Parameters, book: Book) -> None:
    """A doubt about the premium stops a fit whose reserve would be in proportion to it."""
    scopes = (parameters.judgment, *(own.judgment for own in parameters.segments.values()))
    given = any(entry.loss_ratio is not None for judgment in scopes for entry in judgment)
    by_premium = any(METHODS[name].traits.premium is Premium.SCALES for name in parameters.models)
    if book.doubts.on_premium and given and by_premium:
        raise book.doubts.on_premium[0]


def _require_matches(parameters: Parameters, book: Book, lines: dict[str, set[str]]) -> None:
    """Each entry of a selection must choose for something, and an ultimate for just one origin."""
    segments = with_parts(split(book.triangles, book.calendar, None, book.claims), parameters)
    unread = set(book.rejected["segment"])  # what it lacks may be in those rows
    scopes = {"selection": (parameters.selection, set(lines))} | {
        f"segments.{name}.selection": (own.selection, {name})
        for name, own in parameters.segments.items()
    }
    for key, (entries, names) in scopes.items():
        own = [segment for segment in segments if segment.name in names]
        known = set().union(*(lines[name] for name in names))
        for number, entry in enumerate(entries, start=1):
            where = f"{key}, entry {number}"
            if entry.line is not None and entry.line not in known:
                raise InputError(
                    f"{where}: the claims have no line '{entry.line}'. {suggest(entry.line, known)}"
                )
            for origin in entry.origins if not names & unread else ():
                if not _count(entry.model_copy(update={"origins": [origin]}), own):
                    of_line = f" of {entry.line}" if entry.line else ""
                    raise InputError(
                        f"{where}: at {book.calendar.as_of} there is no origin {origin}"
                        f"{of_line}. Correct the entry, or remove it."
                    )
            if entry.ultimate is not None and (count := _count(entry, own)) > 1:
                raise InputError(
                    f"{where}: an ultimate is that of one origin, but the entry covers {count}. "
                    "Name the line and the origin, and put it under its segment."
                )


def _count(entry: Choice, segments: list[Segment]) -> int:
    return sum(int((covered(entry, segment) & present(segment)).sum()) for segment in segments)
