"""The long checks that belong with tests/tasks/ingest/test_properties.py."""

import csv
import gzip
import tempfile
from pathlib import Path
from unittest.mock import patch

import pytest
from hypothesis import event, given, settings
from hypothesis import strategies as st

from ladderflow.claims import read_whole
from schemas.errors import InputError
from schemas.question import Question
from tasks.ingest.step1_open import spool, text
from tests.questions import outcome
from tests.six_years import PAID, REPORTED
from tests.tasks.ingest.test_assumed import UNKNOWN, books, sums
from tests.tasks.ingest.test_properties import LINES, as_text, increments, layouts
from tests.workbooks import WRITERS, xlsx


@settings(max_examples=80)
@given(st.data())
@pytest.mark.slow
def test_one_book_in_any_form(data):
    def pick(*choices):
        return data.draw(st.sampled_from(choices))

    size, cumulative, says = pick(3, 5, 8), pick(True, False), pick(True, False)
    book = increments(data.draw(st.integers(0, 10**6)), size)
    layout = pick("long", "by age", "ledger", "wide", "across")
    rows = layouts(book, size, cumulative, says)[layout]
    above = pick([], [[], []], [["Claims review,\nin two lines"], []])
    below = pick([], [["Total", *[None] * (len(rows[-1]) - 2), 1.5]], [[], ["Source: the ledger"]])
    rows = [[None] * left + row for left in [pick(0, 2)] for row in [*above, *rows, *below]]
    kind = pick("csv", "csv", "csv", "gzip", *WRITERS)
    if kind in WRITERS:
        content = WRITERS[kind]({"Sheet1": rows})
    else:
        content = as_text(
            rows,
            pick(*",;\t|"),
            pick("utf-8", "utf-8-sig", "utf-16", "cp1252"),
            pick("\n", "\r\n", "\r"),
            pick(csv.QUOTE_MINIMAL, csv.QUOTE_ALL),
        )
    with (
        tempfile.TemporaryDirectory() as folder,
        patch.object(text, "CHUNK", pick(37, 1 << 20)),
        patch.object(spool, "IN_MEMORY", pick(0, 1 << 30)),
    ):
        (path := Path(folder) / "book").write_bytes(
            gzip.compress(content) if kind == "gzip" else content
        )
        try:
            found = read_whole(path, {}).triangles
        except InputError as question:
            event("asked")
            assert "source.cumulative" in str(question) and not cumulative and not says
            return
    expected = [
        x / 100 for line in LINES for i in range(size) for x in book[line][i, : size - i].cumsum()
    ]
    assert found["paid"].tolist() == expected and set(found["line"]) == set(LINES)


@given(UNKNOWN, st.lists(st.booleans(), min_size=3, max_size=3), st.booleans())
def test_unknown_words_give_the_same_payments_or_a_question(tmp_path_factory, words, hidden, keys):
    known = ("Paid", "Reported", "Case balance")
    names = [word if hide else name for word, hide, name in zip(words, hidden, known, strict=False)]
    path = tmp_path_factory.mktemp("words") / "book.xlsx"
    for claims in books(names):
        if isinstance(claims, dict):
            path.write_bytes(xlsx(claims))
        elif keys:
            claims = claims.rename(columns=dict(zip(claims.columns[:2], words[3:], strict=False)))
        found = outcome(path if isinstance(claims, dict) else claims, {})
        if not isinstance(found, Question):
            assert not isinstance(found, InputError), found
            assert sums(found).items() <= {"paid": PAID, "reported": REPORTED}.items()
