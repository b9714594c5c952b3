"""The density of the Bayesian GMCL, against its specification."""

import itertools

import jax
import numpy as np
import pytest
from jax.flatten_util import ravel_pytree
from numpyro.infer.util import log_density
from scipy import stats

from benchmarks.bayes import simulate
from core.bayes.density import model
from core.bayes.spec import ModelForm, PriorScales, Spec, prepare, rounding_unit

PRIORS = PriorScales(4.0, 2.0, 0.1, 3.0, 1.5, 2.5)
FAMILIES = {
    "gamma": lambda mean, sd: stats.gamma((mean / sd) ** 2, scale=sd**2 / mean),
    "lognormal": lambda mean, sd: stats.lognorm(
        np.log1p((sd / mean) ** 2) ** 0.5, scale=mean / np.hypot(1, sd / mean)
    ),
    "normal": stats.norm,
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


@pytest.mark.sampler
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
