"""Bornhuetter-Ferguson, Benktander and Cape Cod, and the usual rules for factors."""

import warnings

import chainladder as cl
import numpy as np
import pandas as pd
import pytest

import ladderflow
from core.development.bornhuetter import BornhuetterFerguson
from core.types import Triangles
from tests.books import SCHEDULE_P, long, simulated, total
from tests.closing import after_year_ends, against_truth, ledgers, moved
from tests.simulator import LOSS_RATIO, MONTH_ENDS, STEADY, Line

WITH_PRIOR = {"bf": {}, "benktander": {}, "cape-cod": {"decay": 0.7}}
EXTREMES = [{"highest": 1}, {"lowest": 1}]


@pytest.fixture(scope="module")
def insurer():
    claims = pd.read_csv(SCHEDULE_P).drop(columns="company_name")
    return claims.query("segment == 2003 and line == 'private_passenger_auto' and valuation < 1998")


@pytest.mark.parametrize(
    ("model", "settings", "reserve"),  # from the package chainladder 0.10.1
    [
        ("bf", {"loss_ratio": 0.75}, 2_117_184.97),
        ("benktander", {"loss_ratio": "75%"}, 2_021_535.44),
        ("cape-cod", {}, 2_050_325.92),
        ("cape-cod", {"decay": 0.75}, 1_976_573.41),
        ("cape-cod", {"decay": 0.75, "trend": 0.03}, 2_112_836.42),
        ("mack", {"exclude": EXTREMES}, 1_976_810.81),
    ],
)
def test_reference_values(insurer, model, settings, reserve):
    assert total(ladderflow.fit(insurer, model, **settings))["reserve"] == pytest.approx(
        reserve, rel=1e-6
    )


@pytest.mark.slow
@pytest.mark.parametrize("sample", ["uspp_auto_increasing_claim", "xyz_auto_bi"])
@pytest.mark.parametrize("measure", ["paid", "reported"])
def test_the_friedland_samples_against_the_package(sample, measure):
    with warnings.catch_warnings(action="ignore"):
        sample = cl.load_sample(f"friedland_{sample}")
        claims, premium = (
            sample[f"{measure.title()} Claims"],
            sample["Earned Premium"].latest_diagonal,
        )
        medial = cl.Development(n_periods=5, drop_high=1, drop_low=1).fit_transform(claims)
        pattern = cl.TailConstant(1.02).fit_transform(medial)
        methods = {
            "bf": cl.BornhuetterFerguson(apriori=0.7),
            "benktander": cl.Benktander(apriori=0.7, n_iters=2),
            "cape-cod": cl.CapeCod(decay=0.8),
        }
        theirs = {
            name: method.fit(pattern, sample_weight=premium).ultimate_.values.ravel()
            for name, method in methods.items()
        }
    frame = long(np.where(np.isnan(claims.values[0, 0]), None, claims.values[0, 0]).tolist())
    frame["premium"] = premium.values.ravel()[frame["origin"] - 2015]
    judgment = {"latest_ratios": 5, "exclude": EXTREMES, "tail": 1.02, "loss_ratio": 0.7}
    for name, ultimates in theirs.items():
        options = {"decay": 0.8} if name == "cape-cod" else {}
        ours = ladderflow.fit(frame.rename(columns={"paid": measure}), name, **judgment, **options)
        assert ours.reserves["ultimate"][: len(ultimates)].tolist() == pytest.approx(ultimates)


def test_the_latest_ratios_are_the_latest_usable_ones():
    rows = [[10, 30, 33], [10, 20, 21], [10, 15], [0, 9], [10, 12], [10]]
    frame = long([*rows[:2], *([*row, None] for row in rows[2:])])
    found = ladderflow.fit(frame, "mack", latest_ratios=2).factors["factor"][0]
    assert found == pytest.approx(27 / 20)
    at_first = ladderflow.fit(frame, "mack", exclude={"highest": 1, "step": 1}).factors["factor"]
    assert at_first.tolist() == pytest.approx([47 / 30, 54 / 50])


