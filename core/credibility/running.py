"""The last origin, while its period has yet to end."""

import numpy as np

from core.arrays import quotient
from core.types import Floats, Ints, Triangles


def expected_to_date(
    segment: Triangles, usual: Floats, columns: Ints, lead: Ints, coefficients: Floats
) -> Floats:
    """(N,) the e that makes `reserved.reserve` count the origin's surprise at least once.

    The model projects the whole period, of which the share occurred is reserved. That would thin
    out a large early claim, though all of it has occurred. So wherever that share of the model's
    response falls short of the lead's surprise, its amount less the `usual` (N,), it is made up.
    """
    assert segment.occurred is not None
    latest, share = segment.cumulative[-1, 0], segment.occurred.usual
    surprise = response = np.nan_to_num(latest - usual)
    for step in coefficients:  # (N, K); the last regressor is s, which is no surprise
        response = np.vecdot(step[:, :-1], response[columns[:, :-1]])
    counted = np.clip(quotient(share * response * surprise[lead], surprise[lead] ** 2, 1.0), 0, 1)
    return np.asarray(latest - quotient((1 - counted) * surprise[lead], 1 - share, 0.0))
