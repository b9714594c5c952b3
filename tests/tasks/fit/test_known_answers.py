"""Small books on which a reserve is easily wrong without a word, each with its right answer.

The steady book has 1,000 of claims each month, of which min(1, (1 - exp(-(k + 0.5) / 12)) /
(1 - exp(-48.5 / 12))) is paid k months on. Its reserve is always 11,129.
"""

import numpy as np
import pandas as pd
import pytest

import ladderflow
from tests.books import DATA, published, total

CASES = DATA / "reserves"
DECEMBER = {1: 2.085, 2: 1.191, 3: 1.059, 4: 1.014}


def fit(name, model="mcl", **settings):
    return ladderflow.fit(CASES / f"{name}.csv", model, **settings)


def origin(results, label, measure="paid"):
    return results.reserves.query("origin == @label and measure == @measure").iloc[0]


def assert_unknown(results):
    assert np.isnan(total(results)["se"]) and not total(results)["complete"]
    assert total(results)["lacks"] and results.ranges.query("line.isna()")["reserve"].isna().all()


@pytest.mark.parametrize("as_of", ["2025-01-31", "2025-06-30", "2025-12-31"])
def test_decembers_factors_hold_all_year(as_of):
    results = fit("selected_midyear", as_of=as_of, factors=DECEMBER)
    assert total(results)["reserve"] == pytest.approx(11_100, abs=5)


def test_decembers_last_age_and_tail_hold_in_january():
    results = fit("selected_midyear", as_of="2025-01-31", last_age=4, tail=1.0143)
    assert total(results)["reserve"] == pytest.approx(11_127, abs=1)


def test_gmcl_reserves_one_month_in_january():
    results = fit("gmcl_january", "gmcl")
    paid, reported = (origin(results, "2025", measure) for measure in ("paid", "reported"))
    assert paid["reserve"] == pytest.approx(65_457, rel=0.15)  # the simulated truth
    for row in (paid, reported):
        assert row["unelapsed"] == pytest.approx(11 * row["ultimate"])


@pytest.mark.slow
@pytest.mark.parametrize("quarters", [16, 14, 13])
def test_additive_takes_the_whole_years_premium_however_much_is_stated(quarters, tmp_path):
    premiums = pd.read_csv(CASES / "additive_premium_premiums.csv").head(quarters)
    premiums.to_csv(tmp_path / "premium.csv", index=False)
    results = fit("additive_premium", "additive", source={"premium": str(tmp_path / "premium.csv")})
    assert origin(results, "2024")["reserve"] == pytest.approx(60)
    assert ("part_premium" in set(results.notes["kind"])) == (quarters < 16)


@pytest.mark.server
def test_actual_equals_expected_in_january_and_february(book, cli):
    book.configure(source={"path": str(CASES / "actual_expected.csv")})
    assert cli("backfill", "2024-12", "2025-02").status == 0
    for month in ("2025-01", "2025-02"):
        table = book.table("actual_expected", month)
        assert table["origin"].tolist() == [str(year) for year in range(2020, 2026)]
        assert table["expected"].tolist() == pytest.approx(table["actual"].tolist(), abs=0.01)
        assert table["actual"].sum() == pytest.approx(1000, abs=0.01)
    assert set(cli("reproduce", "latest", "--format", "csv").frame["result"]) == {"identical"}
    assert cli("verify").status == 0


def test_cash_flows_in_june():
    flows = fit("cash_flow_midyear").cash_flows["amount"]
    # The file has June diagonals alone, so the timing within a year is the curve's.
    assert flows.tolist() == pytest.approx([7504, 2625, 830, 170, 0], abs=30)
    exact = fit("selected_midyear", as_of="2025-06-30").cash_flows["amount"]
    assert exact.tolist() == pytest.approx([7504, 2625, 830, 170, 0], abs=0.6)


def test_even_exposure_never_takes_an_ultimate_below_what_is_paid(cli):
    results = fit("seasonal_midyear")
    assert 0 <= origin(results, "2024")["reserve"] <= 610
    assert_unknown(results)
    assert "Exposure is not even" in cli("fit", CASES / "seasonal_midyear.csv").err


