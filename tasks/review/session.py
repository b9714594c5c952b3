"""A run under review: the configuration as its file has it, and the changes since."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import pyarrow.compute as pc

from schemas.config import Config
from schemas.errors import InputError, suggest
from schemas.parameters import Parameters
from schemas.reinsurance import ClaimsWanted
from schemas.selection import SELECTED
from schemas.yaml_file import parse_yaml, read_bytes
from store import files
from store.store import Run
from tasks.benchmarks.learning import with_book_benchmarks
from tasks.fit.jobs import Failure, fit_jobs
from tasks.ingest.step2_understand.table import DEFAULT_NAME
from tasks.methods.registry import METHODS
from tasks.parts.split import with_parts
from tasks.review import saving
from tasks.review.changes import Change, Document, edited, tidied
from tasks.review.figures import Figures, Records, booked_rows
from tasks.review.net import NetFigures
from tasks.segment.segment import Segment
from tasks.segment.stored import segments_of
from tasks.validate.verdict import failures

EDITED = ("models", "booked", "judgment", "selection", "unselected")  # and `segments`


class FileChanged(InputError):
    """The configuration is no longer as it was read."""


@dataclass(frozen=True, slots=True, eq=False)
class State:
    """The book after some changes."""

    document: Document
    parameters: Parameters
    figures: Figures
    changes: tuple[Change, ...] = ()
    by_origin: dict[str, Records] = field(default_factory=dict)  # of the segments looked at
    net: NetFigures | None = None  # if the book has reinsurance


class Session:
    """It reads the store, and writes nothing but the configuration."""

    def __init__(self, path: Path, run: Run) -> None:
        self.path, self.run, self.text = path, run, read_bytes(path)
        document = parse_yaml(self.text, str(path))
        config = Config.of(document, path)
        parameters, calendar = config.parameters, run.manifest.calendar
        grain, year_end = config.grain or calendar.grain, config.year_end or calendar.year_end
        if (grain, year_end) != (calendar.grain, calendar.year_end):
            raise InputError(
                f"{path} has another grain or year end than {run.id}. `ladderflow run` first."
            )
        _require_single_claims(path, run, parameters)
        statuses = run.table("segments").to_pylist()
        self.names = [row["segment"] for row in statuses]
        # No judgment can correct what failed before any model was fitted.
        invalid = failures(run.table("checks"), self.names)
        sound = [s for s in segments_of(run.store, run.manifest) if s.name not in invalid]
        self.unread = {row["segment"]: row["reason"] for row in statuses}
        for segment in sound:
            del self.unread[segment.name]
        sound = with_parts(with_book_benchmarks(sound, parameters), parameters)
        self.segments = {segment.name: segment for segment in sound}
        self.of_run, self.usual_models = booked_rows(run), parameters.booked_sources
        self.run_rows = lru_cache(16)(self._run_rows)
        figures = Figures.of(run, self.of_run, sound, parameters)
        net = NetFigures.of(sound, parameters)
        self.net_of_run = run.table("net").filter(pc.field("origin").is_null())
        self._done = [State(document=document, parameters=parameters, figures=figures, net=net)]
        self._undone: list[State] = []
        has_selection = parameters.booked_model == SELECTED or parameters.selections
        self._as_selection = None if has_selection else figures.as_selection(sound, parameters)

    @property
    def state(self) -> State:
        """After the last change."""
        return self._done[-1]

    @property
    def _saved(self) -> State:
        return self._done[0]

    @property
    def can_redo(self) -> bool:
        """Whether a change has been undone."""
        return bool(self._undone)

    @property
    def unsaved(self) -> bool:
        """Whether the changes amount to anything."""
        return self.state.document != self._saved.document

    def segment(self, name: str) -> Segment:
        """One that can be fitted."""
        if name in self.unread:
            raise InputError(
                f"{name} failed, and no judgment can correct that. {self.unread[name]}"
            )
        if name not in self.segments:
            raise InputError(f"There is no segment '{name}'. {suggest(name, self.names)}")
        return self.segments[name]

    def _run_rows(self, name: str) -> Records:
        """The run's booked rows of one segment, and of the book."""
        own = (pc.field("segment") == name) | pc.field("segment").is_null()
        return list(self.of_run.filter(own).to_pylist())

    def run_totals(self) -> Records:
        """The run's booked rows of all segments, and of the book."""
        return list(self.of_run.filter(pc.field("line").is_null()).to_pylist())

    def by_origin(self, name: str) -> Records:
        """A segment's booked rows of `reserves`."""
        state = self.state
        if name not in state.by_origin:
            _, rows = state.figures.refitted([self.segment(name)], state.parameters)
            state.by_origin[name] = rows.to_pylist()
        return state.by_origin[name]

    def apply(self, change: Change) -> None:
        """A change that would fail a sound segment is refused."""
        state, segment = self.state, self.segment(change.segment)
        alone = self.names == [DEFAULT_NAME] and not state.document.get("segments")
        document = edited(state.document, change, segment, state.parameters, alone)
        saved = self._saved
        if change.kind == "choice":
            document = tidied(document, saved.document, saved.parameters)
        if document == state.document:
            return
        parameters = _with_edits(state.parameters, document, segment.name, saved.parameters)
        figures, due = state.figures, {segment.name}
        if parameters.booked_model != state.parameters.booked_model:
            assert self._as_selection is not None
            is_selection = parameters.booked_model == SELECTED
            figures = self._as_selection if is_selection else saved.figures
            due |= {done.segment for done in state.changes}
        figures, rows = figures.refitted([self.segments[name] for name in sorted(due)], parameters)
        failure = figures.failures.get(segment.name)
        if failure and segment.name not in state.figures.failures:
            raise InputError(failure.reason if failure.model == SELECTED else str(failure))
        self._undone.clear()
        own = {segment.name: [row for row in rows.to_pylist() if row["segment"] == segment.name]}
        is_rebooked = parameters.booked_model != state.parameters.booked_model
        moved = [*self.segments.values()] if is_rebooked else [segment]
        net = state.net and state.net.refitted(moved, parameters)
        self._done.append(State(document, parameters, figures, (*state.changes, change), own, net))

    def undo(self) -> Change | None:
        """Take back the last change since the file was saved, and return it."""
        if len(self._done) == 1:
            return None
        self._undone.append(self._done.pop())
        return self._undone[-1].changes[-1]

    def redo(self) -> Change | None:
        """The reverse."""
        if not self._undone:
            return None
        self._done.append(self._undone.pop())
        return self.state.changes[-1]

    def rewritten(self, reason: str) -> bytes:
        """The file as it would be saved."""
        return saving.rewritten(self.text, self._saved.document, self.state.document, reason)

    def require_same_file(self) -> None:
        """Or another's edit would be overwritten, or be run unseen."""
        if read_bytes(self.path) != self.text:
            raise FileChanged(
                f"{self.path.name} has changed since it was read. Read it again, which keeps your "
                "unsaved changes."
            )

    def save(self, reason: str) -> None:
        """Write the changes into the file, unless it has changed or a run would fail on them."""
        if not self.unsaved:
            raise InputError("There is nothing to save.")
        if not reason.strip():
            raise InputError("Give a reason, for the audit trail.")
        for name, why in self._failures().items():
            raise InputError(f"A run would fail {name}. {why}")
        text, path = self.rewritten(reason), self.path.resolve()
        self.require_same_file()
        if not os.access(path, os.W_OK):
            raise InputError(f"{self.path} is read-only. Make it writable, and save again.")
        files.overwrite(path, text)
        state = self.state
        self.text, self._done, self._undone = text, [replace(state, changes=())], []
        if self._as_selection and state.parameters.booked_model != SELECTED:
            self._as_selection = state.figures.as_selection(
                [*self.segments.values()], state.parameters
            )

    def _failures(self) -> Mapping[str, Failure]:
        """Without a selection, a segment also fails with a model that is not booked."""
        parameters, known = self.state.parameters, self._saved.figures.failures
        if parameters.booked_model == SELECTED:
            return {}
        names = {change.segment for change in self.state.changes} - known.keys()
        jobs = fit_jobs([self.segments[name] for name in sorted(names)], quick(parameters))
        found = {job.timing.segment.name: job.failure(parameters.booked_model) for job in jobs}
        return {name: why for name, why in found.items() if why}


