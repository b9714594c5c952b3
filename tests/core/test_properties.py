"""What must hold for any book."""

from dataclasses import replace
from operator import attrgetter

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import ladderflow
from core.fit import Regression
from core.types import EstimationError, Occurred, Tail, Triangles
from tests.books import simulated, total
from tests.estimators import MODELS, fit_one

seeds = st.integers(0, 10**6)
each_model = pytest.mark.parametrize("name", MODELS)


def awkward(seed, lines=3, size=9, rough=True):
    """Triangles with zeros, recoveries, flat steps, gaps, stale cells and a late start."""
    rng = np.random.default_rng(seed)
    increments = rng.gamma(3, 100, (size, size, lines)) * 0.6 ** np.arange(size)[:, None]
    if rough:
        increments *= rng.choice([1, 0, -0.4], increments.shape, p=[0.75, 0.2, 0.05])
        increments[:, rng.integers(1, size + 1) :, 0] = 0
    cumulative = increments.cumsum(axis=1)
    cumulative[np.add.outer(range(size), range(size)) >= size] = np.nan
    if rough:
        cumulative[:, 1:][rng.random(cumulative[:, 1:].shape) < 0.03] = np.nan
        cumulative[: rng.integers(size), :, -1] = np.nan
    return Triangles(
        cumulative=cumulative,
        names=tuple("abcdef"[:lines]),
        premium=rng.uniform(500, 900, (size, lines)),
        loss_ratios=rng.uniform(0.5, 1.1, (size, lines)),
    )


def half_occurred(segment):
    half = np.full(len(segment.names), 0.5)
    return Occurred(share=half, usual=half, is_paid=half > 0)


def outcome(fit):
    return np.nansum(fit.completed[:, -1], axis=0), fit.error.msep[-1]


def assert_same(found, expected):
    for a, b in zip(found, expected, strict=True):
        assert_allclose(a, b, rtol=1e-6, atol=1e-8 * np.abs(b).max())


@pytest.mark.slow
@pytest.mark.parametrize("name", ["bf", "benktander"])
@given(seeds)
def test_the_expected_loss_ratios_decide_the_reserve(name, seed):
    """The reserve is (1 - z) U, with z developed. Benktander's U is the ultimate of `bf`."""
    segment = awkward(seed, rough=False)
    amounts = segment.cumulative
    factors = [
        amounts[: 8 - j, j + 1].sum(axis=0) / amounts[: 8 - j, j].sum(axis=0) for j in range(8)
    ]
    to_come = 1 - 1 / np.cumprod([np.ones(3), *factors[::-1]], axis=0)
    latest = amounts[range(9), range(8, -1, -1)]
    expected = latest + to_come * segment.premium * segment.loss_ratios
    if name == "benktander":
        expected = latest + to_come * expected
    assert_allclose(fit_one(segment, MODELS[name]).ultimate, expected)


@pytest.mark.parametrize("name", ["bf", "benktander"])
@given(seeds)
def test_the_expected_loss_ratios_act_on_awkward_books_too(name, seed):
    """Without them these models give the chain ladder, and the properties would test only that."""
    segment = awkward(seed)
    ultimate, _ = outcome(fit_one(segment, MODELS[name]))
    for other in (None, 2 * segment.loss_ratios):
        changed, _ = outcome(fit_one(replace(segment, loss_ratios=other), MODELS[name]))
        assert not np.allclose(changed, ultimate, rtol=1e-3)


@pytest.mark.slow
@each_model
@given(seeds, st.floats(1e-6, 1e9))
def test_a_change_of_currency_scales_the_results(name, seed, unit):
    segment = awkward(seed)
    scaled = replace(segment, cumulative=segment.cumulative * unit, premium=segment.premium * unit)
    ultimate, msep = outcome(fit_one(segment, MODELS[name]))
    assert_same(outcome(fit_one(scaled, MODELS[name])), (ultimate * unit, msep * unit**2))


@pytest.mark.slow
@each_model
@given(seeds, st.permutations(range(3)))
def test_the_order_of_lines_is_irrelevant(name, seed, order):
    segment = awkward(seed)
    shuffled = replace(
        segment,
        cumulative=segment.cumulative[..., order],
        premium=segment.premium[:, order],
        loss_ratios=segment.loss_ratios[:, order],
    )
    ultimate, msep = outcome(fit_one(segment, MODELS[name]))
    assert_same(
        outcome(fit_one(shuffled, MODELS[name])), (ultimate[order], msep[np.ix_(order, order)])
    )


