"""Schedule P's lines at 1997, what they went on to pay, and how predictions of that score."""

from datetime import date
from functools import cache

import numpy as np
import pandas as pd

from benchmarks.books import ROOT, segments
from core.credibility.model import Credibility
from core.types import EstimationError
from schemas.benchmark import NONE, Benchmark
from schemas.options import CredibilityOptions
from tasks.benchmarks.learning import learn
from tasks.methods import credibility
from tasks.methods.case import Request
from tasks.segment.timing import Timing

FOLDS = 5
KEYS = ["segment", "line"]
MEYERS = pd.read_csv(ROOT / "benchmarks" / "data" / "meyers_200.csv", dtype={"segment": str})


@cache
def lines() -> pd.DataFrame:
    """The 723 with payments to date. An insurer's lines share a `fold`."""
    rows, later = [], segments(as_of=date(2006, 12, 31))
    for number, (then, now) in enumerate(zip(segments(), later, strict=True)):
        for k, line in enumerate(then.lines):
            least = np.nanmin(then.claims[:, :, k, :2])
            rows.append(
                {
                    "segment": then.name,
                    "line": line,
                    "fold": number % FOLDS,
                    "latest": then.latest[:, k, 0].sum(),
                    "outcome": now.claims[:, 9, k, 0].sum(),
                    "positive": least > 0 and then.premium[:, k].min() > 0,
                }
            )
    frame = pd.DataFrame(rows).query("latest > 0").set_index(KEYS)
    return frame.assign(meyers=frame.index.isin(MEYERS.set_index(KEYS).index))


def held_out_benchmarks(model: Credibility) -> list[Benchmark]:
    """For each fold, one learned from the other insurers."""
    return [
        learn(
            [segment for number, segment in enumerate(segments()) if number % FOLDS != fold],
            "accident",
            "held out",
            "the other insurers",
            model.tuning,
        )
        for fold in range(FOLDS)
    ]


def ultimates(
    model: Credibility, benchmarks: list[Benchmark] | None, **options: object
) -> "pd.Series[float]":
    """The paid ultimates of `credibility`, each fold under its own benchmark."""
    chosen = CredibilityOptions.model_validate(
        options | ({} if benchmarks else {"benchmark": NONE})
    )
    cases = []
    for n, segment in enumerate(segments()):
        own, timing = benchmarks and benchmarks[n % FOLDS], Timing(segment, "accident")
        cases.append(credibility.METHOD.set_up(Request(timing, "credibility", chosen, [], own)))
    found = {}
    for case, fit in zip(cases, model.fit([case.triangles for case in cases]), strict=True):
        if isinstance(fit, EstimationError):
            raise fit
        for (line, measure), ultimate in zip(case.keys, fit.ultimate.sum(axis=0), strict=True):
            if measure == "paid":
                found[case.segment.name, line] = ultimate
    return pd.Series(found).rename_axis(KEYS).reindex(lines().index)


def errors(ultimate: "pd.Series[float]") -> pd.DataFrame:
    """The lines, with each one's errors. `loss` is what the constants are chosen by."""
    frame = lines().assign(miss=ultimate - lines()["outcome"])
    actual, miss = (frame["outcome"] - frame["latest"]).abs(), frame["miss"]
    return frame.assign(
        actual=actual,
        of_ultimate=(miss / frame["outcome"]).abs(),
        of_reserve=miss / actual.clip(lower=1),
        wild=miss.abs() > frame["outcome"].abs().clip(lower=100),
        # Bounded for a line that paid nothing more, and damped for a wild one.
        loss=np.log1p(miss.abs() / (actual + frame["outcome"].abs() / 20 + 1)),
    )


def figures(ultimate: "pd.Series[float]") -> dict[str, float]:
    """Those of the table in docs/backtest.md."""
    frame = errors(ultimate)
    positive = frame[frame["positive"]]
    return {
        "Meyers' 200": frame["of_ultimate"][frame["meyers"]].mean(),
        "343 median": positive["of_reserve"].abs().median(),
        "343 bias": positive["of_reserve"].median(),
        "723 median": frame["of_reserve"].abs().median(),
        "723 summed": frame["miss"].abs().sum() / frame["actual"].sum(),
        "723 wild": frame["wild"].sum(),
    }
