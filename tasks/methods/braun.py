"""`braun`: separate chain ladder factors, with errors that are correlated (Braun 2004)."""

from core.fit import BRAUN
from schemas.options import BraunOptions
from tasks.methods.closed_form import ClosedForm
from tasks.methods.method import Measures, Premium, Traits

TRAITS = Traits(
    measures=Measures.SEPARATE,
    premium=Premium.IGNORED,
    selected_factors=True,
    any_date=True,
    sampled=False,
    counts=False,
)
METHOD = ClosedForm[BraunOptions]("braun", TRAITS, BRAUN, title="correlated chain ladder")
