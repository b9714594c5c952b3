"""The calendar, case reserves, premiums, and what is refused."""

import gzip
import zipfile
from datetime import date
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import ladderflow
from ladderflow.claims import read_whole
from schemas.errors import InputError, NotArrivedError
from tasks.ingest import limits
from tests.books import simulated

LEDGER = """claim,accident date,payment date,paid,{case}
A,2022-03-01,2022-04-10,0,100
A,2022-03-01,2022-12-15,30,{0}
B,2022-12-05,2023-01-20,0.1,50
A,2022-03-01,2023-11-30,80,{1}
B,2022-12-05,2023-12-31,0.2,
"""
HEAD = "origin,valuation,paid\n"


@pytest.fixture
def read(tmp_path):
    def read(content, reader=read_whole, **settings):
        (path := tmp_path / "claims.csv").write_bytes(
            content.encode() if isinstance(content, str) else content
        )
        return reader(path, settings)

    return read


def rows(book, *columns):
    return (
        book.triangles[list(columns)]
        .astype({"origin": str} if "origin" in columns else {})
        .to_numpy()
        .tolist()
    )


MOVEMENTS = LEDGER.format(-40, -60, case="case movement")


@pytest.mark.parametrize("ledger", [MOVEMENTS, LEDGER.format(60, 0, case="case balance")])
def test_reported_is_paid_plus_case(read, ledger):
    assert rows(read(ledger), "origin", "age", "paid", "reported") == [
        ["2022", 1, 30, 90],
        ["2022", 2, 110.3, 160.3],  # exactly: 0.1 + 0.2 is summed as decimals
        ["2023", 1, 0, 0],
    ]


def test_paid_to_date_for_each_claim(read):
    ledger = (
        "claim,origin,valuation,paid to date,outstanding\nA,2022,2022,10,5\nB,2022,2022,1,1\n"
        "A,2022,2023,14,0\n"
    )
    assert rows(read(ledger), "paid", "reported")[:2] == [[11, 17], [15, 16]]


def test_a_column_of_transaction_types(read):
    ledger = (
        "claim,origin,date,type,amount\nA,2022,2022-12-30,Payment,10\nA,2022,2022-12-31,Case "
        "reserve,5\n"
    )
    assert rows(read(ledger), "paid", "reported") == [[10, 15]]
    with pytest.raises(InputError, match="row 4: type 'Salvage' is no measure"):
        read(ledger + "A,2022,2022-12-31,Salvage,5\n")


def test_within_the_year_all_diagonals_move(read):
    book = read(MOVEMENTS, as_of="2023-11")
    assert rows(book, "origin", "valuation", "paid") == [
        ["2022", date(2022, 11, 30), 0],
        ["2022", date(2023, 11, 30), 110.1],
        ["2023", date(2023, 11, 30), 0],
    ]
    assert book.reconciliation.query("measure == 'paid'").iloc[0, 3:].tolist() == [
        110.3,
        110.1,
        0.2,
        0,
        0,
    ]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("settings", "first", "last", "origins"),
    [
        ({"grain": "half"}, "2022H1", "2023H2", 4),
        ({"grain": "quarter"}, "2022Q1", "2023Q4", 8),
        ({"grain": "month"}, "2022-03", "2023-12", 22),
        ({"year_end": 6}, "2021-07-01", "2023-07-01", 3),
        ({"year_end": 1, "grain": "quarter"}, "2022-02-01", "2023-11-01", 8),
    ],
)
def test_grains_and_year_ends_survive_the_native_form(read, settings, first, last, origins):
    book = read(MOVEMENTS, **settings)
    labels = book.triangles["origin"].unique()
    assert (labels[0], labels[-1], len(labels)) == (first, last, origins)
    assert book.triangles.groupby("origin")["paid"].last().sum() == pytest.approx(110.3)
    again = read(
        book.triangles.drop(columns="age").to_csv(index=False), year_end=settings.get("year_end")
    )
    pd.testing.assert_frame_equal(again.triangles, book.triangles)


def test_finer_cumulative_data_is_added_up_and_a_part_that_lacks_is_missing(read):
    fine = HEAD + (
        "2022H1,2022H1,1\n2022H1,2022H2,2\n2022H1,2023H1,3\n2022H1,2023H2,4\n"
        "2022H2,2022H2,10\n2022H2,2023H2,30\n"
    )
    assert rows(read(fine, grain="year"), "paid") == [[12], [34]]
    assert rows(read(fine, grain="year", as_of="2023-06"), "age", "paid") == [[1, 1]]


def test_a_cell_absent_from_a_cumulative_file_is_missing(read):
    assert rows(
        read(HEAD + "2020,2020,5\n2020,2021,NA\n2020,2022,7\n2021,2021,0\n2021,2022,-\n"),
        "age",
        "paid",
    ) == [[1, 5], [3, 7], [1, 0], [2, 0]]


