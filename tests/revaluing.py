"""Draw a fit's next diagonal from its own model, refit, and see how far the ultimates move."""

from dataclasses import replace

import numpy as np

from core.uncertainty.one_year import by_year
from ladderflow.claims import read_book
from schemas.parameters import Parameters
from tasks.fit.jobs import fit_jobs
from tasks.segment.split import split
from tests.books import simulated
from tests.estimators import MODELS, fit_one


def next_diagonals(segment, fit, rng, draws):
    """(draws, O, A, N), each with coefficients drawn by V and noise by Sigma."""
    cells = np.tile(segment.cumulative, (draws, 1, 1, 1))
    for origin, step in enumerate(fit.latest_age[:, 0]):
        if step < len(fit.factors.values):
            size = fit.factors.values[step].size
            variance = fit.error.by_step.variance[step].reshape(size, size)
            drawn = rng.multivariate_normal(fit.factors.values[step].ravel(), variance, draws)
            sources = np.hstack([fit.latest[origin], 1, fit.error.by_step.exposure[origin]])[
                fit.factors.columns
            ]
            mean = (drawn.reshape(draws, *sources.shape) * sources).sum(axis=-1)
            noise = rng.multivariate_normal(np.zeros(len(sources)), fit.factors.sigma[step], draws)
            cells[:, origin, step + 1] = mean + fit.error.by_step.spread[origin, step] * noise
    return cells


def formula_over_simulation(model, draws, claims=None, seed=0):
    """The ratios of the one-year errors: for each line's paid claims, and then for their total."""
    book = read_book(simulated(seed, size=10) if claims is None else claims, {})
    (job,) = fit_jobs(split(book.triangles, book.calendar), Parameters(models=[model]))
    case = job.results[model].case
    segment, fit = case.triangles, fit_one(case.triangles, MODELS[model])
    later = [
        replace(segment, cumulative=c)
        for c in next_diagonals(segment, fit, np.random.default_rng(seed), draws)
    ]
    moves = np.array([again.ultimate.sum(axis=0) for again in MODELS[model].fit(later)])
    paid = np.array([measure == "paid" for _, measure in case.keys])
    weights = np.vstack([np.eye(len(paid))[paid], paid])
    (years,) = by_year([fit], 12)
    return np.sqrt((weights @ years.total[0] * weights).sum(axis=1)) / (moves @ weights.T).std(
        axis=0
    )
