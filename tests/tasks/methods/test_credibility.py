"""The model `credibility`, on the books that it has to cope with."""

import numpy as np
import pandas as pd
import pytest
import yaml

import ladderflow
from schemas.benchmark import shipped
from tests import long_tails, unlike
from tests.books import SCHEDULE_P, simulated, total
from tests.simulator import Line


@pytest.fixture(scope="module")
def insurer():
    claims = pd.read_csv(SCHEDULE_P).query("segment == 715 and line == 'commercial_auto'")
    return claims.drop(columns="company_name")


def paid_reserves(claims, **settings):
    results = ladderflow.fit(claims, "credibility", as_of=1997, **settings)
    return results.reserves.query("level == 'origin' and measure == 'paid'"), results


@pytest.mark.slow
@pytest.mark.parametrize("dropped", [[], ["premium"], ["reported"], ["premium", "reported"]])
def test_it_works_with_what_a_book_has(insurer, dropped):
    _, results = paid_reserves(insurer.drop(columns=dropped))
    paid = insurer.groupby(insurer["valuation"] - insurer["origin"] == 9)["paid"].sum()[True]
    assert total(results)["complete"] and total(results)["ultimate"] == pytest.approx(
        paid, rel=0.05
    )
    assert ("no_premium" in set(results.notes["kind"])) == ("premium" in dropped)
    assert results.factors["credibility"].between(0, 1).all()


def test_it_is_free_of_the_units_of_claims_and_of_premium(insurer):
    scaled = insurer.assign(paid=insurer["paid"] * 1e3, reported=insurer["reported"] * 1e3)
    (plain, _), (large, _) = paid_reserves(insurer), paid_reserves(scaled)
    for column in ("reserve", "se"):
        assert large[column].tolist() == pytest.approx((plain[column] * 1e3).tolist())


def test_a_new_line_develops_on_as_the_benchmark_does(insurer):
    young = insurer.query("origin >= 1996")
    origins, results = paid_reserves(young)
    truth = young.query("valuation - origin == 9")["paid"]
    assert origins["ultimate"].tolist() == pytest.approx(truth.tolist(), rel=0.2)
    assert total(results)["complete"] and results.ranges["reserve"].notna().all()
    assert (results.factors.query("step > 1")["credibility"] == 0).all()
    assert "benchmark_alone" in set(results.notes["kind"])
    ended, _ = paid_reserves(young, tail=1.5)
    assert ended["ultimate"].iloc[0] == pytest.approx(1.5 * ended["latest"].iloc[0])


def test_a_youngest_origin_that_has_paid_nothing_is_reserved(insurer):
    late = insurer.assign(paid=insurer["paid"].mask(insurer["origin"] == 1997, 0))
    for settings in ({}, {"benchmark": "none"}, {"measures": "paid"}):
        usual, found = (paid_reserves(c, **settings)[0].iloc[-1] for c in (insurer, late))
        assert found["complete"] and 0.45 < found["ultimate"] / usual["ultimate"] < 1.05


def test_a_large_claim_early_in_the_year_is_reserved_in_full():
    claims = Line(claims=300).triangles().query("valuation <= '2025-02'")
    large = claims.assign(reported=claims["reported"] + 5000 * (claims["origin"] == "2025"))
    before, after = (total(ladderflow.fit(c, "credibility"))["reserve"] for c in (claims, large))
    assert 0.95 < (after - before) / 5000 < 4  # a chain ladder would add six times the claim


@pytest.mark.slow
@pytest.mark.parametrize("speed", ["very fast", "very slow"])
def test_an_unlike_book_overrules_the_benchmark_and_is_told(speed):
    claims = unlike.squares(speed, "increments", 30)
    ours, mack = (ladderflow.fit(claims, model, as_of=2019) for model in ("credibility", "mack"))
    assert unlike.mean_error(ours, claims) < 1.1 * unlike.mean_error(mack, claims)
    assert ours.factors["benchmark_weight"].max() < 0.01
    assert ours.notes["kind"].isin(["overruled", "benchmark_weight"]).sum() == 30
    alone = ladderflow.fit(claims, "credibility", as_of=2019, benchmark="none")
    assert total(ours)["reserve"] == pytest.approx(total(alone)["reserve"], rel=1e-3)


