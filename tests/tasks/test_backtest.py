"""Backtesting and calibration."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ladderflow
from core.uncertainty.calibration import Cases, learn
from core.uncertainty.ranges import Lognormal, StudentT
from core.uncertainty.scores import crps, ks_distance
from ladderflow.claims import read_book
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


def test_learning_recovers_known_constants():
    rng, n = np.random.default_rng(0), 6000
    reserve, se, lines = rng.uniform(50, 150, n), rng.uniform(1, 30, n), rng.choice([1, 4], n)
    width = 1.3 * np.sqrt(se**2 + 0.2**2 * reserve**2 * (0.6 + 0.4 / lines))
    known = Cases(
        reserve=reserve,
        se=se,
        summed=reserve,
        squared=reserve**2 / lines,
        outcome=reserve + width * rng.standard_t(6, n),
        size=reserve,
    )
    assert learn(known, np.arange(n) % 5)[0] == pytest.approx((6, 1.3, 0.2, 0.6), rel=0.2)


@pytest.mark.parametrize("model", ["mack", "mcl", "gmcl", "additive"])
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


def test_the_calibrated_range_holds_on_schedule_p():
    scored = score(cases(SCHEDULE_P, 1997, positive=True), "year", [], ("schedule-p", "Schedule P"))
    scores = scored.scores.set_index(["method", "level"])
    model, calibrated = scores.loc["model"], scores.loc["calibrated"]
    assert model["coverage_90"].tolist() == pytest.approx(
        [0.71, 0.61], abs=0.015
    )  # measured independently
    # Each of the 89 totals is worth more than a point.
    assert calibrated["coverage_90"].between(0.87, 0.94).all()
    assert (calibrated["above_995"] <= 0.015).all() and (calibrated["crps"] < model["crps"]).all()
    (shipped,) = [item for item in read_calibration("schedule-p", ROOT) if item["model"] == "mcl"]
    for name in ("df", "scale", "model_error", "shared", "cases"):
        assert getattr(scored.learned[0], name) == pytest.approx(shipped[name], rel=0.01)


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
