"""The checks that a signing actuary makes on the booked figure."""

import pandas as pd
import pytest

import ladderflow
from tasks.notes.catalogue import CHANGED
from tasks.notes.note import Severity, kind_named
from tests import long_tails
from tests.books import DATA, long, total

OPEN = DATA / "reserves" / "open_case_at_last_age.csv"


def amount(results, kind, model=None):
    notes = results.notes.query("kind == @kind")
    return (notes.query("model == @model") if model else notes)["at_stake"].item()


def test_open_claims_at_the_last_age_are_the_first_warning_of_an_old_configuration(cli):
    first = next(line for line in cli("fit", OPEN, "--model", "credibility").err.splitlines())
    assert "still open at 120 months" in first
    results = ladderflow.fit(OPEN, "credibility")
    assert amount(results, "open_at_last_age") == pytest.approx(3400 - 2055, rel=0.2)
    assert amount(results, "negative_ibnr") == pytest.approx(2535 - total(results)["reserve"])


def test_with_the_tail_it_books_near_the_truth_and_needs_no_warning():
    results = ladderflow.fit(OPEN, "credibility", tail="auto")
    assert total(results)["reserve"] == pytest.approx(3400, rel=0.1)
    assert {kind_named(kind).severity for kind in results.notes["kind"]} == {Severity.ROUTINE}


@pytest.mark.server
def test_what_init_writes_books_to_ultimate(tmp_path, monkeypatch, cli):
    monkeypatch.chdir(tmp_path)
    assert cli("init", OPEN).status == cli("run").status == 0
    totals = cli("show", "latest", "--table", "totals", "--format", "csv").frame
    booked = totals.query("model == 'credibility' and measure == 'paid'")["reserve"].item()
    assert booked == pytest.approx(3400, rel=0.1)
    (report,) = tmp_path.glob("results/runs/*/report.html")
    assert "tail: auto" in report.read_text(encoding="utf-8").split('id="judgment-list"')[1]


def test_an_ultimate_below_its_payments():
    path = DATA / "reserves" / "bf_downward.csv"
    results = ladderflow.fit(path, "bf", measures="reported", loss_ratio=0.7)
    assert amount(results, "below_paid") == pytest.approx(60 + 186, abs=1)


def test_a_selection_is_checked_on_the_origins_that_it_books():
    claims = long([[100, 150, 165], [110, 170], [90]], premium=250)
    selection = [{"use": "mack"}, {"origins": 2016, "use": "loss-ratio"}]
    results = ladderflow.fit(claims, "selected", selection=selection, loss_ratio=0.6)
    assert amount(results, "below_paid", "selected") == pytest.approx(170 - 150)
    assert amount(results, "below_paid", "loss-ratio") == pytest.approx(165 + 170 - 2 * 150)


@pytest.mark.parametrize("scale", [1e-3, 1e3])
def test_a_premium_in_another_unit_gives_an_absurd_loss_ratio(scale):
    claims = pd.read_csv(OPEN)
    results = ladderflow.fit(claims.assign(premium=claims["premium"] * scale), "mack")
    assert amount(results, "absurd_loss_ratio") == pytest.approx(total(results)["reserve"])


def test_case_reserves_that_are_raised_part_the_two_ultimates():
    claims, _ = long_tails.Book(life=1.5).square(0)
    raised = (claims["reported"] - claims["paid"]) * (claims["valuation"] == "2024-12") * 0.5
    claims["reported"] += raised
    both = ladderflow.fit(claims, "mack", measures=["paid", "reported"], tail="auto")
    gap = total(both, "reported")["ultimate"] - total(both)["ultimate"]
    assert amount(both, "paid_against_reported") == pytest.approx(gap)
    paid_alone = ladderflow.fit(claims, "mack", tail="auto")
    assert amount(paid_alone, "paid_against_reported") == pytest.approx(gap, rel=0.25)


@pytest.mark.slow
@pytest.mark.parametrize("life", [0.5, 2, 6])
def test_healthy_books_are_seldom_questioned(life):
    claims, _ = long_tails.Book(life=life).squares(20)
    notes = ladderflow.fit(claims, "credibility", tail="auto").notes
    warned = notes[[kind_named(kind).severity is Severity.WARNING for kind in notes["kind"]]]
    of_a_change = warned["kind"].isin([kind.name for kind in CHANGED.values()])
    assert warned["segment"][~of_a_change].nunique() <= 2, warned[["segment", "kind"]]
    # The tests for a change may err on one book in ten, which gives more than 4 in 20 only rarely.
    assert warned["segment"][of_a_change].nunique() <= 4
