"""All that the page shows of one line, as plain values. The page works nothing out."""

import json
from functools import lru_cache
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from core.development.ratios import link_ratios
from core.types import EstimationError, Floats
from schemas.base import Settings
from schemas.benchmark import OriginBasis
from schemas.errors import InputError
from schemas.judgment import TAIL_METHODS, Judgment
from schemas.measures import MEASURES, MeasureName, leading_measure
from schemas.parameters import Parameters
from schemas.selection import SELECTED, Choice
from store.store import Store
from tasks.aggregate.effects import add_effects
from tasks.fit.batch import tabulated
from tasks.fit.changed import changes_in
from tasks.fit.damping import damped_factors
from tasks.fit.effects import segment_effects
from tasks.fit.jobs import Job, fit_jobs
from tasks.fit.selection import BY_DEFAULT, Choices
from tasks.methods import mack
from tasks.methods.method import Measures
from tasks.methods.registry import METHODS
from tasks.notes.catalogue import DAMPED_FACTOR, LEAVING_OUT
from tasks.parts.reserves import judgment_with_parts
from tasks.parts.split import with_parts
from tasks.publish.charts import as_occurred
from tasks.publish.heat_maps import as_shown
from tasks.publish.material import booked_notes, material_notes
from tasks.review.changes import tail_in_force
from tasks.review.figures import leading
from tasks.review.ladder import Ladder
from tasks.review.movers import movers
from tasks.review.session import Session, quick
from tasks.rows import Rows
from tasks.segment.segment import Key, Segment
from tasks.segment.stored import segments_of
from tasks.segment.timing import Timing
from tasks.segment.triangles import under_judgment
from tasks.tables.diagnostics import Cells

OFFERED = ("mack", "bf", "cape-cod")  # beside the configuration's models
CELL = ["origin", "months", "amount", "observed"]
View = dict[str, Any]
UNSELECTED: View = {"factors": {}, "tail": None, "last_age": None}


class Place(Settings):
    """What is not named, or is not there, is the segment's first."""

    segment: str
    line: str | None = None
    measure: MeasureName | None = None

    def key(self, segment: Segment) -> Key:
        """Its triangle."""
        own = [key for key in segment.keys if key[0] == self.line] or segment.keys
        if not own:
            raise InputError(f"{segment.name} has no claims.")
        return next((key for key in own if key == (own[0][0], self.measure)), own[0])


def _plain(values: Floats, decimals: int = 6) -> Any:
    """Nested lists, with None for NaN."""
    cells = values.round(decimals).astype(object)
    cells[~np.isfinite(values)] = None
    return cells.tolist()


def of_line(session: Session, place: Place) -> View:
    """The figures, the link ratios and the booked origins."""
    state, name = session.state, place.segment
    now = state.figures.book(session.names, state.parameters)
    if name not in session.unread:
        now = session.by_origin(name) + now

    def figure(level: str, **names: str) -> View:
        ours, theirs = (
            next(iter(leading(rows, level, **names)), {}) for rows in (now, session.run_rows(name))
        )
        shown = {key: ours.get(key) for key in ("measure", "reserve", "se", "complete", "lacks")}
        if state.net and (net := state.net.amounts(**names)):
            shown["unpaid"] = net | {"run": _net_of_run(session, level, names)}
        return shown | {"run": {key: theirs.get(key) for key in ("measure", "reserve", "se")}}

    failure = state.figures.failures.get(name)
    view: View = {
        "segment": name,
        "failure": session.unread.get(name) or (failure and str(failure)),
        "figures": {"segment": figure("segment", segment=name), "book": figure("book")},
        "booked": state.parameters.booked_model,
        "changes": [change.in_words(session.segment(change.segment)) for change in state.changes],
        "canRedo": session.can_redo,
        "unsaved": session.unsaved,
    }
    if name in session.unread:
        return view
    segment = session.segment(name)
    line, measure = key = place.key(segment)
    view["figures"]["line"] = figure("line", segment=name, line=line)
    timing = Timing(segment, state.parameters.origin_basis)
    judgment = _judgment(segment, state.parameters)
    try:
        ladder = Ladder.of(timing, key, judgment)
    except EstimationError:  # the segment's failure says why, and the actuary can correct it here
        ladder = Ladder.of(timing, key, [entry.model_copy(update=UNSELECTED) for entry in judgment])
    return view | {
        "line": line,
        "measure": measure,
        "lines": list(dict.fromkeys(own for own, _ in segment.keys)),
        "measures": [own for _, own in ladder.case.keys],
        "partOf": segment.source_of(line) if line in segment.parts else None,
        "ladder": _ladder(ladder) | _selected(ladder, judgment),
        "previous": _previous(session.run.store, session.run.id, segment, key, timing.basis),
        "origins": _origins(session, ladder, line, _priors(timing, key, judgment)),
    }


