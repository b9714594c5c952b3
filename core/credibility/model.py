"""The credibility GMCL as a regression: where it departs from the chain ladder."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from core import guards
from core.arrays import quotient
from core.credibility.estimate import estimate
from core.credibility.expected import with_expected_ultimates
from core.credibility.observations import LinePairs
from core.credibility.prior import Tuning
from core.development.projection import Projection
from core.development.reserved import usual_first_amounts
from core.fit import Regression
from core.regression.design import Design
from core.regression.estimate import StepEstimates
from core.types import Flags, Floats, Rule, Triangles


@dataclass(frozen=True, kw_only=True, eq=False)
class Credibility(Regression):
    """Each step regresses on both measures and an expected ultimate, under a normal prior."""

    tuning: Tuning = Tuning()  # noqa: RUF009 - immutable

    def prepared(self, batch: Sequence[Triangles]) -> Sequence[Triangles]:
        return with_expected_ultimates(batch, self.tuning.decay)

    def estimate(
        self, batch: Sequence[Triangles], simpler: Flags | None
    ) -> tuple[Design, StepEstimates]:
        return estimate(batch, self.tuning, simpler)

    def faults(self, design: Design, projection: Projection, *_: object) -> guards.Faults:
        return {Rule.NEGATIVE_TERM: guards.turns_negative(design, projection)}

    def expected_to_date(self, segment: Triangles, design: Design, coefficients: Floats) -> Floats:
        """(N,) the e that makes `reserved.reserve` count the origin's surprise at least once.

        The model projects the whole period, of which the share occurred is reserved. That would
        thin out a large early claim, though all of it has occurred. So wherever that share of the
        model's response falls short of the lead's amount less its usual one, it is made up.
        """
        assert segment.occurred is not None
        latest, share = segment.cumulative[-1, 0], segment.occurred.usual
        response = np.nan_to_num(latest - usual_first_amounts(segment))
        surprise = response[LinePairs.of(segment).lead]
        for step in coefficients:  # (N, K); the last regressor is s, which is no surprise
            response = np.vecdot(step[:, :-1], response[design.columns[:, :-1]])
        counted = np.clip(quotient(share * response * surprise, surprise**2, 1.0), 0, 1)
        return np.asarray(latest - quotient((1 - counted) * surprise, 1 - share, 0.0))


CREDIBILITY = Credibility(covariance="sur", msep="mack")
