"""The booked reserve under other assumptions, and the change in the risk adjustment."""

import numpy as np
import pandas as pd
import pytest

import ladderflow
from tests.books import long, simulated, total

STEADY = long([[100, 150, 170], [100, 150], [100]])  # pays 50 + 20, and then 20


def changes(claims, model="mack", **settings):
    rows = ladderflow.fit(claims, model, **settings).sensitivities
    return rows.query("level == 'book'").set_index("scenario")


def test_each_scenario_against_a_hand_calculation():
    found = changes(STEADY.assign(premium=200), discount="3%")
    assert found["reserve"].to_dict() == pytest.approx(
        {
            "inflation": 70 * 1.01**0.5 + 20 * 1.01**1.5,
            "discount": 70 / 1.04**0.5 + 20 / 1.04**1.5,
            "loss_ratio": 90 + 0.05 * 200 * (20 + 70) / 170,
            "tail": 90 + 0.01 * 3 * 170,
        }
    )
    assert found["base"]["discount"] == pytest.approx(70 / 1.03**0.5 + 20 / 1.03**1.5)


@pytest.mark.slow
def test_the_scenarios_equal_fits_with_those_assumptions():
    claims = simulated(segments="ab")
    found = changes(claims)["reserve"]
    dearer = ladderflow.fit(claims, "mack", inflation={"past": 0, "future": 0.01})
    # `future` runs from the last year's mean prices, half a year before the valuation date.
    assert found["inflation"] * 1.01**0.5 == pytest.approx(total(dearer)["reserve"], rel=1e-6)
    assert found["tail"] == pytest.approx(
        total(ladderflow.fit(claims, "mack", tail=1.01))["reserve"]
    )
    for model in ("bf", "benktander", "loss-ratio"):
        higher = total(ladderflow.fit(claims, model, loss_ratio=0.65))["reserve"]
        assert changes(claims, model, loss_ratio=0.6)["reserve"]["loss_ratio"] == pytest.approx(
            higher
        )


def test_what_a_line_lacks_is_unknown_and_not_zero():
    assert np.isnan(changes(STEADY)["change"]["loss_ratio"])
    found = changes(STEADY.rename(columns={"paid": "reported"}))
    assert found["change"].isna().to_dict() == {
        "inflation": True,
        "discount": True,
        "loss_ratio": True,
        "tail": False,
    }


@pytest.mark.server
def test_the_risk_adjustment_moves_from_its_opening_to_its_closing(book, cli):
    given = {"models": ["mack"], "reinsurance": [{"quota_share": 0.25}]}
    book.configure(**given, risk_adjustment={"confidence": 0.75})
    assert cli("run", "--as-of", "2021").status == 0
    out = cli("run").out
    assert "90% range, calibrated" in out and "90% range, model" not in out

    def of_book(name, run="2"):
        return book.table(name, run).query("segment.isna()")

    parts = of_book("risk_movement").set_index("part")["amount"]
    ends = [of_book("provisions", run)["risk_adjustment"].item() for run in "12"]
    assert parts[["opening", "closing"]].tolist() == pytest.approx(ends)
    assert parts.drop("closing").sum() == pytest.approx(ends[1])
    opening = book.table("provisions", "1").query("level == 'segment'").set_index("segment")
    paid = book.table("movement").query("part == 'payments'").set_index("segment")["amount"]
    released = (paid * opening["risk_adjustment"] / opening["undiscounted"]).sum()
    assert parts["payments"] == pytest.approx(released)
    assert of_book("net_risk_movement")["amount"].tolist() == pytest.approx((0.75 * parts).tolist())

    folder = book.store.run("2").folder
    page = (folder / "report.html").read_text()
    assert all(f'id="{name}"' in page for name in ("risk-movement", "range-parts", "sensitivities"))
    sheets = pd.read_excel(folder / "report.xlsx", None, engine="openpyxl")
    assert sheets["Risk movement"]["Gross"].iloc[-1] == pytest.approx(ends[1])
    year = book.table("one_year").query("year == 1 and level == 'line' and measure == 'paid'")
    assert sheets["One year"]["Std error, year 1"].iloc[0] == pytest.approx(year["se"].iloc[0])
    assert sheets["Sensitivities"]["Change"].tolist() == pytest.approx(
        book.table("sensitivities")["change"].tolist()
    )
