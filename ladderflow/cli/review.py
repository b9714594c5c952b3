"""The command that opens the review page."""

import shlex
import sys
import tempfile
import webbrowser
from contextlib import suppress
from pathlib import Path
from threading import Thread
from typing import TYPE_CHECKING, Annotated

from typer import Option

from ladderflow.cli.options import CONFIG, ConfigPath, RunName, store_of
from ladderflow.cli.output import echo, status

if TYPE_CHECKING:
    from ladderflow.review.state import Review


def review(
    run: RunName = "latest",
    config: ConfigPath = CONFIG,
    port: Annotated[int, Option(min=0, max=65535, help="By default, any that is free.")] = 0,
    browser: Annotated[bool, Option(help="Open the page, beside printing its address.")] = True,
) -> None:
    """Review a run in the browser: change the judgment, see the figures, save and rerun."""
    with status("Opening the run"):
        from ladderflow.review.server import serve
        from ladderflow.review.state import Review

        opened = Review(config, store_of(config).run(run))
        lost = opened.restore()
    if opened.session.unsaved:
        count = len(opened.session.state.changes)
        echo(f"Unsaved changes from your last review are restored ({count}). Undo drops them.")
    for words in lost:
        echo(f"Not restored: {words}", "yellow")

    with tempfile.TemporaryDirectory(prefix="ladderflow-") as folder, suppress(KeyboardInterrupt):

        def announce(address: str) -> None:
            echo(f"Reviewing {opened.session.run.id} at {address}", result=True)
            sys.stdout.flush()
            echo("Stop with Ctrl-C.")
            if browser:  # by way of a private file, since others can read a command's arguments
                page = Path(folder) / "review.html"
                page.write_text(f'<meta http-equiv="refresh" content="0; url={address}">')
                Thread(target=webbrowser.open, args=[page.as_uri()], daemon=True).start()

        try:
            serve(opened, port, announce)
        finally:
            _report_unfinished(opened, config)


def _report_unfinished(opened: "Review", config: Path) -> None:
    session = opened.session
    for change in session.state.changes if session.unsaved else ():
        echo(f"Not saved: {change.in_words(session.segment(change.segment))}", "yellow")
    if session.unsaved:
        echo(opened.not_kept or "`ladderflow review` will restore these changes.")
    if opened.reasons and not (opened.rerun and opened.rerun.made):
        command = ["ladderflow", "rerun", session.run.id, "--reason", "; ".join(opened.reasons)]
        command += [] if config == CONFIG else ["-c", str(config)]
        echo(f"Saved, but not yet run: {shlex.join(command)}")
