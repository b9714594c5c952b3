"""`credibility` on real outcomes beside the published models; its speed.

Accuracy is that of held-out insurers: each fold's benchmark is learned from the other four.
"""

import sys
import time
import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd
import pyarrow as pa

import ladderflow
from benchmarks import outcomes
from benchmarks.books import SCHEDULE_P, judge, segments
from benchmarks.outcomes import KEYS, MEYERS, figures, held_out_benchmarks, ultimates
from schemas.config import read_calibration
from schemas.parameters import Parameters
from tasks.aggregate.measures import above_origins
from tasks.valuation import value
from tests import unlike
from tests.estimators import MODELS

MODEL = MODELS["credibility"]
CALENDAR = segments()[0].calendar


def parameters(model: str) -> Parameters:
    return Parameters.parse(
        {"models": [model], "calibration": read_calibration(None, SCHEDULE_P)}, "benchmark"
    )


def reserves(model: str) -> pa.Table:
    return value(segments(), CALENDAR, parameters(model))["reserves"]


def paid_ultimates(model: str) -> "pd.Series[float]":
    totals = above_origins(reserves(model)).query("measure == 'paid' and level == 'line'")
    return totals.set_index(KEYS)["ultimate"]


def accuracy() -> Iterator[bool]:
    benchmarks = held_out_benchmarks(MODEL)
    general = dict.fromkeys(benchmarks[0].lines, "general")
    found = {model: paid_ultimates(model) for model in ("mack", "mcl", "gmcl")} | {
        "credibility": ultimates(MODEL, benchmarks),
        "  general line": ultimates(MODEL, benchmarks, lines=general),
        "  benchmark: none": ultimates(MODEL, None),
        "  paid alone": ultimates(MODEL, benchmarks, measures="paid"),
    }
    table = pd.DataFrame({name: figures(own) for name, own in found.items()}).T
    print(table.round(3).to_string(), end="\n\n")

    published = MEYERS.set_index(KEYS)
    of_ultimate = {
        f"Meyers' {name}": (published[name] / published["outcome"] - 1).abs()
        for name in ("mack", "csr", "ipi")
    } | {name: outcomes.errors(own).query("meyers")["of_ultimate"] for name, own in found.items()}
    by_line = pd.DataFrame(of_ultimate)
    print(
        by_line.groupby("line").mean().T.assign(all=by_line.mean()).round(3).to_string(), end="\n\n"
    )

    ours = table.loc["credibility"]
    yield judge("Meyers' lines, mean error", ours["Meyers' 200"], high=0.041)
    yield judge("  with no benchmark", table["Meyers' 200"]["  benchmark: none"], high=0.047)
    yield judge("positive lines, median error", ours["343 median"], high=0.16)
    yield judge("  bias", ours["343 bias"], -0.04, 0.04)
    yield judge("all lines, median error", ours["723 median"], high=0.29)
    yield judge("  summed error", ours["723 summed"], high=0.11)
    yield judge("  wild", ours["723 wild"], high=4)


def unlike_books() -> Iterator[bool]:
    """Its mean error over Mack's, on 200 books of each kind, with all data and with paid alone."""
    ratios = {}
    for speed in unlike.SPEEDS:
        for process in unlike.PROCESSES:
            claims = unlike.squares(speed, process, 200)
            known = claims.query("valuation <= 2019")
            mack = unlike.mean_error(ladderflow.fit(known, "mack"), claims)
            for data, dropped in (("all", []), ("paid alone", ["reported", "premium"])):
                results = ladderflow.fit(known.drop(columns=dropped), "credibility")
                ratios[speed, process, data] = unlike.mean_error(results, claims) / mack
    table = pd.Series(ratios).unstack([1, 2], sort=False)
    print(f"\n{table.round(2).to_string()}")
    yield judge("unlike books, the worst error over Mack's", max(ratios.values()), high=1.1)


def speed() -> Iterator[bool]:
    def seconds(model: str) -> float:
        start = time.process_time()
        reserves(model)
        return time.process_time() - start

    ours, theirs = np.min([[seconds("credibility"), seconds("gmcl")] for _ in range(3)], axis=0)
    yield judge("379 insurers, CPU time over gmcl's", ours / theirs, high=2)


def main() -> bool:
    warnings.simplefilter("ignore", UserWarning)  # on totals that are not complete
    return all([*accuracy(), *unlike_books(), *speed()])


if __name__ == "__main__":
    sys.exit(not main())
