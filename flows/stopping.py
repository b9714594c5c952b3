"""Ctrl-C reaches both `serve` and its runs. Only `serve` acts on it, and cancels the runs."""

import os
import signal
from collections.abc import Iterator
from contextlib import contextmanager
from threading import current_thread, main_thread

SERVED = "LADDERFLOW_SERVED"  # is set for the processes that `serve` starts


@contextmanager
def ctrl_c_cancels() -> Iterator[None]:
    """Turn Ctrl-C into SIGTERM, the only signal on which Prefect's runner stops in good order."""
    if current_thread() is not main_thread():  # only that one can handle signals
        yield
        return
    before = signal.signal(signal.SIGINT, lambda *_: signal.raise_signal(signal.SIGTERM))
    os.environ[SERVED] = "1"
    try:
        yield
    finally:
        del os.environ[SERVED]
        signal.signal(signal.SIGINT, before)


def leave_ctrl_c_to_serve() -> None:
    """Ignore Ctrl-C if `serve` started this run."""
    if SERVED in os.environ and current_thread() is main_thread():
        signal.signal(signal.SIGINT, signal.SIG_IGN)
