"""The expected loss ratio method."""

import numpy as np
import pytest

import ladderflow
from core.development.loss_ratio import ExpectedLossRatio
from core.types import Triangles
from tests.books import long, simulated, total

CLAIMS = long([[100, 150, 165], [110, 170], [90]], premium=250)


def test_the_ultimate_is_the_premium_times_the_loss_ratio():
    results = ladderflow.fit(CLAIMS, "loss-ratio", loss_ratio={2015: 0.7, 2016: 0.72, 2017: 0.8})
    origins = results.reserves.query("level == 'origin'")
    assert origins["ultimate"].tolist() == pytest.approx([175, 180, 200])
    assert total(results)["reserve"] == pytest.approx(555 - 165 - 170 - 90)
    assert results.cash_flows["amount"].sum() == pytest.approx(130)


def test_simulation_confirms_its_error():
    """The priors miss the true ultimates as in Mack (2008), by 10%."""
    rng, books, size = np.random.default_rng(0), 600, 8
    shares = 0.6 ** np.arange(size) / (0.6 ** np.arange(size)).sum()
    apart = abs(np.subtract.outer(range(size), range(size)))
    priors = 1000 * (1 + 0.1 * rng.multivariate_normal([0] * size, 1 / (1 + apart), books))
    squares = rng.gamma(1000 * shares / 4, 4, (books, size, size)).cumsum(axis=2)
    known = np.where(np.add.outer(range(size), range(size)) < size, squares, np.nan)
    ones = np.ones((size, 1))
    fits = ExpectedLossRatio().fit(
        [
            Triangles(cumulative=c[..., None], names=("a",), premium=p[:, None], loss_ratios=ones)
            for c, p in zip(known, priors, strict=True)
        ]
    )
    misses = np.array([fit.ultimate.sum() for fit in fits]) - squares[..., -1].sum(axis=1)
    stated = np.mean([fit.error.msep[-1, 0, 0] for fit in fits])
    assert stated**0.5 == pytest.approx(np.mean(misses**2) ** 0.5, rel=0.2)


def test_in_a_selection_only_the_distances_of_the_selected_origins_count():
    def booked(model, older):
        ratios = dict.fromkeys(range(2015, 2020), older) | dict.fromkeys(range(2020, 2023), 0.8)
        selection = [{"use": "mack"}, {"latest": 3, "use": model}]
        claims = simulated(lines=["motor"])
        reserves = ladderflow.fit(
            claims, "selected", selection=selection, loss_ratio=ratios
        ).reserves
        return reserves.query("model == 'selected'").iloc[-1]

    for older in (0.4, 0.8):
        ours, bf = booked("loss-ratio", older), booked("bf", older)
        assert ours["se"] == pytest.approx(np.hypot(bf["se"], ours["reserve"] - bf["reserve"]))


def test_each_year_has_at_least_the_error_of_bf_though_lines_offset_each_other():
    judgment = [{"line": "home", "loss_ratio": 0.4}, {"line": "motor", "loss_ratio": 0.8}]
    ours, bf = (
        ladderflow.fit(simulated(), model, judgment=judgment).one_year.query("level == 'book'")
        for model in ("loss-ratio", "bf")
    )
    assert (ours["se"].to_numpy()[: len(bf)] >= bf["se"].to_numpy() * (1 - 1e-9)).all()
