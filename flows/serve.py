"""Serve a book's deployments from this process, on a loopback server if none is configured."""

import asyncio
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import httpx
from prefect import serve
from prefect.server.schemas import schedules
from prefect.settings import PREFECT_API_URL, PREFECT_UI_URL, temporary_settings
from prefect.types.entrypoint import EntrypointType

from flows.month_end import month_end
from flows.rerun import rerun
from flows.schedule import prefect_schedule
from schemas.config import Config
from schemas.errors import InputError

START_SECONDS = 180


def serve_book(path: Path, port: int, announce: Callable[[str, list[datetime]], None]) -> None:
    """Run until interrupted. `announce` gets the UI's address and the next run times."""
    config = Config.load(path)
    rule = prefect_schedule(config.schedule)
    clock: Any = getattr(schedules, type(rule).__name__)(**rule.model_dump())
    zone = ZoneInfo(config.schedule.timezone)
    upcoming = [moment.astimezone(zone) for moment in asyncio.run(clock.get_dates(n=3))]
    with _server(port) as address:
        deployments: list[Any] = []
        for flow, rules in ((month_end, [rule]), (rerun, None)):
            deployment: Any = flow.to_deployment(
                name=f"{path.parent.name}-{path.stem}".translate(str.maketrans("/%&><", "-----")),
                schedules=rules,
                parameters={"config": str(path)},
                entrypoint_type=EntrypointType.MODULE_PATH,
            )
            deployment.entrypoint = f"ladderflow.deployed.{flow.fn.__name__}"
            deployments.append(deployment)
        announce(address, upcoming)
        # The schedule stays on when this stops, so that a missed month end is made up.
        serve(*deployments, pause_on_shutdown=False, print_starting_message=False)


@contextmanager
def _server(port: int) -> Iterator[str]:
    if configured := PREFECT_API_URL.value():
        yield PREFECT_UI_URL.value() or configured
        return
    address = f"http://127.0.0.1:{port}"
    if _answers(address):
        raise InputError(
            f"Port {port} is in use. Give another --port, or set PREFECT_API_URL={address}/api to "
            "use that server."
        )
    command = [
        sys.executable,
        "-P",
        "-m",
        "prefect",
        "server",
        "start",
        "--host",
        "127.0.0.1",
        "--port",
        str(port),
    ]
    environment = {"PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false"} | dict(os.environ)
    environment["PREFECT_API_URL"] = f"{address}/api"
    with subprocess.Popen(
        command, env=environment, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL
    ) as server:
        try:
            deadline = time.monotonic() + START_SECONDS
            while not _answers(address):
                if server.poll() is not None or time.monotonic() > deadline:
                    raise InputError(
                        f"Prefect's server did not start on port {port}. Try another --port."
                    )
                time.sleep(0.5)
            with temporary_settings({PREFECT_API_URL: f"{address}/api"}):
                yield address
        finally:
            server.terminate()


def _answers(address: str) -> bool:
    try:
        httpx.get(f"{address}/api/health", trust_env=False)
    except httpx.TransportError:
        return False
    return True
