"""Premiums that the claims do not bear out."""

from collections.abc import Iterator

import numpy as np

from core.arrays import latest_ages
from core.types import Fit
from tasks.benchmarks.assign import whole_premiums
from tasks.fit.remark import Remark
from tasks.segment.case import Case

JUMP = 2.5  # times the premium of the origin before, or that much less


def premium_jumps(case: Case, fit: Fit) -> Iterator[Remark]:
    """Other units, or a part left out, would move a reserve by premium in proportion.

    A real change in volume shows in the claims too, at least by its square root.
    """
    segment, premiums = case.segment, whole_premiums(case.timing)
    cumulative = case.triangles.cumulative
    latest, reserve = latest_ages(cumulative), np.abs(np.nan_to_num(fit.ultimate - fit.latest))
    for line, m in {line: m for m, (line, _) in enumerate(case.keys)}.items():
        premium = premiums[:, segment.lines.index(line)]
        jumps = np.diff(np.log(np.where(premium > 0, premium, np.nan)), prepend=np.nan)
        for o in np.flatnonzero(np.abs(jumps) > np.log(JUMP)).tolist():
            before, now = cumulative[o - 1 : o + 1, latest[o, m], m]
            if before > 0 and now > 0 and np.log(now / before) / jumps[o] < 0.5:
                reason = (
                    f"The premium of {segment.origins[o]} is {np.exp(jumps[o]):.3g} times that of "
                    f"{segment.origins[o - 1]}, but its claims at the same age are "
                    f"{now / before:.3g} times. Check that the premiums are whole and in one unit."
                )
                sides = reserve[:o, m].sum(), reserve[o:, m].sum()
                yield Remark("premium_jump", reason, (line, None), at_stake=max(sides))
                break
