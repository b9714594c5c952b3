"""The report's heat maps, in a real browser."""

from dataclasses import replace

import pandas as pd
import pytest

from ladderflow.results import Results
from tasks.publish import heat_maps
from tests.browser import opened_page
from tests.claim_ledgers import Claims
from tests.counted import valued


def results(*book):
    return Results.of(valued(book, ["mack", "frequency-severity"]), pd.DataFrame())


@pytest.mark.browser
@pytest.mark.slow
def test_a_changed_diagonal_stands_out(tmp_path):
    claims = Claims(raised=0.5, claims=60_000)
    first = claims.triangles().iloc[0]
    with opened_page(results(claims.segment()).report(tmp_path / "report.html").as_uri()) as page:
        maps = page.locator(".diagnostics")
        assert maps.locator("option").count() == 5
        maps.locator("select").select_option("average_case_reserve")
        average = (first.reported - first.paid) / (first.reported_count - first.closed_count)
        assert maps.locator("td.known").first.inner_text() == f"{average:,.0f}"
        assert maps.locator("th").all_inner_texts()[:3] == ["Months", "12", "24"]
        young = [f"{2024 - k} at {12 + 12 * k} months" for k in range(4)]
        strongest = maps.locator("td.above3").evaluate_all("(all) => all.map((td) => td.title)")
        assert set(young) <= {title.partition(":")[0] for title in strongest}
        assert len(strongest) <= 7
        page.emulate_media(media="print")
        assert maps.locator(f"td[title^='{young[0]}'] .mark").inner_text() == "▲▲▲"
        assert maps.get_by_text("Average case reserve.").is_visible()


def test_a_large_book_has_the_latest_origins_of_its_largest_segments(monkeypatch):
    small = Claims(month=6, claims=2000).segment()
    content = results(small, replace(small, name="z", claims=9 * small.claims))._content()
    monkeypatch.setattr(heat_maps, "ORIGINS", 2)
    monkeypatch.setattr(heat_maps, "VALUES", 10)
    cells, unmapped = heat_maps.heat_map_cells(content)
    expected = [["z", "2023", 6], ["z", "2023", 18], ["z", "2024", 6]]
    assert cells[["segment", "origin", "months"]].to_numpy().tolist() == expected
    assert unmapped == ["main"]


def test_a_book_without_diagnostics_has_no_cells():
    segment = Claims(claims=500).segment(without=["reported", "closed_count"], premium=False)
    cells, unmapped = heat_maps.heat_map_cells(results(segment)._content())
    assert cells.empty
    assert unmapped == []
