"""Parameter versions: each distinct set is stored once, with who brought it in, when and why."""

from collections.abc import Iterator
from typing import Any

from schemas.errors import StoreError, suggest
from schemas.parameters import Parameters
from store import files, log
from store.store import Store

DEFAULT = "(default)"


def register(store: Store, parameters: Parameters, author: str, reason: str | None) -> log.Entry:
    """The version of these parameters. A new one's parent is the version that was last in use."""
    content = files.json_bytes(parameters.canonical())
    sha256 = files.digest(content)
    with store.lock():
        versions = store.events("parameters")
        for version in versions:
            if version["sha256"] == sha256:
                return version
        used = [entry["version"] for entry in log.read(store.log) if "version" in entry]
        files.write(store.parameters_path(sha256), content)
        name, parent = f"v{len(versions) + 1}", used[-1] if used else None
        details = {"version": name, "sha256": sha256, "parent": parent, "reason": reason}
        return log.append(store.log, "parameters", author, **details)


def find(store: Store, name: str) -> log.Entry:
    """A version by its name (v2), its number, the start of its hash, or `latest`."""
    versions = store.events("parameters")
    for version in reversed(versions):
        by_hash = len(name) >= 6 and version["sha256"].startswith(name)
        if by_hash or name == "latest" or version["version"] in (name, f"v{name}"):
            return version
    known = [version["version"] for version in versions]
    remedy = suggest(name, known) if known else "A run stores one."
    raise StoreError(f"There is no parameter version '{name}'. {remedy}")


def changes(store: Store, before: str, after: str) -> list[dict[str, str]]:
    """Each key whose value differs between two stored sets, given by their hashes."""
    old, new = (dict(_leaves(store.plain_parameters(sha256))) for sha256 in (before, after))
    return [
        {"key": key, "before": old.get(key, DEFAULT), "after": new.get(key, DEFAULT)}
        for key in sorted(old.keys() | new.keys())
        if old.get(key) != new.get(key)
    ]


def _short_hash(value: Any) -> str:
    return files.digest(files.json_bytes(value))[:12]


def _leaves(value: Any, key: str = "") -> Iterator[tuple[str, str]]:
    if key.startswith("benchmarks."):  # a thousand numbers, which change together
        yield key, f"{value['learned_on']} ({_short_hash(value)})"
        return
    if key == "discount" and isinstance(value, dict):
        terms = sorted(value, key=float)
        shown = terms if len(terms) <= 6 else [*terms[:5], terms[-1]]
        rest = "" if shown == terms else f" ({len(terms)} terms, {_short_hash(value)})"
        yield key, ", ".join(f"{term}: {value[term]}" for term in shown) + rest
        return
    if isinstance(value, list) and value and all(isinstance(item, dict) for item in value):
        value = dict(enumerate(value, start=1))
    if not isinstance(value, dict):
        yield key, str(value)
        return
    if key.startswith("models.") and key.count(".") == 1:
        yield key, "fitted"
    for name, item in value.items():
        yield from _leaves(item, f"{key}.{name}" if key else name)
