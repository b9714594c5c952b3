"""A copy of a run's report that names its signers. The stored report cannot: they sign it."""

import re
from html import escape

from schemas.errors import StoreError
from store import audit, files
from store.store import Run

PLACE = re.compile(rb"<!--sign-off-->.*?<!--/sign-off-->", re.DOTALL)


def with_signers(run: Run) -> bytes:
    """The stored report, with today's state of the approval on its first page."""
    for path, fault in audit.verify(run.store):
        raise StoreError(f"{path}: {fault}. Run `ladderflow verify`, and restore the store.")
    page = files.read(run.folder / "report.html", run.manifest.files["report.html"])
    history = run.store.history(run.as_of)
    words = f"Nobody yet. This run is {history.sign_off(run)}."
    if history.is_approved(run):
        words = "; ".join(
            f"{entry['author']}, on {entry['time'][:10]}"
            + (", with an SSH signature" if entry["event"] == "signature" else "")
            for entry in history.signatures
        )
    text = escape(words).encode()
    if PLACE.search(page):
        return PLACE.sub(lambda _: text, page, 1)
    # The report of an earlier release has no place for it.
    return page.replace(b"<main>", b"<main><p><b>Approved by:</b> " + text + b"</p>", 1)
