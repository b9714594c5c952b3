"""What is not known is marked, what is truly zero is not, and both are said."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

import ladderflow
from benchmarks.books import segments
from schemas.parameters import Parameters
from tasks.fit.batch import fit_segments
from tests.books import SCHEDULE_P, long, simulated, total
from tests.closing import CLASSICAL
from tests.simulator import Line

PLAIN = [[100, 150, 165, 170], [110, 170, 190], [120, 175], [130]]


@pytest.fixture(scope="module")
def schedule_p():
    models = {"mack": {"measures": ["paid", "reported"]}, "mcl": {}, "gmcl": {}}
    tables = fit_segments(segments(), Parameters(models=models)).tables
    return {name: table.to_pandas() for name, table in tables.items()}


@pytest.mark.slow
def test_no_negative_ultimate_where_mack_has_none(schedule_p):
    origins = schedule_p["reserves"].query("level == 'origin' and latest > 0")
    ultimates = origins.pivot(
        index=["segment", "line", "measure", "origin"], columns="model", values="ultimate"
    )
    assert (ultimates[ultimates["mack"] >= 0].min() >= 0).all() and len(ultimates) > 10_000


@pytest.mark.slow
def test_every_mcl_factor_lies_within_its_ratios(schedule_p):
    keys = ["segment", "line", "step"]
    ratios = schedule_p["residuals"].query("model == 'mcl' and used").groupby(keys)["ratio"]
    factors = schedule_p["factors"].query("model == 'mcl' and ratios > 0").set_index(keys)["factor"]
    assert factors.sort_index().between(ratios.min() - 1e-8, ratios.max() + 1e-8).all()


def test_no_line_that_is_certain_goes_on_to_pay(schedule_p):
    outcome = {
        (segment.name, line): segment.cumulative([(line, "paid")])[:, -1].sum()
        for segment in segments(as_of=date(2006, 12, 31))
        for line in segment.lines
    }
    lines = schedule_p["reserves"].query("level == 'line' and measure == 'paid'")
    certain = lines[lines["complete"] & (lines["se"] == 0)]
    later = [outcome[row.segment, row.line] - row.latest for row in certain.itertuples()]
    assert len(later) > 0 and max(later) <= 100


def test_only_what_is_complete_has_a_range_and_the_rest_says_why(schedule_p):
    ranges, reserves = schedule_p["ranges"], schedule_p["reserves"]
    assert (ranges["reserve"].notna() == ranges["complete"]).all()
    assert reserves["lacks"][~reserves["complete"]].notna().all()


@pytest.mark.parametrize("model", CLASSICAL)
@pytest.mark.parametrize("segment", ["north", "shell"])
@pytest.mark.parametrize("premium", [0, np.nan])
@pytest.mark.slow
def test_a_dormant_line_is_zero_and_spoils_nothing(model, segment, premium):
    claims = simulated()
    dormant = claims.query("line == 'home'").assign(
        segment=segment, line="old", paid=0.0, reported=np.nan, premium=premium
    )
    alone, beside = (
        ladderflow.fit(frame, model, tail="exponential")
        for frame in (claims, pd.concat([claims, dormant]))
    )
    assert beside.totals["complete"].all()
    assert beside.totals["stated_se"].tolist() == pytest.approx(alone.totals["stated_se"].tolist())
    assert beside.ranges.query("segment.isna()")["reserve"].notna().all()
    assert beside.notes.query("line == 'old'")["kind"].tolist() == ["dormant"]


def test_premium_without_claims_is_not_dormant_and_a_premium_of_zero_is_no_business():
    assert not total(ladderflow.fit(long([[0, 0, 0], [0, 0], [0]], premium=500)))["complete"]
    claims = long([*PLAIN[:3], [0]])
    assert not total(ladderflow.fit(claims))["complete"]
    run_off = claims.assign(premium=np.where(claims["origin"] == 2018, 0, 300))
    assert total(ladderflow.fit(run_off))["complete"]


def test_an_immaterial_lack_is_named_and_leaves_the_total_its_range():
    small = long([[1, 2], [1]], first=2021, line="new", segment="north")
    results = ladderflow.fit(pd.concat([simulated(), small]))
    assert not results.reserves.query("line == 'new' and level == 'line'")["complete"].item()
    assert total(results)["complete"] and total(results)["lacks"] == "an error estimate"
    assert results.ranges.query("segment.isna()")["reserve"].notna().all()


def test_a_step_skipped_at_a_factor_of_one_is_not_known():
    results = ladderflow.fit(long([[0, 150, 165, 170], [0, 170, 190], [0, 175], [130]]))
    assert results.reserves.query("level == 'origin'")["complete"].tolist() == [True] * 3 + [False]


def test_a_flat_line_with_case_reserves_is_not_certain():
    flat = long([[50, 50, 50], [60, 60], [70]])
    assert total(ladderflow.fit(flat.assign(reported=flat["paid"])))["complete"]
    assert total(ladderflow.fit(flat.assign(reported=500)))["lacks"] == "any development"


def test_a_file_with_no_row_for_an_origin_that_is_too_young_to_pay():
    cells = Line(wait=4).triangles(valuations=pd.period_range("2016-02", periods=10, freq="12M"))
    results = ladderflow.fit(cells.query("paid > 0").drop(columns="reported"))
    assert total(results)["lacks"] == "an origin" and not total(results)["complete"]
    assert "2025. A usual reserve would be about 2,000" in " ".join(results.notes["reason"])


def test_premium_earned_so_far_is_not_taken_for_the_whole_years_in_silence():
    cells = Line().triangles(valuations=pd.period_range("2016-03", periods=10, freq="12M"))
    earned = cells.assign(premium=cells["premium"].mask(cells["origin"] == "2025", 5000))
    for claims, warned in ((cells, False), (earned, True)):
        results = ladderflow.fit(claims, "additive")
        assert (
            ("part_premium" in set(results.notes["kind"])) == warned != total(results)["complete"]
        )


def test_claims_dated_by_the_first_day_of_their_year_say_nothing_of_its_months():
    line = Line()
    ledger = line.ledger().assign(origin=lambda rows: rows["origin"].str[:4] + "-01-01")
    occurred = line.ledger()["origin"] <= "2025-04"
    results = ladderflow.fit(ledger[occurred], as_of="2025-04")
    assert total(results)["reserve"] == pytest.approx(line.truth("2025-04"))


def test_each_origin_basis_says_what_it_reserves():
    claims = long(PLAIN)
    accident, written, reported = (
        ladderflow.fit(claims, origin_basis=basis)
        for basis in ("accident", "underwriting", "report")
    )
    assert accident.reserves.equals(written.reserves) and "origin_basis" not in set(
        accident.notes["kind"]
    )
    half = accident.reserves.query("origin == '2018'")["ultimate"].item() / 2
    assert f"about {half:,.0f}" in written.notes.query("kind == 'origin_basis'")["reason"].item()
    assert "not yet reported" in reported.notes.query("kind == 'origin_basis'")["reason"].item()


@pytest.mark.slow
def test_every_material_note_is_printed_or_counted(cli, tmp_path):
    lines = [long([*PLAIN[:3], [0]], segment=f"s{k:02}") for k in range(40)]
    pd.concat(lines).to_csv(tmp_path / "claims.csv", index=False)
    said = cli("fit", tmp_path / "claims.csv").err
    assert said.count("The latest amount is zero for 2018") == 8
    assert "32 more of the kind `zero_latest`" in said

    said = cli("fit", SCHEDULE_P, "--as-of", "1997", "--table", "totals").err
    assert "no reserve where nothing is paid yet" in said
    assert len(said.splitlines()) < 80  # for 779 lines, with notes of some twenty kinds


def test_steps_are_labelled_by_their_months(cli, tmp_path):
    autumn = long(PLAIN).assign(valuation=lambda cells: cells["valuation"].astype(str) + "-09-30")
    autumn.to_csv(tmp_path / "claims.csv", index=False)
    assert "9 to 21" in cli("fit", tmp_path / "claims.csv", "--table", "factors").out
    assert ladderflow.fit(autumn).factors["to_months"].tolist() == [21, 33, 45]


def test_a_file_that_lacks_the_current_origin_is_not_complete():
    assert total(ladderflow.fit(long(PLAIN[:3])))["lacks"] == "an origin"
    assert total(
        ladderflow.fit(long([[100, 150, 165, 170, 171], [110, 170, 190, 194], [90, 140, 150]]))
    )["complete"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("origin >= '2016'", None),
        ("origin < '2025-04'", "The claims of 2025 occurred 3.0 months earlier"),
        ("origin >= '2021-10'", "The claims of 2021 begin only in its month 10"),
    ],
)
def test_an_origin_with_an_unusual_mix_of_months_is_named(rows, words):
    notes = ladderflow.fit(Line().ledger().query(rows), as_of="2025-09").notes
    said = " ".join(notes.query("kind == 'uneven_months'")["reason"])
    assert words in said if words else not said


@pytest.mark.slow
@pytest.mark.parametrize(
    ("as_of", "last_premium"), [("2025-12", "2025-10"), ("2025-09", "2025-03")]
)
def test_premium_that_stops_early_is_completed(as_of, last_premium, tmp_path):
    line = Line()
    line.ledger().to_csv(tmp_path / "claims.csv", index=False)
    line.premiums().query("origin <= @last_premium").to_csv(tmp_path / "premium.csv", index=False)
    source = {"premium": str(tmp_path / "premium.csv")}
    results = ladderflow.fit(tmp_path / "claims.csv", "additive", as_of=as_of, source=source)
    assert total(results)["reserve"] == pytest.approx(line.truth(as_of))
