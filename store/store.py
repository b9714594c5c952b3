"""A store: a folder of runs, the triangles and parameters that they used, and the audit log."""

import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import pyarrow as pa
from filelock import Timeout

from schemas.errors import StoreError, suggest
from schemas.manifest import STORE_FORMAT, Manifest
from schemas.parameters import Parameters
from schemas.tables import CLAIMS, MONTHLY, TABLES, TRIANGLES
from store import access, files, log
from store.log import Entry
from store.record import RunHistory

MARKER = files.json_bytes({"format": STORE_FORMAT, "product": "ladderflow"})
LOCK_SECONDS = 1800


@dataclass(frozen=True)
class Store:
    """A store. It holds only its path, so a task in another process can take it."""

    root: Path

    @classmethod
    def open(cls, root: Path, create: bool = False) -> Self:
        """Open a store and check its format. One that does not exist yet reads as empty."""
        store = cls(root.resolve())
        if create and not store.marker.exists() and not store.log.exists():
            files.write(store.marker, MARKER)
        if (store.marker.exists() or store.log.exists()) and not store.is_marked():
            raise StoreError(f"{store.marker} is missing or altered. Restore it from a backup.")
        return store

    def is_marked(self) -> bool:
        """Whether the file that states the format is intact. A newer format is refused."""
        try:
            content = self.marker.read_bytes()
            version = json.loads(content)["format"]
        except (OSError, ValueError, KeyError, TypeError):
            return False
        if isinstance(version, int) and version > STORE_FORMAT:
            raise StoreError(
                f"{self.marker} says that the store has format {version}, but this release reads "
                f"up to format {STORE_FORMAT}. Upgrade ladderflow."
            )
        return content == MARKER

    @property
    def marker(self) -> Path:
        """The file that states the format."""
        return self.root / "store.json"

    @property
    def log(self) -> Path:
        """The audit log."""
        return self.root / "audit.jsonl"

    @contextmanager
    def lock(self) -> Iterator[None]:
        """Lock the store for a change to the log. The system frees the lock if its holder dies."""
        lock = self.root / ".lock"
        with files.writing(self.root):
            try:
                held = access.lock(lock).acquire(LOCK_SECONDS)
            except Timeout:
                raise StoreError(
                    f"Another process has held {lock} for {LOCK_SECONDS / 60:g} minutes. Let its "
                    "backup finish, or end it, and try again."
                ) from None
            with held:
                yield

    def events(self, event: str) -> list[Entry]:
        """The log's entries of one kind, oldest first."""
        return [entry for entry in log.read(self.log) if entry["event"] == event]

    def triangles_path(self, sha256: str) -> Path:
        """Where triangles with this hash lie."""
        return self.root / "triangles" / f"{sha256}.parquet"

    def source_path(self, sha256: str) -> Path:
        """Where a kept source file with this hash lies."""
        return self.root / "sources" / sha256

    def parameters_path(self, sha256: str) -> Path:
        """Where parameters with this hash lie."""
        return self.root / "parameters" / f"{sha256}.json"

    def put_triangles(
        self, table: pa.Table, schema: pa.Schema = TRIANGLES, like: Iterable[str | None] = ()
    ) -> str:
        """Store triangles, their monthly detail or single claims once, and return their hash.

        Another pyarrow writes other bytes, so if a hash in `like` has the same cells, that is
        returned.
        """
        content = files.parquet_bytes(table, schema)
        sha256 = files.digest(content)
        for known in dict.fromkeys(filter(None, like)):
            if known == sha256:
                break
            with suppress(StoreError):  # a damaged one is for `verify` to report
                if _with_columns(self.triangles(known), schema).equals(table.cast(schema)):
                    return known
        if not (path := self.triangles_path(sha256)).exists():
            files.write(path, content)
        return sha256

    def triangles(self, sha256: str, segments: list[str] | None = None) -> pa.Table:
        """Stored triangles, or those of some segments, with the columns that were written."""
        return files.read_table(self.triangles_path(sha256), sha256, files.rows_of(segments))

    def monthly(self, sha256: str | None, segments: list[str] | None = None) -> pa.Table:
        """Stored monthly detail; an empty table for a run that has none."""
        return self.triangles(sha256, segments) if sha256 else MONTHLY.empty_table()

    def claims(self, sha256: str | None, segments: list[str] | None = None) -> pa.Table:
        """Stored single claims; an empty table for a run that has none."""
        return self.triangles(sha256, segments) if sha256 else CLAIMS.empty_table()

    def plain_parameters(self, sha256: str) -> Any:
        """The parameters with this hash, as plain JSON values."""
        return json.loads(files.read(self.parameters_path(sha256), sha256))

    def parameters(self, sha256: str) -> Parameters:
        """The parameters with this hash."""
        return Parameters.stored(self.plain_parameters(sha256))

    def runs(self) -> list["Run"]:
        """All runs, oldest first. A run exists once the log says so."""
        return [Run(self, entry) for entry in self.events("run")]

    def run(self, name: str) -> "Run":
        """Find a run by its id, its number, `latest`, or a month for its figure of record."""
        runs = self.runs()
        if not runs:
            raise StoreError(f"{self.root} holds no runs yet. `ladderflow run` makes one.")
        if name == "latest":
            return runs[-1]
        for run in runs:
            if name == run.id or is_number(name, run_number(run.id)):
                return run
            if run.is_of(name):
                return self.of_record(run.as_of)
        raise StoreError(f"There is no run '{name}'. {suggest(name, [run.id for run in runs])}")

    def histories(self) -> list[RunHistory]:
        """The history of each as-of date that has a run, oldest first."""
        histories, required = dict[str, RunHistory](), 0
        for entry in log.read(self.log):
            if entry["event"] == "policy":
                required = entry["signers"]
            elif entry["event"] in ("run", "approval", "signature"):
                day = entry["as_of"]
                history = histories.setdefault(day, RunHistory(date.fromisoformat(day)))
                if entry["event"] == "run":
                    history.runs.append(Run(self, entry))
                elif entry.get("required", 0) >= required:  # a name alone is no signature
                    history.add_approval(entry)
        return [replace(own, required=required) for _, own in sorted(histories.items()) if own.runs]

    def history(self, as_of: date) -> RunHistory:
        """The runs and approvals of one as-of date, which may have none yet."""
        return next((h for h in self.histories() if h.as_of == as_of), RunHistory(as_of))

    def approvals(self) -> dict[str, Entry]:
        """The first signature of each date's standing approval, by its run's id."""
        return {h.of_record.id: h.signatures[0] for h in self.histories() if h.approvals}

    def of_record(self, as_of: date) -> "Run":
        """A date's figure of record."""
        return self.history(as_of).of_record

    def stale_openings(self, run: "Run") -> list[str]:
        """Warnings where `run`, or the next date's, no longer opens from the figure of record."""
        following = [history for history in self.histories() if history.as_of > run.as_of][:1]
        return [
            f"{later.id} does not open from {record.id}, the figure of record before it. "
            f"`ladderflow rerun {later.id}` gives it that opening."
            for later in (run, *(history.of_record for history in following))
            if (record := self.before(later.as_of)) and record.id != later.manifest.opening
        ]

    def before(self, as_of: date) -> "Run | None":
        """The run of record of the previous as-of date."""
        earlier = [history for history in self.histories() if history.as_of < as_of]
        return earlier[-1].of_record if earlier else None


