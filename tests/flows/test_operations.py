"""Real servers, workers and schedulers, all on loopback."""

import json
import os
import signal
import subprocess
import sys
from contextlib import ExitStack
from datetime import UTC, date, datetime, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer
from threading import Thread

import httpx
import pytest

from schemas.tables import TABLES
from store.draft import abandoned
from tests.books import ROOT
from tests.servers import free_port, running, wait_for

KILL = """
import os, signal, sys
from ladderflow.cli import main
from store import files
victim, rename = sys.argv.pop(1), files.rename
def die_after(source, target):
    rename(source, target)
    if target.as_posix().endswith(victim):
        os.kill(os.getpid(), signal.SIGKILL)
files.rename = die_after
main()
"""


def api(environment, path, method="POST", **body):
    """Like Prefect's own client, this asks again while the server's SQLite is busy."""

    def answer():
        url = environment["PREFECT_API_URL"] + path
        response = httpx.request(method, url, json=body, timeout=60)
        return response.status_code != 503 and response

    return wait_for(answer).raise_for_status().json()


def finished(environment, run):
    def state():
        found = api(environment, f"/flow_runs/{run['id']}", "GET")["state"]
        return found["type"] in ("COMPLETED", "FAILED", "CRASHED") and found

    return wait_for(state)


def tasks_of(environment, run):
    return {
        task["name"]: task
        for task in api(environment, "/task_runs/filter", flow_runs={"id": {"any_": [run["id"]]}})
    }


def schedule(environment, deployment, when):
    state = {"type": "SCHEDULED", "state_details": {"scheduled_time": when}}
    return api(environment, f"/deployments/{deployment['id']}/create_flow_run", state=state)


@pytest.fixture
def webhook():
    received = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            received.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(200)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Handler) as listener:
        Thread(target=listener.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{listener.server_port}/", received
        listener.shutdown()


def test_a_worker_values_the_scheduled_month_waits_for_its_file_and_notifies(book, server, webhook):
    (book.path / "tasks.py").write_text("raise SystemExit('the wrong tasks')")
    url, received = webhook
    waiting = {"retry_seconds": 1, "wait_minutes": 2, "notify": "custom-webhook/team"}
    book.configure(source={"path": "claims-{as_of:%Y-%m}.csv"}, schedule=waiting)
    environment = server | {"LADDERFLOW_CONFIG": str(book.config)}
    block = f"B(name='team', url={url!r}, json_data={{'text': '{{{{body}}}}'}}).save('team')"
    save = f"from prefect.blocks.notifications import CustomWebhookNotificationBlock as B; {block}"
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
        subprocess.run([sys.executable, "-c", save], env=environment, check=True)
        wait_for(lambda: api(server, "/work_pools/filter"))
        deploy = ["deploy", "--all", "--no-prompt", "--prefect-file", "deployments/prefect.yaml"]
        subprocess.run(
            [sys.executable, "-m", "prefect", *deploy], env=environment, cwd=ROOT, check=True
        )
        deployments = {item["name"]: item for item in api(server, "/deployments/filter")}
        assert deployments.keys() == {"month-end", "rerun"}
        upcoming = wait_for(
            lambda: api(
                server, "/flow_runs/filter", flow_runs={"state": {"type": {"any_": ["SCHEDULED"]}}}
            )
        )
        assert {datetime.fromisoformat(run["expected_start_time"]).day for run in upcoming} <= {
            3,
            4,
            5,
        }

        # Years late, and the file is not there yet.
        late = schedule(server, deployments["month-end"], "2022-01-05T06:00:00Z")
        wait_for(lambda: any(task["run_count"] > 1 for task in tasks_of(server, late).values()))
        (book.path / "claims.csv").rename(book.path / "claims-2021-12.csv")
        assert finished(server, late)["type"] == "COMPLETED"
        assert book.store.run("latest").as_of == date(2021, 12, 31)
        wait_for(lambda: {"fit east", "fit north", "fit west"} <= tasks_of(server, late).keys())

        (book.path / "claims-2021-12.csv").write_text("no,claims\n1,2\n")
        bad = schedule(server, deployments["rerun"], datetime.now(UTC).isoformat())
        assert finished(server, bad)["type"] == "FAILED"
        assert "found no column" in wait_for(lambda: received)[0]["text"]
        assert [task["run_count"] for task in wait_for(lambda: tasks_of(server, bad)).values()] == [
            1
        ]


def test_serve_starts_a_server_and_runs_its_schedule(book, tmp_path_factory):
    (book.path / "tasks.py").write_text("raise SystemExit('the wrong tasks')")
    book.configure(schedule={"cron": "0 6 L * *", "timezone": "Australia/Sydney"})
    port, said = free_port(), book.path / "said.txt"
    home = {
        "PREFECT_HOME": str(tmp_path_factory.mktemp("home")),
        "PREFECT_RUNNER_POLL_FREQUENCY": "1",
    }
    address = {"PREFECT_API_URL": f"http://127.0.0.1:{port}/api"}
    with (
        said.open("w") as stderr,
        running("ladderflow", "serve", "--port", port, env=os.environ | home, stderr=stderr),
    ):
        (deployment,) = wait_for(
            lambda: [item for item in api(address, "/deployments/filter") if item["schedules"]]
        )
        run = schedule(address, deployment, "2021-12-30T19:00:00Z")  # the 31st, in Sydney
        assert finished(address, run)["type"] == "COMPLETED"
    assert book.store.run("latest").as_of == date(2021, 12, 31)
    assert f"http://127.0.0.1:{port}" in said.read_text()
    days = [
        date.fromisoformat(line.split()[3])
        for line in said.read_text().splitlines()
        if line.startswith("Next run")
    ]
    assert [(day + timedelta(1)).day for day in days] == [1, 1, 1]
    with pytest.raises(httpx.TransportError):
        httpx.get(address["PREFECT_API_URL"])


def test_a_killed_run_is_resumed(book, cli, server):
    book.configure(runner={"workers": 1})
    killed = subprocess.run(
        [sys.executable, "-c", KILL, "fits/2/index.json", "run", "--as-of", "2021"], env=server
    )
    assert killed.returncode == -signal.SIGKILL and not book.store.runs()
    assert "broke off" in cli("runs").err and cli("verify").status == 0
    assert cli("rerun").status == 0
    assert book.table("segments")["status"].tolist() == ["carried", "carried", "fitted"]
    assert not abandoned(book.store)
    assert cli("run", "--as-of", "2021").status == 0
    resumed, clean = book.store.runs()
    assert resumed.table("reserves").equals(clean.table("reserves"))


def test_two_runs_at_once(book, cli, server):
    with ExitStack() as stack:
        runs = [
            stack.enter_context(running("ladderflow", "run", "--as-of", year, env=server))
            for year in (2021, 2022)
        ]
        assert [run.wait() for run in runs] == [0, 0]
    assert sorted(run.as_of.year for run in book.store.runs()) == [2021, 2022]
    assert len(book.store.events("parameters")) == 1 and cli("verify").status == 0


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
