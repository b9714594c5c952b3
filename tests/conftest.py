import atexit
import gc
import json
import os
import shutil
import sqlite3
import sys
import tempfile
from contextlib import closing
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, HTTPServer
from importlib import import_module
from io import StringIO
from pathlib import Path
from threading import Thread

import httpx
import pytest
from hypothesis import settings

# Before Prefect is imported: the tests must not touch a developer's own server or database.
for name in [name for name in os.environ if name.startswith("PREFECT_")]:
    del os.environ[name]
os.environ["PREFECT_HOME"] = tempfile.mkdtemp(prefix="ladderflow-tests-")
os.environ["PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL"] = "CRITICAL"
os.environ["OMP_NUM_THREADS"] = "1"  # the tests already keep every core busy
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or each process would compile the source again
gc.set_threshold(100_000)  # as the command line does
paths = [str(Path(__file__).with_name("site")), os.environ.get("PYTHONPATH")]
os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
os.environ["XDG_STATE_HOME"] = str(Path(os.environ["PREFECT_HOME"], "state"))
os.environ["LADDERFLOW_USER"] = "tester"
atexit.register(shutil.rmtree, os.environ["PREFECT_HOME"], ignore_errors=True)

import pandas as pd  # noqa: E402

from ladderflow.cli import main  # noqa: E402
from tests import markers  # noqa: E402
from tests.books import Folder  # noqa: E402
from tests.servers import free_port, running, wait_for  # noqa: E402

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=20, database=None)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)  # before -m deselects
def pytest_collection_modifyitems(items):
    for item in items:
        if markers.SERVER_FIXTURES & set(item.fixturenames):
            item.add_marker("server")


@pytest.hookimpl(tryfirst=True)  # before any fixture is set up
def pytest_runtest_setup(item):
    markers.current_test = item


@pytest.fixture(scope="session", autouse=True)
def guard_flows_and_sampler():
    """Prefect's temporary server outlives the test that starts it, so each flow is guarded."""
    import_module("flows.server")  # it turns telemetry off before Prefect, and sets the credential
    guarded = [(import_module("prefect").Flow, "__call__", "server")]
    # JAX takes seconds to import. Collecting the whole suite has imported it.
    if sampler := sys.modules.get("core.bayes.sampler"):
        guarded.append((sampler, "sample", "sampler"))
    with pytest.MonkeyPatch.context() as patch:
        for owner, name, marker in guarded:
            patch.setattr(owner, name, markers.requiring(marker, getattr(owner, name)))
        yield


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def frame(self):
        return pd.read_csv(StringIO(self.out), dtype={"segment": str, "origin": str})


@pytest.fixture
def cli(monkeypatch, capsys):
    """Run the command line in this process, whose temporary Prefect server starts only once."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["ladderflow", *map(str, arguments)])
        capsys.readouterr()
        with pytest.raises(SystemExit) as exit:
            main()
        return Outcome(int(exit.value.code or 0), *capsys.readouterr())

    return run


@pytest.fixture
def book(tmp_path, monkeypatch):
    """A working folder that holds three segments and their configuration."""
    monkeypatch.chdir(tmp_path)
    return Folder(tmp_path).fill()


@pytest.fixture(scope="session")
def new_home(tmp_path_factory):
    """Gives a folder for Prefect, with a copy of its database, which takes long to make."""

    def made():
        home, own = tmp_path_factory.mktemp("prefect"), Path(os.environ["PREFECT_HOME"])
        if (own / "memo_store.toml").exists():  # it is written last
            shutil.copy(own / "memo_store.toml", home)
            source, copy = (sqlite3.connect(folder / "prefect.db") for folder in (own, home))
            with closing(source), closing(copy):
                source.backup(copy)
        return str(home)

    return made


@pytest.fixture(scope="session")
def server(new_home):
    """A real Prefect server on loopback. Yields the environment that points to it."""
    port = free_port()
    environment = os.environ | {
        "PREFECT_HOME": new_home(),
        "PREFECT_API_URL": f"http://127.0.0.1:{port}/api",
        "PREFECT_SERVER_API_AUTH_STRING": os.environ["PREFECT_API_AUTH_STRING"],
        "PREFECT_SERVER_SERVICES_SCHEDULER_LOOP_SECONDS": "2",
        "PREFECT_WORKER_QUERY_SECONDS": "1",
        "PREFECT_RUNNER_POLL_FREQUENCY": "1",
    }
    with running(
        "prefect",
        "server",
        "start",
        "--host",
        "127.0.0.1",
        "--port",
        port,
        "--no-ui",
        env=environment,
    ):
        wait_for(lambda: httpx.get(f"{environment['PREFECT_API_URL']}/health").is_success)
        yield environment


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
