"""Net and ceded amounts beside the gross ones."""

import numpy as np
import pandas as pd
import pytest
import yaml

from ladderflow.claims import opened, read_book, read_whole
from ladderflow.starter import configuration
from schemas.errors import InputError
from schemas.question import Question
from tests.questions import outcome, readings
from tests.tasks.ingest.test_published import (
    CASE,
    GROSS,
    INCURRED,
    PAID,
    REINSURED,
    YEARS,
    flat,
    table,
    times,
)

P, R, C = (np.array(flat(rows), float) for rows in (PAID, INCURRED, CASE))
CELLS = pd.DataFrame([(o, v) for o in YEARS for v in YEARS if v >= o], columns=["AY", "Valuation"])
NET = ["net_paid", "net_reported"]


def frame(**columns):
    return CELLS.assign(**{name.replace("_", " "): own for name, own in columns.items()})


def sheet(title, rows=PAID, factor=1):
    return table(title, times(factor, rows))


def stacked(name, **factors):
    return pd.concat(frame(**{name: k}, Paid=f * P, Incurred=f * R) for k, f in factors.items())


SOURCES = {
    "net": frame(Gross_paid=P, Gross_incurred=R, Net_paid=0.75 * P, Net_incurred=0.75 * R),
    "ceded": frame(Paid=P, Reported=R, Ceded_paid=P / 4, Ceded_reported=R / 4),
    "negative": frame(Paid=P, Incurred=R, Ceded_paid=-P / 4, Ceded_incurred=-R / 4),
    "case": frame(Gross_paid=P, Gross_outstanding=C, Net_paid=0.75 * P, Net_outstanding=0.75 * C),
    "brackets": frame(
        **{"Paid (gross)": P, "Paid (net)": 0.75 * P}, Reported=R, Net_reported=0.75 * R
    ),
    "rows": stacked("Basis", Gross=1, Net=0.75),
    "initials": stacked("Gross/Net", G=1, N=0.75),
    "all rows": stacked("View", Ceded=-0.25, Gross=1, Net=0.75),
    "sheets": {
        "Motor net": sheet("Paid", PAID, 0.75) + sheet("Incurred", INCURRED, 0.75),
        "Motor": sheet("Paid") + sheet("Incurred", INCURRED),
    },
    "titles": {
        "A": sheet("Gross paid")
        + sheet("Gross outstanding", CASE)
        + sheet("Ceded paid", PAID, -0.25)
        + sheet("Ceded outstanding", CASE, -0.25)
    },
    "form": {"Motor": flat(GROSS + REINSURED)},
    "form, ceded": {"Motor": flat(GROSS + REINSURED[:2])},
    "form by sheet": {own[0][0]: own for own in GROSS + REINSURED},
}


def check(book):
    cells = book.triangles
    assert cells["paid"].tolist() == P.tolist()
    assert cells["reported"].fillna(cells["incurred"]).tolist() == R.tolist()
    np.testing.assert_allclose(cells[NET].T, [0.75 * P, 0.75 * R])
    assert not [note for note in book.notes if "above the gross" in note or "add up" in note]


@pytest.mark.slow
@pytest.mark.parametrize("name", SOURCES)
def test_each_form_is_read_and_init_reads_it_alike(write, name):
    with opened(path := write(SOURCES[name]), {}) as (ledger, book):
        source = yaml.safe_load(configuration(ledger, book, {}))["source"]
    check(book)
    check(read_whole(path, {"source": source}))


def test_a_table_in_memory():
    check(read_whole(SOURCES["net"], {}))


def test_a_later_file_may_not_lose_its_net_rows(write):
    with opened(write(SOURCES["rows"]), {}) as (ledger, _):
        source = dict(ledger.settings)
    with pytest.raises(InputError, match="net beside gross"):
        read_whole(write(stacked("Basis", Gross=1)), {"source": source})


def test_files(tmp_path):
    for name, factor in (("gross", 1), ("net", 0.75)):
        frame(Paid=factor * P, Reported=factor * R).to_csv(tmp_path / f"{name}.csv", index=False)
    check(read_whole(tmp_path / "*.csv", {}))


@pytest.mark.slow
def test_stated_roles(write):
    columns = {"net_paid": "A", "ceded_reported": "B"}
    check(read_whole(frame(Paid=P, Incurred=R, A=0.75 * P, B=R / 4), {"columns": columns}))
    sheets = {"Paid": sheet(None), "Incurred": sheet(None, INCURRED)}
    sheets |= {"X": sheet(None, PAID, 0.75), "Y": sheet(None, INCURRED, 0.25)}
    check(
        read_whole(write(sheets), {"source": {"holds": {"X": "net_paid", "Y": "ceded_reported"}}})
    )