def _judgment(segment: Segment, parameters: Parameters) -> list[Judgment]:
    """The entries, as they apply to a segment's lines and their parts."""
    return judgment_with_parts(parameters.resolve(segment.name).judgment, segment)


def _net_of_run(session: Session, level: str, names: dict[str, str]) -> float | None:
    own = pc.field("level") == level
    for key, name in names.items():
        own &= pc.field(key) == name
    return next(iter(session.net_of_run.filter(own)["net"].to_pylist()), None)


def _ladder(ladder: Ladder) -> View:
    segment, ratios = ladder.case.segment, link_ratios(ladder.cumulative)
    return {
        "months": segment.months(np.arange(ratios.shape[1] + 1)).tolist(),
        "origins": segment.origins.tolist(),
        "ratios": _plain(ratios),
        "out": np.argwhere(~np.isnan(ratios) & ~ladder.kept).tolist(),
        "residuals": _plain(ladder.fit.residuals[..., ladder.m], 1),
        "averages": {name: _plain(values) for name, values in ladder.averages().items()},
        "factors": _plain(ladder.factors),
        "toUltimate": _plain(ladder.factors[::-1].cumprod()[::-1]),
    }


def _selected(ladder: Ladder, judgment: list[Judgment]) -> View:
    """The factors and the tail at today's ages; or as given, if they cannot be applied."""
    triangles, leads = ladder.case.triangles, ladder.m == 0
    line, measure = ladder.case.keys[ladder.m]
    factors = dict(triangles.selected.get(ladder.m, {}))
    for entry in () if factors else judgment:
        if entry.sets_factors(line, measure, leads):
            factors |= {step - 1: factor for step, factor in entry.factors.items()}
    given = tail_in_force(judgment, line, measure, leads)
    tail = given and given.factor
    if isinstance(tail, float) and ladder.m in triangles.tails:
        tail = round(ladder.tail, 6)
    return {"selected": {step: round(factor, 6) for step, factor in factors.items()}, "tail": tail}


@lru_cache(maxsize=64)
def _previous(store: Store, run: str, now: Segment, key: Key, basis: OriginBasis) -> View | None:
    """The factors of the run that this one opens from."""
    if (manifest := store.run(run).manifest).opening is None:
        return None
    opening = store.run(manifest.opening).manifest
    parameters = store.parameters(opening.parameters)
    then = with_parts(segments_of(store, opening, [now.name]), parameters)
    if not then or key not in then[0].keys or opening.calendar.months != now.calendar.months:
        return None
    judgment = _judgment(then[0], parameters)
    try:
        today = Timing(now, basis)
        steps = Ladder.of(Timing(then[0], basis), key, judgment).carried_to(today)
        factors = np.append(steps, Ladder.of(today, key, judgment).tail)
    except EstimationError:  # the segment had failed
        return None
    return {"name": f"Used for {opening.as_of:%b %Y}", "factors": _plain(factors)}


def _priors(timing: Timing, key: Key, judgment: list[Judgment]) -> Floats:
    """(O,) the loss ratios as they were given, and not as a tail or inflation changes them."""
    given = [Judgment(loss_ratio=entry.loss_ratio) for entry in judgment if entry.covers(*key)]
    ratios = under_judgment(timing, [key], given, []).loss_ratios
    return np.full(len(timing.premium), np.nan) if ratios is None else ratios[:, 0]


