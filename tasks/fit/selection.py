"""Translate a selection's entries, which go by name, into weights on the models' triangles."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from core import selection
from core.development.ratios import older_than_latest
from core.estimate import Estimate
from core.selection import Contributor, Overrides
from core.types import EstimationError, Flags, Floats, Ints
from core.uncertainty.completeness import Gaps, Missing
from schemas.measures import PAID, WITH_CASE, MeasureName
from schemas.parameters import Resolved
from schemas.selection import Choice, split_source
from tasks.fit.gaps import results_of
from tasks.fit.result import Chosen, ModelResult
from tasks.methods.case import Case
from tasks.notes import catalogue
from tasks.notes.note import Note, listed
from tasks.segment.judgment import origins_in
from tasks.segment.segment import Key, Labels, Segment, of_measures

BY_DEFAULT = "default method"
OF_PARTS = "large_claims"  # stands for the default method of that key, among a selection's models


def present(segment: Segment) -> Flags:
    """(O, L) the origins that the `leading_keys` have."""
    return ~np.isnan(segment.pick(segment.latest, segment.leading_keys))


def covered(entry: Choice, segment: Segment) -> Flags:
    """(O, L) of the `leading_keys`."""
    keys = segment.leading_keys
    cells = np.tile([entry.line in (None, line) for line, _ in keys], (len(segment.claims), 1))
    if entry.origins:
        cells &= np.any([origins_in(text, segment) for text in entry.origins], axis=0)[:, None]
    if entry.latest:
        cells &= ~older_than_latest(present(segment), entry.latest)
    return np.asarray(cells)


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Choices:
    """One segment's, by origin and line: all arrays are (O, L)."""

    segment: Segment
    keys: list[Key]
    weights: dict[tuple[str, str], Floats]  # by model, and by measure if one is named
    overrides: Overrides
    words: Labels
    entries: Ints  # the place in the selection of the entry that decides; -1 for none
    by_default: Flags  # no entry covers it, and its line is not dormant
    default_model: str

    @classmethod
    def of(cls, segment: Segment, resolved: Resolved) -> Self:
        """Later entries win. An ultimate by hand leaves the weights, which give its error."""
        keys = segment.leading_keys
        shape = (len(segment.claims), len(keys))
        weights = {(str(resolved.unselected), ""): np.ones(shape)}
        given, places = np.full((3, *shape), np.nan), np.full(shape, -1)
        words = np.full(shape, f"{resolved.unselected}, by default", dtype=object)
        by_name = np.zeros(shape, dtype=bool)  # the entry that gives its models names its line
        for place, entry in enumerate(resolved.selection):
            cells = covered(entry, segment)
            given[:, cells] = np.array([[entry.ultimate], [entry.se], [entry.periods]], dtype=float)
            words[cells], places[cells] = entry.in_words(), place
            for earlier in weights.values() if entry.use else ():
                earlier[cells] = 0.0
            for source, weight in entry.use.items():
                by_name[cells] = entry.line is not None
                weights.setdefault(split_source(source), np.zeros(shape))[cells] += weight
        for k, (line, _) in enumerate(keys):
            if line in segment.parts:  # it has the default method wherever no entry names it
                rest = ~by_name[:, k]
                words[rest & np.isnan(given[0, :, k]), k] = BY_DEFAULT
                if any(e.line == line and e.use for e in resolved.selection):
                    # Then those models' own figures for it are no longer the default
                    for own in weights.values():
                        own[rest, k] = 0.0
                    weights.setdefault((OF_PARTS, ""), np.zeros(shape))[rest, k] = 1.0
        active = np.array([line not in segment.dormant for line, _ in keys])
        overrides = Overrides(*given)
        active |= ~np.isnan(overrides.ultimate).all(axis=0)
        return cls(
            segment=segment,
            keys=keys,
            weights={
                source: own * active for source, own in weights.items() if (own * active).any()
            },
            overrides=overrides,
            words=words,
            entries=places,
            by_default=(places < 0) & active,
            default_model=str(resolved.unselected),
        )

    @property
    def models(self) -> set[str]:
        """Those that it cannot do without."""
        return {model for model, _ in self.weights} - {OF_PARTS}

    def measures(self, model: str) -> set[MeasureName]:
        """Those that it asks of a model."""
        return {
            named or lead
            for (name, named), weights in self.weights.items()
            for (_, lead), used in zip(self.keys, weights.T, strict=True)
            if name == model and used.any()
        }


def selected(
    choices: Choices, case: Case, ladder: Estimate, fitted: Mapping[str, ModelResult]
) -> ModelResult:
    """From the `fitted` models, and the chain ladder of the leading triangles."""
    if (OF_PARTS, "") in choices.weights:  # the ladder has the default for every part
        no_gaps = Gaps(
            lack=np.zeros(ladder.error.unknown.shape, np.int64),
            at_stake=np.zeros(ladder.error.unknown.shape),
        )
        fitted = {**fitted, OF_PARTS: ModelResult(replace(case, model=OF_PARTS), ladder, no_gaps)}
    results = [fitted[model] for model, _ in choices.weights]
    sources = [
        _source(choices, ladder, result, measure, weights)
        for result, ((_, measure), weights) in zip(results, choices.weights.items(), strict=True)
    ]
    if not sources:  # every line is dormant
        return results_of([case], [ladder])[0]
    fit = selection.select(case.triangles, ladder, sources, choices.overrides)
    gaps = selection.gaps(sources, fit, choices.overrides)
    notes = list(_notes(choices, fit, sources))
    return ModelResult(
        replace(case, notes=notes),
        fit,
        gaps,
        Chosen(sources, results, choices.words, choices.overrides),
    )


