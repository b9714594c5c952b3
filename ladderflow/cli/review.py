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
from ladderflow.cli.output import say, status

if TYPE_CHECKING:
    from ladderflow.review.desk import Desk


def review(
    run: RunName = "latest",
    config: ConfigPath = CONFIG,
    port: Annotated[int, Option(min=0, max=65535, help="By default, any that is free.")] = 0,
    browser: Annotated[bool, Option(help="Open the page, beside printing its address.")] = True,
) -> None:
    """Review a run in the browser: change the judgment, see the figures, save and rerun."""
    with status("Opening the run"):
        from ladderflow.review.desk import Desk
        from ladderflow.review.server import serve

        desk = Desk(config, store_of(config).run(run))

    with tempfile.TemporaryDirectory(prefix="ladderflow-") as folder, suppress(KeyboardInterrupt):

        def announce(address: str) -> None:
            say(f"Reviewing {desk.session.run.id} at {address}", result=True)
            sys.stdout.flush()
            say("Stop with Ctrl-C.")
            if browser:  # by way of a private file, since others can read a command's arguments
                page = Path(folder) / "review.html"
                page.write_text(f'<meta http-equiv="refresh" content="0; url={address}">')
                Thread(target=webbrowser.open, args=[page.as_uri()], daemon=True).start()

        try:
            serve(desk, port, announce)
        finally:
            _say_what_is_left(desk, config)


def _say_what_is_left(desk: "Desk", config: Path) -> None:
    session = desk.session
    for change in session.state.changes if session.unsaved else ():
        say(f"Not saved: {change.in_words(session.segment(change.segment))}", "yellow")
    if desk.reasons and not (desk.rerun and desk.rerun.made):
        command = ["ladderflow", "rerun", session.run.id, "--reason", "; ".join(desk.reasons)]
        command += ["-c", str(config)] * (config != CONFIG)
        say(f"Saved, but not yet run: {shlex.join(command)}")
