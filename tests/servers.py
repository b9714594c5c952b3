"""Helpers for tests that start processes on loopback."""

import socket
import subprocess
import sys
import time
from contextlib import contextmanager

import httpx
import psutil

from tests.markers import require


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_for(condition, seconds=150):
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        try:
            if found := condition():
                return found
        except httpx.TransportError:
            pass
        time.sleep(0.25)
    raise TimeoutError(condition)


@contextmanager
def running(module, *arguments, **options):
    """A Python module as a process, which is stopped on the way out."""
    require("server")
    options = {"stdout": subprocess.DEVNULL} | options
    with subprocess.Popen(
        [sys.executable, "-m", module, *map(str, arguments)], **options
    ) as process:
        try:
            yield process
        finally:
            process.terminate()
            try:
                process.wait(30)
            except subprocess.TimeoutExpired:
                process.kill()


def api(environment, path, method="POST", **body):
    """Like Prefect's own client, this asks again while the server's SQLite is busy."""

    auth = tuple(environment["PREFECT_API_AUTH_STRING"].split(":", 1))

    def answer():
        url = environment["PREFECT_API_URL"] + path
        response = httpx.request(method, url, json=body, timeout=60, auth=auth)
        return response.status_code != 503 and response

    return wait_for(answer).raise_for_status().json()


def finished(environment, run):
    def state():
        found = api(environment, f"/flow_runs/{run['id']}", "GET")["state"]
        return found["type"] in ("COMPLETED", "FAILED", "CRASHED", "CANCELLED") and found

    return wait_for(state)


def tasks_of(environment, run):
    return {
        task["name"]: task
        for task in api(environment, "/task_runs/filter", flow_runs={"id": {"any_": [run["id"]]}})
    }


def schedule(environment, deployment, when):
    state = {"type": "SCHEDULED", "state_details": {"scheduled_time": when}}
    return api(environment, f"/deployments/{deployment['id']}/create_flow_run", state=state)


def save_webhook(environment, url, name="team"):
    """A notification block on the server, as a user would make it in the UI."""
    (kind,) = api(
        environment, "/block_types/filter", block_types={"slug": {"any_": ["custom-webhook"]}}
    )
    schemas = api(
        environment,
        "/block_schemas/filter",
        block_schemas={"block_type_id": {"any_": [kind["id"]]}},
    )
    data = {"name": name, "url": url, "json_data": {"subject": "{{subject}}", "text": "{{body}}"}}
    ids = {"block_type_id": kind["id"], "block_schema_id": schemas[0]["id"]}
    api(environment, "/block_documents/", name=name, data=data, **ids)
    return f"custom-webhook/{name}"


def is_alive(process):
    """In a container, nothing may reap an orphan."""
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
