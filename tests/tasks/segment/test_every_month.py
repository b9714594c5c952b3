"""Simulated books at each of twelve month ends, against their known truth."""

from itertools import pairwise
from math import prod

import pandas as pd
import pytest

from tests.closing import (
    CLASSICAL,
    after_year_ends,
    against_truth,
    ledgers,
    month_ends,
    moved,
    premium_by_month,
)
from tests.simulator import MONTH_ENDS, STEADY, Line, book

PERIODS = {"year": 12, "quarter": 3}
SEASONAL = {
    "short": Line(delay=3, season=0.5),
    "middling": Line(delay=12, season=-0.5),
    "long": Line(delay=24, season=0.8, growth=0.1),
}
each_grain = pytest.mark.parametrize("grain", PERIODS)


def true_judgment(line, period):
    """What an actuary who knew the truth would select at a year end."""
    factors, last_age = line.factors(period), 72 // period
    tail = prod(factor for step, factor in factors.items() if step >= last_age)
    return {
        "factors": {step: factor for step, factor in factors.items() if step <= 3},
        "exclude": [{"origin": 2021, "step": 2}, {"diagonal": 2022}],
        "last_age": last_age,
        "tail": {"factor": tail, "se": 0, "sigma": 0},
    }


@each_grain
@pytest.mark.parametrize("judged", [False, True])
@pytest.mark.slow
def test_a_steady_book_is_right_and_runs_off_as_expected(grain, judged, tmp_path):
    judgment = {name: {"judgment": true_judgment(STEADY[name], PERIODS[grain])} for name in STEADY}
    with ledgers(STEADY, grain, tmp_path) as valued:
        closes = [valued(month, segments=judgment if judged else {}) for month in MONTH_ENDS]
    rows = pd.concat(against_truth(close, STEADY) for close in closes)
    assert rows["error"][rows["complete"]].abs().max() < 1e-5
    # Only the chain ladders are in doubt, and only while the youngest origin has paid nothing.
    doubtful = rows[~rows["complete"]]
    assert set(doubtful["segment"]) == {"late"} and set(doubtful["measure"]) == {"paid"}
    assert not {"additive", "credibility"} & set(doubtful["model"])
    assert len(doubtful) == 4 * (4 if grain == "year" else len(MONTH_ENDS))

    for number, model in enumerate(CLASSICAL):  # each takes every other month
        for opening, closing in list(pairwise(closes))[(number + judged) % 2 :: 2]:
            parts, origins = moved(opening, closing, model)
            assert parts["experience"].abs().max() < 1e-3
            assert origins["expected"].tolist() == pytest.approx(
                origins["actual"].tolist(), abs=1e-3
            )
            paid = origins.groupby("segment")["actual"].sum()
            assert paid.tolist() == pytest.approx((-parts["payments"]).tolist())


@pytest.mark.slow
def test_seasonal_triangles_take_what_has_occurred_from_finer_premium(tmp_path):
    book(SEASONAL, "triangles", premium=False).to_csv(tmp_path / "claims.csv", index=False)
    book(SEASONAL, "premiums").to_csv(tmp_path / "premium.csv", index=False)
    source = {"premium": str(tmp_path / "premium.csv")}
    with month_ends(tmp_path / "claims.csv", source=source) as valued:
        rows = pd.concat(against_truth(valued(month), SEASONAL) for month in MONTH_ENDS)
    assert rows["complete"].all() and rows["error"].abs().max() < 1e-6


@pytest.mark.slow
def test_seasonal_year_ends_and_one_later_diagonal_with_premium_by_month(tmp_path):
    source = premium_by_month(SEASONAL, tmp_path)
    closes = [
        after_year_ends(SEASONAL, month, False, source) for month in MONTH_ENDS[[2, 5, 8, 11]]
    ]
    rows = pd.concat(against_truth(close, SEASONAL) for close in closes)
    assert rows.query("measure == 'paid'")["error"].abs().max() < 0.05


@pytest.mark.slow
def test_an_extract_that_drops_old_origins_still_reaches_its_last_age():
    line = Line(delay=20)
    tail = prod(factor for step, factor in line.factors().items() if step >= 4)
    entry = {"selected_at": 2024, "last_age": 4, "tail": tail}
    for month in ("2025-01", "2025-06", "2025-11"):
        with month_ends(book({"a": line}).query("origin >= '2022'")) as valued:
            tables = valued(month, models=["mack"], judgment=entry).tables
        ultimates = tables["reserves"].to_pandas().set_index("origin")["ultimate"]
        assert ultimates[["2022", "2023", "2024"]].tolist() == pytest.approx([12e3] * 3, rel=0.002)
        assert "extrapolated" in tables["notes"]["kind"].to_pylist()


