"""Write the reserves, errors and ranges of a group of results."""

from functools import cache
from typing import Any

import numpy as np

from core.arrays import quotient
from core.uncertainty import summary
from core.uncertainty.completeness import Missing
from core.uncertainty.ranges import PERCENTILES, Lognormal
from core.uncertainty.summary import Errors
from tasks.notes.catalogue import GAPS
from tasks.rows import Picked, Rows
from tasks.tables import names
from tasks.tables.levels import Amounts, Levels


def figures(amounts: Amounts, errors: Errors, cells: Any = ...) -> dict[str, Any]:
    """The columns of `reserves` that some cells of the amounts and their errors fill."""
    own = {name: values[cells] for name, values in (amounts | errors.standard()).items()}
    kinds, which = np.unique(errors.lack[cells], return_inverse=True)
    return own | {
        "loss_ratio": quotient(own["ultimate"], own["premium"], np.nan),
        "complete": errors.complete[cells],
        "lacks": Picked(np.array(list(map(_in_words, kinds.tolist())), dtype=object), which),
        "lack_flags": errors.lack[cells],
        "at_stake": errors.at_stake[cells],
    }


@cache
def _in_words(lack: int) -> str | None:
    return ", ".join(GAPS[kind][0] for kind in Missing(lack)) or None


def write_reserves(rows: Rows, levels: Levels) -> None:
    """The table `reserves`."""
    group = levels.group
    b, m, o = np.nonzero(levels.present.swapaxes(1, 2))
    own = figures(levels.by_origin, levels.origins, (b, o, m))
    chosen = group["chosen.words"][b, o, m] if group.results[0].chosen else None
    rows.add("reserves", **names.of_origins(group, b, m, o), level="origin", chosen=chosen, **own)

    b, m = np.indices(levels.lines.lack.shape).reshape(2, -1)
    own = figures(levels.by_line, levels.lines, (b, m))
    rows.add("reserves", **names.of_triangles(group, b, m), level="line", **own)

    b, k = np.indices(levels.totals.lack.shape).reshape(2, -1)
    own = figures(levels.by_total, levels.totals, (b, k)) | {"measure": levels.measures[k]}
    rows.add("reserves", **names.of_segments(group, b), level="segment", **own)


def write_origins(rows: Rows, levels: Levels) -> None:
    """The table `origins`."""
    group, member = levels.group, levels.member
    process, estimation = group["fit.error.process"][:, :-1], group["fit.error.estimation"][:, :-1]
    across = summary.over_lines(
        process, estimation, levels.origins, levels.by_origin["reserve"], member
    ).without(Missing.LINE, levels.lacks_a_line[:, None])
    sums = {
        n: summary.added(levels.by_origin[n], member) for n in ("latest", "ultimate", "reserve")
    }
    b, k, o = np.nonzero(member @ levels.present.swapaxes(1, 2))
    own = sums | across.standard() | {"complete": across.complete}
    rows.add(
        "origins",
        **names.of_segments(group, b),
        measure=Picked(levels.measures, k),
        origin=Picked(group.case.segment.origins, o),
        **{name: values[b, o, k] for name, values in own.items()},
    )


def write_ranges(rows: Rows, levels: Levels) -> None:
    """The tables `ranges` and `draws`. A figure that is not complete has no range."""
    group, complete = levels.group, np.hstack([levels.lines.complete, levels.totals.complete])
    reserve, latest = (
        np.hstack([levels.by_line[name], levels.by_total[name]]) for name in ("reserve", "latest")
    )
    se = np.hstack([errors.standard()["se"] for errors in (levels.lines, levels.totals)])
    quantiles = Lognormal(reserve.ravel(), se.ravel(), latest.ravel()).quantiles(PERCENTILES)
    quantiles = quantiles.reshape(*complete.shape, -1)
    for n, own in enumerate(group.results):
        if draws := own.fit.error.draws:
            drawn, expected = (
                np.array([draws.ultimate, draws.expected]) - levels.by_line["latest"][n]
            )
            m, d = np.indices(drawn.T.shape).reshape(2, -1)
            place = names.of_triangles(group, np.full(len(m), n), m) | {"seed": draws.seed}
            unknown = own.fit.error.unknown[-1] & np.isnan(levels.lines.process[n])
            shown, expected = np.where(unknown, np.nan, [drawn, expected])[:, d, m]
            rows.add("draws", **place, draw=d + 1, reserve=shown, expected_reserve=expected)
            drawn = np.hstack([drawn, drawn @ levels.member.T])
            quantiles[n] = np.quantile(drawn, PERCENTILES, axis=0).T

    totals = [[[None, measure] for measure in levels.measures]] * len(complete)
    b, row, p = np.indices(quantiles.shape).reshape(3, -1)
    lines, measures = np.hstack([group.keys, np.array(totals, dtype=object)]).reshape(-1, 2).T
    rows.add(
        "ranges",
        **names.of_segments(group, b),
        line=Picked(lines, b * complete.shape[1] + row),
        measure=Picked(measures, b * complete.shape[1] + row),
        method="model",
        p=PERCENTILES[p],
        reserve=np.where(complete[b, row], quantiles[b, row, p], np.nan),
        complete=complete[b, row],
    )
