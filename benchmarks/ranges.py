"""The calibrated range and the one-year loss, against what Schedule P's insurers went on to pay.

The form of the model error was chosen on all insurers. Its level and its skew are fitted again here
without each fold of insurers, and that fold is then scored.
"""

import sys
import warnings
from collections.abc import Iterator
from functools import cache

import numpy as np
import pandas as pd
from scipy import optimize

import ladderflow
from benchmarks import range_cases
from benchmarks.books import SCHEDULE_P, judge
from benchmarks.outcomes import FOLDS
from benchmarks.range_cases import SetUp
from core.uncertainty.scores import crps, ks_distance
from schemas.calibration import Calibration
from schemas.config import read_calibration
from schemas.parameters import Correlation
from tasks.aggregate.ranges import Ranges, share_by_year
from tests.short_tails import short_tailed

SHIPPED = Calibration(**read_calibration(None, SCHEDULE_P)[0])
# What `ladderflow backtest --learn` gives for `credibility` on all insurers, as release 0.1 had it.
ONE_MODEL = Calibration(
    name="one model", learned_on="Schedule P", model="credibility", cases=906, df=2.627,
    scale=0.694, model_error=0.163, shared=0.712, skew=0.611, sparse_error=0.62, sparse_df=1.5,
    floor=0.002,
)  # fmt: skip
BOOKED = SetUp()
LEARNED_ON = [BOOKED, SetUp(origins=7), SetUp(origins=5), SetUp(tail=True), SetUp("mack")]
OTHERS = [SetUp(origins=5, tail=True), SetUp("mack", 5), SetUp("gmcl"), SetUp("cape-cod")]
LARGE_LINES = ["commercial_auto", "other_liability", "private_passenger_auto"]
LARGE_LINES += ["workers_compensation"]
FITTED = ("of_unpaid", "of_ibnr", "of_sparse")
QUANTILES = np.array([0.05, 0.25, 0.75, 0.95, 0.995])
PORTFOLIO = 10  # unrelated insurers
cases = cache(range_cases.cases)


def usable(totals: pd.DataFrame) -> "pd.Series[bool]":
    """Lines with payments to date and a range, and the totals of several lines."""
    is_case = (totals["level"] == "line") | (totals["lines"] > 1)
    return is_case & totals["complete"] & (totals["latest"] > 0) & totals["outcome"].notna()


def with_values(values: np.ndarray) -> Calibration:
    rates = SHIPPED.rates.model_copy(update=dict(zip(FITTED, np.abs(values), strict=False)))
    return SHIPPED.model_copy(update={"rates": rates, "skew": abs(values[-1])})


def fitted(fold: int | None) -> Calibration:
    """The constants with the least quantile loss, without the insurers of one fold.

    Each line's loss is over a width that does not depend on them, so that size plays no part.
    """
    frames = [own[usable(own) & (own["fold"] != fold)] for own in map(cases, LEARNED_ON)]
    lines = pd.concat(frames, ignore_index=True).query("level == 'line'")
    unit = Ranges(lines, SHIPPED, Correlation()).forecast.width[:, None]

    def loss(values: np.ndarray) -> float:
        quantiles = Ranges(lines, with_values(values), Correlation()).forecast.quantiles(QUANTILES)
        miss = (lines["outcome"].to_numpy()[:, None] - quantiles) / unit
        return float((miss * (QUANTILES - (miss < 0))).mean())

    options = {"xatol": 0.01, "fatol": 1e-5}
    best = optimize.minimize(loss, [0.2, 0.2, 0.5, 1.0], method="Nelder-Mead", options=options)
    return with_values(best.x)


held_out = cache(fitted)


def scored(totals: pd.DataFrame, calibration: Calibration) -> pd.DataFrame:
    ranges, outcome = Ranges(totals, calibration, Correlation()), totals["outcome"].to_numpy()
    with np.errstate(invalid="ignore", divide="ignore"):  # a dormant line has no width
        percentile = ranges.forecast.percentile(outcome)
    low, high = ranges.forecast.quantiles(np.array([0.05, 0.95])).T
    return totals.assign(
        percentile=percentile,
        held=(low <= outcome) & (outcome <= high),
        low=low,
        crps=crps(ranges.forecast, outcome) / totals["latest"],
        loss_995=ranges.loss_995,
    )


def by_fold(set_up: SetUp, shipped: bool = False) -> pd.DataFrame:
    """Each insurer's cases, under constants that were fitted without it."""
    folds = cases(set_up).groupby("fold")
    found = pd.concat(scored(own, SHIPPED if shipped else held_out(k)) for k, own in folds)
    return found[usable(found)]


def books(lines: pd.DataFrame, book: "pd.Series[str]", segment: list[str], shipped: bool):
    """The books that some lines make up, with the columns `segment` for their segments."""
    found = []
    for _, own in lines.groupby(book):
        if len(own) > 1:
            known = own[["latest", "reserve", "outcome"]].sum()
            if segment == ["line"]:
                parts = [own := own.assign(segment=own["line"]), own.assign(level="segment")]
            else:
                totals = cases(BOOKED).query("level == 'segment'")
                parts = [own, totals[totals["segment"].isin(own["segment"])]]
            rows = pd.concat([*parts, known.to_frame().T.assign(level="book")], ignore_index=True)
            used = SHIPPED if shipped else held_out(own["fold"].iloc[0])
            found.append(scored(rows, used).iloc[[-1]])
    return pd.concat(found)


