"""All that tells what a fit cannot know.

Each triangle is judged on its own, so those of many segments of one shape stand side by side.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from core.arrays import diagonal
from core.estimate import Estimate
from core.types import Flags, Floats, Ints, Triangles


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Activity:
    """What a line's other data says about each origin, whatever the model reads."""

    known: Floats  # (O, N) the largest latest amount of any of its measures; zero without any
    outstanding: Floats  # (O, N) case reserves
    premium: Floats  # (O, N) NaN where it is not stated
    doubted: Flags  # (N,) the claims contradict the share of the last origin that has occurred
    part_premium: Flags  # (N,) the last origin's premium seems to be that of the months so far
    late_start: Flags  # (O, N) the origin's early movements are unknown, and are not in its amounts
    elapsed: float  # the share of the period of the as-of date that has passed
    periods_left: int  # after the last origin, up to the one that holds the as-of date

    @property
    def signs(self) -> Flags:
        """(O, N) origins that show some business."""
        return (self.known > 0) | (self.premium > 0)


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Evidence:
    """What has no remark is the field of `Triangles` or of `Estimate` of the same name."""

    activity: Activity
    period: int
    has_later: bool
    cumulative: Floats
    excluded: Flags
    develops: Flags  # (A - 1, N) the steps before the last age
    selected: Flags  # (A - 1, N)
    needs_ratios: Flags  # (N,) judgment does not settle it at its first age
    occurred: Floats  # (N,) the share of the last origin
    informed: Flags
    latest_age: Ints
    latest: Floats
    start: Floats  # (O, N) the amount that is projected
    whole: Floats  # (O, N) the ultimate of whole periods
    ultimate: Floats
    expected: Floats  # (O, N) zero where the model expects no ultimate apart from the claims
    without_prior: Flags
    unknown: Flags  # (O, N)
    msep: Floats  # (N,)

    @classmethod
    def of(
        cls, segments: Sequence[Triangles], fits: Sequence[Estimate], activity: Activity
    ) -> Self:
        """One model's fits of segments with the same origins, ages and number of triangles."""

        def beside(parts: Iterable[Any]) -> NDArray[Any]:
            return np.concatenate(list(parts), axis=-1)

        def of_fits(part: Callable[[Estimate], Any]) -> NDArray[Any]:
            return beside(map(part, fits))

        cumulative, latest = beside(s.cumulative for s in segments), of_fits(lambda f: f.latest)
        origins, ages, n = segments[0].cumulative.shape
        none, wholly = np.zeros((origins, ages - 1, n), dtype=bool), np.ones(n)
        develops, selected, needs_ratios = _judgment(segments)
        zero = np.zeros((origins, n))
        return cls(
            activity=activity,
            period=segments[0].period,
            has_later=segments[0].later is not None,
            cumulative=cumulative,
            excluded=beside(none if s.excluded is None else s.excluded for s in segments),
            develops=develops,
            selected=selected,
            needs_ratios=needs_ratios,
            occurred=beside(s.occurred.share if s.occurred else wholly for s in segments),
            informed=of_fits(lambda fit: fit.informed),
            latest_age=of_fits(lambda fit: fit.latest_age),
            latest=latest,
            start=beside(s.later.start for s in segments if s.later)
            if segments[0].later
            else latest,
            whole=of_fits(lambda fit: fit.completed[:, -1]),
            ultimate=of_fits(lambda fit: fit.ultimate),
            expected=of_fits(lambda fit: zero if fit.expected is None else fit.expected),
            without_prior=of_fits(
                lambda fit: none[:, 0] if fit.without_prior is None else fit.without_prior
            ),
            unknown=of_fits(lambda fit: fit.error.unknown)[:-1],
            msep=of_fits(lambda fit: diagonal(fit.error.process[-1] + fit.error.estimation[-1])),
        )


def _judgment(segments: Sequence[Triangles]) -> tuple[Flags, Flags, Flags]:
    """`develops`, `selected` and `needs_ratios`."""
    _, ages, n = segments[0].cumulative.shape
    develops = np.ones((ages - 1, len(segments) * n), dtype=bool)
    selected, needs_ratios = ~develops, develops[0].copy()
    for b, segment in enumerate(segments):
        for m, last in segment.last_age.items():
            develops[last - 1 :, b * n + m] = False
            needs_ratios[b * n + m] = last > 1 or m in segment.tails
        for m, factors in segment.selected.items():
            selected[list(factors), b * n + m] = True
    return develops, selected, needs_ratios
