"""Write the error of each future year's development result."""

from collections.abc import Sequence

import numpy as np

from core.uncertainty.one_year import ByYear, by_year, of_selection
from tasks.fit.outcome import Outcome
from tasks.fit.reserves import Levels
from tasks.fit.writer import Writer

LEVELS = np.array(["origin", "line", "segment"], dtype=object)


def results_by_year(outcomes: Sequence[Outcome]) -> dict[Outcome, ByYear | None]:
    """Of many at once, which is much quicker."""
    if not outcomes:
        return {}
    period = outcomes[0].problem.triangles.period
    sources = [
        source for outcome in outcomes if outcome.chosen for source in outcome.chosen.outcomes
    ]
    outcomes = list(dict.fromkeys([*outcomes, *sources]))
    found = dict(zip(outcomes, by_year([outcome.fit for outcome in outcomes], period), strict=True))
    for outcome in outcomes:
        if chosen := outcome.chosen:
            theirs = [years for source in chosen.outcomes if (years := found[source])]
            if len(theirs) == len(chosen.sources):
                found[outcome] = of_selection(outcome.fit, chosen.sources, theirs)
    return found


def write_one_year(writer: Writer, levels: Levels, years: ByYear | None) -> None:
    """A figure that shows no error has none by year. An origin has rows while it is open."""
    if years is None:
        reason = "bayes-gmcl has no formula for the error over one year, so `one_year` lacks it."
        writer.add("notes", kind="no_one_year", reason=reason)
        return
    (m, o), n = np.nonzero(levels.present.T), len(writer.lines)
    counted = levels.member & ~np.isnan(levels.lines.process)
    variances = np.hstack(
        [
            years.origins[:, o, m],
            years.total.diagonal(axis1=1, axis2=2),
            ((counted @ years.total) * counted).sum(axis=-1),
        ]
    ).T  # (figures, Y)
    parts = (levels.origins, levels.lines, levels.totals)
    shown, complete = (
        np.concatenate([first[o, m], *others])
        for first, *others in (
            [~np.isnan(part.process) for part in parts],
            [part.complete for part in parts],
        )
    )
    level = np.repeat([0, 1, 2], [len(o), n, len(levels.measures)])
    to_come = np.logical_or.accumulate((variances > 0)[:, ::-1], axis=1)[:, ::-1]
    to_come[:, 0] = to_come[level > 0] = True
    row, year = np.nonzero(to_come)
    triangle = np.concatenate([m, np.arange(n), n + np.arange(len(levels.measures))])[row]
    origin = np.append(o, np.full(len(level) - len(o), -1))[row]
    writer.add(
        "one_year",
        line=np.append(writer.lines, [None] * len(levels.measures))[triangle],
        measure=np.append(writer.measures, levels.measures)[triangle],
        origin=np.append(writer.problem.segment.origins, [None])[origin],
        level=LEVELS[level[row]],
        year=year + 1,
        se=np.where(shown[row], np.sqrt(np.maximum(variances[row, year], 0.0)), np.nan),
        complete=complete[row],
    )
