"""Bias and coverage at each month end, on simulated claims with noise and a known truth."""

import sys
import tempfile
from pathlib import Path

import pandas as pd

from benchmarks.books import judge
from tasks.aggregate.valuation import Valuation
from tests.closing import after_year_ends, against_truth, ledgers, premium_by_month
from tests.simulator import MONTH_ENDS, Line

BOOKS = 300
MODELS = ["mack", "gmcl", "additive", "credibility"]  # on one line, `braun` and `mcl` are `mack`
LINES = {
    f"{seed:03}": Line(delay=12, growth=0.05, season=0.3, claims=200, seed=seed)
    for seed in range(BOOKS)
}


def scores(valuation: Valuation) -> pd.DataFrame:
    """By model: the bias of the paid reserves, and the share of truths within the 90% range."""
    rows = against_truth(valuation, LINES).query("measure == 'paid'")
    ranges = (
        valuation.tables["ranges"]
        .to_pandas()
        .query("line.isna() and measure == 'paid' and method == 'model'")
    )
    ranges = ranges.dropna(subset="segment").pivot(
        index=["segment", "model"], columns="p", values="reserve"
    )
    rows = rows.join(ranges, on=["segment", "model"])
    rows["held"] = rows["truth"].between(rows[0.05], rows[0.95])
    sums = rows.groupby("model")[["reserve", "truth", "held", "complete"]].sum()
    bias, coverage = sums["reserve"] / sums["truth"] - 1, sums["held"] / sums["complete"]
    return pd.DataFrame({"bias": bias, "coverage": coverage, "complete": sums["complete"] / BOOKS})


def main() -> bool:
    forms = {}
    for grain in ("year", "quarter"):
        with tempfile.TemporaryDirectory() as folder, ledgers(LINES, grain, Path(folder)) as valued:
            forms[f"ledger by {grain}"] = {
                month: scores(valued(month, models=MODELS)) for month in MONTH_ENDS[1:]
            }
    with tempfile.TemporaryDirectory() as folder:
        source = premium_by_month(LINES, Path(folder))
        forms["year ends and one diagonal"] = {
            month: scores(after_year_ends(LINES, month, False, source, models=MODELS))
            for month in MONTH_ENDS[1:]
        }
    met = []
    for form, months in forms.items():
        table = pd.concat(months).unstack()
        print(f"\n{form}\n{table.to_string(float_format='{:.1%}'.format)}")
        met.append(judge(f"{form}: largest bias", table["bias"].abs().max().max(), high=0.02))
    return all(met)


if __name__ == "__main__":
    sys.exit(not main())
