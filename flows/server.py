"""Reach the Prefect server, or start the temporary one."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import copy_context
from importlib import import_module

from filelock import FileLock
from prefect.client.orchestration import get_client
from prefect.settings import PREFECT_API_URL, PREFECT_HOME

from schemas.errors import InputError


@contextmanager
def connecting() -> Iterator[None]:
    """Connect in the background while the block runs. A fault gets a plain message."""
    if not PREFECT_API_URL.value():
        import_module("prefect.server.api.server")  # here, as imports in two threads can clash
    with ThreadPoolExecutor(1) as background:
        connection = background.submit(copy_context().run, _connect)
        yield
        connection.result()


def _connect() -> None:
    if address := PREFECT_API_URL.value():
        with get_client(sync_client=True) as client:
            if fault := client.api_healthcheck():
                raise InputError(
                    f"The Prefect server at {address} does not answer ({fault}). "
                    "Start it, or unset "
                    "PREFECT_API_URL to use a temporary one."
                )
        return
    home = PREFECT_HOME.value()
    try:
        home.mkdir(parents=True, exist_ok=True)
        with FileLock(
            home / "ladderflow.lock"
        ):  # two first starts would race to create its database
            get_client(sync_client=True)
    except (OSError, RuntimeError) as error:
        raise InputError(
            f"Prefect's temporary server did not start ({error}). It keeps its database in {home}: "
            "check that folder, or set PREFECT_HOME to another."
        ) from None
