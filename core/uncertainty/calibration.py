"""Learn the constants of a calibrated range from past predictions and their outcomes."""

import numpy as np
from scipy import optimize

from core.types import Floats, Ints
from core.uncertainty.calibrated import Constants, Predictions
from core.uncertainty.ranges import StudentT

FOLDS = 400  # up to so many groups are each left out alone, so no arbitrary split plays a part
FORM_FOLDS = 5
# Not learned, since the many lines that pay exactly nothing more would drive it to zero.
FLOOR = 0.002
# Each form frees more of the constants.
FORMS = {"scaled t": 2, "own model error": 3, "shared model error": 4, "skewed": 5, "sparse": 7}
BOUNDS = ((2.1, 100.0), (0.1, 20.0), (0.0, 2.0), (0.0, 1.0), (0.0, 2.0), (0.0, 4.0), (1.5, 100.0))
START = (5.0, 1.0, 0.1, 0.5, 0.3, 0.3, 2.0)


def maximum_likelihood(
    cases: Predictions, outcome: Floats, form: str, near: Constants | None = None
) -> Constants:
    """The constants of one form under which the outcomes are likeliest."""

    def constants(values: Floats) -> Constants:
        return Constants(*values)._replace(floor=FLOOR)

    def loss(values: Floats) -> float:
        return float((own_scale - cases.forecast(constants(values)).log_density(outcome)).mean())

    free, own_scale = FORMS[form], -np.log(cases.se)
    start = (near or START)[:free]
    best = optimize.minimize(loss, start, bounds=BOUNDS[:free], method="L-BFGS-B", tol=1e-9)
    return constants(best.x.round(3).tolist())


def cross_validate(
    cases: Predictions, outcome: Floats, folds: Ints, form: str, near: Constants | None = None
) -> StudentT:
    """Each case's distribution, learned without any case of its fold (n,)."""
    width, df, skew, least = np.empty((4, len(folds)))
    for fold in np.unique(folds):
        held = folds == fold
        found = cases.only(held).forecast(
            maximum_likelihood(cases.only(~held), outcome[~held], form, near)
        )
        width[held], df[held], skew[held], least[held] = (
            found.width,
            found.df,
            found.skew,
            found.least,
        )
    return StudentT(cases.reserve, width, df, skew, least)


def learn(
    cases: Predictions, outcome: Floats, groups: Ints
) -> tuple[Constants, StudentT, dict[str, float]]:
    """Fit to all cases the form that gives held-out outcomes the greatest likelihood.

    Also returns that form's distributions with each group (n,) held out in turn, and every form's
    mean log likelihood beyond the first's. The cases must have se > 0.
    """
    varied = np.ptp(cases.sparse) > 0  # otherwise the last form is the one before
    scores = {
        form: cross_validate(cases, outcome, groups % FORM_FOLDS, form).log_density(outcome).mean()
        for form in FORMS
        if varied or form != "sparse"
    }
    form = max(scores, key=scores.__getitem__)
    best = maximum_likelihood(cases, outcome, form)
    gains = {name: float(score - scores["scaled t"]) for name, score in scores.items()}
    return best, cross_validate(cases, outcome, groups % FOLDS, form, best), gains