def test_premium_in_the_same_file_or_its_own(read, tmp_path):
    assert rows(
        read("origin,valuation,paid,premium\n2022,2022,1,90\n2022,2023,2,95\n", as_of=2022),
        "premium",
    ) == [[90]]
    (tmp_path / "premium.csv").write_text(
        "AY,Earned Premium\n2022Q1,400\n2022Q2,600\n2023Q1,70\n2019Q1,5\n"
    )
    balances = LEDGER.format(60, 0, case="case balance")
    book = read(balances, source={"premium": str(tmp_path / "premium.csv")})
    assert rows(book, "premium") == [[1000], [1000], [70]] and any(
        "match no claims" in n for n in book.notes
    )
    assert rows(
        read(
            "claim,origin,date,paid,premium\nA,2022-01-05,2022-12-30,1,90\nB,2022-07-05,2022-12-30,1,90\n"
        ),
        "premium",
    ) == [[90]]


def test_a_line_that_adds_up_the_others_is_passed_over(read):
    table = "line,origin,valuation,paid\na,2020,2020,1\nb,2020,2020,2\nTotal,2020,2020,{}\n"
    assert rows(read(table.format(3)), "line") == [["a"], ["b"]]
    with pytest.raises(InputError, match="looks like a total"):
        read(table.format(4))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("content", "settings", "message"),
    [
        ("", {}, "is empty"),
        (HEAD, {}, "no rows of claims"),
        ("origin,valuation,cost\n2020,2020,1\n", {}, "--column paid=NAME"),
        (
            "AY,loss year,valuation,paid\n2020,2020,2020,1\n",
            {},
            "'AY' and 'loss year' could each be the origin",
        ),
        (HEAD + "2020,2020,1\n", {"columns": {"paid": "payd"}}, "Did you mean 'paid'"),
        (HEAD + "2020,2020,1\n\n0202,2020,1\n", {}, "row 4: origin '0202' has the year 0202"),
        (HEAD + "2020,2020,1\n2020,2021,1\n1920,2021,1\n", {}, "row 4: origin '1920' lies far"),
        (HEAD + "2020,2020,1\n2020,2021,1\n2021,2201,1\n", {}, "row 4: valuation '2201'"),
        (
            HEAD + "2020,2020,1\n2021,2020,1\n",
            {},
            "row 3: valuation '2020' is before origin '2021'",
        ),
        (HEAD + "2020,2020,1\n2020,2020-12-31,1\n", {}, "row 3: it is a duplicate of .*row 2"),
        (HEAD + "2020,2020,1\n2020,2021,1,234\n", {}, "row 3: it has 4 fields"),
        (HEAD + "2020,2020,1\n2020,2021\n", {}, "row 3: it has 2 fields"),
        (HEAD + '2020,2020,1\n2020,2021,"2\n', {}, "row 3: .*quotation mark"),
        *(
            (HEAD + f"2020,2020,1.5\n2020,2021,{x}\n", {}, "row 3: paid .* not a finite")
            for x in ("nan", "inf", "1_000", "5%", '"1,23"', "#REF!")
        ),
        ("claim,origin,date,paid,case movement\nA,2020,2020,n/a,5\n", {}, "row 2: paid 'n/a'"),
        ("AY,12,2x4,36\n2020,1,2,3\n", {}, "'2x4' of column 3"),
        ("line," + HEAD + "Total loss,2020,2020,1\nTotal loss,202O,2020,1\n", {}, "row 3"),
        (HEAD + "2020,2020,$1\n2020,2021,€2\n", {}, "mixes currencies"),
        ("origin;valuation;paid\n2020;2020;1.234\n", {}, "source.decimal"),
        (HEAD + "2020,2020,987\n2020,2021,1.234\n", {}, "source.decimal"),
        ("claim,origin,date,paid\nA,01/02/2020,03/04/2020,1\n", {}, "source.date_order"),
        (
            "claim,origin,date,paid\nA,2020,13/04/2020,1\nA,2020,04/13/2020,1\n",
            {},
            "mixes day-first",
        ),
        ("line,origin,valuation,paid\nЖильё,2020,2020,1\n".encode("cp1251"), {}, "source.encoding"),
        (gzip.compress(HEAD.encode() * 99, mtime=0)[:-9], {}, "damaged"),
        (LEDGER.format(1, 2, case="case reserve"), {}, "case_movement=case reserve"),
        (
            HEAD + "2020,2020,90\n2020,2021,30\n2020,2022,5\n2021,2021,80\n2021,2022,20\n",
            {},
            "source.cumulative",
        ),
        (HEAD + "2020,2020-01-01,1\n2020,2021-01-01,2\n", {}, "first day of a period"),
        (HEAD + "2020-07-01,2021-06-30,1\n", {}, "year_end"),
        (HEAD + "2020,2020,1\n2020,2021,2\n", {"grain": "quarter"}, "cannot be split"),
        (
            HEAD + "2020,2020,1\n2020,2021,2\n",
            {"as_of": "2021-06-30"},
            "no valuation at 2021-06-30",
        ),
        (HEAD + "2020,2020,1\n2020,2021,2\n", {"as_of": "2021-12-15"}, "no month end"),
        (HEAD + "2020,2020,1\n2020,2021,2\n2020,2023-11-30,3\n", {}, "lacks 2022-12-31"),
        (
            "claim,origin,date,paid\nA,1950-01-05,1980-01-05,1\nB,1979-01-05,1980-01-05,1\nB,2005-01-05,2005-01-05,1\nC,1990-01-05,1990-01-05,1\nC,1990-01-05,1999-01-05,1\n",
            {"grain": "month"},
            "limit is 600",
        ),
        ("line," + HEAD + "".join(f"{k},2020,2020,1\n" for k in range(101)), {}, "101 lines"),
        ("line," + HEAD + "x" * 501 + ",2020,2020,1\n", {}, "longer than 500"),
        (HEAD + "2020,2020," + "1" * 2_000_000, {}, "row 2: the row is longer"),
    ],
    ids=lambda value: value[-30:] if isinstance(value, str) else None,
)
def test_what_is_wrong_or_ambiguous_is_named(read, content, settings, message):
    with pytest.raises(InputError, match=message):
        read(content, **settings)


