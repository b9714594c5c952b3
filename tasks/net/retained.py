"""Value a segment net of its layers by claim, or on the net amounts that its source states.

Retentions change over the years, and one year's development is no guide to another's unless both
are seen under the same layers. So each programme is applied to all origins, that triangle is valued
by the booked model, and each origin takes its figure from the programme that it really has.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from core.arrays import quotient
from core.reinsurance import within_gross
from core.types import Floats, Ints
from schemas.measures import CLAIM_AMOUNTS, PAID, WITH_CASE
from schemas.parameters import Parameters
from schemas.rates import Inflation
from tasks.fit.effects import Booked
from tasks.fit.jobs import Job, run_jobs
from tasks.fit.result import ModelResult
from tasks.net.programme import Programme, programmes
from tasks.parts.movements import FIELDS, Movements
from tasks.parts.split import Slice, slices, split_off, with_lines
from tasks.segment.segment import Segment, of_measures

STEADY = 0.1  # of a line's mean origin; a smaller origin's net share is drawn toward the line's


class Valued(NamedTuple):
    """The booked model's result on one view of a segment, for the lines that are booked."""

    result: ModelResult
    columns: list[int]

    @property
    def amounts(self) -> Floats:
        """(O, L, 2) paid and unpaid. A line without payments has its latest amount for them."""
        paid, fit = of_measures(self.result.case.latest, PAID), self.result.fit
        paid = np.where(np.isnan(paid), fit.latest, paid)
        both: Floats = np.stack([paid, fit.ultimate - paid], axis=-1)[:, self.columns]
        return np.nan_to_num(both)

    @property
    def case_reserves(self) -> Floats:
        """(O, L); zero for a line that has none."""
        known = np.nan_to_num(_best_known(self.result.case.latest)[:, self.columns])
        return np.asarray(known - self.amounts[..., 0])


class EventPart(NamedTuple):
    """What one event has in one line and origin, net of the layers by claim."""

    event: str
    origin: int
    line: int
    paid: float
    unpaid: float


