"""What the benchmarks share: the Schedule P book, and ways to measure and judge."""

import os
import subprocess
import sys
from datetime import date
from functools import cache
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from ladderflow.demo import write_demo
from schemas.source import Source
from tasks.ingest.read import read_source
from tasks.ingest.step4_cut.cut import cut
from tasks.segment.segment import Segment
from tasks.segment.split import split

ROOT = Path(__file__).parents[1]
SCHEDULE_P = ROOT / "ladderflow" / "data" / "schedule_p_1988_1997.csv.gz"


@cache
def segments(path: Path = SCHEDULE_P, as_of: date | None = date(1997, 12, 31)) -> list[Segment]:
    """A file's segments."""
    with read_source(Source(path=str(path)), ROOT, as_of, None) as ledger:
        book = cut(ledger, as_of, None)
    return split(book.triangles, book.calendar, book.monthly)


def ten_times(folder: Path) -> Path:
    """The configuration of a demo that has each of the 379 insurers ten times."""
    config = write_demo(folder, everyone=True)
    claims = pd.read_csv(config.with_name("claims.csv"))
    copies = [claims.assign(segment=claims["segment"] + f" {k}") for k in range(10)]
    pd.concat(copies).to_csv(config.with_name("claims.csv"), index=False)
    return config


def judge(name: str, value: float, low: float = float("-inf"), high: float = float("inf")) -> bool:
    """Print a measured figure beside its target."""
    met = low <= value <= high
    print(
        f"{name}: {value:.4g} (target {low:g} to {high:g}) {'met' if met else 'MISSED'}", flush=True
    )
    return met


class Cost(NamedTuple):
    seconds: float
    cpu: float  # with that of its children
    megabytes: float  # at its peak


# A child starts with its parent's peak memory, so a small process in between does the measuring.
TIMER = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(time.perf_counter() - start, used.ru_utime + used.ru_stime, used.ru_maxrss / 1024)
"""


def measure(*arguments: str) -> Cost:
    """What a Python process with these arguments costs, on Linux."""
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package is compiled once
    done = subprocess.run(
        [sys.executable, "-c", TIMER, sys.executable, *arguments], capture_output=True, text=True
    )
    if done.returncode:
        raise RuntimeError(done.stderr)
    return Cost(*(round(float(value), 1) for value in done.stdout.split()))
