"""`mack`: a chain ladder for each triangle on its own, with the errors of Mack (1993)."""

from core.fit import MACK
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
