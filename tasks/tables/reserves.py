"""Write the reserves, errors and ranges of some fits of one shape."""

from typing import Any

import numpy as np

from core.arrays import quotient
from core.bayes.fit import Draws
from core.types import Floats
from core.uncertainty import summary
from core.uncertainty.completeness import Missing
from core.uncertainty.ranges import PERCENTILES, Lognormal
from core.uncertainty.summary import Errors
from schemas.selection import SELECTED
from tasks.fit.lacks import columns
from tasks.fit.writer import Writer
from tasks.rows import Rows
from tasks.tables.levels import Amounts, Levels, covariances, stacked


def with_loss_ratio(amounts: Amounts, cells: Any = ...) -> Amounts:
    """Some cells of each, and the ultimate over the premium where that is above zero."""
    own = {name: values[cells] for name, values in amounts.items()}
    return own | {"loss_ratio": quotient(own["ultimate"], own["premium"], np.nan)}


def write_reserves(rows: Rows, levels: Levels) -> None:
    """The table `reserves`."""

    def add(level: str, cells: Any, amounts: Amounts, errors: Errors, **names: Any) -> None:
        figures = with_loss_ratio(amounts, cells) | columns(errors, cells)
        place = {"segment": levels.segments[cells[0]], "model": levels.case.model}
        rows.add("reserves", **place, **names, level=level, **figures)

    b, m, o = np.nonzero(levels.present.swapaxes(1, 2))
    line, measure = levels.names[b, m].T
    names = {"line": line, "measure": measure, "origin": levels.case.segment.origins[o]}
    if levels.case.model == SELECTED:
        nothing = np.full(levels.present.shape[1:], None)
        words = stacked(levels.results, lambda own: own.chosen.words if own.chosen else nothing)
        names["chosen"] = words[b, o, m]
    add("origin", (b, o, m), levels.by_origin, levels.origins, **names)

    b, m = np.indices(levels.lines.lack.shape).reshape(2, -1)
    line, measure = levels.names[b, m].T
    add("line", (b, m), levels.by_line, levels.lines, line=line, measure=measure)

    b, k = np.indices(levels.totals.lack.shape).reshape(2, -1)
    add("segment", (b, k), levels.by_total, levels.totals, measure=levels.measures[k])


def write_origins(rows: Rows, levels: Levels) -> None:
    """The table `origins`."""
    process, estimation = covariances(levels.results)
    across = summary.over_lines(
        process[:, :-1],
        estimation[:, :-1],
        levels.origins,
        levels.by_origin["reserve"],
        levels.member,
    ).without(Missing.LINE, levels.lacks_a_line[:, None])
    b, k, o = np.nonzero(levels.member @ levels.present.swapaxes(1, 2))
    rows.add(
        "origins",
        segment=levels.segments[b],
        model=levels.case.model,
        measure=levels.measures[k],
        origin=levels.case.segment.origins[o],
        **{
            name: summary.added(levels.by_origin[name], levels.member)[b, o, k]
            for name in ("latest", "ultimate", "reserve")
        },
        **columns(across, (b, o, k)),
    )


def write_ranges(rows: Rows, levels: Levels) -> None:
    """The tables `ranges` and `draws`. A figure that is not complete has no range."""
    complete = np.hstack([levels.lines.complete, levels.totals.complete])
    reserve, latest = (
        np.hstack([levels.by_line[name], levels.by_total[name]]) for name in ("reserve", "latest")
    )
    se = np.hstack([errors.standard()["se"] for errors in (levels.lines, levels.totals)])
    quantiles = Lognormal(reserve.ravel(), se.ravel(), latest.ravel()).quantiles(PERCENTILES)
    quantiles = quantiles.reshape(*complete.shape, -1)
    for n, own in enumerate(levels.results):
        if own.draws:
            writer = Writer(own.case, rows)
            drawn = _write_draws(writer, own.draws, own.seed, levels.by_line["latest"][n])
            drawn = np.hstack([drawn, drawn @ levels.member.T])
            quantiles[n] = np.quantile(drawn, PERCENTILES, axis=0).T

    totals = [[[None, measure] for measure in levels.measures]] * len(complete)
    b, row, p = np.indices(quantiles.shape).reshape(3, -1)
    line, measure = np.hstack([levels.names, np.array(totals, dtype=object)])[b, row].T
    rows.add(
        "ranges",
        segment=levels.segments[b],
        model=levels.case.model,
        line=line,
        measure=measure,
        method="model",
        p=PERCENTILES[p],
        reserve=np.where(complete[b, row], quantiles[b, row, p], np.nan),
        complete=complete[b, row],
    )


def _write_draws(writer: Writer, draws: Draws, seed: int | None, latest: Floats) -> Floats:
    """Returns the reserves drawn (D, N)."""
    results, expected = draws.ultimate - latest, draws.expected - latest
    m, draw = np.indices(results.T.shape).reshape(2, -1)
    writer.add(
        "draws",
        m,
        seed=seed,
        draw=draw + 1,
        reserve=results[draw, m],
        expected_reserve=expected[draw, m],
    )
    return results
