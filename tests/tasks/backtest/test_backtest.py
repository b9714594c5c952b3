"""Backtesting and calibration."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import ladderflow
from core.uncertainty import calibration
from core.uncertainty.calibrated import Predictions
from core.uncertainty.calibration import learn
from core.uncertainty.ranges import Lognormal, StudentT
from core.uncertainty.scores import crps, ks_distance
from ladderflow.claims import read_book
from schemas.calibration import Calibration
from schemas.config import read_calibration
from schemas.parameters import Parameters
from tasks.backtest.cases import cases_at, default_dates
from tasks.backtest.scoring import score
from tests.books import ROOT, SCHEDULE_P, published, simulated, total


def cases(claims, as_of, model="mcl", positive=False, **parameters):
    then, now = read_book(claims, {"as_of": as_of}), read_book(claims, {})
    return cases_at(then, now, model, Parameters(models=[model], **parameters), positive)


def test_scores_against_closed_forms():
    z = np.array([-3.0, 0.2, 1.0])
    normal = z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - np.pi**-0.5
    assert crps(StudentT(np.zeros(3), np.full(3, 2.0), 1e7), 2 * z) == pytest.approx(
        2 * normal, rel=1e-3
    )
    sample = np.random.default_rng(0).beta(2, 1, 50)
    assert ks_distance(sample) == pytest.approx(stats.kstest(sample, "uniform").statistic)
    ours, s = Lognormal(*np.array([[40.0], [30.0], [60.0]])), np.log(1.09) ** 0.5
    theirs = stats.lognorm(s, loc=-60, scale=100 / 1.09**0.5)
    assert (theirs.mean(), theirs.std()) == pytest.approx((40, 30))
    assert ours.quantiles(np.array([0.05, 0.995]))[0] == pytest.approx(theirs.ppf([0.05, 0.995]))
    assert ours.percentile(np.array([70.0])) == pytest.approx(theirs.cdf(70))


def test_a_skewed_range_is_a_distribution():
    one = StudentT(np.array([10.0]), np.array([4.0]), 4.0, skew=0.7)
    p = np.array([0.005, 0.05, 0.5, 0.95])
    low, _, median, high = quantiles = one.quantiles(p)[0]
    assert one.percentile(quantiles) == pytest.approx(p) and median == pytest.approx(10)
    assert high - 10 > 10 - low
    mass = integrate.quad(lambda x: np.exp(one.log_density(np.array([x]))[0]), low, high)[0]
    assert mass == pytest.approx(0.945)
    assert replace(one, least=5.0).quantiles(p)[0].tolist() == [5, *np.maximum(quantiles[1:], 5)]


@pytest.mark.slow
def test_learning_recovers_known_constants():
    rng, n = np.random.default_rng(0), 6000
    reserve, se, lines = rng.uniform(50, 150, n), rng.uniform(1, 30, n), rng.choice([1, 4], n)
    sparse = rng.choice([0, 0.8], n)
    error = 0.2 + 0.5 * sparse
    width = 1.3 * np.sqrt(se**2 + error**2 * reserve**2 * (0.6 + 0.4 / lines))
    t = rng.standard_t(1 / ((1 - sparse) / 6 + sparse / 2.5))
    skew = 0.5 * (width / (width + reserve) + sparse)
    outcome = reserve + width * (t * np.cosh(skew) + (np.sqrt(1 + t**2) - 1) * np.sinh(skew))
    known = Predictions(
        latest=reserve,
        reserve=reserve,
        se=se,
        size=reserve,
        least=-reserve,
        sparse=sparse,
        summed=reserve,
        squared=reserve**2 / lines,
        errors=np.zeros(n),
        squared_errors=np.zeros(n),
    )
    learned, *_ = learn(known, outcome, np.arange(n) % 3)
    assert learned[:7] == pytest.approx((6, 1.3, 0.2, 0.6, 0.5, 0.5, 2.5), rel=0.25)


@pytest.mark.slow
@pytest.mark.parametrize("model", ["mack", "mcl", "gmcl", "additive", "credibility"])
def test_later_data_changes_no_prediction(model):
    claims = simulated(size=10)
    other = claims.copy()
    other.loc[claims["valuation"] > 2021, ["paid", "reported", "premium"]] *= 1.7
    a, b = cases(claims, 2021, model), cases(other, 2021, model, judgment={"factors": {1: 9}})
    pd.testing.assert_frame_equal(a.drop(columns="outcome"), b.drop(columns="outcome"))
    assert (a["outcome"] < b["outcome"]).all()
    assert ladderflow.fit(claims, model, as_of=2021).reserves.equals(
        ladderflow.fit(other, model, as_of=2021).reserves
    )


def test_an_ordinary_triangle_is_scored_on_its_next_diagonals():
    claims = published("genins")
    assert default_dates(read_book(claims, {})) == [
        date(year, 12, 31) for year in range(2005, 2010)
    ]
    found = cases(claims, 2009, "mack")
    paid = claims.query("2001 < origin < 2010").groupby("valuation")["paid"].sum()
    flows = ladderflow.fit(claims, "mack", as_of=2009).cash_flows
    assert found.loc[0, ["horizon", "outcome"]].tolist() == ["diagonals", paid[2010] - paid[2009]]
    assert found["reserve"][0] == pytest.approx(flows["amount"][0])
    assert score(found, "year", [], None).scores["verdict"].item() == "too few cases to tell"
    with pytest.raises(ladderflow.InputError, match="takes 30"):
        score(found, "year", [], ("own", "one triangle"))


@pytest.mark.slow
def test_a_learned_calibration_and_the_shipped_one_hold_on_schedule_p(monkeypatch):
    monkeypatch.setattr(calibration, "FOLDS", 5)  # each insurer alone would take long
    found = cases(SCHEDULE_P, 1997, "credibility")
    scored = score(found, "year", [], ("schedule-p", "Schedule P"))
    scores = scored.scores.set_index(["method", "level"])
    model, calibrated = scores.loc["model"], scores.loc["calibrated"]
    assert (
        calibrated["coverage_90"].between(0.87, 0.93).all() and (model["coverage_90"] < 0.8).all()
    )
    assert (calibrated["above_995"] <= 0.015).all() and (calibrated["crps"] < model["crps"]).all()
    assert found.query("level == 'line' and latest > 0")["complete"].all()
    shipped = [Calibration(**own) for own in read_calibration("schedule-p", ROOT)]
    general = score(found, "year", shipped, None).scores.query("method == 'calibrated'")
    assert (
        general["coverage_90"].between(0.87, 0.93).all() and (general["above_995"] <= 0.015).all()
    )


def test_no_calibrated_range_implies_a_negative_ultimate():
    claims = pd.read_csv(SCHEDULE_P).query("line == 'products_liability'")
    results = ladderflow.fit(claims.drop(columns="company_name"), "credibility", as_of=1997)
    lines = results.reserves.query("level == 'line' and measure == 'paid' and ultimate >= 0")
    ranges = results.ranges.query("method == 'calibrated'").merge(
        lines, on=["segment", "line", "measure"]
    )
    lowest = ranges["latest"] + ranges["reserve_x"]
    assert lowest.min() >= 0 and (ranges["reserve_x"] < 0).any()


@pytest.mark.slow
def test_a_calibration_applies_only_where_it_was_learned():
    own = {
        "name": "own",
        "learned_on": "a test",
        "model": "mcl",
        "cases": 50,
        "df": 5,
        "scale": 1.4,
        "model_error": 0.1,
        "shared": 0.5,
    }
    results = ladderflow.fit(published("liab"), calibration=own)
    book, lines = total(results), results.reserves.query("level == 'line'")["reserve"]
    width = 1.4 * np.sqrt(book["se"] ** 2 + 0.01 * (lines @ lines + lines.prod()))
    found = results.ranges.query("method == 'calibrated' and segment.isna()")
    assert found["reserve"].tolist() == pytest.approx(
        book["reserve"] + width * stats.t(5).ppf(found["p"])
    )
    for other in ({"model": "mack"}, {"grain": "quarter"}, {"measure": "reported"}):
        results = ladderflow.fit(published("liab"), calibration=own | other)
        assert set(results.ranges["method"]) == {"model"} and "no_calibration" in set(
            results.notes["kind"]
        )
