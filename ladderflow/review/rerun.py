"""A rerun in a process of its own, so that the page needs no Prefect and never writes the store."""

import re
import subprocess
import sys
from pathlib import Path
from threading import Thread

from store.store import Run


class Rerun:
    """It is the command that a user would type. `lines` grows with what that prints."""

    def __init__(self, config: Path, run: Run, reason: str) -> None:
        # A rerun would keep the version that such a run was given, and not take the file's.
        command = ["run", f"--as-of={run.as_of}"] if run.manifest.params else ["rerun", run.id]
        command += [f"--config={config}", *[f"--reason={reason}"] * bool(reason)]
        self.lines: list[str] = []
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-X", "utf8", "-m", "ladderflow", *command],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
        )
        self._reader = Thread(target=self._read, daemon=True)
        self._reader.start()

    def _read(self) -> None:
        assert self._process.stdout is not None
        with self._process:
            for line in self._process.stdout:
                self.lines.append(line.rstrip())

    @property
    def running(self) -> bool:
        """Until its last line has been read."""
        return self._reader.is_alive()

    @property
    def made(self) -> str | None:
        """The id of its run, if it came to one."""
        found = (re.match(r"Run (r\d+-[\d-]+), as of", line) for line in reversed(self.lines))
        return next((match[1] for match in found if match), None)

    def stop(self) -> None:
        """`ladderflow rerun` takes up a run that was stopped."""
        self._process.terminate()
        self._reader.join()
