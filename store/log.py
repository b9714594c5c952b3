"""The audit log: one JSON line an event, each holding the hash of the one before."""

import json
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from schemas.errors import StoreError
from store import files

Entry = dict[str, Any]
START = "0" * 64


def _sealed(entry: Entry) -> Entry:
    body = {key: value for key, value in entry.items() if key != "hash"}
    return body | {"hash": files.digest(files.json_bytes(body, indent=None))}


def scan(path: Path) -> tuple[list[Entry], list[int]]:
    """The intact entries, and the numbers of the lines that break the chain."""
    entries, broken, previous = [], [], START
    lines = files.retrying(path.read_bytes).splitlines(keepends=True) if path.exists() else []
    for number, line in enumerate(lines, start=1):
        try:
            entry = json.loads(line)
            intact = line == files.json_bytes(_sealed(entry), indent=None)
        except (ValueError, AttributeError):
            intact = False
        if not intact or (entry.get("previous") != previous and number - 1 not in broken):
            broken.append(number)
        if intact:
            entries.append(entry)
            previous = entry["hash"]
    return entries, broken


def read(path: Path) -> list[Entry]:
    """All entries, which must form one chain."""
    entries, broken = scan(path)
    if broken:
        raise StoreError(
            f"{path} has been altered at line {broken[0]}. `ladderflow verify` lists the damage; "
            "restore the file from a backup."
        )
    return entries


def append(path: Path, event: str, author: str, **details: Any) -> Entry:
    """Add an entry. The caller holds the store's lock.

    The file is replaced by a longer copy, since a kill or a full disk can tear an append.
    """
    entries = read(path)
    now = datetime.now(UTC).isoformat(timespec="seconds")
    previous = entries[-1]["hash"] if entries else START
    entry = _sealed({"event": event, "author": author, "time": now, "previous": previous} | details)
    files.write(path, b"".join(files.json_bytes(item, indent=None) for item in [*entries, entry]))
    return entry
