"""Gather what `tail: auto` needs from a segment: each line's paid and reported claims."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from core.arrays import latest_ages, quotient
from core.development.auto_tail import without_tails
from core.development.run_off import LateClaims, run_offs
from core.types import AutoTail, Floats, Tail, Triangles
from schemas.measures import MEASURES, PAID, WITH_CASE
from tasks.segment.segment import Key, Segment
from tasks.segment.timing import Timing


def case_key(segment: Segment, key: Key) -> Key | None:
    """The triangle that has the case reserves of a triangle's line, if the line has paid claims."""
    line, measure = key
    if line not in segment.with_case or measure not in (PAID, *WITH_CASE):
        return None
    return line, segment.with_case[line]


def late_claims(cases: Sequence[tuple[Timing, list[Key], Triangles]]) -> LateClaims:
    """Those behind each triangle of some cases of one shape, side by side, under its judgment."""
    origins, ages, n = cases[0][2].cumulative.shape
    own, reported = np.full((2, len(cases) * n, origins, ages), np.nan)
    latest_case, premium = np.full((2, *own.shape[:2]), np.nan)
    kept, last = np.ones((*own.shape[:2], ages - 1), dtype=bool), np.full(len(own), ages)
    for b, (timing, keys, triangles) in enumerate(cases):
        segment, seen = timing.segment, timing.segment.claims.shape[1]
        for m, key in enumerate(keys):
            t, k, other = b * n + m, segment.lines.index(key[0]), case_key(segment, key)
            first = MEASURES.index(PAID if other else key[1])
            own[t, :, :seen] = segment.claims[:, :, k, first]
            premium[t] = timing.whole_premiums[:, k]
            if other:
                second = MEASURES.index(other[1])
                reported[t, :, :seen] = segment.claims[:, :, k, second]
                latest_case[t] = segment.latest[:, k, second] - segment.latest[:, k, first]
            if segment.later is not None and segment.running and origins > 1:
                # The new origin has no whole age yet, and is taken to start as the one before did.
                growth = np.nan_to_num(quotient(premium[t, -1], premium[t, -2], 1.0), nan=1.0)
                for cells in (own, reported):
                    cells[t, -1, 0] = growth * cells[t, -2, 0]
            if triangles.excluded is not None:
                kept[t] = ~triangles.excluded[..., m]
            last[t] = triangles.last_age.get(m, ages)
    observed = latest_ages(own[..., None]).max(axis=(1, 2))
    return LateClaims(
        own=own,
        reported=reported,
        latest_case=_on_one_date(latest_case, own, reported),
        premium=premium,
        kept=kept,
        last=np.maximum(np.minimum(last - 1, observed), 0),
        period=cases[0][2].period,
    )


def _on_one_date(case: Floats, paid: Floats, reported: Floats) -> Floats:
    """The case reserves, but none where the two measures end at different ages."""
    ends = [latest_ages(cells[..., None])[..., 0] for cells in (paid, reported)]
    return np.where((ends[0] == ends[1]) | (ends[1] < 0), case, np.nan)


def with_auto_tails(
    triangles: Triangles, timing: Timing, keys: list[Key], given: Mapping[int, Tail]
) -> Triangles:
    """The triangles with `tail: auto` on some of them."""
    if not given:
        return triangles
    found, tails = run_offs(late_claims([(timing, keys, triangles)])), {}
    for m, tail in given.items():
        has_case = case_key(timing.segment, keys[m]) is not None and keys[m][1] != PAID
        tails[m] = AutoTail(found[m], tail, has_case)
    # The run-off starts from a whole age, so the step before it keeps all of its development.
    kept_shares = {m: own for m, own in triangles.kept_shares.items() if m not in given}
    return without_tails(replace(triangles, auto_tails=tails, kept_shares=kept_shares))


def with_pairs(triangles: Triangles, segment: Segment, keys: list[Key]) -> Triangles:
    """For a joint model, whose own projection of the case reserves then counts in the tail.

    It does not count under selected factors, since the tail would then take back what they add.
    """
    tails = dict(triangles.auto_tails)
    for m in triangles.auto_tails:
        if keys[m][1] == PAID and (other := case_key(segment, keys[m])) in keys:
            pair = (m, keys.index(other))
            if all(own in tails and own not in triangles.selected for own in pair):
                tails |= {own: replace(tails[own], pair=pair) for own in pair}
    return replace(triangles, auto_tails=tails)
