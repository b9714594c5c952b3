"""Counts of claims: from a ledger's claims, from columns, and from tables of their own."""

import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import ladderflow
from ladderflow.claims import opened, read_whole
from schemas.errors import InputError
from tasks.ingest.step3_load import claim_rows
from tests.claim_ledgers import Claims

COUNTS, NAN = ["reported_count", "closed_count"], np.nan


def table(text):
    return pd.read_csv(io.StringIO(text.replace("; ", "\n")), dtype=str, keep_default_na=False)


def check(book, reported, closed):
    np.testing.assert_array_equal(book.triangles[COUNTS].to_numpy().T, [reported, closed])


def ledger(headings, rows, **settings):
    """The claims of an accident in 2021, from rows that begin with the claim and the day."""
    frame = table(f"claim,transaction date,{headings}; {rows}").assign(origin="2021-03-15")
    source = {"assume_complete": True} | settings.pop("source", {})
    book = read_whole(frame, {"as_of": "2023-12-31", "source": source} | settings)
    return replace(book, triangles=book.triangles.query("origin == '2021'"))


@pytest.mark.slow
@pytest.mark.parametrize(("grain", "month"), [("year", 12), ("year", 8), ("quarter", 8)])
def test_a_simulated_ledger_gives_the_simulators_counts(grain, month, monkeypatch):
    monkeypatch.setattr(claim_rows, "ROWS_A_PART", 1000)
    claims = Claims(month=month, claims=800)
    book = read_whole(claims.ledger().sample(frac=1, random_state=0), {"grain": grain})
    check(book, *claims.triangles(grain)[COUNTS].to_numpy().T)


@pytest.mark.slow
@pytest.mark.parametrize("form", ["case balance", "reported", "loss run"])
def test_every_form_of_a_case_reserve_gives_the_same_counts(form):
    claims = Claims(claims=500)
    rows = claims.ledger()
    paid, case = (rows.groupby("claim")[c].cumsum().round(2) for c in ("paid", "case movement"))
    columns = {
        "case balance": {"case balance": case},
        "reported": {"reported": (rows["paid"] + rows["case movement"]).round(2)},
        "loss run": {"paid": paid, "incurred": (paid + case).round(2)},
    }[form]
    frame = rows.drop(columns="case movement").assign(**columns)
    book = read_whole(frame, {"source": {"cumulative": form == "loss run"}})
    check(book, *claims.triangles()[COUNTS].to_numpy().T)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rows", "reported", "closed"),
    [
        ("A,2021-04-01,0,90; A,2021-09-01,80,-90; A,2022-05-01,0,5", [1, 1, 1], [1, 0, 0]),
        ("A,2021-04-01,0,90; A,2022-09-01,0,-90; B,2023-01-05,7,0", [1, 1, 2], [0, 1, 2]),
        ("A,2021-04-01,0,0; A,2022-09-01,0,90", [1, 1, 1], [1, 0, 0]),
        ("A,2021-04-01,0,90.01; A,2021-04-09,90,-90; B,2021-05-01,0,0.01", [2, 2, 2], [1, 1, 1]),
        ("A,2021-04-01,0,90;  A ,2022-09-01,0,-95", [1, 1, 1], [0, 0, 0]),
        ("A,2021-04-01,5,; B,2022-09-01,6,", [1, 2, 2], [NAN] * 3),
    ],
    ids=["reopened", "nil", "empty first row", "residue", "negative", "no reserves"],
)
def test_a_claim_is_closed_while_its_case_reserve_is_zero(rows, reported, closed):
    check(ledger("paid,case movement", rows), reported, closed)


def test_payments_alone_say_nothing_of_closings():
    book = ledger("paid", "A,2021-04-01,5; B,2022-09-01,6; ,2022-09-01,7")
    check(book, [1, 2, 2], [NAN] * 3)
    assert any("1 rows have no claim number" in note for note in book.notes)


def test_a_claim_counts_in_each_of_its_lines():
    book = ledger("line,paid,case movement", "A,2021-04-01,x,0,9; A,2022-09-01,y,6,0")
    check(book, [1, 1, 1, 0, 1, 1], [0, 0, 0, NAN, NAN, NAN])


def test_a_claim_with_several_parts_counts_once_and_closes_with_the_last():
    rows = "A,2021-04-01,x,0,9; A,2021-04-02,y,0,4; A,2022-01-01,y,4,0; A,2023-01-01,x,9,0"
    book = ledger("coverage,paid,case balance", rows, columns={"claim": ["claim", "coverage"]})
    check(book, [1, 1, 1], [0, 0, 1])


def test_the_balances_of_one_day_count_in_the_order_of_their_times():
    book = ledger("paid,case balance", "A,2021-04-01 15:00,9,0; A,2021-04-01 09:00,0,9")
    check(book, [1, 1, 1], [1, 1, 1])


def test_a_report_date_comes_before_the_first_transaction():
    rows = "A,2022-01-05,20/12/2021,5,0; B,2022-02-01,,0,9; C,2023-02-01,soon,0,9"
    book = ledger("Date reported,paid,case movement", rows)
    check(book, [1, 2, 3], [0, 1, 1])
    assert any("in 1 rows the report date cannot be read" in note for note in book.notes)


def test_later_rows_do_not_change_an_earlier_cut():
    rows = "A,2022-01-05,2021-12-20,5,0; B,2021-06-01,2021-05-01,0,9"
    check(ledger("report date,paid,case movement", rows, as_of="2021-12-31"), [1], [0])