def _require_single_claims(path: Path, run: Run, parameters: Parameters) -> None:
    """A run stores only the single claims that its own large claims and layers need."""
    stored = run.manifest.claims_wanted
    if ClaimsWanted.of_all([stored, parameters.claims_wanted]) != stored:
        raise InputError(
            f"The `large_claims` or the layers of {path} need single claims that {run.id} did not "
            "store. `ladderflow rerun` first."
        )


def quick(parameters: Parameters) -> Parameters:
    """Without a slow model that nothing books."""
    booked, models = (parameters.default_model, *parameters.booked_sources), parameters.models
    models = {m: models[m] for m in models if m in booked or not METHODS[m].traits.sampled}
    return parameters.model_copy(update={"models": models})


def _with_edits(
    parameters: Parameters, document: Document, segment: str, saved: Parameters
) -> Parameters:
    """Only what a change can touch is checked again, so that this does not grow with the book."""
    given: dict[str, Any] = {"booked": saved.booked_model, "benchmarks": parameters.benchmarks}
    given |= {key: document[key] for key in EDITED if document.get(key) is not None}
    segments = document.get("segments") or {}
    # One with a selection stands for all, since `booked: selected` takes some.
    shown = [segment, *[name for name, own in parameters.segments.items() if own.selection][:1]]
    given["segments"] = {name: segments[name] for name in shown if name in segments}
    checked = Parameters.parse(given, "That cannot be")
    own = {name: checked.segments.get(name) or parameters.segments[name] for name in segments}
    update = {key: getattr(checked, key) for key in (*EDITED, "benchmarks")}
    return parameters.model_copy(update=update | {"segments": own})
