"""Write a fit's reserves, errors and ranges, from its origins up to its segment."""

import numpy as np

from core.bayes.fit import Draws
from core.types import Fit, Flags, Floats
from core.uncertainty import summary
from core.uncertainty.completeness import Gaps, Lack
from core.uncertainty.ranges import PERCENTILES, Lognormal
from core.uncertainty.summary import Errors
from tasks.fit.lacks import columns
from tasks.fit.segment import Labels
from tasks.fit.writer import Writer

Amounts = dict[str, Floats]  # by column of `reserves`


def write_reserves(
    writer: Writer, fit: Fit, gaps: Gaps, draws: Draws | None, seed: int | None
) -> Errors:
    """The tables `reserves`, `origins`, `ranges` and `draws`. Returns the triangles' errors."""
    segment, present = writer.problem.segment, fit.latest_age >= 0
    measures = np.array(list(dict.fromkeys(writer.measures)), dtype=object)
    member = writer.measures == measures[:, None]  # (measures, N)

    amounts, of_origins = _amounts(writer, fit), summary.of_origins(fit, gaps)
    m, o = np.nonzero(present.T)
    own = {name: values[o, m] for name, values in amounts.items()} | columns(of_origins, (o, m))
    writer.add("reserves", m, origin=segment.origins[o], level="origin", **own)

    lines = {name: values.sum(axis=0) for name, values in amounts.items()}
    of_lines = summary.of_triangles(fit, gaps)
    writer.add("reserves", slice(None), level="line", **lines, **columns(of_lines))

    totals = {name: np.where(member, values, 0.0).sum(axis=1) for name, values in lines.items()}
    of_totals = summary.over_lines(
        fit.process[-1], fit.estimation[-1], of_lines, lines["reserve"], member
    ).without(Lack.LINE, _lacks_a_line(writer, measures))
    writer.add("reserves", measure=measures, level="segment", **totals, **columns(of_totals))

    across = summary.over_lines(
        fit.process[:-1], fit.estimation[:-1], of_origins, amounts["reserve"], member
    ).without(Lack.LINE, _lacks_a_line(writer, measures))
    k, o = np.nonzero(member @ present.T)
    sums = {name: (values[o] * member[k]).sum(axis=1) for name, values in amounts.items()}
    writer.add(
        "origins", measure=measures[k], origin=segment.origins[o], **sums, **columns(across, (o, k))
    )

    if draws:
        outcomes = _write_draws(writer, draws, seed, lines["latest"])
        quantiles = np.quantile(np.hstack([outcomes, outcomes @ member.T]), PERCENTILES, axis=0).T
    else:
        quantiles = np.vstack([_textbook(lines, of_lines), _textbook(totals, of_totals)])
    _write_ranges(writer, measures, quantiles, np.append(of_lines.complete, of_totals.complete))
    return of_lines


def _amounts(writer: Writer, fit: Fit) -> Amounts:
    """(O, N) each, and zero for an absent origin."""
    segment = writer.problem.segment
    paid = segment.pick(segment.latest, [(line, "paid") for line in writer.lines])
    amounts = {
        "latest": fit.latest,
        "ultimate": fit.ultimate,
        "reserve": fit.ultimate - fit.latest,
        "unpaid": fit.ultimate - paid,
        "unelapsed": fit.completed[:, -1] - fit.ultimate,
    }
    return {name: np.where(fit.latest_age >= 0, values, 0.0) for name, values in amounts.items()}


def _lacks_a_line(writer: Writer, measures: Labels) -> Flags:
    segment, keys = writer.problem.segment, writer.problem.keys
    active = set(segment.lines) - segment.dormant
    return np.array([any((line, measure) not in keys for line in active) for measure in measures])


def _textbook(amounts: Amounts, errors: Errors) -> Floats:
    se = errors.standard()["se"]
    return Lognormal(amounts["reserve"], se, amounts["latest"]).quantiles(PERCENTILES)


def _write_draws(writer: Writer, draws: Draws, seed: int | None, latest: Floats) -> Floats:
    """Returns the reserves drawn (D, N)."""
    outcomes, expected = draws.ultimate - latest, draws.expected - latest
    m, draw = np.indices(outcomes.T.shape).reshape(2, -1)
    writer.add(
        "draws",
        m,
        seed=seed,
        draw=draw + 1,
        reserve=outcomes[draw, m],
        expected_reserve=expected[draw, m],
    )
    return outcomes


def _write_ranges(writer: Writer, measures: Labels, quantiles: Floats, complete: Flags) -> None:
    """Of each triangle, and then of each measure's total. One that is not complete has none."""
    row, p = np.indices(quantiles.shape).reshape(2, -1)
    writer.add(
        "ranges",
        line=np.append(writer.lines, [None] * len(measures))[row],
        measure=np.append(writer.measures, measures)[row],
        method="model",
        p=PERCENTILES[p],
        reserve=np.where(complete[row], quantiles[row, p], np.nan),
        complete=complete[row],
    )
