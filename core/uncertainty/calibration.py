"""Learn how far outcomes really stray from a model's predictions."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy import optimize, special

from core.types import Flags, Floats, Ints
from core.uncertainty.ranges import StudentT, calibrated_width
from core.uncertainty.scores import crps

FOLDS = 400  # up to so many groups are each left out alone, so no arbitrary split plays a part
# Each form frees more of (df, scale, model_error, shared).
FORMS = {"scaled t": 2, "own model error": 3, "shared model error": 4}
BOUNDS = ((2.1, 100.0), (0.1, 20.0), (0.0, 2.0), (0.0, 1.0))


class Constants(NamedTuple):
    """Of `core.uncertainty.ranges.calibrated_width`, with the degrees of freedom."""

    df: float
    scale: float
    model_error: float = 0.0
    shared: float = 0.0


START = Constants(5.0, 1.2, 0.1, 0.5)


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Cases:
    """n predictions with se > 0, and what followed. All are (n,)."""

    reserve: Floats
    se: Floats
    summed: Floats
    squared: Floats
    outcome: Floats
    size: Floats  # known beforehand; makes the scores of large and small books comparable

    def only(self, chosen: Flags) -> Self:
        """Some of them."""
        return type(self)(**{name: getattr(self, name)[chosen] for name in self.__slots__})

    def forecast(self, constants: Constants) -> StudentT:
        """Their calibrated distributions."""
        width = calibrated_width(self.se, self.summed, self.squared, *constants[1:])
        return StudentT(self.reserve, width, constants.df)


def maximum_likelihood(cases: Cases, form: str) -> Constants:
    """The constants of one form under which the outcomes are likeliest."""

    def loss(values: Floats) -> float:
        df, width = values[0], cases.forecast(Constants(*values)).width
        z = (cases.outcome - cases.reserve) / width
        constant = special.betaln(df / 2, 0.5) + np.log(df) / 2
        return float(
            constant + (np.log(width / cases.se) + (df + 1) / 2 * np.log1p(z**2 / df)).mean()
        )

    free = FORMS[form]
    best = optimize.minimize(loss, START[:free], bounds=BOUNDS[:free], method="L-BFGS-B", tol=1e-12)
    return Constants(*(round(float(value), 3) for value in best.x))


def cross_validate(cases: Cases, groups: Ints, form: str) -> StudentT:
    """Each case's distribution, learned without any case of its group (n,)."""
    width, df, folds = np.empty(len(groups)), np.empty(len(groups)), groups % FOLDS
    for fold in np.unique(folds):
        held = folds == fold
        forecast = cases.only(held).forecast(maximum_likelihood(cases.only(~held), form))
        width[held], df[held] = forecast.width, forecast.df
    return StudentT(cases.reserve, width, df)


def learn(cases: Cases, groups: Ints) -> tuple[Constants, StudentT, dict[str, float]]:
    """The form with the least cross-validated CRPS, fitted to all cases.

    Also returns that form's held-out distributions, and every form's score.
    """
    held_out = {form: cross_validate(cases, groups, form) for form in FORMS}
    scores = {
        form: float((crps(t, cases.outcome) / cases.size).mean()) for form, t in held_out.items()
    }
    best = min(scores, key=scores.__getitem__)
    return maximum_likelihood(cases, best), held_out[best], scores
