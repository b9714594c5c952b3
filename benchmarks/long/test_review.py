"""The long checks that belong with tests/ladderflow/test_review.py."""

import pytest
from playwright.sync_api import expect

import ladderflow
from ladderflow.cli.launch import launch
from tests.books import Folder, total
from tests.browser import opened_page
from tests.claim_ledgers import Claims
from tests.ladderflow.test_review import reviewing


@pytest.mark.browser
@pytest.mark.server
def test_one_click_tries_the_entry_that_corrects_a_change(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    claims, folder = Claims(raised=0.3).triangles().drop(columns="age"), Folder(tmp_path)
    folder.save(claims)
    folder.config.write_text("source: {path: claims.csv}\nmodels: [gmcl]\n")
    launch("month_end", folder.config)
    corrected = total(ladderflow.fit(claims, "gmcl", restate="case"))["reserve"]
    with reviewing() as address, opened_page(address, address.partition("?")[0]) as page:
        expect(page.locator("#corrections")).to_contain_text("Case reserves are about")
        page.get_by_role("button", name="Try this entry").click()
        expect(page.locator("#of-book .reserve")).to_have_text(f"{corrected:,.0f}")
        expect(page.locator("#changes")).to_have_text("restate: [case]")
        expect(page.locator("#corrections")).to_be_hidden()
