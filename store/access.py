"""Who may write to a store, and who is writing now."""

import os
import stat
import sys
from contextlib import suppress
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout


def share(path: Path) -> None:
    """Let the group write to a new path if it may write to the folder, whatever the umask."""
    if sys.platform == "win32":
        return  # a new file inherits its folder's permissions there
    with suppress(OSError):  # it is a colleague's, or the file system has no permissions
        folder = path.parent.stat()
        if folder.st_mode & stat.S_IWGRP and not folder.st_mode & stat.S_ISVTX:
            os.chown(path, -1, folder.st_gid)
            group = stat.S_IRWXG | stat.S_ISGID if path.is_dir() else stat.S_IRGRP | stat.S_IWGRP
            path.chmod(path.stat().st_mode | group)


def make_folder(path: Path) -> None:
    """Make a folder and any missing parents, each shared with the group."""
    if not path.is_dir():
        make_folder(path.parent)
        path.mkdir(exist_ok=True)
        share(path)


def lock(path: Path) -> BaseFileLock:
    """A file lock that colleagues can take too. The system frees it if its holder dies."""
    make_folder(path.parent)
    with suppress(FileExistsError):
        path.touch(exist_ok=False)
    share(path)
    return FileLock(path, thread_local=False)


def is_held(path: Path) -> bool:
    """Whether a living process holds a lock. This needs no write access."""
    if sys.platform == "win32":
        try:
            with FileLock(path, timeout=0):
                return False
        except (Timeout, OSError):  # a reader cannot tell, and so reports no run as broken off
            return True
    import fcntl

    try:
        with path.open("rb") as file:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return not isinstance(error, FileNotFoundError)
    return False
