"""What each entry of the judgment and the selection does."""

import numpy as np
import pytest

import ladderflow
from tasks.fit import effects
from tests.books import DATA, simulated, total

CLAIMS = simulated(segments=("north", "south"))
OPEN, BASE, YOUNG = (
    DATA / "reserves" / f"{name}.csv" for name in ("open_case_at_last_age", "base10", "young6")
)


def booked(results, model="selected"):
    return results.reserves.query("model == @model and level == 'book'").iloc[0]


def reasons(results, kind):
    return results.notes.query("kind == @kind")["reason"].tolist()


def test_each_effect_is_what_leaving_the_entry_out_of_the_configuration_does():
    entries = {
        "judgment, entry 1": {"tail": 1.05, "reason": "By the board"},
        "judgment, entry 2": {"line": "home", "exclude": {"highest": 1}, "latest_diagonals": 4},
        "selection, entry 1": {"latest": 2, "use": "cape-cod"},
        "segments.south.judgment, entry 1": {"line": "motor", "factors": {1: 1.7}},
        "segments.south.selection, entry 1": {
            "line": "home",
            "origins": 2020,
            "ultimate": 7000,
            "reason": "A fire",
        },
    }

    def fitted(without=None):
        def of(key):
            return [own for k, own in entries.items() if k.startswith(key) and k != without]

        keys = ("judgment", "selection")
        south = {key: of(f"segments.south.{key}") for key in keys}
        settings = {key: of(key) for key in keys} | {"segments": {"south": south}}
        return ladderflow.fit(CLAIMS, "selected", models=["mack", "cape-cod"], **settings)

    results = fitted()
    table = results.judgment_effects.set_index("place")
    assert list(table.index) == list(entries)
    for place, effect in table["effect"].items():
        assert effect == pytest.approx(
            booked(results)["reserve"] - booked(fitted(place))["reserve"]
        )
    assert table["entry"].iloc[0] == "tail: 1.05"
    assert table["reason"].dropna().tolist() == ["By the board", "A fire"]
    assert not reasons(results, "no_effect")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("entry", "says"),
    [
        ({"measure": "reported", "tail": 1.1}, "tail: 1.1"),
        ({"measure": "reported", "factors": {9: 1.1}}, "factors: {9: 1.1}"),
        ({"loss_ratio": 0.7}, "loss_ratio: 0.7"),
        ({"tail": 1.2, "last_age": 120}, "last_age: 120"),
        ({"exclude": [{"origin": 2016}, {"origin": 2061}]}, "exclude: [{origin: 2061}]"),
        ({"exclude": {"highest": 1, "step": 12}}, "exclude: [{step: 12, highest: 1}]"),
    ],
)
def test_what_does_nothing_is_named(entry, says):
    results = ladderflow.fit(OPEN, "credibility", judgment=entry)
    (reason,) = reasons(results, "no_effect")
    assert reason.startswith(f"judgment, entry 1: `{says}` does not change")
    assert results.notes.query("kind == 'no_effect'")["at_stake"].item() > 0


def test_what_is_overridden_is_named():
    selection = [{"use": "mack"}, {"latest": 1, "use": "gmcl"}, {"latest": 2, "use": "mcl"}]
    judgment = [{"tail": 1.02}, {"tail": 1.03}]
    results = ladderflow.fit(CLAIMS, "selected", selection=selection, judgment=judgment)
    places = [reason.split(":")[0] for reason in reasons(results, "no_effect")]
    assert places == ["judgment, entry 1", "selection, entry 2"]


@pytest.mark.parametrize("tail", [1, "auto", {"factor": 1, "se": 0.01}])
def test_a_tail_that_confirms_that_there_is_none_is_not_named(tail):
    settled = CLAIMS.assign(reported=CLAIMS["paid"], paid=CLAIMS["paid"])
    assert not reasons(ladderflow.fit(settled, "mack", tail=tail), "no_effect")


def test_an_entry_that_the_model_cannot_do_without_has_no_effect_to_show():
    results = ladderflow.fit(CLAIMS, "bf", loss_ratio=0.7)
    assert np.isnan(results.judgment_effects["effect"].item())
    assert not reasons(results, "no_effect")


def test_nothing_is_fitted_again_until_the_effects_are_read(monkeypatch):
    calls, run_jobs = [], effects.run_jobs
    monkeypatch.setattr(effects, "run_jobs", lambda *a, **k: calls.append(run_jobs(*a, **k)))
    results = ladderflow.fit(CLAIMS, "mack", tail=1.05, discount=0.02)
    assert not results.cash_flows.empty
    assert not calls
    assert not results.judgment_effects.empty
    assert calls


def test_a_tail_that_takes_the_place_of_the_benchmark_says_by_how_much():
    given, plain = (ladderflow.fit(YOUNG, "credibility", tail=tail) for tail in (1.02, None))
    (note,) = given.notes.query("kind == 'tail_replaces'").to_dict("records")
    assert "benchmark" in note["reason"]
    assert note["at_stake"] == pytest.approx(total(plain)["reserve"] - total(given)["reserve"])
    auto = ladderflow.fit(YOUNG, "credibility", tail="auto")
    assert total(auto)["reserve"] == pytest.approx(1_525_000, rel=0.03)


@pytest.mark.slow
@pytest.mark.parametrize("tail", [None, "auto"])
def test_with_all_its_factors_selected_credibility_is_the_chain_ladder(tail):
    mack = ladderflow.fit(BASE, "mack", tail=tail)
    factors = dict(enumerate(mack.factors["factor"], start=1))
    ours = total(ladderflow.fit(BASE, "credibility", factors=factors, tail=tail))
    assert ours["reserve"] == pytest.approx(total(mack)["reserve"])
    assert ours["se"] == pytest.approx(total(mack)["se"], rel=0.1)


def overridden(**more):
    entry = {"origins": 2014, "ultimate": 12e6, "reason": "A large claim"} | more
    return ladderflow.fit(BASE, "selected", selection=[{"use": "mack"}, entry])


def test_an_override_is_told_what_is_assumed_of_its_error_and_timing():
    results = overridden()
    assert "keeps the standard error" in reasons(results, "override_too_certain")[0]
    assert "all in the next period" in reasons(results, "override_timing")[0]


def test_an_override_can_have_its_own_error_and_timing():
    results = overridden(se=2e6, periods=4)
    ours, mack = booked(results), booked(results, "mack")
    assert ours["se"] == pytest.approx(np.hypot(mack["se"], 2e6))
    flows, years = (
        table.pivot_table(column, by, "model").fillna(0)
        for table, column, by in (
            (results.cash_flows, "amount", "period"),
            (results.one_year.query("level == 'book'"), "se", "year"),
        )
    )
    added = (ours["reserve"] - mack["reserve"]) / 4
    assert (flows["selected"] - flows["mack"])[:5].tolist() == pytest.approx(
        [added] * 4 + [0], abs=1e-3
    )
    own = np.sqrt(np.abs(years["selected"] ** 2 - years["mack"] ** 2))
    assert own[:5].tolist() == pytest.approx([1e6] * 4 + [0], abs=10)
    assert not results.notes["kind"].str.startswith("override_").any()
