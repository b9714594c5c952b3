"""Find the notes that any model's fit calls for."""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain

import numpy as np

from core.arrays import latest_ages, quotient
from core.development.auto_tail import last_developed
from core.development.ratios import weighted_average
from core.estimate import Estimate
from core.types import Rule
from core.uncertainty.completeness import MATERIAL, Missing
from tasks.fit.checks import Found, against_case_reserves, on_figures
from tasks.fit.damping import damped_factors
from tasks.fit.result import Group
from tasks.fit.timing_notes import timing_notes
from tasks.methods.case import Case
from tasks.methods.method import Premium
from tasks.notes import catalogue
from tasks.notes.note import Note, listed
from tasks.notes.steps import BY_RULE, WITH_SPREAD_TAIL
from tasks.parts.one_part import OF_PARTS

STILL_DEVELOPING = 1.05  # a year
JUMP = 2.5  # times the premium of the origin before, or that much less


def notes_of(in_money: Group) -> list[list[Note]]:
    """All notes on each result. A check takes one fit, or the whole group where that is quicker."""
    adjusted = in_money.results[0].adjusted is not None
    group = Group([result.as_fitted for result in in_money.results]) if adjusted else in_money
    found = [list(result.case.notes) for result in group.results]
    is_selection = group.results[0].chosen is not None  # its models have the other notes

    def each(case_check: Callable[[Case, Estimate], Iterable[Note]]) -> Found:
        for b, result in enumerate(group.results):
            yield from ((b, note) for note in case_check(result.case, result.fit))

    checks = [each(_on_steps), each(group.case.method.notes), each(_on_premium_jumps)]
    checks += [_on_gaps(group), _on_last_step(group)]
    checks += [
        _on_origins(group),
        each(timing_notes),
        each(_on_tails),
        against_case_reserves(group),
    ]
    for b, note in chain(*([_on_gaps(group)] if is_selection else checks), on_figures(in_money)):
        found[b].append(note)
    for notes, result in zip(found, group.results, strict=True):
        notes += damped_factors(result)
        segment = result.case.segment
        if (dormant := segment.dormant) and not is_selection:  # one note says it all
            notes[:] = [
                note
                for note in notes
                if not note.place or note.place[0] not in dormant or note.kind in OF_PARTS
            ]
            idle = sorted(dormant.difference(segment.parts))
            notes[:0] = [catalogue.DORMANT((line, None)) for line in idle]
    return found


def _on_steps(case: Case, fit: Estimate) -> Iterator[Note]:
    spread = any(tail.periods for tail in case.triangles.tails.values())
    reworded = {**case.method.wordings, **(WITH_SPREAD_TAIL if spread else {})}
    for rule, values in fit.rules.items():
        kind = reworded.get(rule) or BY_RULE[rule]
        if rule is Rule.NO_RATIO and fit.benchmark:  # the later steps are the benchmark's alone
            values = values[: case.segment.claims.shape[1] - 1]
        for key, marks in zip(case.keys, values.T.tolist(), strict=True):
            for step, value in enumerate(marks, start=1) if any(marks) else ():
                if value:
                    yield Note(kind, {"value": value}, key, None, step)


def _on_gaps(group: Group) -> Found:
    """One note for each triangle and kind of gap, which names every origin concerned."""
    for b, m in np.argwhere(group["gaps.lack"].any(axis=1)).tolist():
        case, gaps = group.results[b].case, group.results[b].gaps
        segment, occurred = case.segment, case.timing.occurrences.get(case.keys[m][0])
        facts = {"months": segment.calendar.elapsed_months}
        for lack in sorted(set(gaps.lack[:, m].tolist()) - {0}):
            (_, kind), chosen = catalogue.GAPS[Missing(lack)], gaps.lack[:, m] == lack
            amount, origins = gaps.at_stake[chosen, m].sum(), listed(segment.origins_so_far, chosen)
            shown = f"{amount:,.0f}" if amount >= 10 else f"{amount:.2g}"
            more = {"amount": shown, "assumed": occurred and occurred.contradicted}
            yield b, kind(case.keys[m], amount, origins=origins, **facts, **more)


