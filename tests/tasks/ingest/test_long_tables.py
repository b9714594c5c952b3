"""Long tables and ledgers whose columns leave a doubt. Each asks, and every answer leads on."""

import io

import pandas as pd
import pytest

import ladderflow
from ladderflow.claims import opened, read_whole
from ladderflow.starter import configuration
from schemas.errors import InputError
from schemas.question import Question
from schemas.yaml_file import read_yaml
from tests.books import DATA, total
from tests.questions import offered, outcome, readings
from tests.six_years import CELLS, KEYS, PAID, REPORTED, ROWS, stacked, wide

FILES = DATA / "files"
AGES = CELLS["valuation"].astype(int) - CELLS["origin"].astype(int) + 1
IDS = [f"R{k}" for k in range(len(ROWS))]


def sums(book):
    last = book.triangles.groupby(["line", "origin"])[["paid", "reported", "incurred"]].last()
    return last.sum(min_count=1).dropna().to_dict()


def table(text):
    return pd.read_csv(io.StringIO(text.replace("|", "\n")), dtype=str)


def asked(claims, settings=None):
    question = outcome(claims, settings or {})
    assert isinstance(question, Question), question
    return question


@pytest.mark.slow
@pytest.mark.parametrize("source", [{}, {"cumulative": True}])
def test_a_rows_id_makes_no_ledger(source):
    path = FILES / "row_id.csv"
    first = offered(asked(path, {"source": source}))[0]
    assert total(ladderflow.fit(path, "mack", **first))["reserve"] == pytest.approx(2410, abs=0.5)
    assert len(readings(path, {"source": source})) == 2


@pytest.mark.parametrize(
    "frame",
    [
        CELLS.assign(claim_no=IDS, paid=ROWS["total"]),
        CELLS.assign(claim_no=IDS, paid_to_date=ROWS["total"]).drop(index=2),
        KEYS.assign(Claim=IDS, Paid=ROWS["total"]),
    ],
)
def test_other_ids_of_rows(frame):
    assert "a row's id" in asked(frame).problem
    assert sums(readings(frame)[0]) == {"paid": PAID}


def test_a_ledger_of_one_payment_a_claim_is_read():
    assert sums(read_whole(CELLS.assign(claim=IDS, paid=ROWS["Paid"]), {})) == {"paid": PAID}
    twice = pd.concat([CELLS, CELLS]).assign(claim=range(2 * len(CELLS)), paid=10)
    assert sums(read_whole(twice, {})) == {"paid": 20 * len(CELLS)}


def test_reserves_are_no_payments():
    assert [sums(book) for book in readings(FILES / "type_beside_paid.csv")] == [
        {"paid": 200},
        {"paid": 200, "reported": 5200},
        {"paid": 200, "reported": 5200},
        {"paid": 5200},
    ]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("heading", "payment", "other", "amount"),
    [
        ("Vrsta", "Isplata", "Pricuva", "Amount"),
        ("Trans code", 1, 2, "Paid"),
        ("Status", "Paid", "Reserve set", "Paid"),
    ],
)
def test_a_type_is_asked_about_whatever_its_words(heading, payment, other, amount):
    frame = stacked({heading: payment, amount: ROWS["Paid"]}, {heading: other, amount: 9})
    assert f"under '{heading}'" in asked(frame).problem
    assert {"paid": PAID} in [sums(book) for book in readings(frame)]


def test_a_type_is_seen_far_down_and_when_it_adds_up_to_nothing(write):
    payments = pd.concat([KEYS.assign(Type="Payment", Paid=1)] * 6)
    reserves = KEYS[:2].assign(Type="Reserve", Paid=[50, -50])
    assert "'Reserve'" in asked(write(pd.concat([payments, reserves]))).problem


@pytest.mark.slow
def test_an_answer_on_types_keeps_the_other_measures():
    frame = stacked(
        {"Type": "Payment", "Paid": ROWS["Paid"] + 5, "Incurred": 2},
        {"Type": "Salvage", "Paid": 5, "Incurred": 0},
    )
    assert sums(readings(frame)[0]).keys() == {"paid", "incurred"}
    assert sums(readings(frame)[0])["paid"] == PAID


@pytest.mark.parametrize(
    "columns",
    [
        {"Type": ["Indemnity", "Legal fees", "Expense"] * 7},
        {"Status": ["Outstanding", "C", "R"] * 7},
        {"Vrsta": ROWS["Claim"].map(lambda claim: "Pozar" if claim < "C2022" else "Poplava")},
    ],
)
def test_kinds_of_payment_and_of_claim_are_not_asked_about(columns):
    assert sums(read_whole(KEYS.assign(Paid=ROWS["Paid"], **columns), {})) == {"paid": PAID}


