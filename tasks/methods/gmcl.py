"""`gmcl`: the general multivariate chain ladder, where triangles feed others (Zhang 2010)."""

from core.fit import Regression
from schemas.options import GmclOptions
from tasks.methods.closed_form import ClosedForm
from tasks.methods.method import Measures, Premium, Traits

TRAITS = Traits(
    measures=Measures.PAIRED,
    premium=Premium.IGNORED,
    selected_factors=True,
    any_date=True,
    sampled=False,
    counts=False,
)
GMCL = Regression(structure="by-line", covariance="sur", iterations=1, msep="mack")
METHOD = ClosedForm[GmclOptions]("gmcl", TRAITS, GMCL, title="general multivariate chain ladder")
