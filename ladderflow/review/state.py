"""One actuary's review, from the run that it opens with through each save and rerun."""

from collections.abc import Iterable
from math import isclose
from pathlib import Path
from typing import Any

import pyarrow.compute as pc

from ladderflow.review.rerun import Rerun
from ladderflow.review.unsaved import Unsaved, path_of
from schemas.errors import InputError, StoreError
from store.store import Run
from tasks.publish.content import decimals_for
from tasks.publish.page import render
from tasks.review.changes import Change
from tasks.review.figures import leading
from tasks.review.session import Session


class Review:
    """All the state of a review. The server keeps it, so the page can be reloaded at any time."""

    def __init__(self, config: Path, run: Run) -> None:
        self.session = Session(config, run)
        self.reasons: list[str] = []  # of the saves that no run has taken in yet
        self.rerun: Rerun | None = None
        self.verdict: dict[str, Any] | None = None  # on the last rerun
        self._differs = self._differs_from_run()
        self._file = path_of(config, run)
        self.not_kept: str | None = None  # why the unsaved work would not outlast a restart

    def restore(self) -> list[str]:
        """Take up the work that an earlier review left. Returns the changes that no longer fit."""
        left = Unsaved.read(self._file)
        if self._differs and left.run == self.session.run.id:
            self.reasons = left.reasons
        return self._apply(left.changes, self.session)

    def keep(self) -> None:
        """Write the unfinished work down. If that fails, the review goes on and says so."""
        session = self.session
        changes = list(session.state.changes) if session.unsaved else []
        try:
            Unsaved(run=session.run.id, changes=changes, reasons=self.reasons).write(self._file)
            self.not_kept = None
        except (OSError, StoreError):
            self.not_kept = f"Cannot write {self._file}, so a restart would lose unsaved changes."

    def page(self) -> bytes:
        """The page's HTML, with the segments in order of size."""
        session, totals = self.session, self.session.run_totals()
        sizes = {row["segment"]: row["reserve"] for row in leading(totals, "segment")}
        book = next(iter(leading(totals, "book")), None)
        facts = {
            "segments": sorted(session.names, key=lambda name: -sizes.get(name, 0.0)),
            "decimals": decimals_for(book),
            "file": session.path.name,
        }
        return render("review.html", [], facts, manifest=session.run.manifest)

    def status(self) -> dict[str, Any]:
        """The status of the run and the rerun. A finished rerun becomes the run under review."""
        running = self.rerun is not None and self.rerun.running
        if self.rerun and not running and self.verdict is None:
            self.verdict = self._take_over(self.rerun.made)
        manifest = self.session.run.manifest
        return {
            "run": manifest.run,
            "parameters": manifest.parameter_version,
            "differs": self._differs,
            "notKept": self.not_kept,
            "running": running,
            "progress": list(self.rerun.lines) if self.rerun else [],
            "verdict": self.verdict,
        }

    def require_idle(self) -> None:
        """Refuse a change while a rerun is in progress."""
        if self.status()["running"]:
            raise InputError("Wait until the rerun has ended.")

    def save(self, reason: str) -> None:
        """Save the changes to the file. The reason is kept for the rerun's parameter version."""
        self.session.save(reason)
        self.reasons.append(" ".join(reason.replace("\0", "").split()))
        self.rerun, self.verdict, self._differs = None, None, self._differs_from_run()

    def read_again(self) -> list[str]:
        """Apply the unsaved changes to the file as it is now. Returns those that no longer fit."""
        old = self.session
        self.session = Session(old.path, old.run)
        self._differs = self._differs_from_run()
        return self._apply(old.state.changes, old)

    def _apply(self, changes: Iterable[Change], made_in: Session) -> list[str]:
        lost = []
        for change in changes:
            try:
                self.session.apply(change)
            except InputError as error:
                segment = made_in.segments.get(change.segment)
                lost.append(f"{change.in_words(segment) if segment else change.segment}: {error}")
        return lost

    def start_rerun(self) -> None:
        """Start a rerun with the saved configuration."""
        session = self.session
        if session.unsaved:
            raise InputError("Save the changes first, or undo them.")
        session.require_same_file()
        self.rerun = Rerun(session.path.resolve(), session.run, "; ".join(self.reasons))
        self.verdict = None

    def _differs_from_run(self) -> bool:
        run, saved = self.session.run, self.session.state.parameters
        return saved.canonical() != run.store.parameters(run.manifest.parameters).canonical()

    def _take_over(self, made: str | None) -> dict[str, Any]:
        if made is None:
            return {"made": None}
        old = self.session
        shown = leading(old.state.figures.book(old.names, old.state.parameters), "book")
        run = old.run.store.run(made)
        self.session, self.reasons = Session(old.path, run), []
        self._differs = self._differs_from_run()
        self.keep()
        found = leading(self.session.run_totals(), "book")
        same = len(shown) == len(found) and all(
            isclose(ours[name] or 0, theirs[name] or 0, rel_tol=1e-9)
            for ours, theirs in zip(shown, found, strict=True)
            for name in ("reserve", "se")
        )
        if net := old.state.net and old.state.net.amounts():
            booked = self.session.net_of_run.filter(pc.field("level") == "book")["net"].to_pylist()
            same &= any(isclose(net["net"] or 0, own or 0, rel_tol=1e-9) for own in booked)
        new_data = run.manifest.triangles != old.run.manifest.triangles
        return {"made": made, "same": same, "newData": new_data, "failed": run.manifest.failed}
