"""What users call, against the chainladder package's Mack for the same work; and the core alone."""

import sys
import time
import timeit
import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial

import chainladder
import numpy as np
import pandas as pd

import ladderflow
from benchmarks.books import ROOT, SCHEDULE_P, judge, segments
from core.fit import Regression
from core.types import Triangles
from ladderflow.results import TABLE_NAMES
from schemas.options import MclOptions
from tasks.methods import mcl
from tasks.methods.case import Request
from tasks.segment.segment import Segment
from tasks.segment.timing import Timing
from tasks.valuation import WITH_EFFECTS
from tests.estimators import MODELS, fit_one

LIAB = ROOT / "tests" / "data" / "liab.csv"


def best(work: Callable[[], object], repeat: int = 7) -> float:
    """In CPU time."""
    return min(timeit.repeat(work, timer=time.process_time, number=1, repeat=repeat))


def paid(book: list[Segment]) -> list[Triangles]:
    requests = (Request(Timing(segment, "accident"), "mcl", MclOptions(), []) for segment in book)
    return [mcl.METHOD.set_up(request).triangles for request in requests]


def their_triangle(claims: pd.DataFrame) -> chainladder.Triangle:
    index = [name for name in ("segment", "line") if name in claims]
    return chainladder.Triangle(claims, "origin", "valuation", "paid", index, cumulative=True)


def their_mack(triangle: chainladder.Triangle) -> object:
    """The reserves and errors, by origin and in total."""
    fit = chainladder.MackChainladder().fit(triangle)
    return fit.ibnr_, fit.mack_std_err_, fit.total_mack_std_err_


def read(claims: pd.DataFrame, names: list[str]) -> object:
    results = ladderflow.fit(claims, "mack")
    return [getattr(results, name) for name in names]


def public_call(name: str, claims: pd.DataFrame, target: float) -> bool:
    """From a DataFrame to reserves and errors, and to every table."""
    theirs = best(lambda: their_mack(their_triangle(claims)))
    ours = best(lambda: ladderflow.fit(claims, "mack").reserves)
    plain = best(partial(read, claims, [name for name in TABLE_NAMES if name not in WITH_EFFECTS]))
    whole = best(partial(read, claims, TABLE_NAMES), 3)
    print(f"seconds on {name}: theirs {theirs:.3f}, ours {ours:.3f}")
    met = judge(f"ladderflow.fit on {name}, over theirs", ours / theirs, high=target)
    print(f"  with the tables that take no further fit: {plain / theirs:.2f}")
    return judge("  with every table read", whole / theirs, high=2) and met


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
    warnings.simplefilter("ignore")
    two_lines = pd.read_csv(LIAB)
    insurers = pd.read_csv(SCHEDULE_P).query("valuation <= 1997").drop(columns="company_name")
    met = [public_call("liab", two_lines, 0.4), public_call("Schedule P", insurers, 1.5)]

    (liab,), book = paid(segments(LIAB, None)), paid(segments())
    small, whole = (best(partial(their_mack, their_triangle(c))) for c in (two_lines, insurers))
    one_step = best(partial(fit_one, liab, Regression(covariance="sur", iterations=1)), 200)
    mack, joint = (best(partial(MODELS[name].fit, book)) for name in ("mack", "mcl"))
    seconds, memory = np.divide(monthly(120), monthly(30)) / 16
    print(f"the core's one-step mcl on liab, over their fit: {one_step / small:.3f}")
    return all(
        [
            *met,
            judge("the core's mack on Schedule P, over their fit", mack / whole, high=1),
            judge("the core's mcl on Schedule P, over their fit", joint / whole, high=10),
            judge("time a cell, 120 months over 30", seconds, high=1),
            judge("memory a cell, 120 months over 30", memory, high=1),
        ]
    )


if __name__ == "__main__":
    sys.exit(not main())
