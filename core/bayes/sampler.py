"""Draw from the posterior with NumPyro's NUTS, and accept only draws that have converged."""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from numpyro import diagnostics
from numpyro.infer.hmc import hmc
from numpyro.infer.util import constrain_fn, potential_energy
from scipy import special

from core.bayes.density import SLOPE_MEAN, model
from core.bayes.spec import Cells, ModelForm, Posterior, PriorScales, Spec, prepare
from core.types import EstimationError, Flags, Floats

CHAINS, WARMUP, DRAWS = 4, 500, 500
ATTEMPTS = ((0.9, 1), (0.98, 2), (0.997, 4))  # the target acceptance rate, and the thinning
MAX_R_HAT, MIN_ESS = 1.01, 400


def sample(cumulative: Floats, used: Flags, spec: Spec, name: str) -> Posterior:
    """The posterior of a pair (O, A, 2) with ratios (O, A - 1, 2), or an EstimationError.

    A step with no ratio has only its prior, which is no estimate: it gets factor 1 and sigma 0.
    """
    cells, unit = prepare(cumulative, used, spec)
    fitted = used.any(axis=0)
    for attempt, (acceptance, thinning) in enumerate(ATTEMPTS, start=1):
        key = jax.random.fold_in(jax.random.PRNGKey(spec.seed), attempt)
        chains = jax.device_get(_run(key, cells, spec.priors, acceptance, thinning, spec.form))
        watched = [chains["log_ata"][..., fitted], chains["log_sigma"][..., fitted]]
        if spec.form.include_intercepts:
            watched.append(chains["intercept"])
        r_hat, ess = convergence(np.concatenate(watched, axis=-1))
        divergences = int(chains["diverging"].sum())
        if r_hat < MAX_R_HAT and ess > MIN_ESS and not divergences:
            draws = {site: values.reshape(-1, *values.shape[2:]) for site, values in chains.items()}
            return Posterior(
                factors=np.exp(draws["log_ata"] * fitted),
                sigma=np.hypot(np.exp(draws["log_sigma"]), cells.floor) * unit * fitted,
                intercepts=draws["intercept"][:, None] * unit * fitted,
                family=spec.form.loss_family,
                r_hat=r_hat,
                ess=ess,
                attempts=attempt,
            )
    raise EstimationError(
        f"The sampler did not converge on {name} in {len(ATTEMPTS)} attempts: R-hat {r_hat:.3f} "
        f"(needs under {MAX_R_HAT}), effective sample size {ess:.0f} (needs over {MIN_ESS}), "
        f"{divergences} divergences (needs none). Try `sigma_prior: trend`, "
        "`loss_family: normal`, or a smaller `tau`."
    )


def convergence(chains: Floats) -> tuple[float, float]:
    """The worst split R-hat and effective sample size of (chains, draws, parameters).

    Both are taken on normal scores of the ranks (Vehtari et al. 2021), as tails here are heavy.
    """
    if not chains.size:
        return 1.0, float(CHAINS * DRAWS)
    if not np.isfinite(chains).all() or (np.ptp(chains, axis=1) == 0).any():
        return np.inf, 0.0
    pooled = chains.reshape(-1, chains.shape[-1])
    ranks = pooled.argsort(axis=0).argsort(axis=0)
    scores = special.ndtri((ranks + 0.5) / len(pooled)).reshape(chains.shape)
    r_hat, ess = diagnostics.split_gelman_rubin(scores), diagnostics.effective_sample_size(scores)
    return float(r_hat.max()), float(np.where(ess > 0, ess, len(pooled)).min())


@partial(jax.jit, static_argnames="form")
def _run(
    key: Any, cells: Cells, priors: PriorScales, acceptance: float, thinning: int, form: ModelForm
) -> Any:
    """Run all chains. Data and tuning are arguments, so this compiles once for a shape and form."""
    arguments = (cells, priors, form)
    start, advance = hmc(partial(potential_energy, model, arguments, {}), algo="NUTS")

    def chain(key: Any) -> Any:
        first, rest = jax.random.split(key)
        state = start(
            _initial(first, len(cells.years), priors, form),
            WARMUP,
            target_accept_prob=acceptance,
            dense_mass=False,
            rng_key=rest,
        )

        def draw(state: Any, index: Any) -> Any:
            def leap(_: Any, carried: Any) -> Any:
                state = advance(carried[0])
                return state, carried[1] | (state.diverging & (state.i > WARMUP))

            # Warm-up runs within the first draw, so the kernel is compiled only once.
            leaps = thinning + WARMUP * (index == 0)
            state, diverging = jax.lax.fori_loop(0, leaps, leap, (state, False))
            sites = constrain_fn(model, arguments, {}, state.z, return_deterministic=True)
            kept = {site: sites[site] for site in ("log_ata", "log_sigma", "intercept")}
            return state, kept | {"diverging": diverging}

        return jax.lax.scan(draw, state, jnp.arange(DRAWS))[1]

    return jax.lax.map(chain, jax.random.split(key, CHAINS))


def _initial(key: Any, steps: int, priors: PriorScales, form: ModelForm) -> dict[str, Any]:
    """Unconstrained starting values, scattered around a sigma of 5% of the mean amount."""
    centres = {
        "ata_z": jnp.zeros((steps, 2)),
        "sigma_noise": jnp.full((steps, 2), -3 / priors.log_sigma__scale),
        "sigma_correlation": jnp.zeros(()),
    }
    if form.sigma_prior == "trend":
        centres |= {
            "sigma_noise": jnp.zeros((steps, 2)),
            "level": jnp.full(2, -3.0),
            "slope": jnp.full(2, SLOPE_MEAN / 2),
        }
    if form.is_general:
        centres["ata_correlation"] = jnp.zeros(())
    if form.include_intercepts:
        centres["intercept_z"] = jnp.zeros(2)
    keys = jax.random.split(key, len(centres))
    return {
        site: centre + jax.random.uniform(key, centre.shape, minval=-0.3, maxval=0.3)
        for key, (site, centre) in zip(keys, centres.items(), strict=True)
    }
