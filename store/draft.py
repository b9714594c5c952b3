"""A run in the making. It lies under work/, and no reader sees it until it is committed."""

import json
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from schemas.errors import InputError
from schemas.manifest import Manifest, RunRequest, SegmentKey
from schemas.tables import TABLES
from store import access, files, log
from store.store import Run, Store, run_number


@dataclass(frozen=True)
class Checkpoint:
    """One batch of fitted segments."""

    folder: Path
    keys: dict[str, SegmentKey]  # of those that have results
    failures: dict[str, str]
    hashes: dict[str, str]

    def table(self, name: str, segments: list[str] | None = None) -> pa.Table:
        """One of the batch's tables, or the rows of some segments."""
        path = self.folder / f"{name}.parquet"
        return files.read_table(path, self.hashes[name], files.rows_of(segments))


@dataclass(frozen=True)
class Draft:
    """An unfinished run. It holds only references, so a task in another process can take it."""

    store: Store
    number: int

    @property
    def folder(self) -> Path:
        """The folder of all that the draft has written so far."""
        return self.store.root / "work" / str(self.number)

    @property
    def staged(self) -> Path:
        """The folder that becomes the run's own when it is committed."""
        return self.folder / "run"

    @property
    def request(self) -> RunRequest:
        """What the run was asked to do, which is known from its start."""
        return RunRequest.model_validate_json((self.folder / "intent.json").read_bytes())

    @property
    def manifest(self) -> Manifest:
        """The manifest so far. It exists once the claims are ingested."""
        return Manifest.model_validate_json((self.folder / "progress.json").read_bytes())

    @property
    def has_begun(self) -> bool:
        """Whether the draft's claims have been ingested."""
        return (self.folder / "progress.json").exists()

    @property
    def as_of(self) -> date | None:
        """The date that the draft values, if that was given or has been found."""
        return (self.manifest if self.has_begun else self.request).as_of

    def begin(self, **known: Any) -> None:
        """Start the manifest. The run's id is settled with its as-of date."""
        run = {"run": f"r{self.number:04}-{known['as_of']:%Y-%m}"}
        self._save(Manifest.model_validate(self.request.model_dump() | known | run))

    def update(self, **known: Any) -> None:
        """Add to the manifest."""
        self._save(self.manifest.model_copy(update=known))

    def put(self, contents: Mapping[str, bytes]) -> None:
        """Add files to the run."""
        hashes = {name: files.write(self.staged / name, data) for name, data in contents.items()}
        self.update(files=self.manifest.files | hashes)

    def put_tables(self, tables: Mapping[str, pa.Table]) -> None:
        """Add tables to the run."""
        contents = {name: files.parquet_bytes(rows, TABLES[name]) for name, rows in tables.items()}
        self.put({f"{name}.parquet": content for name, content in contents.items()})

    def tables(self, *names: str, rows: pc.Expression | None = None) -> dict[str, pa.Table]:
        """Tables that an earlier stage added."""
        hashes = self.manifest.files
        return {
            name: files.read_table(self.staged / f"{name}.parquet", hashes[f"{name}.parquet"], rows)
            for name in names
        }

    def put_checkpoint(
        self,
        batch: int,
        tables: Mapping[str, pa.Table],
        keys: Mapping[str, SegmentKey],
        failures: Mapping[str, str],
    ) -> None:
        """Keep a batch's results. Its index comes last, so a batch is there whole or not at all."""
        folder = self.folder / "fits" / str(batch)
        hashes = {
            name: files.write(folder / f"{name}.parquet", files.parquet_bytes(table, TABLES[name]))
            for name, table in tables.items()
        }
        plain = {name: key.model_dump() for name, key in keys.items()}
        index = {"keys": plain, "failures": failures, "hashes": hashes}
        files.write(folder / "index.json", files.json_bytes(index))

    def checkpoints(self) -> list[Checkpoint]:
        """The batches that were finished."""
        found = []
        for path in sorted(self.folder.glob("fits/*/index.json"), key=lambda p: int(p.parent.name)):
            index = json.loads(path.read_bytes())
            keys = {name: SegmentKey(**key) for name, key in index["keys"].items()}
            found.append(Checkpoint(path.parent, keys, index["failures"], index["hashes"]))
        return found

    def seal(self) -> None:
        """Enter the tables' hashes in the log, so the report can print a head that covers them."""
        manifest = self.manifest
        keys = {"run", "triangles", "monthly", "claims", "parameters", "files"}
        sealed = manifest.model_dump(include=keys)
        with self.store.lock():
            entry = log.append(self.store.log, "figures", manifest.author, **sealed)
        self.update(audit_head=entry["hash"])

    def commit(self) -> Run:
        """Write the manifest, then the log entry that makes the run exist, then move it in."""
        manifest = self.manifest
        content = files.json_bytes(manifest.model_dump(mode="json"))
        details = {
            "run": manifest.run,
            "as_of": str(manifest.as_of),
            "version": manifest.parameter_version,
            "manifest": files.write(self.staged / "manifest.json", content),
        }
        with self.store.lock():
            entry = log.append(self.store.log, "run", manifest.author, **details)
            _move_in(self.store)
        return Run(self.store, entry)

    def discard(self) -> None:
        """Remove the draft's folder, unless that still holds a committed run."""
        with self.store.lock():
            _move_in(self.store)
            if all(run.folder != self.staged for run in self.store.runs()):
                shutil.rmtree(self.folder, ignore_errors=True)

    def _save(self, manifest: Manifest) -> None:
        files.write(self.folder / "progress.json", manifest.model_dump_json().encode())


def _move_in(store: Store) -> None:
    """Finish each commit, also one whose process was killed. The caller holds the lock."""
    for run in store.runs():
        if run.folder != (final := store.root / "runs" / run.id):
            # Windows moves no folder with an open file. The run is read where it lies meanwhile.
            with suppress(PermissionError):
                access.make_folder(final.parent)
                files.rename(run.folder, final)


def _numbers(store: Store) -> list[int]:
    return sorted(int(path.name) for path in store.root.glob("work/*") if path.name.isdigit())


@contextmanager
def start(store: Store, as_of: date | None, author: str, **request: Any) -> Iterator[Draft]:
    """A new draft. It is kept for `rerun` if it breaks off, unless its input was at fault."""
    with store.lock():
        _move_in(store)
        logged = [entry["run"] for entry in log.read(store.log) if "run" in entry]
        folders = [path.name for path in store.root.glob("runs/r[0-9][0-9][0-9][0-9]*-*")]
        draft = Draft(store, 1 + max([0, *_numbers(store), *map(run_number, logged + folders)]))
        held = access.lock(draft.folder / ".alive").acquire()
    try:
        with held:
            started = datetime.now(UTC).replace(microsecond=0)
            record = RunRequest(
                run=f"r{draft.number:04}", as_of=as_of, started=started, author=author, **request
            )
            files.write(draft.folder / "intent.json", record.model_dump_json().encode())
            yield draft
    except InputError:
        draft.discard()
        raise
    draft.discard()


def abandoned(store: Store) -> list[Draft]:
    """The drafts whose process has ended without a run, oldest first."""
    committed = {run_number(run.id) for run in store.runs()}
    drafts = (Draft(store, number) for number in _numbers(store) if number not in committed)
    return [
        draft
        for draft in drafts
        if (draft.folder / "intent.json").exists() and not access.is_held(draft.folder / ".alive")
    ]
