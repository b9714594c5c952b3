"""`mack`: a chain ladder for each triangle on its own, with the errors of Mack (1993)."""

from collections.abc import Sequence

from core.estimate import Estimate
from core.fit import MACK, Fits
from core.types import EstimationError
from schemas.judgment import Judgment
from schemas.options import MackOptions
from tasks.methods.case import Case, Request
from tasks.methods.closed_form import ClosedForm
from tasks.methods.method import Measures, Premium, Traits
from tasks.segment.segment import Key
from tasks.segment.timing import Timing

TRAITS = Traits(
    measures=Measures.SEPARATE,
    premium=Premium.IGNORED,
    selected_factors=True,
    any_date=True,
    sampled=False,
    counts=False,
)
METHOD = ClosedForm[MackOptions]("mack", TRAITS, MACK, title="chain ladder")
USUAL = MackOptions()


def case_of(timing: Timing, model: str, keys: list[Key], judgment: list[Judgment]) -> Case:
    """The plain chain ladder of some triangles, which times a selection and fills the review."""
    return METHOD.case(Request(timing, model, USUAL, judgment), keys, [])


def guides(requests: Sequence[tuple[Timing, list[Key], list[Judgment]]]) -> Fits:
    """Chain ladders that only guide. Where the judgment makes one fail, it does without that."""
    found, cases = dict[int, Estimate | EstimationError](), {}
    for b, (timing, keys, judgment) in enumerate(requests):
        try:
            cases[b] = case_of(timing, METHOD.name, keys, judgment)
        except EstimationError as error:
            found[b] = error
    if cases:
        found |= zip(cases, METHOD.to_ultimate(list(cases.values()), USUAL), strict=True)
    for b, (timing, keys, judgment) in enumerate(requests):
        if judgment and isinstance(found[b], EstimationError):
            (found[b],) = guides([(timing, keys, [])])
    return [found[b] for b in range(len(requests))]