@dataclass(frozen=True, eq=False)
class Retained:
    """One segment, before its quota shares, its layers by event and its aggregate terms."""

    gross: Valued
    views: list[Valued]  # none if one of them failed
    view_of: Ints  # (O,) the view that holds for each origin
    programmes: list[dict[str, Programme]]  # of each view
    parameters: Parameters
    failure: str | None = None
    geared: Floats | float = 0.0  # (O, L) what the layers make of inflation: see `_geared`
    in_proportion: Sequence[str] = ()  # the lines whose inflation does not go through their layers

    @property
    def segment(self) -> Segment:
        """The gross claims, with their parts."""
        case = self.gross.result.case
        return (case.actual or case.timing).segment

    @cached_property
    def lines(self) -> list[str]:
        """Those that are booked."""
        return [self.gross.result.case.keys[m][0] for m in self.gross.columns]

    def by_origin(self, of_views: Sequence[Floats]) -> Floats:
        """Each origin's row of the array (O, ...) of its own view."""
        return np.asarray(np.array(of_views)[self.view_of, np.arange(len(self.view_of))])

    @cached_property
    def projected(self) -> Floats:
        """(O, L, 2) paid and unpaid, as the views give them."""
        return self.by_origin([view.amounts for view in self.views])

    @cached_property
    def amounts(self) -> Floats:
        """The same, with no more unpaid than the gross: two projections can cross."""
        unpaid = within_gross(self.projected[..., 1] + self.geared, self.gross.amounts[..., 1])
        return np.stack([self.projected[..., 0], unpaid], axis=-1)

    @property
    def ceded_case(self) -> Floats:
        """(L,) the reinsurers' part of the case reserves, under the layers or as stated."""
        gross, *views = (view.case_reserves for view in (self.gross, *self.views))
        return np.asarray((gross - self.by_origin(views)).sum(axis=0))

    @cached_property
    def by_layer(self) -> dict[int, Floats]:
        """(O, L, 2) what each layer by claim has paid and has yet to pay, by its treaty's place.

        Of the ceded IBNR, each has the share that it has had of all that was ever reported.
        """
        ceded = self.gross.amounts[..., 1] - self.amounts[..., 1]
        found: dict[int, Floats] = {}
        for v, k, programme, _, by_layer in self._slices:
            if not programme.treaties:
                continue
            own = self.view_of == v
            paid, reported = np.moveaxis(by_layer, -1, 0)  # (layers, O)
            case = np.maximum(reported - paid, 0.0)
            ever = np.maximum(paid, reported).sum(axis=1, keepdims=True)
            usual = quotient(ever, ever.sum(), 1 / len(ever))
            weight = case + usual * np.maximum(ceded[:, k] - case.sum(axis=0), 0.0)
            unpaid = ceded[:, k] * quotient(weight, weight.sum(axis=0), usual)
            for place, *amounts in zip(programme.treaties, paid, unpaid, strict=True):
                cells = found.setdefault(place, np.zeros(self.amounts.shape))
                cells[own, k] = np.column_stack(amounts)[own]
        return found

    @cached_property
    def events(self) -> list[EventPart]:
        """An event develops as the line and origin that it is in."""
        found = []
        for v, k, _, by_event, _ in self._slices:
            view = self.views[v]
            known = _best_known(view.result.case.latest[:, view.columns[k]])
            growth = quotient(self.amounts[:, k].sum(axis=-1), known, 1.0)
            has_case = any((self.lines[k], measure) in self.segment.keys for measure in WITH_CASE)
            for event, amounts in by_event.items():
                unpaid = amounts[:, int(has_case)] * growth - amounts[:, 0]
                for o in np.flatnonzero(amounts.any(axis=1) & (self.view_of == v)).tolist():
                    found.append(EventPart(event, o, k, amounts[o, 0], unpaid[o]))
        return found

    @cached_property
    def _slices(self) -> list[tuple[int, int, Programme, dict[str, Floats], Floats]]:
        """For each view and line: its events (O, 2) and its layers (layers, O, 2), to date."""
        found, whole = [], self.segment.unsplit or self.segment
        for line in whole.lines:
            if (moves := Movements.of(whole, line)) is None:
                continue
            for v, by_line in enumerate(self.programmes):
                programme = by_line.get(line, Programme((), ()))
                for part in slices(moves, self.parameters.large_claims, programme.towers):
                    events = {
                        event: moves.by_origin(part.amounts * (moves.event == event)[:, None])
                        for event in sorted(set(moves.event[part.rows]) - {""})
                    }
                    layers = np.array([moves.by_origin(own) for own in part.by_layer])
                    if part.name in self.lines:
                        found.append((v, self.lines.index(part.name), programme, events, layers))
        return found


def retained(segments: Sequence[Segment], parameters: Parameters) -> dict[str, Retained]:
    """By segment, but for those whose gross figure fails."""
    model, planned = parameters.booked_model, []
    for segment in segments:
        resolved, whole = parameters.resolve(segment.name), segment.unsplit or segment
        gross = Job.of(whole, resolved)
        by_origin = programmes(parameters.reinsurance, whole)
        distinct = [own for o, own in enumerate(by_origin) if own not in by_origin[:o]]
        views = [_view(gross, own) for own in distinct]
        planned.append((gross, views, np.array(list(map(distinct.index, by_origin))), distinct))
    jobs = dict.fromkeys(job for gross, views, *_ in planned for job in (gross, *views))
    run_jobs(list(jobs), parameters, only=model)

    found = {}
    for gross, views, view_of, distinct in planned:
        if (figure := Booked.of(gross, model)) is None:
            continue
        booked = [gross.results[model].case.keys[m] for m in figure.columns]
        valued, why = [], next(filter(None, (view.failure(model) for view in views)), None)
        for job in [gross] if why else [gross, *views]:
            own = job.results[model].case.keys
            valued.append(Valued(job.results[model], [own.index(k) for k in booked if k in own]))
        failure = str(why) if why else None
        if any(len(view.columns) < len(booked) for view in valued):
            failure = f"The source has no net {figure.measure} claims for some lines."
        own_views = [] if failure else valued[1:]
        net = Retained(valued[0], own_views, view_of, distinct, parameters, failure)
        found[net.segment.name] = net if failure else _with_inflation(net, gross)
    return found