def test_names_that_nearly_match_are_noted(read):
    assert (
        "'Motor' and 'motor.'"
        in read("line," + HEAD + "Motor,2020,2020,1\nmotor.,2020,2020,2\n").notes[0]
    )


def test_a_setting_settles_what_is_ambiguous(read):
    for decimal, paid in (("point", 1.234), ("comma", 1234)):
        assert rows(
            read("origin;valuation;paid\n2020;2020;1.234\n", source={"decimal": decimal}), "paid"
        ) == [[paid]]
    for order, origin in (("day-first", "2020-02"), ("month-first", "2020-01")):
        book = read(
            "claim,origin,date,paid\nA,01/02/2020,03/04/2020,1\n",
            grain="month",
            source={"date_order": order},
        )
        assert rows(book, "origin")[0] == [origin]
    russian = "line,origin,valuation,paid\nЖильё,2020,2020,1\n".encode("cp1251")
    assert rows(read(russian, source={"encoding": "cp1251"}), "line") == [["Жильё"]]


def test_a_date_that_the_data_does_not_reach_is_refused(read):
    with pytest.raises(NotArrivedError, match="reaches 2023-12-31"):
        read(MOVEMENTS, as_of="2024-01")
    assert read(
        MOVEMENTS, as_of="2024-01", source={"assume_complete": True}
    ).calendar.as_of == date(2024, 1, 31)


def test_workbooks_that_cannot_be_trusted(tmp_path, monkeypatch):
    book, path = openpyxl.Workbook(), tmp_path / "book.xlsx"
    for row in (["AY", 12, 24], [2020, 5, "=B2+1"], [2021, 4]):
        book.active.append(row)
    book.save(path)
    with pytest.raises(InputError, match=r"row 2: amount '=B2.1 .not calculated"):
        read_whole(path, {})
    monkeypatch.setattr(limits, "WORKBOOK_BYTES", 100_000)
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("padding", " " * 100_000)
    with pytest.raises(InputError, match="unpacks to more than"):
        read_whole(path, {})


def test_floats_pass_through_unchanged():
    claims = simulated(lines=["a"]).eval("paid = paid / 7")
    assert ladderflow.triangles(claims)["paid"].tolist() == claims["paid"].tolist()


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("grain", "code"), [("year", "OYDY"), ("quarter", "OQDQ")])
@pytest.mark.parametrize("as_of", ["2017-12-31", "2016-06-30", "2015-08-31"])
@pytest.mark.slow
def test_prism_equals_the_chainladder_package(grain, code, as_of):
    import chainladder

    path = Path(find_spec("chainladder").origin).parent / "utils/data/prism.csv"
    known = pd.read_csv(path).query("PaymentDate <= @as_of")
    monthly = chainladder.Triangle(
        known, "AccidentDate", "PaymentDate", ["Paid"], "Line", cumulative=False
    )
    theirs = monthly.incr_to_cum().grain(code)
    ours = ladderflow.triangles(path, as_of=as_of, grain=grain)
    for line, cells in ours.groupby("line"):
        square = cells.assign(age=cells.groupby("origin").cumcount()).pivot(
            index="origin", columns="age", values="paid"
        )
        expected = theirs.loc[line].to_frame(origin_as_datetime=False)
        assert square.index.tolist() == expected.index.astype(str).tolist()
        np.testing.assert_allclose(square.fillna(0), expected.fillna(0), rtol=1e-12)
