"""The error of each future year's development result."""

import json

import numpy as np
import pytest

import ladderflow
from tests.books import DATA, published, simulated
from tests.estimators import MODELS
from tests.revaluing import formula_over_simulation
from tests.simulator import Line

R = json.loads((DATA / "r_one_year.json").read_text())["cases"]
JUDGMENT = {"exclude": {"diagonal": 2019}, "factors": {2: 1.2}, "loss_ratio": 0.6}
KEYS = ["segment", "model", "line", "measure", "origin"]


@pytest.mark.parametrize("name", R)
def test_mack_equals_r(name):
    years = ladderflow.fit(published(name.removesuffix(".csv")), "mack").one_year
    assert years.query("level == 'book'")["se"].tolist() == pytest.approx(
        R[name]["total_by_year"], rel=1e-6
    )
    first = years.query("level == 'origin' and year == 1")["se"]
    assert first.tolist() == pytest.approx(R[name]["first_year_by_origin"], rel=1e-6)


def assert_adds_up(results):
    years, reserves = (
        frame.fillna(dict.fromkeys(KEYS, "")) for frame in (results.one_year, results.reserves)
    )
    summed = (years["se"] ** 2).groupby([years[key] for key in KEYS]).sum() ** 0.5
    msep = reserves.set_index(KEYS)["se"].sort_index()
    assert summed.index.equals(msep.index) and summed.tolist() == pytest.approx(
        msep.tolist(), abs=1e-6
    )


@pytest.mark.slow
@pytest.mark.parametrize("model", MODELS)
def test_the_years_add_up_to_the_msep_under_judgment(model):
    tail = {"factor": 1.1, "periods": 3}
    assert_adds_up(
        ladderflow.fit(simulated(segments="ab"), model, **JUDGMENT, tail=tail, last_age=6)
    )


def test_a_selection_has_the_years_of_its_sources():
    mixed = [{"use": {"mack": 0.3, "gmcl:reported": 0.7}}, {"latest": 2, "use": "bf"}]
    assert_adds_up(ladderflow.fit(simulated(), "selected", selection=mixed, **JUDGMENT))
    years = ladderflow.fit(simulated(), "selected", selection={"use": "mcl"}).one_year
    ours, theirs = (years[years["model"] == model]["se"].tolist() for model in ("selected", "mcl"))
    assert ours == pytest.approx(theirs)


def test_segments_add_up_by_their_stated_correlation():
    years = ladderflow.fit(simulated(segments="ab"), correlation=0.4).one_year.query("year == 2")
    (a, b), (book,) = (years[years["level"] == level]["se"] for level in ("segment", "book"))
    assert book == pytest.approx(np.sqrt(a**2 + b**2 + 0.8 * a * b))


@pytest.mark.slow
def test_a_year_is_twelve_months_at_any_grain_and_date():
    line = Line(claims=400, seed=3)
    forms = {
        "year": (line.ledger(), {"grain": "year"}),
        "quarter": (line.ledger(), {"grain": "quarter"}),
        "later diagonal": (line.year_ends_and("2025-09"), {}),
    }
    shares = {}
    for name, (claims, settings) in forms.items():
        results = ladderflow.fit(
            claims, "additive" if "later" in name else "mack", as_of="2025-09", **settings
        )
        assert_adds_up(results)
        variances = results.one_year.query("level == 'book'")["se"].to_numpy() ** 2
        shares[name] = variances[0] / variances.sum()
    assert all(0.55 < share < 0.9 for share in shares.values()), shares
    assert shares["quarter"] == pytest.approx(shares["year"], abs=0.08)


@pytest.mark.parametrize("model", ["mcl", "gmcl", "additive", "credibility"])
@pytest.mark.slow
def test_simulating_the_next_diagonal_confirms_the_formula(model):
    assert formula_over_simulation(model, draws=1000) == pytest.approx(1, abs=0.08)
