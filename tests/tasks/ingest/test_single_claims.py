"""The table `claims`: large claims, events and lines, month by month."""

from datetime import date
from math import inf

import numpy as np
import pandas as pd
import pytest

from ladderflow.claims import read_book
from schemas.reinsurance import ClaimsWanted
from schemas.tables import CLAIMS
from tasks.ingest.step3_load import claim_rows

KEYS = {"claim": "id", "line": "lob", "origin": "accident", "valuation": "booked"}
MOVES = {"cumulative": False}
FORMS = {
    "payments": (["paid"], MOVES),
    "case movements": (["paid", "case_movement"], MOVES),
    "case balances": (["paid", "case_balance"], MOVES),
    "to date": (["paid", "reported"], {"cumulative": True}),
    "incurred": (["paid", "incurred"], MOVES),
    "recoveries": (["paid", "reported", "recoveries"], MOVES),
    "scales": (["paid", "case_balance"], MOVES | {"scale": {"paid": 1000, "case_balance": 1000}}),
}


def random_ledger(seed, roles, to_date=False):
    rng, size = np.random.default_rng(seed), 400
    claim = rng.integers(60, size=size)
    accident = pd.Timestamp("2020-01-03") + pd.to_timedelta(claim * 19, "D")
    booked = accident + pd.to_timedelta(rng.permutation(size) * 2, "D")
    rows = pd.DataFrame({"id": [f"C{k}" for k in claim], "lob": np.where(claim % 2, "a", "b")})
    rows = rows.assign(accident=accident.date, booked=booked.date).sort_values("booked")
    for k, role in enumerate(roles):
        amounts = pd.Series(rng.integers(1, 10**6, size) / 100, rows.index)
        amounts = amounts / 10 if role == "recoveries" else amounts * (k + 1)
        amounts = amounts.groupby(rows["id"]).cumsum() if to_date else amounts
        rows[role] = amounts.round(2).mask(rng.random(size) < (0.3 if k else 0))
    return rows.sample(frac=1, random_state=seed)


def assert_adds_up(book, kind):
    rows = book.claims[book.claims["kind"] == kind]
    years = np.array([str(day.year) for day in rows["occurred"]])
    for cell in book.triangles.itertuples():
        own = rows[
            (rows["line"] == cell.line)
            & (years == cell.origin)
            & (rows["valuation"] <= cell.valuation)
        ]
        reported = cell.incurred if np.isnan(cell.reported) else cell.reported
        for name, expected in {"paid": cell.paid, "reported": reported}.items():
            if np.isnan(expected):
                assert rows[name].isna().all()
            else:
                assert own[name].sum() == pytest.approx(expected, rel=1e-12, abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "form"), list(enumerate(FORMS)))
def test_with_no_floor_the_claims_of_several_files_add_up_to_the_triangles(
    seed, form, tmp_path, monkeypatch
):
    monkeypatch.setattr(claim_rows, "ROWS_A_PART", 150)
    roles, source = FORMS[form]
    rows = random_ledger(seed, roles, source["cumulative"])
    for name, own in {"a": rows[:150], "b": rows[150:]}.items():
        own.to_csv(tmp_path / f"{name}.csv", index=False)
    columns = KEYS | {role: role for role in roles}
    settings = {"columns": columns, "source": source, "layout": "transactions", "as_of": "2023-08"}
    book = read_book(str(tmp_path / "*.csv"), settings, ClaimsWanted(0))
    assert list(book.claims) == CLAIMS.names
    assert_adds_up(book, "claim")
    assert_adds_up(book, "line")


