"""The task runner that the configuration asks for."""

import os
from typing import Any

from prefect.task_runners import ProcessPoolTaskRunner, TaskRunner, ThreadPoolTaskRunner

from schemas.errors import InputError
from schemas.schedule import Runner


def task_runner(runner: Runner, sampling: bool) -> TaskRunner[Any]:
    """Prefect's task runner: threads, processes, a local Dask cluster or a Dask scheduler."""
    workers = runner.workers or min(os.cpu_count() or 1, 4)
    if runner.kind == "threads":
        # Only the sampler runs outside the interpreter's lock. Other fits slow each other down.
        return ThreadPoolTaskRunner(max_workers=workers if sampling else runner.workers or 1)
    if runner.kind == "processes":
        return ProcessPoolTaskRunner(max_workers=workers)
    try:
        from prefect_dask.task_runners import DaskTaskRunner
    except ModuleNotFoundError:
        raise InputError(
            '`runner: dask` needs Dask. Install it in the checkout with: pip install ".[dask]"'
        ) from None
    if runner.address:
        return DaskTaskRunner(address=runner.address)
    # Dask would open its dashboards on every interface.
    dashboards = dict.fromkeys(("dashboard_address", "worker_dashboard_address"), "127.0.0.1:0")
    cluster = {"n_workers": workers, "threads_per_worker": 1, "host": "127.0.0.1", **dashboards}
    return DaskTaskRunner(cluster_kwargs=cluster)
