"""The Bayesian GMCL: compilation, convergence on real lines, and coverage on simulated ones."""

import sys
from collections import Counter
from time import process_time

import numpy as np

from benchmarks.books import judge, segments
from core.bayes.predict import develop
from core.bayes.sampler import sample
from core.bayes.spec import ModelForm, Spec
from core.types import EstimationError

LINES, SIMULATIONS = 100, 150


def usable(pair: np.ndarray) -> np.ndarray:
    return ~np.isnan(pair[:, 1:])


def convergence(form: ModelForm, count: int) -> tuple[float, list[float]]:
    """The share of randomly drawn all-positive lines that converge, and each fit's CPU time."""
    pairs = [
        s.cumulative([(line, "paid"), (line, "reported")]) for s in segments() for line in s.lines
    ]
    pairs = [pair for pair in pairs if np.nanmin(pair) > 0]
    attempts, times = Counter(), []
    for index in np.random.default_rng(0).choice(len(pairs), count, replace=False):
        start = process_time()
        try:
            attempts[
                sample(
                    pairs[index], usable(pairs[index]), Spec(form=form), f"line {index}"
                ).attempts
            ] += 1
        except EstimationError as error:
            print(error, flush=True)
        times.append(process_time() - start)
    print(f"{form.sigma_prior}: lines by the attempt that converged: {dict(attempts)}")
    return attempts.total() / count, times


def simulate(rng: np.random.Generator, size: int) -> tuple[np.ndarray, np.ndarray]:
    """A full square (size, size, 2) from the gamma model, and its true factors."""
    steps = np.arange(size - 1)[:, None]
    factors = 1 + np.array([0.9, 0.3]) * 0.55**steps * rng.lognormal(0, 0.2, (size - 1, 2))
    sigma = 60 * np.exp(
        rng.normal(-0.6, 0.15, 2) * steps + 0.5 * rng.standard_normal(factors.shape)
    )
    square = np.empty((size, size, 2))
    square[:, 0] = rng.uniform(800, 1200, (size, 1)) * [1, 1.8]
    for j in range(size - 1):
        mean = factors[j] * square[:, j]
        square[:, j + 1] = rng.gamma((mean / sigma[j]) ** 2, sigma[j] ** 2 / mean)
    return square, factors


def coverage(simulations: int, size: int = 10) -> tuple[float, float]:
    """How often the 90% intervals hold the true factors, and the realised reserves."""
    rng, factors_held, reserves_held = np.random.default_rng(1), [], []
    future = (np.arange(size)[:, None] + np.arange(size) >= size)[..., None]
    for seed in range(simulations):
        square, factors = simulate(rng, size)
        pair = np.where(future, np.nan, square)
        posterior = sample(pair, usable(pair), Spec(seed=seed), "a simulated line")
        *_, ultimates = develop(posterior, pair, rng)
        for held, draws, truth in (
            (factors_held, posterior.factors, factors),
            (reserves_held, ultimates.sum(axis=1), square[:, -1].sum(axis=0)),
        ):
            low, high = np.quantile(draws, [0.05, 0.95], axis=0)
            held.append((low < truth) & (truth < high))
    return float(np.mean(factors_held)), float(np.mean(reserves_held))


def main() -> bool:
    share, times = convergence(ModelForm(), LINES)
    print(
        f"CPU seconds: first fit {times[0]:.1f}, second {times[1]:.1f}, median "
        f"{np.median(times):.1f}"
    )
    factors, reserves = coverage(SIMULATIONS)
    print(
        "share converged with the independent prior: "
        f"{convergence(ModelForm(sigma_prior='independent'), 10)[0]}"
    )
    return all(
        [
            judge("share of lines that converge", share, low=0.95),
            judge("second fit over first", times[1] / times[0], high=0.25),
            judge("coverage of factors", factors, 0.86, 0.94),
            judge("coverage of reserves", reserves, 0.85, 0.95),
        ]
    )


if __name__ == "__main__":
    sys.exit(not main())
