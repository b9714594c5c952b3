"""Files that are easy to misread. Each is read rightly, or asks for the setting that settles it."""

from importlib.util import find_spec
from pathlib import Path

import pandas as pd
import pytest

import ladderflow
from ladderflow.claims import read_whole
from schemas.errors import InputError
from tests.books import DATA, total

FILES = DATA / "files"
SAMPLES = Path(find_spec("chainladder").origin).parent / "utils" / "data"
PAID = [400, 750, 900, 420, 800, 450]
INCURRED = [900, 980, 1000, 950, 1040, 990]


def amounts(book):
    """By measure, every cell in order."""
    measures = book.triangles[["paid", "reported", "incurred"]].dropna(axis=1, how="all")
    return {name: column.dropna().tolist() for name, column in measures.items()}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "expected", "note"),
    [
        ("solvency_title.xlsx", {"paid": PAID}, None),
        ("title_word.xlsx", {"paid": PAID}, None),
        ("paid_review.xlsx", {"incurred": INCURRED}, None),
        ("summary_sheet.xlsx", {"paid": INCURRED + PAID}, "'Summary' is the sum of the others"),
        (
            "outstanding_sheet.xlsx",
            {"paid": PAID, "reported": [900, 1180, 1280, 950, 1250, 990]},
            "holds counts",
        ),
        ("recoveries_column.csv", {"paid": [500]}, "'recoveries' may hold money"),
        (
            "reported_is_count.csv",
            {"paid": [40e3, 75e3, 42e3], "incurred": [90e3, 98e3, 95e3]},
            "'reported' holds whole numbers",
        ),
        ("quarters_one_diagonal.csv", {"paid": [210, 180, 150, 70]}, None),
        ("hash_claim.csv", {"paid": [3000]}, "last transaction"),
        ("stacked.xlsx", {"paid": PAID, "incurred": INCURRED}, None),
        ("stacked_link_ratios.xlsx", {"paid": PAID}, "A8:C10 holds link ratios"),
        ("factor_row_below.xlsx", {"paid": PAID}, "row 7"),
        ("numbers_above_heading.xlsx", {"paid": PAID}, "row 2"),
        ("working_sheet_blocks_book.xlsx", {"paid": PAID}, "Workings holds no table"),
        ("numbered_origins.csv", {"paid": PAID}, "source.first_origin"),
        ("prior_row.xlsx", {"paid": PAID}, "with 170.00 paid"),
        ("age_ranges.csv", {"paid": PAID}, "read as paid"),
        ("transposed.csv", {"paid": PAID}, "read as paid"),
        ("schedule_p_suffix.csv", {"paid": [400, 750, 420], "incurred": [900, 980, 950]}, None),
        ("book.ods", {"paid": [400, 750, 900, 950, 420, 800, 960, 450, 830, 480]}, None),
        (
            "full_square.csv",
            {"paid": [400, 750, 900, 420, 800, 960, 450, 850, 1020]},
            "--as-of 2024-12-31",
        ),
        (
            "truncated_increments.csv",
            {"paid": [0, 50, 65, 70, 100, 150, 165, 100, 150, 100]},
            "the reserve is overstated",
        ),
    ],
)
def test_read_at_once(name, expected, note):
    book = read_whole(FILES / name, {})
    assert amounts(book) == expected
    assert note in " ".join(book.notes) if note else not book.notes


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "asks", "settings", "expected"),
    [
        (
            "loss_run_snapshots.csv",
            "source.cumulative",
            {"source": {"cumulative": True}},
            {"paid": [100, 400, 120], "incurred": [500, 500, 600]},
        ),
        (
            "quarterly_steps.csv",
            "source.cumulative",
            {"source": {"cumulative": False}},
            {"paid": [150, 323, 165]},
        ),
        (
            "yearly_steps_long_tail.csv",
            "source.cumulative",
            {"source": {"cumulative": False}},
            {"paid": [100, 400, 680, 910, 110, 430, 730, 120, 460, 130]},
        ),
        (
            "thousands.xlsx",
            "source.scale",
            {"source": {"scale": {"Motor": 1000}}},
            {"paid": [1000 * x for x in PAID] * 2},
        ),
        (
            "currencies.csv",
            "source.only",
            {"source": {"only": {"currency": "EUR"}}, "as_of": "2024-03"},
            {"paid": [500]},
        ),
        (
            "type_outstanding.csv",
            "source.types",
            {"source": {"types": {"Outstanding": "case_balance"}}},
            {"paid": [200], "reported": [5000]},
        ),
        (
            "type_recovery.csv",
            "source.types",
            {"source": {"types": {"Recovery": "recoveries"}}},
            {"paid": [300]},
        ),
        (
            "blank_age_heading.csv",
            "source.ages",
            {"source": {"ages": [12, 24, 36]}},
            {"paid": PAID},
        ),
        ("split_year.csv", "year_end", {"year_end": 3}, {"paid": [400, 750, 420]}),
        (
            "half_year_first_days.csv",
            "source.valued_at",
            {"source": {"valued_at": "period-end"}},
            {"paid": [100, 150, 165, 110, 170, 120]},
        ),
        (
            "measure_in_other_column.csv",
            "--column 'measure=field'",
            {"columns": {"measure": "field"}},
            {"paid": [400], "reported": [900]},
        ),
        (
            "titles_100.csv",
            "first 100 rows, the limit",
            {"source": {"range": "A101:C"}},
            {"paid": [400]},
        ),
    ],
)
def test_asked_and_then_read(name, asks, settings, expected, cli):
    done = cli("triangles", FILES / name)
    assert done.status == 2 and asks in done.err
    assert amounts(read_whole(FILES / name, settings)) == expected


