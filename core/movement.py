"""From one valuation to the next: what was expected, and what changed the reserve.

All arrays are (O,), over the origins that either valuation has, and zero where one lacks it.
"""

from dataclasses import dataclass
from math import fsum
from typing import NamedTuple

import numpy as np

from core.arrays import quotient
from core.development import pattern
from core.development.prior import prior_ultimate
from core.types import Flags, Floats, Ints


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Position:
    """The amounts of each origin at one valuation date."""

    latest: Floats
    ultimate: Floats
    unelapsed: Floats

    @property
    def reserve(self) -> float:
        """The total reserve of all origins."""
        return fsum(self.ultimate - self.latest)

    @property
    def occurred(self) -> Floats:
        """The share of each origin's whole period that its ultimate covers."""
        whole = self.ultimate + self.unelapsed
        return np.divide(self.ultimate, whole, out=np.ones_like(whole), where=whole != 0)


class RunOff(NamedTuple):
    """Three parts that add up to the change in the reserve."""

    payments: float
    new_exposure: float
    experience: float


def run_off(before: Position, after: Position, new: Flags, kept: Flags) -> RunOff:
    """Split the change in the reserve into payments, new exposure and experience.

    New exposure is the ultimate of what has occurred since, and experience is what remains. The
    origins that are `new` had no ultimate before, so all of theirs counts. An origin that is not
    `kept` has left the data, which is no payment.
    """
    payments = -fsum((after.latest - before.latest) * kept)
    was_there = np.where(before.unelapsed != 0, quotient(before.occurred, after.occurred, 1.0), 1.0)
    exposure = fsum(after.ultimate * np.where(new, 1.0, 1 - was_there))
    experience = fsum([after.reserve, -before.reserve, -payments, -exposure])
    return RunOff(payments, exposure, experience)


def expected_amounts(
    path: Floats, ages: Ints, months: Ints, new: Flags, premium: Floats, own: Floats
) -> Floats:
    """The amount that a valuation expects of each origin of a triangle at a later age in `months`.

    `path` (O, A) is its projection at the `ages`, and `own` its pattern. An origin that is `new`
    follows the pattern to the ultimate that the earlier ones lead one to expect.
    """
    origins = np.arange(len(path))
    expected = pattern.through(own, ages, path, months)[origins, origins]
    # At the pattern's last age, and so before any tail.
    developed = pattern.through(own, ages, path, np.array([len(own) - 1]))[:, 0]
    ultimates = np.where(new, np.nan, developed)
    seasons = 12 // int(ages[1] - ages[0])
    for o in np.flatnonzero(new).tolist():
        prior, _ = prior_ultimate(ultimates[: o + 1], premium[: o + 1], seasons)
        expected[o] = prior * pattern.at(own, months[o])
    return np.asarray(expected)
