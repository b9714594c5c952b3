"""The long checks that belong with tests/flows/test_operations.py."""

import subprocess
import sys
from contextlib import ExitStack
from datetime import UTC, date, datetime

from schemas.tables import TABLES
from tests.books import ROOT
from tests.servers import (
    api,
    finished,
    free_port,
    running,
    save_webhook,
    schedule,
    tasks_of,
    wait_for,
)


def test_a_worker_values_the_scheduled_month_waits_for_its_file_and_notifies(book, server, webhook):
    (book.path / "tasks.py").write_text("raise SystemExit('the wrong tasks')")
    url, received = webhook
    waiting = {"retry_seconds": 1, "wait_minutes": 2, "notify": save_webhook(server, url)}
    book.configure(source={"path": "claims-{as_of:%Y-%m}.csv"}, schedule=waiting)
    environment = server | {"LADDERFLOW_CONFIG": str(book.config)}
    worker = [
        "worker",
        "start",
        "--pool",
        "ladderflow",
        "--type",
        "process",
        "--install-policy",
        "never",
    ]
    with running("prefect", *worker, env=environment):
        wait_for(lambda: api(server, "/work_pools/filter"))
        deploy = ["deploy", "--all", "--no-prompt", "--prefect-file", "deployments/prefect.yaml"]
        subprocess.run(
            [sys.executable, "-m", "prefect", *deploy], env=environment, cwd=ROOT, check=True
        )
        deployments = {
            item["name"]: item
            for item in api(server, "/deployments/filter")
            if item["work_pool_name"]
        }
        assert deployments.keys() == {"month-end", "rerun"}
        upcoming = wait_for(
            lambda: api(
                server,
                "/flow_runs/filter",
                deployments={"id": {"any_": [deployments["month-end"]["id"]]}},
            )
        )
        assert {datetime.fromisoformat(run["expected_start_time"]).day for run in upcoming} <= {
            3,
            4,
            5,
        }

        # Years late, and the file is not there yet.
        late = schedule(server, deployments["month-end"], "2022-01-05T06:00:00Z")
        again = schedule(server, deployments["month-end"], "2022-01-06T06:00:00Z")

        def tasks():
            return tasks_of(server, late) | tasks_of(server, again)

        wait_for(lambda: any(task["run_count"] > 1 for task in tasks().values()))
        (book.path / "claims.csv").rename(book.path / "claims-2021-12.csv")
        assert finished(server, late)["type"] == finished(server, again)["type"] == "COMPLETED"
        assert [run.as_of for run in book.store.runs()] == [date(2021, 12, 31)]
        wait_for(lambda: {"fit east", "fit north", "fit west"} <= tasks().keys())

        (book.path / "claims-2021-12.csv").write_text("no,claims\n1,2\n")
        bad = schedule(server, deployments["rerun"], datetime.now(UTC).isoformat())
        assert finished(server, bad)["type"] == "FAILED"
        assert "found no column" in wait_for(lambda: received)[0]["text"]
        assert [task["run_count"] for task in wait_for(lambda: tasks_of(server, bad)).values()] == [
            1
        ]


def test_dask_gives_the_same_tables_though_a_worker_is_killed(book, cli, server):
    from distributed import Client

    book.fill([f"s{k}" for k in range(12)])
    assert cli("run").status == 0
    port = free_port()
    address, quiet = f"tcp://127.0.0.1:{port}", {"env": server, "stderr": subprocess.DEVNULL}
    local = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]
    book.configure(runner={"kind": "dask", "address": address})
    with ExitStack() as stack:
        stack.enter_context(running("dask", "scheduler", "--port", port, *local, **quiet))
        workers = [
            stack.enter_context(
                running(
                    "dask",
                    "worker",
                    address,
                    "--name",
                    f"w{k}",
                    "--no-nanny",
                    "--nthreads",
                    1,
                    *local,
                    **quiet,
                )
            )
            for k in range(2)
        ]
        client = stack.enter_context(Client(address, timeout=120, set_as_default=False))
        client.wait_for_workers(2, timeout=120)
        victim = next(
            a for a, about in client.scheduler_info()["workers"].items() if about["name"] == "w0"
        )
        run = stack.enter_context(running("ladderflow", "run", env=server))
        wait_for(lambda: client.processing()[victim])
        workers[0].kill()
        assert run.wait(200) == 0
    local_run, dask_run = book.store.runs()
    for name in TABLES:
        assert dask_run.table(name).equals(local_run.table(name)), name


def test_two_runs_at_once(book, cli, server):
    with ExitStack() as stack:
        runs = [
            stack.enter_context(running("ladderflow", "run", "--as-of", year, env=server))
            for year in (2021, 2022)
        ]
        assert [run.wait() for run in runs] == [0, 0]
    first, second = book.store.runs()
    assert {first.as_of.year, second.as_of.year} == {2021, 2022}
    assert second.manifest.opening == (first.id if first.as_of < second.as_of else None)
    assert len(book.store.events("parameters")) == 1 and cli("verify").status == 0
