"""Notes are typed, and their words decide nothing."""

import pandas as pd
import pytest

import ladderflow
from tasks.notes import catalogue
from tasks.notes.note import Note
from tasks.publish.attention import attention
from tasks.publish.material import material_notes
from tasks.tables import reserves
from tests.books import simulated

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def awkward():
    """A book with link ratios from zero at two steps, and an origin without a loss ratio."""
    claims = simulated(segments="ab")
    early = (claims["origin"] == 2016) & (claims["valuation"] < 2018)
    claims.loc[early | (claims["origin"] == 2022), "paid"] = 0
    settings = {"loss_ratio": dict.fromkeys(range(2015, 2021), 0.6)}
    selection = {"use": {"mack": 0.5, "credibility": 0.5}}
    models = ["mack", "credibility", "bf"]
    return ladderflow.fit(claims, "selected", models=models, selection=selection, **settings)


@pytest.mark.slow
def test_other_words_change_no_figure_and_no_finding(monkeypatch):
    def outcome():
        results = awkward()
        content = results._content()
        found = [(item.segment, item.line, item.amount) for item in attention(content)]
        return results.reserves, results.notes, found, content.benchmarks

    before = outcome()
    monkeypatch.setattr(Note, "reason", "Reworded.")
    monkeypatch.setattr(reserves, "_in_words", lambda lack: "something" if lack else None)
    after = outcome()
    assert set(after[1]["reason"]) == {"Reworded."}
    assert set(after[0]["lacks"].dropna()) == {"something"}
    pd.testing.assert_frame_equal(*(own[0].drop(columns="lacks") for own in (before, after)))
    pd.testing.assert_frame_equal(*(own[1].drop(columns="reason") for own in (before, after)))
    assert before[2:] == after[2:]
    assert before[2]
    assert "'schedule-p' on 4 of the lines" in before[3]


def test_counts_add_up_over_the_steps():
    results = awkward()
    notes = results.notes.query("model == 'mack' and kind == 'nonpositive_start'")
    assert notes["count"].tolist() == [1] * 8
    said = list(material_notes(notes, results.reserves))
    assert len(said) == 4
    assert all(words.endswith("were left out: 2.") for words in said)


def test_a_kind_that_nothing_declares_is_printed():
    results = ladderflow.fit(simulated(), "mack")
    notes = results.notes.head(1).assign(kind="from_a_later_release", reason="Look at this.")
    (said,) = material_notes(notes, results.reserves)
    assert said.endswith("Look at this.")


def test_a_kind_is_declared_once():
    with pytest.raises(ValueError, match="declared twice"):
        catalogue.declare("no_tail", catalogue.ROUTINE, "", "")
