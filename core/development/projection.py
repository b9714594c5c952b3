"""Complete the triangles."""

from dataclasses import dataclass

import numpy as np

from core.regression.design import Design
from core.types import Flags, Floats


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Projection:
    """A batch's amounts, observed and then expected."""

    sources: Floats  # (B, S + 1, O, 2N + 1) as in the design, with the open cells filled in
    opens: Flags  # (B, S, O, N) the steps that an origin has yet to take

    @property
    def completed(self) -> Floats:
        """(B, S + 1, O, N) the amounts alone."""
        return self.sources[..., : self.opens.shape[-1]]


def project(design: Design, coefficients: Floats) -> Projection:
    """X[j + 1] = A + B X[j] from each origin's latest amount on, by coefficients (B, S, N, K)."""
    steps, n = coefficients.shape[1:3]
    latest = design.latest_age[:, None]
    opens = (latest >= 0) & (np.arange(steps)[:, None, None] >= latest)
    sources = design.sources[:, np.minimum(np.arange(steps + 1), design.sources.shape[1] - 1)]
    missing = np.isnan(sources)
    sources[missing] = 0.0
    for j in range(steps):
        expected = np.vecdot(sources[:, j][..., design.columns], coefficients[:, j, None])
        np.copyto(sources[:, j + 1, :, :n], expected, where=opens[:, j])
    missing[:, 1:, :, :n] &= ~opens
    sources[missing] = np.nan
    return Projection(sources=sources, opens=opens)
