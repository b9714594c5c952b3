"""The ingest stage as a Prefect task."""

from math import ceil
from pathlib import Path
from typing import Any

from schemas.config import Config
from schemas.errors import NotArrivedError
from store.draft import Draft
from tasks.engine import stage
from tasks.ingest.stage import ingest_book


@stage
def ingest(draft: Draft, config: Config, folder: Path) -> None:
    """Claims files to Parquet triangles."""
    ingest_book(draft, config, folder)


def ingest_when_arrived(draft: Draft, config: Config, folder: Path, wait: bool) -> None:
    """Retry a file that has not arrived, for the set time. Bad data is never retried."""
    schedule = config.schedule
    ingest.with_options(
        retries=ceil(60 * schedule.wait_minutes / schedule.retry_seconds) if wait else 0,
        retry_delay_seconds=schedule.retry_seconds,
        retry_condition_fn=_not_arrived,
    )(draft, config, folder)


def _not_arrived(task: Any, task_run: Any, state: Any) -> bool:
    return isinstance(state.data, NotArrivedError)
