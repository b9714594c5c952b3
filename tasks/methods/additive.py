"""`additive`: each step adds a share of the premium (Schmidt 2006)."""

from core.fit import ADDITIVE
from core.types import Rule
from schemas.options import AdditiveOptions
from tasks.methods.closed_form import ClosedForm
from tasks.methods.method import Measures, Premium, Traits
from tasks.notes.steps import BY_RULE

TRAITS = Traits(
    measures=Measures.JOINT,
    premium=Premium.SCALES,
    selected_factors=False,
    any_date=True,
    sampled=False,
    counts=False,
)
NO_PREMIUM = BY_RULE[Rule.NONPOSITIVE_START].worded(
    "Origins without a positive premium were left out: {value:.0f}."
)
METHOD = ClosedForm[AdditiveOptions](
    "additive",
    TRAITS,
    ADDITIVE,
    wordings={Rule.NONPOSITIVE_START: NO_PREMIUM},
    title="additive method",
)
