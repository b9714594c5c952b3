"""Starting and stopping, in an office."""

import os
import shutil
import signal
import socket
import subprocess
from datetime import date

import httpx
import psutil
import pytest
from prefect.client.orchestration import get_client
from prefect.flow_engine import run_flow
from prefect.settings import PREFECT_API_URL, temporary_settings
from prefect.states import Pending

from flows import serve
from flows.month_end import month_end
from flows.proxy import spare_loopback
from flows.server import shared_with_workers
from store.queue import passed_over
from tests.books import Folder
from tests.servers import api, is_alive, running, schedule, wait_for


def servers_under(process):
    found = set()
    for child in psutil.Process(process.pid).children(recursive=True):
        try:
            found |= {child} if "uvicorn" in child.cmdline() else set()
        except psutil.Error:
            continue
    return found


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_stop_while_prefect_starts_is_obeyed_and_leaves_no_server(book, new_home, stop):
    options = {
        "env": os.environ | {"PREFECT_HOME": new_home()},
        "start_new_session": True,
    }
    # A shell that runs the tests in the background has them, and their children, ignore Ctrl-C.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    with running("ladderflow", "run", stderr=subprocess.PIPE, **options) as process:
        (server,) = wait_for(lambda: servers_under(process))
        (os.killpg if stop == signal.SIGINT else os.kill)(process.pid, stop)
        said = process.communicate(timeout=60)[1].decode()
    assert process.returncode == (-stop if stop == signal.SIGKILL else 128 + stop)
    assert "Traceback" not in said, said
    wait_for(lambda: not is_alive(server), 5)
    assert not book.store.runs()


def test_the_offices_own_exceptions_stand(monkeypatch):
    monkeypatch.setattr(os, "environ", {"https_proxy": "http://127.0.0.1:1", "NO_PROXY": ".office"})
    spare_loopback()
    assert os.environ["no_proxy"] == ".office,127.0.0.1,localhost"


@pytest.mark.server
def test_the_temporary_server_needs_the_credential(book, cli):
    assert cli("run").status == 0
    with shared_with_workers():
        assert httpx.post(f"{PREFECT_API_URL.value()}/flows/filter").status_code == 401


def test_a_port_that_is_taken_gets_a_plain_message(book, cli):
    with socket.create_server(("127.0.0.1", 0)) as other:
        done = cli("serve", "--port", other.getsockname()[1])
    assert done.status == 2 and "is in use" in done.err


@pytest.mark.server
def test_a_summary_that_cannot_be_posted_fails_no_run(book, cli, monkeypatch):
    monkeypatch.setattr("tasks.publish.task.create_markdown_artifact", lambda *a, **k: 1 / 0)
    assert cli("run").status == 0 and len(book.store.runs()) == 1


@pytest.fixture
def deploy(cli, server, monkeypatch):
    """`serve` against the real server, up to where it would start to take runs."""
    monkeypatch.setattr(serve, "serve", lambda *deployments, **options: None)
    with temporary_settings({PREFECT_API_URL: server["PREFECT_API_URL"]}):
        yield lambda folder: cli("serve", "-c", folder.config)


def test_a_mistyped_block_is_refused_at_the_start(book, deploy):
    book.configure(schedule={"notify": "custom-webhook/taem"})
    done = deploy(book)
    assert done.status == 2 and "no block 'custom-webhook/taem'" in done.err


def test_books_in_folders_of_one_name_keep_their_own_deployments(tmp_path, deploy, server):
    books = [Folder(tmp_path / country / "twin") for country in ("uk", "ie")]
    for folder in books:
        folder.path.mkdir(parents=True)
        folder.configure()
    assert [deploy(folder).status for folder in books * 2] == [0] * 4
    found = [d for d in api(server, "/deployments/filter") if d["name"].startswith("twin-")]
    assert sorted(d["parameters"]["config"] for d in found) == sorted(
        2 * [str(b.config) for b in books]
    )


@pytest.fixture
def fire(book, deploy, server):
    """Run the book's deployment in this process, as if it had been scheduled for some time."""

    def fire(when):
        assert deploy(book).status == 0
        own = (d for d in api(server, "/deployments/filter") if d["schedules"])
        (found,) = (d for d in own if d["parameters"]["config"] == str(book.config))
        run = schedule(server, found, when)
        with get_client(sync_client=True) as client:
            client.set_flow_run_state(run["id"], Pending(), force=True)
            run = client.read_flow_run(run["id"])
        return run_flow(month_end, run, found["parameters"], return_type="state")

    return fire


def test_a_holiday_puts_a_deployments_run_off(book, fire, server):
    book.configure(schedule={"business_day": 1, "holidays": "GB-ENG"})
    state = fire("2091-01-01T06:00:00Z")  # a Monday
    assert "Put off to Tue 2091-01-02 06:00" in state.message and not book.store.runs()
    later = {"expected_start_time": {"after_": "2091-01-02T00:00:00Z"}}
    assert len(api(server, "/flow_runs/filter", flow_runs=later)) == 1


def test_an_owed_month_holds_up_the_next_unless_it_lies_between_diagonals(book, fire):
    timing = {"since": date(2021, 11, 30), "wait_minutes": 0}
    book.configure(source={"path": "{as_of}.csv"}, schedule=timing)
    shutil.copy(book.path / "claims.csv", book.path / "2021-12-31.csv")
    assert "2021-12-31 waits for 2021-11-30" in fire("2022-01-05T06:00:00Z").message
    book.configure(schedule=timing)
    assert fire("2022-01-05T06:00:00Z").is_completed()
    assert [run.as_of for run in book.store.runs()] == [date(2021, 12, 31)]
    assert passed_over(book.store) == {date(2021, 11, 30)}
