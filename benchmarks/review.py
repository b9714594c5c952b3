"""How long the review server takes to answer a change, against the peer's fit of that segment."""

import statistics
import subprocess
import sys
import tempfile
import time
import timeit
import warnings
from functools import partial
from pathlib import Path

import httpx
import numpy as np
import pandas as pd

from benchmarks.books import judge, ten_times
from benchmarks.fitting import their_mack, their_triangle
from ladderflow.demo import write_demo
from tests.servers import running

CHANGES = 15


def months(folder: Path) -> Path:
    """One line by month, over ten years."""
    origin, age = np.nonzero(np.add.outer(range(120), range(120)) < 120)
    paid = np.random.default_rng(0).gamma(9, 100, (120, 120)) * 0.95 ** np.arange(120)
    labels = pd.period_range("2015-01", periods=120, freq="M").astype(str)
    cells = {"origin": labels[origin], "valuation": labels[origin + age]}
    folder.mkdir()
    pd.DataFrame(cells).assign(segment="a", line="b", paid=paid.cumsum(axis=1)[origin, age]).to_csv(
        folder / "claims.csv", index=False
    )
    (config := folder / "ladderflow.yaml").write_text("source: {path: claims.csv}")
    return config


def over_peer(config: Path, last: str) -> float:
    """The median answer by the clock, for the segment with the most cells, up to a date."""
    subprocess.run([sys.executable, "-m", "ladderflow", "run", "-c", config], capture_output=True)
    claims = pd.read_csv(config.with_name("claims.csv"), dtype="str").query("valuation <= @last")
    own = claims[claims["segment"] == claims["segment"].mode()[0]].astype({"paid": float})
    their_fit = partial(their_mack, their_triangle(own))

    arguments = ("review", "--no-browser", "-c", config)
    with running(
        "ladderflow", *arguments, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as server:
        root, _, token = server.stdout.readline().decode().split()[-1].partition("?token=")
        client = httpx.Client(base_url=root, headers={"X-Token": token}, trust_env=False)
        place = own.iloc[0][["segment", "line", "origin"]].to_dict() | {"measure": "paid"}
        answers, fits = [], []
        for k in range(CHANGES):  # in turns, so that both meet the machine in the same state
            fits.append(timeit.timeit(their_fit, number=1))
            change = place | {"kind": "ratio", "step": k % 8 + 1, "value": "out" * (k < 8)}
            start = time.perf_counter()
            client.post("change", json=change).raise_for_status()
            answers.append(time.perf_counter() - start)
    ours, theirs = statistics.median(answers), statistics.median(fits)
    print(f"seconds for {own['line'].nunique()} lines: theirs {theirs:.3f}, ours {ours:.3f}")
    return ours / theirs


def main() -> bool:
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        books = {
            "the demo": (write_demo(folder / "ten", everyone=False), "1997"),
            "379 insurers": (write_demo(folder / "all", everyone=True), "1997"),
            "3,790 insurers": (ten_times(folder / "large"), "1997"),
            "120 months": (months(folder / "months"), "2024-12"),
        }
        met = [judge(f"{n}, over the peer", over_peer(*book), high=1) for n, book in books.items()]
    return all(met)


if __name__ == "__main__":
    sys.exit(not main())
