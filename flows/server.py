"""Reach the Prefect server, or start one on loopback."""

import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from concurrent.futures import Future, wait
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from contextvars import copy_context
from importlib import import_module
from pathlib import Path
from threading import Thread
from typing import Any

import httpx
from filelock import FileLock
from prefect.client.orchestration import get_client
from prefect.logging.handlers import APILogWorker
from prefect.settings import (
    PREFECT_API_URL,
    PREFECT_HOME,
    PREFECT_UI_URL,
    get_current_settings,
    temporary_settings,
)

from flows.stopping import end_with_serve
from schemas.errors import InputError
from tasks.credential import OF_CLIENT, credential_file, require_credential

START_SECONDS, STOP_SECONDS = 180, 15
PORT_TAKEN = 3  # uvicorn's exit status, on which Prefect tries another port

# On import, since Prefect starts its temporary server before it calls any code of a flow.
require_credential()
end_with_serve()


@contextmanager
def connecting() -> Iterator[None]:
    """Connect in the background while the block runs. A fault gets a plain message."""
    server = None if PREFECT_API_URL.value() else _temporary()  # imports in two threads can clash
    connection: Future[None] = Future()

    def connect() -> None:
        if sys.platform != "win32":  # the server inherits this, and lives to record a Ctrl-C
            signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            _connect()
            connection.set_result(None)
        except Exception as error:
            connection.set_exception(error)

    # A daemon, since Prefect goes on asking a dead server until its time is up.
    Thread(target=copy_context().run, args=[connect], daemon=True).start()
    yield
    while not wait([connection], timeout=0.2).done:
        process = server and server.server_process
        if process and process.poll() not in (None, PORT_TAKEN):
            raise _not_started(f"exit status {process.returncode}")
    connection.result()


def _temporary() -> Any:
    """The temporary server of this process. Prefect stops it at exit."""
    server = import_module("prefect.server.api.server").SubprocessASGIServer()
    own = {"PREFECT_UI_ENABLED": "0", "PREFECT__SERVER_EPHEMERAL": "1"}
    # Prefect has no public way to choose the process, and its own would outlive a kill.
    server._run_uvicorn_command = lambda: _server_process(server.port, own)
    return server


def _server_process(port: int, own: dict[str, str], **options: Any) -> "subprocess.Popen[bytes]":
    """Start a server on loopback, with the current settings and its `own`."""
    command = [sys.executable, "-P", "-m", "uvicorn", "--app-dir", str(Path(__file__).parents[1])]
    command += ["--factory", "flows.server_process:application", "--lifespan", "on"]
    command += ["--host", "127.0.0.1", "--port", str(port), "--log-level", "error"]
    settings = get_current_settings().to_environment_variables(exclude_unset=True)
    environment = dict(os.environ) | settings | own
    return subprocess.Popen(command, env=environment, stdin=subprocess.PIPE, **options)


def _connect() -> None:
    if address := PREFECT_API_URL.value():
        with get_client(sync_client=True) as client:
            if fault := client.api_healthcheck():
                raise InputError(
                    f"The Prefect server at {address} does not answer ({fault}). Start it, or "
                    "unset PREFECT_API_URL to use a temporary one."
                )
        return
    home = PREFECT_HOME.value()
    try:
        home.mkdir(parents=True, exist_ok=True)
        # Two first starts would race to make its database.
        with FileLock(home / "ladderflow.lock", timeout=4 * START_SECONDS):
            get_client(sync_client=True)
    except (OSError, RuntimeError) as error:
        raise _not_started(str(error)) from None


def _not_started(why: str) -> InputError:
    return InputError(
        f"Prefect's temporary server did not start ({why}). It keeps its database in "
        f"{PREFECT_HOME.value()}: check that folder, or set PREFECT_HOME to another."
    )


def shared_with_workers() -> AbstractContextManager[Any]:
    """Name the temporary server in the settings, or each worker process would start its own."""
    if PREFECT_API_URL.value():
        return nullcontext()
    return temporary_settings({PREFECT_API_URL: _temporary().api_url})


@contextmanager
def lasting_server(port: int) -> Iterator[str]:
    """Use the configured server, or start one with a scheduler and UI. Yields the way to the UI."""
    if configured := PREFECT_API_URL.value():
        _connect()
        yield PREFECT_UI_URL.value() or configured
        return
    address = f"http://127.0.0.1:{port}"
    _require_free(port)
    own = {"PREFECT_API_URL": f"{address}/api", "PREFECT_SERVER_UI_API_URL": "/api"}
    own["PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT"] = "false"
    file = PREFECT_HOME.value() / f"ladderflow-{port}.env"
    with (
        credential_file(file, f"{address}/api"),
        _server_process(port, own, stdout=subprocess.DEVNULL, **_beyond_ctrl_c()) as server,
    ):
        try:
            deadline = time.monotonic() + START_SECONDS
            while not _answers(address):
                if server.poll() is not None or time.monotonic() > deadline:
                    raise InputError(
                        f"Prefect's server did not start on port {port}. Try another --port."
                    )
                time.sleep(0.5)
            with temporary_settings({PREFECT_API_URL: f"{address}/api"}):
                try:
                    yield f"{address} (its password is {OF_CLIENT} in {file})"
                finally:  # the last log lines, while there is a server to take them
                    APILogWorker.drain_all(timeout=5)
        finally:
            server.terminate()
            with suppress(subprocess.TimeoutExpired):  # closing its input then ends it
                server.wait(STOP_SECONDS)


def _beyond_ctrl_c() -> dict[str, Any]:
    """Options that shield the server from Ctrl-C, so that it can record the cancelled runs."""
    if sys.platform == "win32":
        return {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    return {"start_new_session": True}


def _require_free(port: int) -> None:
    try:
        socket.create_server(("127.0.0.1", port)).close()
    except OSError as error:
        raise InputError(
            f"Port {port} is in use, or not allowed ({os.strerror(error.errno or 0)}). Give "
            "another --port. If a Prefect server is there, set "
            f"PREFECT_API_URL=http://127.0.0.1:{port}/api and {OF_CLIENT} to use it."
        ) from None


def _answers(address: str) -> bool:
    try:
        httpx.get(f"{address}/api/health", trust_env=False)
    except httpx.TransportError:
        return False
    return True
