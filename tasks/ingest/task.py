"""The ingest stage as a Prefect task."""

from collections.abc import Callable
from math import ceil
from pathlib import Path
from typing import Any

from schemas.config import Config
from schemas.errors import NotArrivedError
from schemas.reinsurance import ClaimsWanted
from store.draft import Draft
from store.queue import RunLock
from tasks.engine import stage
from tasks.ingest.arrival import require_still
from tasks.ingest.stage import ingest_book


@stage
def ingest(
    draft: Draft,
    config: Config,
    folder: Path,
    lock: RunLock,
    wait: bool,
    wanted: ClaimsWanted | None,
) -> None:
    """Store the claims as triangles. This chooses the opening run, so it takes the lock."""
    try:
        if wait:
            require_still(config.source, folder, draft.request.as_of, config.schedule.retry_seconds)
        lock.take()
        ingest_book(draft, config, folder, wanted, wait)
    except NotArrivedError:
        lock.release()  # waiting for one month's file must not hold up a rerun of another
        raise


def ingest_when_arrived(
    draft: Draft,
    config: Config,
    folder: Path,
    lock: RunLock,
    waiting: Callable[[str], None] | None,
    wanted: ClaimsWanted | None,
) -> None:
    """Run `ingest`. With `waiting`, retry while a file has not arrived whole.

    `waiting` is called with the reason before each retry. Bad data is never retried.
    """
    schedule = config.schedule
    retries = ceil(60 * schedule.wait_minutes / schedule.retry_seconds) if waiting else 0

    def not_arrived(task: Any, task_run: Any, state: Any) -> bool:
        if waiting and isinstance(state.data, NotArrivedError):
            waiting(state.data.problem)
        return isinstance(state.data, NotArrivedError)

    ingest.with_options(
        retries=retries, retry_delay_seconds=schedule.retry_seconds, retry_condition_fn=not_arrived
    )(draft, config, folder, lock, retries > 0, wanted)
