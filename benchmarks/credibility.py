"""`credibility` on real outcomes beside the published models; its ranges; its speed.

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
from benchmarks.outcomes import KEYS, MEYERS, figures, held_out_benchmarks, lines, ultimates
from core.uncertainty.ranges import StudentT
from core.uncertainty.scores import crps, ks_distance
from schemas.config import read_calibration
from schemas.parameters import Parameters
from tasks.aggregate.calibrated import calibration_for, forecast, with_history
from tasks.valuation import value
from tests import unlike
from tests.estimators import MODELS

MODEL = MODELS["credibility"]
CALENDAR = segments()[0].calendar
PORTFOLIO = 10  # unrelated insurers


def parameters(model: str) -> Parameters:
    return Parameters.parse(
        {"models": [model], "calibration": read_calibration(None, SCHEDULE_P)}, "benchmark"
    )


def reserves(model: str) -> pa.Table:
    return value(segments(), CALENDAR, parameters(model))["reserves"]


def paid_totals(model: str) -> pd.DataFrame:
    """The lines and segments, each with what it went on to pay and its calibrated range."""
    totals = with_history(reserves(model)).query("measure == 'paid'")
    paid = pd.read_csv(SCHEDULE_P, dtype={"segment": str}).query("valuation - origin == 9")
    by_line, by_segment = (paid.groupby(keys)["paid"].sum() for keys in (KEYS, "segment"))
    final = totals.join(by_line, on=KEYS)["paid"].fillna(totals["segment"].map(by_segment))
    totals = totals.assign(outcome=final - totals["latest"]).reset_index(drop=True)
    return totals.join(lines()[["positive", "meyers"]], on=KEYS)


def calibrated(model: str, totals: pd.DataFrame) -> StudentT:
    given = parameters(model)
    calibration = calibration_for(given, model, "paid", CALENDAR, pa.table({}))
    assert calibration is not None
    return forecast(totals, calibration, given.correlation)


def scored(model: str) -> pd.DataFrame:
    """Those with payments to date, with the percentile and the CRPS of their outcomes."""
    totals = paid_totals(model)
    ranges, outcome = calibrated(model, totals), totals["outcome"].to_numpy()
    with np.errstate(invalid="ignore", divide="ignore"):  # a dormant line has no width
        totals["percentile"] = np.where(totals["complete"], ranges.percentile(outcome), np.nan)
    totals["crps"] = crps(ranges, outcome) / totals["latest"]
    return totals[totals["latest"] > 0]


def over_segments(totals: pd.DataFrame, books: "pd.Series[int]") -> "pd.Series[float]":
    """The percentile of each book's outcome, where every line is a segment of its own."""
    found = []
    for _, own in totals.groupby(books):
        if len(own) > 1:
            own = own.assign(segment=own["segment"] + own["line"])
            book = own[["latest", "reserve", "outcome"]].sum().to_frame().T.assign(level="book")
            rows = pd.concat([own, own.assign(level="segment"), book], ignore_index=True)
            found.append(calibrated("credibility", rows).percentile(rows["outcome"].to_numpy())[-1])
    return pd.Series(found)


def held(percentiles: "pd.Series[float]") -> float:
    return percentiles.between(0.05, 0.95).mean()


def accuracy() -> Iterator[bool]:
    benchmarks = held_out_benchmarks(MODEL)
    general = dict.fromkeys(benchmarks[0].lines, "general")
    found = {
        model: paid_totals(model).query("level == 'line'").set_index(KEYS)["ultimate"]
        for model in ("mack", "mcl", "gmcl")
    } | {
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


def ranges() -> Iterator[bool]:
    totals, rival = scored("credibility"), scored("gmcl")
    own = totals[totals["level"] == "line"]
    several = own["segment"][own["segment"].duplicated()]
    groups = {
        "positive lines": own["percentile"][own["positive"].eq(True)],
        "other lines": own["percentile"][own["positive"].eq(False)],
        "totals over lines": totals["percentile"][
            (totals["level"] == "segment") & totals["segment"].isin(several)
        ],
        "an insurer's lines as segments": over_segments(own, own["segment"]),
    }
    yield judge("lines without a range", own["percentile"].isna().sum(), high=0)
    for name, p in groups.items():
        yield judge(f"{name} ({len(p)}), in the 90% range", held(p), 0.87, 0.93)
        yield judge("  above 99.5%", (p > 0.995).mean(), high=0.015)
    p = over_segments(own, pd.Series(pd.factorize(own["segment"])[0] // PORTFOLIO, own.index))
    print(f"books of {PORTFOLIO} unrelated insurers ({len(p)}): {held(p):.1%} held")

    meyers, theirs = (frame[frame["meyers"].eq(True)] for frame in (own, rival))
    for name in ("mack", "csr", "ipi"):
        p = MEYERS[f"{name}_percentile"] / 100
        print(f"Meyers' {name}: KS {ks_distance(p.to_numpy()):.3f}, {held(p):.1%} held")
    print(f"credibility on them: {held(meyers['percentile']):.1%} held")
    yield judge("Meyers' lines, KS", ks_distance(meyers["percentile"].to_numpy()), high=0.06)
    yield judge("  CRPS over gmcl's", meyers["crps"].mean() / theirs["crps"].mean(), high=0.9)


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
    return all([*accuracy(), *ranges(), *unlike_books(), *speed()])


if __name__ == "__main__":
    sys.exit(not main())