@pytest.mark.slow
def test_a_line_is_mapped_by_option_or_by_name_or_gets_the_general_one(insurer):
    def used(line, **settings):
        results = paid_reserves(insurer.assign(line=line), **settings)[1]
        return total(results)["reserve"], results.notes.query("kind == 'benchmark'")[
            "reason"
        ].item()

    named, mapped = used("Commercial Auto"), used("fleet", lines={"fleet": "commercial_auto"})
    assert named == mapped and "line commercial_auto: 82 lines" in named[1]
    assert used("fleet")[0] != named[0] and "line general: 343 lines" in used("fleet")[1]
    for lines, words in (
        ({"fleet": "comercial_auto"}, "commercial_auto"),
        ({"flet": "general"}, "fleet"),
    ):
        with pytest.raises(ladderflow.InputError, match=f"Did you mean '{words}'"):
            used("fleet", lines=lines)


@pytest.mark.slow
@pytest.mark.parametrize("settings", [{"grain": "quarter"}, {"origin_basis": "underwriting"}])
def test_no_benchmark_serves_a_grain_or_basis_that_it_was_not_learned_for(settings):
    claims = Line(claims=30).ledger()
    ours, alone = (
        ladderflow.fit(claims, "credibility", **{"grain": "year"} | settings | more)
        for more in ({}, {"benchmark": "none"})
    )
    assert "is not used" in ours.notes.query("kind == 'no_benchmark'")["reason"].item()
    assert ours.reserves.equals(alone.reserves)


def test_a_book_teaches_each_segment_from_the_others(tmp_path, cli, monkeypatch):
    monkeypatch.chdir(tmp_path)
    claims = simulated(segments="abcdef")
    claims.query("segment != 'a'").to_csv("others.csv", index=False)
    (tmp_path / "ladderflow.yaml").write_text("source: {path: others.csv}")
    assert cli("benchmark", "others.yaml").status == 0
    assert list(yaml.safe_load((tmp_path / "others.yaml").read_text())["lines"]) == [
        "general",
        "home",
        "motor",
    ]

    within = ladderflow.fit(claims, "credibility", benchmark="book").reserves.query(
        "segment == 'a'"
    )
    alone = ladderflow.fit(claims.query("segment == 'a'"), "credibility", benchmark="others.yaml")
    assert within["reserve"].tolist() == pytest.approx(
        alone.reserves["reserve"][:-2].tolist(), rel=0.002
    )
    assert alone.factors["credibility"].max() < 1
    with pytest.raises(ladderflow.InputError, match="no file 'other"):
        ladderflow.fit(claims, "credibility", benchmark="other.yaml")


def test_the_shipped_benchmark_is_made_again_from_what_was_known_at_1997(tmp_path, cli):
    known = pd.read_csv(SCHEDULE_P).query("valuation <= 1997").drop(columns="company_name")
    known.to_csv(tmp_path / "claims.csv", index=False)
    (config := tmp_path / "ladderflow.yaml").write_text("source: {path: claims.csv}")
    cli("benchmark", tmp_path / "again.yaml", "-c", config)
    again = yaml.safe_load((tmp_path / "again.yaml").read_text())["lines"]
    assert again.keys() == shipped().lines.keys()
    for name, line in shipped().lines.items():
        for key, values in line:
            assert np.array(again[name][key]) == pytest.approx(np.array(values), rel=1e-4, abs=1e-9)


def kinds(results):
    return set(results.notes["kind"])