@dataclass(frozen=True)
class Run:
    """A finished run, as the log records it."""

    store: Store
    entry: Entry

    @property
    def id(self) -> str:
        """The run's id, such as r0007-2024-12."""
        return str(self.entry["run"])

    @property
    def as_of(self) -> date:
        """The date valued."""
        return date.fromisoformat(self.entry["as_of"])

    def is_of(self, day: str) -> bool:
        """Whether the run values this month or date, written as 2024-12 or 2024-12-31."""
        return day in (f"{self.as_of:%Y-%m}", str(self.as_of))

    @property
    def folder(self) -> Path:
        """The run's folder. If the run was killed just before its move, that is the staged one."""
        staged = self.store.root / "work" / str(run_number(self.id)) / "run"
        final = self.store.root / "runs" / self.id
        return staged if staged.exists() and not final.exists() else final

    @cached_property
    def manifest(self) -> Manifest:
        """The run's manifest, checked against its hash in the log."""
        content = files.read(self.folder / "manifest.json", self.entry["manifest"])
        return Manifest.model_validate_json(content)

    def table(self, name: str, segments: list[str] | None = None) -> pa.Table:
        """One of the run's tables, checked against the manifest.

        Columns that came with a later release than the run's are there, and empty.
        """
        if name == "triangles":
            return _with_columns(self.store.triangles(self.manifest.triangles, segments), TRIANGLES)
        if name == "monthly":
            return self.store.monthly(self.manifest.monthly, segments)
        if name == "claims":
            return self.store.claims(self.manifest.claims, segments)
        return _with_columns(self.as_written(name, segments), TABLES[name])

    def as_written(self, name: str, segments: list[str] | None = None) -> pa.Table:
        """A table in the run's folder, with only the columns of the release that wrote it."""
        if name not in TABLES:
            known = [*TABLES, "triangles", "monthly", "claims"]
            raise StoreError(f"There is no table '{name}'. {suggest(name, known)}")
        if (file := f"{name}.parquet") not in self.manifest.files:  # it came with a later release
            return TABLES[name].empty_table()
        sha256 = self.manifest.files[file]
        return files.read_table(self.folder / file, sha256, files.rows_of(segments))


def _with_columns(table: pa.Table, schema: pa.Schema) -> pa.Table:
    """A table with the columns that came after its release added, and empty."""
    for column in (column for column in schema if column.name not in table.schema.names):
        table = table.append_column(column, pa.nulls(len(table), column.type))
    return table


def is_number(name: str, number: int) -> bool:
    """Whether a user's name for a run, such as 7 or r0007, is that number."""
    return name.lstrip("r0") == str(number)


def run_number(run: str) -> int:
    """The number in a run's id: 7 for r0007-2024-12."""
    return int(run[1:].partition("-")[0])
