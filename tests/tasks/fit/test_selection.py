"""The figure that is booked."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ladderflow
from schemas.parameters import Parameters
from store import files
from tasks.aggregate.movement import movement
from tests.books import long, simulated
from tests.closing import after_year_ends, against_truth, ledgers, month_ends, moved
from tests.simulator import LOSS_RATIO, MONTH_ENDS, STEADY

few, seeds = settings(max_examples=4), st.integers(0, 10**6)
SOURCES = ["mack", "mcl", "gmcl", "credibility", "additive", "bf", "cape-cod"]
MIXED = [
    {"use": {"mack:paid": 0.5, "gmcl:reported": 0.5}},
    {"latest": 2, "use": "bf:reported"},
]


def select(claims, *entries, **more):
    return ladderflow.fit(claims, "selected", selection=list(entries), **{"loss_ratio": 0.6} | more)


def of(frame, model, measure="paid"):
    return frame[(frame["model"] == model) & (frame["measure"] == measure)].reset_index(drop=True)


@pytest.mark.slow
@pytest.mark.parametrize("model", SOURCES)
@settings(max_examples=2)
@given(seeds)
def test_a_selection_of_one_model_is_that_model(model, seed):
    results = select(simulated(seed, segments="ab"), {"use": model}, tail=1.03, correlation=0.3)
    for name in ("reserves", "origins", "ranges", "totals", "cash_flows", "projections"):
        table = getattr(results, name).drop(columns="chosen", errors="ignore")
        ours, theirs = (of(table, which).drop(columns="model") for which in ("selected", model))
        pd.testing.assert_frame_equal(ours, theirs, rtol=1e-9, atol=1e-6)


@few
@given(seeds, st.floats(0.05, 0.95))
def test_a_blend_lies_between_its_parts_and_their_errors_add_up(seed, weight):
    reserves = select(
        simulated(seed), {"use": {"bf": weight, "mack:reported": 1 - weight}}
    ).reserves
    blend, first, second = (
        of(reserves, "selected"),
        of(reserves, "bf"),
        of(reserves, "mack", "reported"),
    )
    for column, rows in (("ultimate", blend.index), ("se", blend["line"].notna())):
        mean = weight * first[column] + (1 - weight) * second[column]
        assert blend[column][rows].tolist() == pytest.approx(mean[rows].tolist())
    assert (blend["case"] + blend["ibnr"]).tolist() == pytest.approx(blend["unpaid"].tolist())
    assert blend["reserve"].tolist() == pytest.approx(blend["unpaid"].tolist())
    assert blend["loss_ratio"].tolist() == pytest.approx(
        (blend["ultimate"] / blend["premium"]).tolist()
    )


def test_origins_chosen_from_equal_models_keep_their_correlation():
    claims = simulated(lines=["motor"])  # on one line, braun is mack
    results = select(claims, {"use": "mack"}, {"latest": 3, "use": "braun"})
    assert of(results.reserves, "selected")["se"].tolist() == pytest.approx(
        of(results.reserves, "mack")["se"].tolist()
    )


def test_later_entries_win_and_each_origin_says_how_it_was_chosen():
    entries = [
        *MIXED,
        {"line": "motor", "origins": [2020], "ultimate": 7000, "reason": "One large claim"},
        {"line": "home", "origins": [2022], "use": "cape-cod"},
    ]
    results, without = select(simulated(), *entries), select(simulated(), *entries[:2])
    origins = of(results.reserves, "selected").set_index(["line", "origin"])
    blend = "50% mack:paid + 50% gmcl:reported"
    assert origins["chosen"]["home"].tolist()[5:8] == [blend, "bf:reported", "cape-cod"]
    by_hand, replaced = (
        origins.loc["motor", "2020"],
        of(without.reserves, "selected").set_index(["line", "origin"]).loc["motor", "2020"],
    )
    assert by_hand[["ultimate", "se", "chosen"]].tolist() == [
        7000,
        replaced["se"],
        "by hand: One large claim",
    ]
    flows = of(results.cash_flows, "selected").groupby("line")["amount"].sum()
    lines = origins[origins["level"] == "line"]["reserve"]
    assert flows.tolist() == pytest.approx(lines.tolist())
    assert results.selection.groupby(["line", "origin"])["weight"].sum().eq(1).all()


def test_an_ultimate_that_payments_have_overtaken_is_flagged():
    entry = {"line": "home", "origins": 2016, "ultimate": 100, "reason": "Old"}
    notes = select(simulated(), {"use": "mack"}, entry).notes
    assert "overtaken by payments" in notes.query("kind == 'overtaken'")["reason"].item()


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"use": {"mack": 0.5, "bf": 0.4}}, "add up to 0.9"),
        ({"use": "mak"}, "Did you mean 'mack'"),
        ({"use": "mack", "line": "motr"}, "Did you mean 'motor'"),
        ({"use": "mack", "origins": [2021, 2031]}, "no origin 2031"),
        ({"ultimate": 5, "line": "home", "origins": [2021]}, "takes a `reason`"),
        ({"ultimate": 5, "reason": "x", "origins": [2021]}, "covers 2"),
        ({"ultimate": 5, "reason": "x", "line": "home", "latest": 1}, "stays with it"),
        ({"use": "mcl:reported"}, "Add them to the model's `measures`"),
        ({"use": "mack:incurred"}, "has no incurred claims"),
    ],
)
def test_a_faulty_entry_is_an_error(entry, message):
    with pytest.raises(ladderflow.InputError, match=message):
        select(simulated(), {"use": "mack"}, entry)


def test_only_a_model_that_is_selected_can_fail_a_segment():
    claims = simulated(segments="ab")
    claims.loc[claims["segment"] == "b", "premium"] = np.nan
    own = {"a": {"selection": {"line": "motor", "latest": 1, "use": "bf"}}}
    prior = {"line": "motor", "loss_ratio": {2022: 0.6}}
    results = ladderflow.fit(
        claims, "selected", selection={"use": "mack"}, segments=own, judgment=prior
    )
    assert (
        of(results.totals, "selected")["complete"].item()
        and not of(results.totals, "bf")["complete"].item()
    )
    assert results.notes.query("kind == 'model_failed'")["segment"].tolist() == ["b"]

    own["a"]["selection"]["latest"] = 2
    with pytest.warns(UserWarning, match="bf is selected for 2021 of motor"):
        ladderflow.fit(claims, "selected", selection={"use": "mack"}, segments=own, judgment=prior)


def test_segments_with_different_measures_have_one_whole_total():
    claims = simulated(segments="ab")
    claims.loc[claims["segment"] == "a", "reported"] = np.nan
    claims.loc[claims["segment"] == "b", "paid"] = np.nan
    results = select(claims, {"use": "mack"})
    parts, (book,) = (
        results.totals.query("model == 'mack'"),
        of(results.totals, "selected").to_dict("records"),
    )
    assert not parts["complete"].any() and book["complete"]
    assert book["reserve"] == pytest.approx(parts["reserve"].sum())
    assert np.isnan(of(results.reserves, "selected")["unpaid"].iloc[-1])
    assert set(results.notes.query("kind == 'other_measure'")["segment"]) == {"b"}


def test_case_reserves_past_the_end_of_the_payments_fall_due_at_once():
    paid = long([[50, 80, 80], [50, 80], [50]])
    results = select(paid.assign(reported=100), {"use": "mack:reported"})
    assert of(results.cash_flows, "selected")["amount"].tolist() == pytest.approx(
        [20 + 20 + 50, 0, 0]
    )


@pytest.mark.slow
def test_a_mixed_selection_is_right_at_any_month_end(tmp_path):
    given = {
        "models": ["mack", "gmcl", "bf"],
        "selection": MIXED,
        "judgment": {"loss_ratio": LOSS_RATIO},
    }
    with ledgers(STEADY, "year", tmp_path) as valued:
        closes = [valued(month, **given) for month in MONTH_ENDS[[0, 1, 6, 7]]]
    rows = pd.concat(against_truth(close, STEADY) for close in closes).query("model == 'selected'")
    assert rows["error"].abs().max() < 1e-5 and rows["complete"].all()
    assert rows["loss_ratio"].tolist() == pytest.approx([LOSS_RATIO] * len(rows))
    for ends in (closes[:2], closes[2:]):
        parts, origins = moved(*ends, "selected")
        assert parts["experience"].abs().max() < 1e-3
        assert origins["expected"].tolist() == pytest.approx(origins["actual"].tolist(), abs=1e-3)
    later = against_truth(after_year_ends(STEADY, MONTH_ENDS[9], **given), STEADY)
    assert later.query("model == 'selected'")["error"].abs().max() < 0.02


@few
@given(seeds)
@pytest.mark.slow
def test_the_movement_tells_the_selection_from_other_changes_and_the_years_apart(seed):
    old = {"models": ["mack"], "judgment": {"loss_ratio": 0.6}}
    tailed = {"models": ["mack", "gmcl", "bf"], "judgment": {"loss_ratio": 0.6, "tail": 1.05}}
    with month_ends(simulated(seed, segments="ab")) as valued:
        opening, closing = valued(2021, **old), valued(2022, **tailed, selection=MIXED)
        plain, between = valued(2022, **old), valued(2022, **tailed, booked="mack")
    table = movement(opening, opening.segments, closing)["movement"].to_pandas()
    parts = table[table["segment"].isna()].set_index("part")[
        ["amount", "prior_years", "current_year"]
    ]
    assert parts.drop("closing").sum().tolist() == pytest.approx(parts.loc["closing"].tolist())

    def booked(valuation, rows="level == 'book'"):
        reserves = of(valuation.tables["reserves"].to_pandas(), valuation.parameters.booked_model)
        return reserves.query(rows)["reserve"].sum()

    assert parts["amount"]["changed_parameters"] == pytest.approx(booked(between) - booked(plain))
    assert parts["amount"]["changed_selection"] == pytest.approx(booked(closing) - booked(between))
    assert parts["current_year"][["opening", "closing"]].tolist() == pytest.approx(
        [0, booked(closing, "origin == '2022'")]
    )
    assert parts["prior_years"]["new_exposure"] == 0


def test_an_ultimate_by_hand_counts_on_a_dormant_line():
    claims = simulated()
    claims.loc[claims["line"] == "home", ["paid", "reported", "premium"]] = 0
    entry = {"line": "home", "origins": 2021, "ultimate": 500, "reason": "A known claim"}
    results = select(claims, {"use": "mack"}, entry)
    chosen, plain = (of(results.totals, model)["reserve"].item() for model in ("selected", "mack"))
    assert chosen == pytest.approx(plain + 500)
    assert of(results.cash_flows, "selected")["amount"].sum() == pytest.approx(chosen)


def test_a_tail_that_the_selected_measure_lacks_is_pointed_out():
    tails = [{"tail": 1.1}, {"line": "home", "measure": "reported", "tail": 1.02}]
    results = select(simulated(), {"use": "mack:reported"}, judgment=tails)
    on_paid, on_reported = results.judgment_effects["effect"][1:3]
    assert on_paid == 0 < on_reported
    assert "`tail: 1.1`" in results.notes.query("kind == 'no_effect'")["reason"].iloc[-1]


def test_a_line_that_has_stopped_does_not_fail_under_bf():
    claims = simulated()
    stopped = (claims["line"] == "home") & (claims["origin"] > 2020)
    claims.loc[stopped, ["paid", "reported", "premium"]] = [0, 0, np.nan]
    results = select(claims, {"use": "mack"}, {"latest": 2, "use": "bf"})
    assert of(results.reserves, "selected")["lacks"].iloc[-1] == "a prior"


def test_the_loss_ratio_of_a_quarter_wins_over_that_of_its_year():
    claims = STEADY[next(iter(STEADY))].triangles().query("valuation <= '2024-12'")
    reserves = [
        ladderflow.fit(claims, "bf", loss_ratio=dict(order)).reserves["reserve"].iloc[-1]
        for order in ([("2024", 0.5), ("2024Q4", 1)], [("2024Q4", 1), ("2024", 0.5)], [("2024", 1)])
    ]
    assert reserves[0] == reserves[1] == reserves[2]


def test_a_refit_that_fails_invents_no_offsetting_parts():
    old, new = (
        {
            "models": ["mack", "bf"],
            "judgment": {"loss_ratio": {2021: 0.6} | more},
            "selection": [{"use": "mack"}, {"latest": 1, "use": use}],
        }
        for more, use in (({}, "bf"), ({2022: 0.9}, "mack"))
    )
    with month_ends(simulated()) as valued:
        parts, _ = moved(valued(2021, **old), valued(2022, **new), "selected")
    assert parts["changed_parameters"].item() == 0 and parts["changed_selection"].item() < 0


def test_what_no_entry_covers_stays_with_the_model_that_was_booked():
    claims, entry = simulated(), {"line": "home", "latest": 1, "use": "mack"}
    alone = ladderflow.fit(claims, "credibility").reserves
    for results in (
        select(claims, entry, models=["credibility", "mack"]),
        ladderflow.fit(claims, "credibility", selection=[entry]),
    ):
        ours, theirs = (
            frame.query("line == 'motor'")["ultimate"].tolist()
            for frame in (of(results.reserves, "selected"), of(alone, "credibility"))
        )
        assert ours == pytest.approx(theirs)
    for models in (["gmcl", "mack", "bf"], ["mack", "gmcl", "bf"]):
        given = Parameters(models=models, selection=[entry])
        stored = json.loads(files.json_bytes(given.canonical()))  # whose keys are sorted
        assert Parameters.stored(stored).default_model == models[0]


@pytest.mark.server
def test_a_selection_that_is_not_booked_is_said(book, cli):
    book.configure(models=["mack", "gmcl"], booked="gmcl", selection=[{"use": "mack"}])
    assert "The selection is not booked, since `booked` names gmcl" in cli("run").err
