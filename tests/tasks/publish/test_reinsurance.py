"""Gross, ceded and net as a fit shows them, on ledgers that can be worked by hand."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import ladderflow
from ladderflow.cli.options import Format
from ladderflow.cli.output import print_table
from schemas.tables import TABLES
from tasks.net import retained
from tasks.publish.page import run_report
from tasks.publish.parts import booked_lines
from tasks.rows import from_frame
from tests.browser import opened_page
from tests.claim_ledgers import Claims
from tests.small_ledger import fit, ledger

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
HOSTILE = "</td><script>alert(1)</script>"
TREATIES = [{"excess": 500, "limit": 300, "reason": HOSTILE}, {"quota_share": 0.25}]


def sheets_of(results, folder):
    return pd.read_excel(results.report(folder / "report.xlsx"), None, engine="openpyxl")


@pytest.mark.slow
def test_the_summaries_lead_with_the_unpaid_claims_on_reported_claims_too():
    """40 and 900 are unpaid. The layer takes 300, and the quota share a quarter of the rest."""
    results = fit(ledger([(2023, 1000, 100)]), reinsurance=TREATIES)
    words = "gross 940.00, ceded 460.00, net 480.00"
    assert words in repr(results).splitlines()[1]
    assert words in results._repr_html_()
    assert "ceded" not in repr(plain := fit(ledger())) + plain._repr_html_()


def test_the_net_range_on_reported_claims_has_the_case_reserves():
    claims = Claims(2, 12, claims=500).ledger()
    results = ladderflow.fit(claims, "mack", measures="reported", reinsurance={"quota_share": 0.25})
    ibnr = results.ranges.query("segment.isna() and method == 'calibrated' and p in (0.05, 0.95)")
    expected = 0.75 * (ibnr["reserve"] + claims["case movement"].sum())
    shown = (
        repr(results).splitlines()[2].removeprefix("Net 90% range, calibrated: ").replace(",", "")
    )
    assert list(map(float, shown.split(" to "))) == pytest.approx(expected.tolist(), rel=1e-4)


def test_fit_prints_the_table_net(cli, tmp_path):
    ledger().to_csv(path := tmp_path / "claims.csv", index=False)
    settings = ["--set", "reinsurance={quota_share: 0.25}", "--set", "source.assume_complete=true"]
    done = cli("fit", path, "--model", "mack", "--as-of", "2024-12", "--table", "net", *settings)
    assert done.out.startswith("Unpaid claims: gross 40.00, ceded 10.00, net 30.00")


@pytest.mark.slow
def test_parts_follow_their_line_whatever_their_names_and_add_up(tmp_path):
    claims = pd.concat([ledger([(2023, 1000, 100)]), ledger(line="home").assign(claim="H")])
    claims["claim"] += claims["line"] + claims["accident date"]
    large = {"line": "motor", "above": 200, "name": "accidents"}
    sheets = sheets_of(fit(claims, large_claims=large, reinsurance=TREATIES), tmp_path)
    order = ["home", "motor", "accidents", "motor, whole line"]
    assert sheets["Lines"]["Line"].tolist() == order
    assert sheets["Exhibits"]["Line"].unique().tolist() == order
    assert sheets["Net"]["Gross"].tolist() == pytest.approx([40, 140, 800, 940, 980, 980])
    assert sheets["Net"]["Net"][3] == pytest.approx(480)
    assert sheets["Treaties"]["Treaty"].tolist() == [
        "Excess of loss: 300 in excess of 500, for each claim",
        "Quota share: 25% is ceded",
    ]


@pytest.mark.slow
def test_the_error_of_a_whole_line_is_that_of_a_segment_with_only_that_line():
    claims = Claims(2, 12, claims=500, heavy=0.03, storm=40).ledger()
    large = [{"above": 40_000}, {"event": "STORM"}]
    results = ladderflow.fit(claims, "mack", large_claims=large)
    segment = results.reserves.query("level == 'segment'").iloc[0]
    whole = booked_lines(results._content()).iloc[-1]
    assert [whole["reserve"], whole["se"]] == pytest.approx([segment["reserve"], segment["se"]])


@pytest.mark.slow
def test_expenses_are_in_the_gross_and_the_net_provision(tmp_path):
    """All of the 40 is a case reserve, so 10% is charged on half of it."""
    results = fit(ledger(), measures="paid", expenses=0.1, reinsurance={"quota_share": 0.25})
    sheets = sheets_of(results, tmp_path)
    provisions = [sheets[name]["Provision"].iloc[-1] for name in ("Provisions", "Net provisions")]
    assert provisions == pytest.approx([42, 32])


@pytest.mark.browser
def test_an_unknown_net_figure_is_shown_as_unknown(tmp_path, monkeypatch, capsys):
    view = retained._view

    def failing_in_the_west(gross, by_line):
        job = view(gross, by_line)
        if gross.timing.segment.name == "west":
            job.faults["mack"] = "It cannot be fitted."
        return job

    monkeypatch.setattr(retained, "_view", failing_in_the_west)
    claims = pd.concat([ledger([(2023, 1000, 100)], segment=own) for own in ("east", "west")])
    claims["claim"] += claims["segment"]
    results = fit(claims, measures="paid", reinsurance=TREATIES, discount=0.02)
    assert "ceded unknown, net unknown" in repr(results)
    print_table(results.net.query("segment == 'west'"), Format.TABLE, tidy=True)
    assert "unknown  unknown" in capsys.readouterr().out
    sheets = sheets_of(results, tmp_path)
    assert sheets["Net"]["Net"].eq("unknown").tolist() == [False, False, True, True, True]
    assert set(sheets["Net cash flows"]["Net"]) == {"unknown"}
    assert np.isnan(sheets["Net provisions"]["Provision"].iloc[-1])

    content = results._content()
    moved = {"segment": "east", "line": "motor", "origin": "2023", "span": "month"}
    moved = pd.DataFrame(moved | {"claim": [HOSTILE, None], "paid": [2.0, 1.0]})
    tables = content.tables | {"claim_movements": from_frame(moved, TABLES["claim_movements"])}
    (path := tmp_path / "report.html").write_bytes(run_report(replace(content, tables=tables), []))
    with opened_page(path.as_uri()) as page:
        assert page.inner_text("#net") == page.inner_text("#ceded") == "unknown"
        assert "unknown" in page.inner_text("#net-provision-list tbody tr")
        assert HOSTILE in page.inner_text("#treaties")
        numbers = page.locator("#claim-movements td:first-child").all_inner_texts()
        assert numbers == [HOSTILE, "number not kept"]
        page.select_option("#picker", "west")
        assert "unknown" in page.inner_text("#detail")
