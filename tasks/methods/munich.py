"""`munich`: the Munich chain ladder, which projects paid and reported claims toward each other."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from core.estimate import Estimate
from core.munich import MUNICH
from schemas.options import MunichOptions
from tasks.benchmarks.assign import paired
from tasks.methods.case import Case, Request
from tasks.methods.closed_form import ClosedForm
from tasks.methods.method import Measures, Premium, Traits
from tasks.notes.catalogue import ROUTINE, WARNING
from tasks.notes.note import Note, declare

TRAITS = Traits(
    measures=Measures.PAIRED,
    premium=Premium.IGNORED,
    selected_factors=True,
    any_date=True,
    sampled=False,
    counts=False,
)

# fmt: off
NO_PAIR = declare("no_munich_correction", WARNING, "munich makes no correction, and equals mack",
    "The Munich correction needs paid and reported claims at the same ages, with a ratio that "
    "varies. This triangle lacks that, so its figure is that of the chain ladder.")
WRONG_SIGN = NO_PAIR.worded(
    "In this triangle's history, a low amount beside the other measure was not followed by a high "
    "link ratio (lambda is {slope:.2f}). So it gets no Munich correction of its own.")
SLOPE = declare("munich_lambda", ROUTINE, "",
    "The slope lambda of the link ratios' residuals is {slope:.4f}. At most 1 is used.")
CUT = declare("munich_cut", ROUTINE, "",
    "The corrections would close more than the whole gap between the two measures, and were cut "
    "by {cut:.0%}.")
# fmt: on


class OnPairs(ClosedForm[MunichOptions]):
    """It pairs each line's measures, and says where it could make no correction."""

    def set_up(self, request: Request[MunichOptions]) -> Case:
        case = super().set_up(request)
        return replace(case, triangles=paired(case.triangles, case.keys, case.notes))

    def notes(self, case: Case, fit: Estimate) -> Iterator[Note]:
        for m, (key, slope) in enumerate(zip(case.keys, fit.details["lambda"], strict=True)):
            kind = NO_PAIR if np.isnan(slope) else SLOPE if slope > 0 else WRONG_SIGN
            yield kind(key, slope=slope)
            for step in np.flatnonzero(cuts := fit.details["cut"][:, m]).tolist():
                yield Note(CUT, {"cut": cuts[step]}, key, step=step + 1)


METHOD = OnPairs("munich", TRAITS, MUNICH, title="Munich chain ladder")