def test_a_net_sheet_stands_beside_the_gross_one():
    path = FILES / "gross_and_net_sheets.xlsx"
    both, gross = (read_whole(path, own) for own in ({}, {"source": {"sheets": "Gross paid"}}))
    assert amounts(both) == amounts(gross) == {"paid": PAID}
    assert both.triangles["net_paid"].tolist() == [320, 600, 720, 336, 640, 360]
    assert gross.triangles["net_paid"].isna().all()


@pytest.mark.parametrize(
    ("name", "asks", "given", "settings", "as_of", "reserve"),
    [
        (
            "period_by_first_month.csv",
            "valued_at",
            {},
            {"source": {"valued_at": "period-end"}},
            "2024-12-31",
            731,
        ),
        (
            "november_quarters.csv",
            "year_end",
            {"grain": "year"},
            {"year_end": 11},
            "2023-11-30",
            110,
        ),
    ],
)
def test_periods_that_are_named_by_their_start(name, asks, given, settings, as_of, reserve):
    with pytest.raises(InputError, match=asks):
        ladderflow.fit(FILES / name, **given)
    results = ladderflow.fit(FILES / name, **given, **settings)
    assert (str(results.as_of), round(total(results)["reserve"])) == (as_of, reserve)


def test_recoveries_have_a_role():
    book = read_whole(FILES / "recoveries_column.csv", {"columns": {"recoveries": "recoveries"}})
    assert amounts(book) == {"paid": [300]}


def test_a_dataframe_takes_a_file_of_premiums():
    claims, source = (
        pd.read_csv(FILES / "premium_claims.csv"),
        {"premium": str(FILES / "premium_file.csv")},
    )
    reserve = total(ladderflow.fit(claims, "additive", source=source))["reserve"]
    assert reserve == pytest.approx(97.36, abs=0.005)


@pytest.mark.server
def test_messages_name_the_limit_or_the_form(book, cli):
    assert "limit of 10^18" in cli("triangles", FILES / "amount_over_limit.csv").err
    book.configure(as_of="31/12/2024")
    assert "as_of: expected a date written as 2024-12-31" in cli("run").err


def test_a_folder_says_nothing(tmp_path):
    (folder := tmp_path / "incremental incurred").mkdir()
    (folder / "a.csv").write_bytes((FILES / "age_ranges.csv").read_bytes())
    assert amounts(read_whole(folder / "a.csv", {})) == {"paid": PAID}


INCREMENTAL = {"source": {"cumulative": False}}
ONE_MESSAGE = {  # by the start of a sample's name: what its message says, and the answer
    "friedland_us_auto.": ("Scenario", {"columns": {"segment": "Scenario"}}),
    "friedland_uspp.": ("Scenario", {"columns": {"segment": "Scenario"}}),
    "friedland_us_industry_auto_case": ("--column paid=", {"columns": {"paid": "Paid Claims"}}),
    "m3ir5": ("source.cumulative", INCREMENTAL),
    "prism_o": ("source.cumulative", INCREMENTAL),
    "quarterly": ("source.valued_at", {"source": {"valued_at": "period-end"}}),
}
COLUMNS = {
    "paid": ["Paid Claims", "CumPaidLoss", "Paid", "paid", "values", "loss"],
    "reported": ["Reported Claims", "Gross Reported Claims", "Case Incurred"],
    "incurred": ["IncurLoss", "Incurred", "incurred"],
}


# clrd2025 holds Schedule P from 1998 on, which is kept aside as an independent check.
@pytest.mark.parametrize(
    "name", sorted(p.name for p in SAMPLES.glob("*.csv") if p.stem != "clrd2025")
)
@pytest.mark.slow
def test_the_samples_of_the_chainladder_package(name):
    """The latest amounts, against those that pandas picks out of the file."""
    asks, settings = next((v for k, v in ONE_MESSAGE.items() if name.startswith(k)), (None, {}))
    if asks:
        with pytest.raises(InputError, match=asks):
            read_whole(SAMPLES / name, {})
    book, theirs = read_whole(SAMPLES / name, settings), pd.read_csv(SAMPLES / name)
    if settings != INCREMENTAL and name != "prism.csv":
        dates = next(
            c for c in theirs if c in ("development", "DevelopmentYear") or "Calendar" in c
        )
        theirs = theirs[theirs[dates] == theirs[dates].max()]
    expected = {
        measure: theirs[column].sum()
        for measure, names in COLUMNS.items()
        for column in [column for column in names if column in theirs][:1]
    }
    if name.startswith("friedland_us_industry_auto_case"):
        expected["reported"] = expected["paid"] + theirs["Case Outstanding"].sum()
    latest = book.triangles[book.triangles["valuation"] == book.calendar.as_of]
    assert {m: latest[m].sum() for m in amounts(book)} == pytest.approx(expected)
    ends = {"friedland_auto_freq_sev.csv": 6, "quarterly.csv": 3}
    assert book.calendar.as_of.month == ends.get(name, 12)


@pytest.mark.parametrize("name", ["friedland_qs.csv", "friedland_xol.csv"])
def test_net_claims_beside_gross_can_still_be_named_as_the_claims(name):
    book = read_whole(SAMPLES / name, {"columns": {"reported": "Net Reported Claims"}})
    theirs = pd.read_csv(SAMPLES / name)["Net Reported Claims"]
    assert book.triangles["reported"].sum() == pytest.approx(theirs.sum())