def _with_inflation(net: Retained, gross: Job) -> Retained:
    """With the inflation of the large claims taken through their layers, where that can be done."""
    segment = net.segment
    layered = [
        line
        for line in net.lines
        if any(segment.source_of(line) in by_line for by_line in net.programmes)
        and (prices := gross.adjusted.prices.get(line))
        and prices.rates[prices.middles > prices.now - 6].any()
    ]
    parts = [line for line in layered if line in segment.parts]
    geared = _geared(net, gross, parts) if parts else None
    if geared is None:
        return replace(net, in_proportion=layered)
    with_large_claims_apart = {segment.source_of(line) for line in parts}
    others = [line for line in layered if segment.source_of(line) not in with_large_claims_apart]
    return replace(net, geared=geared, in_proportion=others)


def _geared(net: Retained, gross: Job, parts: list[str]) -> Floats | None:
    """(O, L) what to add to the net reserve of some `parts`; None if a fit for that fails.

    A view inflates a large claim's net case reserve in proportion. But the layers are not indexed:
    within a layer the reinsurer pays all the inflation, and above its limit none.
    """
    geared, resolved, parameters = np.zeros(net.projected.shape[:2]), gross.resolved, net.parameters
    judgment = [
        own.model_copy(update={"inflation": Inflation(past=own.inflation.past, future=0.0)})
        if own.inflation
        else own
        for own in resolved.judgment
    ]
    level = gross.judged(judgment)
    run_jobs([level], parameters, only=parameters.booked_model)
    if level.failure(parameters.booked_model):
        return None
    today = Valued(level.results[parameters.booked_model], net.gross.columns).amounts[..., 1]
    rise = quotient(net.gross.amounts[..., 1], today, 1.0) - 1
    for v, (view, by_line) in enumerate(zip(net.views, net.programmes, strict=True)):
        for line in parts:
            if programme := by_line.get(net.segment.source_of(line)):
                k = net.lines.index(line)
                added = rise[:, k] * net.gross.case_reserves[:, k]
                exact = _on_open_claims(gross, line, programme, added)
                scaled = view.amounts[:, k, 0] + (1 + rise[:, k]) * view.case_reserves[:, k]
                geared[net.view_of == v, k] = np.nan_to_num(exact - scaled)[net.view_of == v]
    return geared


def _view(gross: Job, by_line: dict[str, Programme]) -> Job:
    """The job on the net claims. Loss ratios and overrides are scaled; other judgment stands."""
    segment = gross.timing.segment
    if segment.net is not None:
        net = _as_stated(segment)
    elif by_line:
        towers = {line: programme.towers for line, programme in by_line.items()}
        net = split_off(segment, gross.resolved.large_claims, towers)
    else:
        return gross
    kept, known = (np.nan_to_num(_best_known(own.latest)) for own in (net, segment))
    share = np.tile(quotient(kept.sum(axis=0), known.sum(axis=0), 1.0), (len(known), 1))
    if segment.net is not None:  # its treaties may differ from one origin to the next
        steady = STEADY * np.abs(known).mean(axis=0)
        share = quotient(kept + steady * share, known + steady, 1.0)
    share, by_month = share.clip(1e-9, 1), net.premium_by_month
    by_month = None if by_month is None else by_month * share[:, None]
    net = replace(net, premium=net.premium * share, premium_by_month=by_month)
    job = Job.as_split(net, gross.resolved)
    if job.choices and gross.choices and job.choices.keys == gross.choices.keys:
        lines, given = (
            [net.lines.index(line) for line, _ in job.choices.keys],
            job.choices.overrides,
        )
        ibnr = given.ultimate - known[:, lines]
        ultimate = kept[:, lines] + share[:, lines] * ibnr
        for k, (line, _) in enumerate(job.choices.keys):
            programme = by_line.get(segment.source_of(line))
            if programme and line in segment.parts and not np.isnan(ibnr[:, k]).all():
                exact = _on_open_claims(gross, line, programme, ibnr[:, k])
                ultimate[:, k] = np.where(np.isnan(exact), ultimate[:, k], exact)
        overrides = replace(given, ultimate=ultimate, se=given.se * share[:, lines])
        job.choices = replace(job.choices, overrides=overrides)
    return job


