"""The expected loss ratio method: the ultimate is premium times a given loss ratio.

The claims to date play no part in it (Friedland 2010, Estimating Unpaid Claims Using Basic
Techniques, chapter 8). They do tell how wrong it is: given them, Bornhuetter-Ferguson is the mean
outcome under the same prior, so

    MSEP = that of Bornhuetter-Ferguson + (the distance between the two ultimates)^2
"""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from core.development.bornhuetter import BornhuetterFerguson
from core.development.shares import Shares
from core.estimate import Estimate, StepErrors
from core.types import Flags, Floats, Triangles


class ExpectedLossRatio(BornhuetterFerguson):
    """The ultimate U; for an origin whose period is still running, the share that has occurred."""

    def estimate(
        self, segment: Triangles, ladder: Estimate, noise: Estimate, prior: Floats, missing: Flags
    ) -> Estimate:
        bf = super().estimate(segment, ladder, noise, prior, missing)
        assert bf.error.by_step is not None
        occurred, applies = np.ones(prior.shape), ~missing & (bf.latest_age >= 0)
        occurred[-1] = segment.occurred.share if segment.occurred else 1.0
        ultimate = np.where(applies, occurred * prior, bf.ultimate)
        distance = np.where(applies, ultimate - bf.ultimate, 0.0)

        # The distance falls due with the chain ladder's pattern; or, if that has ended, at once.
        shares = Shares.of(segment, ladder)
        emerged = _longer(shares.emerged * shares.projected, 1, constant_values=1.0)
        whole = np.where(applies, prior - bf.completed[:, -1], 0.0)
        return replace(
            bf,
            completed=_longer(bf.completed, 1, mode="edge") + emerged * whole[:, None],
            ultimate=ultimate,
            error=replace(bf.error, by_step=_one_more(bf.error.by_step)).with_bias(distance),
            factors=None,
            without_prior=missing,
        )


def _longer(values: Floats, axis: int, **how: Any) -> NDArray[Any]:
    """The values with one more step along an axis. `how` is as in `np.pad`."""
    return np.pad(values, [(0, int(own == axis)) for own in range(values.ndim)], **how)


def _one_more(steps: StepErrors) -> StepErrors:
    """The errors with a last step that adds none, in which settled origins reach their U."""
    ahead = steps.ahead and replace(
        steps.ahead,
        regressors=_longer(steps.ahead.regressors, 1),
        spread=_longer(steps.ahead.spread, 1),
    )
    return replace(
        steps,
        transitions=_longer(steps.transitions, 0, mode="edge"),
        sigma=_longer(steps.sigma, 0),
        spread=_longer(steps.spread, 1),
        variance=_longer(steps.variance, 0),
        ahead=ahead,
    )
