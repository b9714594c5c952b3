"""The command line, the public names and the installed package."""

import json
import shutil
import subprocess
import sys
import tomllib

import pytest

import ladderflow
from tests.books import DATA, ROOT, simulated

# Loaded by every Python process that a run starts, its server included.
WATCHER = """
import os, sys
def watch(event, arguments):
    if event in ("socket.connect", "socket.bind", "socket.sendto"):
        if not isinstance(arguments[1], tuple):  # a Unix socket
            return
        host = arguments[1][0]
    elif event in ("socket.getaddrinfo", "socket.gethostbyname"):
        host = arguments[0]
    else:
        return
    with open(os.environ["WATCH_LOG"], "a") as log:
        print(os.getpid(), host.decode() if isinstance(host, bytes) else host, file=log)
sys.addaudithook(watch)
"""


def test_the_public_names():
    assert sorted(ladderflow.__all__) == [
        "BayesianGMCL",
        "InputError",
        "LadderflowError",
        "Results",
        "fit",
        "triangles",
    ]
    assert all(getattr(ladderflow, name) for name in ladderflow.__all__)


def test_the_version(cli):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert cli("--version").out == f"ladderflow {project['version']}\n"


@pytest.mark.slow
def test_fit_prints_the_published_figures(cli):
    done = cli("fit", DATA / "liab.csv", "--set", "iterations=3")
    assert done.status == 0 and done.out.splitlines()[-1].split()[-4:] == [
        "8,215,350",
        "396,805",
        "313,074",
        "505,440",
    ]
    book = json.loads(
        cli(
            "fit", DATA / "usaa.csv", "--model", "mack", "--measure", "incurred", "--format", "json"
        ).out
    )[-1]
    assert (book["segment"], book["level"], book["measure"], book["complete"]) == (
        None,
        "book",
        "incurred",
        True,
    )


def test_triangles_prints_a_form_that_reads_back(cli, tmp_path):
    simulated(segments=["=1+1", "'=x", "007"]).to_parquet(tmp_path / "a.parquet")
    (tmp_path / "b.csv").write_text(
        first := cli("triangles", tmp_path / "a.parquet", "--format", "csv").out
    )
    assert (
        "\n'=1+1," in first and cli("triangles", tmp_path / "b.csv", "--format", "csv").out == first
    )
    assert cli("triangles", DATA / "raa.csv").out.split()[-2:] == ["1990", "2,063"]


@pytest.mark.slow
def test_exit_status(book, cli):
    row = book.spoil("west")
    done = cli("fit", "claims.csv")
    assert done.status == 1 and f"row {row}" in done.err and "north" in done.out
    with pytest.warns(UserWarning, match="'west' failed"):
        assert not ladderflow.fit("claims.csv").totals["complete"].item()
    for arguments in (
        ["triangles", "claims.csv"],
        ["fit", "absent.csv"],
        ["fit", "claims.csv", "--set", "x"],
        ["show"],
        ["run", "-c", "absent.yaml"],
    ):
        done = cli(*arguments)
        assert (done.status, done.out) == (2, "") and done.err.startswith("Error: ")


@pytest.mark.parametrize(
    "arguments",
    ["--version", "fit claims.csv", "runs", "verify", "reproduce 2", "diff 1 2", "approve 2"],
)
@pytest.mark.slow
def test_quick_commands_import_no_engine(book, arguments):
    shutil.copytree(DATA / "store-format-1", "results")
    command = [sys.executable, "-X", "importtime", "-m", "ladderflow", *arguments.split()]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported and not imported & {"prefect", "great_expectations", "jax"}
