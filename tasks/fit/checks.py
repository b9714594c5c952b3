"""The checks that an actuary makes before signing a figure. Each finding has its amount."""

from collections.abc import Iterator

import numpy as np

from core.arrays import diagonal, quotient
from core.development.run_off import remaining_case, volumes
from core.types import Floats
from core.uncertainty.completeness import MATERIAL
from schemas.measures import CLAIM_AMOUNTS, PAID, WITH_CASE
from tasks.fit.result import Group
from tasks.notes import catalogue
from tasks.notes.note import Note, listed
from tasks.segment.segment import of_measures
from tasks.segment.tails import case_key, late_claims

COVERED = 0.5  # of the case reserves at the last age; a tail that pays less is questioned
APART = 0.15  # of the reserve, between the ultimates of two measures; and two standard errors
SHORT = 0.1  # of the reserve, by which an origin lies below its reported claims; and three errors
ROUNDING = 1e-3  # of the reserve
HIGHEST, LOWEST = 3.0, 0.03  # loss ratios: of an origin, and of a whole line
Found = Iterator[tuple[int, Note]]  # each with the place of its result in the group


def against_case_reserves(group: Group) -> Found:
    """Set a model's paid ultimates against what the line's reported claims say."""
    cases = [result.case for result in group.results]
    on_paid = group.keys[..., 1] == PAID
    on_paid &= [[case_key(c.segment, key) is not None for key in c.keys] for c in cases]
    if not on_paid.any():
        return
    claims = late_claims([(case.timing, case.keys, case.triangles) for case in cases])
    _, volume = volumes(claims)
    ultimate, path = group["fit.ultimate"], np.nan_to_num(group["fit.completed"])
    occurred = np.clip(quotient(ultimate, path[:, :, -1], 1.0), 0, 1) * ~np.isnan(ultimate)

    def by_triangle(values: Floats) -> Floats:
        """(B N, O) of whole periods, to (B, N) of the claims that have occurred."""
        return np.asarray(np.vecdot(values.reshape(*on_paid.shape, -1), occurred.swapaxes(1, 2)))

    last = claims.last.reshape(on_paid.shape)
    start = np.maximum(group["fit.latest_age"], last[:, None])[:, :, None]
    later = ((path[:, :, -1] - np.take_along_axis(path, start, axis=2)[:, :, 0]) * occurred).sum(1)
    case, reported = by_triangle(remaining_case(claims, volume)), by_triangle(volume)
    reserve, se = np.abs(group.reserve.sum(axis=1)), _errors(group)[:, -1]
    totals = np.nansum(ultimate, axis=1)
    for b, m in np.argwhere(on_paid).tolist():
        own, key = cases[b], cases[b].keys[m]
        released = 0.0 if m in own.triangles.auto_tails else max(case[b, m] - later[b, m], 0.0)
        if released > max(MATERIAL * reserve[b, m], (1 - COVERED) * case[b, m]):
            covered = f"has only {later[b, m]:,.0f}" if later[b, m] >= 0.5 else "has none"
            facts = {"months": own.segment.months(last[b, m]), "case": case[b, m]}
            yield b, catalogue.OPEN_AT_LAST_AGE(key, released, covered=covered, **facts)
        # What a tail pays beyond the case reserves would be reported too.
        theirs = reported[b, m] + max(later[b, m] - case[b, m], 0.0)
        if (other := case_key(own.segment, key)) in own.keys:
            theirs = totals[b, own.keys.index(other)]
        gap = theirs - totals[b, m] - released
        if abs(gap) > max(APART * (reserve[b, m] + released), 2 * se[b, m], 1e-9 * abs(theirs)):
            side = "above" if gap > 0 else "below"
            yield b, catalogue.MEASURES_APART((key[0], None), abs(gap), gap=abs(gap), side=side)


