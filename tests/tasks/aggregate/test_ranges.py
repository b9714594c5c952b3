"""One range, however the book is set up: the model error, the one-year loss and their uses."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ladderflow
from core.uncertainty.track_record import track_record
from tests.books import DATA, long, published, simulated, total
from tests.closing import month_ends
from tests.short_tails import short_tailed

CASES = DATA / "reserves"
LEVEL = {"risk_adjustment": {"confidence": 0.75}}
CAPITAL = {"risk_adjustment": {"cost_of_capital": "6%", "capital": "calibrated"}}


def risk_adjustment(claims, model, **settings):
    rows = ladderflow.fit(claims, model, **LEVEL, **settings).provisions
    return rows.query("model == @model")["risk_adjustment"].iloc[-1]


def bounds(results, table="ranges"):
    rows = getattr(results, table).query("method == 'calibrated' and segment.isna()")
    return rows[rows["measure"] == rows["measure"].iloc[0]].set_index("p")["reserve"]


@pytest.mark.slow
@pytest.mark.parametrize("model", ["mack", "mcl", "credibility"])
def test_a_settled_line_has_one_risk_adjustment_with_five_years_or_ten(model):
    five, ten = (risk_adjustment(CASES / f"property_{n}_years.csv", model) for n in (5, 10))
    assert 0.8 < five / ten < 1.25 and ten < 0.05 * 330


@pytest.mark.slow
def test_a_ledger_has_one_risk_adjustment_by_year_and_by_quarter():
    ledger, settings = CASES / "steady_ledger.csv", {"as_of": "2024-12", "benchmark": "none"}
    by_year, by_quarter = (
        risk_adjustment(ledger, "credibility", grain=own, **settings) for own in ("year", "quarter")
    )
    assert 0.8 < by_year / by_quarter < 1.25


@pytest.mark.slow
def test_a_blend_is_continuous_in_its_weights():
    def of(weight):
        selection = [{"use": {"bf": 1 - weight, "mack": weight}}]
        return risk_adjustment(
            CASES / "base10.csv", "selected", selection=selection, loss_ratio=0.7
        )

    assert of(0.01) == pytest.approx(
        risk_adjustment(CASES / "base10.csv", "bf", loss_ratio=0.7), rel=0.02
    )
    assert of(0.49) == pytest.approx(of(0.51), rel=0.02)


@pytest.mark.slow
def test_a_ledger_has_one_risk_adjustment_at_all_twelve_month_ends():
    given, shares, records = (
        LEVEL | {"models": ["credibility"], "judgment": [{"tail": "auto"}]},
        [],
        [],
    )
    given["calibration"] = ladderflow.api.read_calibration(None, CASES)
    with month_ends(CASES / "steady_ledger.csv") as valued:
        for month in pd.period_range("2024-01", "2024-12", freq="M"):
            tables = valued(month, **given).tables
            book = tables["provisions"].to_pylist()[-1]
            shares.append(book["risk_adjustment"] / book["undiscounted"])
            records.append(tables["track_records"])
    assert max(shares) / min(shares) < 1.25
    assert all(own.equals(records[0]) for own in records[:11])  # they have the same year ends


@pytest.mark.slow
def test_the_track_record_is_the_same_at_every_grain():
    def record(grain):
        results = ladderflow.fit(CASES / "steady_ledger.csv", "mack", grain=grain, as_of="2024-08")
        return results.track_records.select_dtypes(float).to_numpy()

    for grain in ("half", "quarter"):
        assert record(grain) == pytest.approx(record("year"), nan_ok=True)


def test_the_track_record_against_a_hand_calculation():
    exact = np.outer([100.0, 200, 300], [1, 1.5, 1.6])
    exact[np.add.outer(range(3), range(3)) > 2] = np.nan
    falling = np.array([[100, 90, 95], [0, 0, np.nan], [50, np.nan, np.nan]])
    record = track_record(np.array([exact, falling]))
    assert record.miss[0] == pytest.approx(0, abs=1e-6)
    assert record.volume[0] == pytest.approx(np.average([160, 320, 480], weights=[0.64, 0.8, 1]))
    assert record.sparse.tolist() == pytest.approx([0, 1 / 3])
    assert record.recoveries.tolist() == [0, 10]


def test_a_calm_record_narrows_the_range_and_a_wild_one_widens_it():
    def model_error(noise):
        by_year = np.exp(noise * np.random.default_rng(1).standard_normal(16))
        steps = 100 * 0.7 ** np.arange(8) * by_year[np.add.outer(range(8), range(8))]
        rows = [row[: 8 - k] for k, row in enumerate(steps.cumsum(axis=1))]
        book = ladderflow.fit(long(rows), "mack").uncertainty.iloc[-1]
        return book["model_se"] / book["reserve"]

    assert model_error(0.01) < 0.1 < 0.2 < model_error(0.5)


def test_steady_short_tailed_books_lie_in_a_narrow_range():
    claims, truth = short_tailed(books=40, years=6)
    results = ladderflow.fit(claims, "credibility", tail="auto")
    rows = results.ranges.query("method == 'calibrated' and measure == 'paid' and line.notna()")
    ranges = rows.pivot(index="segment", columns="p", values="reserve")
    assert truth.between(ranges[0.05], ranges[0.95]).mean() >= 0.9
    assert ((ranges[0.95] - ranges[0.05]) / truth).median() < 0.35


def test_the_lower_bound_is_negative_only_after_recoveries():
    rows = [[10, 90, 95, 96], [1, 2, 30], [40, 41], [5]]
    assert bounds(ladderflow.fit(long(rows), "mack"))[0.05] == 0
    rows[0] = [10, 90, 80, 96]
    assert bounds(ladderflow.fit(long(rows), "mack"))[0.05] == -10


@pytest.mark.slow
@pytest.mark.parametrize("calibration", ["schedule-p", "none"])
def test_a_stated_model_error_replaces_the_calibrated_one(calibration):
    judgment = [{"line": "home", "model_error": "30%", "reason": "New claims system"}]
    given, plain = (
        ladderflow.fit(simulated(), "mack", calibration=calibration, judgment=own, **LEVEL)
        for own in (judgment, [])
    )
    home, motor = given.uncertainty.query("measure == 'paid'").iloc[:2].to_dict("records")
    se = given.reserves.query("level == 'line' and measure == 'paid'")["se"].iloc[0]
    assert home["model_se"] == pytest.approx(0.3 * home["reserve"])
    assert home["total_se"] == pytest.approx(np.hypot(se, 0.3 * home["reserve"]))
    others = plain.uncertainty.query("measure == 'paid' and line == 'motor'")["model_se"].sum()
    assert motor["model_se"] == pytest.approx(others, abs=1e-3)
    assert given.reserves.equals(plain.reserves) and "no_effect" not in set(given.notes["kind"])
    parts = given.provisions.set_index("line")["risk_adjustment"]
    assert parts["home"] > 3 * parts["motor"]
    assert parts["home"] + parts["motor"] == pytest.approx(parts.iloc[-1])


def test_without_a_calibration_a_stated_model_error_gives_a_normal_range():
    results = ladderflow.fit(published("mw2008"), "mack", calibration="none", model_error=0.1)
    book = total(results)
    normal = stats.norm(book["reserve"], np.hypot(book["se"], 0.1 * book["reserve"]))
    assert bounds(results).tolist() == pytest.approx(normal.ppf(bounds(results).index), rel=1e-3)


@pytest.mark.parametrize("given", [10, -0.1, "ten"])
def test_a_model_error_that_is_no_coefficient_is_refused(given):
    with pytest.raises(ladderflow.InputError, match="coefficient of variation"):
        ladderflow.fit(simulated(), "mack", model_error=given)


def test_unrelated_segments_share_little_model_error():
    one = simulated(lines=["home"])
    many = pd.concat(one.assign(segment=f"s{k}") for k in range(10))
    alone, book = (
        ladderflow.fit(own, "mack").uncertainty.query("measure == 'paid'").iloc[-1]
        for own in (one, many)
    )
    assert book["model_se"] == pytest.approx(alone["model_se"] * np.sqrt(10 + 90 * 0.25))


def test_a_quota_share_scales_the_range_and_the_risk_adjustment():
    results = ladderflow.fit(simulated(), "mack", reinsurance=[{"quota_share": 0.4}], **CAPITAL)
    assert bounds(results, "net_ranges").tolist() == pytest.approx((0.6 * bounds(results)).tolist())
    gross, net = (own["risk_adjustment"] for own in (results.provisions, results.net_provisions))
    assert net.tolist() == pytest.approx((0.6 * gross).tolist())


def test_the_cost_of_capital_can_rest_on_the_calibrated_loss():
    results = ladderflow.fit(published("mw2008"), "mack", discount=0.02, **CAPITAL)
    by_year = np.array([81080.55, 52222.05, 38517.49, 29104.11, 10109.00, 3876.01, 1281.30, 399.46])
    losses = (bounds(results)[0.995] - total(results)["reserve"]) * by_year / 108401.39
    for level in ("line", "segment", "book"):
        found = results.one_year.query(f"level == '{level}'")["loss_995"]
        assert found.tolist() == pytest.approx(losses, rel=1e-5)
    expected = 0.06 * losses @ 1.02 ** -np.arange(1, 9)
    assert results.provisions["risk_adjustment"].iloc[-1] == pytest.approx(expected, rel=1e-5)


def test_a_calibrated_capital_needs_a_calibration():
    with pytest.raises(ladderflow.InputError, match="capital: calibrated"):
        ladderflow.fit(simulated(), "mack", calibration="none", **CAPITAL)


def steady(origins, pattern=(50, 30, 15, 5), seed=0):
    """Cumulative rows of a line with these increments, and a tenth of noise on each."""
    rng = np.random.default_rng(seed)
    shares = np.pad(pattern, (0, origins))[:origins]
    rows = (shares * rng.lognormal(0, 0.1, (origins, origins))).cumsum(axis=1)
    return [list(row[: origins - k]) for k, row in enumerate(rows)]


def test_a_quota_share_cedes_the_risk_of_a_negative_reserve_too():
    claims = long(steady(8, (100, -10, -15, -5)))
    settings = {"reinsurance": {"quota_share": 0.9}, "source": {"cumulative": True}}
    results = ladderflow.fit(claims, "mack", **settings, **LEVEL)
    assert total(results)["reserve"] < 0
    gross, net = (own["risk_adjustment"] for own in (results.provisions, results.net_provisions))
    assert net.tolist() == pytest.approx((0.1 * gross).tolist())


def test_closed_years_a_stray_old_claim_and_steady_recoveries_are_no_poor_record():
    def record(rows):
        square = [row + [np.nan] * (len(rows) - len(row)) for row in rows]
        return track_record(np.array([square], float))

    rows = steady(14)
    nothing = [[0] * len(row) for row in rows]
    assert record(rows[:10] + nothing[10:]).sparse == 0
    assert record([[1] * 14, *nothing[1:4], *rows[4:]]).sparse == 0
    assert record([*nothing[4:9], *rows[9:]]).sparse == 0.5
    assert record(steady(10, (100, 20, -15, -10))).miss < 0.1
