"""Write the error of each future year's development result."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from core.types import Floats, Ints
from core.uncertainty.one_year import ByYear, by_year, of_selection
from core.uncertainty.summary import Errors
from tasks.fit.result import ModelResult
from tasks.rows import Rows
from tasks.tables.levels import Levels


def results_by_year(results: Sequence[ModelResult]) -> dict[ModelResult, ByYear | None]:
    """Of many at once, which is much quicker."""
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
                found[result] = of_selection(result.fit, chosen.sources, theirs)
    return found


def write_one_year(rows: Rows, levels: Levels, years: Sequence[ByYear | None]) -> None:
    """A figure that shows no error has none by year. An origin has rows while it is open."""
    model, (size, origins, n) = levels.case.model, levels.present.shape
    counts = np.array([len(own.total) if own else 0 for own in years])
    reason = "bayes-gmcl has no formula for the error over one year, so `one_year` lacks it."
    rows.add(
        "notes",
        segment=levels.segments[counts == 0],
        model=model,
        kind="no_one_year",
        reason=reason,
    )
    by_origin, total = (
        np.zeros((size, counts.max(), origins, n)),
        np.zeros((size, counts.max(), n, n)),
    )
    for at, own in enumerate(years):
        if own:
            by_origin[at, : counts[at]], total[at, : counts[at]] = own.origins, own.total
    due = np.arange(counts.max()) < counts[:, None]  # (B, Y)

    def add(
        level: str, cells: Any, year: Ints, variance: Floats, errors: Errors, **names: Any
    ) -> None:
        se = np.where(np.isnan(errors.process[cells]), np.nan, np.sqrt(np.maximum(variance, 0.0)))
        figures = {"level": level, "year": year + 1, "se": se, "complete": errors.complete[cells]}
        rows.add("one_year", segment=levels.segments[cells[0]], model=model, **names, **figures)

    variances = by_origin.transpose(0, 3, 2, 1)  # (B, N, O, Y)
    to_come = np.logical_or.accumulate(variances[..., ::-1] > 0, axis=-1)[..., ::-1]
    to_come[..., :1] = due[:, None, None, :1]
    b, m, o, y = np.nonzero(to_come & levels.present.swapaxes(1, 2)[..., None])
    line, measure = levels.names[b, m].T
    names = {"line": line, "measure": measure, "origin": levels.case.segment.origins[o]}
    add("origin", (b, o, m), y, variances[b, m, o, y], levels.origins, **names)

    b, m, y = np.nonzero(due[:, None].repeat(n, axis=1))
    line, measure = levels.names[b, m].T
    add("line", (b, m), y, total[b, y, m, m], levels.lines, line=line, measure=measure)

    counted = 1.0 * (levels.member & ~np.isnan(levels.lines.process)[:, None])[:, None]
    variances = ((counted @ total) * counted).sum(axis=-1)  # (B, Y, M)
    b, k, y = np.nonzero(due[:, None].repeat(len(levels.measures), axis=1))
    add("segment", (b, k), y, variances[b, y, k], levels.totals, measure=levels.measures[k])
