"""Whether a source's files have stopped changing. Half a CSV file reads as a smaller book."""

import time
from datetime import date
from pathlib import Path

from schemas.source import Source
from tasks.ingest.read import find_files

STILL_SECONDS = 30


def require_still(source: Source, folder: Path, as_of: date | None, seconds: float) -> None:
    """Watch any that changed in the last few seconds for as long again."""
    found = [file for files in find_files(source, folder, as_of).values() for file in files]
    # A copy may keep its original's time of writing, but its status changes.
    changed = [max(file.modified / 1e9, file.path.stat().st_ctime) for file in found]
    seconds = min(seconds, STILL_SECONDS)
    if changed and time.time() - max(changed) < seconds:
        time.sleep(seconds)
        for file in found:
            file.require_unchanged()
