"""`ladderflow.fit` from a notebook."""

import dataclasses
import pickle
from unittest.mock import patch
from xml.etree import ElementTree

import chainladder
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ladderflow
from ladderflow.claims import read_book
from tasks.ingest import read
from tests.books import published, simulated, total
from tests.browser import opened_page
from tests.simulator import Line

SPOILERS = {
    "none": lambda c: c,
    "shuffled, with gaps": lambda c: c.sample(frac=0.9, random_state=0),
    "thirds": lambda c: c.assign(paid=c["paid"] / 3, reported=c["reported"] * 1e9 / 7),
    "tiny": lambda c: c.assign(paid=c["paid"] / 7e9),
    "premium restated": lambda c: c.assign(
        premium=(c["premium"] + c["valuation"])[c.index % 3 > 0]
    ),
    "a measure lacks": lambda c: c.assign(reported=c["reported"][c["line"] == "home"]),
    "premium alone": lambda c: c.assign(**{m: c[m][c.index % 9 > 0] for m in ("paid", "reported")}),
    "a row twice": lambda c: pd.concat([c, c.tail(1)]),
    "alike names": lambda c: c.replace({"home": "Motor"}),
    "no names": lambda c: c.query("segment == 'é' and line == 'home'").iloc[:, [0, 1, 2, 5]],
    "padded": lambda c: pd.concat([c, c.tail(1).assign(valuation=2021, paid=0, reported=0)]),
}


@pytest.mark.parametrize("spoiler", SPOILERS)
@settings(max_examples=2)
@given(st.integers(0, 99), st.sampled_from([None, 2018]))
@pytest.mark.slow
def test_a_plain_frame_gives_the_ledgers_book(spoiler, seed, as_of):
    claims = SPOILERS[spoiler](simulated(seed, segments=["é", "Z"], size=5))
    found = read_book(claims, {"as_of": as_of})
    with patch.object(read, "cut_plain", return_value=None):
        expected = read_book(claims, {"as_of": as_of})
    took_the_ledger = "rows" in set(found.reading["subject"])
    assert took_the_ledger == (spoiler in ("tiny", "premium alone", "a row twice"))
    assert (found.calendar, found.notes) == (expected.calendar, expected.notes)
    for name in ("triangles", "monthly", "rejected", "reconciliation"):
        ours, theirs = getattr(found, name), getattr(expected, name)
        pd.testing.assert_frame_equal(ours, theirs, check_exact=name != "reconciliation")


def test_reserves_need_no_database_and_equal_those_of_the_other_tables(monkeypatch):
    monkeypatch.setattr(read, "load", None)
    results = ladderflow.fit(simulated(segments="ab"), "gmcl", correlation=0.3)
    assert "factors" not in vars(results)
    assert total(results)["se"] == results.totals["stated_se"][0]
    for copy in (pickle.loads(pickle.dumps(results)), dataclasses.replace(results)):
        assert copy.factors.equals(results.factors)
    with pytest.raises(AttributeError, match="reserve"):
        _ = results.reserve


@pytest.mark.browser
def test_the_summary_the_charts_and_the_report(tmp_path):
    claims = simulated(segments=["<i>", "b"])
    results = ladderflow.fit(claims, "credibility", discount=0.03)
    reserve, html = f"{total(results)['reserve']:,.0f}", results._repr_html_()
    assert reserve in html and "&lt;i&gt;" in html and "<i>" not in html

    drawn = ElementTree.parse(results.plot("<i>", "home").save(tmp_path / "charts.svg"))
    youngest = results.reserves.query("segment == '<i>' and line == 'home' and origin == '2022'")
    labels = " ".join(node.get("aria-label", "") for node in drawn.iter())
    assert f"reserve: {int(youngest['reserve'].iloc[0])}." in labels and "<i>, home" in labels
    with pytest.raises(ladderflow.InputError, match="Did you mean 'home'"):
        results.plot(line="hom")

    with opened_page(results.report(tmp_path / "report.html").as_uri()) as page:
        assert page.inner_text("#reserve") == reserve
        assert "The checks were not made" in page.inner_text("main")
    assert "Exhibits" in openpyxl.load_workbook(results.report(tmp_path / "report.xlsx")).sheetnames


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("form", ["as it is", "cum_to_incr", "dev_to_val"])
def test_a_triangle_of_chainladder_gives_what_its_frame_gives(form):
    claims = published("liab")
    triangle = chainladder.Triangle(claims, "origin", "valuation", "paid", "line", cumulative=True)
    triangle = getattr(triangle, form, triangle.copy)()
    pd.testing.assert_frame_equal(
        ladderflow.fit(triangle).reserves, ladderflow.fit(claims).reserves
    )