def test_typed_rows_and_covers_add_up_to_the_triangles():
    rows = random_ledger(9, ["paid"]).rename(columns={"paid": "amount"})
    rows["type"] = np.resize(["P", "P", "B", "R", "X"], len(rows))
    rows["cover"] = np.resize(["damage", "injury", "injury"], len(rows))
    types = {"P": "paid", "B": "case_balance", "R": "recoveries", "X": "ignore"}
    columns = KEYS | {"claim": ["id", "cover"], "measure": "type", "amount": "amount"}
    book = read_book(
        rows, {"columns": columns, "source": MOVES | {"types": types}}, ClaimsWanted(0)
    )
    assert_adds_up(book, "claim")
    assert set(book.claims["claim"].dropna()) <= set(rows["id"])


STORM = pd.DataFrame(
    [
        ("A", "2023-02-10", "2023-03-05", 10, 990, "Ana"),  # its reserve passes the floor
        ("A", "2023-02-10", "2023-06-05", 90, -990, "Bo"),
        ("A", "2023-02-10", "2023-07-05", 1, 0, "n/a"),
        ("B", "2023-02-20", "2023-03-09", 30, 5, "Bo"),
        ("C", "2023-02-20", "2023-03-20", 40, 0, "Bo"),
        ("", "2023-02-20", "2023-03-21", 7, 0, "Bo"),
        ("D", "2023-05-01", "2023-05-02", 0, 900, "-"),  # it passes it only within a month
        ("D", "2023-05-01", "2023-05-22", 500, -900, ""),
        ("E", "2023-05-01", "2023-12-31", 501, 0, "none"),
        ("B", "2023-02-20", "2024-01-09", 800, -5, "Cy"),
    ],
    columns=["claim", "accident_date", "payment_date", "paid", "case movement", "event"],
)


def listed(book, kind, *columns):
    rows = book.claims.loc[book.claims["kind"] == kind, list(columns)]
    return [tuple(None if pd.isna(value) else value for value in row) for row in rows.to_numpy()]


def test_large_claims_and_events_are_as_they_stood_at_the_date():
    book = read_book(STORM, {"as_of": "2023-12"}, ClaimsWanted(500, True))
    shown = ("event", "occurred", "valuation", "paid", "reported", "reported_count", "closed_count")
    storm = date(2023, 2, 15)  # three rows of the 10th and three of the 20th
    assert listed(book, "claim", "number", "claim", *shown) == [
        (1, "A", "Bo", storm, date(2023, 3, 31), 10, 1000, 1, 0),
        (1, "A", "Bo", storm, date(2023, 6, 30), 90, -900, 0, 1),
        (1, "A", "Bo", storm, date(2023, 7, 31), 1, 1, 0, 0),
        (2, "E", None, date(2023, 5, 15), date(2023, 12, 31), 501, 501, None, None),
    ]
    assert listed(book, "event", *shown) == [("Bo", storm, date(2023, 3, 31), 77, 82, 2, 1)]
    assert any("part of no large claim" in note for note in book.notes)


def test_an_event_has_the_mean_day_of_its_rows():
    book = read_book(STORM, {"as_of": "2023-03"}, ClaimsWanted(inf, True))
    assert listed(book, "event", "event", "occurred", "paid") == [
        ("Ana", date(2023, 2, 10), 10),
        ("Bo", date(2023, 2, 20), 77),
    ]


@pytest.mark.slow
def test_only_what_is_wanted_and_known_is_given():
    assert read_book(STORM, {}).claims is None
    assert set(read_book(STORM, {}, ClaimsWanted(500)).claims["kind"]) == {"claim", "line"}
    assert set(read_book(STORM, {}, ClaimsWanted(1e9)).claims["kind"]) == {"line"}
    unnamed, wanted = STORM.drop(columns="claim"), ClaimsWanted(0, True)
    book = read_book(unnamed, {"layout": "transactions", "columns": {"event": "event"}}, wanted)
    assert (book.has_claim_numbers, book.has_events) == (False, True)
    assert set(book.claims["kind"]) == {"event", "line"}
    book = read_book(unnamed.drop(columns="event"), {"layout": "transactions"}, wanted)
    assert (book.claims, book.has_events) == (None, False)
