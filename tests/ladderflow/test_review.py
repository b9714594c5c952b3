"""`ladderflow review`: the page in a real browser, its server, and what it writes."""

import http.client
import os
import shutil
import subprocess
import sys
from contextlib import contextmanager
from datetime import date
from urllib.parse import urlsplit

import httpx
import numpy as np
import pandas as pd
import pytest
from fastapi.testclient import TestClient
from playwright.sync_api import expect
from prefect.settings import PREFECT_API_URL

import ladderflow
from flows.server import shared_with_workers
from ladderflow.cli.launch import launch
from ladderflow.review.server import application
from ladderflow.review.state import Review
from schemas.errors import InputError
from schemas.judgment import TAIL_METHODS
from schemas.yaml_file import parse_yaml
from tasks.methods.registry import METHODS
from tasks.review import view
from tasks.review.changes import Change
from tasks.review.session import FileChanged, Session
from tests.books import DATA, Folder, simulated, with_counts
from tests.browser import opened_page
from tests.servers import running

NAME = "<b>west"
CONFIG = """\
# Our book
source: {path: claims.csv}   # from finance
models: [mack, gmcl]
booked: mack

judgment:
  - {line: home, tail: 1.02}  # by the board

# The end
"""


@pytest.fixture(scope="module")
def valued(tmp_path_factory):
    book = Folder(tmp_path_factory.mktemp("review"))
    claims = simulated(segments=["007", NAME])
    claims.loc[claims["segment"] == NAME, ["paid", "reported", "premium"]] *= 100
    book.save(with_counts(claims))
    book.config.write_text(CONFIG)
    for year in (2021, 2022):
        launch("month_end", book.config, as_of=date(year, 12, 31))
    return book


