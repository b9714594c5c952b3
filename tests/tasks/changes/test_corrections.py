"""`inflation`, `restate`, `rate_changes` and `trend`, against books that are worked out by hand."""

import numpy as np
import pandas as pd
import pytest

import ladderflow
from schemas.errors import InputError
from tasks.methods.registry import METHODS
from tests.books import total
from tests.claim_ledgers import Claims
from tests.tasks.aggregate.test_movement import move

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
QUICK = [name for name, method in METHODS.items() if not method.traits.sampled]
SHARES = np.array([0.3, 0.3, 0.2, 0.12, 0.08, 0.0])  # paid in each year, in constant prices
YEARS = np.arange(2019, 2025)
INFLATION = {"past": {2020: 0.02, 2021: 0.02, 2022: 0.02, 2023: 0.1, 2024: 0.12}, "future": 0.06}
INDEX = np.cumprod([1, 1.02, 1.02, 1.02, 1.1, 1.12, *[1.06] * 6])
PRICES = dict(enumerate(INDEX, start=2019))


def inflating(noise=0.0):
    """Each origin costs 1,000 in the prices of 2019. Case reserves are in those of their date."""
    rng, rows = np.random.default_rng(1), []
    for origin in YEARS:
        shares = SHARES * (1 + noise * rng.normal(size=len(SHARES)))
        paid = np.cumsum(1000 * shares * [PRICES[origin + age] for age in range(6)])
        for age in range(2025 - origin):
            prices = np.sqrt(PRICES[origin + age] * PRICES[origin + age + 1])
            reported = paid[age] + 800 * shares[age + 1 :].sum() * prices
            rows.append([origin, origin + age, paid[age], reported, 1500 * PRICES[origin], 100])
    columns = ["origin", "valuation", "paid", "reported", "premium", "reported_count"]
    return pd.DataFrame(rows, columns=columns)


FLOWS = [1000 * SHARES[k:].sum() * PRICES[2024 + k] for k in range(1, 5)]
LOSS_RATIOS = {
    int(o): sum(1000 * s * PRICES[o + age] for age, s in enumerate(SHARES)) / (1500 * PRICES[o])
    for o in YEARS
}


@pytest.mark.slow
@pytest.mark.parametrize("model", QUICK)
def test_with_the_true_index_every_model_gives_the_true_payments(model):
    settings = {"inflation": INFLATION, "loss_ratio": LOSS_RATIOS}
    if model == "credibility":
        settings["strength"] = 1e-9
    claims = inflating()
    results = ladderflow.fit(claims, model, **settings)
    assert total(results)["reserve"] == pytest.approx(sum(FLOWS), rel=1e-4)
    flows = results.cash_flows.query("measure == 'paid'")["amount"]
    assert flows[:4].tolist() == pytest.approx(FLOWS, rel=1e-3)
    seen = results.projections.query("observed and measure == 'paid'")["amount"]
    assert seen.tolist() == pytest.approx(claims["paid"].tolist())
    assert total(results)["premium"] == pytest.approx(1500 * sum(map(PRICES.get, YEARS)))


def test_without_it_the_chain_ladder_is_wrong():
    assert abs(total(ladderflow.fit(inflating(), "mack"))["reserve"] / sum(FLOWS) - 1) > 0.01


@pytest.mark.parametrize(
    "use", ["mack:reported", "bf:reported", {"mack": 0.5, "mack:reported": 0.5}]
)
def test_case_reserves_are_inflated_as_they_are_paid(use):
    settings = {"inflation": INFLATION, "loss_ratio": LOSS_RATIOS, "selection": {"use": use}}
    results = ladderflow.fit(inflating(), "selected", **settings)
    rows = results.reserves.query("model == 'selected' and level == 'book'")
    assert rows["reserve"].item() == pytest.approx(sum(FLOWS))


def test_the_errors_grow_with_the_reserve_and_add_up_by_year():
    def fitted(future):
        settings = {"inflation": INFLATION | {"future": future}, "tail": "auto"}
        return ladderflow.fit(inflating(noise=0.1), "mack", **settings)

    low, high = (own.reserves.query("level == 'origin'").iloc[-1] for own in map(fitted, (0, 0.2)))
    assert high["reserve"] > 1.3 * low["reserve"]
    assert high["se"] / high["reserve"] == pytest.approx(low["se"] / low["reserve"], rel=1e-6)
    years = (results := fitted(0.2)).one_year.query("level == 'line'")["se"]
    assert (years**2).sum() == pytest.approx(total(results)["se"] ** 2)


