"""The Bayesian GMCL."""

import subprocess
import sys

import pandas as pd
import pytest

import ladderflow
from core.bayes import sampler
from tests.books import DATA, published, total

SPECIFIED = {
    "loss_definition": ["paid", "reported"],
    "loss_family": "gamma",
    "is_general": False,
    "include_intercepts": False,
    "priors": None,
    "recency_decay": 1.0,
    "seed": None,
}


@pytest.fixture(scope="module")
def usaa():
    return ladderflow.fit(published("usaa"), "bayes-gmcl", **SPECIFIED)


@pytest.fixture(scope="module")
def posterior():
    return ladderflow.BayesianGMCL(published("usaa"), SPECIFIED)


@pytest.mark.sampler
def test_usaa(usaa, posterior):
    """An independent implementation gave 1.76 to 2.02 million without process noise."""
    assert posterior.r_hat < 1.01 and posterior.ess > 400
    paid, book = usaa.draws.query("measure == 'paid'"), total(usaa)
    assert paid["reserve"].median() == pytest.approx(1.89e6, rel=0.01)
    assert paid["expected_reserve"].quantile([0.05, 0.95]).tolist() == pytest.approx(
        [1.76e6, 2.02e6], rel=0.015
    )
    assert book["estimation_se"] == pytest.approx(paid["expected_reserve"].std())
    assert book["se"] == pytest.approx(paid["reserve"].std(), rel=0.05)
    assert usaa.ranges.query(
        "line == 'main' and measure == 'paid' and p == 0.95 and method == 'model'"
    )["reserve"].item() == pytest.approx(paid["reserve"].quantile(0.95))


@pytest.mark.sampler
def test_prediction_from_and_onto_other_triangles(posterior, usaa):
    claims, quiet = published("usaa"), {"include_process_noise": False}
    own = posterior.predict(config=quiet)
    reserve = (
        own.query("dev_lag == 108").groupby("origin")["paid"].mean().sum()
        - claims.query("valuation == 2009 and origin > 2000")["paid"].sum()
    )
    assert reserve == pytest.approx(total(usaa)["reserve"])
    doubled = posterior.predict(claims.assign(paid=2 * claims["paid"]), quiet)
    assert doubled["paid"].tolist() == pytest.approx((2 * own["paid"]).tolist())
    onto = posterior.predict(
        claims.query("valuation < 2009"), target_triangle=claims.query("origin < 2009")
    )
    assert set(onto["valuation"].astype(str)) == {"2009-12-31"} and onto["origin"].nunique() == 9
    assert posterior.predict(config={"max_dev_lag": 24})["dev_lag"].max() == 24
    with pytest.raises(ladderflow.InputError, match="0 to 108 months"):
        posterior.predict(config={"max_dev_lag": 120})


@pytest.mark.sampler
def test_a_fit_that_stays_poor_fails_with_its_diagnostics(monkeypatch):
    monkeypatch.setattr(sampler, "ATTEMPTS", ((0.01, 1), (0.02, 1)))
    with pytest.raises(
        ladderflow.InputError, match=r"2 attempts: R-hat .* effective sample size .* divergences"
    ):
        ladderflow.fit(published("usaa"), "bayes-gmcl")


@pytest.mark.sampler
@pytest.mark.server
def test_in_the_flow_and_reproduced(book, cli, usaa):
    book.save(published("usaa"))
    book.configure(models=["mack", "bayes-gmcl"])
    assert cli("run").status == 0
    pd.testing.assert_frame_equal(book.table("draws"), usaa.draws)
    assert book.store.run("latest").manifest.seeds == [0]
    assert (
        '<td class="text">bayes-gmcl</td>'
        in (book.store.run("latest").folder / "report.html").read_text()
    )
    assert cli("reproduce", "latest").status == 0


@pytest.mark.slow
def test_without_the_extra_a_message_says_how_to_install_it():
    hide = (
        "import sys; sys.modules['jax'] = sys.modules['numpyro'] = None; from ladderflow.cli "
        "import main; main()"
    )
    command = [sys.executable, "-c", hide, "fit", DATA / "usaa.csv", "--model", "bayes-gmcl"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 2 and 'pip install ".[bayes]"' in done.stderr
