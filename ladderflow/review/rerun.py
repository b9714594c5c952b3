"""A rerun in a process of its own, so that the page needs no Prefect and never writes the store."""

import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Thread

from store.store import Run

RUN_ID_FILE = "LADDERFLOW_RUN_ID_FILE"  # names the file to which a command writes its run's id


class Rerun:
    """Runs the command that a user would type, and collects what it prints in `lines`."""

    def __init__(self, config: Path, run: Run, reason: str) -> None:
        # A rerun would keep the version that such a run was given, and not take the file's.
        command = ["run", f"--as-of={run.as_of}"] if run.manifest.params else ["rerun", run.id]
        if reason:
            command.append(f"--reason={reason}")
        self.lines: list[str] = []
        self.made: str | None = None  # the id of its run, once it has ended with one
        self._scratch = TemporaryDirectory(prefix="ladderflow-", ignore_cleanup_errors=True)
        self._id_file = Path(self._scratch.name) / "run"
        self._process = subprocess.Popen(
            [
                sys.executable,
                "-P",
                "-X",
                "utf8",
                "-m",
                "ladderflow",
                *command,
                f"--config={config}",
            ],
            env=os.environ | {RUN_ID_FILE: str(self._id_file)},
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
        with self._scratch, self._process:
            for line in self._process.stdout:
                self.lines.append(line.rstrip())
            if self._id_file.exists():
                self.made = self._id_file.read_text() or None

    @property
    def running(self) -> bool:
        """Whether the command's last line has yet to be read."""
        return self._reader.is_alive()

    def stop(self) -> None:
        """End the process. `ladderflow rerun` can resume its run later."""
        self._process.terminate()
        self._reader.join()
