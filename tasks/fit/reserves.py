"""Write a fit's reserves, errors and ranges, from its origins up to its segment."""

from dataclasses import dataclass

import numpy as np

from core.arrays import quotient
from core.bayes.fit import Draws
from core.types import Fit, Flags, Floats
from core.uncertainty import summary
from core.uncertainty.completeness import Lack
from core.uncertainty.ranges import PERCENTILES, Lognormal
from core.uncertainty.summary import Errors
from schemas.base import MEASURES
from schemas.selection import SELECTED
from tasks.fit.lacks import columns
from tasks.fit.outcome import Outcome
from tasks.fit.segment import Labels
from tasks.fit.writer import Writer

Amounts = dict[str, Floats]  # by column of `reserves`


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Levels:
    """A fit's errors by origin (O, N), by triangle (N,), and for the segment's totals (M,)."""

    present: Flags  # (O, N)
    measures: Labels  # (M,)
    member: Flags  # (M, N)
    origins: Errors
    lines: Errors
    totals: Errors


def write_reserves(writer: Writer, outcome: Outcome) -> Levels:
    """The tables `reserves`, `origins`, `ranges` and `draws`."""
    fit, gaps, draws = outcome.fit, outcome.gaps, outcome.draws
    segment, present = writer.problem.segment, fit.latest_age >= 0
    measures, member = _measures(writer)
    lacks_a_line = _lacks_a_line(writer, member)

    amounts, of_origins = _amounts(writer, fit), summary.of_origins(fit, gaps)
    m, o = np.nonzero(present.T)
    own = with_loss_ratio({name: values[o, m] for name, values in amounts.items()})
    own |= columns(of_origins, (o, m))
    own |= {"chosen": outcome.chosen.words[o, m]} if outcome.chosen else {}
    writer.add("reserves", m, origin=segment.origins[o], level="origin", **own)

    lines = with_loss_ratio({name: values.sum(axis=0) for name, values in amounts.items()})
    of_lines = summary.of_triangles(fit, gaps)
    writer.add("reserves", slice(None), level="line", **lines, **columns(of_lines))

    totals = with_loss_ratio({n: np.where(member, lines[n], 0.0).sum(axis=1) for n in amounts})
    of_totals = summary.over_lines(
        fit.process[-1], fit.estimation[-1], of_lines, lines["reserve"], member
    ).without(Lack.LINE, lacks_a_line)
    writer.add("reserves", measure=measures, level="segment", **totals, **columns(of_totals))

    across = summary.over_lines(
        fit.process[:-1], fit.estimation[:-1], of_origins, amounts["reserve"], member
    ).without(Lack.LINE, lacks_a_line)
    k, o = np.nonzero(member @ present.T)
    sums = {n: (amounts[n][o] * member[k]).sum(axis=1) for n in ("latest", "ultimate", "reserve")}
    writer.add(
        "origins", measure=measures[k], origin=segment.origins[o], **sums, **columns(across, (o, k))
    )

    if draws:
        outcomes = _write_draws(writer, draws, outcome.seed, lines["latest"])
        quantiles = np.quantile(np.hstack([outcomes, outcomes @ member.T]), PERCENTILES, axis=0).T
    else:
        quantiles = np.vstack([_textbook(lines, of_lines), _textbook(totals, of_totals)])
    _write_ranges(writer, measures, quantiles, np.append(of_lines.complete, of_totals.complete))
    return Levels(
        present=present,
        measures=measures,
        member=member,
        origins=of_origins,
        lines=of_lines,
        totals=of_totals,
    )


def _measures(writer: Writer) -> tuple[Labels, Flags]:
    """Those of the segment's totals, and the triangles (measures, N) that each adds up.

    A selection has one figure for each line, and so one total, whatever their measures.
    """
    if writer.problem.model == SELECTED:
        lead = min(writer.measures, key=MEASURES.index)
        return np.array([lead], dtype=object), np.ones((1, len(writer.lines)), dtype=bool)
    measures = np.array(list(dict.fromkeys(writer.measures)), dtype=object)
    return measures, writer.measures == measures[:, None]


def _amounts(writer: Writer, fit: Fit) -> Amounts:
    """(O, N) each, and zero for an absent origin."""
    segment, timing = writer.problem.segment, writer.problem.timing
    lines = [segment.lines.index(line) for line in writer.lines]
    paid, reported, incurred = np.moveaxis(segment.latest[:, lines], -1, 0)
    reported = np.where(np.isnan(reported).all(axis=0), incurred, reported)
    dormant = np.array([line in segment.dormant for line in writer.lines])
    paid, reported, premium = (
        np.where(dormant, 0.0, values)
        for values in (paid, reported, timing.premium_so_far[:, lines])
    )
    amounts = {
        "latest": fit.latest,
        "ultimate": fit.ultimate,
        "reserve": fit.ultimate - fit.latest,
        "unpaid": fit.ultimate - paid,
        "unelapsed": fit.completed[:, -1] - fit.ultimate,
        "case": reported - paid,
        "ibnr": fit.ultimate - reported,
        "premium": premium,
    }
    return {name: np.where(fit.latest_age >= 0, values, 0.0) for name, values in amounts.items()}


def with_loss_ratio(amounts: Amounts) -> Amounts:
    """The ultimate over the premium, where that is above zero."""
    return amounts | {"loss_ratio": quotient(amounts["ultimate"], amounts["premium"], np.nan)}


def _lacks_a_line(writer: Writer, member: Flags) -> Flags:
    segment = writer.problem.segment
    active = set(segment.lines) - segment.dormant
    return np.array([not active <= set(writer.lines[own]) for own in member])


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
