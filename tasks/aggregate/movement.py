"""Explain how the booked reserve moved since the previous as-of date."""

from collections.abc import Collection, Sequence
from math import fsum
from typing import cast

import numpy as np

from core.movement import Position, run_off
from schemas.base import Measure
from schemas.calendar import Calendar
from schemas.parameters import Parameters
from tasks.aggregate.expected import NOTHING, add_actual_expected
from tasks.aggregate.valuation import Origin, Origins, Valuation, is_new, origins_of
from tasks.fit.batch import fit_segments
from tasks.fit.learning import with_book_benchmarks
from tasks.fit.segment import Segment
from tasks.rows import Rows, Tables

PARTS = (
    "opening",
    "payments",
    "new_exposure",
    "restated_history",
    "experience",
    "changed_parameters",
    "added_segments",
    "removed_segments",
    "failed_segments",
    "closing",
)


def movement(opening: Valuation, restated: Sequence[Segment] | None, closing: Valuation) -> Tables:
    """`movement`, `actual_expected` and their `notes`.

    The reserve passes through two refits under the old parameters: of today's data as it stood
    at the old date (`restated`), and of all today's data. Only what changed is refitted.
    """
    rows, measure = Rows(), closing.measure
    old, new = opening.calendar, closing.calendar
    if (old.grain, old.year_end) != (new.grain, new.year_end):
        reason = (
            "The grain or the year end has changed since the previous run, so there is no "
            "movement analysis."
        )
        rows.add("notes", kind="movement", reason=reason)
    elif measure != opening.measure:
        reason = (
            "The previous run booked another measure, or none, so there is no movement analysis."
        )
        rows.add("notes", kind="movement", reason=reason)
    elif measure:
        _explain(rows, opening, restated, closing, cast(Measure, measure))
    return {name: rows.table(name) for name in ("movement", "actual_expected", "notes")}


def _explain(
    rows: Rows,
    opening: Valuation,
    restated: Sequence[Segment] | None,
    closing: Valuation,
    measure: Measure,
) -> None:
    old_model, model = opening.parameters.booked_model, closing.parameters.booked_model
    before = origins_of(opening.tables["reserves"], old_model, measure)
    after = origins_of(closing.tables["reserves"], model, measure)
    both = before.keys() & after.keys()

    def refit(segments: Collection[Segment], part: str) -> dict[str, Origins]:
        fitted = fit_segments(
            list(segments), opening.parameters, only=old_model, reserves_only=True
        )
        for name, fault in fitted.failures.items():
            reason = (
                f"The effect of {part} is counted as experience, since the refit failed. {fault}"
            )
            rows.add("notes", segment=name, kind="movement", reason=reason)
        return origins_of(fitted.tables["reserves"], old_model, measure)

    if restated is None:
        reason = (
            f"Today's data has no diagonal at {opening.calendar.as_of}, so any restated history "
            "is counted as payments and experience."
        )
        rows.add("notes", kind="movement", reason=reason)
    then = {segment.name: segment for segment in opening.segments}
    changed = {
        s.name: s for s in restated or () if s.name in both and s.digest() != then[s.name].digest()
    }
    revised = before | refit(changed.values(), "restated history")
    retuned = [
        segment
        for segment in closing.segments
        if segment.name in both
        and _booked(opening.parameters, segment.name) != _booked(closing.parameters, segment.name)
    ]
    if retuned:  # under the old parameters, they may have to learn from the others
        taught = with_book_benchmarks(closing.segments, opening.parameters, closing.failed)
        names = {segment.name for segment in retuned}
        retuned = [segment for segment in taught if segment.name in names]
    unchanged = after | refit(retuned, "changed parameters")

    book: dict[str | None, dict[str, float]] = {}
    failed = opening.failed | closing.failed
    for name in sorted(before.keys() | after.keys()):
        parts = book[name] = dict.fromkeys(PARTS, 0.0)
        parts["opening"], parts["closing"] = (_reserve(at.get(name, {})) for at in (before, after))
        if name in both:
            parts["restated_history"] = _reserve(revised[name]) - parts["opening"]
            parts["changed_parameters"] = parts["closing"] - _reserve(unchanged[name])
            parts |= _run_off(revised[name], unchanged[name], opening.calendar)
        else:
            cause = "failed" if name in failed else "added" if name in after else "removed"
            parts[f"{cause}_segments"] = parts["closing"] - parts["opening"]
    book[None] = {part: fsum(parts[part] for parts in book.values()) for part in PARTS}
    for segment, parts in book.items():
        amounts = {"part": np.array(PARTS, dtype=object), "amount": np.array([*parts.values()])}
        rows.add("movement", segment=segment, model=model, measure=measure, **amounts)

    positions = {name: (before[name], revised[name], after[name]) for name in both}
    add_actual_expected(rows, opening, closing, measure, then | changed, positions)


def _booked(parameters: Parameters, segment: str) -> object:
    """All that the booked model's figures take from the parameters."""
    resolved, model = parameters.resolve(segment), parameters.booked_model
    benchmark = resolved.benchmark if model == "credibility" else None
    return model, resolved.models[model], resolved.judgment, resolved.origin_basis, benchmark


def _position(origins: Origins, keys: Collection[Origin]) -> Position:
    figures = np.array([origins.get(key, NOTHING) for key in keys]).reshape(-1, len(NOTHING))
    latest, ultimate, unelapsed = figures.T
    return Position(latest=latest, ultimate=ultimate, unelapsed=unelapsed)


def _reserve(origins: Origins) -> float:
    return _position(origins, origins).reserve


def _run_off(before: Origins, after: Origins, then: Calendar) -> dict[str, float]:
    keys = list(after | before)
    new = np.array([is_new(key, before, then) for key in keys])
    kept = np.array([key in after for key in keys])
    return run_off(_position(before, keys), _position(after, keys), new, kept)._asdict()