@pytest.mark.slow
@pytest.mark.parametrize("model", ["credibility", "additive", "cape-cod"])
def test_a_premium_that_the_claims_do_not_bear_out_is_pointed_out(model):
    claims = simulated(lines=["motor"])
    scale = np.where(claims["origin"] >= 2021, 10, 1)
    wrong = claims.assign(premium=claims["premium"] * scale)
    grown = wrong.assign(paid=claims["paid"] * scale, reported=claims["reported"] * scale)
    assert "premium_jump" in kinds(ladderflow.fit(wrong, model))
    assert "premium_jump" not in kinds(ladderflow.fit(grown, model))


def test_a_large_case_reserve_is_reserved_or_pointed_out():
    claims = simulated(lines=["motor"])
    large = claims.assign(reported=claims["reported"] + 20_000 * (claims["origin"] == 2017))
    assert not {"below_case", "negative_ibnr"} & kinds(ladderflow.fit(claims, "credibility"))
    notes = ladderflow.fit(large, "credibility").notes
    assert notes.query("kind == 'below_case'")["at_stake"].item() == pytest.approx(2e4, rel=0.2)


def test_recoveries_after_the_claims_have_closed_do_not_make_case_reserves_grow():
    """A fifth of each origin's payments comes back from its fourth year on."""
    claims, unpaid = long_tails.Book(life=0.8, reporting=0.3, claims=200).squares(12)
    age = claims["valuation"].str[:4].astype(int) - claims["origin"]
    back = 70_000 * (1 - 0.5 ** np.maximum(age - 2, 0))
    claims[["paid", "reported"]] -= back.to_numpy()[:, None]
    truth = unpaid - 70_000 * (0.5 ** np.maximum(np.arange(10) - 2, 0) - 0.5**7).sum()
    booked = long_tails.reserves(ladderflow.fit(claims, "credibility"))
    assert (booked - truth).abs().max() < 0.35 * unpaid.mean()


@pytest.mark.parametrize("origins", [2, 3])
def test_a_young_line_whose_claims_have_closed_does_not_borrow_a_long_pattern(origins):
    claims, truth = long_tails.Book(life=0.4, reporting=0.1, origins=origins).squares(8)
    booked = long_tails.reserves(ladderflow.fit(claims, "credibility", tail="auto"))
    assert booked.sum() == pytest.approx(truth.sum(), rel=0.12)


def test_a_line_that_has_stopped_gets_no_reserve_from_its_trend():
    claims = simulated(lines=["motor"]).drop(columns="premium")
    claims.loc[claims["origin"] >= 2020, ["paid", "reported"]] = 0
    origins = ladderflow.fit(claims, "credibility").reserves.query("origin >= '2020'")
    assert (origins["reserve"] == 0).all() and not origins["complete"].any()


@pytest.mark.parametrize("speed", ["very fast", "very slow"])
def test_a_young_line_unlike_the_benchmark_overrules_it_or_is_told(speed):
    claims = unlike.squares(speed, "increments", 20).query("origin >= 2016")
    results = ladderflow.fit(claims.drop(columns="reported"), "credibility", as_of=2019)
    told = results.notes.query("kind in ('overruled', 'unlike_benchmark')")
    assert told["segment"].nunique() >= 18
    if speed == "very fast":
        paid = claims.groupby(claims["valuation"] - claims["origin"] == 9)["paid"].sum()[True]
        truth = paid - claims.query("valuation == 2019")["paid"].sum()
        assert total(results)["reserve"] == pytest.approx(truth, rel=0.15)


def test_a_tail_on_reported_claims_leaves_paid_claims_their_later_steps(insurer):
    young = insurer.query("origin >= 1995")
    plain, tailed = (
        total(paid_reserves(young, judgment=entries)[1])["reserve"]
        for entries in ([], [{"measure": "reported", "tail": 1.01}])
    )
    assert tailed == pytest.approx(plain, rel=0.15)
