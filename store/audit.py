"""Sign a run off, and check that nothing in the store has changed."""

from collections.abc import Iterator
from pathlib import Path

from schemas.errors import InputError, StoreError
from store import files, log
from store.store import Run, Store

SHORTEST_HEAD = 12


def approve(run: Run, author: str, reason: str | None) -> log.Entry:
    """Make a complete, intact run its month's figure of record."""
    store = run.store
    if run.manifest.failed:
        raise InputError(
            f"{run.id} is incomplete: {len(run.manifest.failed)} of its segments failed. Mend "
            "them, `ladderflow rerun`, and approve that run."
        )
    for path, sha256 in _files(run).items():
        files.read(path, sha256)
    with store.lock():
        standing = next(
            (e for e in store.approvals().values() if e["as_of"] == str(run.as_of)), None
        )
        if standing and standing["run"] != run.id and not (reason or "").strip():
            raise InputError(
                f"{standing['run']} is already the figure of record for {run.as_of}, approved by "
                f"{standing['author']}. To replace it, give a --reason."
            )
        replaces = standing["run"] if standing and standing["run"] != run.id else None
        return log.append(
            store.log,
            "approval",
            author,
            run=run.id,
            as_of=str(run.as_of),
            reason=reason,
            replaces=replaces,
        )


def verify(store: Store, head: str | None = None) -> Iterator[tuple[Path, str]]:
    """Each file that is not as it was recorded, with its fault. `head` must be in the chain."""
    if head is not None and len(head) < SHORTEST_HEAD:
        raise InputError(f"Give at least the first {SHORTEST_HEAD} characters of the head.")
    if not store.is_marked():
        yield store.marker, "missing or altered"
    # Listed before the log is read, so that a run committed meanwhile is not taken for a stray.
    present = {
        path for path in store.root.glob("runs/**/*") if path.is_file() and path.name[0] != "."
    }
    entries, broken = log.scan(store.log)
    for number in broken:
        yield store.log, f"line {number} is altered, or a line before it was removed"
    if head and not any(entry["hash"].startswith(head.lower()) for entry in entries):
        yield store.log, f"the head {head} is not in the chain: the log was cut short or rewritten"

    named = [*store.root.glob("triangles/[!.]*"), *store.root.glob("parameters/[!.]*")]
    expected = {path: path.stem for path in named}
    for entry in entries:
        if entry["event"] == "parameters":
            expected[store.parameters_path(entry["sha256"])] = entry["sha256"]
    sealed = {entry["run"]: entry for entry in entries if entry["event"] == "figures"}
    for run in (Run(store, entry) for entry in entries if entry["event"] == "run"):
        expected[run.folder / "manifest.json"] = run.entry["manifest"]
        figures = {
            run.folder / name: sha256
            for name, sha256 in sealed.get(run.id, {}).get("files", {}).items()
        }
        try:
            expected |= _files(run) | figures  # the printed head vouches for the sealed hashes
        except StoreError:  # the manifest is named below, and its tables are checked all the same
            expected |= figures
            present -= set(run.folder.glob("*"))
    for path, sha256 in sorted(expected.items()):
        if not path.is_file():
            yield path, "missing"
        elif files.digest(path.read_bytes()) != sha256:
            yield path, "altered"
    for path in sorted(present - expected.keys()):
        yield path, "not in the log: it was added, or the log was cut short"


def _files(run: Run) -> dict[Path, str]:
    manifest, store = run.manifest, run.store
    claims = (manifest.triangles, manifest.restated, manifest.monthly, manifest.restated_monthly)
    return (
        {run.folder / name: sha256 for name, sha256 in manifest.files.items()}
        | {store.triangles_path(h): h for h in claims if h}
        | {store.parameters_path(manifest.parameters): manifest.parameters}
    )
