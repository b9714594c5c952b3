"""The over-dispersed Poisson model: its formula, its bootstrap and its trends."""

import json

import numpy as np
import pandas as pd
import pytest

import ladderflow
from tests.books import DATA, long, published, simulated, total
from tests.simulator import Line

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
REFERENCE = json.loads((DATA / "odp.json").read_text(encoding="utf-8"))
GENINS = published("genins")
ORIGIN, AGE = np.indices((10, 10))
KNOWN = ORIGIN + AGE < 10


def odp(claims, **settings):
    return ladderflow.fit(claims, "odp", **settings)


def lines(results):
    return results.reserves.query("level == 'line'").set_index("line")


def note(results, kind):
    (text,) = results.notes.query("kind == @kind")["reason"]
    return text


def resampled_over_analytic(results):
    return float(note(results, "bootstrap").split("gave ")[1].split("%")[0]) / 100


def triangle(increments):
    return long([row[: 10 - i] for i, row in enumerate(increments.cumsum(axis=1))])


def changing(speed=0.0, inflation=0.0, noise=0.01):
    """Increments (10, 10) with gamma delays, which shorten by `speed` with each origin."""
    t = (AGE + 0.5) * np.exp(speed * (ORIGIN - 4.5))
    shares = t * np.exp(-t / 1.2)
    prices = (1 + inflation) ** np.maximum(ORIGIN + AGE - 6, 0)
    mean = 1e6 * shares / shares.sum(axis=1, keepdims=True) * prices
    return mean + noise * np.sqrt(1e5 * mean) * np.random.default_rng(1).standard_normal(mean.shape)


@pytest.mark.parametrize("name", REFERENCE)
def test_the_analytic_error_is_that_of_the_glm(name):
    results, expected = odp(published(name)), REFERENCE[name]["analytic"]
    assert total(results)["reserve"] == pytest.approx(expected["reserve"])
    assert total(results)["se"] == pytest.approx(expected["prediction_error"])
    assert total(results)["process_se"] == pytest.approx(expected["process_se"])
    by_origin = results.reserves.query("level == 'origin'")["se"]
    assert by_origin.tolist() == pytest.approx(expected["prediction_error_by_origin"])


@pytest.mark.parametrize(("name", "tolerance"), [("genins", 0.02), ("raa", 0.05)])
def test_the_bootstrap_agrees_with_the_formula_before_it_is_matched(name, tolerance):
    results, theirs = odp(published(name), draws=50_000), REFERENCE[name]["chainladder"]
    assert resampled_over_analytic(results) == pytest.approx(1, abs=0.03)
    found = results.draws["reserve"].quantile([0.5, 0.75, 0.95]).tolist()
    assert found == pytest.approx([theirs[q] for q in ("q0.5", "q0.75", "q0.95")], rel=tolerance)
    assert results.draws["reserve"].skew() > 0.2


