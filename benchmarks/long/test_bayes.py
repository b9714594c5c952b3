"""The long checks that belong with tests/tasks/methods/test_bayes.py."""

import numpy as np
import pandas as pd
import pytest

import ladderflow
from benchmarks.bayes import coverage
from tests.books import published, simulated, total
from tests.tasks.methods import test_bayes
from tests.tasks.segment.test_tails import case

usaa = test_bayes.usaa  # a fixture
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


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


@pytest.mark.sampler
def test_the_seed_fixes_the_draws_and_a_currency_only_scales_them(usaa):
    claims = published("usaa")
    claims[["paid", "incurred"]] *= 0.001
    assert ladderflow.fit(claims, "bayes-gmcl").draws["reserve"].tolist() == pytest.approx(
        (usaa.draws["reserve"] * 0.001).tolist()
    )
    assert not np.allclose(
        ladderflow.fit(published("usaa"), "bayes-gmcl", seed=1).draws["reserve"],
        usaa.draws["reserve"],
    )


@pytest.mark.sampler
def test_the_draws_of_a_sampling_model_include_it():
    claims = pd.read_csv(case("open_case_at_last_age"))
    results = ladderflow.fit(claims, "bayes-gmcl", tail="auto")
    draws, booked = results.draws.query("measure == 'paid'")["reserve"], total(results)
    assert booked["reserve"] == pytest.approx(3400, rel=0.12)
    assert draws.mean() == pytest.approx(booked["reserve"], rel=0.01)
    assert draws.std() == pytest.approx(booked["se"], rel=0.05)
