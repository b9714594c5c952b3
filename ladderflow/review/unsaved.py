"""A review's unfinished work, kept in the user's own folder so that a restart does not lose it."""

import os
from pathlib import Path
from typing import Self

from pydantic import BaseModel, ValidationError

from schemas.errors import InputError
from store import files
from store.store import Run
from tasks.review.changes import Change


class Unsaved(BaseModel):
    """What a review has done that no run has taken in."""

    run: str = ""
    changes: list[Change] = []  # not yet in the configuration
    reasons: list[str] = []  # of what is in the configuration, and not yet in a run

    @classmethod
    def read(cls, path: Path) -> Self:
        """The work in a file; none if there is no file."""
        try:
            return cls.model_validate_json(path.read_bytes())
        except FileNotFoundError:
            return cls()
        except (OSError, ValidationError):
            raise InputError(f"Cannot read the unsaved work in {path}. Delete that file.") from None

    def write(self, path: Path) -> None:
        """Keep the work, or remove the file if there is none."""
        if self.changes or self.reasons:
            path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            files.write(path, self.model_dump_json().encode())
        else:
            path.unlink(missing_ok=True)


def path_of(config: Path, run: Run) -> Path:
    """One file for each book and date, since a change names a cell of that date's triangle."""
    home = Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state")
    book = files.digest(bytes(config.resolve()))[:16]
    return home / "ladderflow" / f"review-{book}-{run.as_of}.json"
