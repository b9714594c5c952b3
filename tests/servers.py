"""Helpers for tests that start processes on loopback."""

import socket
import subprocess
import sys
import time
from contextlib import contextmanager

import httpx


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
