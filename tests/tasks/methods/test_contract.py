"""What every model in the registry must do. A new model is tested here without being named."""

import ast

import numpy as np
import pandas as pd
import pytest

import ladderflow
from ladderflow.results import TABLE_NAMES
from schemas.options import OPTIONS, with_draws
from tasks.methods.method import Measures, Premium
from tasks.methods.registry import METHODS, register
from tests.books import ROOT, simulated, total, with_counts
from tests.simulator import LOSS_RATIO, Line

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
QUICK = [name for name, method in METHODS.items() if not method.traits.sampled]
CLAIMS = simulated(size=7)
KEYS = ["segment", "line", "measure"]


def fitted(model, claims=CLAIMS, **settings):
    return ladderflow.fit(with_counts(claims), model, **{"loss_ratio": 0.6} | settings)


def by_line(results, column="reserve"):
    return results.reserves.query("level == 'line'").set_index(KEYS)[column].sort_index()


@pytest.mark.slow
@pytest.mark.parametrize("model", QUICK)
def test_its_tables_agree_with_each_other(model):
    results, traits = fitted(model, discount=0), METHODS[model].traits
    reserve, se = by_line(results), by_line(results, "se")
    assert results.reserves["complete"].all()
    assert (se > 0).all()
    takes_two = traits.measures in (Measures.PAIRED, Measures.TWO)
    assert set(results.reserves["measure"]) == ({"paid", "reported"} if takes_two else {"paid"})

    origins = results.reserves.query("level == 'origin'")
    assert origins.groupby(KEYS)["reserve"].sum().tolist() == pytest.approx(reserve.tolist())
    flows = results.cash_flows.groupby(KEYS)["amount"].sum()
    assert flows.tolist() == pytest.approx(reserve.tolist())
    ends = results.projections.groupby([*KEYS, "origin"])["amount"].last().groupby(KEYS).sum()
    assert ends.tolist() == pytest.approx(by_line(results, "ultimate").tolist())
    own = results.covariances.query("line == other_line and measure == other_measure")
    assert own.set_index(KEYS)["total"].sort_index().tolist() == pytest.approx((se**2).tolist())
    assert results.provisions["discounted"].iloc[-1] == pytest.approx(total(results)["reserve"])

    assert results.draws.empty != (model in with_draws())
    years = results.one_year.query("level == 'line'")
    if "no_one_year" not in set(results.notes["kind"]):
        summed = (years["se"] ** 2).groupby([years[key] for key in KEYS]).sum()
        assert summed.tolist() == pytest.approx((se**2).tolist())


@pytest.mark.slow
@pytest.mark.parametrize("model", QUICK)
def test_under_a_second_name_it_gives_the_same_tables(model):
    settings = {"tail": 1.03, "factors": {2: 1.2}, "risk_adjustment": {"confidence": 0.75}}
    theirs = fitted(model, **settings)
    register("second", METHODS[model])
    try:
        results = fitted("second", **settings)
        ours = {name: getattr(results, name) for name in TABLE_NAMES}
    finally:
        del METHODS["second"], OPTIONS["second"]
    for name in TABLE_NAMES:
        found, expected = ours[name].copy(), getattr(theirs, name).copy()
        for frame in (found, expected):
            for column in {"model", "reason"} & set(frame):
                frame[column] = frame[column].str.replace("second", model)
        pd.testing.assert_frame_equal(found, expected, check_exact=True)


@pytest.mark.slow
@pytest.mark.parametrize("model", QUICK)
def test_a_selection_of_it_alone_equals_it(model):
    reserves = fitted("selected", selection={"use": model}).reserves.query("measure == 'paid'")
    ours, theirs = (reserves[reserves["model"] == name] for name in ("selected", model))
    for column in ("reserve", "se"):
        assert ours[column].tolist() == pytest.approx(theirs[column].tolist(), abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("model", QUICK)
def test_the_workbook_shows_its_ultimates(model, tmp_path):
    results = fitted(model)
    exhibit = pd.read_excel(results.report(tmp_path / "report.xlsx"), "Exhibits", engine="openpyxl")
    totals = exhibit.query("Origin == 'Total'")["Booked ultimate"]
    assert totals.tolist() == pytest.approx(by_line(results, "ultimate")[:, :, "paid"].tolist())


@pytest.mark.slow
@pytest.mark.parametrize("model", QUICK)
def test_its_traits_are_true(model):
    traits, usual = METHODS[model].traits, total(fitted(model))

    def moves(claims=CLAIMS, **settings):
        found = total(fitted(model, claims, **settings))
        return not np.allclose(*(own[["reserve", "se"]].astype(float) for own in (found, usual)))

    larger = CLAIMS["premium"] * np.where(CLAIMS["origin"] == 2021, 1.5, 1)
    assert moves(CLAIMS.assign(premium=larger)) == (traits.premium is not Premium.IGNORED)
    assert moves(factors={1: 3.0}) == traits.selected_factors
    if traits.measures is Measures.SEPARATE:
        both = total(fitted(model, measures=["paid", "reported"]))
        assert both["reserve"] == pytest.approx(usual["reserve"])


@pytest.mark.parametrize("model", QUICK)
@pytest.mark.parametrize("month", ["2025-01", "2025-06", "2025-12"])
@pytest.mark.slow
def test_it_is_right_at_any_month_end_of_a_steady_book(model, month):
    line = Line()
    for claims, tolerance in ((line.triangles(), 1e-3), (line.year_ends_and(month), 0.02)):
        results = fitted(model, claims, as_of=month, loss_ratio=LOSS_RATIO)
        assert total(results)["reserve"] == pytest.approx(line.truth(month), rel=tolerance)
        paid = results.cash_flows.query("measure == 'paid'")["amount"].sum()
        assert paid == pytest.approx(total(results)["reserve"])


@pytest.mark.slow
def test_nothing_but_the_declarations_and_defaults_names_a_model():
    """`credibility` is also a column. The other names here are defaults, and decide nothing."""
    allowed = {
        "schemas/options.py": set(METHODS),
        "schemas/parameters.py": {"mack", "mcl", "gmcl"},
        "tasks/review/view.py": {"mack", "bf", "cape-cod"},
        "ladderflow/api.py": {"mcl"},
        "ladderflow/cli/quick.py": {"mcl"},
    }
    for layer in ("ladderflow", "flows", "tasks", "store", "schemas"):
        for path in (ROOT / layer).rglob("*.py"):
            place = path.relative_to(ROOT).as_posix()
            nodes = ast.walk(ast.parse(path.read_text(encoding="utf-8")))
            texts = {node.value for node in nodes if isinstance(node, ast.Constant)}
            named = (texts & set(METHODS)) - {"credibility"} - allowed.get(place, set())
            assert not named or path.parent.name == "methods", place