@pytest.mark.slow
@pytest.mark.parametrize("prior_cv", [0.0, 0.1])
def test_simulation_confirms_the_error_of_bf(prior_cv):
    """Independent increments about true ultimates, which the priors miss as in Mack (2008)."""
    rng, books, size = np.random.default_rng(0), 1500, 10
    shares = 0.3 * 0.7 ** np.arange(size)
    shares /= shares.sum()
    apart = abs(np.subtract.outer(range(size), range(size)))
    priors = 1000 * (1 + prior_cv * rng.multivariate_normal([0] * size, 1 / (1 + apart), books))
    squares = rng.gamma(1000 * shares / 4, 4, (books, size, size)).cumsum(axis=2)
    known = np.where(np.add.outer(range(size), range(size)) < size, squares, np.nan)
    segments = [
        Triangles(
            cumulative=cells[..., None],
            names=("a",),
            premium=own[:, None],
            loss_ratios=np.ones((size, 1)),
        )
        for cells, own in zip(known, priors, strict=True)
    ]
    fits = BornhuetterFerguson(prior_cv=prior_cv).fit(segments)
    misses = np.array([fit.ultimate[:, 0] for fit in fits]) - squares[..., -1]
    msep = np.mean([fit.error.msep[:, 0, 0] for fit in fits], axis=0)
    assert msep[-1] ** 0.5 == pytest.approx(np.mean(misses.sum(axis=1) ** 2) ** 0.5, rel=0.07)
    assert msep[-2] ** 0.5 == pytest.approx(np.mean(misses[:, -1] ** 2) ** 0.5, rel=0.07)


@pytest.mark.parametrize("grain", ["year", "quarter"])
@pytest.mark.slow
def test_the_true_prior_gives_the_truth_at_any_month_end(grain, tmp_path):
    given = {"models": WITH_PRIOR, "judgment": {"loss_ratio": LOSS_RATIO}}
    with ledgers(STEADY, grain, tmp_path) as valued:
        closes = [valued(month, **given) for month in MONTH_ENDS[[0, 1, 2, 7]]]
    rows = pd.concat(against_truth(close, STEADY) for close in closes)
    assert rows["error"].abs().max() < 1e-5 and rows["complete"].all()
    parts, origins = moved(closes[1], closes[2], "bf")
    assert parts["experience"].abs().max() < 1e-3
    assert origins["expected"].tolist() == pytest.approx(origins["actual"].tolist(), abs=1e-3)


@pytest.mark.slow
def test_year_ends_and_one_later_diagonal():
    given = {"models": WITH_PRIOR, "judgment": {"loss_ratio": LOSS_RATIO}}
    for month in MONTH_ENDS[[1, 9]]:
        assert (
            against_truth(after_year_ends(STEADY, month, **given), STEADY)["error"].abs().max()
            < 0.02
        )


@pytest.mark.slow
def test_bf_moves_less_than_the_chain_ladder_early_in_the_year(tmp_path):
    lines = {str(seed): Line(claims=100, seed=seed) for seed in range(15)}
    given = {"models": ["mack", "bf"], "judgment": {"loss_ratio": LOSS_RATIO}}
    with ledgers(lines, "year", tmp_path) as valued:
        closes = [
            valued(month, **given).tables["reserves"].to_pandas() for month in MONTH_ENDS[1:4]
        ]
    youngest = pd.concat(closes).query("origin == '2025'")
    whole = (youngest["ultimate"] + youngest["unelapsed"]).groupby(
        [youngest["model"], youngest["segment"]]
    )
    swing = (whole.max() - whole.min()).groupby("model").mean()
    assert swing["bf"] < swing["mack"] / 10


def test_a_missing_premium_or_prior_gets_a_plain_message():
    claims = simulated()
    with pytest.raises(
        ladderflow.InputError, match="needs an expected loss ratio, and home has none"
    ):
        ladderflow.fit(claims, "bf")
    with pytest.raises(ladderflow.InputError, match="takes premium, and home has none"):
        ladderflow.fit(claims.drop(columns="premium"), "cape-cod")
    with pytest.raises(ladderflow.InputError, match="from 0 to 10"):
        ladderflow.fit(claims, "bf", loss_ratio=68)

    results = ladderflow.fit(claims, "bf", judgment={"line": "motor", "loss_ratio": {2022: 0.6}})
    origins = results.reserves.query("level == 'origin'").set_index("origin")
    assert set(origins["line"]) == {"motor"} and total(results)["lacks"] == "a prior, a line"
    assert origins["complete"].tolist() == [True, *[False] * 6, True]
    assert "for 2016 to 2021" in " ".join(results.notes["reason"])
