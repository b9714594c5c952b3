"""Each change is named, with its date, its direction, its amount and an entry that corrects it."""

import re

import pandas as pd
import pytest
import yaml

import ladderflow
from tests.books import DATA, total
from tests.claim_ledgers import Claims

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
KINDS = ["settlement_speed", "case_adequacy", "calendar_trend"]
COUNTS = ["reported_count", "closed_count"]


def named(claims, model="credibility", **settings):
    results = ladderflow.fit(claims, model, **settings)
    return results, results.notes.query("kind in @KINDS")


@pytest.mark.slow
@pytest.mark.parametrize("without", [[], COUNTS])
@pytest.mark.parametrize(
    ("change", "model", "kind", "words"),
    [
        ({"faster": 0.3}, "mack", "settlement_speed", "faster since about January 202[12]"),
        ({"faster": -0.25}, "mack", "settlement_speed", "slower since about January 2022"),
        ({"raised": 0.3}, "credibility", "case_adequacy", "higher .* since about January 2024"),
        ({"raised": -0.2}, "credibility", "case_adequacy", "lower .* since about January 2024"),
        ({"inflation": 0.12}, "credibility", "calendar_trend", "more than before since"),
    ],
)
def test_a_change_is_named_and_its_entry_does_what_it_says(change, model, kind, words, without):
    book = Claims(**change)
    claims = book.triangles().drop(columns=["age", *without])
    plain, notes = named(claims, model)
    (note,) = notes.itertuples()
    assert note.kind == kind and re.search(words, note.reason)
    assert ("counts of claims" in note.reason) == (kind == "settlement_speed" and not without)

    entry = yaml.safe_load(re.search("`(.*)`", note.reason)[1])
    corrected, left = named(claims, model, judgment=entry)
    before, after = (total(own)["reserve"] for own in (plain, corrected))
    assert note.at_stake == pytest.approx(abs(after - before))
    assert ("would lower" in note.reason) == (after < before)
    assert abs(after - book.truth) < abs(before - book.truth) / 2 and left.empty


@pytest.mark.slow
def test_a_ledger_by_quarter_between_year_ends():
    _, notes = named(Claims(month=8, raised=0.3).ledger(), grain="quarter")
    assert notes["kind"].tolist() == ["case_adequacy"]
    assert "since about March 2024" in notes["reason"].item()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("grain", "ago", "over"),
    [
        ("quarter", 1.7, 0),
        ("quarter", 2.2, 1.5),
        ("month", 0.1, 0),
        ("month", 2.2, 0.5),
        ("year", 5.6, 0),
    ],
)
def test_new_case_reserves_are_no_trend_whenever_and_however_they_came(grain, ago, over):
    book = Claims(month=8, raised=0.3, raised_ago=ago, raised_over=over)
    claims = book.triangles(grain).drop(columns=["age", *COUNTS])
    assert named(claims, "mack")[1]["kind"].tolist() == ["case_adequacy"]
    corrected, left = named(claims, "mack", measures=["reported"], restate=["case"])
    assert left.empty
    assert total(corrected, "reported")["unpaid"] == pytest.approx(book.truth, rel=0.06)


@pytest.mark.slow
def test_the_entry_is_for_its_own_segment():
    books = {"A": Claims(faster=0.3), "B": Claims(1)}
    claims = pd.concat(own.triangles().assign(segment=name) for name, own in books.items())
    plain, notes = named(claims.drop(columns="age"), "mack")
    (note,) = notes.itertuples()
    assert "the judgment of the segment 'A', under the key `segments`" in note.reason
    entry = yaml.safe_load(re.search("`(.*?)`", note.reason)[1])
    corrected, _ = named(claims.drop(columns="age"), "mack", segments={"A": {"judgment": entry}})
    assert total(plain)["reserve"] - total(corrected)["reserve"] == pytest.approx(note.at_stake)


def test_few_steady_books_get_a_finding():
    books = [Claims(seed, claims=5000).triangles().assign(segment=f"s{seed}") for seed in range(20)]
    _, notes = named(pd.concat(books).drop(columns="age"), "mack")
    assert notes["segment"].nunique() <= 2


def test_a_paid_triangle_that_is_faster_each_year(cli):
    path = DATA / "reserves" / "faster_each_year.csv"
    done = cli("fit", path, "--model", "credibility")
    assert "faster each year" in done.err and "restate: [settlement]" in done.err
    corrected = total(ladderflow.fit(path, "credibility", restate="settlement"))["reserve"]
    assert corrected == pytest.approx(1028, rel=0.25)  # it is 1,731 as it stands


@pytest.mark.slow
def test_it_needs_attention_in_the_report(tmp_path):
    results, notes = named(Claims(raised=0.3).triangles().drop(columns="age"))
    reason = notes["reason"].item()
    page = results.report(tmp_path / "report.html").read_text()
    assert reason.partition(".")[0] in page.partition("Needs attention")[2][:3000]


@pytest.mark.slow
def test_two_changes_together_are_not_named_as_inflation():
    books = [Claims(seed, faster=0.3, raised=0.3).triangles() for seed in range(10)]
    claims = pd.concat(own.assign(segment=f"s{k}") for k, own in enumerate(books)).drop(
        columns="age"
    )
    counts = named(claims)[1]["kind"].value_counts().reindex(KINDS, fill_value=0)
    assert counts["settlement_speed"] == 10
    assert counts["case_adequacy"] >= 9
    assert len(named(claims, restate=["settlement", "case"])[1]) <= 1
