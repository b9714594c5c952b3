"""Check that nothing in the store has changed."""

from collections.abc import Iterator
from pathlib import Path

from schemas.errors import InputError, StoreError
from store import files, log, signatures
from store.store import Run, Store

SHORTEST_HEAD = 12
BY_HASH = ("triangles", "parameters", "sources")
MISSING, ALTERED = "missing", "altered"
FAULTS = {MISSING: "is missing", ALTERED: "has been altered since it was written"}


def require_intact(run: Run) -> None:
    """Raise if any file of a run is not as it was written."""
    for path, sha256 in _files(run).items():
        if fault := _fault(path, sha256):
            raise StoreError(f"{path} {FAULTS[fault]}. Restore it from a backup.")


def verify(
    store: Store, head: str | None = None, allowed_signers: str | None = None
) -> Iterator[tuple[Path, str]]:
    """Each file that is not as it was recorded, with its fault.

    `head` must be in the chain. `allowed_signers` is the content of the auditor's own such file.
    """
    if head is not None and len(head) < SHORTEST_HEAD:
        raise InputError(f"Give at least the first {SHORTEST_HEAD} characters of the head.")
    if not store.is_marked():
        yield store.marker, "missing or altered"
    # Listed before the log is read, so that a run committed meanwhile is not taken for a stray.
    listed = store.root.glob("runs/**/*")
    present = {path for path in listed if path.is_file() and path.name[0] != "."}
    entries, broken = log.scan(store.log)
    for number in broken:
        yield store.log, f"line {number} is altered, or a line before it was removed"
    if head and not any(entry["hash"].startswith(head.lower()) for entry in entries):
        yield store.log, f"the head {head} is not in the chain: the log was cut short or rewritten"

    for wrong in signatures.faults(store, entries, allowed_signers):
        yield store.log, wrong

    named = [path for kind in BY_HASH for path in store.root.glob(f"{kind}/[!.]*")]
    expected = {path: path.stem for path in named}
    for entry in entries:
        if entry["event"] == "parameters":
            expected[store.parameters_path(entry["sha256"])] = entry["sha256"]
    sealed = {e["run"]: e.get("files", {}) for e in entries if e["event"] == "figures"}
    for run in (Run(store, entry) for entry in entries if entry["event"] == "run"):
        expected[run.folder / "manifest.json"] = run.entry["manifest"]
        figures = {run.folder / name: sha256 for name, sha256 in sealed.get(run.id, {}).items()}
        try:
            expected |= _files(run) | figures  # the printed head vouches for the sealed hashes
        except StoreError:  # the manifest is named below, and its tables are checked all the same
            expected |= figures
            present -= set(run.folder.glob("*"))
    for path, sha256 in sorted(expected.items()):
        if fault := _fault(path, sha256):
            yield path, fault
    for path in sorted(present - expected.keys()):
        yield path, "not in the log: it was added, or the log was cut short"


def _fault(path: Path, sha256: str) -> str | None:
    if not path.is_file():
        return MISSING
    return ALTERED if files.digest_of_file(path) != sha256 else None


def _files(run: Run) -> dict[Path, str]:
    manifest, store = run.manifest, run.store
    claims = [manifest.triangles, manifest.restated, manifest.monthly, manifest.restated_monthly]
    claims += [manifest.benchmarks, manifest.claims]
    return (
        {run.folder / name: sha256 for name, sha256 in manifest.files.items()}
        | {store.triangles_path(h): h for h in claims if h}
        | {store.source_path(f.sha256): f.sha256 for kept in manifest.kept.values() for f in kept}
        | {store.parameters_path(manifest.parameters): manifest.parameters}
    )