def test_year_ends_and_one_september(cli):
    results = fit("off_cycle_diagonal")
    assert results.factors["factor"].tolist() == pytest.approx([320 / 210, 165 / 150])
    # By September an origin has run between three quarters and all of its year's development.
    assert 0 < origin(results, "2022")["reserve"] < 182 * 0.1 / 4
    assert 170 * 1.1 < origin(results, "2023")["ultimate"] < 170 * 1.1 * (1 + 0.524 / 4)
    assert origin(results, "2024")["ultimate"] == pytest.approx(0.75 * 205, rel=0.1)
    cells = results.projections.query("origin == '2022'")
    assert cells["months"].tolist() == [12, 24, 33, 45] and cells["observed"].sum() == 3
    assert (
        cli("triangles", CASES / "off_cycle_diagonal.csv", "--format", "csv").frame["paid"].tolist()
        == pd.read_csv(CASES / "off_cycle_diagonal.csv")["paid"].tolist()
    )


def test_off_cycle_ages_keep_their_steps_and_say_what_a_selection_misses(cli):
    done = cli("fit", CASES / "ages_15_27.csv", "--set", "factors={1: 2.0}")
    assert "`factors: {1: 2}` does not change the booked reserve" in done.err
    assert total(fit("ages_15_27", factors={2: 2.0}))["reserve"] == pytest.approx(161)


@pytest.mark.parametrize("penny", [0.01, 0.5])
def test_a_stray_payment_does_not_decide_the_tail(penny):
    claims = pd.read_csv(CASES / "tail_penny.csv").replace(1980.01, 1980 + penny)
    results = ladderflow.fit(claims, tail="exponential")
    assert results.factors["factor"].iloc[-1] == pytest.approx(1.03526, abs=5e-5)
    assert total(results)["reserve"] == pytest.approx(2635, abs=1 + 5 * penny)


def test_an_origin_that_has_paid_nothing_is_not_known(cli):
    with pytest.warns(UserWarning, match="lacks claims to develop"):
        results = fit("zero_latest")
    young = origin(results, "2023")
    assert np.isnan(young["se"]) and not young["complete"]
    assert young["at_stake"] == pytest.approx(1000, rel=0.05)
    assert_unknown(results)
    assert "zero for 2023" in cli("fit", CASES / "zero_latest.csv").err


@pytest.mark.slow
@pytest.mark.parametrize("name", ["false_zero_se", "single_diagonal"])
@pytest.mark.parametrize("model", ["mack", "mcl", "gmcl"])
def test_a_line_with_no_link_ratio_is_not_known(name, model):
    assert_unknown(fit(name, model))


def test_a_total_that_lacks_most_of_its_error_has_no_range():
    results = fit("partial_range")
    assert_unknown(results)
    known = results.ranges.dropna(subset="reserve")
    assert known["complete"].all() and "private_passenger_auto" not in set(known["line"])


def test_a_joint_factor_stays_within_its_ratios():
    results = fit("mcl_negative_factor")
    assert results.factors["factor"].iloc[-1] == pytest.approx((605 + 518 + 317 + 849) / 258)
    assert results.notes.query("kind == 'outside_ratios'")["line"].tolist() == ["other_liability"]
    textbook = fit("mcl_negative_factor", regularize=False, iterations=5)
    assert textbook.factors["factor"].iloc[-1] < 2.98


def test_gmcl_does_not_explode():
    results = fit("gmcl_explodes", "gmcl")
    assert 11_377 * 0.8 < total(results)["reserve"] < 13_046 * 1.2  # Mack's, and the outcome
    assert (results.reserves["ultimate"] > 0).all()
    assert "unsound_projection" in set(results.notes["kind"])


@pytest.mark.slow
@pytest.mark.parametrize("model", ["mcl", "additive"])
def test_fully_correlated_parts_have_the_calibrated_range_of_the_whole(model):
    whole = published("usaa").assign(premium=1e6)
    amounts = whole.filter(["paid", "reported", "incurred", "premium"]) / 10
    parts = pd.concat(whole.assign(segment=k, **amounts) for k in range(10))
    extreme = "method == 'calibrated' and p == 0.995 and segment.isna()"
    expected, found, apart = (
        ladderflow.fit(claims, model, correlation=rho).ranges.query(extreme)["reserve"].item()
        for claims, rho in ((whole, 0), (parts, 1), (parts, 0))
    )
    assert found == pytest.approx(expected) and apart < found
    if model == "mcl":  # the figure was worked out for a symmetric range with these constants
        given = {"name": "t", "learned_on": "a test", "model": "mcl", "measure": "paid", "cases": 1}
        given |= {"grain": "year", "df": 6.452, "scale": 1.059, "model_error": 0.147, "shared": 0}
        ranges = ladderflow.fit(parts, correlation=1, calibration=[given]).ranges
        assert round(ranges.query(extreme)["reserve"].item()) == 3_205_217
