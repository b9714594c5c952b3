"""The Bayesian GMCL in NumPyro, in coordinates that a Hamiltonian sampler can explore."""

from typing import Any

import jax
import jax.numpy as jnp
import numpyro
import numpyro.distributions as dist

from core.bayes.spec import Cells, Family, ModelForm, PriorScales

numpyro.enable_x64()  # late steps vary by parts in a million

# The trend prior: log sigma = level + slope x years + NOISE x correlated standard normals.
SLOPE_MEAN, SLOPE_SCALE, NOISE = -0.6, 0.3, 0.5


def model(cells: Cells, priors: PriorScales, form: ModelForm) -> None:
    """y ~ family(mean = intercept + ATA x, variance = sigma^2), for each step and triangle.

    log ATA ~ MVN(0, ata__scale^2 R) and log sigma ~ MVN(0, log_sigma__scale^2 R'), with LKJ
    priors on R and R', or the trend prior on log sigma. Given sigma, log ATA is pinned far more
    tightly than its prior, so it is sampled as its least-squares value plus z standard errors;
    the factors named `..._prior` hold the prior together with the Jacobian of that change.
    """
    shape = (len(cells.years), 2)
    noise = numpyro.sample("sigma_noise", dist.Normal().expand(shape).to_event(2))
    rho = _correlation("sigma_correlation", priors.joint_sigmas__lkj_prior)
    noise = noise @ jnp.array([[1, rho], [0, jnp.sqrt(1 - rho**2)]])
    log_sigma = priors.log_sigma__scale * noise
    if form.sigma_prior == "trend":
        level = numpyro.sample("level", dist.Normal(0, priors.log_sigma__scale).expand([2]))
        slope = numpyro.sample("slope", dist.Normal(SLOPE_MEAN, SLOPE_SCALE).expand([2]))
        log_sigma = level + slope * cells.years[:, None] + NOISE * noise
    numpyro.deterministic("log_sigma", log_sigma)
    variance = jnp.exp(2 * log_sigma) + cells.floor**2

    def total(values: Any) -> Any:
        return jax.ops.segment_sum(cells.weight * values, cells.step, shape[0])

    n, sx, sy, sxx, sxy = map(total, (1.0, cells.x, cells.y, cells.x**2, cells.x * cells.y))
    fitted = sxy > 0
    sxx, sxy = jnp.where(fitted, sxx, 1.0), jnp.where(fitted, sxy, 1.0)
    intercept = jnp.zeros(2)
    if form.include_intercepts:
        spread = (jnp.maximum(n - sx**2 / sxx, 0) / variance).sum(0) + priors.intercept__scale**-2
        centre = (fitted * (sy - sx * sxy / sxx) / variance).sum(0) / spread
        intercept = centre + _flat("intercept_z", (2,)) / jnp.sqrt(spread)
        prior = dist.Normal(priors.intercept__loc, priors.intercept__scale).log_prob(intercept)
        numpyro.factor("intercept_prior", (prior - jnp.log(spread) / 2).sum())
    numpyro.deterministic("intercept", intercept)

    se = (fitted * sxy**2 / sxx / variance + priors.ata__scale**-2) ** -0.5
    centre = jnp.log(jnp.maximum(sxy - intercept * sx, sxy / 100) / sxx)
    log_ata = numpyro.deterministic("log_ata", centre + _flat("ata_z", shape) * se)
    rho = _correlation("ata_correlation", priors.joint_atas__lkj_prior) if form.is_general else 0.0
    first = dist.Normal(0, priors.ata__scale).log_prob(log_ata[:, 0])
    second = dist.Normal(rho * log_ata[:, 0], priors.ata__scale * jnp.sqrt(1 - rho**2))
    numpyro.factor("ata_prior", (first + second.log_prob(log_ata[:, 1])).sum() + jnp.log(se).sum())

    mean = jnp.where(cells.weight > 0, intercept + jnp.exp(log_ata)[cells.step] * cells.x, 1.0)
    density = _log_density(form.loss_family, cells.y, mean, variance[cells.step])
    numpyro.factor("claims", (cells.weight * density).sum())


def _flat(name: str, shape: tuple[int, ...]) -> Any:
    return numpyro.sample(name, dist.ImproperUniform(dist.constraints.real, (), shape))


def _correlation(name: str, eta: float) -> Any:
    """Sample a correlation. In two dimensions, LKJ(eta) is Beta(eta, eta) stretched to (-1, 1)."""
    return 2 * numpyro.sample(name, dist.Beta(eta, eta)) - 1


def _log_density(family: Family, y: Any, mean: Any, variance: Any) -> Any:
    """The log density of y in a family, given its mean and variance."""
    if family == "normal":
        return dist.Normal(mean, jnp.sqrt(variance)).log_prob(y)
    mean = jnp.maximum(mean, 1e-12)  # an intercept can push it below zero
    if family == "lognormal":
        spread = jnp.log1p(variance / mean**2)
        return dist.Normal(-spread / 2, jnp.sqrt(spread)).log_prob(jnp.log(y / mean)) - jnp.log(y)
    # The shape reaches 1e12, where the usual form cancels to noise. This is Stirling's form.
    shape, excess = mean**2 / variance, y / mean - 1
    small, large = jnp.minimum(shape, 30.0), jnp.maximum(shape, 30.0)
    remainder = jnp.where(
        shape < 30,
        jax.lax.lgamma(small) - (small - 0.5) * jnp.log(small) + small - jnp.log(2 * jnp.pi) / 2,
        (1 / 12 - (1 / 360 - 1 / (1260 * large**2)) / large**2) / large,
    )
    kernel = shape * (jnp.log1p(excess) - excess)
    return kernel + jnp.log(shape / (2 * jnp.pi)) / 2 - remainder - jnp.log(y)
