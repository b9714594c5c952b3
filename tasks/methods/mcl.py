"""`mcl`: the multivariate chain ladder of Merz and Wüthrich (2008). It is not the Munich one."""

from core.fit import Regression
from schemas.options import MclOptions
from tasks.methods.closed_form import ClosedForm
from tasks.methods.method import Measures, Premium, Traits

TRAITS = Traits(
    measures=Measures.JOINT,
    premium=Premium.IGNORED,
    selected_factors=True,
    any_date=True,
    sampled=False,
    counts=False,
)
METHOD = ClosedForm[MclOptions]("mcl", TRAITS, Regression(), title="multivariate chain ladder")
