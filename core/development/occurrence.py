"""What has occurred."""

from collections.abc import Sequence

import numpy as np

from core.regression.design import Design
from core.types import Floats, Triangles


def elapsed_shares(batch: Sequence[Triangles], design: Design) -> Floats:
    """(B, O, N) the part of each origin's ultimate that has occurred.

    The first step carries the youngest origin to a whole period's claims. A triangle with no
    factor there has projected nothing that is yet to occur, so nothing is taken off.
    """
    share = np.ones(design.latest_age.shape)
    for b, segment in enumerate(batch):
        grows = design.count[b, 0] > 0
        for m, factors in segment.selected.items():
            grows[m] |= 0 in factors
        share[b, -1, grows] = segment.elapsed
    return share
