"""Explain how the booked reserve moved since the previous as-of date."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from math import fsum

import numpy as np

from core.movement import Position, run_off
from schemas.calendar import Calendar
from schemas.measures import MeasureName
from schemas.parameters import Parameters, SegmentParameters
from schemas.selection import SELECTED
from tasks.aggregate.expected import NOTHING, add_actual_expected
from tasks.aggregate.valuation import Origin, Origins, Valuation, as_reserves, is_new, origins_of
from tasks.benchmarks.learning import with_book_benchmarks
from tasks.fit.batch import fit_segments
from tasks.net.tables import NetBook
from tasks.notes import catalogue
from tasks.parts.split import with_parts
from tasks.rows import Rows, Tables
from tasks.segment.segment import Segment

PARTS = (
    "opening",
    "payments",
    "new_exposure",
    "restated_history",
    "experience",
    "changed_parameters",
    "changed_selection",
    "added_segments",
    "removed_segments",
    "failed_segments",
    "closing",
)


def movement(
    opening: Valuation, restated: Sequence[Segment] | None, closing: Valuation, net: bool = False
) -> Tables:
    """`movement`, `actual_expected` and their `notes`; or for `net` valuations, the first alone.

    The reserve passes through two refits under the old parameters: of today's data as it stood
    at the old date (`restated`), and of all today's data. A third, under the new parameters with
    the old selection, tells those two apart. Only what changed is refitted, but for net figures:
    a treaty can tie the segments together.
    """
    rows, measure = Rows(), closing.measure
    old, new = opening.calendar, closing.calendar
    if (old.grain, old.year_end) != (new.grain, new.year_end):
        rows.add("notes", **catalogue.OTHER_CALENDAR().columns)
    elif measure != opening.measure:
        rows.add("notes", **catalogue.OTHER_OPENING().columns)
    elif measure:
        _explain(rows, opening, restated, closing, measure, net)
    return {name: rows.table(name) for name in ("movement", "actual_expected", "notes")}


def _explain(
    rows: Rows,
    opening: Valuation,
    restated: Sequence[Segment] | None,
    closing: Valuation,
    measure: MeasureName,
    net: bool,
) -> None:
    old, new = opening.parameters, closing.parameters
    before = origins_of(opening.tables["reserves"], old.booked_model, measure)
    after = origins_of(closing.tables["reserves"], new.booked_model, measure)
    both = before.keys() & after.keys()

    def refit(
        segments: Sequence[Segment], parameters: Parameters, otherwise: str
    ) -> dict[str, Origins]:
        if net:
            cells = NetBook.of(segments, parameters).by_origin
            own = as_reserves(cells, parameters.booked_model, measure)
            return origins_of(own, parameters.booked_model, measure)
        fitted = fit_segments(
            segments, parameters, only=parameters.booked_model, reserves_only=True
        )
        for name, fault in fitted.failures.items():
            note = catalogue.REFIT_FAILED(otherwise=otherwise, fault=str(fault))
            rows.add("notes", segment=name, **note.columns)
        return origins_of(fitted.tables["reserves"], parameters.booked_model, measure)

    def today_under(
        parameters: Parameters, next_stage: dict[str, Origins], otherwise: str
    ) -> dict[str, Origins]:
        """Only the segments whose figure they would change are refitted."""
        names = {name for name in both if parameters.booked_inputs(name) != new.booked_inputs(name)}
        if net and (names or parameters.reinsurance != new.reinsurance):
            names = set(after)
        taught = with_book_benchmarks(closing.segments, parameters, closing.failed) if names else []
        refitted = refit([s for s in taught if s.name in names], parameters, otherwise)
        return after | {name: refitted.get(name, next_stage[name]) for name in names}

    if restated is None:
        rows.add("notes", **catalogue.NO_OLD_DIAGONAL(as_of=opening.calendar.as_of).columns)
    then = {segment.name: segment for segment in opening.segments}
    changed = {
        s.name: s for s in restated or () if s.name in both and s.digest() != then[s.name].digest()
    }
    if net:
        changed = {s.name: s for s in restated or () if s.name in before}
    revised = before | refit([*changed.values()], old, "restated history is counted as experience")
    names, retuned = [part for part in PARTS if part != "changed_selection"], after
    if SELECTED in (old.booked_model, new.booked_model):
        names, between = list(PARTS), _with_selection_of(old, new)
        retuned = today_under(between, after, "the selection is counted as changed parameters")
    unchanged = today_under(old, retuned, "changed parameters is counted as experience")

    failed, book = opening.failed | closing.failed, {}
    for name in sorted(before.keys() | after.keys()):
        stages = [at.get(name, {}) for at in (before, revised, unchanged, retuned, after)]
        cause = "failed" if name in failed else "added" if name in after else "removed"
        by_years = [
            _parts(part, opening.calendar, None if name in both else cause)
            for part in _by_year(stages, closing.calendar)
        ]
        book[name] = np.array([[parts.get(part, 0.0) for part in names] for parts in by_years])
    total = np.apply_along_axis(fsum, 0, [np.zeros((2, len(names))), *book.values()])
    for segment, (prior, current) in [*book.items(), (None, total)]:
        rows.add(
            "movement",
            segment=segment,
            model=new.booked_model,
            measure=measure,
            part=np.array(names, dtype=object),
            amount=prior + current,
            prior_years=prior,
            current_year=current,
        )

    if not net:  # on the opening's lines, which `large_claims` may since have split otherwise
        positions = {name: (before[name], revised[name], unchanged[name]) for name in both}
        shapes = {s.name: s for s in with_parts([*(then | changed).values()], old)}
        today = replace(closing, segments=with_parts(closing.segments, old))
        add_actual_expected(rows, opening, today, measure, shapes, positions)


def _by_year(stages: list[Origins], now: Calendar) -> Iterator[list[Origins]]:
    """The origins before the financial year of the closing, and then those within it."""
    first = now.origin(-((now.as_of.month - now.year_end - 1) % 12 // now.months))
    for current in (False, True):
        yield [{k: v for k, v in at.items() if (k[1] >= first) == current} for at in stages]


def _parts(stages: list[Origins], then: Calendar, came_or_went: str | None) -> dict[str, float]:
    """From some origins at the opening, after each of the three refits, and at the closing."""
    opening, revised, unchanged, retuned, closing = map(_reserve, stages)
    ends = {"opening": opening, "closing": closing}
    if came_or_went:
        return ends | {f"{came_or_went}_segments": closing - opening}
    return (
        ends
        | _run_off(stages[1], stages[2], then)
        | {
            "restated_history": revised - opening,
            "changed_parameters": retuned - unchanged,
            "changed_selection": closing - retuned,
        }
    )


def _with_selection_of(old: Parameters, new: Parameters) -> Parameters:
    """The new parameters, but booking what the old ones booked."""
    segments = {
        name: new.segments.get(name, SegmentParameters()).model_copy(
            update={"selection": old.segments.get(name, SegmentParameters()).selection}
        )
        for name in old.segments.keys() | new.segments.keys()
    }
    chosen = {"booked": old.booked_model, "selection": old.selection, "segments": segments}
    models = {"models": old.models | new.models, "benchmarks": old.benchmarks | new.benchmarks}
    return new.model_copy(update=chosen | models)


def _position(origins: Origins, keys: Collection[Origin]) -> Position:
    figures = np.array([origins.get(key, NOTHING) for key in keys]).reshape(-1, len(NOTHING))
    latest, ultimate, unelapsed = figures.T
    return Position(latest=latest, ultimate=ultimate, unelapsed=unelapsed)


def _reserve(origins: Origins) -> float:
    return _position(origins, origins).reserve


def _run_off(before: Origins, after: Origins, then: Calendar) -> dict[str, float]:
    keys = list(after | before)
    new = np.array([is_new(key, before, then) for key in keys], dtype=bool)
    kept = np.array([key in after for key in keys])
    return run_off(_position(before, keys), _position(after, keys), new, kept)._asdict()
