"""One change on the page, as an edit of the configuration's plain values.

A change goes into the segment's own entries, which follow the book's and so overrule them.
"""

from collections.abc import Iterator
from copy import deepcopy
from typing import Any, Literal

from pydantic import Field

from schemas.base import Settings, as_list, in_one_line
from schemas.calendar import month_end
from schemas.errors import InputError
from schemas.judgment import SCOPE, GivenTail, Judgment
from schemas.measures import MeasureName
from schemas.parameters import USUAL, Parameters
from schemas.selection import SELECTED, split_source
from tasks.ingest.step2_understand.table import DEFAULT_NAME
from tasks.review import typed
from tasks.segment.judgment import diagonals_of, matching, origins_in
from tasks.segment.segment import Segment

Document = dict[str, Any]


class Change(Settings):
    """One edit on the review page.

    An empty `value` takes back what was there. For a link ratio, any other value excludes it.
    """

    kind: Literal["ratio", "factor", "tail", "prior", "choice", "correction"]
    segment: str
    line: str
    measure: MeasureName
    origin: str | None = None  # a prior without one is that of all origins
    also: list[str] = Field(default=[], max_length=1000)  # further origins of a choice
    step: int = Field(default=1, ge=1)
    value: str = Field(default="", max_length=1000)

    def in_words(self, segment: Segment) -> str:
        """The change as the page's list of changes shows it."""
        months = f"{segment.months(self.step - 1)} to {segment.months(self.step)} months"
        value = self.value.strip() or "taken back"
        words = {
            "ratio": f"{self.measure} ratio of {self.origin}, {months}, "
            + ("left out" if self.value else "taken back in"),
            "factor": f"{self.measure} factor for {months}: {value}",
            "tail": f"{self.measure} tail: {value}",
            "prior": f"expected loss ratio of {self.origin or 'all origins'}: {value}",
            "choice": f"booked for {', '.join([str(self.origin), *self.also])}: {value}",
        }
        if self.kind == "correction":
            words[self.kind] = in_one_line(typed.correction(self.value))
        names = [name for name in (self.segment, self.line) if name != DEFAULT_NAME]
        return ", ".join([*names, words[self.kind]])


def edited(
    document: Document, change: Change, segment: Segment, parameters: Parameters, alone: bool
) -> Document:
    """A copy of the document with the change applied.

    If the segment is `alone`, the book's only one and unnamed, the entries are those of the book.
    """
    if (change.line, change.measure) not in segment.keys:
        raise InputError(f"{segment.name} has no {change.measure} claims of '{change.line}'.")
    needs_origin = change.origin or change.kind in ("ratio", "choice")
    origins = [change.origin, *change.also]
    for origin in (own for own in origins if needs_origin and own not in segment.origins):
        raise InputError(f"{segment.name} has no origin {origin}.")
    new, segments = dict(document), dict(document.get("segments") or {})
    if change.kind == "choice" and change.value.strip():
        _book_a_selection(new, parameters)
    own = new if alone else dict(segments.get(segment.name) or {})
    key = "selection" if change.kind == "choice" else "judgment"
    entries = [deepcopy(entry) for entry in as_list(own.get(key))]
    for origin in origins:
        one = change.model_copy(update={"origin": origin})
        getattr(_Entries(entries, one, segment, parameters), change.kind)()
    if entries == as_list(own.get(key)):
        if not change.value.strip():
            raise InputError(
                "That is set by an entry which covers more than this cell. Type a value over it, "
                "or take that entry back in the configuration file."
            )
        return new
    _set_or_drop(own, key, entries)
    if not alone:
        _set_or_drop(segments, segment.name, own)
        _set_or_drop(new, "segments", segments)
    return new


def _set_or_drop(mapping: Document, key: str, value: Any) -> None:
    """Set a key, or remove it if the value is empty."""
    if value:
        mapping[key] = value
    else:
        mapping.pop(key, None)


def _book_a_selection(document: Document, parameters: Parameters) -> None:
    """Book a selection, in which the model booked until now keeps all other origins."""
    if parameters.booked_model != SELECTED:
        if parameters.selections:
            raise InputError(
                f"The configuration has a selection, but books {parameters.booked_model}. Set "
                "`booked: selected` there, or remove that selection."
            )
        document["booked"], document["selection"] = SELECTED, [{"use": parameters.booked_model}]