def _on_open_claims(gross: Job, line: str, programme: Programme, ibnr: Floats) -> Floats:
    """(O,) the net ultimates of large claims whose case reserves take up an override's `ibnr` (O,).

    NaN for an origin with no override or no open claim, and for an event, whose claims are small.
    """
    segment, entries = gross.timing.segment, gross.resolved.large_claims
    moves = Movements.of(segment.unsplit or segment, segment.source_of(line))
    if moves is None or segment.parts[line].event_ibnr is not None:
        return np.nan * ibnr

    def own_slice(moves: Movements) -> Slice:
        return next(own for own in slices(moves, entries, programme.towers) if own.name == line)

    moved = own_slice(moves).gross
    is_last, claim = np.diff(moves.number, append=-2) != 0, moves.number - moves.number.min()
    case = np.bincount(claim, moved[:, 1] - moved[:, 0])[claim].clip(0) * is_last
    total = moves.by_origin(case[:, None])[:, 0]
    rise = case * np.nan_to_num(quotient(ibnr, total, 0.0))[moves.origin]
    raised = replace(moves, amounts=moves.amounts + np.outer(rise, [0, 1]))
    return np.where(total > 0, moves.by_origin(own_slice(raised).amounts)[:, 1] + 0 * ibnr, np.nan)


def lines_without_net(segment: Segment) -> list[str]:
    """Those for which a source with net amounts has none."""
    net = segment.net
    stated = {line for line, _ in net.keys} if net else set()
    return [line for line in net.lines if line not in stated] if net else []


def _as_stated(segment: Segment) -> Segment:
    """The source's net claims, shared between each line and its parts.

    The source does not say which claims are ceded. The least share that any origin cedes is taken
    for a quota share. What is ceded beyond that falls on the parts first, as under a layer.
    """
    whole = segment.unsplit or segment
    assert whole.net is not None
    sources = [whole.lines.index(segment.source_of(line)) for line in segment.lines]
    gross, net = (with_lines(own, segment.lines, sources) for own in (whole, whole.net))
    unstated = np.isin(np.array(whole.lines)[sources], lines_without_net(whole))[:, None]
    kept = quotient(_best_known(whole.net.latest), _best_known(whole.latest), 0.0)
    kept = np.nan_to_num(kept).max(axis=0).clip(0, 1)[sources, None]
    is_part = np.array([[line in segment.parts] for line in segment.lines])
    family = 1.0 * np.equal.outer(sources, sources)  # (L, L) the lines of one source line
    amounts = {}
    for name in (name for name in FIELDS if name in gross):
        parts = np.nan_to_num(kept * getattr(segment, name) * is_part)
        all_parts, beyond = family @ parts, kept * gross[name] - net[name]
        parts *= 1 - quotient(beyond, all_parts, 0.0).clip(0, 1)
        own = np.where(is_part, parts + 0 * net[name], net[name] - family @ np.nan_to_num(parts))
        amounts[name] = np.where(unstated, getattr(segment, name), own)
    found = replace(segment, **amounts)
    kept = quotient(_best_known(found.latest), _best_known(segment.latest), 1.0)
    parts = {
        line: part
        if part.event_ibnr is None
        else replace(
            part, event_ibnr=part.event_ibnr * np.nan_to_num(kept[:, segment.lines.index(line)])
        )
        for line, part in segment.parts.items()
    }
    return replace(found, parts=parts)


def _best_known(latest: Floats) -> Floats:
    """From (..., measure): the reported claims, or else the payments."""
    known = np.full(latest.shape[:-1], np.nan)
    for measure in (*WITH_CASE, *CLAIM_AMOUNTS):
        known = np.where(np.isnan(known), of_measures(latest, measure), known)
    return known
