"""The long checks that belong with tests/ladderflow/test_monthly_example.py."""

from datetime import date

import pandas as pd
import pytest
from playwright.sync_api import expect

from tasks.publish.content import Content
from tasks.publish.task import summary
from tests.browser import opened_page
from tests.ladderflow import test_monthly_example
from tests.ladderflow.test_monthly_example import AMOUNTS, EXAMPLE, PART, edit, parts_of, printed
from tests.ladderflow.test_review import reviewing

book = test_monthly_example.book  # a fixture
valued = test_monthly_example.valued  # a fixture
pytestmark = [pytest.mark.server, pytest.mark.filterwarnings("ignore::UserWarning")]


@pytest.mark.browser
def test_a_changed_treaty_and_a_choice_for_a_part_from_the_page_to_the_rerun(book, cli):
    edit(book, "quota_share: 20%", "quota_share: 40%")
    with reviewing() as address, opened_page(address, address.partition("?")[0]) as page:
        movers, cell = page.locator("#movers"), lambda key: page.locator(f'[data-key="{key}"]')
        expect(page.locator("#line")).to_have_value("household")
        page.select_option("#line", "motor")
        expect(page.locator("#of-line")).to_contain_text("Reserve of Motor")
        cell("ratio 2023Q3 2").hover()  # the injury's first payment, in February 2024
        expect(movers.locator("tbody tr").first).to_have_text("L00001+15,000120,000")
        cell("ratio 2023Q3 2").click()
        expect(cell("ratio 2023Q3 2")).to_have_attribute("aria-pressed", "true")
        page.keyboard.press("Control+z")
        expect(page.locator("#changes li")).to_have_count(0)
        page.mouse.move(0, 0)
        for _ in range(2):
            page.keyboard.press("ArrowRight")
        expect(movers.locator("tbody tr").first).to_have_text("L00001+45,000120,000")
        page.keyboard.press("Escape")
        expect(movers).to_be_hidden()

        page.select_option("#line", PART)
        expect(page.locator("#part")).to_contain_text("A default method values it")
        offered = cell("cape-cod:reported 2024Q4").inner_text()
        cell("cape-cod:reported 2024Q4").click()
        expect(cell("choice 2024Q4")).to_have_value("cape-cod:reported")
        expect(cell("choice 2024Q3")).to_have_attribute("placeholder", "default method")
        shown = page.locator(".card :is(.gross, .ceded, .net)").all_inner_texts()
        page.keyboard.press("Control+s")
        page.fill("#reason", "The renewal")
        expect(page.locator("#difference")).to_contain_text("# The renewal")
        page.keyboard.press("Enter")
        expect(page.locator("#status")).to_contain_text("with the figures that", timeout=180_000)

    net, before = book.table("net"), book.table("net", "2")
    own = net.query("origin.isna() and segment != 'South' and (line == @PART or line.isna())")
    assert shown == printed(own[AMOUNTS].to_numpy().ravel())
    chosen = net.query("segment == 'North' and line == @PART and origin == '2024Q4'")
    assert [offered] == printed(chosen["gross"])

    parts = parts_of(book, "net_movement")
    assert parts.drop("closing").sum() == pytest.approx(parts["closing"])
    assert parts["closing"] == pytest.approx(net["net"].iloc[-1])
    assert parts["opening"] == pytest.approx(book.table("net", "1")["net"].iloc[-1])
    # Of the covered origins 60% is now kept and not 80%.
    covered = before.query("origin >= '2023'")
    assert parts["changed_parameters"] == pytest.approx(-covered["net"].sum() / 4)
    assert parts_of(book, "movement")["changed_parameters"] == pytest.approx(0, abs=1e-6)

    changes = cli("diff", "2", "3", "--format", "csv").frame
    moved = changes.query("section == 'net' and item == 'net' and segment.isna()")["change"]
    assert moved.item() == pytest.approx(net["net"].iloc[-1] - before["net"].iloc[-1])
    assert cli("reproduce", "3").status == 0


def test_it_backfills_and_every_summary_has_the_net_figure(book, cli):
    assert [run.as_of for run in book.store.runs()] == [date(2024, 11, 30), date(2024, 12, 31)]
    ledger = pd.concat(map(pd.read_csv, EXAMPLE.glob("transactions*.csv")))
    december = ledger.query("`Transaction Date` >= '2024-12'")
    assert parts_of(book, "movement")["payments"] == pytest.approx(-december["Paid"].sum())
    # No payment has reached the layer, so the quota share alone has its part of them.
    kept = december["Paid"] * (1 - 0.2 * (december["Accident Date"] >= "2023"))
    assert parts_of(book, "net_movement")["payments"] == pytest.approx(-kept.sum())

    words = "gross {}, ceded {}, net {},".format(*printed(book.table("net").iloc[-1][AMOUNTS]))
    run = book.store.run("latest")
    tables = {name.removesuffix(".parquet") for name in run.manifest.files if ".parquet" in name}
    content = Content.of_run(book.store, run.manifest, {name: run.table(name) for name in tables})
    assert words in cli("show").out.splitlines()[0]
    assert words in summary(content, "report.html")
    assert "gross" not in cli("show", "--format", "csv").out
