"""Each rule for awkward data: its figure, worked by hand, and its note."""

import numpy as np
import pandas as pd
import pytest

import ladderflow
from benchmarks.accuracy import ratios_to_mack
from benchmarks.books import segments
from schemas.parameters import Parameters
from tasks.fit.batch import fit_segments
from tests.books import long, published, simulated, total

PLAIN = [[100, 150, 165, 170], [110, 170, 190], [120, 175], [130]]


def changed(row, *cells):
    return long([*PLAIN[:row], list(cells), *PLAIN[row + 1 :]])


def steps(results, kind):
    return results.notes[results.notes["kind"] == kind]["step"].tolist()


def origins(results):
    return results.reserves.query("level == 'origin'")


@pytest.mark.parametrize(
    ("start", "kind"), [(0, "nonpositive_start"), (-5, "nonpositive_start"), (None, "missing_cell")]
)
def test_a_ratio_without_a_positive_start_is_left_out(start, kind):
    results = ladderflow.fit(changed(1, start, 170, 190))
    assert results.factors["factor"][0] == pytest.approx((150 + 175) / (100 + 120))
    assert steps(results, kind) == [1]


def test_a_step_with_no_ratio_has_factor_one():
    results = ladderflow.fit(long([[0, 150, 165], [0, 170], [130]]))
    assert origins(results)["ultimate"].iloc[-1] == pytest.approx(130 * 1.1)
    assert steps(results, "no_ratio") == [1]


def test_a_flat_step_has_no_variance_and_leaves_the_system():
    claims = simulated()
    age = claims["valuation"] - claims["origin"]
    claims["paid"] = claims["paid"].mask((claims["line"] == "home") & (age > 2)).ffill()
    results = ladderflow.fit(claims)
    home = results.factors.query("line == 'home' and step > 2")
    assert (home["factor"] == 1).all() and (home["sigma"] == 0).all()
    assert results.correlations["step"].tolist() == [1, 2]
    assert steps(results, "flat_step") == [3, 4, 5, 6]
    assert total(results)["complete"]


def test_a_singular_covariance_is_shrunk_or_refused():
    one = simulated(lines=["a"])
    twins = pd.concat([one, one.assign(line="b")])
    results = ladderflow.fit(twins)
    assert results.correlations["correlation"][0] == pytest.approx(0.9)
    assert "by 10%" in results.notes.query("kind == 'shrunk'")["reason"].iloc[0]
    with pytest.raises(ladderflow.InputError, match="step 1 is singular"):
        ladderflow.fit(twins, regularize=False)


@pytest.mark.slow
def test_a_drifting_iteration_stops_at_its_last_sound_iterate():
    parameters = Parameters(models=["mcl"])
    tables = fit_segments([s for s in segments() if len(s.lines) == 2], parameters).tables
    note = tables["notes"].to_pandas().query("kind == 'drift'").iloc[0]
    count = int(note["reason"].split("iteration ")[-1].split(",")[0])
    (segment,) = [s for s in segments() if s.name == note["segment"]]

    def correlation(**options):
        table = fit_segments([segment], Parameters(models={"mcl": options})).tables["correlations"]
        return table.to_pandas().set_index("step")["correlation"][note["step"]]

    assert correlation() == correlation(iterations=count)
    assert abs(correlation()) <= 0.9


def test_gmcl_falls_back_on_few_origins_and_on_collinear_measures():
    claims = simulated(lines=["a"])
    assert set(steps(ladderflow.fit(claims, "gmcl"), "few_origins")) == {4}
    proportional = claims.assign(reported=claims["paid"] * 2)
    results = ladderflow.fit(proportional, "gmcl")
    assert set(steps(results, "collinear")) == {1, 2, 3}
    assert total(results)["reserve"] == pytest.approx(
        total(ladderflow.fit(claims, "mack"))["reserve"]
    )
    with pytest.raises(ladderflow.InputError, match=r"Step 1 of a .* collinear"):
        ladderflow.fit(proportional, "gmcl", regularize=False, structure="full", separate_last=6)


def test_gmcl_on_more_lines_than_origins_gives_chain_ladder_factors():
    claims = simulated(lines=[f"l{k}" for k in range(60)]).drop(columns="reported")
    results = ladderflow.fit(claims, "gmcl")
    assert set(results.factors["term"]) == {"factor"}
    assert set(steps(results, "few_origins")) == {1, 2, 3, 4}