def _source(
    choices: Choices, ladder: Estimate, result: ModelResult, named: str, weights: Floats
) -> Contributor:
    """Raises EstimationError if the model has no figure for something that selects it."""
    model, keys = result.case.model, result.case.keys
    triangle = np.array(
        [
            next((m for m, key in enumerate(keys) if key[0] == line and named in ("", key[1])), -1)
            for line, _ in choices.keys
        ]
    )
    for k, (line, lead) in enumerate(choices.keys):
        m, wanted = triangle[k], (weights[:, k] > 0) & (ladder.latest_age[:, k] >= 0)
        name = f"{model}:{named}" if named else model
        if m < 0 and wanted.any():
            raise EstimationError(
                f"{name} is selected for {line}. {_why_not(result, line, named or lead)}"
            )
        absent = wanted & (result.fit.latest_age[:, m] < 0)
        no_prior = wanted & (result.gaps.lack[:-1, m] == Missing.PRIOR)
        # With neither claims nor premium the line may have stopped, so that is only incomplete.
        no_prior &= np.isnan(choices.overrides.ultimate[:, k]) & _has_business(
            choices.segment, line
        )
        for cells, lack in (
            (absent, f"{keys[m][1]} claims"),
            (no_prior, "`loss_ratio`, or no premium above zero,"),
        ):
            if cells.any():
                raise EstimationError(
                    f"{name} is selected for {listed(choices.segment.origins, cells)} of {line}, "
                    f"but there is no {lack} for that. Supply it, or select another model there."
                )
    return Contributor(
        fit=result.fit,
        gaps=result.gaps,
        triangle=triangle,
        same_measure=np.array(
            [keys[m] == key for m, key in zip(triangle, choices.keys, strict=True)]
        ),
        weights=weights,
    )


def _has_business(segment: Segment, line: str) -> Flags:
    """(O,) the origins with claims or premium."""
    k = segment.lines.index(line)
    return np.asarray(np.nan_to_num(segment.latest[:, k]).any(axis=1) | (segment.premium[:, k] > 0))


def _why_not(result: ModelResult, line: str, measure: str) -> str:
    case = result.case
    if (line, measure) not in case.segment.keys:
        return f"The line has no {measure} claims."
    for note in case.notes:
        if note.kind in catalogue.LEAVING_OUT and note.place == (line, measure):
            return str(note.facts["why"])
    return f"That model does not fit its {measure} claims. Add them to the model's `measures`."


def _notes(choices: Choices, fit: Estimate, sources: list[Contributor]) -> Iterator[Note]:
    segment, seen = choices.segment, fit.latest_age >= 0
    reserve = fit.reserve
    replaced = np.sum([s.weights * s.by_line(s.fit.ultimate) for s in sources], axis=0)
    for k, key in enumerate(choices.keys):
        if (cells := choices.by_default[:, k] & seen[:, k]).any():
            origins, amount = listed(segment.origins, cells), np.abs(reserve[cells, k]).sum()
            yield catalogue.UNSELECTED(key, amount, origins=origins, model=choices.default_model)
        for o in np.flatnonzero(~np.isnan(choices.overrides.ultimate[:, k]) & seen[:, k]).tolist():
            yield from _on_hand(choices, fit, o, k, replaced[o, k])


def _on_hand(choices: Choices, fit: Estimate, o: int, k: int, replaced: float) -> Iterator[Note]:
    segment, key, given = choices.segment, choices.keys[k], choices.overrides.ultimate[o, k]
    latest = segment.latest[o, segment.lines.index(key[0])]
    paid = of_measures(latest, PAID)
    reported = next((own for own in of_measures(latest, WITH_CASE) if not np.isnan(own)), np.nan)
    facts = {"origin": segment.origins[o], "given": given, "paid": paid, "reported": reported}
    how, change = choices.words[o, k], abs(given - replaced)
    yield catalogue.BY_HAND(key, change, replaced=replaced, how=how, **facts)
    if np.isnan(choices.overrides.se[o, k]):
        se = np.sqrt(fit.error.msep[o, k, k])
        kind = catalogue.OVERRIDE_ERROR if change <= 2 * se else catalogue.OVERRIDE_TOO_CERTAIN
        yield kind(key, change, se=se, change=change, **facts)
    if np.isnan(choices.overrides.periods[o, k]) and (reserve := fit.reserve[o, k]):
        path = fit.completed[o, :, k]
        at_once = path[min(fit.latest_age[o, k] + 1, len(path) - 1)] == path[-1]
        how = "all in the next period" if at_once else "as the line's other claims are"
        yield catalogue.OVERRIDE_TIMING(key, abs(reserve), how=how, **facts)
    if paid > given:
        yield catalogue.OVERTAKEN(key, np.nanmax([paid, reported, replaced]) - given, **facts)
    elif reported > given:
        yield catalogue.BELOW_REPORTED(key, reported - given, **facts)
    if segment.running and o == len(segment.claims) - 1:
        yield catalogue.RUNNING_BY_HAND(key, change, **facts)
