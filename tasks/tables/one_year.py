"""Write the error of each future year's development result."""

from collections.abc import Sequence
from itertools import compress
from typing import Any

import numpy as np

from core.types import Floats, Ints
from core.uncertainty.one_year import ByYear, by_year, of_selection, with_addition
from core.uncertainty.summary import Errors
from tasks.fit.result import ModelResult
from tasks.notes.catalogue import NO_ONE_YEAR
from tasks.rows import Rows
from tasks.tables import names
from tasks.tables.levels import Levels


def results_by_year(results: Sequence[ModelResult]) -> dict[ModelResult, ByYear | None]:
    """Each result's variances by future year; None where it has no formula for them."""
    if not results:
        return {}
    period = results[0].case.triangles.period
    sources = [source for result in results if result.chosen for source in result.chosen.results]
    results = list(dict.fromkeys([*results, *sources]))
    found = dict(zip(results, by_year([result.fit for result in results], period), strict=True))
    for result in results:
        if chosen := result.chosen:
            theirs = [years for source in chosen.results if (years := found[source])]
            if len(theirs) == len(chosen.sources):
                with_errors = chosen.overrides.with_errors(chosen.sources)
                blended = of_selection(result.fit.base, with_errors, theirs)
                found[result] = with_addition(blended, result.fit, period)
    return found


def write_one_year(rows: Rows, levels: Levels, years: Sequence[ByYear | None]) -> None:
    """A figure that shows no error has none by year. An origin has rows while it is open."""
    group, (size, origins, n) = levels.group, levels.present.shape
    counts = np.array([len(own.total) if own else 0 for own in years])
    for own in compress(group.results, counts == 0):
        sources = own.chosen.results if own.chosen else [own]
        model = next(s.case.model for s in sources if by_year([s.fit], 12) == [None])
        subject = {"segment": own.case.segment.name, "model": group.case.model}
        rows.add("notes", **subject, **NO_ONE_YEAR(model=model).columns)
    by_origin, total = (np.zeros((size, counts.max(), length, n)) for length in (origins, n))
    for at, found in enumerate(years):
        if found:
            by_origin[at, : counts[at]], total[at, : counts[at]] = found.origins, found.total
    due = np.arange(counts.max()) < counts[:, None]  # (B, Y)

    def add(
        level: str, cells: Any, year: Ints, variance: Floats, errors: Errors, **place: Any
    ) -> None:
        se = np.where(np.isnan(errors.process[cells]), np.nan, np.sqrt(np.maximum(variance, 0.0)))
        figures = {"level": level, "year": year + 1, "se": se, "complete": errors.complete[cells]}
        rows.add("one_year", **place, **figures)

    variances = by_origin.transpose(0, 3, 2, 1)  # (B, N, O, Y)
    to_come = np.logical_or.accumulate(variances[..., ::-1] > 0, axis=-1)[..., ::-1]
    to_come[..., :1] = due[:, None, None, :1]
    b, m, o, y = np.nonzero(to_come & levels.present.swapaxes(1, 2)[..., None])
    place = names.of_origins(group, b, m, o)
    add("origin", (b, o, m), y, variances[b, m, o, y], levels.origins, **place)

    b, m, y = np.nonzero(due[:, None].repeat(n, axis=1))
    add("line", (b, m), y, total[b, y, m, m], levels.lines, **names.of_triangles(group, b, m))

    counted = 1.0 * (levels.member & ~np.isnan(levels.lines.process)[:, None])[:, None]
    variances = ((counted @ total) * counted).sum(axis=-1)  # (B, Y, M)
    b, k, y = np.nonzero(due[:, None].repeat(len(levels.measures), axis=1))
    place = names.of_segments(group, b) | {"measure": levels.measures[k]}
    add("segment", (b, k), y, variances[b, y, k], levels.totals, **place)
