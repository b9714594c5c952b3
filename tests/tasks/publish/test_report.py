"""The report in a real browser, and the workbook."""

import openpyxl
import pandas as pd
import pytest
from prefect.client.orchestration import get_client

from tests.books import Folder
from tests.browser import opened_page

HOSTILE = ["<script>alert(1)</script>", "=1+1", "</script><img src=x>", "[x](http://127.0.0.1/)"]
CUT_OFF = """[...document.querySelectorAll('table')]
    .filter((own) => own.getBoundingClientRect().right > innerWidth - 20)
    .map((own) => own.innerText)"""


def opened(path):
    return opened_page(path.as_uri())


def column(page, selector, index):
    return page.locator(f"{selector} tbody tr:visible td:nth-child({index})").all_inner_texts()


def printed(values):
    return [f"{value:,.0f}" for value in values]


@pytest.mark.server
@pytest.mark.browser
def test_the_demo(tmp_path, cli):
    done = cli("demo", "--dir", tmp_path)
    book, name, line = Folder(tmp_path), "Federal Ins Co Grp", "workers_compensation"
    run, reserves = book.store.run("latest"), book.table("reserves")
    booked = reserves.query("model == 'selected'")
    whole, own = booked.iloc[-1], reserves[reserves["segment"] == name]
    assert done.status == 0 and f"standard error {whole['se']:,.0f}" in done.out

    sheets = openpyxl.load_workbook(run.folder / "report.xlsx")
    summary = {row[0].value: row[1] for row in sheets["Summary"].rows}
    figures = [summary[key].value for key in ("Reserve", "Case reserves", "IBNR")]
    assert figures == pytest.approx(whole[["reserve", "case", "ibnr"]].tolist())
    assert summary["Reserve"].number_format == "#,##0"
    assert all(
        sheet.freeze_panes and sheet.sheet_properties.pageSetUpPr.fitToPage for sheet in sheets
    )
    first = [row[4:14] for row in sheets["Triangles"].iter_rows(min_row=2, max_row=11)]
    assert [sum(not cell.font.italic for cell in row) for row in first] == list(range(10, 0, -1))
    assert [cell.value for cell in first[0]] == book.table("triangles")["paid"][:10].tolist()
    exhibit = pd.read_excel(run.folder / "report.xlsx", "Exhibits", engine="openpyxl")
    exhibit = exhibit[(exhibit["Segment"] == name) & (exhibit["Line"] == line)]
    of_line = own[(own["line"] == line) & (own["measure"] == "paid")]
    ultimates = of_line.groupby("model")["ultimate"].agg(list)
    assert exhibit["Booked ultimate"].tolist() == pytest.approx(ultimates["selected"])
    assert exhibit["Ultimate, mack"].tolist() == pytest.approx(ultimates["mack"])
    before = book.table("reserves", "1").query("model == 'selected' and level == 'line'")
    before = before[(before["segment"] == name) & (before["line"] == line)]["ultimate"].item()
    assert exhibit["Previous ultimate"].iloc[-1] == pytest.approx(before)

    with opened(run.folder / "report.html") as page:
        billions = [f"{whole[key] / 1e6:.2f}" for key in ("reserve", "se", "case", "ibnr")]
        assert page.locator("#reserve, #se").all_inner_texts() == billions[:2]
        assert page.locator("#split b").all_inner_texts() == billions[2:]
        assert "Amounts in billion USD" in page.inner_text("header")
        assert f"The booked reserve is {whole['reserve']:,.0f}," in page.inner_text(".unit-change")
        assert column(page, "#by-line", 1)[0] == "Private passenger auto"
        assert "not discounted" in page.inner_text("#basis")
        assert page.evaluate(CUT_OFF) == []
        at_stake = [float(text.replace(",", "")) for text in column(page, "#attention-list", 2)]
        assert at_stake == sorted(at_stake, reverse=True) and at_stake[-1] > whole["reserve"] / 200
        assert "the benchmark 'schedule-p' on" in page.inner_text("main")
        page.click("#segments th:nth-child(4)")
        page.click("#segments th:nth-child(4)")
        assert column(page, "#segments", 4) == printed(
            sorted(booked.query("level == 'segment'")["reserve"])
        )
        page.fill("#search", "feder")
        assert column(page, "#segments", 1) == [name]
        page.click("#segments a:visible")
        page.select_option("select.line", line)
        assert column(page, ".models", 8) == printed(own.query("level == 'segment'")["reserve"])
        assert column(page, ".ultimates", 2) == printed(ultimates["mack"])
        assert page.locator(".exhibit td.booked").all_inner_texts() == printed(
            ultimates["selected"]
        )
        weights = book.table("factors").query("model == 'credibility' and term == 'factor'")
        weights = weights[(weights["segment"] == name) & (weights["line"] == line)]
        assert column(page, ".weights", 2) == [f"{w:.0%}" for w in weights["credibility"][:9]]

        page.select_option("select.model", "gmcl, reported")
        page.wait_for_function("() => document.querySelectorAll('#detail .chart svg').length === 9")
        youngest = own[(own["line"] == line) & (own["origin"] == "1997") & (own["model"] == "gmcl")]
        bar = f"[aria-label$='reserve: {youngest['reserve'].iloc[-1]:.0f}']"
        assert page.locator(bar).count() == 1

    (tmp_path / "claims.csv").write_text("edited")
    assert (
        cli("demo", "--dir", tmp_path).status == 2
        and (tmp_path / "claims.csv").read_text() == "edited"
    )


@pytest.mark.server
@pytest.mark.browser
def test_a_failed_run_says_so_and_names_stay_text(book, cli):
    book.fill(HOSTILE).spoil(HOSTILE[2])
    book.configure(title=HOSTILE[0], judgment={"exclude": {"origin": 2016, "step": 1}})
    assert cli("run").status == 1
    folder = book.store.run("latest").folder
    cells = [
        cell
        for sheet in openpyxl.load_workbook(folder / "report.xlsx")
        for row in sheet.rows
        for cell in row
    ]
    assert set(HOSTILE) <= {cell.value for cell in cells}
    assert not [cell for cell in cells if cell.data_type == "f" or cell.hyperlink]
    with get_client(sync_client=True) as client:
        artifact = max(client.read_artifacts(), key=lambda artifact: artifact.created)
    assert "INCOMPLETE" in artifact.data and not set(artifact.data) & set("<[=")
    assert "\n'=1+1,fitted" in cli("show", "--table", "segments", "--format", "csv").out

    with opened(folder / "report.html") as page:
        assert "INCOMPLETE" in page.inner_text("#incomplete") and "INCOMPLETE" in page.title()
        assert column(page, "#attention-list", 1)[0] == HOSTILE[2]
        page.click("#every")
        assert sorted(page.locator(".segment-name").all_inner_texts()) == sorted(HOSTILE)
        page.wait_for_selector("svg text:has-text('✕')")
        assert page.locator("img").count() == 0


@pytest.mark.server
@pytest.mark.browser
def test_the_backtest_page(book, cli):
    assert cli("backtest").status == 0
    with opened(book.path / "backtest" / "report.html") as page:
        page.wait_for_function("() => document.querySelectorAll('#plots svg').length === 6")
        assert "too few cases to tell" in page.inner_text("table")
