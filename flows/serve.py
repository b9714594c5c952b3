"""Serve a book's deployments from this process, on a loopback server if none is configured."""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import copy_context
from datetime import UTC, datetime
from pathlib import Path
from threading import Event, Thread
from typing import Any
from uuid import UUID

from httpx import HTTPError
from prefect import serve
from prefect.client.orchestration import get_client
from prefect.client.schemas.filters import DeploymentFilter
from prefect.client.schemas.sorting import FlowRunSort
from prefect.settings import PREFECT_API_URL
from prefect.types.entrypoint import EntrypointType

from flows.lost import report_lost
from flows.month_end import month_end
from flows.notify import require_block
from flows.owed import owed
from flows.pipeline import Setup, is_named
from flows.rerun import rerun
from flows.schedule import Timetable
from flows.scheduled import find_runs, schedule_run
from flows.server import lasting_server
from flows.stopping import serving
from schemas.config import Config
from store.queue import mark_due

Echo = Callable[[str], None]
ENDED = ["COMPLETED", "FAILED", "CRASHED", "CANCELLED"]
RUNNING = ["RUNNING"]
UNDER_WAY = ["PENDING", "RUNNING", "CANCELLING"]
WATCH_SECONDS = 2


def serve_book(
    path: Path, port: int, announce: Callable[[str, list[datetime]], None], echo: Echo = print
) -> None:
    """Serve the book's deployments until interrupted.

    `announce` gets the way to the UI and the next run times. `echo` gets a line for the month ends
    that are owed, and for each run's progress and end.
    """
    setup = Setup.load(str(path))
    timetable, now = Timetable.of(setup.config.schedule), datetime.now(UTC)
    past, upcoming = timetable.around(now)
    is_own_server = not PREFECT_API_URL.value()
    with lasting_server(port) as address:
        require_block(setup.config.schedule)
        name, deployments = _name(path), []
        for flow, rules in ((month_end, [timetable.rule]), (rerun, None)):
            deployment: Any = flow.to_deployment(
                name=name,
                schedules=rules,
                parameters={"config": str(path)},
                entrypoint_type=EntrypointType.MODULE_PATH,
            )
            deployment.entrypoint = f"ladderflow.deployed.{flow.fn.__name__}"
            deployments.append(deployment)
        ids = [deployment.apply() for deployment in deployments]
        # On a server that has only just started, no run of these deployments can be under way.
        begun = _runs(ids, UNDER_WAY) if is_own_server else []
        for news in report_lost(setup, [run.id for run in begun]):
            echo(news)
        if past:
            _catch_up(setup, timetable, ids[0], past[-1], echo)
        if upcoming:
            mark_due(setup.store, timetable.as_of(upcoming[0]))
            if upcoming[0] <= now:  # Prefect's own day has passed, and holidays put the run off
                schedule_run(ids[0], timetable.after_holidays(upcoming[0]))
        announce(address, [timetable.after_holidays(moment) for moment in upcoming])
        with _watching(ids, setup.config, echo), serving():
            serve(*deployments, pause_on_shutdown=False, print_starting_message=False)


def _name(path: Path) -> str:
    """The deployments' name, from the configuration's folder and file.

    Prefect overwrites by name, so a name that another book has taken gets a hash of the path.
    """
    plain = f"{path.parent.name}-{path.stem}".translate(str.maketrans("/%&><", "-----"))
    marked = f"{plain}-{hashlib.sha256(bytes(path)).hexdigest()[:6]}"
    named = DeploymentFilter.model_validate({"name": {"any_": [plain, marked]}})
    with get_client(sync_client=True) as client:
        found = client.read_deployments(deployment_filter=named)
    is_ours = all(d.name == plain and d.parameters.get("config") == str(path) for d in found)
    return plain if is_ours else marked


def _catch_up(
    setup: Setup, timetable: Timetable, deployment: UUID, last: datetime, echo: Echo
) -> None:
    """Schedule one run at the `last` time that was due. It values every month end that is owed."""
    since = setup.config.schedule.since
    if days := owed(setup.store, timetable.as_of(last), timetable, since):
        span = days[0] if len(days) == 1 else f"{len(days)} month ends, {days[0]} to {days[-1]}"
        echo(f"Owed: {span}. To pass any over, set `schedule.since`.")
        schedule_run(deployment, last)


@contextmanager
def _watching(deployments: list[UUID], config: Config, echo: Echo) -> Iterator[None]:
    """Print each run's progress and end during the block. A run that crashed cannot report."""
    stop = Event()
    seen = {_in_words(run) for states in (ENDED, RUNNING) for run in _runs(deployments, states)}

    def watch() -> None:
        stopped = False
        while not stopped:
            stopped = stop.wait(WATCH_SECONDS)
            with suppress(HTTPError):  # it is asked again
                running = [run for run in _runs(deployments, RUNNING) if is_named(run, config)]
                for news in map(_in_words, [*reversed(_runs(deployments, ENDED)), *running]):
                    if news not in seen:
                        seen.add(news)
                        echo(f"{datetime.now():%Y-%m-%d %H:%M} {news[1]}")

    watcher = Thread(target=copy_context().run, args=[watch], daemon=True)
    watcher.start()
    try:
        yield
    finally:
        stop.set()
        watcher.join(5 * WATCH_SECONDS)


def _in_words(run: Any) -> tuple[UUID, str]:
    detail = f" {run.state.message}" if run.state.message else ""
    return run.id, f"{run.name}: {run.state.name}.{detail}"


def _runs(deployments: list[UUID], states: list[str]) -> list[Any]:
    """The latest flow runs in some states, newest first."""
    in_states = {"state": {"type": {"any_": states}}}
    return find_runs(deployments, in_states, sort=FlowRunSort.END_TIME_DESC, limit=50)