@settings(max_examples=4)
@given(seeds)
def test_the_order_of_rows_is_irrelevant(seed):
    claims = simulated(seed, segments=("a", "b"))
    shuffled = claims.sample(frac=1, random_state=seed)
    assert ladderflow.fit(shuffled, "gmcl").reserves.equals(ladderflow.fit(claims, "gmcl").reserves)


@given(seeds)
def test_a_diagonal_covariance_gives_separate_chain_ladders(seed):
    segment = awkward(seed, rough=False)
    amounts = segment.cumulative
    by_hand = [
        amounts[: 8 - j, j + 1].sum(axis=0) / amounts[: 8 - j, j].sum(axis=0) for j in range(8)
    ]
    assert_allclose(
        fit_one(segment, Regression(covariance=np.diag([1.0, 7.0, 0.2]))).factors.values[..., 0],
        by_hand,
    )


@pytest.mark.parametrize("name", ["braun", "mcl", "gmcl"])
@given(seeds)
def test_one_line_gives_mack(name, seed):
    segment = awkward(seed, lines=1)
    assert_same(
        outcome(fit_one(segment, replace(MODELS[name], msep="mack"))),
        outcome(fit_one(segment, MODELS["mack"])),
    )


@each_model
@given(seeds, st.integers(1, 4))
@pytest.mark.slow
def test_a_segment_does_not_depend_on_its_neighbours(name, seed, lines):
    """To the last bit, so that a rerun equals a clean run."""
    segments = [awkward(seed + k, lines) for k in range(4)]
    together, alone = MODELS[name].fit(segments)[2], fit_one(segments[2], MODELS[name])
    steps = ("error.by_step.sigma", "error.by_step.variance")
    for part in map(attrgetter, ("completed", "error.process", "error.estimation", *steps)):
        np.testing.assert_array_equal(part(together), part(alone))
    np.testing.assert_array_equal(together.residuals, alone.residuals)


@pytest.mark.slow
@each_model
@settings(max_examples=3)
@given(seeds)
def test_two_identical_lines_give_twice_the_reserve(name, seed):
    one = simulated(seed, lines=["a"]).drop(columns="reported")
    single, double = (
        total(ladderflow.fit(claims, name, loss_ratio=0.6))
        for claims in (one, pd.concat([one, one.assign(line="b")]))
    )
    assert double["reserve"] == pytest.approx(2 * single["reserve"])


@pytest.mark.parametrize(
    "model",
    [
        *MODELS.values(),
        replace(MODELS["gmcl"], intercepts=True, iterations=None, msep="resampling"),
        replace(MODELS["gmcl"], separate_last=0, delta=2),
        replace(MODELS["gmcl"], regularize=False),
        Regression(delta=0, regularize=False),
    ],
)
@pytest.mark.parametrize("rough", [True, False], ids=["rough", "smooth"])
@pytest.mark.slow
def test_any_book_gets_finite_figures_or_a_reason(model, rough):
    rng, books = np.random.default_rng(0), 150 if rough else 50
    segments = [
        awkward(seed, int(rng.integers(1, 6)), int(rng.integers(2, 11)), rough)
        for seed in range(books)
    ]
    segments += [
        replace(segment, tails={0: Tail(1.1)}, last_age={0: 3}, occurred=half_occurred(segment))
        for segment in segments[:40]
    ]
    fitted = []  # the number of lines of each book that is not refused
    for segment, fit in zip(segments, model.fit(segments), strict=True):
        if isinstance(fit, EstimationError):
            assert not model.regularize
            assert "regularize" in str(fit)
            continue
        fitted.append(len(segment.names))
        assert np.isfinite(fit.completed[:, -1][fit.latest_age >= 0]).all()
        msep = fit.error.msep[-1]
        assert np.linalg.eigvalsh(msep)[0] >= -1e-9 * msep.max()

    # The textbook estimator refuses a singular covariance, which a single line never has.
    # It must fit all books of one line, and three in ten of the others.
    lines = [len(segment.names) for segment in segments]
    assert fitted.count(1) == lines.count(1)
    assert len(fitted) - fitted.count(1) >= 0.3 * (len(lines) - lines.count(1))