@pytest.fixture
def book(valued, tmp_path, monkeypatch):
    shutil.copytree(valued.path, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return Folder(tmp_path)


@pytest.fixture
def session(book):
    return Session(book.config, book.store.run("latest"))


@contextmanager
def reviewing():
    with shared_with_workers():  # its rerun then need not start a server
        environment = os.environ | {"PREFECT_API_URL": PREFECT_API_URL.value()}
    options = {"stdout": subprocess.PIPE, "env": environment}
    with running("ladderflow", "review", "--no-browser", **options) as process:
        yield process.stdout.readline().decode().split()[-1]


def change(session, kind, value="", segment="007", line="motor", measure="paid", **place):
    given = {"segment": segment, "line": line, "measure": measure}
    session.apply(Change(kind=kind, value=value, **given, **place))
    return view.of_line(session, view.Place(**given))


def fitted(book):
    """The book's row by `ladderflow.fit`, under the saved file."""
    given = parse_yaml(book.config.read_bytes(), "the file")
    model, models = given.pop("booked"), given.pop("models")
    given = {key: value for key, value in given.items() if key != "source"}
    results = ladderflow.fit(
        "claims.csv", model, **given, **{"models": models} if model == "selected" else {}
    )
    return results.reserves.query("level == 'book' and model == @model").iloc[0]


@pytest.mark.browser
def test_change_save_and_rerun_in_the_browser(book, cli):
    with reviewing() as address, opened_page(address, address.partition("?")[0]) as page:
        changes, cell = page.locator("#changes li"), lambda key: page.locator(f'[data-key="{key}"]')
        expect(page.locator("#segment")).to_have_value(NAME)
        cell("ratio 2016 1").click()
        expect(cell("ratio 2016 1")).to_have_attribute("aria-pressed", "true")
        for key in ("ArrowDown", "Enter"):
            page.keyboard.press(key)
        expect(changes.last).to_contain_text(f"{NAME}, home, paid ratio of 2017")
        page.keyboard.press("Control+z")
        expect(changes).to_have_count(1)

        cell("factor 2").fill("1.25")
        cell("factor 2").press("Enter")
        cell("choice 2022").fill("bf")
        expect(changes).to_have_count(2)
        cell("choice 2022").press("Escape")
        cell("prior Total").fill("65%")
        cell("prior Total").press("Enter")
        cell("bf:paid 2022").click()
        expect(changes).to_have_count(4)

        page.reload()
        expect(changes).to_have_count(4)
        expect(cell("choice 2022")).to_have_value("bf:paid")
        shown = page.locator(".card .reserve, .card .se").all_inner_texts()
        page.keyboard.press("Control+s")
        page.fill("#reason", "-A storm")
        expect(page.locator("#difference")).to_contain_text("# -A storm")
        page.keyboard.press("Enter")
        expect(page.locator("#status")).to_contain_text("Rerunning")
        expect(page.locator("#status")).to_contain_text("with the figures that", timeout=120_000)
        report = page.request.get(page.locator("#status a").evaluate("link => link.href"))
        assert "r0003-2022-12" in report.text()

    booked = book.table("reserves").query("model == 'selected' and origin.isna()")
    own = booked.query("(segment == @NAME and line != 'motor') or level == 'book'")
    assert shown == [f"{figure:,.0f}" for figure in own[["reserve", "se"]].to_numpy().ravel()]
    assert "-A storm" in cli("params", "log").out
    saved = iter(book.config.read_text().splitlines())
    kept = [line for line in CONFIG.splitlines() if not line.startswith(("models", "booked"))]
    assert all(line in saved for line in kept)


def test_the_server_refuses_all_but_its_own_page(book, capfd):
    with reviewing() as address, httpx.Client(trust_env=False) as client:
        url = urlsplit(address)
        root, own = f"http://{url.netloc}", {"X-Token": url.query.removeprefix("token=")}
        edit = {"kind": "tail", "segment": "007", "line": "home", "measure": "paid", "value": "2"}

        def status(headers, path="/change", **body):
            return client.post(root + path, headers=headers, **body or {"json": edit}).status_code

        assert url.hostname == "127.0.0.1" and client.get(address).status_code == 200
        assert client.get(root).status_code == client.get(f"{root}/report").status_code == 403
        assert status({}) == status({"X-Token": "guess"}) == 403
        assert status(own | {"Host": "other.example"}) == 403
        assert (
            status(own | {"Origin": "http://127.0.0.1:1"})
            == status(own | {"Origin": "null"})
            == 403
        )
        assert status(own, content=iter([b"{}"])) == 411
        assert status(own, json=edit | {"kind": "other"}) == 422
        assert status(own, json=edit | {"segment": "nowhere"}) == 409
        large = http.client.HTTPConnection(url.netloc)
        large.request("POST", "/save", headers=own | {"Content-Length": str(10**9)})
        assert large.getresponse().status == 413
        large.close()
        assert not client.post(f"{root}/line", headers=own, json={"segment": "007"}).json()[
            "changes"
        ]

        assert status(own | {"Origin": root}) == 200
        assert status(own, "/rerun", json={}) == status(own, "/save", json={"reason": " "}) == 409
        book.config.write_text(edited := CONFIG + "correlation: 0.5\n")
        assert status(own, "/save", json={"reason": "Why"}) == 409
        assert book.config.read_text() == edited
        assert status(own, "/reread", json={"segment": "007"}) == 200
        assert status(own, "/save", json={"reason": "Why"}) == 200
        assert book.config.read_text().startswith(edited) and "tail: 2" in book.config.read_text()
        assert status(own, json=edit | {"value": "3"}) == 200
    said = capfd.readouterr().err
    assert "Not saved: 007, home, paid tail: 3" in said and "--reason Why" in said
    assert len(book.store.runs()) == 2
    command = "import sys, ladderflow.review.server; sys.exit('prefect' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", command]).returncode == 0


def test_the_averages_and_last_years_factors(session):
    shown = change(session, "ratio", "out", origin="2021", step=1)
    claims = simulated(segments=["007"]).query("line == 'motor'")
    paid = claims.assign(age=claims["valuation"] - claims["origin"]).pivot(
        index="origin", columns="age"
    )["paid"]
    x, y = paid[0][:6].to_numpy(), paid[1][:6].to_numpy()
    middle = np.argsort(y / x)[1:-1]
    expected = [y[k].sum() / x[k].sum() for k in (slice(6), slice(1, 6), slice(3, 6), middle)]
    found = [values[0] for values in shown["ladder"]["averages"].values()]
    assert found == pytest.approx([*expected, (y / x).mean()], abs=1e-6)
    assert shown["previous"]["factors"][0] == pytest.approx(expected[0], abs=1e-6)
    assert shown["previous"]["factors"][6] is None and shown["ladder"]["out"] == [[6, 0]]


