"""Treaties on a ledger that is worked by hand, and what must hold on any ledger."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ladderflow
from tasks.fit.jobs import Job
from tests.books import simulated, total
from tests.claim_ledgers import Claims
from tests.small_ledger import by_origin, fit, ledger

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
THREE = ledger([(2023, 1000, 700), (2023, 900, 0), (2024, 2000, 100)])
LAYER = {"excess": 500, "limit": 1000}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("treaties", "net_2023", "net_2024"),
    [
        # Unpaid in 2023: 300 and 900. The layer takes 500 - 200 and 400. In 2024: 1900 + 40.
        ([LAYER], 1200 - 700, 1940 - 1000),
        ([LAYER, {"quota_share": "30%"}], 0.7 * 500, 0.7 * 940),
        # Halved first, the claims are 500, 450 and 1000, and only the last reaches the layer.
        ([{"quota_share": 0.5}, LAYER], 600, 970 - 500),
        # 2023 would recover 900, but stops at 600, of which 200 has been paid.
        ([LAYER | {"aggregate_limit": 600}, {"quota_share": 0.3}], 0.7 * 800, 0.7 * 1340),
        # The deductible takes the 200 that were paid, and 100 more.
        ([LAYER | {"aggregate_deductible": 300}], 1200 - 600, 1940 - 700),
        ([LAYER | {"origins": [2024]}], 1200, 940),
        ([LAYER | {"origins": 2023}, {"excess": 1500, "origins": 2024}], 500, 1440),
        # A tower: both attach on the whole claim.
        ([LAYER, {"excess": 1500}], 500, 440),
        ([LAYER | {"aggregate_limit": 0}, {"excess": 1500}], 1200, 1440),
        ([{"quota_share": "100%"}, LAYER], 0, 0),
        ([{"quota_share": 0.25, "origins": 2023}], 900, 1940),
    ],
)
def test_a_ledger_worked_by_hand(treaties, net_2023, net_2024):
    results = fit(THREE, reinsurance=treaties)
    assert by_origin(results, "gross") == pytest.approx(
        {"2021": 0, "2022": 0, "2023": 1200, "2024": 1940}
    )
    expected = {"2021": 0, "2022": 0, "2023": net_2023, "2024": net_2024}
    assert by_origin(results, "net") == pytest.approx(expected)
    assert results.net["ceded"].iloc[-1] == pytest.approx(3140 - net_2023 - net_2024)


def test_an_event_is_added_up_over_the_lines_and_segments():
    north = ledger([(2024, 600, 300, "GALE"), (2024, 300, 0, "GALE"), (2024, 800, 0)], segment="N")
    south = ledger([(2024, 600, 0, "GALE"), (2024, 400, 0, "HAIL")], line="home", segment="S")
    treaties = [{"excess": 500}, {"per": "event", "excess": 1000}]
    net = fit(pd.concat([north, south]), reinsurance=treaties).net.query("level == 'segment'")
    # The first layer takes 100, 300 and 100. The gale is left at 1300, of which 1000 is unpaid.
    assert net["ceded"].tolist() == pytest.approx([400 + 300 * 0.5, 100 + 300 * 0.5])


def test_an_aggregate_limit_spans_the_segments_and_the_quarters_of_a_year():
    both = [ledger([(2024, size, 0)], segment=name) for name, size in {"N": 1100, "S": 700}.items()]
    results = fit(pd.concat(both), reinsurance=LAYER | {"aggregate_limit": 400}, grain="quarter")
    assert results.net.query("level == 'segment'")["ceded"].tolist() == pytest.approx([300, 100])


def heavy(seed=0, **more):
    return Claims(seed, claims=600, heavy=0.05, **more).ledger()


@pytest.mark.slow
@settings(max_examples=6)
@given(st.integers(0, 99), st.sampled_from([12, 5]), st.sampled_from([[], [{"above": 40_000}]]))
def test_gross_is_ceded_plus_net_at_every_level(seed, month, large_claims):
    treaties = [{"excess": 60_000, "aggregate_limit": 1e5}, {"quota_share": 0.2, "origins": 2023}]
    given = {"reinsurance": treaties, "large_claims": large_claims, "discount": 0, "tail": "auto"}
    results = ladderflow.fit(heavy(seed, month=month), "credibility", **given)
    net, book = results.net, results.net.iloc[-1]
    assert net["gross"].to_numpy() == pytest.approx(net["ceded"] + net["net"])
    assert book["gross"] == pytest.approx(total(results)["unpaid"])
    for _, level in net.groupby("level"):
        assert level["net"].sum() == pytest.approx(book["net"])
    origins = net.query("level == 'origin' and gross > 0")
    assert (origins["ceded"] / origins["gross"]).between(-1e-12, 1 + 1e-12).all()
    assert results.net_cash_flows["amount"].sum() == pytest.approx(book["net"])
    assert results.net_provisions["discounted"].iloc[-1] == pytest.approx(book["net"])


@pytest.mark.slow
@pytest.mark.parametrize("model", ["mack", "credibility", "bf", "selected"])
def test_a_quota_share_is_exact(model):
    given = {"loss_ratio": 0.7, "discount": "3%", "risk_adjustment": {"cost_of_capital": 0.06}}
    given["selection"] = [{"use": "gmcl"}, {"latest": 2, "use": "bf"}] * (model == "selected")
    claims = simulated(segments="ab")
    results = ladderflow.fit(claims, model, reinsurance={"quota_share": "30%"}, **given)
    keys, own = ["segment", "line", "origin"], "model == @model and measure == 'paid'"
    both = results.net.merge(results.reserves.query(own), on=keys)
    assert len(both) == len(results.net)
    assert both["net"].to_numpy() == pytest.approx(0.7 * both["reserve"])
    assert both["net_se"].to_numpy() == pytest.approx(0.7 * both["se"], nan_ok=True)
    flows = results.cash_flows.query(own)["amount"].to_numpy()
    assert results.net_cash_flows["amount"].to_numpy() == pytest.approx(0.7 * flows)
    for column in ("discounted", "risk_adjustment"):
        gross = results.provisions.query("model == @model")[column].to_numpy()
        assert results.net_provisions[column].to_numpy() == pytest.approx(0.7 * gross)


@pytest.mark.slow
@pytest.mark.parametrize("excess", [1e15, np.inf])
def test_an_infinite_retention_changes_nothing(excess):
    results = ladderflow.fit(heavy(), "credibility", reinsurance={"excess": excess}, tail="auto")
    assert results.net["ceded"].abs().max() < 1e-6
    assert results.net["net_se"].iloc[-1] == pytest.approx(total(results)["se"])


@pytest.mark.slow
def test_what_a_layer_leaves_is_valued_as_any_other_ledger():
    claims = heavy(month=8).sort_values("transaction date", kind="stable")
    paid = claims.groupby("claim")["paid"].cumsum()
    reported = paid + claims.groupby("claim")["case movement"].cumsum()
    paid, reported = (own.clip(upper=60_000) for own in (paid, reported))
    moves = {"paid": paid, "case movement": reported - paid}
    moves = {k: own - own.groupby(claims["claim"]).shift(fill_value=0) for k, own in moves.items()}
    by_hand = ladderflow.fit(claims.assign(**moves).round(2), "mack").reserves
    net = ladderflow.fit(claims, "mack", reinsurance={"excess": 60_000}).net
    expected = np.minimum(by_hand["reserve"], net["gross"])[net["level"] == "origin"]
    assert net["net"].head(len(expected)).to_numpy() == pytest.approx(expected, abs=0.5)


@pytest.mark.slow
def test_the_sources_net_amounts_are_valued_too():
    claims = simulated(segments="a")
    share = np.where(claims["origin"].astype(int) % 2, 0.6, 0.8)
    results = ladderflow.fit(claims.assign(net_paid=claims["paid"] * share), "mack")
    expected = ladderflow.fit(claims.assign(paid=claims["paid"] * share), "mack")
    assert results.net["net"].iloc[-1] == pytest.approx(total(expected)["reserve"])
    assert results.net["net_se"].iloc[-1] == pytest.approx(total(expected)["se"])
    with pytest.raises(ladderflow.InputError, match="would count twice"):
        ladderflow.fit(claims.assign(net_paid=claims["paid"] / 2), reinsurance={"quota_share": 0.1})


@pytest.mark.slow
@pytest.mark.parametrize(
    ("given", "message"),
    [
        ([LAYER, {"excess": 1200}], "entries 1 and 2: the layers overlap"),
        ([{"per": "event", "excess": 1}, LAYER], "by claim before those by event"),
        (LAYER | {"line": "moter"}, "no line 'moter'.*motor"),
        (LAYER | {"origins": "2024Q3"}, "only a part of an origin period"),
        ({"quota_share": 30}, "a share from 0 to 1"),
        ({"quota_share": 0.3, "limit": 5}, "belongs to a layer"),
        ({"line": "motor"}, "give either a `quota_share`"),
    ],
)
def test_a_treaty_that_cannot_be_applied_is_refused(given, message):
    with pytest.raises(ladderflow.InputError, match=message):
        fit(THREE, reinsurance=given)


def test_a_layer_needs_single_claims():
    with pytest.raises(ladderflow.InputError, match="entry 1: this works on single claims"):
        ladderflow.fit(simulated(), reinsurance=LAYER)
    with pytest.raises(ladderflow.InputError, match="column of events"):
        fit(THREE.drop(columns="event"), reinsurance={"per": "event", "excess": 1})


def test_a_treaty_that_covers_nothing_is_named():
    notes = fit(THREE, reinsurance=[LAYER, {"quota_share": 0.5, "origins": 2025}]).notes
    assert notes.query("kind == 'idle_treaty'")["reason"].item().startswith("Entry 2 ")


def test_expenses_are_charged_on_ibnr_and_half_the_case_reserves():
    results = ladderflow.fit(heavy(), "mack", expenses="4%", reinsurance={"quota_share": 0.5})
    book = total(results)
    expected = 0.04 * (book["ibnr"] + book["case"] / 2)
    for table in (results.provisions, results.net_provisions):
        assert table[["expenses", "discounted_expenses"]].iloc[-1].tolist() == pytest.approx(
            [expected] * 2
        )


@pytest.mark.slow
@pytest.mark.parametrize("ultimate", [900, 2900])
def test_an_override_of_a_large_claim_goes_through_the_layer(ultimate):
    """The claim of 2000 will cost 1000 or 3000. Either way, 400 of it lie between 100 and 500."""
    own = {"line": "motor (large)", "origins": 2024, "ultimate": ultimate, "reason": "Counsel"}
    given = {"selection": [{"use": "mack:reported"}, own], "large_claims": {"above": 100}}
    net = fit(ledger([(2024, 2000, 0)]), "selected", reinsurance={"excess": 500}, **given).net
    large = net.query("level == 'line' and line == 'motor (large)'")
    assert (large["gross"].item(), large["net"].item()) == pytest.approx((ultimate, 400))


@pytest.mark.slow
def test_what_the_source_cedes_falls_on_the_large_claims_first():
    claims = ledger([(2023, 2000, 2000), (2024, 2000, 0)])
    is_large = claims["claim"].str.startswith("L")
    reported = claims["paid"] + claims.pop("case movement")
    ceded = {"ceded_paid": (claims["paid"] - 500).clip(0), "ceded_reported": 1500 * is_large}
    results = fit(claims.assign(reported=reported, **ceded), large_claims={"above": 100})
    assert results.net.query("level == 'line'")["net"].tolist() == pytest.approx([140, 400])
    assert "ceded_by_rule" in set(results.notes["kind"])


@pytest.mark.slow
def test_a_code_that_is_no_single_event_is_questioned():
    claims = ledger([(2021, 600, 600, "Storm"), (2024, 600, 0, "Storm"), (2024, 50, 0, "storm")])
    with pytest.raises(ladderflow.InputError, match="'Storm' occurred from June 2021 to June 2024"):
        fit(claims, reinsurance={"per": "event", "excess": 1000})
    notes = fit(claims, reinsurance={"event": "Storm", "excess": 1000}).notes
    assert {"long_event", "alike_events"} <= set(notes["kind"])


def test_a_gross_figure_that_misses_a_large_open_claim_is_questioned():
    notes = fit(ledger([(2022, 5000, 0)]), measures="paid", reinsurance=LAYER).notes
    assert notes.query("kind == 'ceded_below_case'")["at_stake"].item() == pytest.approx(1000)


@pytest.mark.slow
@pytest.mark.parametrize("size", [1200, 4000])
def test_inflation_on_a_large_claim_goes_through_the_layer(size):
    """Within the layer the reinsurer pays all of the inflation, and above its limit none."""
    settings = {"large_claims": [{"above": 200}], "inflation": {"past": 0, "future": 0.05}}
    results = fit(ledger([(2021, size, 600)]), reinsurance=[LAYER], **settings)
    row = results.net.query("line == 'motor (large)' and origin == '2021'").iloc[0]
    assert row["gross"] > 1.02 * (size - 600)
    assert row["ceded"] == pytest.approx(min(row["gross"], 1000 - 100))
    assert "inflation_in_proportion" not in set(results.notes["kind"])


@pytest.mark.slow
@pytest.mark.parametrize(("future", "lines"), [(0.05, ["motor"]), (0, [])])
def test_inflation_that_cannot_go_through_the_layer_is_a_finding(future, lines):
    inflation = {"past": 0, "future": future}
    notes = fit(ledger([(2021, 1200, 600)]), reinsurance=[LAYER], inflation=inflation).notes
    assert notes.query("kind == 'inflation_in_proportion'")["line"].tolist() == lines


@pytest.mark.slow
def test_so_is_a_failure_of_the_fit_without_future_inflation(monkeypatch):
    judged = Job.judged

    def failing(job, judgment):
        refit = judged(job, judgment)
        refit.faults["mack"] = "It broke down."
        return refit

    monkeypatch.setattr(Job, "judged", failing)
    settings = {"large_claims": [{"above": 200}], "inflation": {"past": 0, "future": 0.05}}
    notes = fit(ledger([(2021, 1200, 600)]), reinsurance=[LAYER], **settings).notes
    found = notes.query("kind == 'inflation_in_proportion' and line == 'motor (large)'")
    assert "the booked model failed" in found["reason"].item()
