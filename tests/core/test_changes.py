"""The mathematics of a changed book: the curve, and what a restatement must not depend on."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.interpolate import PchipInterpolator

from benchmarks.books import segments
from core.changes.effects import Cause
from core.changes.monotone import on_curves
from core.changes.restating import named_changes, restated
from tasks.changes.restate import grid_of, histories


def test_the_curves_are_those_of_scipy():
    """With gaps, flat stretches and falls, and with as few as one point."""
    rng = np.random.default_rng(0)
    x, y = rng.gamma(2, size=(300, 7)).cumsum(axis=1), rng.integers(-1, 4, (300, 7)).cumsum(axis=1)
    known = rng.random(x.shape) < rng.random((len(x), 1))
    known[np.arange(len(x)), rng.integers(0, 7, len(x))] = True
    last = (x * known).max(axis=1, keepdims=True)
    at = np.hstack([last * rng.random((len(x), 5)), 0 * last, last])
    found = on_curves(x, 1.0 * y, known, at)
    for r, own in enumerate(known):
        curve = PchipInterpolator([0, *x[r, own]], [0, *y[r, own]])
        np.testing.assert_allclose(found[r], curve(at[r]), atol=1e-12)
        assert found[r, -1] == y[r, own][-1]


@pytest.fixture(scope="module")
def real():
    """The lines of some insurers, many of which have stopped paying or have no case reserves."""
    book = [segment for segment in segments() if segment.name in ("86", "353", "669", "15911")]
    return histories([(own, line) for own in book for line in own.lines]), grid_of(book[0])


@pytest.mark.parametrize("cause", [Cause.SPEED, Cause.ADEQUACY])
def test_a_line_is_restated_as_it_would_be_alone(real, cause):
    lines, grid = real
    together, _ = restated(lines, grid, {cause}, None)
    before, after = (own.reported - own.paid for own in (lines, together))
    assert not np.allclose(before, after, equal_nan=True)
    for b in range(len(lines.paid)):
        alone, _ = restated(lines[b : b + 1], grid, {cause}, None)
        np.testing.assert_allclose(alone.paid[0], together.paid[b], rtol=1e-9)
        np.testing.assert_allclose(alone.reported[0], together.reported[b], rtol=1e-9)


def test_a_rounding_error_is_no_payment_and_no_case_reserve(real):
    """Such errors come from adding up a ledger in cents, and from taking inflation out."""
    lines, grid = real
    first, second = 1 + 1e-15 * np.random.default_rng(0).normal(size=(2, *lines.paid.shape))
    noisy = replace(lines, paid=lines.paid * first, reported=lines.reported * second)
    exact, rounded = (restated(own, grid, set(Cause), None)[0] for own in (lines, noisy))
    np.testing.assert_allclose(rounded.paid, exact.paid, rtol=1e-7, atol=1e-7)
    np.testing.assert_allclose(rounded.reported, exact.reported, rtol=1e-7, atol=1e-7)
    nothing = np.zeros((len(lines.paid), len(grid.courses)), dtype=bool)
    exact, rounded = (
        [[change.course for change in own] for own in named_changes(book, grid, nothing)]
        for book in (lines, noisy)
    )
    assert any(exact)
    assert rounded == exact
