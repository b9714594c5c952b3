"""The speed of the bootstrap, its agreement with the formula, and the accuracy of `trends`.

Give the path of a file of full quarterly squares to score them too. It has the columns
environment, book, origin, dev and paid (incremental), with origins and ages from 1 to 40.
"""

import sys
import warnings

import chainladder
import numpy as np
import pandas as pd

import ladderflow
from benchmarks import outcomes
from benchmarks.books import ROOT, SCHEDULE_P, judge
from benchmarks.fitting import best, their_triangle
from core.estimate import Estimate
from core.odp.bootstrap import add_draws, resample
from core.odp.model import ODP
from core.types import Triangles

DRAWS = 10_000
MODELS = {"mack": ("mack", {}), "trends": ("odp", {"trends": True, "draws": 100})}
ENVIRONMENTS = {1: 0.015, 2: 0.06, 3: 0.07, 4: np.inf}  # and the target of each


def speed(name: str, claims: pd.DataFrame) -> bool:
    """From a DataFrame to the simulated reserves."""

    def theirs() -> object:
        sampler = chainladder.BootstrapODPSample(n_sims=DRAWS, random_state=1)
        return chainladder.Chainladder().fit(sampler.fit_transform(their_triangle(claims))).ibnr_

    ours = best(lambda: ladderflow.fit(claims, "odp", draws=DRAWS).draws)
    return judge(f"{DRAWS} draws on {name}, over theirs", ours / best(theirs, 3), high=0.2)


def agreement(name: str, claims: pd.DataFrame) -> bool:
    """Before the draws are matched to the analytic error."""
    ages = claims["valuation"] - claims["origin"]
    amounts = claims.assign(age=ages).pivot_table("paid", "origin", "age").to_numpy()
    segment, rng = Triangles(cumulative=amounts[..., None], names=(name,)), np.random.default_rng(0)
    (fit,) = ODP.fit([segment])
    assert isinstance(fit, Estimate)
    se = add_draws(fit, resample(segment, fit, 20 * DRAWS, rng), 0, rng).details["resampled_se"][0]
    ratio = se / np.sqrt(fit.error.msep[-1, 0, 0])
    return judge(f"resampled over analytic error on {name}", ratio, 0.97, 1.03)


def by_line(claims: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The paid reserves of each model."""
    fits = {name: ladderflow.fit(claims, model, **own) for name, (model, own) in MODELS.items()}
    return {
        name: fit.reserves.query("level == 'line' and measure == 'paid'").set_index(outcomes.KEYS)
        for name, fit in fits.items()
    }


def scored(name: str, errors: "pd.Series[float]", in_se: "pd.Series[float]") -> float:
    """Print and return the median of the absolute relative errors."""
    median, within = float(errors.abs().median()), (in_se.abs() < 2).mean()
    print(
        f"{name}: median error {median:.4f}, mean {errors.abs().clip(upper=2).mean():.3f} (cut at "
        f"2), bias {errors.median():+.3f}, within 2 se {within:.0%}"
    )
    return median


def schedule_p() -> bool:
    """The 343 positive lines."""
    claims = pd.read_csv(SCHEDULE_P, dtype={"segment": str}).query("valuation <= 1997")
    medians = {}
    for name, rows in by_line(claims.drop(columns="company_name")).items():
        own = outcomes.errors(rows["ultimate"].reindex(outcomes.lines().index)).query("positive")
        medians[name] = scored(name, own["of_reserve"], own["miss"] / rows["se"].reindex(own.index))
    return judge("Schedule P, over Mack's", medians["trends"] / medians["mack"], high=1)


def environments(path: str) -> bool:
    """By year. The outcome is what the first ten years of development went on to pay."""
    cells = pd.read_csv(path)
    cells["segment"] = cells["environment"].astype(str) + " " + cells["book"].astype(str)
    cells["valuation"] = 2000 + (cells["origin"] + cells["dev"] - 2) // 4
    cells["origin"] = 2000 + (cells["origin"] - 1) // 4
    cells = cells.query("valuation - origin < 10")
    truth = cells.query("valuation > 2009").groupby("segment")["paid"].sum()
    known = cells.query("valuation <= 2009").groupby(["segment", "origin", "valuation"])["paid"]
    claims = known.sum().groupby(["segment", "origin"]).cumsum().reset_index()
    met = True
    for name, lines in by_line(claims).items():
        rows = lines.droplevel("line")
        miss = rows["reserve"] - truth
        for number, target in ENVIRONMENTS.items():
            own = miss[miss.index.str.startswith(f"{number} ")]
            errors, in_se = ((own / unit).dropna() for unit in (truth, rows["se"]))
            median = scored(f"{name} in environment {number}", errors, in_se)
            met &= name == "mack" or judge("  median error", median, high=target)
    return met


def main(paths: list[str]) -> bool:
    warnings.simplefilter("ignore")
    books = {
        name: pd.read_csv(ROOT / "tests" / "data" / f"{name}.csv") for name in ("genins", "raa")
    }
    met = [check(name, claims) for check in (speed, agreement) for name, claims in books.items()]
    return all([*met, schedule_p(), *map(environments, paths)])


if __name__ == "__main__":
    sys.exit(not main(sys.argv[1:]))
