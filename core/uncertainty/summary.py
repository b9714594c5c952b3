"""A fit's reserves and errors, from its origins up to its segment."""

from dataclasses import dataclass, replace

import numpy as np

from core.arrays import diagonal
from core.types import Flags, Floats, Ints
from core.uncertainty.completeness import Gaps, Missing, verdict


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Errors:
    """The errors of some figures, and how far they can be relied on. All have one shape."""

    process: Floats  # a variance; NaN where none is shown
    estimation: Floats
    lack: Ints  # `Missing`s; a complete total may have some that are immaterial
    at_stake: Floats  # roughly the amount that the errors leave out
    complete: Flags

    def standard(self) -> dict[str, Floats]:
        """The three standard errors. Rounding may leave a variance just below zero."""
        variances = {
            "process_se": self.process,
            "estimation_se": self.estimation,
            "se": self.process + self.estimation,
        }
        return {name: np.sqrt(np.maximum(value, 0.0)) for name, value in variances.items()}

    def without(self, lack: Missing, where: Flags) -> "Errors":
        """The same, where some totals leave out a whole part, of a size that is not known."""
        return replace(self, lack=self.lack | where * int(lack), complete=self.complete & ~where)


def of_origins(process: Floats, estimation: Floats, gaps: Gaps) -> Errors:
    """(..., O, N) from a fit's covariances (..., O + 1, N, N). What lacks anything has no error."""
    lack = gaps.lack[..., :-1, :]
    process, estimation = (
        np.where(lack > 0, np.nan, diagonal(part)[..., :-1, :]) for part in (process, estimation)
    )
    return Errors(
        process=process,
        estimation=estimation,
        lack=lack,
        at_stake=gaps.at_stake[..., :-1, :],
        complete=lack == 0,
    )


def of_triangles(process: Floats, estimation: Floats, gaps: Gaps, reserve: Floats) -> Errors:
    """(..., N) over all origins, whose reserves are (..., O, N)."""
    return judged(
        diagonal(process)[..., -1, :],
        diagonal(estimation)[..., -1, :],
        np.bitwise_or.reduce(gaps.lack, axis=-2),
        gaps.at_stake.sum(axis=-2),
        np.abs(np.nan_to_num(reserve)).sum(axis=-2),
    )


def over_lines(
    process: Floats, estimation: Floats, parts: Errors, reserve: Floats, member: Flags
) -> Errors:
    """(..., M) the sums of the triangles that are a `member` (M, N) of each measure.

    The covariances are (..., N, N), and `parts` and `reserve` (..., N). A triangle that shows no
    error adds none.
    """
    counted = 1.0 * (member & ~np.isnan(parts.process)[..., None, :])
    process, estimation = (((counted @ v) * counted).sum(axis=-1) for v in (process, estimation))
    lack = np.bitwise_or.reduce(parts.lack[..., None, :] * member, axis=-1)
    at_stake, size = added(parts.at_stake, member), added(np.abs(reserve), member)
    return judged(process, estimation, lack, at_stake, size)


def added(values: Floats, member: Flags) -> Floats:
    """(..., N) to (..., M). Not by a product, whose rounding depends on the batch."""
    return np.asarray(np.where(member, values[..., None, :], 0.0).sum(axis=-1))


def judged(
    process: Floats, estimation: Floats, lack: Ints, at_stake: Floats, size: Floats
) -> Errors:
    """Totals from the variances that are known. One that shows none is wholly at stake."""
    complete, shown = verdict(at_stake, size, process + estimation)
    return Errors(
        process=np.where(shown, process, np.nan),
        estimation=np.where(shown, estimation, np.nan),
        lack=lack,
        at_stake=np.where(shown, at_stake, np.maximum(at_stake, size)),
        complete=complete,
    )
