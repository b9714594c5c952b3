"""Discounting, tails over several periods, the risk adjustment and the history of the figure."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import stats

import ladderflow
from schemas.curve_file import read_curve
from tests.books import long, published, simulated, total
from tests.closing import month_ends
from tests.simulator import Line
from tests.simulator import book as simulated_book
from tests.workbooks import xlsx

STEADY = long([[100, 150, 170], [100, 150], [100]])  # pays 50 + 20, and then 20
CURVE = {0.5: 0.02, 1.0: 0.025, 5.0: -0.005}


def provision(claims, model="mack", **settings):
    return ladderflow.fit(claims, model, **settings).provisions.iloc[-1]


def test_discounting_equals_a_hand_calculation():
    assert provision(STEADY, discount="4%")["discounted"] == pytest.approx(
        70 / 1.04**0.5 + 20 / 1.04**1.5
    )
    on_curve = provision(STEADY, discount={0.5: -0.01, 2.5: 0.03})
    assert on_curve["discounted"] == pytest.approx(70 / 0.99**0.5 + 20 / 1.01**1.5)
    nil = provision(simulated(), discount=0)
    assert (
        nil["discounted"]
        == nil["undiscounted"]
        == total(ladderflow.fit(simulated(), "mack"))["reserve"]
    )
    assert ladderflow.fit(STEADY).provisions.empty


@pytest.mark.parametrize(("grain", "months"), [("year", 12), ("quarter", 3)])
def test_within_a_year_it_discounts_the_true_payments(grain, months):
    line = Line(delay=9)
    month, lag = np.indices(line.movements["paid"].shape)
    ahead = month + lag - 112  # months after May 2025
    due = (month <= 112) & (ahead > 0)
    times = (np.ceil(ahead / months) - 0.5) * months / 12
    expected = (line.movements["paid"] / 1.05**times)[due].sum()
    found = provision(line.ledger(), as_of="2025-05", grain=grain, discount=0.05)
    assert found["discounted"] == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("discount", "message"),
    [
        (3, "For 3 percent, write 0.03 or '3%'"),
        ({1: 0.02, 5: 2.5}, "write 0.025"),
        ({1: 0.02}, "ends at 1 years, but under mack main, main pays until 1.5"),
        ("absent.csv", "cannot read absent.csv"),
    ],
)
def test_a_faulty_discount_gets_a_clear_message(discount, message):
    with pytest.raises(ladderflow.InputError, match=message):
        provision(STEADY, discount=discount)


@pytest.mark.slow
@pytest.mark.parametrize(
    "text",
    [
        "term,rate\n0.5,0.02\n1,0.025\n5,-0.005\n",
        "0.5,0.02\n1,0.025\n5,-0.005",
        "\ufeffEuro curve\n\nTenor;Spot rate;Discount factor\n6M;2,0 %;0,99\n1Y;2,5 "
        "%;0,98\n5Y;-0,5 %;1,03\nSource: ours\n",
        "Months\tYield (%)\n6\t2\n12\t2.5\n60\t-0.5\n",
        "Spot rates in per cent\nTerm (mths),Rate\n6,2\n12,2.5\n60,-0.5\n",
        "Quarters,Spot\nto maturity,rate\n2,0.02\n4,0.025\n20,-0.005\n",
        "Nominal spot curve (%)\n\nyears:,0.5,1,5\n\n2024-12-31,2,2.5,-0.5\n",
        "Currency,Rate (bp),Maturity\nEUR,200,0.5\nEUR,250,1\nEUR,-50,5\n",
    ],
)
def test_a_curve_is_read_as_users_have_it(text, tmp_path):
    (path := tmp_path / "curve.csv").write_text(text, encoding="utf-8")
    assert provision(STEADY, discount=path)["discounted"] == pytest.approx(
        provision(STEADY, discount=CURVE)["discounted"]
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Year,Spot rate\n2025,0.02\n2026,0.03\n", "seem to be something else"),
        ("Plazo,Tasa\n12,0.02\n24,0.03\n", "months as in 12M"),
        ("JPY spot rates (%)\nTerm,Rate\n1,0.01\n5,0.2\n", "says percent"),
        ("One-year forward rates\nTerm,Rate\n1,0.01\n5,0.02\n", "which column"),
        ("Term,Forward\n,rate\n1,0.01\n5,0.02\n", "which column"),
    ],
)
def test_a_curve_that_may_mean_something_else_is_refused(text, message, tmp_path):
    (path := tmp_path / "curve.csv").write_text(text)
    with pytest.raises(ladderflow.InputError, match=message):
        provision(STEADY, discount=path)


def test_a_workbook_of_several_curves_takes_a_column(tmp_path):
    rows = [[None, "Main menu", "Euro", "Sweden"], [None, "UFR", 3.3, 3.3], [None, "LLP", 20, 10]]
    rows += [[None, term, rate, 0.01] for term, rate in CURVE.items()]
    (path := tmp_path / "rates.xlsx").write_bytes(xlsx({"Spot": rows}))
    with pytest.raises(ladderflow.InputError, match="which column"):
        read_curve(path)
    assert {term: float(rate) for term, rate in read_curve(path, column="Euro").items()} == CURVE


@pytest.mark.slow
@pytest.mark.parametrize("model", ["mack", "gmcl", "additive", "credibility", "cape-cod"])
def test_a_tail_over_several_periods_changes_the_timing_alone(model):
    tail = {"factor": 1.12, "se": 0.02, "sigma": 3}
    once, spread = (
        ladderflow.fit(simulated(), model, tail=tail | more) for more in ({}, {"periods": 4})
    )
    for column in ("ultimate", "se"):
        assert spread.reserves[column].tolist() == pytest.approx(
            once.reserves[column].tolist(), rel=1e-6
        )
    assert spread.cash_flows["period"].max() == once.cash_flows["period"].max() + 3


def test_origins_past_the_last_age_keep_what_is_left_of_the_tail():
    flat = long([[100] * (6 - i) for i in range(6)])
    results = ladderflow.fit(flat, "mack", last_age=3, tail={"factor": 1.4, "periods": 4})
    assert results.reserves["ultimate"][:4].tolist() == pytest.approx(
        [14e3 / 130, 14e3 / 120, 14e3 / 110, 140]
    )


@pytest.mark.slow
def test_such_a_tail_runs_off_month_by_month():
    """The book is settled at 72 months, so all that is left after that is the tail."""
    entry = {"last_age": 7, "tail": {"factor": 1.24, "periods": 2}}
    with month_ends(simulated_book({"a": Line()})) as valued:
        for month, age in (("2024-12", 96), ("2025-03", 99), ("2025-11", 107)):
            reserves = valued(month, models=["mack"], judgment=entry).tables["reserves"].to_pandas()
            ultimates = reserves.set_index("origin")["ultimate"] / 12e3
            assert ultimates["2017"] == pytest.approx(1.24 / (1 + (age - 84) / 100))
            assert ultimates[["2016", "2022"]].tolist() == pytest.approx([1, 1.24])


@pytest.mark.slow
def test_such_a_tail_is_paid_evenly_at_any_month_end():
    """It is 20% of a year's claims, and is paid from 36 to 84 months."""
    settings = {"last_age": 3, "tail": {"factor": 1.2, "periods": 4}}
    fifth = [
        ladderflow.fit(Line().ledger(), "mack", as_of=month, **settings).cash_flows["amount"][4]
        for month in ("2024-09", "2024-10", "2024-12")
    ]
    assert fifth[:2] == pytest.approx([fifth[2]] * 2, rel=0.1)


