"""End in good order when told to, so that no server is left behind."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager
from threading import current_thread, main_thread
from types import FrameType

STOPS = ("SIGTERM", "SIGHUP", "SIGBREAK")  # Windows lacks the second, and it alone has the third


@contextmanager
def orderly_stop() -> Iterator[None]:
    """By default these end the process on the spot, without its exit handlers."""
    known = [getattr(signal, name) for name in STOPS if hasattr(signal, name)]
    # One that is ignored, as under nohup, stays so.
    ours = [number for number in known if signal.getsignal(number) is signal.SIG_DFL]
    ours *= current_thread() is main_thread()
    for number in ours:
        signal.signal(number, _leave)
    try:
        yield
    except Exception as error:  # a library may have wrapped the stop in an error of its own
        cause = error.__cause__
        while isinstance(cause, Exception):
            cause = cause.__cause__
        if isinstance(cause, KeyboardInterrupt):
            raise SystemExit(128 + signal.SIGINT) from None
        if isinstance(cause, SystemExit):
            raise cause from None
        raise
    finally:
        for number in ours:
            signal.signal(number, signal.SIG_DFL)


def _leave(number: int, frame: FrameType | None) -> None:
    raise SystemExit(128 + number)