def test_a_negative_amount_enters_the_variance_as_its_size():
    negative, positive = (ladderflow.fit(changed(3, amount)) for amount in (-130, 130))
    assert origins(negative)["se"].iloc[-1] == pytest.approx(origins(positive)["se"].iloc[-1])
    assert steps(negative, "negative_amount") == [1, 2, 3]


def test_a_latest_amount_of_zero_points_to_a_method_by_premium():
    claims = changed(3, 0).assign(premium=200)
    results = ladderflow.fit(claims)
    assert origins(results)["reserve"].iloc[-1] == 0
    assert "reserve from premium" in results.notes.query("kind == 'zero_latest'")["reason"].item()
    by_hand = (50 + 60 + 55) / 3 + (15 + 20) / 2 + 5
    assert origins(ladderflow.fit(claims, "additive"))["reserve"].iloc[-1] == pytest.approx(by_hand)


def test_no_variance_gives_an_empty_error_and_an_incomplete_total():
    young = long([[100, 150], [110]], first=2021, line="young", segment="north")
    results = ladderflow.fit(pd.concat([simulated(lines=["old"]), young]), "mack")
    lines = results.reserves.query("level == 'line'").set_index("line")
    assert lines["reserve"]["young"] == pytest.approx(55) and np.isnan(lines["se"]["young"])
    assert (
        total(results)["se"] == pytest.approx(lines["se"]["old"]) and not total(results)["complete"]
    )
    assert np.isnan(total(ladderflow.fit(young))["se"])


def test_a_zero_variance_inherited_from_flat_steps_is_no_estimate():
    results = ladderflow.fit(long([[100, 150, 150, 160], [110, 170, 170], [120, 175], [130]]))
    assert origins(results)["se"].isna().tolist() == [False, True, True, False]
    assert not total(results)["complete"]


def test_late_starts_run_off_and_missing_origins():
    claims = simulated(lines=["late", "run-off", "gappy"])
    dropped = (
        "(line == 'late' and origin < 2018) or (line == 'run-off' and origin > 2019) or (line == "
        "'gappy' and origin == 2017)"
    )
    claims = claims.query(f"not ({dropped})")
    together = ladderflow.fit(claims, "mack")
    for line, own in claims.groupby("line"):
        alone = total(ladderflow.fit(own, "mack"))
        found = together.reserves.query("level == 'line'").set_index("line").loc[line]
        assert (found["reserve"], found["se"]) == pytest.approx((alone["reserve"], alone["se"]))
    assert (
        "2017"
        in together.notes.query("kind == 'missing_origin' and line == 'gappy'")["reason"].item()
    )


def test_measures_are_never_added_and_a_lacking_one_is_marked():
    book = (
        ladderflow.fit(published("auto"), "gmcl")
        .reserves.query("level == 'book'")
        .set_index("measure")
    )
    latest = published("auto").query("valuation == 2009")
    assert book["latest"].to_dict() == {
        "paid": latest["paid"].sum(),
        "incurred": latest["incurred"].sum(),
    }
    assert book["complete"].to_dict() == {"paid": True, "incurred": False}
    paid = latest.query("line == 'personal_auto'")["paid"].sum()
    assert book["unpaid"]["incurred"] == pytest.approx(book["ultimate"]["incurred"] - paid)


@pytest.mark.slow
def test_all_of_schedule_p():
    tables = fit_segments(segments(), Parameters(models=["mack", "braun", "mcl", "gmcl"])).tables
    reserves = tables["reserves"].to_pandas()
    assert reserves["segment"].nunique() == 379 and np.isfinite(reserves["reserve"]).all()
    assert not (
        (reserves["se"] == 0) & (reserves["reserve"].abs() > 1e-9) & (reserves["level"] == "line")
    ).any()
    keys = ["segment", "model", "line", "measure"]
    flows = tables["cash_flows"].to_pandas().groupby(keys)["amount"].sum()
    lines = reserves.query("level == 'line'").set_index(keys)["reserve"]
    assert (flows - lines).abs().max() < 1e-6

    negative = {s.name for s in segments() if (s.premium[1:] < 0).any()}
    failures = fit_segments(
        segments(), Parameters(models=["additive"]), reserves_only=True
    ).failures
    assert failures.keys() == negative and all(
        "negative premium" in why.reason for why in failures.values()
    )


@pytest.mark.slow
def test_accuracy_on_real_outcomes():
    ratios = ratios_to_mack()
    assert ratios["mcl"][0] <= 1.05 and ratios["gmcl"][0] <= 0.9
    assert max(ratios["mcl"][1], ratios["gmcl"][1]) <= 1.25
