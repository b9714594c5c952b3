"""The Bayesian GMCL."""

import itertools
import subprocess
import sys

import jax
import numpy as np
import pandas as pd
import pytest
from jax.flatten_util import ravel_pytree
from numpyro.infer.util import log_density
from scipy import stats

import ladderflow
from benchmarks.bayes import coverage, simulate
from core.bayes import sampler
from core.bayes.density import model
from core.bayes.spec import ModelForm, PriorScales, Spec, prepare, rounding_unit
from tests.books import DATA, published, simulated, total

PRIORS = PriorScales(4.0, 2.0, 0.1, 3.0, 1.5, 2.5)
FAMILIES = {
    "gamma": lambda mean, sd: stats.gamma((mean / sd) ** 2, scale=sd**2 / mean),
    "lognormal": lambda mean, sd: stats.lognorm(
        np.log1p((sd / mean) ** 2) ** 0.5, scale=mean / np.hypot(1, sd / mean)
    ),
    "normal": stats.norm,
}
SPECIFIED = {
    "loss_definition": ["paid", "reported"],
    "loss_family": "gamma",
    "is_general": False,
    "include_intercepts": False,
    "priors": None,
    "recency_decay": 1.0,
    "seed": None,
}


def lkj(rho, eta):
    """The density of a 2 x 2 correlation is proportional to det(R)^(eta - 1)."""
    grid = (np.arange(200_000) + 0.5) / 100_000 - 1
    return (eta - 1) * np.log(1 - rho**2) - np.log(2 * np.mean((1 - grid**2) ** (eta - 1)))


def specified_density(form, natural, pair, floor):
    """The specification's formulas, for a pair in units of its means, with a decay of 0.9."""

    def rows(values, scale, rho):
        return (
            stats.multivariate_normal(cov=scale**2 * np.array([[1, rho], [rho, 1]]))
            .logpdf(values)
            .sum()
        )

    log_ata, log_sigma, rho = natural["log_ata"], natural["log_sigma"], natural["sigma_rho"]
    density = rows(log_ata, 4.0, natural.get("ata_rho", 0.0)) + lkj(rho, 2.5)
    if form.is_general:
        density += lkj(natural["ata_rho"], 1.5)
    if form.include_intercepts:
        density += stats.norm(0.1, 3.0).logpdf(natural["intercept"]).sum()
    if form.sigma_prior == "trend":
        line = natural["level"] + natural["slope"] * np.arange(len(log_ata))[:, None]
        density += (
            rows(log_sigma - line, 0.5, rho) + stats.norm(0, 2.0).logpdf(natural["level"]).sum()
        )
        density += stats.norm(-0.6, 0.3).logpdf(natural["slope"]).sum()
    else:
        density += rows(log_sigma, 2.0, rho)
    for i, j in zip(*np.nonzero(~np.isnan(pair[:, 1:, 0])), strict=True):
        mean = natural.get("intercept", 0.0) + np.exp(log_ata[j]) * pair[i, j]
        cell = FAMILIES[form.loss_family](mean, np.hypot(np.exp(log_sigma[j]), floor))
        density += 0.9 ** (len(pair) - 2 - i - j) * cell.logpdf(pair[i, j + 1]).sum()
    return density


@pytest.mark.parametrize(
    "form",
    [
        ModelForm(*flags)
        for flags in itertools.product(
            FAMILIES, (False, True), (False, True), ("trend", "independent")
        )
    ],
    ids=str,
)
def test_the_log_density_is_the_specified_one_with_its_jacobian(form):
    rng = np.random.default_rng(5)
    pair = simulate(rng, 4)[0].round()
    pair[np.add.outer(range(4), range(4)) >= 4] = np.nan
    cells, _ = prepare(pair, ~np.isnan(pair[:, 1:]), Spec(recency_decay=0.9))
    point = {
        "ata_z": rng.normal(size=(3, 2)),
        "sigma_noise": rng.normal(-1, 0.4, (3, 2)),
        "sigma_correlation": 0.7,
    }
    point |= (
        {"level": np.array([-1.0, -2.0]), "slope": np.array([-0.5, -0.9])}
        if form.sigma_prior == "trend"
        else {}
    )
    point |= {"ata_correlation": 0.2} if form.is_general else {}
    point |= {"intercept_z": np.array([0.3, -0.2])} if form.include_intercepts else {}

    def evaluate(point):
        density, trace = log_density(model, (cells, PRIORS, form), {}, point)
        sites = ["log_ata", "log_sigma", "level", "slope"] + ["intercept"] * form.include_intercepts
        natural = {site: trace[site]["value"] for site in sites if site in trace}
        natural |= {
            f"{n}_rho": 2 * point[f"{n}_correlation"] - 1
            for n in ("ata", "sigma")
            if f"{n}_correlation" in point
        }
        return density, natural

    def with_jacobian(flat):
        change = jax.jacfwd(lambda values: ravel_pytree(evaluate(unflatten(values))[1])[0])
        return *evaluate(unflatten(flat)), change(flat)

    flat, unflatten = ravel_pytree(point)
    unoptimised = {"xla_backend_optimization_level": 0}  # it runs once
    density, natural, jacobian = jax.jit(with_jacobian, compiler_options=unoptimised)(flat)
    unit = np.nanmean(pair, axis=(0, 1))
    expected = specified_density(form, jax.device_get(natural), pair / unit, 12**-0.5 / unit)
    # The sampler's data is rounded to seven digits.
    assert float(density) == pytest.approx(expected + np.linalg.slogdet(jacobian)[1], abs=1e-3)


def test_rounding_unit():
    amounts = np.array([271_778.0, 530_060, 700_671, 701_240, 903_117])
    assert [rounding_unit(amounts * unit) for unit in (1, 0.01, 1.1)] == pytest.approx(
        [1, 0.01, 1.1]
    )


@pytest.fixture(scope="module")
def usaa():
    return ladderflow.fit(published("usaa"), "bayes-gmcl", **SPECIFIED)


@pytest.fixture(scope="module")
def posterior():
    return ladderflow.BayesianGMCL(published("usaa"), SPECIFIED)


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


def test_intervals_cover_simulated_truth():
    factors, reserves = coverage(4)  # the benchmark has many more
    assert 0.8 < factors < 0.98 and reserves >= 0.7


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


def test_a_fit_that_stays_poor_fails_with_its_diagnostics(monkeypatch):
    monkeypatch.setattr(sampler, "ATTEMPTS", ((0.01, 1), (0.02, 1)))
    with pytest.raises(
        ladderflow.InputError, match=r"2 attempts: R-hat .* effective sample size .* divergences"
    ):
        ladderflow.fit(published("usaa"), "bayes-gmcl")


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


def test_without_the_extra_a_message_says_how_to_install_it():
    hide = (
        "import sys; sys.modules['jax'] = sys.modules['numpyro'] = None; from ladderflow.cli "
        "import main; main()"
    )
    command = [sys.executable, "-c", hide, "fit", DATA / "usaa.csv", "--model", "bayes-gmcl"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 2 and 'pip install ".[bayes]"' in done.stderr