def test_each_change_gives_the_figures_of_the_file_that_is_saved(book, session):
    change(session, "tail", "exponential", segment=NAME)
    change(session, "factor", "1.1", measure="reported", step=1)
    change(session, "prior", "70", origin="2021")
    change(session, "choice", "mack:reported + bf + cape-cod", origin="2021")
    shown = change(session, "choice", "9,000: A fire", origin="2021")
    assert shown["origins"][-3]["ultimate"] == 9000 and shown["origins"][-3]["prior"] == 0.7
    session.save("Review")
    figures = shown["figures"]["book"]
    assert [figures["reserve"], figures["se"]] == pytest.approx(
        fitted(book)[["reserve", "se"]].tolist(), rel=1e-12
    )
    assert figures["run"]["reserve"] != pytest.approx(figures["reserve"])
    again = Session(book.config, book.store.run("latest"))
    assert view.of_line(again, view.Place(segment="007"))["figures"]["book"] == figures


def test_what_is_taken_back_leaves_nothing(session):
    places = {
        "ratio": {"origin": "2016"},
        "factor": {"step": 2},
        "tail": {},
        "prior": {"origin": "2020"},
    }
    for value in ("1.1", ""):
        for kind, place in places.items():
            change(session, kind, value, **place)
        assert session.unsaved == bool(value)
    assert session.undo().kind == "prior" and session.unsaved and session.redo()


@pytest.mark.parametrize("value", ["cape-cod", "9,000: A fire"])
def test_the_last_choice_taken_back_takes_its_selection_and_models_along(book, session, value):
    change(session, "tail", "1.1", segment=NAME)
    change(session, "choice", value, origin="2021")
    change(session, "choice", value, segment=NAME, origin="2020")
    assert change(session, "choice", origin="2021")["booked"] == "selected"
    shown = change(session, "choice", segment=NAME, origin="2020")
    session.save("A tail")
    assert shown["booked"] != "selected"
    assert "select" not in book.config.read_text().replace("selected_at", "")
    assert "cape-cod" not in book.config.read_text()
    assert shown["figures"]["book"]["reserve"] == pytest.approx(fitted(book)["reserve"], rel=1e-12)
    change(session, "choice", value, origin="2021")
    assert not change(session, "choice", origin="2021")["unsaved"]


@pytest.mark.parametrize(
    ("kind", "value", "message"),
    [
        ("factor", "1,2", "not a number"),
        ("factor", "-1", "a number above 0"),
        ("tail", "", "take that entry back in the configuration"),
        ("tail", "3%", "write 1.05"),
        ("tail", "105", "write 1.05"),
        ("choice", "3.8m: A fire", "an ultimate and its reason"),
        ("choice", "250.000: A fire", "two ways"),
        ("choice", "bf", "needs an expected loss ratio"),
        ("choice", "60% mack + 30% gmcl", "add up to 0.9"),
        ("choice", "mak", "Did you mean 'mack'"),
        ("choice", "5000", "takes its reason"),
    ],
)
def test_a_faulty_change_is_refused_and_changes_nothing(session, kind, value, message):
    with pytest.raises(InputError, match=message):
        change(session, kind, value, line="home", origin="2022")
    assert not session.unsaved


def test_a_model_goes_with_its_last_choice_and_a_blend_can_be_typed_as_shown(session):
    change(session, "choice", "mack + gmcl + cape-cod", origin="2021")
    shown = change(session, "choice", "cape-cod", origin="2020")["origins"][-3]
    again = change(session, "choice", shown["chosen"] + ": Why", origin="2021")["origins"][-3]
    assert "33.33%" in shown["chosen"] and again["ultimate"] == pytest.approx(shown["ultimate"])
    change(session, "choice", "gmcl", origin="2021")
    assert session.state.document["models"] == ["mack", "gmcl", "cape-cod"]
    change(session, "choice", origin="2020")
    assert session.state.document["models"] == ["mack", "gmcl"]


def test_adding_mcl_rebooks_no_other_origin(book):
    book.configure(models=["gmcl", "mack"], selection=[{"latest": 1, "use": "mack"}])
    session = Session(book.config, book.store.run("latest"))
    shown = change(session, "choice", "mcl", origin="2021")["origins"][-4:-1]
    assert [row["chosen"] for row in shown] == ["gmcl, by default", "mcl", "mack"]
    assert not change(session, "choice", origin="2021")["unsaved"]


