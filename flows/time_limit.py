"""No step of a run waits without end."""

from collections.abc import Iterator
from contextlib import contextmanager

from prefect.utilities.timeout import timeout

from flows.progress import progress
from schemas.errors import LadderflowError
from schemas.schedule import Runner


class _TimeIsUp(TimeoutError):
    """Unlike any other TimeoutError, this one is the step's own."""


@contextmanager
def step(name: str, runner: Runner, waiting: float = 0.0) -> Iterator[None]:
    """Report a step, and stop it at the runner's time limit, plus `waiting` minutes."""
    progress(name)
    minutes = runner.timeout_minutes + waiting
    try:
        with timeout(60 * minutes, _TimeIsUp):
            yield
    except _TimeIsUp:
        raise LadderflowError(
            f"The step '{name}' was stopped after {minutes:g} minutes. Check for another run of "
            "this book, a file share that hangs, or Dask workers that are missing. If it only "
            "needs longer, raise `runner.timeout_minutes`."
        ) from None
