"""What the models share that rest on premium and an expected loss ratio."""

from dataclasses import dataclass, replace

import numpy as np

from core.types import EstimationError
from schemas.options import PriorOptions
from tasks.methods.case import Case, Request
from tasks.methods.closed_form import ClosedForm
from tasks.methods.method import Measures, Premium, Traits
from tasks.notes.catalogue import LEFT_OUT
from tasks.notes.note import Note
from tasks.segment.indices import trend_index
from tasks.segment.judgment import read_period
from tasks.segment.segment import Key

TRAITS = Traits(
    measures=Measures.SEPARATE,
    premium=Premium.SCALES,
    selected_factors=True,
    any_date=True,
    sampled=False,
    counts=False,
)


@dataclass(frozen=True, eq=False)
class WithPrior(ClosedForm[PriorOptions]):
    """A line with no premium, or without a loss ratio that the model needs, is left out."""

    needs_loss_ratio: bool

    def set_up(self, request: Request[PriorOptions]) -> Case:
        """With a `trend`, one loss ratio for all origins is that of the origin of its date."""
        case, segment = super().set_up(request), request.timing.segment
        if not (trend := request.options.trend):
            return case
        prices, triangles = trend_index(trend, segment), case.triangles
        levels = prices.at(segment.middles)[:, None]
        levels = levels / [prices.at(_given_for(request, key)) for key in case.keys]
        for m, (line, _) in enumerate(
            case.keys
        ):  # the trend includes the inflation that is taken out
            if own := request.timing.out_of_loss_ratios.get(line):
                levels[:, m] *= own.at(segment.middles[-1]) / own.at(segment.middles)
        if triangles.loss_ratios is not None and triangles.by_origin is not None:
            ratios = triangles.loss_ratios * np.where(triangles.by_origin, 1.0, levels)
            triangles = replace(triangles, loss_ratios=ratios)
        return replace(case, triangles=replace(triangles, levels=levels))

    def keys(self, request: Request[PriorOptions], notes: list[Note]) -> list[Key]:
        segment, keys, faults = request.timing.segment, super().keys(request, notes), {}
        priors = [entry for entry in request.judgment if entry.loss_ratio is not None]
        for line, measure in (active := [key for key in keys if key[0] not in segment.dormant]):
            if not (segment.premium[:, segment.lines.index(line)] > 0).any():
                faults[line, measure] = (
                    f"It takes premium, and {line} has none. Add a premium column, or "
                    "`source.premium`."
                )
            elif self.needs_loss_ratio and not any(e.covers(line, measure) for e in priors):
                faults[line, measure] = (
                    f"It needs an expected loss ratio, and {line} has none. Give one in the "
                    "judgment, as in `loss_ratio: 0.7`, or use cape-cod, which estimates it."
                )
        if faults and len(faults) == len(active):
            several = len({line for line, _ in faults}) > 1
            others = " No other line has premium and a loss ratio either." if several else ""
            raise EstimationError(faults[active[0]] + others)
        notes += [LEFT_OUT(key, why=why) for key, why in faults.items()]
        return [key for key in keys if key not in faults]


def _given_for(request: Request[PriorOptions], key: Key) -> float:
    """The middle of the origin period in which a triangle's one loss ratio was given."""
    calendar = request.timing.segment.calendar
    entries = [e for e in request.judgment if isinstance(e.loss_ratio, float) and e.covers(*key)]
    day = entries[-1].selected_at if entries else None
    month = read_period(day, calendar.year_end).last if day else calendar.start(0)
    return calendar.start((month - calendar.start(0)) // calendar.months) + calendar.months / 2