@pytest.mark.server
def test_last_years_result_leaves_out_claims_that_occurred_since(book, cli):
    claims = Line().ledger()
    dates = pd.to_datetime(claims.select_dtypes(exclude="number").iloc[:, 0])
    storm = np.where(dates.dt.to_period("M") == "2024-10", 3, 1)
    book.save(claims.assign(**{c: claims[c] * storm for c in claims.select_dtypes("number")}))
    book.configure(models=["mack"])
    assert cli("backfill", "2024-06", "2025-06", "--every", "12").status == 0
    # The storm's 2,000 are no surprise on the claims to June. A chain ladder only misdates some.
    assert abs(book.table("development_results")["result"].iloc[-1]) < 400


@pytest.mark.parametrize("calibration", ["none", "schedule-p"])
def test_a_confidence_level_is_a_quantile_scaled_by_the_discount(calibration):
    settings = {"discount": 0.03, "risk_adjustment": {"confidence": 0.75}, "correlation": 0.3}
    results = ladderflow.fit(simulated(segments="ab"), calibration=calibration, **settings)
    book, rows = results.provisions.iloc[-1], results.provisions
    ranges = results.ranges.query("segment.isna() and p == 0.75").set_index("method")["reserve"]
    assert (
        book["range"] == ("model" if calibration == "none" else "calibrated")
        and book["confidence"] == 0.75
    )
    expected = (
        (ranges[book["range"]] - book["undiscounted"]) * book["discounted"] / book["undiscounted"]
    )
    assert rows.groupby("level")["risk_adjustment"].sum().tolist() == pytest.approx([expected] * 3)
    segments = rows.query("level == 'segment'")["risk_adjustment"]
    shares = results.risk_shares["share"]
    if calibration != "none":  # two segments at a correlation of 0.3, and a quarter of the rest
        own = results.uncertainty.query("measure == 'paid'")
        errors = own.query("level == 'segment'")["total_se"].to_numpy()
        common = own.query("level == 'line'").groupby("segment")["model_se"].sum().prod()
        parts = errors**2 + 0.3 * errors.prod() + 0.7 * 0.25 * common
        shares = parts / parts.sum()
    assert segments.tolist() == pytest.approx((expected * shares).tolist())


