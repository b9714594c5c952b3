"""The command line. Each command imports what it needs, so none waits for another's libraries."""

import gc
import os
import sys
from collections.abc import Callable
from typing import Annotated

import typer

from ladderflow.cli import approve, audit, learn, operate, quick, records, review, status
from ladderflow.cli.output import echo
from ladderflow.cli.signals import orderly_stop
from schemas.errors import LadderflowError

app = typer.Typer(
    help="Month-end claims reserving. Start with `ladderflow demo`, or `ladderflow fit FILE`.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
PANELS: dict[str, tuple[Callable[..., None], ...]] = {
    "Start": (operate.demo, quick.init, quick.triangles, quick.fit),
    "Run": (operate.run, review.review, operate.rerun, operate.backfill, operate.serve),
    "Learn": (operate.backtest, learn.benchmark),
    "Read": (status.status, records.runs, records.show, records.report, records.diff),
    "Audit": (approve.approve, audit.verify, audit.reproduce),
}
for panel, commands in PANELS.items():
    for command in commands:
        app.command(rich_help_panel=panel)(command)
app.add_typer(records.params, name="params", rich_help_panel="Audit")


def _print_version(asked: bool) -> None:
    if asked:
        from importlib import metadata

        echo(f"ladderflow {metadata.version('ladderflow')}", result=True)
        raise typer.Exit


VERSION = typer.Option(
    "--version", callback=_print_version, is_eager=True, help="Show the version and exit."
)


@app.callback()
def _options(version: Annotated[bool, VERSION] = False) -> None:
    pass


def main() -> None:
    """Exit status: 0 done; 1 segments failed, or a check found a difference; 2 bad input."""
    # Prefect still logs to its server. Here, a mistake gets one message and no traceback.
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    gc.set_threshold(100_000)  # by default, a tenth of the time goes on scanning what was imported
    try:
        with orderly_stop():
            app(prog_name="ladderflow")
    except (LadderflowError, OSError) as error:
        echo(f"Error: {error}", "red")
        sys.exit(2)
