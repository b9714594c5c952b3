"""The runs that `serve` starts end with it: cancelled on Ctrl-C, and at once if it is killed."""

import os
import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Thread, current_thread, main_thread

from store import access

SERVED = "LADDERFLOW_SERVED"  # for the processes that `serve` starts: the lock that it holds


@contextmanager
def serving() -> Iterator[None]:
    """Hold the lock that shows `serve` to be alive, and turn Ctrl-C into SIGTERM.

    SIGTERM is the only signal on which Prefect's runner stops in good order.
    """
    if current_thread() is not main_thread():  # only that one can handle signals
        yield
        return
    with TemporaryDirectory(prefix="ladderflow-") as folder, access.lock(Path(folder, "serve")):
        before = signal.signal(signal.SIGINT, lambda *_: signal.raise_signal(signal.SIGTERM))
        os.environ[SERVED] = str(Path(folder, "serve"))
        try:
            yield
        finally:
            del os.environ[SERVED]
            signal.signal(signal.SIGINT, before)


def end_with_serve() -> None:
    """If `serve` started this process, end when it has gone, or the book's turn would be held."""

    def watch(lock: Path) -> None:
        while access.is_held(lock):
            time.sleep(0.5)
        os._exit(1)  # the store is safe under a kill, and the next start reports the run

    if SERVED in os.environ:
        Thread(target=watch, args=[Path(os.environ[SERVED])], daemon=True).start()


def leave_ctrl_c_to_serve() -> None:
    """Ignore Ctrl-C if `serve` started this run."""
    if SERVED in os.environ and current_thread() is main_thread():
        signal.signal(signal.SIGINT, signal.SIG_IGN)
