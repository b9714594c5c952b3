"""Which of a date's runs is its figure of record, and what a reader of it should be told."""

from dataclasses import dataclass, field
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
    runs: list["Run"] = field(default_factory=list)
    approvals: list[Entry] = field(default_factory=list)  # by name, or enough signatures
    waiting: list[Entry] = field(default_factory=list)  # signatures that are not yet enough
    required: int = 0  # the signatures that the policy in force asks for

    def add_approval(self, entry: Entry) -> None:
        """Take in the log's next approval by name, or its next signature."""
        new = [entry]
        if entry["event"] == "signature":
            run = next((own for own in self.runs if own.id == entry["run"]), None)
            if run is None or run.entry["manifest"] != entry["manifest"]:
                return  # `verify` reports it
            self.waiting.append(entry)
            if len(self.signed_on(run)) < entry["required"]:
                return
            new = self.waiting_on(run)
        self.approvals.extend(new)
        # Whoever would now replace this run must know that it is approved, and so signs again.
        self.waiting[:] = [e for e in self.waiting if e["run"] == entry["run"] and e not in new]

    def waiting_on(self, run: "Run") -> list[Entry]:
        """The signatures on a run that are not yet enough to approve it."""
        return [entry for entry in self.waiting if entry["run"] == run.id]

    def signed_on(self, run: "Run") -> list[Entry]:
        """The signatures that count for a run, one for each signer."""
        own = [e for e in self._standing if e["run"] == run.id and e["event"] == "signature"]
        return _one_each([*own, *self.waiting_on(run)])

    def is_approved(self, run: "Run") -> bool:
        """Whether `run` is the date's approved run."""
        return bool(self.approvals) and self.approvals[-1]["run"] == run.id

    def sign_off(self, run: "Run") -> str:
        """How far a run's approval has come, in words."""
        signed = [entry["author"] for entry in self.signed_on(run)]
        names = f" ({', '.join(signed)})" if signed else ""
        count = f"it has {len(signed)} of {self.required} signatures{names}"
        if not self.is_approved(run):
            return f"not approved: {count}" if self.required else "not approved"
        if self.signatures[0]["event"] == "approval" and self.required:
            return f"approved by {self.signers} in name only, outside the policy: {count}"
        return f"approved by {self.signers}"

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
        """The approvals of the approved run since it last became so, one for each signer.

        Once the run has enough signatures, mere names no longer stand among them.
        """
        standing = self._standing
        return _one_each([e for e in standing if e["event"] == "signature"] or standing)

    @property
    def signers(self) -> str:
        """The names of those who approved, in the order in which they did."""
        return ", ".join(entry["author"] for entry in self.signatures)

    @property
    def _standing(self) -> list[Entry]:
        """The last approvals, back to the one that made the approved run so."""
        runs = [entry["run"] for entry in reversed(self.approvals)]
        count = next((k for k, run in enumerate(runs) if run != runs[0]), len(runs))
        return self.approvals[len(runs) - count :]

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
            elif self.required:
                doubts.append(f"is {self.sign_off(run)}")
            elif others:
                doubts.append(
                    f"is not approved, and has parameters {run.entry['version']} where other runs "
                    f"of that date have {', '.join(sorted(others))}"
                )
        return [
            f"The analysis of change opens from {run.id}, which {doubt}. If that is not meant, "
            f"approve the right run of {self.as_of}, and rerun this one."
            for doubt in doubts
        ]


def _one_each(entries: list[Entry]) -> list[Entry]:
    """The first entry of each author."""
    first: dict[str, Entry] = {}
    for entry in entries:
        first.setdefault(entry["author"].casefold(), entry)
    return list(first.values())
