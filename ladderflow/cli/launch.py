"""Start a flow from the command line."""

import gc
from contextlib import ExitStack
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

from ladderflow.cli.output import status
from ladderflow.cli.signals import deferred_stop
from schemas.errors import LadderflowError


def launch(name: str, config: Path, **parameters: Any) -> Any:
    """Run a flow and return its result. An incomplete run gives its id; other failures raise."""
    with status("Starting Prefect", logged=True):
        _start(validates=name != "backtest")
        from httpx import HTTPError

        from flows.pipeline import IncompleteRun

        flow = getattr(import_module("ladderflow.deployed"), name)
        try:
            return flow(config=str(config.resolve()), return_state=True, **parameters).result()
        except IncompleteRun as incomplete:
            return incomplete.run
        except HTTPError as error:
            raise LadderflowError(
                f"Prefect's server failed: {error}\nCheck it, and the disk under its database. "
                "`ladderflow runs` shows what was recorded."
            ) from None


@cache
def _start(validates: bool) -> None:
    """Load the libraries while the server starts, which hides the seconds that they take."""
    gc.disable()  # imports make millions of lasting objects, which it would scan over and over
    try:
        with ExitStack() as connection, deferred_stop():
            from flows.server import connecting

            connection.enter_context(connecting())
            import_module("ladderflow.deployed")
            if validates:
                import_module("tasks.validate.run")
            import_module("tasks.publish.page").chart_library()
    finally:
        gc.freeze()
        gc.enable()
