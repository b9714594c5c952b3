"""Tails: `auto` on books of known truth, and the curves against the package chainladder."""

import chainladder
import numpy as np
import pandas as pd
import pytest

import ladderflow
from tasks.methods.registry import METHODS
from tests import long_tails, paths
from tests.books import DATA, long, published, total, with_counts
from tests.simulator import Line

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
QUICK = [name for name, method in METHODS.items() if not method.traits.sampled]


def case(name):
    return DATA / "reserves" / f"{name}.csv"


def geometric(pays=0.25, grows=0.05, origins=8):
    """Each year pays a share of the case reserve, and adds a share of it to the claims reported.

    Returns the triangle, and each origin's unpaid amount: its case reserve times p / (p - r).
    """
    size = 1000 * 1.04 ** np.arange(origins)[:, None]
    held = size * (1 - pays + grows) ** np.arange(origins)
    paid = 0.3 * size + pays * (held.cumsum(axis=1) - held)
    rows = [[own[: origins - k] for k, own in enumerate(cells)] for cells in (paid, paid + held)]
    frame = long(rows[0]).assign(reported=long(rows[1])["paid"])
    frame["premium"] = (0.3 + pays / (pays - grows)) * size[frame["origin"] - 2015, 0] / 0.8
    return frame, held[:, ::-1].diagonal() * pays / (pays - grows)


@pytest.mark.slow
@pytest.mark.parametrize("model", QUICK)
@pytest.mark.parametrize("grows", [-0.05, 0, 0.05])
def test_every_model_books_the_truth_of_a_geometric_run_off(model, grows):
    claims, unpaid = geometric(grows=grows)
    results = ladderflow.fit(
        with_counts(claims), model, tail="auto", loss_ratio=0.8, **_without_benchmark(model)
    )
    origins = results.reserves.query("level == 'origin'")
    assert origins["unpaid"].tolist()[:8] == pytest.approx(unpaid, rel=0.005)
    if "reported" in set(origins["measure"]):
        assert total(results, "reported")["unpaid"] == pytest.approx(unpaid.sum(), rel=0.005)


def _without_benchmark(model):
    return {"benchmark": "none"} if model == "credibility" else {}


def test_its_payments_its_discount_and_its_years_follow_the_run_off():
    claims, unpaid = geometric()
    results = ladderflow.fit(claims, "mack", tail="auto", discount=0.03)
    due = unpaid.sum() * 0.2 * 0.8 ** np.arange(200)
    assert results.cash_flows["amount"].sum() == pytest.approx(unpaid.sum())
    assert results.cash_flows["amount"][:10].tolist() == pytest.approx(due[:10], rel=0.06)
    present_value = due @ 1.03 ** -(np.arange(200) + 0.5)
    assert results.provisions["discounted"].iloc[-1] == pytest.approx(present_value, rel=0.01)
    years, se = results.one_year.query("level == 'book'")["se"], total(results)["se"]
    assert 0 < years.iloc[0] < se
    assert (years**2).sum() == pytest.approx(se**2)


def test_a_curve_that_ends_within_the_last_payments_of_the_tail_will_do():
    claims, _ = geometric()
    results = ladderflow.fit(claims, "mack", tail="auto", discount={1: 0.03, 15: 0.03})
    flat = ladderflow.fit(claims, "mack", tail="auto", discount=0.03)
    assert results.provisions.equals(flat.provisions)
    assert "last_rate" in set(results.notes["kind"])


def test_it_takes_the_errors_and_the_periods_that_are_given():
    claims, unpaid = geometric()
    tail = {"factor": "auto", "se": 0.01, "sigma": 0, "periods": 2}
    results, plain = (ladderflow.fit(claims, "mack", tail=own) for own in (tail, None))
    assert total(results)["reserve"] == pytest.approx(unpaid.sum())
    assert total(results)["se"] == pytest.approx(0.01 * total(plain, "paid")["ultimate"], rel=0.25)
    assert (results.cash_flows["amount"] > 0).sum() == 7 + 2


def test_origins_past_a_last_age_keep_their_case_reserves():
    claims, unpaid = geometric()
    origins = ladderflow.fit(claims, "mack", tail="auto", last_age=5).reserves["reserve"]
    assert origins[:8].tolist() == pytest.approx(unpaid, rel=0.005)


def test_a_selection_on_reported_claims_is_paid_over_the_tail():
    claims, unpaid = geometric()
    results = ladderflow.fit(claims, "selected", tail="auto", selection={"use": "mack:reported"})
    flows = results.cash_flows.query("model == 'selected'")["amount"]
    assert flows.sum() == pytest.approx(unpaid.sum())
    assert flows.iloc[0] == pytest.approx(0.2 * unpaid.sum(), rel=0.06)


@pytest.mark.parametrize("reported", [None, "paid"])
def test_without_case_reserves_it_follows_a_curve_and_says_so(reported):
    claims, unpaid = geometric(pays=0.4, grows=0, origins=6)
    claims = (
        claims.assign(reported=claims[reported]) if reported else claims.drop(columns="reported")
    )
    results, plain = (ladderflow.fit(claims, "mack", tail=own) for own in ("auto", None))
    missing = unpaid.sum() - total(plain)["reserve"]
    assert total(results)["reserve"] == pytest.approx(unpaid.sum(), abs=0.35 * missing)
    assert "curve_tail" in set(results.notes["kind"])


