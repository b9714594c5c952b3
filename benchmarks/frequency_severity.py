"""The bias and errors of `frequency-severity` on simulated ledgers, and the diagnostics' cost."""

import sys
import time
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd

import ladderflow
from benchmarks.books import judge
from tasks.fit.batch import tabulated
from tasks.rows import Rows
from tasks.tables.diagnostics import write_diagnostics
from tests.books import SCHEDULE_P
from tests.claim_ledgers import Claims
from tests.counted import segments, table, valued

BOOKS = 200
MODEL = "frequency-severity"


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


def to_ultimate(ledgers, grain):
    book = [replace(own.segment(grain), name=f"{own.seed:03}") for own in ledgers]
    rows = valued(book, ["mack", MODEL]).reserves.to_pandas().query("level == 'segment'")
    truth, met = np.array([own.truth for own in ledgers]), []
    for model, own in rows.groupby("model"):
        misses, name = (
            own["reserve"].to_numpy() - truth,
            f"{model}, {grain}, month {ledgers[0].month}",
        )
        bias, honesty = misses.sum() / truth.sum(), rms(own["se"]) / rms(misses)
        print(f"{name}: bias {bias:+.3f}, error {rms(misses) / truth.mean():.3f}")
        if model == MODEL:
            met += [judge("  bias", bias, -0.04, 0.04), judge("  stated/real", honesty, 0.8, 1.25)]
    return all(met)


def over_one_year(ledgers):
    """Each book is valued a year early, and again with the last diagonal."""
    now = pd.concat(own.triangles().assign(segment=f"{own.seed:03}") for own in ledgers)
    before, after = (
        valued(segments(cells)) for cells in (now[now["valuation"] < ledgers[0].as_of], now)
    )
    first, second = (
        table(own, "reserves").query("level == 'origin' and origin < '2024'").groupby("segment")
        for own in (before, after)
    )
    stated = table(before, "one_year").query("level == 'segment' and year == 1")["se"]
    real = first["ultimate"].sum() - second["ultimate"].sum()
    return judge("one year, stated/real", rms(stated) / rms(real), 0.8, 1.25)


def cost():
    with warnings.catch_warnings(action="ignore"):  # that its total is not complete
        fitted = vars(ladderflow.fit(SCHEDULE_P, "mack"))["_valued"]
    (jobs,) = fitted.batches

    def diagnostics():
        write_diagnostics(rows := Rows(), [job.timing for job in jobs])
        rows.table("diagnostics", in_order=True)

    def seconds(work):
        start = time.process_time()
        work()
        return time.process_time() - start

    works = (diagnostics, lambda: tabulated(jobs, fitted.parameters, None, False))
    own, every = (min(seconds(work) for _ in range(3)) for work in works)
    return judge("diagnostics of Schedule P, over all tables of mack", own / every, high=0.1)


def main():
    met = [cost()]
    for month in (12, 6):
        ledgers = [Claims(seed, month) for seed in range(BOOKS)]
        met += [to_ultimate(ledgers, grain) for grain in ("year", "quarter")]
        met += [over_one_year(ledgers)] if month == 12 else []
    return all(met)


if __name__ == "__main__":
    sys.exit(not main())