def test_the_prior_of_one_origin_outlasts_that_of_all(session):
    def priors(value, **place):
        return [row["prior"] for row in change(session, "prior", value, **place)["origins"][-3:]]

    assert priors("70%") == [0.7, 0.7, 0.7]
    assert priors("90%", origin="2022") == [0.7, 0.9, 0.7]
    assert priors("71%") == [0.71, 0.9, 0.71]
    assert priors("") == [None, 0.9, None]
    assert priors("", origin="2022") == [None] * 3 and not session.unsaved


def test_the_reason_for_an_entry_is_not_left_over_the_next(book, session):
    for reason, line, value in (
        ("One", "motor", "1.1"),
        ("Two", "home", "1.2"),
        ("No", "motor", ""),
    ):
        change(session, "tail", value, line=line)
        session.save(reason)
    saved = [line.strip() for line in book.config.read_text().splitlines()]
    assert saved[saved.index("# One") :][:4] == [
        "# One",
        "# That was taken back: No",
        "# Two",
        "- line: home",
    ]


def reopened(book, entries):
    book.config.write_text(CONFIG + f'segments: {{"007": {entries}}}\n')
    return Session(book.config, book.store.run("latest"))


def test_taking_back_touches_only_what_was_clicked(book):
    entry = "{line: motor, exclude: {origin: 2016, step: 1}, factors: {2: 1.3}}"
    session = reopened(book, f"{{judgment: {entry}}}")
    assert change(session, "ratio", origin="2016")["ladder"]["out"] == []
    other = view.of_line(session, view.Place(segment="007", line="motor", measure="reported"))
    assert other["ladder"]["out"] == [[1, 0]]
    change(session, "factor", "1.2", step=2)
    assert change(session, "factor", step=2)["ladder"]["selected"] == {1: 1.3}
    for value in ("cape-cod", "9000: A fire", ""):
        shown = change(session, "choice", value, origin="2022")
    assert shown["origins"][-2]["chosen"] == "cape-cod"


def test_last_years_tail_is_shown_as_what_is_left_of_it(book):
    shown = view.of_line(
        reopened(book, "{judgment: {tail: 1.1, selected_at: 2021}}"), view.Place(segment="007")
    )
    paid = simulated(segments=["007"]).query("line == 'home' and origin == 2015")["paid"].tolist()
    assert shown["ladder"]["tail"] == pytest.approx(1.1 * paid[-2] / paid[-1], abs=1e-6)


def test_a_segment_that_fails_on_its_judgment_can_be_mended(book):
    session = reopened(book, "{judgment: {line: motor, last_age: 4, factors: {6: 1.01}}}")
    shown = view.of_line(session, view.Place(segment="007", line="motor"))
    assert "past its last age" in shown["failure"] and not shown["figures"]["book"]["complete"]
    assert shown["ladder"]["selected"] == {5: 1.01}
    assert change(session, "factor", step=6)["figures"]["book"]["complete"]


def test_a_run_of_the_first_release_can_be_reviewed(tmp_path):
    shutil.copytree(DATA / "store-format-1", tmp_path / "results")
    (old := Folder(tmp_path)).configure()
    session = Session(old.config, old.store.run("latest"))
    figures = view.of_line(session, view.Place(segment=session.names[0]))["figures"]["book"]
    assert figures["run"]["reserve"] in old.table("totals")["reserve"].tolist()
    assert figures["complete"] and figures["reserve"] > 0


def test_a_file_that_has_changed_is_not_overwritten(book, session):
    change(session, "tail", "1.1")
    book.config.write_text(CONFIG + "# Mine\n")
    with pytest.raises(FileChanged):
        session.save("Review")
    assert book.config.read_text().endswith("# Mine\n") and session.unsaved


@pytest.mark.parametrize("model", [name for name, own in METHODS.items() if not own.traits.sampled])
def test_any_model_can_be_booked_for_an_origin(book, session, model):
    place = {"segment": "007", "line": "motor", "measure": "paid"}
    session.apply(Change(kind="prior", value="65%", **place))
    session.apply(Change(kind="choice", origin="2021", value=model, **place))
    claims = with_counts(simulated(segments=["007"]))
    judgment = [{"line": "home", "tail": 1.02}, {"line": "motor", "loss_ratio": 0.65}]
    alone = ladderflow.fit(claims, model, judgment=judgment).reserves
    (ultimate,) = alone.query("line == 'motor' and origin == '2021' and measure == 'paid'").ultimate
    shown = {row["origin"]: row for row in view.of_line(session, view.Place(**place))["origins"]}
    rivals = view.of_models(session, view.Place(**place))["rivals"]
    assert shown["2021"]["ultimate"] == pytest.approx(ultimate)
    assert rivals[f"{model}:paid"]["2021"] == pytest.approx(ultimate)


