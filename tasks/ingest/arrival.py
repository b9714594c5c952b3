"""Check that a source has arrived whole, since half a CSV file reads as a smaller book."""

import os
import time
from datetime import date
from pathlib import Path

from schemas.errors import NotArrivedError
from schemas.source import Source
from store.store import Run
from tasks.ingest.read import FilesByPath, find_files
from tasks.ingest.step1_open.files import SourceFile
from tasks.ingest.step4_cut.book import Book

STILL_SECONDS = 30
BY_HAND = "If that is meant, value this month with `ladderflow run --as-of`."


def require_still(source: Source, folder: Path, as_of: date | None, seconds: float) -> None:
    """Raise if a source file is still being written.

    If any file changed in the last `seconds`, wait as long again, and check that none has changed.
    """
    found = [file for files in find_files(source, folder, as_of).values() for file in files]
    # A copy may keep its original's time of writing, but its status changes.
    changed = [max(file.modified / 1e9, file.path.stat().st_ctime) for file in found]
    seconds = min(seconds, STILL_SECONDS)
    if changed and time.time() - max(changed) < seconds:
        time.sleep(seconds)
        for file in found:
            file.require_unchanged()


def line_ends(found: FilesByPath) -> dict[str, bool]:
    """For each text file of the source, whether it ends in a line break."""
    texts = [f for files in found.values() for f in files if f.plain_text]
    return {file.name: _ends_line(file) for file in texts}


def _ends_line(file: SourceFile) -> bool:
    with file.path.open("rb") as stream:
        stream.seek(-1, os.SEEK_END)  # in UTF-16, a line break may end in a zero
        return stream.read() in b"\n\r\0"


def require_whole_lines(found: FilesByPath, opening: Run) -> None:
    """Raise if a text file ends in the middle of a line, unlike those of the opening run.

    Some programs never write the last line break, so only a change from last month is suspect.
    """
    cut = [name for name, whole in line_ends(found).items() if not whole]
    if cut and opening.manifest.whole_lines:
        raise NotArrivedError(
            f"{cut[0]} ends in the middle of a line, unlike the source of {opening.id}", BY_HAND
        )


def absent_lines(book: Book, opening: Run, files: int, wait: bool) -> list[str]:
    """A note on the lines of business that the opening run had and this book lacks.

    If the source also has fewer files, a file is probably late, so a run that can `wait` raises.
    """
    then = opening.table("reconciliation").to_pandas()
    before, now = (
        set(zip(t["segment"], t["line"], strict=True)) for t in (then, book.reconciliation)
    )
    if not (absent := sorted(before - now)):
        return []
    names = "; ".join(", ".join(n for n in pair if n != "main") or "main" for pair in absent[:5])
    lacks = f"The source lacks {len(absent):,} of the lines that {opening.id} had, such as {names}"
    if wait and files < len(opening.manifest.inputs):
        raise NotArrivedError(f"{lacks}, and has fewer files", BY_HAND)
    return [f"{lacks}. The reserve has nothing for them."]
