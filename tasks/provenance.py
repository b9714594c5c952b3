"""Who and what made a run."""

import getpass
import hashlib
import os
import platform
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path

LIBRARIES = (
    *("ladderflow", "numpy", "scipy", "pandas", "pyarrow", "duckdb", "pydantic"),
    *("great-expectations", "prefect", "numpyro", "jax"),
)
FITTING_CODE = ("core/**/*.py", "tasks/fit/*.py", "tasks/rows.py", "schemas/*.py")


def author(stated: str | None = None) -> str:
    """The name for the record. It is taken on trust: the store is evidence, not access control."""
    with suppress(KeyError, OSError):  # a container's user may have no name
        return stated or os.environ.get("LADDERFLOW_USER") or getpass.getuser()
    return "unknown"


@cache
def code_version() -> str:
    """The hash of the code that fits a segment, so that an edited checkout is told apart too."""
    root, digest = Path(__file__).parents[1], hashlib.sha256()
    for path in sorted(path for pattern in FITTING_CODE for path in root.glob(pattern)):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


def libraries() -> dict[str, str]:
    """The versions that are installed."""
    versions = {"python": platform.python_version()}
    for name in LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions
