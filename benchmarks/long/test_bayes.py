"""The long checks that belong with tests/tasks/methods/test_bayes.py."""

import numpy as np
import pytest

import ladderflow
from benchmarks.bayes import coverage
from tests.books import simulated, total


@pytest.mark.sampler
def test_intervals_cover_simulated_truth():
    factors, reserves = coverage(4)  # the benchmark has many more
    assert 0.8 < factors < 0.98 and reserves >= 0.7


@pytest.mark.sampler
def test_tau_zeros_flat_steps_tails_and_two_lines():
    claims = simulated(size=10)
    age = claims["valuation"] - claims["origin"]
    claims.loc[claims.eval("line == 'home' and origin == 2016 and valuation == 2017"), "paid"] = 0
    claims["paid"] = claims["paid"].mask((claims["line"] == "motor") & (age > 5)).ffill()
    settings = {"tau": 8, "line_correlation": 0.5, "judgment": {"line": "home", "tail": 1.05}}
    results = ladderflow.fit(claims, "bayes-gmcl", **settings)
    factors = results.factors.query("measure == 'paid'").set_index(["line", "step"])["factor"]
    assert factors["home"][[8, 9]].tolist() == pytest.approx([1.05, 1])
    assert factors["motor"][[6, 7]].tolist() == pytest.approx([1, 1], abs=1e-4)
    assert {"nonpositive_end", "last_age", "convergence", "tail"} <= set(results.notes["kind"])
    a, b = results.reserves.query("level == 'line' and measure == 'paid'")["se"]
    assert total(results)["se"] == pytest.approx(np.sqrt(a**2 + b**2 + a * b))
    draws = results.draws.query("measure == 'paid'").pivot(
        index="draw", columns="line", values="reserve"
    )
    assert draws.corr("spearman").iloc[0, 1] == pytest.approx(0.48, abs=0.06)  # 6/pi asin(rho/2)