@pytest.mark.parametrize(
    ("claims", "source", "paid"),
    [
        (SOURCES["rows"], {"only": {"Basis": "Gross"}}, P),
        (SOURCES["net"], {"columns": {"paid": "Net paid"}}, 0.75 * P),
        (SOURCES["net"], {"columns": {"paid": "Gross paid"}}, P),
        (frame(Net_paid=P), {}, P),
        (frame(Paid=P, Paid_net_of_recoveries=P / 2, Paid_net_of_VAT=P / 2), {}, P),
    ],
)
def test_one_basis_stays_the_main_amounts(claims, source, paid):
    cells = read_whole(claims, {"source": source}).triangles
    assert cells["paid"].tolist() == paid.tolist()
    assert cells[NET].isna().all(axis=None)


@pytest.mark.slow
@pytest.mark.parametrize(
    "claims",
    [
        frame(Gross_paid=P, Net_paid=0.75 * P, VAT=P / 4),
        stacked("Basis", Gross=1, Net=0.75).assign(Deductible=5),
        {"A": sheet("Gross paid") + sheet("Salvage", PAID, 0.25) + sheet("Net paid", PAID, 0.75)},
    ],
)
def test_net_beside_another_deduction_is_a_question(write, claims):
    path = write(claims)
    assert isinstance(outcome(path, {}), Question)
    first, *others = (book.triangles for book in readings(path))
    assert first["net_paid"].tolist() == (0.75 * P).tolist()
    assert all(cells["net_paid"].isna().all() for cells in others)


def test_a_net_table_with_no_gross_one_of_its_measure_stays(write):
    cells = read_whole(write({"A": sheet("Paid") + sheet("Net incurred", INCURRED)}), {}).triangles
    assert cells["incurred"].tolist() == R.tolist()


def test_a_ledger_with_balances_of_case_reserves():
    rows = pd.DataFrame(
        [
            ("A", "2023-03-01", "2023-05-10", 100, 400, 60, 200),
            ("A", "2023-03-01", "2024-12-28", 50, 300, 30, 150),
        ],
        columns=[
            *("Claim", "Loss date", "Payment date"),
            *("Paid", "Case balance", "Net paid", "Net case balance"),
        ],
    )
    cells = read_whole(rows, {}).triangles.query("origin == '2023'")
    assert cells[NET].to_numpy().tolist() == [[60, 260], [90, 240]]


def test_lines_are_matched_by_name(write):
    sheets = {"Motor gross": sheet("Paid"), "Home gross": sheet("Paid", INCURRED)}
    cells = read_whole(write(sheets | {"Home net": sheet("Paid", INCURRED, 0.5)}), {}).triangles
    assert cells["net_paid"][:10].tolist() == (R / 2).tolist()
    assert cells["net_paid"][10:].isna().all()


@pytest.mark.slow
@pytest.mark.parametrize("in_rows", [False, True])
def test_a_ledger(in_rows):
    rows = pd.DataFrame(
        [
            ("A", "motor", "2022-03-01", "2022-05-10", 100, None),
            ("B", "motor", "2023-02-01", "2023-04-10", 900, -300),
            ("B", "motor", "2023-02-01", "2024-02-10", None, -100),
            ("C", "home", "2024-03-01", "2024-12-28", 50, None),
        ],
        columns=["Claim", "Line", "Loss date", "Payment date", "Paid", "Ceded paid"],
    )
    if in_rows:
        rows = rows.rename(columns={"Paid": "Gross", "Ceded paid": "Ceded"})
        rows = rows.melt(list(rows)[:4], var_name="Basis", value_name="Paid").dropna()
    book = read_whole(rows, {})
    home, motor = (own for _, own in book.triangles.groupby("line"))
    assert home["net_paid"].isna().all()
    assert motor["paid"].tolist() == [100, 100, 100, 900, 900, 0]
    assert motor["net_paid"].tolist() == [100, 100, 100, 600, 500, 0]
    months = book.monthly.query("line == 'motor' and origin == '2023' and kind == 'development'")
    assert months.set_index("month")["net_paid"][[3, 4, 13, 14]].tolist() == [0, 600, 600, 500]


def test_an_unreadable_net_cell_is_reported():
    book = read_book(frame(Paid=P, Net_paid=["12x", *map(str, P[1:])]), {})
    assert book.triangles["paid"].tolist() == P.tolist()
    assert book.rejected["reason"].item().startswith("Net paid '12x'")


def test_amounts_that_do_not_agree_get_notes():
    notes = " ".join(read_whole(frame(Paid=P, Net_paid=2 * P, Ceded_paid=P / 4), {}).notes)
    assert "net paid claims are above the gross ones in 10 cells" in notes
    assert "do not add up to the gross ones in 10 cells" in notes