def _origins(session: Session, ladder: Ladder, line: str, priors: Floats) -> list[View]:
    """Each that the line has, and then their total."""
    segment = ladder.case.segment
    booked, of_run = (
        {
            row["origin"]: row
            for level in ("origin", "line")
            for row in leading(rows, level, segment=segment.name, line=line)
        }
        for rows in (session.by_origin(segment.name), session.run_rows(segment.name))
    )
    present = np.flatnonzero((ladder.fit.latest_age >= 0).any(axis=1))
    prior = _plain(priors[present])
    judgment = _judgment(session.segment(segment.name), session.state.parameters)
    given = [entry.loss_ratio for entry in judgment if entry.covers(*ladder.case.keys[ladder.m])]
    for_all = next((ratio for ratio in reversed(given) if isinstance(ratio, float)), None)
    names = ("latest", "premium", "ultimate", "reserve", "se", "loss_ratio", "chosen")
    choices = _choices(segment, session.state.parameters, line)
    return [
        {name: booked.get(origin, {}).get(name) for name in names}
        | choices.get(origin, {"typed": "", "sources": []})
        | {"origin": origin or "Total", "prior": own, "run": of_run.get(origin, {}).get("ultimate")}
        for origin, own in zip([*segment.origins[present], None], [*prior, for_all], strict=True)
    ]


def _choices(segment: Segment, parameters: Parameters, line: str) -> dict[str | None, View]:
    """By origin: what is booked, as it would be typed, and the models that this draws on."""
    resolved, found = parameters.resolve(segment.name), {}
    entries = [*resolved.selection, Choice(use={parameters.default_model: 1.0})]
    places = np.full(len(segment.origins), -1)
    if parameters.booked_model == SELECTED:
        choices = Choices.of(segment, resolved)
        places = choices.entries[:, [own for own, _ in choices.keys].index(line)]
    for origin, entry in zip(segment.origins, (entries[k] for k in places), strict=True):
        typed = entry.in_words() if entry.use else f"{entry.ultimate:.15g}: {entry.reason}"
        found[origin] = {"typed": typed, "sources": [use for use in entry.use if entry.use[use]]}
        if line in segment.parts and entry.use and entry.line is None:
            found[origin] = {"typed": "", "sources": [], "placeholder": BY_DEFAULT}
    return found


def of_models(session: Session, place: Place) -> View:
    """What takes longer, and so follows: each model's ultimates, the notes and the projection."""
    segment, parameters = session.segment(place.segment), session.state.parameters
    (line, _), booked = place.key(segment), parameters.booked_model
    rivals: dict[str, View] = {}
    faults: dict[str, str] = {}
    offered = _offered(parameters, segment)
    for model in sorted(offered.models, key=lambda name: name not in session.usual_models):
        # A model fits a part only if it is chosen for it, so the page shows what that would book.
        chosen = [Choice(line=line, use={model: 1.0})] if line in segment.parts else []
        (job,) = fit_jobs([segment], offered.model_copy(update={"selection": chosen}), only=model)
        faults |= job.faults
        if result := job.results.get(model):
            fit, keys = result.fit, result.case.keys
            lacking = False if fit.without_prior is None else fit.without_prior
            own = np.where(lacking, np.nan, fit.ultimate)
            for m in (m for m, key in enumerate(keys) if key[0] == line):
                ultimates = dict(zip(segment.origins, _plain(own[:, m]), strict=True))
                total = own[:, m].sum(where=fit.latest_age[:, m] >= 0, keepdims=True)
                rivals[f"{model}:{keys[m][1]}"] = ultimates | {"Total": _plain(total)[0]}
            for note in result.case.notes:
                if note.kind in LEAVING_OUT and note.place and note.place[0] == line:
                    faults[model] = note.reason

    jobs = fit_jobs([segment], quick(parameters), only=booked)
    tables = tabulated(jobs, parameters, None, reserves_only=False).tables
    tables["notes"] = pa.concat_tables([tables["notes"], _on_effects(session, jobs)])
    result = jobs[0].results.get(booked)
    damped = [n for n in damped_factors(result) if n.place and n.place[0] == line] if result else []
    notes, selection, reserves = (tables[n].to_pandas() for n in ("notes", "selection", "reserves"))
    notes = booked_notes(notes[notes["line"].isna() | (notes["line"] == line)], selection, booked)
    notes = notes.assign(segment="", line="")
    cells = tables["projections"].filter((pc.field("model") == booked) & (pc.field("line") == line))
    first = leading_measure(cells["measure"].unique().to_pylist())
    cells = cells.filter(pc.field("measure") == first)
    return {
        "rivals": rivals,
        "faults": faults,
        "notes": list(material_notes(notes, reserves)),
        "damped": list(material_notes(notes[notes["kind"] == DAMPED_FACTOR.name], reserves)),
        "undone": [
            {"origins": note.facts["labels"], "use": f"{mack.METHOD.name}:{note.place[1]}"}
            for note in damped
            if note.place
        ],
        "claims": _claims(Timing(segment, parameters.origin_basis), place.key(segment)),
        "movers": movers(session.run, segment, place.key(segment)),
        "corrections": [
            {"words": note.reason, "entry": json.dumps(note.facts["entry"])}
            for _, note in changes_in(jobs, quick(parameters))
            if note.place and note.place[0] == line
        ],
        "tails": _tails(segment, parameters, place.key(segment)),
        "cells": as_occurred(cells.to_pandas(), reserves)[CELL].to_dict("records"),
    }


