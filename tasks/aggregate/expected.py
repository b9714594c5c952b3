"""Set the development since the opening against what the opening expected."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from core.movement import expected_amounts
from core.types import Floats, Ints
from schemas.calendar import month_number
from schemas.measures import MeasureName
from tasks.aggregate.valuation import Origins, Valuation, is_new, origin_rows
from tasks.rows import Rows
from tasks.segment.segment import Segment
from tasks.segment.timing import Timing

NOTHING = (0.0, 0.0, 0.0)


def add_actual_expected(
    rows: Rows,
    opening: Valuation,
    closing: Valuation,
    measure: MeasureName,
    shapes: Mapping[str, Segment],
    positions: Mapping[str, tuple[Origins, Origins, Origins]],
) -> None:
    """A row for each origin of the closing that the opening could expect something of.

    `positions` has each segment's origins at the opening, restated, and at the closing. `shapes`
    has its data at the opening's date, which says how the projection runs between its diagonals.
    """
    model, then = opening.parameters.booked_model, opening.calendar
    cells = origin_rows(opening.tables["projections"], model, measure).to_pandas()
    by_line = cells.groupby(["segment", "line"]).indices
    label, labels = pd.factorize(cells["origin"])
    age, amount = cells["age"].to_numpy(np.int64) - 1, cells["amount"].to_numpy()
    for today in (segment for segment in closing.segments if segment.name in positions):
        before, restated, after = positions[today.name]
        timing = Timing(shapes[today.name], opening.parameters.origin_basis)
        premium = Timing(today, closing.parameters.origin_basis).premium
        months = month_number(closing.calendar.as_of) - today.starts + 1
        place = pd.Index(today.origins).get_indexer(labels)
        for k, line in enumerate(today.lines):
            own = by_line.get((today.name, line))
            key = (line, measure if own is None else cells["measure"].iloc[own[0]])
            if own is None or key not in timing.segment.keys:
                continue
            keys = [(line, origin) for origin in today.origins]
            # No further event is expected.
            recurs = line not in today.parts or today.parts[line].event_ibnr is None
            path = _path(len(keys), place[label[own]], age[own], amount[own])
            expected = expected_amounts(
                path,
                then.elapsed_months + np.arange(path.shape[1]) * then.months,
                months,
                np.array([recurs and is_new(origin, before, then) for origin in keys]),
                premium[:, k],
                timing.pattern(key),
            )
            # An old origin that only today's data has is restated history, and was not expected.
            shown = ~np.isnan(expected) & [
                origin in after and (origin in before) == (origin in restated) for origin in keys
            ]
            latest = [
                [at.get(origin, NOTHING)[0] for origin in keys] for at in (before, restated, after)
            ]
            opened_at, restated_at, closed_at = np.array(latest)[:, shown]
            rows.add(
                "actual_expected",
                segment=today.name,
                model=model,
                line=line,
                measure=key[1],
                origin=today.origins[shown],
                actual=closed_at - restated_at,
                expected=expected[shown] - opened_at,
            )


def _path(origins: int, origin: Ints, age: Ints, amount: Floats) -> Floats:
    """(O, A) from a triangle's rows of `projections`. An origin of -1 has left the data."""
    path = np.full((origins, max(age.max() + 1, 2)), np.nan)
    path[origin[origin >= 0], age[origin >= 0]] = amount[origin >= 0]
    return path
