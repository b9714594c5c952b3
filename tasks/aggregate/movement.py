"""Explain how the booked reserve moved since the previous as-of date."""

from collections.abc import Collection
from dataclasses import dataclass
from math import fsum

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from schemas.calendar import Calendar, month_number
from schemas.parameters import Parameters
from tasks.aggregate.totals import booked_total
from tasks.fit.batch import fit_segments
from tasks.fit.segment import Segment, split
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
# For each segment, (line, origin) to its latest amount and its ultimate.
Position = dict[tuple[str, str], tuple[float, float]]


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Valuation:
    """One end of the movement."""

    calendar: Calendar
    parameters: Parameters
    triangles: pd.DataFrame
    tables: Tables  # reserves, projections, segments and totals

    @property
    def measure(self) -> str | None:
        """The one whose figures lead."""
        return booked_total(self.tables["totals"], self.parameters.booked_model).get("measure")

    @property
    def failed(self) -> set[str]:
        """The segments without figures."""
        return {
            row["segment"]
            for row in self.tables["segments"].to_pylist()
            if row["status"] == "failed"
        }


def movement(opening: Valuation, restated: pd.DataFrame | None, closing: Valuation) -> Tables:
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
        _explain(rows, opening, restated, closing, measure)
    return {name: rows.table(name) for name in ("movement", "actual_expected", "notes")}


def _explain(
    rows: Rows, opening: Valuation, restated: pd.DataFrame | None, closing: Valuation, measure: str
) -> None:
    old_model, model = opening.parameters.booked_model, closing.parameters.booked_model
    before = _positions(opening.tables["reserves"], old_model, measure)
    after = _positions(closing.tables["reserves"], model, measure)
    both = before.keys() & after.keys()

    def refit(
        segments: Collection[Segment], fallback: dict[str, Position], part: str
    ) -> dict[str, Position]:
        fitted = fit_segments(
            list(segments), opening.parameters, only=old_model, reserves_only=True
        )
        for name, fault in fitted.failures.items():
            reason = (
                f"The effect of {part} is counted as experience, since the refit failed. {fault}"
            )
            rows.add("notes", segment=name, kind="movement", reason=reason)
        return fallback | _positions(fitted.tables["reserves"], old_model, measure)

    revised = before
    if restated is None:
        reason = (
            f"Today's data has no diagonal at {opening.calendar.as_of}, so any restated history "
            "is counted as payments and experience."
        )
        rows.add("notes", kind="movement", reason=reason)
    else:
        digests = {
            segment.name: segment.digest() for segment in split(opening.triangles, opening.calendar)
        }
        changed = [
            s
            for s in split(restated, opening.calendar)
            if s.name in both and s.digest() != digests[s.name]
        ]
        revised = refit(changed, before, "restated history")
    retuned = {
        name
        for name in both
        if _booked(opening.parameters, name) != _booked(closing.parameters, name)
    }
    today = split(closing.triangles[closing.triangles["segment"].isin(retuned)], closing.calendar)
    unchanged = refit(today, after, "changed parameters")

    failed = opening.failed | closing.failed
    book: list[dict[str, float]] = []
    for name in sorted(before.keys() | after.keys()):
        parts = dict.fromkeys(PARTS, 0.0)
        parts["opening"], parts["closing"] = (
            _reserve(before.get(name, {})),
            _reserve(after.get(name, {})),
        )
        if name in both:
            parts["restated_history"] = _reserve(revised[name]) - parts["opening"]
            parts["changed_parameters"] = parts["closing"] - _reserve(unchanged[name])
            parts |= _run_off(revised[name], unchanged[name], opening.calendar, closing.calendar)
        else:
            cause = "failed" if name in failed else "added" if name in after else "removed"
            parts[f"{cause}_segments"] = parts["closing"] - parts["opening"]
        book.append(parts)
        rows.add(
            "movement",
            segment=name,
            model=model,
            measure=measure,
            part=np.array(PARTS, dtype=object),
            amount=np.array(list(parts.values())),
        )
    for part in PARTS:
        total = fsum(parts[part] for parts in book)
        rows.add("movement", model=model, measure=measure, part=part, amount=total)

    for (name, line, origin), expected in _expected(opening, closing.calendar, measure).items():
        key = (line, origin)
        if name in both and key in after[name] and key in revised[name]:
            actual = after[name][key][0] - revised[name][key][0]
            rows.add(
                "actual_expected",
                segment=name,
                model=old_model,
                line=line,
                measure=measure,
                origin=origin,
                actual=actual,
                expected=expected - before[name][key][0],
            )


def _booked(parameters: Parameters, segment: str) -> object:
    resolved = parameters.resolve(segment)
    return parameters.booked_model, resolved.models[parameters.booked_model], resolved.judgment


def _booked_rows(table: pa.Table, model: str, measure: str) -> pa.Table:
    return table.filter(
        (pc.field("model") == model)
        & (pc.field("measure") == measure)
        & pc.field("origin").is_valid()
    )


def _positions(reserves: pa.Table, model: str, measure: str) -> dict[str, Position]:
    columns = _booked_rows(reserves, model, measure).select(
        ["segment", "line", "origin", "latest", "ultimate"]
    )
    positions: dict[str, Position] = {}
    for segment, line, origin, latest, ultimate in zip(*columns.to_pydict().values(), strict=True):
        positions.setdefault(segment, {})[line, origin] = (latest, ultimate)
    return positions


def _reserve(position: Position) -> float:
    return fsum(ultimate - latest for latest, ultimate in position.values())


def _run_off(before: Position, after: Position, old: Calendar, new: Calendar) -> dict[str, float]:
    """New exposure is the ultimate of what has occurred since. Experience is what remains."""
    youngest = old.origin(0)
    earlier = old.elapsed / (new.elapsed if new.origin(0) == youngest else 1.0)
    payments = -fsum(latest - before.get(key, (0.0, 0.0))[0] for key, (latest, _) in after.items())
    exposure = fsum(
        ultimate * (1.0 if key not in before else 1 - earlier if key[1] == youngest else 0.0)
        for key, (_, ultimate) in after.items()
    )
    experience = fsum([_reserve(after), -_reserve(before), -payments, -exposure])
    return {"payments": payments, "new_exposure": exposure, "experience": experience}


def _expected(opening: Valuation, new: Calendar, measure: str) -> dict[tuple[str, str, str], float]:
    """Each origin's projected amount at the new date, on a straight line between diagonals."""
    old = opening.calendar
    periods, part = divmod((month_number(new.as_of) - month_number(old.as_of)) / old.months, 1)
    cells = _booked_rows(opening.tables["projections"], opening.parameters.booked_model, measure)
    ends = []
    for offset in (int(periods), int(periods) + 1):
        reached = cells.filter(pc.field("valuation") <= old.valuation(offset)).to_pandas()
        ends.append(reached.groupby(["segment", "line", "origin"])["amount"].last())
    return dict(((1 - part) * ends[0] + part * ends[1]).dropna().items())