def _add_models(document: Document, choices: list[Document], parameters: Parameters) -> None:
    uses = [[use] if isinstance(use := choice.get("use", ()), str) else use for choice in choices]
    named = dict.fromkeys(split_source(source)[0] for use in uses for source in use)
    if added := [model for model in named if model not in parameters.models]:
        models = document.get("models", list(parameters.models))
        document["models"] = (
            models | dict.fromkeys(added) if isinstance(models, dict) else as_list(models) + added
        )
    if USUAL in added and parameters.selections:  # which would take all that no entry covers
        document.setdefault("unselected", parameters.default_model)


def tidied(document: Document, saved: Document, parameters: Parameters) -> Document:
    """The document with the `saved` document's models, and only those others that it selects.

    The `parameters` are the saved ones. A selection that was added for the page's choices is
    removed with the last of them.
    """
    own = (document.get("segments") or {}).values()
    choices = [choice for entries in own for choice in as_list((entries or {}).get("selection"))]
    of_book, added = as_list(document.get("selection")), ["models", "unselected"]
    if not choices and of_book == [{"use": parameters.booked_model}] and not parameters.selections:
        added += ["booked", "selection"]
    new = {key: value for key, value in document.items() if key not in added or key in saved}
    new |= {key: saved[key] for key in added if key in saved}
    _add_models(new, [*of_book, *choices], parameters)
    return new