def test_the_one_year_error_is_that_of_reserving_again_by_the_delta_method():
    def ultimates(increments, known):
        amounts = (increments * known).cumsum(axis=1)
        factors = (amounts[:, 1:] * known[:, 1:]).sum(0) / (amounts[:, :-1] * known[:, 1:]).sum(0)
        pattern = np.append(1, factors.cumprod())
        return np.outer(amounts[:, -1] / pattern[known.sum(axis=1) - 1], pattern)

    def result(increments):
        now, later = (ultimates(increments, last > ORIGIN + AGE) for last in (10, 11))
        return (later - now)[:, -1].sum()

    amounts = GENINS.assign(age=GENINS["valuation"] - GENINS["origin"])
    amounts = amounts.pivot_table("paid", "origin", "age", fill_value=0).to_numpy()
    mean = np.diff(ultimates(np.diff(amounts, prepend=0), KNOWN), prepend=0)
    slopes = np.array([result(mean + cell.reshape(10, 10)) for cell in np.eye(100)])
    variance = REFERENCE["genins"]["analytic"]["scale"] * slopes**2 @ mean.ravel()
    found = odp(GENINS).one_year.query("level == 'line' and year == 1")["se"]
    assert found.tolist() == pytest.approx([np.sqrt(variance)], rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(
    "judgment",
    [
        {"latest_diagonals": 4},
        {"last_age": 7},
        {"factors": {1: 3.0}},
        {"tail": {"factor": 1.05, "se": 0.05}},
        {"tail": "auto"},
    ],
)
def test_under_judgment_it_has_the_chain_ladders_reserve_and_draws_that_agree(judgment):
    results = odp(GENINS, draws=20_000, **judgment)
    figures, draws = total(results), results.draws
    assert figures["reserve"] == pytest.approx(
        total(ladderflow.fit(GENINS, "mack", **judgment))["reserve"]
    )
    assert draws["reserve"].mean() == pytest.approx(figures["reserve"])
    assert draws["reserve"].std() == pytest.approx(figures["se"], rel=0.02)
    assert draws["expected_reserve"].std() == pytest.approx(figures["estimation_se"], rel=0.02)
    if not judgment.keys() & {"tail", "factors"}:  # whose errors are not all in the residuals
        assert resampled_over_analytic(results) == pytest.approx(1, abs=0.03)


def test_an_excluded_diagonal_leaves_the_scale_of_the_year_before():
    last = GENINS["valuation"].max()
    spoilt = GENINS.assign(paid=GENINS["paid"] * np.where(GENINS["valuation"] == last, 2, 1))
    fits = odp(spoilt, exclude=[{"diagonal": int(last)}]), odp(GENINS.query("valuation < @last"))
    ours, before = (note(results, "bootstrap").split(" Resampling")[0] for results in fits)
    assert ours == before


def test_the_draws_follow_the_seed_and_the_segment_alone():
    claims = simulated(segments=("north", "south"))

    def south(claims, **seed):
        return odp(claims, draws=200, **seed).draws.query("segment == 'south'")["reserve"].tolist()

    assert south(claims) == south(claims.query("segment == 'south'"), seed=0)
    assert south(claims) != south(claims, seed=1)
    twins = pd.concat([GENINS.assign(segment=name) for name in "ab"])
    draws = odp(twins).draws.pivot_table("reserve", "draw", "segment")
    assert abs(draws["a"].corr(draws["b"])) < 0.1


def test_lines_are_as_correlated_as_their_residuals():
    rng, mean = np.random.default_rng(0), changing(noise=0)
    shared, own = np.sqrt(100 * mean) * rng.standard_normal((2, 10, 10))
    noises = {"a": shared, "same": shared, "opposite": -shared, "apart": own}
    results = odp(pd.concat([triangle(mean + e).assign(line=k) for k, e in noises.items()]))
    found = results.draws.pivot_table("reserve", "draw", "line").corr()["a"]
    assert found["same"] > 0.95
    assert found["opposite"] < -0.95
    assert abs(found["apart"]) < 0.4
    summed = results.draws.groupby("draw")["reserve"].sum()
    assert summed.std() == pytest.approx(total(results)["se"], rel=0.05)


AWKWARD = {
    "falling": [[90, 120, 110, 105, 104], [80, 130, 112, 110], [95, 118, 109], [70, 100], [85]],
    "cancelling": [[50, 90, 100, 104, 105], [60, 100, 90, 95], [55, 99, 99], [40, 80], [45]],
    "sparse": [[0, 5, 5, 9, 9], [3, 3, 8, 8], [0, 0, 0], [7, 20], [2]],
    "through zero": [[5, 9, 0, 4, 4], [6, 8, 9, 9], [4, -2, 3], [7, 9], [-1]],
    "truncated": [[None, None, 80, 88, 90], [None, 60, 85, 90], [30, 66, 88], [35, 64], [33]],
}


@pytest.mark.slow
@pytest.mark.parametrize("rows", AWKWARD.values(), ids=list(AWKWARD))
def test_awkward_triangles_have_draws_that_agree_with_their_figures(rows):
    results, ladder = odp(long(rows)), ladderflow.fit(long(rows), "mack")
    figures, draws = lines(results).iloc[0], results.draws["reserve"]
    assert draws.mean() == pytest.approx(lines(ladder)["reserve"].iloc[0])
    assert draws.std(ddof=0) == pytest.approx(figures["se"])
    assert 0 < figures["se"] < 10 * lines(ladder)["se"].iloc[0]


def test_with_no_degree_of_freedom_the_error_and_the_draws_are_unknown():
    results = odp(long([[10, 15], [12]]), trends=True)
    assert total(results)["reserve"] == pytest.approx(6)
    assert np.isnan(total(results)["se"])
    assert results.draws["reserve"].isna().all()
    assert "no_odp_trends" in set(results.notes["kind"])


@pytest.mark.parametrize(
    ("change", "words"), [({"speed": 0.04}, "faster than"), ({"inflation": 0.08}, "risen")]
)
def test_trends_correct_a_book_that_changes(change, words):
    """The delays do not have the shape that the term for speed assumes, so some error is left."""
    increments = changing(**change)
    claims, truth = triangle(increments), increments[~KNOWN].sum()
    results, ladder = odp(claims, trends=True), odp(claims)
    figures, plain = total(results), total(ladder)
    assert abs(plain["reserve"] / truth - 1) > 0.12
    assert abs(figures["reserve"] - truth) < abs(plain["reserve"] - truth) / 3
    assert words in note(results, "odp_trends")
    due = [increments[diagonal == ORIGIN + AGE].sum() for diagonal in (10, 11, 12)]
    ours, theirs = (abs(own.cash_flows["amount"][:3] - due) for own in (results, ladder))
    assert (ours < theirs / 3).all()
    assert results.draws["reserve"].mean() == pytest.approx(figures["reserve"])
    assert "no_one_year" in set(results.notes["kind"])


def test_trends_leave_a_steady_book_alone_but_widen_its_error():
    claims = triangle(changing(noise=0.2))
    results, plain = odp(claims, trends=True), total(odp(claims))
    assert total(results)["reserve"] == pytest.approx(plain["reserve"], rel=0.02)
    assert total(results)["se"] > plain["se"]
    assert "odp_steady" in set(results.notes["kind"])


def test_trends_keep_selected_factors_and_tails():
    claims = triangle(changing(speed=0.04))
    judgment = {"factors": dict.fromkeys(range(1, 10), 1.1), "tail": 1.05}
    ours, plain = (total(odp(claims, trends=trends, **judgment)) for trends in (True, False))
    assert ours["reserve"] == pytest.approx(plain["reserve"])


@pytest.mark.slow
@pytest.mark.parametrize("month", ["2025-02", "2025-09"])
def test_trends_are_right_at_any_month_end_of_a_steady_book(month):
    line = Line()
    for claims in (line.triangles(), line.year_ends_and(month)):
        results = odp(claims, as_of=month, trends=True)
        assert total(results)["reserve"] == pytest.approx(line.truth(month), rel=0.02)
        assert results.cash_flows["amount"].sum() == pytest.approx(total(results)["reserve"])
