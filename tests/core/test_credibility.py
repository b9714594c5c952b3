"""The mathematics of the credibility GMCL: its limits, its error and its benchmarks."""

from dataclasses import replace

import numpy as np
import pytest

from core.credibility.benchmark import carried, for_one_measure
from core.types import BenchmarkRegression, Triangles
from schemas.benchmark import shipped
from tests.estimators import MODELS, fit_one

MODEL = MODELS["credibility"]
GENERAL = BenchmarkRegression(
    **{k: np.array(v) if isinstance(v, list) else v for k, v in shipped().lines["general"]}
)
FUTURE = np.add.outer(range(10), range(10)) >= 10


def from_the_model(rng, books, lines=1, noise=0.2, correlation=0.0):
    """(books, 10, 10, lines, 2) squares, each line with its own coefficients from the prior."""
    expected = np.broadcast_to(1000 * 1.03 ** np.arange(10)[:, None], (books, 10, lines))
    mixing = np.linalg.cholesky([[1, 0.6], [0.6, 1]])

    def shocks():
        own, common = (
            rng.standard_normal((books, 10, lines, 2)),
            rng.standard_normal((books, 10, 1, 2)),
        )
        return (own * (1 - correlation) ** 0.5 + common * correlation**0.5) @ mixing.T

    amounts = [expected[..., None] * GENERAL.developed[0] * (1 + 0.08 * shocks())]
    for centre, moments, variances in zip(
        GENERAL.coefficients, GENERAL.moments, GENERAL.variances, strict=True
    ):
        precision = MODEL.tuning.worth * (moments + MODEL.tuning.ridge * np.diag(np.diag(moments)))
        drawn = mixing @ rng.multivariate_normal(
            [0] * 3, np.linalg.inv(precision), (books, 1, lines, 2)
        )
        paid, reported = np.moveaxis(amounts[-1], -1, 0)
        regressors = np.stack([reported - paid, reported, expected], axis=-1)[..., None, :]
        mean = (regressors * (centre + variances[:, None] ** 0.5 * drawn)).sum(axis=-1)
        spread = np.sqrt(noise * 1000 * variances * (expected + abs(reported))[..., None] / 2)
        amounts.append(amounts[-1] + mean + spread * shocks())
    return np.stack(amounts, axis=2), expected[0] / 0.7


def triangles(square, premium):
    lines = square.shape[2]
    return Triangles(
        cumulative=np.where(FUTURE[..., None], np.nan, square.reshape(10, 10, -1)),
        names=("paid", "reported") * lines,
        lines=tuple(np.arange(lines).repeat(2).tolist()),
        premium=premium.repeat(2, axis=1),
        benchmarks=dict.fromkeys(range(0, 2 * lines, 2), GENERAL),
    )


def with_strength(strength):
    """The benchmark has its full weight against the line's own prior."""
    return replace(MODEL, tuning=replace(MODEL.tuning, strength=strength, apart=1e9, unlike=1e9))


@pytest.fixture(scope="module")
def segment():
    squares, premium = from_the_model(np.random.default_rng(1), 1, noise=1.0)
    return triangles(squares[0], premium)


def test_a_vanishing_prior_leaves_the_weighted_regression(segment):
    fit = fit_one(segment, with_strength(1e-9))
    assert fit.benchmark.benchmarked.all()
    for step in range(5):
        n = 9 - step
        (paid, reported), expected = segment.cumulative[:n, step].T, fit.expected[:n, 0]
        weight = np.sqrt(0.8 ** np.arange(n)[::-1] / ((expected + abs(reported)) / 2))
        design = np.column_stack([paid, reported, expected]) * weight[:, None]
        plain = np.linalg.lstsq(design, segment.cumulative[:n, step + 1, 0] * weight)[0]
        assert fit.factors.values[step, 0] == pytest.approx(plain, abs=1e-4)
    assert fit.benchmark.credibility == pytest.approx(1, abs=1e-6)


def test_an_overwhelming_prior_leaves_the_benchmark(segment):
    fit = fit_one(segment, with_strength(1e9))
    case, lead, expected = GENERAL.coefficients[:, 0].T
    assert (
        pytest.approx(np.array([1 - case, case + lead, expected]), abs=1e-6)
        == fit.factors.values[:, 0].T
    )
    assert fit.benchmark.credibility == pytest.approx(0, abs=1e-6)


def test_the_expected_ultimate_is_the_generalised_cape_cod(segment):
    reported, premium = segment.cumulative[..., 1], segment.premium[:, 0]
    factors = [reported[: 9 - j, j + 1].sum() / reported[: 9 - j, j].sum() for j in range(9)]
    developed = np.array([1 / np.prod(factors[9 - i :]) for i in range(10)])
    latest = np.array([reported[i, 9 - i] for i in range(10)])
    weights = 0.8 ** abs(np.subtract.outer(range(10), range(10)))
    ratios = weights @ latest / (weights @ (developed * premium))
    assert fit_one(segment, MODEL).expected[:, 0] == pytest.approx(ratios * premium)


@pytest.mark.slow
def test_simulation_confirms_the_error_of_lines_and_of_their_total():
    squares, premium = from_the_model(np.random.default_rng(0), 1500, lines=2, correlation=0.5)
    fits = MODEL.fit([triangles(square, premium) for square in squares])
    misses = np.array([fit.ultimate.sum(axis=0) for fit in fits]) - squares[:, :, -1].sum(
        axis=1
    ).reshape(-1, 4)
    msep = np.mean([fit.error.msep[-1] for fit in fits], axis=0)
    for weights in ([1, 0, 0, 0], [0, 1, 0, 0], [1, 0, 1, 0]):
        predicted, real = (
            np.sqrt(weights @ msep @ weights),
            np.sqrt(np.mean((misses @ weights) ** 2)),
        )
        assert predicted == pytest.approx(real, rel=0.1)
        assert abs(np.mean(misses @ weights)) < 0.1 * real


def test_a_benchmark_carried_to_any_month_leads_to_the_same_ultimate():
    def path(coefficients, first):
        amounts = [first]
        for step in coefficients:
            paid, reported = amounts[-1]
            amounts.append(amounts[-1] + step @ [reported - paid, reported, 1.0])
        return np.array(amounts)

    whole = path(GENERAL.coefficients, GENERAL.developed[0])
    for months in (1, 6, 11):
        moved = carried(replace(GENERAL, developed=whole), months, 12)
        assert not moved.moments[0].any()
        assert whole[0, 0] < moved.developed[1, 0] < whole[1, 0]
        assert path(moved.coefficients[1:], moved.developed[1]) == pytest.approx(
            moved.developed[1:]
        )


def test_a_benchmark_of_one_measure_is_the_regression_without_the_other():
    rng = np.random.default_rng(0)
    z, b = rng.gamma(2, size=(50, 3)), rng.normal(size=(1, 2, 3))
    both = replace(GENERAL, coefficients=b, moments=(z.T @ z)[None])
    for slot, own in enumerate((z[:, 1] - z[:, 0], z[:, 1])):
        plain = np.linalg.lstsq(np.column_stack([own, z[:, 2]]), z @ b[0, slot])[0]
        assert for_one_measure(both, slot).coefficients[0, 0] == pytest.approx([0, *plain])