def _claims(timing: Timing, key: Key) -> View:
    """A line's amounts, counts and diagnostics, as columns with a value for each of its cells."""
    segment, cells = timing.segment, Cells([timing])
    named = cells.as_read | {kind: as_shown(own) for kind, own in cells.diagnostics.items()}
    values = np.stack(list(named.values()))[..., segment.lines.index(key[0])]
    o, column = np.nonzero(~np.isnan(values).all(axis=0))
    columns = {"origin": segment.origins[o].tolist(), "months": cells.months[o, column].tolist()}
    for name, own in zip(named, values[:, o, column], strict=True):
        if not np.isnan(own).all():
            columns[name] = _plain(own)
    return {
        "place": [segment.name, *key],
        "period": segment.calendar.months,
        "measures": MEASURES,
        "columns": columns,
    }


def _on_effects(session: Session, jobs: list[Job]) -> pa.Table:
    """The notes on one segment's entries. Those of the book may do their work in another."""
    rows, parameters, name = Rows(), session.state.parameters, jobs[0].timing.segment.name
    others = [other for other in session.names if other != name]
    add_effects(rows, segment_effects(jobs, quick(parameters)), parameters, others)
    return rows.table("notes")


def _tails(segment: Segment, parameters: Parameters, key: Key) -> list[View]:
    """Each method's tail factor, and what it adds to the chain ladder; or why it has none."""
    timing, found = Timing(segment, parameters.origin_basis), []
    judgment = _judgment(segment, parameters)

    def under(tail: object) -> Ladder:
        entry = Judgment.parse({"line": key[0], "measure": key[1], "tail": tail}, "tail")
        return Ladder.of(timing, key, [*judgment, entry])

    for name in TAIL_METHODS:
        try:
            ladder, plain = under(name), under(1)
            added = (ladder.fit.reserve - plain.fit.reserve)[:, ladder.m].sum()
            found.append({"name": name, "factor": ladder.tail, "adds": float(added)})
        except EstimationError as error:
            found.append({"name": name, "fault": str(error)})
    return found


def _offered(parameters: Parameters, segment: Segment) -> Parameters:
    """The models that can be chosen at once, on every measure that choosing would give them."""
    present = [measure for measure in MEASURES if any(measure == own for _, own in segment.keys)]
    models: dict[str, View] = {model: {} for model in OFFERED}
    if segment.counts is not None:
        models |= {name: {} for name, method in METHODS.items() if method.traits.counts}
    models |= parameters.models
    models = {
        name: {"measures": present} | options if traits.measures is Measures.SEPARATE else options
        for name, options in models.items()
        if not (traits := METHODS[name].traits).sampled
    }
    own = parameters.segments.get(segment.name)
    segments = {segment.name: own.model_copy(update={"selection": []})} if own else {}
    update: View = {"models": models, "booked": None, "selection": [], "segments": segments}
    return parameters.model_copy(update=update)
