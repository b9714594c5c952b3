"""The report's first page, and the names and units in it."""

import shutil

import pytest

import ladderflow
from tasks.publish.charts import as_occurred
from tasks.publish.names import Scale, readable
from tests.books import DATA, ROOT
from tests.browser import opened_page


@pytest.mark.parametrize(
    ("total", "units", "shown"),
    [
        (18_899_159, "USD thousands", "18.90 billion USD"),
        (671_371, "EUR", "671,371 EUR"),
        (123_456_789, "CHF", "123.5 million CHF"),
        (4_500, "in thousands of GBP", "4.50 million GBP"),
        (950, "EUR million", "950 EUR million"),
        (3_000_000, None, "3.00 million"),
    ],
)
def test_a_large_amount_is_in_a_sensible_unit(total, units, shown):
    scale = Scale.of(total, units, 0)
    assert f"{scale(total)} {scale.unit}" == shown


def test_only_a_name_that_looks_like_a_key_is_changed():
    names = ["other_liability", "motor_tpl (large)", "MTPL_nl", "007", "<b>west"]
    assert list(map(readable, names)) == ["Other liability", "Motor tpl (large)", *names[2:]]


def test_the_curve_of_the_current_accident_period_ends_at_its_ultimate():
    results = ladderflow.fit(ROOT / "examples/monthly/transactions.csv", "mack", as_of="2024-05")
    keys, origins = ["segment", "line", "origin"], results.reserves.query("level == 'origin'")
    assert (origins["unelapsed"] > 0).any()
    ends = as_occurred(results.projections, origins).groupby(keys)["amount"].last()
    assert ends.to_dict() == pytest.approx(origins.set_index(keys)["ultimate"].to_dict())


@pytest.mark.browser
def test_a_model_has_one_column_where_its_measures_agree(tmp_path):
    with opened_page(
        ladderflow.fit(DATA / "usaa.csv").report(tmp_path / "a.html").as_uri()
    ) as page:
        rows = [{"a:paid": 1000, "a:reported": 1004, "b:paid": 1000, "b:reported": 1006}]
        found = page.evaluate("(rows) => modelColumns(Object.keys(rows[0]), rows)", rows)
        assert [heading for heading, _ in found] == ["a", "b paid", "b reported"]


@pytest.mark.server
def test_a_copy_of_the_report_names_the_signers(tmp_path, monkeypatch, cli):
    monkeypatch.chdir(shutil.copytree(DATA / "store-6c49d95", tmp_path, dirs_exist_ok=True))
    assert cli("report", "2024-12", "--out", "old.html").status == 0
    assert "<b>Approved by:</b> actuary, on" in (tmp_path / "old.html").read_text()
    assert cli("run", "--as-of", "2025-01").status == 0
    assert cli("approve", "latest", "--by", "<chief>").status == cli("report").status == 0
    assert 'id="sign-off">&lt;chief&gt;, on' in (tmp_path / "r0003-2025-01.html").read_text()
    assert cli("report", "--out", "results/copy.html").status == 2
    assert cli("verify").status == 0
