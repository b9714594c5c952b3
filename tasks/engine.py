"""What every Prefect task here has in common."""

import gc
from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

import pyarrow as pa
from prefect import Task
from prefect.cache_policies import NO_CACHE

P = ParamSpec("P")
R = TypeVar("R")


def release_memory() -> None:
    """The allocators would keep each stage's peak, and a large book's would add up."""
    gc.collect(1)  # the young objects alone, which is quick
    for pool in (pa.default_memory_pool(), pa.system_memory_pool()):
        pool.release_unused()


def stage(function: Callable[P, R]) -> Task[P, R]:
    """A task that is never cached, since a hit would skip the record, and never pickled to disk."""

    @wraps(function)
    def run(*args: P.args, **kwargs: P.kwargs) -> R:
        try:
            return function(*args, **kwargs)
        finally:
            release_memory()

    name = function.__name__.replace("_", "-")
    return Task(run, name=name, cache_policy=NO_CACHE, persist_result=False)