def test_reserves_in_a_column_of_their_own_are_not_asked_about():
    frame = stacked(
        {"Type": "PX", "Paid": ROWS["Paid"], "Case movement": 0},
        {"Type": "Reserve", "Paid": 0, "Case movement": 1},
    )
    assert sums(read_whole(frame, {})) == {"paid": PAID, "reported": PAID + len(KEYS)}


def test_quarters_that_are_named_by_their_last_day():
    path = FILES / "quarters_by_last_day.csv"
    answers = offered(asked(path))
    assert [answer["year_end"] for answer in answers] == [11, 2, 5, 8]
    for answer in answers:
        assert total(ladderflow.fit(path, "mack", **answer))["reserve"] == pytest.approx(60)


@pytest.mark.parametrize(
    ("rows", "year_ends"),
    [
        ("2022-07-01,2023-06-30,1|2022-07-01,2024-06-30,2|2023-07-01,2024-06-30,1", [6]),
        ("2023-06-30,2023-06-30,1|2023-06-30,2024-06-30,2|2024-06-30,2024-06-30,1", [6]),
        ("2023-01-31,2023-01-31,1|2023-01-31,2024-01-31,2|2024-01-31,2024-01-31,1", [1]),
        ("2023-07-01,2023-12-31,1|2023-07-01,2024-12-31,2|2024-07-01,2024-12-31,1", [12]),
        ("2023-06,2023-06,1|2023-06,2024-06,2|2024-06,2024-06,1", [6, 5]),
    ],
)
def test_only_the_year_ends_that_fit_are_offered(rows, year_ends):
    frame = table(f"origin,valuation,paid|{rows}")
    assert [answer["year_end"] for answer in offered(asked(frame))] == year_ends
    assert [sums(book) for book in readings(frame)] == [{"paid": 3}] * len(year_ends)


QUARTERS = [(2023, 4, 2023, 4, 10), (2023, 4, 2024, 1, 25), (2024, 1, 2024, 1, 12)]
MONTHS = [(2011, "Dec", 2011, 12, 10), (2011, "Dec", 2012, 1, 25), (2012, "Jan", 2012, 1, 12)]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rows", "names", "origins"),
    [
        (QUARTERS, "accident_year accident_quarter valuation_year valuation_quarter", "2023Q4"),
        (QUARTERS, "AY AQ development_year development_qtr", "2023Q4"),
        (QUARTERS, "year quarter calendar_year calendar_quarter", "2023Q4"),
        (MONTHS, "loss_year loss_month valuation_year valuation_month", "2011-12"),
    ],
)
def test_a_year_beside_its_quarter_or_month(write, tmp_path, rows, names, origins):
    frame = pd.DataFrame(rows, columns=[*names.split(), "paid"])
    first, second = pd.period_range(origins, periods=2, freq="Q" if "Q" in origins else "M")
    whole = {"origin": [first, first, second], "valuation": [first, second, second]}
    expected = read_whole(pd.DataFrame(whole).astype(str).assign(paid=[10, 25, 12]), {}).triangles
    with opened(path := write(frame), {}) as (ledger, book):
        (config := tmp_path / "book.yaml").write_text(configuration(ledger, book, {}))
    again = read_whole(path, {"source": read_yaml(config)["source"]})
    for found in (book, again, read_whole(frame, {})):
        pd.testing.assert_frame_equal(found.triangles, expected)


def test_a_year_without_its_quarter_is_rejected(write):
    rows = "2023,Q3,1,5|2023,Q3,2,6|2023,Q4,1,5|2023,,1,7"
    with pytest.raises(InputError, match=r"row 5: .*'2023 \?'"):
        read_whole(write(table(f"accident year,accident quarter,lag,paid|{rows}")), {})