@pytest.mark.browser
def test_the_page_offers_the_tails_and_the_chain_ladder_in_one_click(book):
    book.configure(models=["mack", "credibility"], booked="credibility")
    claims = pd.read_csv("claims.csv").query("segment == @NAME")  # the page opens on the largest

    def reserve(model, **settings):
        rows = ladderflow.fit(claims, model, **settings).reserves
        return rows.query("line == 'home' and measure == 'paid' and model == @model")["reserve"]

    with reviewing() as address, opened_page(address, address.partition("?")[0]) as page:
        shown, tails = page.locator("#of-line .reserve"), page.locator("#tails")
        expect(tails.locator("th")).to_have_text(["Method", *TAIL_METHODS])
        added = reserve("mack", tail="weibull").iloc[-1] - reserve("mack").iloc[-1]
        expect(tails.locator("tbody tr").last.locator("td").nth(4)).to_have_text(f"{added:,.0f}")

        page.locator("[data-key='factor 1']").fill("1.9")
        page.keyboard.press("Enter")
        page.get_by_role("button", name="Book the chain ladder for 2022").click()
        judgment = {"line": "home", "factors": {1: 1.9}}
        older = reserve("credibility", judgment=judgment).iloc[:7].sum()
        youngest = reserve("mack", judgment=judgment).iloc[7]
        expect(shown).to_have_text(f"{older + youngest:,.0f}")
        expect(page.locator("#damped")).to_be_hidden()

        page.locator("[data-key='tail auto']").click()
        expect(page.locator("[data-key='tail']")).to_have_value("auto")


@pytest.mark.browser
def test_the_page_shows_the_amounts_and_the_diagnostics(book):
    claims = pd.read_csv("claims.csv").query("segment == @NAME and origin == 2015")
    home, motor = (claims[claims["line"] == line] for line in ("home", "motor"))
    with reviewing() as address, opened_page(address, address.partition("?")[0]) as page:
        amounts, shares = (
            page.locator(f"#{name} tbody tr:first-child td:not(.text)")
            for name in ("amounts", "diagnostics")
        )
        expect(amounts).to_have_text([f"{paid:,.0f}" for paid in home["paid"]])
        page.select_option("#diagnostics select", "paid_over_reported")
        page.select_option("#line", "motor")
        expect(shares).to_contain_text([f"{x:.1%}" for x in motor["paid"] / motor["reported"]])
        page.select_option("#amounts select", "reported_count")
        expect(amounts).to_have_text([f"{count:,.0f}" for count in motor["reported_count"]])


def test_a_tried_entry_is_saved_and_the_prior_shows_as_it_was_typed(book, session):
    entry = '{"inflation": {"past": {"2021": 0.08, "2022": 0.08}, "future": 0.08}}'
    change(session, "tail", "auto")
    change(session, "prior", "70%")
    shown = change(session, "correction", entry)
    assert {row["prior"] for row in shown["origins"][:-1]} == {0.7}
    session.save("Inflation")
    (*_, saved) = (
        Session(book.config, book.store.run("latest")).state.parameters.resolve("007").judgment
    )
    assert saved.line == "motor" and saved.inflation.past == {2021: 0.08, 2022: 0.08}


def test_unsaved_work_outlasts_a_restart(book):
    def opened():
        review = Review(book.config, book.store.run("latest"))
        return review, review.restore(), TestClient(application(review))

    first, _, page = opened()
    change = {"kind": "tail", "segment": "007", "line": "motor", "measure": "paid", "value": "1.2"}
    assert page.post("/change", json=change).is_success
    second, lost, page = opened()
    assert (second.session.state.document, lost) == (first.session.state.document, [])
    assert second.session.unsaved
    assert page.post("/save", json={"reason": "A longer tail"}).is_success
    third, _, _ = opened()
    assert (third.session.unsaved, third.reasons) == (False, ["A longer tail"])