def test_the_origins_before_a_late_start_have_no_counts():
    claims = Claims(claims=800)
    rows = claims.ledger()
    book = read_whole(rows[rows["transaction date"] >= "2018-01-01"], {})
    cells = book.triangles.merge(claims.triangles(), on=["origin", "age"], suffixes=("", " true"))
    early = cells["origin"] < "2018"
    assert cells.loc[early, COUNTS].isna().all(axis=None)
    assert cells["closed_count"][~early].equals(cells["closed_count true"][~early])


CELLS = table("origin,valuation,paid; 2022,2022,4000.5; 2022,2023,7500; 2023,2023,4200")
REPORTED, CLOSED = [10, 12, 11], [4, 9, 5]


@pytest.mark.slow
@pytest.mark.parametrize(
    "headings",
    [
        ("reported_count", "closed_count"),
        ("Reported Claim Counts", "# closed"),
        ("Reported", "Closed"),
        ("Nombre de sinistres déclarés", "Nb sinistres clos"),
        ("Anzahl gemeldeter Schäden", "Anzahl geschlossene Schäden"),
        ("Número de siniestros declarados", "Número de siniestros cerrados"),
        ("Numero sinistri denunciati", "Numero sinistri chiusi"),
        ("Quantidade de sinistros avisados", "Número de sinistros encerrados"),
        ("Aantal gemelde schaden", "Aantal gesloten schaden"),
    ],
)
def test_counts_are_read_from_columns(headings):
    book = read_whole(CELLS.assign(**dict(zip(headings, (REPORTED, CLOSED), strict=True))), {})
    check(book, REPORTED, CLOSED)
    assert book.triangles["reported"].isna().all()


@pytest.mark.parametrize(
    "heading", ["Closed with payment count", "Large closed count", "Closed count %", "Settled"]
)
def test_other_figures_are_no_closed_count(heading):
    frame = CELLS.assign(reported_count=REPORTED, **{heading: [400, 900, 500]})
    check(read_whole(frame, {}), REPORTED, [NAN] * 3)


def test_increments_and_an_open_count_give_the_closed_count_and_are_not_scaled(write):
    frame = CELLS.assign(**{"Incremental reported count": [10, 2, 11], "Open count": [6, 3, 6]})
    book = read_whole(write(frame), {"source": {"scale": {"claims": 1000}}})
    check(book, REPORTED, CLOSED)
    assert book.triangles["paid"].tolist() == [4_000_500, 7_500_000, 4_200_000]


def test_a_bad_count_does_not_cost_its_row_of_money():
    book = read_whole(CELLS.assign(reported_count=[10, "?", 11]), {})
    check(book, [10, NAN, 11], [NAN] * 3)
    assert any("reported count cannot be read in row" in note for note in book.notes)


def test_finer_origins_add_up():
    cells = Claims(claims=500).triangles("quarter").drop(columns="age")
    book = read_whole(cells, {"grain": "year"})
    check(book, *Claims(claims=500).triangles()[COUNTS].to_numpy().T)


def test_rows_of_a_type_may_be_counts_and_stay_so_when_pinned(write):
    frame = CELLS.assign(**{"reported count": REPORTED, "closed count": CLOSED})
    path = write(frame.melt(["origin", "valuation"], var_name="measure", value_name="amount"))
    with opened(path, {}) as (source, book):
        check(book, REPORTED, CLOSED)
        check(read_whole(path, {"source": dict(source.settings)}), REPORTED, CLOSED)


def wide(values, title=None):
    rows = [["Accident year", 12, 24], [2022, *values[:2]], [2023, values[2]]]
    return [[title], *rows, []] if title else rows


MONEY = [4000.5, 7500, 4200]


def test_wide_tables_of_counts_join_their_line(write):
    sheets = {
        "Motor": [*wide(MONEY, "Paid"), *wide(REPORTED, "Reported claim counts")],
        "Property": wide([90.5, 170, 30], "Paid"),
        "Property closed counts": wide([4, 5, 5], "Incremental"),
        "Marine closed counts": wide(CLOSED),
    }
    book = read_whole(write(sheets), {})
    check(book, [*REPORTED, NAN, NAN, NAN], [NAN, NAN, NAN, *CLOSED])
    assert any("line of business of" in note and "Marine" in note for note in book.notes)


def test_holds_says_which_count_a_table_has(write):
    path = write({"Paid": wide(MONEY), "Claim counts": wide(REPORTED)})
    unsaid = read_whole(path, {})
    check(unsaid, [NAN] * 3, [NAN] * 3)
    assert any("`source.holds`: reported_count" in note for note in unsaid.notes)
    holds = {"Claim counts": "reported_count"}
    check(read_whole(path, {"source": {"holds": holds}}), REPORTED, [NAN] * 3)
    with pytest.raises(InputError, match="line of business"):
        read_whole(path, {"source": {"holds": {"Claim counts": "Marine: closed_count"}}})


def test_a_file_of_counts_is_no_money_once_the_measure_is_pinned(tmp_path):
    for name, rows in {"a": wide(MONEY, "Paid"), "b": wide(CLOSED, "Closed counts")}.items():
        (tmp_path / f"{name}.csv").write_text("\n".join(",".join(map(str, r)) for r in rows))
    with opened(tmp_path / "*.csv", {}) as (source, _):
        book = read_whole(tmp_path / "*.csv", {"source": dict(source.settings)})
    check(book, [NAN] * 3, CLOSED)
    assert book.triangles["paid"].tolist() == MONEY


@pytest.mark.slow
def test_the_native_form_shows_counts_and_reads_back_alike(write, cli):
    path = write(Claims(claims=300).ledger())
    native = ladderflow.triangles(path)
    assert "cumulative closed_count" in cli("triangles", path).out
    path.write_text(cli("triangles", path, "--format", "csv").out)
    assert list(native.columns[-2:]) == COUNTS
    pd.testing.assert_frame_equal(ladderflow.triangles(path), native)