@pytest.mark.slow
@pytest.mark.parametrize("name", long_tails.LONG)
def test_claims_that_run_on_for_25_years(name):
    claims, truth = long_tails.LONG[name].squares(16)
    booked = long_tails.reserves(ladderflow.fit(claims, "credibility", tail="auto"))
    assert booked.sum() == pytest.approx(truth.sum(), rel=0.05)


@pytest.mark.parametrize("name", long_tails.SHORT)
@pytest.mark.parametrize("columns", [[], ["reported"]], ids=["both", "paid alone"])
def test_it_adds_nothing_to_a_short_tailed_line(name, columns):
    claims = long_tails.SHORT[name].squares(8)[0].drop(columns=columns)
    plain, tailed = (
        long_tails.reserves(ladderflow.fit(claims, "credibility", tail=tail))
        for tail in (None, "auto")
    )
    assert tailed.sum() == pytest.approx(plain.sum(), rel=0.005)
    assert tailed.tolist() == pytest.approx(plain.tolist(), rel=0.02 if columns else 0.005)


@pytest.mark.slow
@pytest.mark.parametrize("form", ["year", "quarter", "year ends"])
def test_it_holds_at_every_month_end(form):
    """Claims take six years to pay, and the first four are seen."""
    line, errors = Line(delay=24), []
    for month in pd.period_range("2019-12", "2020-12", freq="M"):
        claims = line.year_ends_and(month) if form == "year ends" else line.ledger()
        grain = "quarter" if form == "quarter" else "year"
        results = ladderflow.fit(claims, "mack", tail="auto", as_of=str(month), grain=grain)
        errors.append(total(results)["reserve"] / line.truth(month) - 1)
    assert np.abs(errors).max() < 0.02
    assert np.abs(np.diff(errors)).max() < 0.015


# From TailCurve and TailBondy of chainladder 0.10.1, with their defaults.
CURVES = {
    "exponential": (1.0294991710529173, 1.009435751581231, 1.0324090715756113),
    "inverse-power": (1.2924303115436933, 1.101482118118157, 1.3614591970168568),
    "weibull": (1.0360686134031105, 1.0117900066546144, 1.0682633146077138),
    "bondy": (1.017724725219544, 1.009216589861751, 1.0239247311827957),
}


@pytest.mark.slow
@pytest.mark.parametrize("curve", CURVES)
def test_the_curves(curve):
    books = [published("genins"), published("raa"), chainladder.load_sample("tail_sample")["paid"]]
    for claims, expected in zip(books, CURVES[curve], strict=True):
        tailed, plain = (total(ladderflow.fit(claims, "mack", tail=own)) for own in (curve, None))
        assert tailed["ultimate"] / plain["ultimate"] == pytest.approx(expected, rel=1e-9)


def test_a_fifth_of_a_unit_in_one_cell_hardly_moves_an_exponential_tail():
    a, b = (
        total(ladderflow.fit(case(f"tail_cliff_{k}"), "mack", tail="exponential")) for k in "ab"
    )
    assert a["reserve"] == pytest.approx(b["reserve"], rel=0.003)  # a cut-off at 1.005 gives 7.5%


def test_one_payment_hardly_moves_the_weight_of_the_benchmark():
    a, b = (total(ladderflow.fit(case(f"benchmark_cliff_{k}"), "credibility")) for k in "ab")
    assert a["reserve"] == pytest.approx(b["reserve"], rel=0.01)
    assert a["se"] == pytest.approx(b["se"], rel=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("name", paths.SETTINGS)
def test_no_cliff_along_a_path_of_small_changes_to_real_triangles(name):
    jumps = paths.largest_jumps(slice(None, None, 20), *paths.SETTINGS[name])
    assert len(jumps) > 15
    assert jumps.max() < paths.STANDS_OUT


def test_one_diagonal_of_a_line_in_run_off_is_timed_as_with_an_empty_origin():
    factors = {1: 2.1545, 2: 1.4768, 3: 1.2286, 4: 1.1047, 5: 1.0526}
    judgment = {"loss_ratio": 0.77, "selected_at": "2023-12-31", "factors": factors}
    reserves = ladderflow.fit(case("midyear_runoff_one_diagonal"), "bf", **judgment).reserves
    assert reserves.query("origin == '2023'")["reserve"].item() == pytest.approx(1006, abs=1)


@pytest.mark.parametrize("model", ["mack", "credibility"])
@pytest.mark.parametrize("life", [0.4, 6])
def test_one_late_claim_in_the_oldest_origin_is_not_booked_for_every_origin(model, life):
    claims, truth = long_tails.Book(life=life, reporting=0.2).square(0)
    late, oldest = claims.copy(), (claims["origin"] == 2015) & (claims["valuation"] == "2024-12")
    late.loc[oldest, "reported"] += (claim := 0.08 * truth)
    before, after = (total(ladderflow.fit(own, model, tail="auto")) for own in (claims, late))
    assert 0.8 * claim < after["reserve"] - before["reserve"] < 2.5 * claim
    assert after["se"] < before["se"] + 4 * claim