@pytest.mark.filterwarnings("ignore")
def test_other_triangles_of_chainladder():
    raa = chainladder.load_sample("raa")
    assert total(ladderflow.fit(raa, "mack"))["reserve"] == pytest.approx(
        52_135, abs=1
    )  # Mack 1994
    with pytest.raises(ladderflow.InputError, match="factors or ultimates"):
        ladderflow.fit(chainladder.Development().fit(raa).ldf_)

    claims = simulated(segments="ab", size=5).rename(columns={"segment": "Company", "line": "LOB"})
    claims.loc[claims["valuation"] == claims["origin"], "paid"] *= claims["origin"] % 2
    columns, index = ["paid", "reported", "premium"], ["Company", "LOB"]
    triangle = chainladder.Triangle(claims, "origin", "valuation", columns, index, cumulative=True)
    assert ladderflow.triangles(triangle).equals(ladderflow.triangles(claims))


def payments_to_june(line):
    """The line's ledger at 30 June 2025, and chainladder's monthly Triangle of it."""
    ledger = line.ledger().query("paid > 0 and `payment month` <= '2025-06'")
    ledger = ledger[["origin", "payment month", "paid"]]
    triangle = chainladder.Triangle(ledger, "origin", "payment month", "paid", cumulative=False)
    return ledger, triangle.incr_to_cum()


@pytest.mark.filterwarnings("ignore")
def test_a_triangle_by_quarter_gives_what_its_ledger_gives():
    ledger, triangle = payments_to_june(Line(claims=20, seed=1))
    ours, theirs = (
        total(ladderflow.fit(claims, "mack", grain="quarter"))
        for claims in (triangle.grain("OQDQ"), ledger)
    )
    assert ours["latest"] == pytest.approx(theirs["latest"])
    assert ours["reserve"] == pytest.approx(theirs["reserve"])


@pytest.mark.filterwarnings("ignore")
def test_a_triangle_by_year_differs_from_its_ledger_only_in_the_share_that_has_occurred():
    """In June, a triangle by year takes half of the year. A ledger shows the share of the past."""
    ledger, triangle = payments_to_june(Line(claims=20, seed=1))
    whole_years = chainladder.Chainladder().fit(triangle.grain("OYDY")).ultimate_.values.ravel()

    # All months of an earlier year are taken at the delay that its December has reached.
    occurred, paid = (pd.to_datetime(ledger[name]).dt for name in ("origin", "payment month"))
    delay = 12 * (paid.year - occurred.year) + paid.month - occurred.month
    alike = ledger["paid"][delay <= 12 * (2025 - occurred.year) - 6]
    share_in_the_past = alike[occurred.month <= 6].sum() / alike.sum()
    assert share_in_the_past != pytest.approx(0.5, rel=0.01)

    for claims, share in ((triangle.grain("OYDQ"), 0.5), (ledger, share_in_the_past)):
        found = total(ladderflow.fit(claims, "mack", grain="year"))
        ultimate = whole_years[:-1].sum() + share * whole_years[-1]
        assert found["latest"] == pytest.approx(ledger["paid"].sum())
        assert found["reserve"] == pytest.approx(ultimate - ledger["paid"].sum())


@pytest.mark.filterwarnings("ignore")
def test_on_a_steady_book_a_triangle_by_year_and_its_ledger_both_give_the_truth():
    ledger, triangle = payments_to_june(line := Line())
    for claims in (triangle.grain("OYDQ"), ledger):
        found = total(ladderflow.fit(claims, "mack", grain="year"))
        assert found["reserve"] == pytest.approx(line.truth("2025-06"))