def on_figures(group: Group) -> Found:
    """Set the ultimates of each line's first measure against its payments, reports and premium."""
    known, ultimate = group["case.latest"], group["fit.ultimate"]
    lines, measures = group.keys[..., 0], group.keys[0, :, 1]
    leads = np.hstack([np.ones((len(lines), 1), dtype=bool), lines[:, 1:] != lines[:, :-1]])
    ultimate = np.where((leads & np.isin(measures, CLAIM_AMOUNTS))[:, None], ultimate, np.nan)
    paid, reported = of_measures(known, PAID), np.full(ultimate.shape, np.nan)
    for measure in WITH_CASE:
        reported = np.where(np.isnan(reported), of_measures(known, measure), reported)
    size = np.abs(np.nan_to_num(ultimate - paid)).sum(axis=1, keepdims=True)
    is_selection = group.results[0].chosen is not None  # whose overrides have notes of their own
    own_notes = is_selection and ~np.isnan(group["chosen.overrides.ultimate"])

    def found(short: Floats, least: Floats) -> Iterator[tuple[int, int, str, float]]:
        """Each triangle with origins that fall short by more than `least`, and by how much."""
        chosen = (short > np.maximum(least, 1e-9 * np.abs(ultimate))) & ~np.asarray(own_notes)
        for b, m in np.argwhere(chosen.any(axis=1)).tolist():
            origins = listed(group.case.segment.origins, chosen[b, :, m])
            yield b, m, origins, short[b, chosen[b, :, m], m].sum()

    for b, m, origins, short in found(paid - ultimate, ROUNDING * size):
        yield b, catalogue.BELOW_PAID(tuple(group.keys[b, m]), short, origins=origins, short=short)
    shortfall = np.nansum(reported - ultimate, axis=1)
    negative = shortfall > np.maximum(MATERIAL * size[:, 0], 1e-9 * np.nansum(reported, axis=1))
    negative &= ~np.isnan(paid).all(axis=1)
    for b, m in np.argwhere(negative).tolist():
        facts = {"short": shortfall[b, m], "unpaid": np.nansum(ultimate[b, :, m] - paid[b, :, m])}
        yield b, catalogue.NEGATIVE_IBNR(tuple(group.keys[b, m]), shortfall[b, m], **facts)
    far = np.maximum(3 * _errors(group)[:, :-1], SHORT * size)
    short_of_case = np.where(np.isnan(paid), 0.0, reported - ultimate)
    for b, m, origins, short in found(short_of_case, far):
        yield b, catalogue.BELOW_CASE(tuple(group.keys[b, m]), short, origins=origins, short=short)
    yield from _on_loss_ratios(group, ultimate)


def _on_loss_ratios(group: Group, ultimate: Floats) -> Found:
    premium = np.where(np.isnan(ultimate), np.nan, group["case.premium_so_far"])
    written = premium > 0
    overall = quotient(ultimate.sum(axis=1, where=written), premium.sum(axis=1, where=written), 1.0)
    low = (overall > 0) & (overall < LOWEST)
    # A model that leans on the premium hides its excess, except in the oldest origin.
    so_far = np.nan_to_num(of_measures(group["case.latest"], CLAIM_AMOUNTS)).max(axis=-1)
    so_far = so_far.sum(axis=1, where=written)
    oldest = written & (written.cumsum(axis=1) == 1)
    tiny = written & (ultimate > 0) & (ultimate < LOWEST * premium)
    hidden = (oldest & tiny).any(axis=1) & (
        so_far < LOWEST / 2 * premium.sum(axis=1, where=written)
    )
    absurd = written & ((ultimate > HIGHEST * premium) | low[:, None] | (tiny & hidden[:, None]))
    for b, m in np.argwhere(absurd.any(axis=1)).tolist():
        chosen = absurd[b, :, m]
        ratio = ultimate[b, chosen, m].sum() / premium[b, chosen, m].sum()
        facts = {"origins": listed(group.case.segment.origins, chosen), "ratio": ratio}
        amount = np.abs(group.reserve[b, chosen | hidden[b, m], m]).sum()
        yield b, catalogue.ABSURD_LOSS_RATIO(tuple(group.keys[b, m]), amount, **facts)


def _errors(group: Group) -> Floats:
    """(B, O + 1, N) the standard errors."""
    variances = diagonal(group["fit.error.process"]) + diagonal(group["fit.error.estimation"])
    return np.sqrt(np.maximum(variances, 0.0))
