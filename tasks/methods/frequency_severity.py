"""`frequency-severity`: the ultimate number of reported claims, times their average cost."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from core.estimate import Estimate
from core.frequency_severity import FREQUENCY_SEVERITY
from core.types import EstimationError
from schemas.options import Options
from tasks.methods.case import Case, Request
from tasks.methods.closed_form import ClosedForm
from tasks.methods.method import Measures, Premium, Traits
from tasks.notes.catalogue import ROUTINE, WARNING, WITHOUT_COUNTS
from tasks.notes.note import Note, declare
from tasks.segment.segment import Key, Segment

TRAITS = Traits(
    measures=Measures.SEPARATE,
    premium=Premium.IGNORED,
    selected_factors=True,
    any_date=True,
    sampled=False,
    counts=True,
)

# fmt: off
NO_COUNTS = ("It takes the numbers of reported claims, and {line} has none. Add a column "
    "`reported_count`, or read a ledger that has claim numbers, or use another model.")
PARTS = declare("count_and_cost", ROUTINE, "",
    "The factor is {count:.4f} for the number of claims, times {cost:.4f} for their average cost.")
UNCOUNTED = declare("uncounted_ratios", WARNING, "frequency-severity lacks some counts",
    "Some link ratios have no count of reported claims above zero at both ages. They are left "
    "out of the factor of the average cost.")
ALL_UNCOUNTED = UNCOUNTED.worded(
    "No link ratio has a count of reported claims above zero at both ages, so the factor is that "
    "of the chain ladder on the amounts.")
# fmt: on


class OnCounts(ClosedForm[Options]):
    """It gives each triangle the counts of its line. A line that has none is left out."""

    def keys(self, request: Request[Options], notes: list[Note]) -> list[Key]:
        segment, keys = request.timing.segment, super().keys(request, notes)
        active = [key for key in keys if key[0] not in segment.dormant]
        lacking = [key for key in active if _lacks_counts(segment, key)]
        if lacking and lacking == active:
            several = len({line for line, _ in lacking}) > 1
            others = " No other line has them either." if several else ""
            raise EstimationError(NO_COUNTS.format(line=lacking[0][0]) + others)
        notes += [WITHOUT_COUNTS(key, why=NO_COUNTS.format(line=key[0])) for key in lacking]
        return [key for key in keys if key not in lacking]

    def case(self, request: Request[Options], keys: list[Key], notes: list[Note]) -> Case:
        case = super().case(request, keys, notes)
        counts = np.full(case.triangles.cumulative.shape, np.nan)  # judgment may have added ages
        for m, (line, _) in enumerate(keys):
            reported, _ = case.segment.counts_of(line)
            counts[:, : reported.shape[1], m] = reported
        return replace(case, triangles=replace(case.triangles, counts=counts))

    def notes(self, case: Case, fit: Estimate) -> Iterator[Note]:
        count, cost = fit.details["count_factor"], fit.details["cost_factor"]
        for m, step in np.argwhere(fit.used.any(axis=0).T).tolist():
            if step in case.triangles.selected.get(m, {}):
                continue
            key, facts = case.keys[m], {"count": count[step, m], "cost": cost[step, m]}
            if np.isnan(cost[step, m]):
                yield Note(ALL_UNCOUNTED, {}, key, step=step + 1)
                continue
            yield Note(PARTS, facts, key, step=step + 1)
            if fit.details["uncounted"][step, m]:
                yield Note(UNCOUNTED, {}, key, step=step + 1)


def _lacks_counts(segment: Segment, key: Key) -> bool:
    """Counts that are all zero are true only of a triangle that has no amounts either."""
    reported, _ = segment.counts_of(key[0])
    has_amounts = np.nan_to_num(segment.cumulative([key])).any()
    return bool(np.isnan(reported).all() or (has_amounts and not (reported > 0).any()))


METHOD = OnCounts(
    "frequency-severity", TRAITS, FREQUENCY_SEVERITY, title="frequency-severity method"
)
