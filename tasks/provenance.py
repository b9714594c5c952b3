"""Who and what made a run."""

import getpass
import hashlib
import os
import platform
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path

LIBRARIES = (
    *("ladderflow", "numpy", "scipy", "pandas", "pyarrow", "duckdb", "pydantic"),
    *("great-expectations", "prefect", "numpyro", "jax"),
)
FITTING_TASKS = ("segment", "notes", "benchmarks", "methods", "fit", "tables")
FITTING_CODE = (
    "core/**/*.py",
    *(f"tasks/{part}/*.py" for part in FITTING_TASKS),
    "tasks/rows.py",
    "schemas/*.py",
)
LAYERS = ("ladderflow", "flows", "tasks", "store", "schemas", "core")


def author(stated: str | None = None) -> str:
    """The name for the record. It is taken on trust: the store is evidence, not access control."""
    return (stated or "").strip() or os.environ.get("LADDERFLOW_USER") or login() or "unknown"


def login() -> str | None:
    """The name of the account that runs this process."""
    with suppress(KeyError, OSError):  # a container's user may have no name
        return getpass.getuser()
    return None


@cache
def code_version() -> str:
    """The hash of the code that fits a segment, so that an edited checkout is told apart too."""
    return _hash_of(FITTING_CODE)


@cache
def release() -> str:
    """The hash of all the code, since reading and adding up decide figures too."""
    return _hash_of([f"{layer}/**/*.py" for layer in LAYERS])


def _hash_of(patterns: Iterable[str]) -> str:
    root, digest = Path(__file__).parents[1], hashlib.sha256()
    paths = [path for pattern in patterns for path in root.glob(pattern)]
    for path in sorted(paths, key=lambda path: path.parts):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


def libraries() -> dict[str, str]:
    """The versions that are installed."""
    versions = {"python": platform.python_version()}
    for name in LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions
