"""The long checks that belong with tests/ladderflow/test_front_door.py."""

import ipaddress
import os
import subprocess
import sys
import sysconfig

import pytest

from tests.books import ROOT
from tests.ladderflow.test_front_door import WATCHER


@pytest.mark.server
def test_a_wheel_runs_the_demo_beside_a_tasks_py_and_calls_nobody(tmp_path):
    def python(*arguments, **options):
        return subprocess.run([sys.executable, *map(str, arguments)], check=True, **options)

    python("-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT)
    python("-m", "venv", "--without-pip", tmp_path / "env")
    python(
        "-m",
        "pip",
        "--python",
        tmp_path / "env/bin/python",
        "install",
        "--no-deps",
        "--no-index",
        *tmp_path.glob("*.whl"),
    )
    # It borrows this environment's libraries, but not its editable link to the checkout.
    (site,) = tmp_path.glob("env/lib/*/site-packages")
    (site / "libraries.pth").write_text(f"{sysconfig.get_path('purelib')}\nimport watcher\n")
    (site / "watcher.py").write_text(WATCHER)
    (folder := tmp_path / "empty").mkdir()
    for name in ("tasks", "core", "flows"):
        (folder / f"{name}.py").write_text("raise SystemExit('the wrong module')")
    quiet = ("PREFECT_", "DO_NOT_TRACK", "GX_")
    environment = {name: value for name, value in os.environ.items() if not name.startswith(quiet)}
    environment |= {"PREFECT_HOME": str(tmp_path / "home"), "WATCH_LOG": str(tmp_path / "hosts")}
    options = {"cwd": folder, "env": environment, "capture_output": True, "text": True}
    done = subprocess.run([tmp_path / "env/bin/ladderflow", "demo"], **options)
    assert done.returncode == 0 and "standard error" in done.stdout, done.stderr
    notebook = "import ladderflow; print(ladderflow.fit('ladderflow-demo/claims.csv', as_of=1997))"
    assert (
        "Results as of 1997"
        in subprocess.run([tmp_path / "env/bin/python", "-c", notebook], **options).stdout
    )

    processes, hosts = zip(
        *(line.split() for line in (tmp_path / "hosts").read_text().splitlines()), strict=True
    )
    assert len(set(processes)) > 1
    assert all(host == "localhost" or ipaddress.ip_address(host).is_loopback for host in set(hosts))
