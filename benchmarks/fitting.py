"""Fits alone, with the data loaded, against the chainladder package's Mack."""

import sys
import timeit
import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import chainladder
import numpy as np
import pandas as pd

from benchmarks.books import ROOT, SCHEDULE_P, judge, segments
from core.fit import fit_many, fit_one
from core.model import MODELS, Model
from core.types import Triangles
from schemas.options import MclOptions
from tasks.fit.problem import pose
from tasks.fit.segment import Segment
from tasks.fit.timing import Timing

LIAB = ROOT / "tests" / "data" / "liab.csv"


def best(work: Callable[[], object], repeat: int = 7) -> float:
    return min(timeit.repeat(work, number=1, repeat=repeat))


def paid(book: list[Segment]) -> list[Triangles]:
    return [
        pose(Timing(segment, "accident"), "mcl", MclOptions(), []).triangles for segment in book
    ]


def their_mack(path: Path, index: list[str], last: int) -> float:
    claims = pd.read_csv(path).query(f"valuation <= {last}")
    with warnings.catch_warnings(action="ignore"):
        triangle = chainladder.Triangle(
            claims, "origin", "valuation", "paid", index, cumulative=True
        )
        return best(lambda: chainladder.MackChainladder().fit(triangle).total_mack_std_err_)


def monthly(size: int) -> tuple[float, int]:
    """The seconds and bytes of `mcl` on five lines."""
    rng = np.random.default_rng(0)
    cumulative = (rng.gamma(9, 100, (size, size, 5)) * 0.97 ** np.arange(size)[:, None]).cumsum(
        axis=1
    )
    cumulative[np.add.outer(range(size), range(size)) >= size] = np.nan
    work = partial(fit_one, Triangles(cumulative=cumulative, names=tuple("abcde")), MODELS["mcl"])
    tracemalloc.start()
    work()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return best(work), peak


def main() -> bool:
    (liab,), book = paid(segments(LIAB, None)), paid(segments())
    small, whole = (
        their_mack(LIAB, ["line"], 2013),
        their_mack(SCHEDULE_P, ["segment", "line"], 1997),
    )
    one_step = best(partial(fit_one, liab, Model(covariance="sur", iterations=1)), 200)
    mack, mcl = (best(partial(fit_many, book, MODELS[name])) for name in ("mack", "mcl"))
    print(f"seconds on liab: theirs {small:.4f}, ours {one_step:.4f}")
    print(f"seconds on the book: theirs {whole:.3f}, mack {mack:.3f}, mcl {mcl:.3f}")
    time, memory = np.divide(monthly(120), monthly(30)) / 16
    return all(
        [
            judge("one-step mcl on liab, times faster", small / one_step, low=50),
            judge("mack on the book, over theirs", mack / whole, high=1),
            judge("mcl on the book, over theirs", mcl / whole, high=10),
            judge("time a cell, 120 months over 30", time, high=1),
            judge("memory a cell, 120 months over 30", memory, high=1),
        ]
    )


if __name__ == "__main__":
    sys.exit(not main())
