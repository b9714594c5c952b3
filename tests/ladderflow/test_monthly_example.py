"""examples/monthly, which has a large claim, two treaties and expenses, through every front end."""

import shutil

import pandas as pd
import pytest
from playwright.sync_api import expect
from typer import Exit

import ladderflow
from ladderflow.cli.operate import backfill
from schemas.errors import InputError
from schemas.yaml_file import parse_yaml
from tasks.review import view
from tasks.review.changes import Change
from tasks.review.session import Session
from tests.books import ROOT, Folder
from tests.browser import opened_page

pytestmark = [pytest.mark.server, pytest.mark.filterwarnings("ignore::UserWarning")]
EXAMPLE, PART = ROOT / "examples" / "monthly", "motor (large)"
AMOUNTS = ["gross", "ceded", "net"]


@pytest.fixture(scope="module")
def valued(tmp_path_factory):
    book = Folder(tmp_path_factory.mktemp("monthly"))
    for path in EXAMPLE.glob("*.*"):
        shutil.copy(path, book.path)
    with pytest.raises(Exit) as ended:
        backfill("2024-11", "2024-12", config=book.config)
    assert ended.value.exit_code == 0
    return book


@pytest.fixture
def book(valued, tmp_path, monkeypatch):
    shutil.copytree(valued.path, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return Folder(tmp_path)


def printed(values):
    return [f"{value:,.0f}" for value in values]


def edit(book, old, new):
    book.config.write_text(book.config.read_text().replace(old, new))


def parts_of(book, table):
    return book.table(table).query("segment.isna()").set_index("part")["amount"]


@pytest.mark.browser
def test_the_report_and_the_workbook(book):
    folder, net = book.store.run("latest").folder, book.table("net")
    terms = ["discounted", "risk_adjustment", "discounted_expenses"]
    provisions = [
        book.table(name).query("model == 'selected' and level == 'book'")[terms].sum().sum()
        for name in ("provisions", "net_provisions")
    ]
    motor = net.query("segment == 'North' and level == 'line' and line != 'household'")
    with opened_page((folder / "report.html").as_uri()) as page:
        shown = [page.inner_text(f"#{key}") for key in (*AMOUNTS, "provision", "net-provision")]
        assert shown == printed([*net.iloc[-1][AMOUNTS], *provisions])
        row = page.locator("#net-list tr.sum").first.locator("td").all_inner_texts()
        assert row[1:4] == printed(motor[AMOUNTS].sum())
        expect(page.locator("#treaties tbody tr").first).to_contain_text(
            "400,000 in excess of 100,000, for each claim"
        )
        largest = page.locator("#claim-movements tbody tr").first.locator("td").all_inner_texts()
        assert largest == ["L00001", "North, Motor", "2023Q3", "10,000", "+60,000", "180,000"]
        page.select_option("select.line", PART)
        expect(page.locator(".ultimates")).to_contain_text("default method")
        expect(page.locator(".ultimates")).not_to_contain_text("mack")
        expect(page.locator("#detail p:visible", has_text="above the threshold")).to_have_count(1)
        page.click("#every")
        expect(page.locator("#detail")).to_contain_text("Motor, whole line: reserves by origin")

    sheets = pd.read_excel(folder / "report.xlsx", None, engine="openpyxl")
    assert sheets["Largest movements"]["Claim"][0] == "L00001"
    assert sheets["Net movement"]["Net"].iloc[-1] == pytest.approx(net["net"].iloc[-1])
    assert sheets["Net cash flows"]["Ceded"].sum() == pytest.approx(net["ceded"].iloc[-1])
    assert sheets["Net provisions"]["Provision"].iloc[-1] == pytest.approx(provisions[1])


def test_judgment_on_a_part_gives_what_a_fit_of_the_saved_file_gives(book):
    session = Session(book.config, book.store.run("latest"))
    place = {"segment": "South", "line": PART, "measure": "paid"}  # which has no claim yet
    session.apply(Change(kind="prior", value="5%", **place))
    session.apply(Change(kind="tail", value="1.2", **place | {"segment": "North"}))
    session.save("Injuries")
    figures = view.of_line(session, view.Place(**place))["figures"]
    assert figures["line"]["unpaid"]["gross"] > 0
    assert view.of_models(session, view.Place(**place))["movers"]["cells"]

    given = parse_yaml(book.config.read_bytes(), "the file")
    for key in ("title", "units", "store", "schedule"):
        del given[key]
    results = ladderflow.fit(given["source"].pop("path"), given.pop("booked"), **given)
    shown = [figures["book"]["unpaid"][name] for name in AMOUNTS]
    assert shown == pytest.approx(results.net.iloc[-1][AMOUNTS].tolist())


def test_a_review_that_needs_more_single_claims_asks_for_a_rerun(book):
    edit(book, "above: 25000", "above: 5000")
    with pytest.raises(InputError, match="`ladderflow rerun` first"):
        Session(book.config, book.store.run("latest"))