def _on_premium_jumps(case: Case, fit: Estimate) -> Iterator[Note]:
    """Other units, or a part left out, would move a reserve by premium in proportion.

    A real change in volume shows in the claims too, at least by its square root.
    """
    if case.method.traits.premium is Premium.IGNORED:
        return
    cumulative, origins = case.triangles.cumulative, case.segment.origins
    latest, reserve = latest_ages(cumulative), np.abs(fit.reserve)
    for line, m in {line: m for m, (line, _) in enumerate(case.keys)}.items():
        premium = case.timing.whole_premiums[:, case.lines[m]]
        jumps = np.diff(np.log(np.where(premium > 0, premium, np.nan)), prepend=np.nan)
        for o in np.flatnonzero(np.abs(jumps) > np.log(JUMP)).tolist():
            before, now = cumulative[o - 1 : o + 1, latest[o, m], m]
            if before > 0 and now > 0 and np.log(now / before) / jumps[o] < 0.5:
                at_stake = max(reserve[:o, m].sum(), reserve[o:, m].sum())
                facts = {"premium": np.exp(jumps[o]), "claims": now / before}
                facts |= {"origin": origins[o], "before": origins[o - 1]}
                yield catalogue.PREMIUM_JUMP((line, None), at_stake, **facts)
                break


def _on_tails(case: Case, fit: Estimate) -> Iterator[Note]:
    """What `tail: auto` came to, and on what evidence."""
    for m, tail in case.triangles.auto_tails.items() if fit.added else ():
        assert fit.added is not None
        run_off, amount = tail.run_off, fit.added[1].amounts[:, m].sum()
        by_curve = np.abs(run_off.curve).sum() > np.abs(run_off.case).sum()
        facts = {"months": case.segment.months(last_developed(case.triangles, fit.base, m))}
        facts |= {"factor": 1 + quotient(amount, np.nansum(fit.base.ultimate, axis=0), np.nan)[m]}
        facts |= {"case": run_off.case.sum(), "multiple": run_off.multiple, "decay": run_off.decay}
        if (
            not tail.has_case
            and abs(amount) > MATERIAL * by_curve * np.abs(fit.reserve[:, m]).sum()
        ):
            kind = catalogue.CURVE_TAIL if by_curve else catalogue.AUTO_TAIL
            yield kind(case.keys[m], abs(amount), amount=amount, **facts)


def _on_last_step(group: Group) -> Found:
    """A triangle that is still growing fast where its ratios end will not stop there."""
    cells = (np.moveaxis(group[path], 0, 2) for path in ("case.triangles.cumulative", "fit.used"))
    factors = weighted_average(*cells)  # (A - 1, B, N)
    ends = len(factors) - 1 - np.isnan(factors[::-1]).argmin(axis=0)
    (final,) = np.take_along_axis(factors, ends[None], axis=0)
    for b, m in np.argwhere(
        final > STILL_DEVELOPING ** (group.case.triangles.period / 12)
    ).tolist():
        case, fit, last = group.results[b].case, group.results[b].fit, int(ends[b, m])
        judged = m in {*case.triangles.tails, *case.triangles.auto_tails, *case.triangles.last_age}
        judged |= any(step >= last for step in case.triangles.selected.get(m, {}))
        if not judged and not fit.informed[last + 1 :, m].any():
            one_more_step = abs((final[b, m] - 1) * np.nansum(fit.ultimate[:, m]))
            facts = {"factor": final[b, m]}
            yield b, Note(catalogue.NO_TAIL, facts, case.keys[m], one_more_step, last + 1)


def _on_origins(group: Group) -> Found:
    """Origins that stop before the as-of date, or that the data lacks."""
    segment, age = group.case.segment, group["fit.latest_age"]
    present, behind = age >= 0, segment.periods[:, None] + age < 0
    if segment.later is not None:
        behind = np.isnan(group["case.triangles.later.amounts"])
    stale = present & (age < age.max(axis=1, keepdims=True)) & behind
    for b, m in np.argwhere(stale.any(axis=1)).tolist():
        key, amount = tuple(group.keys[b, m]), np.abs(group.reserve[b, stale[b, :, m], m]).sum()
        origins = listed(segment.origins, stale[b, :, m])
        yield b, catalogue.STALE_DIAGONAL(key, amount, origins=origins)
    ended = present.any(axis=1, keepdims=True) & (segment.periods[-1] < 0)
    absent = np.hstack([np.logical_or.accumulate(present, axis=1) & ~present, ended])
    absent &= group["gaps.lack"] == 0  # the others have a note of their own
    for b, m in np.argwhere(absent.any(axis=1)).tolist():
        origins = listed(segment.origins_so_far, absent[b, :, m])
        yield b, catalogue.ENDED_ORIGINS(tuple(group.keys[b, m]), 0.0, origins=origins)
    for b in range(len(age)) if segment.later is not None else ():
        yield b, catalogue.INTERPOLATED(as_of=segment.calendar.as_of)