UNKNOWN = pd.DataFrame({"Blip": CELLS["origin"], "Florp": AGES, "Zork": ROWS["total"]})
LEDGER = KEYS.set_axis(["Quux", "Blip", "Florp"], axis=1).assign(Zork=ROWS["Paid"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("frame", "truth"),
    [
        (UNKNOWN, {"paid": PAID}),
        (UNKNOWN.assign(Florp=CELLS["valuation"]).iloc[:, ::-1], {"paid": PAID}),
        (
            UNKNOWN.assign(Gnarl=ROWS["ultimate"] + (AGES == 1) * (CELLS["origin"] < "2024")),
            {"paid": PAID, "reported": REPORTED},
        ),
        (
            pd.concat([UNKNOWN.assign(Wug="A"), UNKNOWN.assign(Wug="B", Zork=ROWS["total"] * 2)]),
            {"paid": 3 * PAID},
        ),
        (UNKNOWN.rename(columns={"Blip": "origin", "Zork": "paid"}), {"paid": PAID}),
        (LEDGER.assign(Quux=CELLS["origin"].astype(int) + 70_000), {"paid": PAID}),
        (table("Blip,Florp,Zork|2021,1,2000|2021,2,2150|2022,1,2060"), {"paid": 4210}),
        (
            pd.concat(
                [UNKNOWN.assign(Wug="paid"), UNKNOWN.assign(Wug="incurred", Zork=ROWS["ultimate"])]
            ),
            {"paid": PAID, "incurred": REPORTED},
        ),
    ],
)
def test_unknown_headings_are_listed_and_the_first_answer_is_right(write, frame, truth):
    question = asked(write(frame))
    assert all(f"'{name}': " in question.problem for name in frame)
    assert sums(read_whole(frame, offered(question)[0])) == truth
    assert readings(frame)


def test_a_long_file_of_unknown_headings_says_what_they_hold(write):
    path = write(pd.read_csv(FILES / "german_headings.csv").set_axis([*UNKNOWN], axis=1))
    assert "'Blip': years (2005, 2006, 2007)" in asked(path).problem
    assert "'Florp': small whole numbers, like ages (1, 2, 3)" in asked(path).problem
    columns = {"origin": "Blip", "age": "Florp", "paid": "Zork"}
    assert offered(asked(path))[0] == {"source": {"columns": columns}}


def test_unknown_headings_between_semicolons(tmp_path):
    (path := tmp_path / "claims.csv").write_text("aa;bb;cc\n2021;31.12.2021;1.000,5\n")
    assert sums(readings(path)[0]) == {"paid": 1000.5}


def test_answers_on_a_file_of_premiums_are_for_that_file(tmp_path):
    (path := tmp_path / "premium.csv").write_text("Blip,Wug\n2019,5000\n2020,6000\n")
    (book,) = readings(CELLS.assign(paid=ROWS["total"]), {"source": {"premium": str(path)}})
    assert set(book.triangles["premium"].dropna()) == {5000, 6000}


def test_a_stated_heading_that_is_absent_is_replaced():
    frame, settings = CELLS.assign(Zork=ROWS["total"]), {"source": {"columns": {"paid": "Gone"}}}
    assert [sums(book) for book in readings(frame, settings)] == [{"paid": PAID}]


def test_amounts_under_an_unknown_heading_are_not_dropped_in_silence():
    book = read_whole(CELLS.assign(paid=ROWS["total"], Zork=ROWS["ultimate"]), {})
    assert "'Zork' may hold money" in book.notes[0]


COVERS = stacked(*({"Coverage": c, "Paid to date": ROWS["total"]} for c in ("BI", "PD")))
TYPES = {"types": {"PAY": "paid", "SAL": "recoveries", "SUB": "recoveries"}}
SIGNS = stacked(*({"Type": t, "Amount": x} for t, x in (("PAY", 9), ("SAL", -3), ("SUB", 5))))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("content", "source", "asks", "first"),
    [
        (table("claim,loss date,date,paid|A,01/02/2023,03/04/2024,5"), {}, "date_order", 5),
        (table("origin,age,paid|2023,1,1.200|2023,2,1.500|2024,1,900"), {}, "decimal", 2400),
        (table("origin,age,paid|2019/20,1,1|2019/20,2,2|2020/21,1,1"), {}, "year_end", 3),
        (table("origin,age,paid|22,1,1|22,2,2|23,1,1"), {}, "first_origin", 3),
        (table("origin,age,paid|98,1,1|98,2,2|99,1,1"), {}, "first_origin", 3),
        (table("AY,loss year,age,paid|2023,2023,1,4"), {}, "could each be", 4),
        (FILES / "half_year_first_days.csv", {}, "valued_at", 455),
        (FILES / "period_by_first_month.csv", {}, "valued_at", 2150),
        (FILES / "november_quarters.csv", {}, "year_end", None),
        (FILES / "type_outstanding.csv", {}, "source.types", 200),
        (KEYS.assign(Paid=ROWS["Paid"], Reserve=ROWS["case"]), {}, "or their balances", PAID),
        (KEYS.assign(Paid=ROWS["total"]), {}, "level off", PAID),
        (
            KEYS.assign(Paid=ROWS["total"]),
            {"cumulative": False, "pinned": ["cumulative"]},
            "level off",
            PAID,
        ),
        (KEYS.assign(Paid=ROWS["Paid"], Incurred=ROWS["ultimate"]), {}, "always above", PAID),
        (CELLS.assign(paid=ROWS["total"], case_movement=1), {}, "holds movements", None),
        (
            KEYS.rename(columns={"Claim": "Wug"}).assign(Paid=ROWS["Paid"], case_balance=1),
            {},
            "need the claim",
            PAID,
        ),
        (COVERS, {}, "several values", 2 * PAID),
        (SIGNS, TYPES, "would cancel", len(KEYS)),
        ({"A": wide("Paid claims as at 30 June 2024")}, {}, "the title says", PAID),
    ],
)
def test_every_answer_leads_to_a_reading(write, content, source, asks, first):
    claims = write(content) if isinstance(content, dict | pd.DataFrame) else content
    assert asks in asked(claims, {"source": source}).problem
    books = readings(claims, {"source": source})
    assert first is None or sums(books[0])["paid"] == first
