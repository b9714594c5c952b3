"""Real servers, workers and schedulers, all on loopback."""

import fcntl
import os
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress
from datetime import date, timedelta
from pathlib import Path

import httpx
import psutil
import pytest

from store import draft
from store.draft import abandoned
from tests.servers import (
    api,
    finished,
    free_port,
    is_alive,
    running,
    save_webhook,
    schedule,
    wait_for,
)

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


def test_serve_is_closed_to_others_and_recovers_from_a_hard_kill(book, new_home, webhook):
    (book.path / "tasks.py").write_text("raise SystemExit('the wrong tasks')")
    (book.path / "claims.csv").rename(book.path / "late.csv")
    timing = {"cron": "0 6 L * *", "timezone": "Australia/Sydney", "retry_seconds": 1}
    book.configure(schedule=timing)
    port, said, home = free_port(), book.path / "said.txt", new_home()
    office = {name: value for name, value in os.environ.items() if "AUTH_STRING" not in name} | {
        "PREFECT_HOME": home,
        "PREFECT_RUNNER_POLL_FREQUENCY": "1",
        "HTTP_PROXY": f"http://127.0.0.1:{free_port()}",  # nothing answers there
    }

    @contextmanager
    def serving():
        with (
            said.open("w") as stderr,
            running("ladderflow", "serve", "--port", port, env=office, stderr=stderr) as process,
        ):
            wait_for(lambda: "Serving." in said.read_text())
            file = Path(home, f"ladderflow-{port}.env")
            assert file.stat().st_mode & 0o777 == 0o600
            yield process, dict(line.split("=") for line in file.read_text().split())

    with serving() as (process, first):
        url, auth = f"{first['PREFECT_API_URL']}/flows/filter", first["PREFECT_API_AUTH_STRING"]
        assert auth not in said.read_text()
        own = {"auth": tuple(auth.split(":")), "headers": {"Origin": f"http://127.0.0.1:{port}"}}
        other = {"headers": {"Origin": "http://127.0.0.1:1"}}
        answers = [httpx.post(url, **given).status_code for given in ({}, other, own | other, own)]
        assert answers == [401, 403, 403, 200]

        (deployment,) = (item for item in api(first, "/deployments/filter") if item["schedules"])
        lost = schedule(first, deployment, "2021-12-30T19:00:00Z")  # the 31st, in Sydney
        wait_for(lambda: "waiting" in api(first, f"/flow_runs/{lost['id']}", "GET")["name"])
        timing["notify"] = save_webhook(first, webhook[0])
        children = psutil.Process(process.pid).children(recursive=True)
        process.kill()
    assert len(children) >= 2  # the server and the run
    wait_for(lambda: not any(map(is_alive, children)), 20)

    (book.path / "late.csv").rename(book.path / "claims.csv")
    book.configure(schedule=timing | {"since": date(2999, 12, 31)})  # so that nothing is owed
    with serving() as (_, second):
        assert second["PREFECT_API_AUTH_STRING"] != auth
        assert finished(second, lost)["type"] == "CRASHED"
        assert [own["subject"] for own in webhook[1]] == ["ladderflow run: Crashed"]
        assert "Crashed" in said.read_text()
        book.configure(schedule=timing | {"since": date(2021, 12, 31)})
        run = schedule(second, deployment, "2021-12-30T19:00:00Z")
        assert finished(second, run)["type"] == "COMPLETED"
    assert book.store.run("latest").as_of == date(2021, 12, 31)
    assert f"http://127.0.0.1:{port}" in said.read_text()
    days = [
        date.fromisoformat(line.split()[3])
        for line in said.read_text().splitlines()
        if line.startswith("Next run")
    ]
    assert [(day + timedelta(1)).day for day in days] == [1, 1, 1]
    with pytest.raises(httpx.TransportError):
        httpx.get(second["PREFECT_API_URL"])


@pytest.mark.server
def test_a_killed_what_if_is_resumed_only_by_name(book, cli):
    book.configure(models=["mack"])
    assert cli("run").status == 0
    book.configure(models=["mack"], judgment=[{"tail": 1.1}])
    # What a kill leaves: a draft that nobody holds.
    with suppress(KeyboardInterrupt), draft.start(book.store, None, "colleague", params="v1"):
        raise KeyboardInterrupt
    done = cli("rerun", "--reason", "Added a tail")
    assert "Run r0002, a what-if, crashed or broke off" in done.err
    before, after = (book.table("reserves", run).iloc[-1] for run in ("1", "latest"))
    assert after["ultimate"] == pytest.approx(1.1 * before["ultimate"])
    assert cli("rerun", "2").status == 0
    assert book.store.run("latest").manifest.params == "v1"


@pytest.mark.server
def test_a_run_does_not_wait_for_its_turn_without_end(book, cli):
    book.configure(runner={"timeout_minutes": 0.02})
    book.store.root.mkdir()
    with (book.store.root / ".run.lock").open("w") as other:
        fcntl.flock(other, fcntl.LOCK_EX)
        done = cli("run")
    assert done.status == 2
    assert "stopped after 0.02 minutes" in done.err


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
