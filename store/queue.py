"""What runs or waits: the lock that runs take in turn, the flows under way, the dates due."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import Self

from store import access, files
from store.store import Store

UNDER_WAY = ".flows"


class RunLock:
    """Lets a book's runs go one at a time, since each opens from the one before.

    A `with` block does not take the lock. It only releases it at the end.
    """

    def __init__(
        self, store: Store, name: str = "run", waiting: Callable[[], object] = str
    ) -> None:
        with files.writing(store.root):
            self._lock = access.lock(store.root / f".{name}.lock")
        self._waiting = waiting

    def take(self) -> None:
        """Take the lock. If another run holds it, call `waiting` and wait."""
        with files.writing(Path(self._lock.lock_file)):
            if not self._lock.is_locked and access.is_held(Path(self._lock.lock_file)):
                self._waiting()
            self._lock.acquire()

    def release(self) -> None:
        """Let the next run go."""
        self._lock.release(force=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.release()


def mark_due(store: Store, as_of: date) -> None:
    """Note that the schedule is to value a date, so that it stays owed if its run is lost."""
    if not (path := _note(store, as_of)).exists():
        files.write(path, b"")


def marked_due(store: Store) -> list[date]:
    """The dates that were marked as due, oldest first."""
    return sorted(date.fromisoformat(path.name) for path in store.root.glob("asked/????-??-??"))


def pass_over(store: Store, as_of: date, reason: str) -> None:
    """Note that a date cannot be valued, so that it is no longer owed."""
    files.write(_note(store, as_of), reason.encode())


def passed_over(store: Store) -> set[date]:
    """The dates that were noted as impossible to value."""
    return {day for day in marked_due(store) if _note(store, day).stat().st_size}


def _note(store: Store, as_of: date) -> Path:
    return store.root / "asked" / str(as_of)


@contextmanager
def under_way(store: Store, name: str) -> Iterator[None]:
    """Keep a locked file while a flow runs. A kill frees the lock, and leaves the file."""
    path = store.root / UNDER_WAY / name
    with store.lock():
        held = access.lock(path).acquire()
    try:
        yield
    finally:
        with store.lock():
            held.lock.release()
            path.unlink(missing_ok=True)


def take_lost(store: Store, suspects: Iterable[str] = ()) -> list[str]:
    """The flows that were killed, each given out once; and the `suspects` that are not alive."""
    folder = store.root / UNDER_WAY
    with store.lock():
        names = {*suspects, *(path.name for path in folder.glob("*"))}
        lost = sorted(name for name in names if not access.is_held(folder / name))
        for name in lost:
            (folder / name).unlink(missing_ok=True)
    return lost