def test_the_draws_follow():
    results = ladderflow.fit(inflating(noise=0.1), "odp", inflation=INFLATION | {"future": 0.2})
    drawn, found = results.draws["reserve"], total(results)
    assert [drawn.mean(), drawn.std()] == pytest.approx([found["reserve"], found["se"]], rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(("grain", "month"), [("year", 5), ("quarter", 8), ("year", 12)])
def test_a_steady_rate_that_goes_on_changes_nothing(grain, month):
    claims = Claims(month=month, claims=4000, usual_inflation=0.06).ledger()
    plain, corrected = (
        total(ladderflow.fit(claims, "mack", grain=grain, **more))["reserve"]
        for more in ({}, {"inflation": {"past": "6%", "future": "6%"}})
    )
    assert corrected == pytest.approx(plain, rel=0.02)


def test_a_future_rate_alone_is_refused_and_missing_years_are_named():
    with pytest.raises(InputError, match=r"count twice.*`past: 0`"):
        ladderflow.fit(inflating(), "mack", inflation={"future": 0.03})
    notes = ladderflow.fit(inflating(), "mack", inflation={"past": {2023: 0.1}}).notes
    said = " ".join(notes.query("kind == 'inflation'")["reason"])
    assert "2020 to 2022" in said and "10.0% in 2025" in said and "Case reserves" in said


@pytest.mark.slow
def test_a_new_assumption_is_no_experience():
    claims, entry = inflating().assign(segment="a"), {"inflation": {"past": 0, "future": 0.05}}
    before, _ = move(claims, claims, (2023, 2024))
    after, _ = move(claims, claims, (2023, 2024), judgment=[entry])
    plain, raised = (total(ladderflow.fit(claims, **own))["reserve"] for own in ({}, entry))
    assert after.pop("changed_parameters") == pytest.approx(raised - plain) and raised > plain
    assert after == pytest.approx(before)


def berquist_sherman(line):
    """The two books of their paper, as the package chainladder holds them."""
    import chainladder

    sample = chainladder.load_sample("berqsherm").loc[line]
    roles = {"Paid": "paid", "Incurred": "reported", "Reported": "reported_count"}
    roles["Closed"] = "closed_count"
    o, age = np.nonzero(~np.isnan(sample["Paid"].values[0, 0]))
    cells = {role: sample[name].values[0, 0][o, age] for name, role in roles.items()}
    return pd.DataFrame({"origin": 1969 + o, "valuation": 1969 + o + age, **cells})


@pytest.mark.slow
def test_berquist_and_shermans_books():
    """The totals are those of the package chainladder 0.10.1."""
    settings = {"measures": "reported", "restate": "case", "case_trend": "15%"}
    medical = ladderflow.fit(berquist_sherman("MedMal"), "mack", **settings)
    assert medical.reserves["ultimate"].iloc[-1] == pytest.approx(519_221_724.01, rel=1e-9)
    auto = berquist_sherman("Auto").drop(columns="reported")
    ultimate = total(ladderflow.fit(auto, "mack", restate="settlement"))["ultimate"]
    assert ultimate == pytest.approx(131_866.26, rel=0.03)  # its curves are exponential


def speeding_up(counts):
    """Each origin has 100 claims of 10, paid as they close. The last diagonal is ahead."""
    usual, now = [30, 60, 80, 92, 100], [45, 75, 90, 100, 100]
    rows = [
        [origin, origin + age, (now if origin + age == 2024 else usual)[age]]
        for origin in range(2020, 2025)
        for age in range(2025 - origin)
    ]
    claims = pd.DataFrame(rows, columns=["origin", "valuation", "closed_count"])
    claims = claims.assign(paid=10 * claims["closed_count"], reported=1000, reported_count=100)
    return claims if counts else claims.drop(columns=["closed_count", "reported_count"])


def test_restated_settlement_by_hand():
    claims = speeding_up(counts=True)
    assert total(ladderflow.fit(claims, "mack"))["reserve"] > 1.5 * 900
    results = ladderflow.fit(claims, "mack", restate="settlement")
    assert total(results)["reserve"] == pytest.approx(550 + 250 + 100)
    assert results.projections.query("observed")["amount"].tolist() == claims["paid"].tolist()


@pytest.mark.slow
@pytest.mark.parametrize("without", [[], ["reported_count", "closed_count"]])
@pytest.mark.parametrize(
    ("change", "key", "model"), [("faster", "settlement", "mack"), ("raised", "case", "gmcl")]
)
def test_restating_takes_most_of_the_bias_away(change, key, model, without):
    book = Claims(**{change: 0.3})
    claims = book.triangles().drop(columns=["age", *without])
    plain, corrected = (
        total(ladderflow.fit(claims, model, restate=own))["reserve"] / book.truth - 1
        for own in ([], [key])
    )
    assert plain > 0.2 and abs(corrected) < 0.1


def test_what_cannot_be_restated_is_said():
    results = ladderflow.fit(speeding_up(True).drop(columns="reported"), "mack", restate="case")
    assert "no case reserves" in results.notes.query("kind == 'not_restated'")["reason"].item()


def prior_ultimates(**settings):
    claims = inflating().assign(premium=1000.0)
    rows = ladderflow.fit(claims, "loss-ratio", **settings).reserves.query("level == 'origin'")
    assert set(rows["premium"]) == {1000}
    return rows["ultimate"].tolist()


def test_rate_changes_by_the_parallelogram():
    """A rise on 1 July reaches an eighth of that year's earned premium, and seven of the next's."""
    changes = {"rate_changes": {"2022-07-01": "10%"}}
    levels = np.array([1, 1, 1, 1 + 0.1 / 8, 1 + 0.7 / 8, 1.1])
    assert prior_ultimates(loss_ratio=0.7, **changes) == pytest.approx(700 * 1.1 / levels)
    written = prior_ultimates(loss_ratio=0.7, origin_basis="underwriting", **changes)
    assert written == pytest.approx(700 * 1.1 / np.array([1, 1, 1, 1.05, 1.1, 1.1]))
    own = {"loss_ratio": dict.fromkeys(range(2019, 2025), 0.7)}
    assert prior_ultimates(**own, **changes) == pytest.approx([700] * 6)


def test_a_trend_by_year():
    trend = {"trend": {2023: "10%", 2024: "5%"}}
    expected = 700 * np.array([*[1 / 1.155] * 4, 1 / 1.05, 1])
    assert prior_ultimates(loss_ratio=0.7, **trend) == pytest.approx(expected)
    assert prior_ultimates(loss_ratio=0.7, selected_at=2023, **trend) == pytest.approx(
        1.05 * expected
    )


def test_cape_cod_finds_one_loss_ratio_at_todays_rates_and_prices():
    """The claims are level in constant prices, and the rates rose by half at the start of 2023."""
    claims = inflating().assign(premium=lambda rows: np.where(rows["origin"] < 2023, 1000, 1500))
    settings = {"inflation": INFLATION, "origin_basis": "underwriting"}
    found = ladderflow.fit(claims, "cape-cod", rate_changes={2023: 0.5}, **settings)
    assert total(found)["reserve"] == pytest.approx(sum(FLOWS))


def test_one_large_open_claim_is_not_restated_away():
    claims = Claims(raised=0.3, claims=6000).triangles().drop(columns="age")
    latest = (claims["origin"] == "2020") & (claims["valuation"] == claims["valuation"].max())
    with_large = claims.assign(reported=claims["reported"] + 1e6 * latest)
    before, after = (
        total(ladderflow.fit(own, "credibility", restate="case", tail="auto"))["reserve"]
        for own in (claims, with_large)
    )
    assert 0.5e6 < after - before < 2e6


def with_steady_inflation():
    """Each origin pays 500, 300 and 200, in prices that rise by 8% a year."""
    rows = [
        [
            origin,
            origin + age,
            sum([500, 300, 200][k] * 1.08 ** (origin + k - 2020) for k in range(age + 1)),
            2000,
        ]
        for origin in range(2020, 2025)
        for age in range(min(3, 2025 - origin))
    ]
    return pd.DataFrame(rows, columns=["origin", "valuation", "paid", "premium"])


def test_a_trend_of_the_loss_ratio_includes_the_inflation():
    given = {"rate_changes": {"2010": "1%"}, "trend": "8%", "inflation": {"past": "8%"}}
    reserve = total(ladderflow.fit(with_steady_inflation(), "cape-cod", **given))["reserve"]
    assert reserve == pytest.approx(500 * 1.08**5 + 200 * 1.08**6, rel=1e-6)


@pytest.mark.parametrize("judgment", [{"factors": {1: 1.648}}, {"tail": 1.05}, {"tail": "auto"}])
def test_factors_that_are_selected_beside_inflation_get_a_warning(judgment):
    notes = ladderflow.fit(
        with_steady_inflation(), "mack", inflation={"past": 0.08}, **judgment
    ).notes
    assert ("selected_in_todays_prices" in set(notes["kind"])) == (judgment != {"tail": "auto"})