@pytest.mark.slow
@pytest.mark.parametrize("month", ["2024-12", "2025-06"])
@pytest.mark.parametrize("steps", [3, 7])
def test_a_new_line_takes_factors_for_steps_that_it_has_not_seen(month, steps):
    line, factors = Line(), Line().factors()
    entry = {"factors": {step: factors[step] for step in range(1, steps + 1)}}
    entry["tail"] = prod(factor for step, factor in factors.items() if step > steps)
    with month_ends(book({"a": line}).query("origin >= '2024'")) as valued:
        reserves = valued(month, models=["mcl"], judgment=entry).tables["reserves"].to_pandas()
    assert reserves.set_index("origin")["ultimate"]["2024"] == pytest.approx(12e3)


@pytest.mark.slow
def test_judgment_on_year_ends_and_one_later_diagonal():
    judgment = {name: {"judgment": true_judgment(line, 12)} for name, line in STEADY.items()}
    for month in MONTH_ENDS[[1, 6, 11]]:
        rows = against_truth(after_year_ends(STEADY, month, segments=judgment), STEADY)
        assert rows["error"].abs().max() < 0.05


@pytest.mark.slow
def test_a_selection_made_in_september_holds_in_every_later_month():
    """The book's own factor for 9 to 21 months is raised by a fifth, and so is all that follows."""
    line = STEADY["long"]
    entry = {"selected_at": "2024-09-30", "factors": {1: 1.2 * line.factors(12, first=9)[1]}}
    with month_ends(book({"long": line})) as valued:
        for month in pd.period_range("2025-01", "2025-09", freq="M"):
            plain, raised = (
                valued(month, models=["mack"], judgment=judgment).tables["reserves"].to_pandas()
                for judgment in ([], [entry])
            )
            rise = (raised["ultimate"] / plain["ultimate"]).groupby(plain["origin"]).first()
            assert rise["2025"] == pytest.approx(1.2) and rise["2023"] == pytest.approx(1)
            assert 1 - 1e-9 < rise["2024"] < 1.2


@pytest.mark.slow
def test_a_tail_is_used_up_by_the_development_that_follows():
    """Its origin keeps the rest, however long that takes, also past the next year end."""
    line = Line(delay=30)
    tail = prod(factor for step, factor in line.factors().items() if step >= 3)
    entry = {"selected_at": 2023, "last_age": 3, "tail": tail}
    with month_ends(book({"a": line})) as valued:
        for month in ("2023-12", "2024-05", "2024-12", "2025-08"):
            reserves = valued(month, models=["mcl"], judgment=entry).tables["reserves"].to_pandas()
            origins = reserves.set_index("origin")
            assert origins["ultimate"][["2021", "2022", "2023"]].tolist() == pytest.approx(
                [12e3] * 3
            )
            assert origins["reserve"]["2020"] == 0  # it was already past the last age


@pytest.mark.slow
def test_selections_hold_where_each_file_has_only_its_own_month():
    line = STEADY["growing"]
    entry = {"selected_at": "2024-12-31", "factors": dict(list(line.factors().items())[:6])}
    for month in MONTH_ENDS[[1, 4, 9]]:
        own_month = pd.period_range(end=month, periods=10, freq="12M")
        with month_ends(book({"a": line}, "triangles", "Y", own_month)) as valued:
            rows = against_truth(valued(month, judgment=entry), {"a": line})
        assert rows.query("measure == 'paid'")["error"].abs().max() < 0.02


@each_grain
@pytest.mark.slow
def test_with_noise_a_line_has_one_share_and_no_bias(grain, tmp_path):
    lines = {str(seed): Line(delay=6, season=0.5, claims=300, seed=seed) for seed in range(20)}
    with ledgers(lines, grain, tmp_path) as valued:
        close = valued("2025-02")
    rows = against_truth(close, lines).query("measure == 'paid'")
    assert rows.groupby("model")["error"].mean().abs().max() < 0.04
    ladders = (
        close.tables["reserves"]
        .to_pandas()
        .query("model not in ('additive', 'credibility') and level == 'origin'")
    )
    running = ladders[ladders["unelapsed"] != 0]
    share = running["ultimate"] / (running["ultimate"] + running["unelapsed"])
    assert share.groupby(running["segment"]).agg(["size", "std"]).max().tolist() == pytest.approx(
        [5, 0], abs=1e-9
    )