class _Entries:
    """Edits a list of entries in place. Each kind of change has the method of its name."""

    def __init__(
        self, entries: list[Document], change: Change, segment: Segment, parameters: Parameters
    ) -> None:
        self.entries, self.change, self.segment = entries, change, segment
        self.value, self.in_force = change.value.strip(), parameters.resolve(segment.name).judgment
        self.leads = next(m for line, m in segment.keys if line == change.line) == change.measure

    def ratio(self) -> None:
        change = self.change
        cell = self.segment.origins.tolist().index(str(change.origin)), change.step - 1
        if change.step >= self.segment.claims.shape[1]:
            raise InputError(f"{self.segment.name} has no link ratios at step {change.step}.")
        if self.value:
            exclusion, entry = {"origin": change.origin, "step": change.step}, self._current_entry()
            if exclusion not in as_list(entry.get("exclude")):
                entry["exclude"] = [*as_list(entry.get("exclude")), exclusion]
            return
        for entry, judgment in self._own_entries(any_measure=True):
            diagonals = diagonals_of(judgment, self.segment)
            given = as_list(entry.get("exclude"))
            named = [
                plain
                for plain, one in zip(given, judgment.exclude, strict=True)
                if one.step
                and one.origin
                and origins_in(one.origin, self.segment).sum() == 1
                and matching(one, self.segment, diagonals)[cell]
            ]
            scope = {key: value for key, value in entry.items() if key in SCOPE}
            self._keep(entry, "exclude", [one for one in given if one not in named], len(given))
            # The line's other measures keep what was meant for them too.
            for line, measure in self.segment.keys if named and not judgment.measure else ():
                if line == change.line and measure != change.measure:
                    self.entries.append(scope | {"measure": measure, "exclude": deepcopy(named)})

    def factor(self) -> None:
        step, start = self.change.step, self.segment.months(self.change.step - 1)
        if self.value:
            entry = self._current_entry()
            factors = (entry.get("factors") or {}) | {str(step): typed.factor(self.value)}
            entry["factors"] = dict(sorted(factors.items(), key=lambda item: int(item[0])))
            return
        for entry, judgment in self._own_entries():
            diagonals = diagonals_of(judgment, self.segment)
            kept = {
                other: factor
                for other, factor in (entry.get("factors") or {}).items()
                if abs(diagonals.months(int(other)) - start) >= diagonals.period
            }
            if self._keep(entry, "factors", kept, len(judgment.factors)):
                return  # and an earlier selection holds again

    def tail(self) -> None:
        if not self.value:
            for entry, judgment in self._own_entries():
                if self._keep(entry, "tail", {}, bool(judgment.tail)):
                    break
            return
        factor = typed.tail(self.value)
        given = tail_in_force(self.in_force, self.change.line, self.change.measure, self.leads)
        more = given.model_dump(exclude={"factor"}, exclude_none=True) if given else {}
        self._current_entry()["tail"] = {"factor": factor} | more if more else factor

    def correction(self) -> None:
        self.entries.append({"line": self.change.line} | typed.correction(self.value))

    def prior(self) -> None:
        origin, line = self.change.origin, self.change.line
        if origin is None:
            self._prior_of_all()
            return
        for entry, _ in self._own_entries(any_measure=True):
            if isinstance(given := entry.get("loss_ratio"), dict):
                kept = {other: ratio for other, ratio in given.items() if other != origin}
                self._keep(entry, "loss_ratio", kept, len(given))
        if not self.value:
            return
        ratio = typed.loss_ratio(self.value)
        priors = [entry for entry in self.entries if "loss_ratio" in entry]
        last = priors[-1] if priors else {}
        is_own = last.get("line") == line and "measure" not in last
        if is_own and isinstance(last["loss_ratio"], dict):
            last["loss_ratio"][origin] = ratio
        else:
            self.entries.append({"line": line, "loss_ratio": {origin: ratio}})

    def _prior_of_all(self) -> None:
        """Set the loss ratio of all origins, before those of single origins, which still hold."""
        change, own = self.change, [entry for entry, _ in self._own_entries(any_measure=True)]
        ratio = typed.loss_ratio(self.value) if self.value else None
        place = len(self.entries)
        for number, entry in reversed(list(enumerate(self.entries))):
            judgment = Judgment.parse(entry, "judgment")
            if judgment.loss_ratio is None or not judgment.covers(change.line, change.measure):
                continue
            if isinstance(judgment.loss_ratio, dict):
                place = number if entry in own else place
            elif entry not in own or (judgment.measure and ratio is not None):
                break
            elif ratio is None:
                self._keep(entry, "loss_ratio", {}, 1)
            else:
                entry["loss_ratio"] = ratio
                return
        if ratio is not None:
            self.entries.insert(place, {"line": change.line, "loss_ratio": ratio})

    def choice(self) -> None:
        origin, line = self.change.origin, self.change.line
        choice = typed.choice(self.value) if self.value else {}
        own = [
            entry
            for entry in self.entries
            if entry.get("line") == line and str(origin) in map(str, as_list(entry.get("origins")))
        ]
        # An ultimate by hand lies over a model, which gives its error and returns when it goes.
        by_hand = [entry for entry in own if "ultimate" in entry]
        for entry in by_hand if "ultimate" in choice or (by_hand and not choice) else own:
            entry["origins"] = [one for one in as_list(entry["origins"]) if str(one) != origin]
            if not entry["origins"]:
                self.entries.remove(entry)
        if not choice:
            return
        for earlier in by_hand if "ultimate" in choice else ():  # the page has no field for these
            choice |= {key: earlier[key] for key in ("se", "periods") if key in earlier}
        if list(choice.get("use", {}).values()) == [1]:
            choice["use"] = next(iter(choice["use"]))
        entry, last = {"line": line, "origins": [origin]} | choice, (self.entries or [{}])[-1]
        if "use" in choice and last.get("origins") and last | {"origins": [origin]} == entry:
            last["origins"] = sorted([*as_list(last["origins"]), origin], key=str)
        else:
            self.entries.append(entry)

    def _own_entries(self, any_measure: bool = False) -> Iterator[tuple[Document, Judgment]]:
        """The entries for the changed triangle that concern no other line, the last first."""
        change, one_line = self.change, len(self.segment.lines) == 1
        for entry in self.entries[::-1]:
            judgment = Judgment.parse(entry, "judgment")
            reaches = judgment.sets_factors(change.line, change.measure, any_measure or self.leads)
            if reaches and (judgment.line or one_line):
                yield entry, judgment

    def _keep(self, entry: Document, key: str, kept: Any, before: int) -> bool:
        """Cut an entry's `key` down from `before` items to `kept`. Returns whether any went.

        An entry that is left with nothing to say is removed.
        """
        if len(kept) < before:
            _set_or_drop(entry, key, kept)
            if entry.keys() <= SCOPE:
                self.entries.remove(entry)
        return bool(len(kept) < before)

    def _current_entry(self) -> Document:
        """The triangle's entry for this run's diagonals; a new one if a later one overrules it."""
        day = str(month_end(self.segment.last_diagonal))
        scope = {"line": self.change.line, "measure": self.change.measure, "selected_at": day}
        for entry in reversed(self.entries):
            if scope.items() <= entry.items():
                return entry
            covers = Judgment.parse(entry, "judgment").covers(self.change.line, self.change.measure)
            if covers and entry.keys() & {"factors", "tail"}:
                break
        self.entries.append(scope)
        return scope


def tail_in_force(
    judgment: list[Judgment], line: str, measure: MeasureName, leads: bool
) -> GivenTail | None:
    """The tail of the last judgment entry that gives one for a triangle."""
    own = (entry for entry in reversed(judgment) if entry.sets_tail(line, measure, leads))
    return next((entry.tail for entry in own), None)
