"""`frequency-severity`, against another program and against arithmetic by hand."""

import json
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from core.development.counts import ultimate_counts
from core.frequency_severity import FREQUENCY_SEVERITY
from core.types import Triangles
from tests.books import DATA
from tests.claim_ledgers import Claims
from tests.counted import cells, segments, table, valued

MODEL = "frequency-severity"
PEER = json.loads((DATA / "peer_frequency_severity.json").read_text())
SAMPLES = Path(find_spec("chainladder").origin).parent / "utils" / "data"
FRIEDLAND = ("Reported Claims", "Reported Claim Counts")
COLUMNS = {  # the origin, the valuation, the amount and the count
    "berqsherm_MedMal": ("AccidentYear", "DevelopmentYear", "Incurred", "Reported"),
    "friedland_auto_freq_sev": ("Accident Half-Year", "Calendar Half-Year", *FRIEDLAND),
    "friedland_wc_self_insurer": ("Accident Year", "Calendar Year", *FRIEDLAND),
    "xyz": ("AccidentYear", "DevelopmentYear", "Incurred", "Reported"),
}
PAID = [[100, 240, 300], [400, 750], [150]]
COUNTS = [[10, 12, 12], [20, 25], [30]]
# The average costs are 10, 20, 25 and 20, 30.
FIRST, SECOND = 37 / 30 * 50 / 30, 25 / 20


def origins(fitted, column="ultimate", model=MODEL):
    return table(fitted, "reserves").query("level == 'origin' and model == @model")[column].tolist()


@pytest.mark.parametrize("sample", PEER)
def test_it_meets_the_package_chainladder(sample):
    frame = pd.read_csv(SAMPLES / f"{sample.removesuffix('_MedMal')}.csv")
    frame = frame[frame["LOB"] == "MedMal"] if "LOB" in frame else frame
    origin, valuation, *names = COLUMNS[sample]
    squares = [frame.pivot(index=origin, columns=valuation, values=name) for name in names]
    squares = [own.reindex(columns=own.index) for own in squares]
    amounts, counts = ([row[o:] for o, row in enumerate(own.to_numpy())] for own in squares)
    (segment,) = segments(cells(reported=amounts, reported_count=counts))
    assert origins(valued([segment])) == pytest.approx(PEER[sample]["ultimate"], rel=1e-7)
    found = ultimate_counts(segment.counts_of("main")[0][..., None])[:, 0]
    assert found.tolist() == pytest.approx(PEER[sample]["counts"], rel=1e-7)


@pytest.mark.parametrize(
    ("judgment", "first", "second", "tail"),
    [
        ({}, FIRST, SECOND, 1),
        ({"exclude": [{"origin": "2016", "step": 1}]}, 12 / 10 * 20 / 10, SECOND, 1),
        ({"factors": {1: 3.0}}, 3, SECOND, 1),
        ({"tail": 1.1}, FIRST, SECOND, 1.1),
        ({"last_age": 2}, FIRST, 1, 1),
        ({"factors": {3: 1.2}}, FIRST, SECOND, 1.2),
    ],
)
def test_it_follows_the_judgment(judgment, first, second, tail):
    book = segments(cells(paid=PAID, reported_count=COUNTS))
    fitted = valued(book, judgment=[judgment] if judgment else [])
    assert origins(fitted) == pytest.approx(
        tail * np.array([300, 750 * second, 150 * first * second])
    )


def test_its_notes_give_the_two_parts_of_each_factor():
    notes = table(valued(segments(cells(paid=PAID, reported_count=COUNTS))), "notes")
    first, second = notes.query("kind == 'count_and_cost'")["reason"]
    assert "1.2333" in first and "1.6667" in first
    assert "1.0000" in second and "1.2500" in second


def test_a_ratio_without_counts_is_noted():
    counts = [[None, 12, None], [20, 25], [30]]
    fitted = valued(segments(cells(paid=PAID, reported_count=counts)))
    assert origins(fitted)[-1] == pytest.approx(150 * 750 / 400 * 300 / 240)
    assert table(fitted, "notes").query("kind == 'uncounted_ratios'")["step"].tolist() == [1, 2]


@pytest.mark.parametrize("counts", [{}, {"reported_count": [[0, 0, 0], [0, 0], [0]]}])
def test_a_line_without_counts_is_left_out_and_a_segment_refused(counts):
    lacking = cells("home", paid=PAID, **counts)
    book = segments(
        cells("motor", paid=PAID, reported_count=COUNTS), lacking, lacking.assign(segment="other")
    )
    fitted = valued(book)
    assert table(fitted, "notes").query("kind == 'line_without_counts'")["line"].tolist() == [
        "home"
    ]
    own = table(fitted, "reserves").query("level == 'segment' and segment == 'main'").iloc[0]
    assert not own["complete"]
    assert own["ultimate"] == pytest.approx(300 + 750 * SECOND + 150 * FIRST * SECOND)
    (reason,) = table(fitted, "segments").query("status == 'failed'")["reason"]
    assert "`reported_count`" in reason


def test_the_error_of_a_factor_is_that_of_repeated_samples():
    """Origins of very unlike size and cost, whose counts move with their amounts."""
    rng, n = np.random.default_rng(0), np.geomspace(50, 5000, 12)
    x, books = n * np.tile([5.0, 20.0], 6), []
    for shock, other in rng.standard_normal((1500, 2, 12)):
        after = 1.3 * n + 0.4 * np.sqrt(n) * (0.6 * shock + 0.8 * other)
        pairs = ([x, 2 * x + 1.5 * np.sqrt(x) * shock], [n, after])
        amounts, counts = (np.stack(pair, axis=1)[..., None] for pair in pairs)
        books.append(Triangles(cumulative=amounts, counts=counts, names=("a",)))
    factors = [fit.factors for fit in FREQUENCY_SEVERITY.fit(books)]
    stated = np.mean([own.variances.item() for own in factors])
    assert stated == pytest.approx(np.var([own.values.item() for own in factors]), rel=0.1)


@pytest.mark.slow
@pytest.mark.parametrize(("grain", "month"), [("year", 12), ("year", 6), ("quarter", 11)])
def test_it_finds_the_truth_of_a_ledger_in_a_selection(grain, month):
    claims = Claims(month=month, claims=60_000)
    fitted = valued([claims.segment(grain)], ["mack", MODEL], selection=[{"use": MODEL}])
    book = table(fitted, "reserves").query("level == 'book'").set_index("model")
    assert abs(book.at[MODEL, "reserve"] - claims.truth) < 2.5 * book.at[MODEL, "se"]
    assert book.at[MODEL, "se"] < 0.1 * claims.truth
    assert book.at["selected", "reserve"] == pytest.approx(book.at[MODEL, "reserve"])


@pytest.mark.parametrize("seed", range(3))
def test_a_sparse_book_has_figures(seed):
    fitted = valued([Claims(seed, month=8, claims=60).segment("quarter")])
    assert np.isfinite(origins(fitted)).all()
    assert len(origins(fitted)) == 39
