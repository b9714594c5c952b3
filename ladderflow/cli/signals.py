"""End in good order when told to, so that no server is left behind."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager
from threading import current_thread, main_thread
from types import FrameType

STOPS = ("SIGTERM", "SIGHUP", "SIGBREAK")  # Windows lacks the second, and it alone has the third


@contextmanager
def orderly_stop() -> Iterator[None]:
    """Turn a stop signal into SystemExit. By default it would skip the exit handlers."""
    # One that is ignored, as under nohup, stays so.
    ours = [number for number in _catchable(*STOPS) if signal.getsignal(number) is signal.SIG_DFL]
    for number in ours:
        signal.signal(number, _leave)
    try:
        yield
    finally:
        for number in ours:
            signal.signal(number, signal.SIG_DFL)


@contextmanager
def deferred_stop() -> Iterator[None]:
    """Act on a stop signal only after the block. A library being imported could lose it."""
    received: list[int] = []
    numbers = _catchable("SIGINT", *STOPS)
    handlers = {n: signal.getsignal(n) for n in numbers if callable(signal.getsignal(n))}
    for number in handlers:
        signal.signal(number, lambda caught, _: received.append(caught))
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for caught in received:
            signal.raise_signal(caught)


def _catchable(*names: str) -> list[signal.Signals]:
    if current_thread() is not main_thread():  # only that one can handle signals
        return []
    return [getattr(signal, name) for name in names if hasattr(signal, name)]


def _leave(number: int, frame: FrameType | None) -> None:
    raise SystemExit(128 + number)
