"""Which of a date's runs is its figure of record, and what a reader of it should be told."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import TYPE_CHECKING

from store.log import Entry

if TYPE_CHECKING:
    from store.store import Run


@dataclass(frozen=True)
class RunHistory:
    """The runs and the approvals of one as-of date, each oldest first."""

    as_of: date
    runs: list["Run"]
    approvals: list[Entry]

    @cached_property
    def regular(self) -> list["Run"]:
        """The runs that are not what-ifs. A what-if was told to use other parameters."""
        regular: list[Run] = []
        for run in self.runs:
            own = regular[-1].entry["version"] if regular else None
            if run.manifest.params is None or run.entry["version"] == own:
                regular.append(run)
        return regular

    @property
    def current(self) -> "Run":
        """The newest regular run, or else the newest what-if. It supersedes the earlier runs."""
        return (self.regular or self.runs)[-1]

    @property
    def signatures(self) -> list[Entry]:
        """The approvals of the approved run since it last became so, one for each signer."""
        standing: list[Entry] = []
        for entry in self.approvals:
            if standing and standing[0]["run"] != entry["run"]:
                standing = []
            if all(entry["author"].casefold() != other["author"].casefold() for other in standing):
                standing.append(entry)
        return standing

    @property
    def of_record(self) -> "Run":
        """The approved run; or else the newest regular run, preferring one with no failure."""
        if self.approvals:
            return next(run for run in self.runs if run.id == self.approvals[-1]["run"])
        whole = [run for run in self.regular or self.runs if not run.manifest.failed]
        return whole[-1] if whole else self.current

    def is_superseded(self, run: "Run") -> bool:
        """Whether the date's current run is newer than `run`."""
        return self.runs.index(run) < self.runs.index(self.current)

    def doubts(self) -> list[str]:
        """Why the run of record may be the wrong one for the next date to open from."""
        run, doubts = self.of_record, []
        if failed := run.manifest.failed:
            doubts.append(f"is incomplete, since {len(failed)} of its segments failed")
        if self.is_superseded(run):
            doubts.append(f"has been superseded by {self.current.id}")
        if not self.approvals:
            others = {other.entry["version"] for other in self.runs} - {run.entry["version"]}
            if run not in self.regular:
                doubts.append(f"is a what-if with parameters {run.entry['version']}, not approved")
            elif others:
                doubts.append(
                    f"is not approved, and has parameters {run.entry['version']} where other runs "
                    f"of that date have {', '.join(sorted(others))}"
                )
        return [
            f"The movement opens from {run.id}, which {doubt}. If that is not meant, approve the "
            f"right run of {self.as_of}, and rerun this one."
            for doubt in doubts
        ]
