"""One book, however it is written, gives the same triangles or a question; never different ones."""

import csv
import io
import tempfile
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ladderflow.claims import read_book
from schemas.errors import InputError
from tasks.ingest.step1_open import spool, text
from tasks.ingest.step1_open.files import find
from tests.books import ROOT

LINES = ("Motor", "Schäden, 007")


def increments(seed, size):
    """By line, (size, size) in cents."""
    rng = np.random.default_rng(seed)
    return {
        line: (
            rng.uniform(0.8, 1.2, (size, size)) * 0.5 ** np.arange(size) * 10 ** rng.uniform(4, 8)
        ).round()
        for line in LINES
    }


def layouts(book, size, cumulative, says):
    """Each layout's rows."""
    cents = {line: steps.cumsum(axis=1) if cumulative else steps for line, steps in book.items()}
    cells = [(line, i, j) for line in LINES for i in range(size) for j in range(size - i)]
    name = ("cumulative paid" if cumulative else "incremental paid") if says else "paid"
    ages = [12 * j + 12 for j in range(size)]

    def row(line, i):
        return [float(x) / 100 for x in cents[line][i, : size - i]]

    def column(line, j):
        return [row(line, i)[j] for i in range(size - j)]

    years = [2015 + i for i in range(size)]
    return {
        "long": [["line", "origin", "valuation", name]]
        + [[line, 2015 + i, 2015 + i + j, row(line, i)[j]] for line, i, j in cells],
        "by age": [["LOB", "AY", "dev", name]]
        + [[line, 2015 + i, j + 1, row(line, i)[j]] for line, i, j in cells],
        "ledger": [["claim", "line", "loss date", "payment date", "paid"]]
        + [
            [
                f"# {i}",
                line,
                f"{2015 + i}-01-15",
                f"{2015 + i + j}-12-31",
                float(book[line][i, j]) / 100,
            ]
            for line, i, j in cells
        ],
        "wide": [[name], ["line", "AY", *ages]]
        + [[line, 2015 + i, *row(line, i)] for line in LINES for i in range(size)],
        "across": [[name], ["line", "age", *years]]
        + [[line, ages[j], *column(line, j)] for line in LINES for j in range(size)],
    }


def as_text(rows, delimiter, encoding, ending, quoting):
    def spelt(cell):
        return (
            f"{cell:.2f}".replace(".", "," if delimiter == ";" else ".")
            if isinstance(cell, float)
            else cell
        )

    buffer = io.StringIO()
    writer = csv.writer(buffer, delimiter=delimiter, lineterminator=ending, quoting=quoting)
    writer.writerows([spelt(cell) for cell in row] for row in rows)
    return buffer.getvalue().encode(encoding)


FIELDS = st.text(st.sampled_from(list('ab1é,;"\n ')), max_size=6).map(str.strip)


@settings(max_examples=200)
@given(
    st.lists(st.lists(FIELDS, min_size=1, max_size=4), min_size=1, max_size=12), st.integers(1, 40)
)
@pytest.mark.slow
def test_the_rows_and_their_numbers_are_those_of_pythons_reader(rows, size):
    content = as_text(rows, ",", "utf-8", "\r\n", csv.QUOTE_MINIMAL)
    reader, expected, line = csv.reader(io.StringIO(content.decode(), newline="")), [], 1
    for cells in reader:
        expected.append((line, cells or [""]))
        line = reader.line_num + 1
    with tempfile.TemporaryDirectory() as folder, patch.object(text, "PEEK", size):
        (Path(folder) / "a").write_bytes(content)
        (file,) = find("a", Path(folder), None)
        block = text.TextBlock(where="a", source=file, encoding="utf-8")
        assert [tuple(row) for row in block.rows()] == expected and block.count(0) == line - 1


@pytest.mark.parametrize(
    ("extra", "rejected"),
    [
        ("", 0),
        ("C9,North,motor,2022-01-05,2022-02-05,x,0\n", 1),
        ("C9,North\n", 1),
        ("C9,North,motor,2022-01-05,2022-02-05,,\n", 1),
        ("# C9,North,motor,2022-01-05,2022-02-05,5\n", 1),
        ("\n \n# drawn on Monday, at noon\n", 0),
        ("C8,North\t,motor,5 Jan 2022,44600,(1.125),\n", 0),
    ],
)
@pytest.mark.slow
def test_a_ledger_means_the_same_at_any_size(extra, rejected, tmp_path, monkeypatch):
    ledger = (ROOT / "examples/monthly/transactions.csv").read_text()
    content = '"A title\nin two lines"\n\n' + ledger + extra
    (path := tmp_path / "claims.csv").write_text(content)
    whole = read_book(path, {})
    monkeypatch.setattr(text, "CHUNK", 50_000)
    monkeypatch.setattr(spool, "IN_MEMORY", 0)
    in_parts = read_book(path, {})
    for name in ("triangles", "rejected", "reconciliation", "reading"):
        pd.testing.assert_frame_equal(getattr(in_parts, name), getattr(whole, name))
    assert whole.rejected["row"].tolist() == [content.count("\n")] * rejected
    paid = pd.read_csv(io.StringIO(ledger))["Paid"].sum() - 1.125 * extra.startswith("C8")
    assert whole.reconciliation.query("measure == 'paid'")["triangles"].sum() == pytest.approx(
        paid, abs=1e-6
    )
    assert whole.segments == ["North", "South"]


def test_a_row_that_the_reader_loses_is_missed(monkeypatch):
    columns = text.TextBlock.columns
    monkeypatch.setattr(
        text.TextBlock, "columns", lambda *given: (t.slice(1) for t in columns(*given))
    )
    with pytest.raises(InputError, match="has 6,534 rows, but 6,533 are accounted for"):
        read_book(ROOT / "examples/monthly/transactions.csv", {})


def test_a_stray_quotation_mark_cannot_swallow_rows(tmp_path):
    rows = [
        'A,2024-01-05,2024-02-05,1,"5 inch',
        "B,2024-01-05,2024-02-05,2,",
        'C,2024-01-05,2024-02-05,4,"x" y',
    ]
    (path := tmp_path / "claims.csv").write_text("\n".join(["claim,origin,date,paid,note", *rows]))
    with pytest.raises(InputError, match="row 2: a quotation mark is not closed"):
        read_book(path, {})
