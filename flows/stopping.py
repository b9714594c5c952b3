"""Ctrl-C reaches `serve` and its runs alike. It is for `serve`, which cancels and reports them."""

import os
import signal
from collections.abc import Iterator
from contextlib import contextmanager
from threading import current_thread, main_thread

SERVED = "LADDERFLOW_SERVED"  # is set for the processes that `serve` starts


@contextmanager
def ctrl_c_cancels() -> Iterator[None]:
    """Prefect's runner stops in good order on SIGTERM alone."""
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
    """In a run that it started."""
    if SERVED in os.environ and current_thread() is main_thread():
        signal.signal(signal.SIGINT, signal.SIG_IGN)
