"""The one-year error: against simulation, against Schedule P's real results, and what it costs."""

import sys
import time
import warnings
from collections.abc import Iterator
from datetime import date
from unittest.mock import patch

import numpy as np
import pandas as pd
from scipy import stats

from benchmarks.books import SCHEDULE_P, judge, segments
from schemas.parameters import Parameters
from tasks.valuation import value
from tests.revaluing import formula_over_simulation

MODELS = ["mack", "mcl", "gmcl", "additive", "credibility"]
KEYS = ["segment", "model", "line", "level"]
DRAWS = 5000


def simulation() -> Iterator[bool]:
    real = pd.read_csv(SCHEDULE_P).drop(columns="company_name").query("valuation <= 1997")
    lines = ["commercial_auto", "private_passenger_auto", "workers_compensation"]
    books = {"simulated": None} | {
        f"insurer {code}": real[(real["segment"] == code) & real["line"].isin(lines)]
        for code in (1767, 7080, 388)
    }
    for model in MODELS:
        ratios = {
            name: formula_over_simulation(model, DRAWS, claims) for name, claims in books.items()
        }
        print(model, "; ".join(f"{name} {np.round(own, 2)}" for name, own in ratios.items()))
        worst = max(np.abs(own - 1).max() for own in ratios.values())
        yield judge(f"{model}, the formula's largest miss", worst, high=0.05)


def backtest() -> None:
    """Each ultimate of 1997 is set against that of the same origins a diagonal later."""
    parameters, then, later = (
        Parameters(models=MODELS),
        segments(),
        segments(as_of=date(1998, 12, 31)),
    )
    totals = [{}, {}]
    for found, book in zip(totals, (then, later), strict=True):
        for model in MODELS:  # each alone, since `additive` refuses some insurers
            own = parameters.model_copy(update={"models": {model: {}}})
            found[model] = value(book, book[0].calendar, own)

    def paid(tables: dict, name: str) -> pd.DataFrame:
        frame = pd.concat(own[name].to_pandas() for own in tables.values())
        return frame.query("measure == 'paid' and level in ('line', 'segment')").fillna(
            {"line": ""}
        )

    cases = paid(totals[0], "reserves").merge(
        paid(totals[1], "reserves"), on=KEYS, suffixes=("", "_later")
    )
    cases = cases.merge(
        paid(totals[0], "one_year").query("year == 1"), on=KEYS, suffixes=("", "_year")
    )
    cases = cases[cases["complete"] & (cases["se_year"] > 0) & (cases["latest"] > 0)]
    several = (
        cases.query("level == 'line'").groupby(["segment", "model"])["line"].transform("size") > 1
    )
    multi = cases.query("level == 'line'")[several][["segment", "model"]].drop_duplicates()
    cases = pd.concat(
        [cases.query("level == 'line'"), cases.query("level == 'segment'").merge(multi)]
    )
    score = (cases["ultimate_later"] - cases["ultimate"]) / cases["se_year"]
    cases = cases.assign(
        held=score.abs() <= stats.norm.ppf(0.95), under=score <= stats.norm.ppf(0.995)
    )
    table = cases.groupby(["model", "level"], sort=False).agg(
        cases=("held", "size"), within_90=("held", "mean"), under_99_5=("under", "mean")
    )
    print(table.round(3).to_string())


def cost() -> Iterator[bool]:
    """With the default models, and with a discount and a risk adjustment."""
    book, plain = segments(), Parameters()
    full = Parameters.parse({"discount": 0.03, "risk_adjustment": {"cost_of_capital": 0.06}}, "")

    def seconds(parameters: Parameters) -> float:
        start = time.process_time()
        value(book, book[0].calendar, parameters)
        return time.process_time() - start

    def without() -> float:
        with (
            patch("tasks.tables.tabulate.results_by_year", dict.fromkeys),
            patch("tasks.tables.tabulate.write_one_year", lambda *_: None),
        ):
            return seconds(plain)

    ours, before = np.min([[seconds(full), without()] for _ in range(3)], axis=0)
    yield judge("379 insurers, CPU time with these tables over without", ours / before, high=1.2)


def main() -> bool:
    warnings.simplefilter("ignore", UserWarning)
    met = [*simulation(), *cost()]
    backtest()
    return all(met)


if __name__ == "__main__":
    sys.exit(not main())