def groups(shipped: bool) -> Iterator[tuple[str, pd.DataFrame, float]]:
    """Each group of cases, with how far from 90% it may hold."""
    found = by_fold(BOOKED, shipped)
    lines = found.query("level == 'line'")
    yield "positive lines", lines[lines["positive"].eq(True)], 0.03
    yield "sparse lines", lines[lines["positive"].eq(False)], 0.03
    yield "totals over lines", found.query("level == 'segment'"), 0.03
    yield "the same, as segments", books(lines, lines["segment"], ["line"], shipped), 0.03
    drawn = []
    for seed in range(10):  # one draw has too few books to tell 90% from 97%
        order = lines[["fold", "segment"]].drop_duplicates().sample(frac=1, random_state=seed)
        number = order["fold"] * 1000 + order.groupby("fold").cumcount() // PORTFOLIO
        book = lines["segment"].map(number.set_axis(order["segment"]))
        drawn.append(books(lines, book, ["segment"], shipped))
    yield f"books of {PORTFOLIO} unrelated insurers", pd.concat(drawn), 0.03
    for name in LARGE_LINES:
        yield name, lines[lines["line"] == name], 0.05
    for size, own in lines.groupby(pd.qcut(lines["latest"], 4, labels=False)):
        yield f"size, quarter {size + 1}", own, 0.05
    for set_up in [*LEARNED_ON[1:], *OTHERS]:
        yield str(set_up), by_fold(set_up, shipped).query("level == 'line'"), 0.05


def coverage(shipped: bool) -> Iterator[bool]:
    for name, own, margin in groups(shipped):
        above = (own["percentile"] > 0.995).mean()
        label = f"{name} ({len(own)}; {above:.1%} above 99.5%)"
        yield judge(label, own["held"].mean(), 0.9 - margin, 0.9 + margin)
    found, before = by_fold(BOOKED, shipped), scored(cases(BOOKED), ONE_MODEL)
    for level, own in found.groupby("level"):
        theirs = before.loc[own.index]
        yield judge(f"{level}s above 99.5%", (own["percentile"] > 0.995).mean(), high=0.015)
        summed = (own["crps"] @ own["latest"]) / (theirs["crps"] @ own["latest"])
        yield judge("  CRPS over one model's, summed", summed, high=1)
        for name in ("mean", "median"):
            ratio = own["crps"].agg(name) / theirs["crps"].agg(name)
            yield judge(f"  as a share of the claims to date, {name}", ratio, high=1)
        now, then = ((frame["low"] < 0).mean() for frame in (own, theirs))
        print(f"  negative lower bounds: {now:.0%}, against {then:.0%}")
    meyers = found[found["meyers"].eq(True)]
    distance = ks_distance(meyers["percentile"].to_numpy())
    print(f"Meyers' 200: {meyers['held'].mean():.1%} held, KS {distance:.3f}")


def one_year(shipped: bool) -> Iterator[bool]:
    for set_up in (BOOKED, SetUp("mack"), SetUp("gmcl")):
        for level, own in by_fold(set_up, shipped).dropna(subset="loss").groupby("level"):
            share = share_by_year(own["se_year"].to_numpy(), own["se"].to_numpy(), np.array(1))
            passed = (own["loss"] > share * own["loss_995"]).mean()
            yield judge(f"{set_up.model}, {level}s ({len(own)}) past loss_995", passed, high=0.015)


def short_tails() -> Iterator[bool]:
    """Steady ledgers that settle within two years or so, under what `init` writes."""
    for grain, years in (("year", 10), ("year", 5), ("quarter", 5)):
        claims, truth = short_tailed(200, years, grain)
        settings = {"grain": grain, "tail": "auto"} | (
            {} if grain == "year" else {"benchmark": "none"}
        )
        before = ONE_MODEL.model_dump() | {"grain": grain}
        now, then = (
            ladderflow.fit(claims, "credibility", calibration=own, **settings)
            .ranges.query("method == 'calibrated' and measure == 'paid' and line.notna()")
            .pivot(index="segment", columns="p", values="reserve")
            for own in (None, before)
        )
        held = truth.between(now[0.05], now[0.95]).mean()
        yield judge(f"short tails, {years} years by {grain}", held, low=0.9)
        narrower = ((now[0.95] - now[0.05]) / (then[0.95] - then[0.05])).median()
        yield judge("  width over one model's", narrower, high=0.5)


def main() -> bool:
    warnings.simplefilter("ignore", UserWarning)  # on totals that are not complete
    shipped = "--shipped" in sys.argv  # score the shipped constants, which have seen every insurer
    for fold in [] if shipped else [*range(FOLDS), None]:
        own = held_out(fold)
        values = [round(float(getattr(own.rates, name)), 2) for name in FITTED]
        print(f"without fold {fold}: {dict(zip(FITTED, values, strict=True))}, skew {own.skew:.2f}")
    return all([*coverage(shipped), *one_year(shipped), *short_tails()])


if __name__ == "__main__":
    sys.exit(not main())