def test_a_cost_of_capital_on_the_published_one_year_errors():
    settings = {
        "discount": 0.02,
        "risk_adjustment": {"cost_of_capital": "6%"},
        "calibration": "none",
    }
    results = ladderflow.fit(published("mw2008"), "mack", **settings)
    by_year = np.array([81080.55, 52222.05, 38517.49, 29104.11, 10109.00, 3876.01, 1281.30, 399.46])
    book, whole = results.provisions.iloc[-1], total(results)
    assert book["risk_adjustment"] == pytest.approx(
        0.06 * 2.575829 * by_year @ 1.02 ** -np.arange(1, 9), rel=1e-6
    )
    margin = book["risk_adjustment"] * book["undiscounted"] / book["discounted"]
    assert book["confidence"] == pytest.approx(stats.norm.cdf(margin / whole["se"]), abs=1e-3)


@pytest.mark.server
def test_two_year_ends_in_the_store(book, cli):
    adjusted = {"models": ["mack"], "risk_adjustment": {"confidence": 0.75}}
    (curve := book.path / "curve.csv").write_text("term,rate\n1,2%\n10,2%\n")
    book.configure(**adjusted, discount="curve.csv")
    assert cli("run", "--as-of", "2021").status == 0
    curve.write_text("term,rate\n1,3%\n10,3%\n")
    assert "Provision " in cli("run").out and "discount" in cli("params", "diff", "1", "2").out
    curve.unlink()
    assert set(cli("reproduce", "latest", "--format", "csv").frame["result"]) == {"identical"}

    then, now = (book.table("cash_flows", run).groupby("period")["amount"].sum() for run in "12")
    opening, closing = then @ 1.02 ** (0.5 - then.index), now @ 1.03 ** (0.5 - now.index)
    parts = book.table("discounted_movement").query("segment.isna()").set_index("part")["amount"]
    assert parts[["opening", "closing"]].tolist() == pytest.approx([opening, closing])
    assert parts["unwinding"] == pytest.approx(0.02 * opening - then[1] * (1.02**0.5 - 1))
    assert parts["changed_rates"] == pytest.approx(closing - now @ 1.02 ** (0.5 - now.index))
    assert parts.drop("closing").sum() == pytest.approx(closing)

    before, after = (
        book.table("reserves", run).groupby("origin")["ultimate"].sum() for run in "12"
    )
    result = book.table("development_results").iloc[-1]
    predicted = book.table("one_year", "1").query("level == 'book'")["se"].iloc[0]
    assert result[["result", "se"]].tolist() == pytest.approx([(before - after).sum(), predicted])
    folder = book.store.run("2").folder
    table = pd.read_excel(folder / "report.xlsx", "Claims development", engine="openpyxl")
    assert table["2021-12-31"].dropna().tolist() == pytest.approx(before.tolist())
    assert table["2022-12-31"].tolist() == pytest.approx(after.tolist())
    assert 'id="provisions"' in (folder / "report.html").read_text()

    book.configure(models=["mack"])
    assert cli("run").status == 0
    folder = book.store.run("3").folder
    assert 'id="provisions"' not in (folder / "report.html").read_text()
    assert "Provisions" not in openpyxl.load_workbook(folder / "report.xlsx").sheetnames
