"""The movement adds up, and each cause alone lands in its own part."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ladderflow.claims import read_book
from schemas.parameters import Parameters
from tasks import valuation
from tasks.aggregate.movement import movement
from tasks.aggregate.valuation import Valuation
from tasks.segment.split import split
from tests.books import ROOT, long, simulated

few = settings(max_examples=5)
seeds = st.integers(0, 10**6)
PATTERN = np.array([0.4, 0.7, 0.9, 1, 1, 1])


def value(claims, as_of, failed=(), **parameters):
    book, parameters = (
        read_book(claims, {"as_of": as_of}),
        Parameters(**{"models": ["mcl"]} | parameters),
    )
    segments = split(book.triangles, book.calendar, book.monthly)
    statuses = dict.fromkeys(failed, ("failed", None))
    tables = valuation.value(segments, book.calendar, parameters, statuses)
    return Valuation(
        calendar=book.calendar, parameters=parameters, segments=segments, tables=tables
    )


def move(old, new, dates=(2019, 2020), **closing):
    """The book's parts that are not zero, once every segment's are seen to add up."""
    ends = value(old, dates[0]), value(new, dates[1], **closing)
    tables = movement(ends[0], value(new, dates[0]).segments, ends[1])
    table = (
        tables["movement"]
        .to_pandas()
        .fillna({"segment": ""})
        .pivot(index="segment", columns="part", values="amount")
    )
    assert table.drop(columns="closing").sum(axis=1).tolist() == pytest.approx(
        table["closing"].tolist(), abs=1e-8
    )
    book = table.loc[""]
    assert [book["opening"], book["closing"]] == pytest.approx(
        [end.tables["totals"]["reserve"][0].as_py() for end in ends]
    )
    return book.drop(["opening", "closing"])[lambda parts: parts.abs() > 1e-6].to_dict(), tables


def as_expected(seed, origins=5):
    """Claims that follow the pattern exactly, with their ultimates."""
    ultimates = np.random.default_rng(seed).uniform(500, 1500, origins)
    return long([u * PATTERN[: 6 - i] for i, u in enumerate(ultimates)], segment="a"), ultimates


def paid_in_2020(ultimates):
    return ultimates[2:5] @ [0.1, 0.2, 0.3]


@pytest.mark.slow
@few
@given(seeds)
def test_payments_and_new_exposure(seed):
    claims, ultimates = as_expected(seed, origins=6)
    run_off = claims.query("origin < 2020")
    parts, tables = move(run_off, run_off)
    assert parts == pytest.approx({"payments": -paid_in_2020(ultimates)})
    assert tables["actual_expected"]["actual"].to_pylist() == pytest.approx(
        tables["actual_expected"]["expected"].to_pylist()
    )
    new = {"payments": -paid_in_2020(ultimates) - 0.4 * ultimates[5], "new_exposure": ultimates[5]}
    assert move(claims, claims)[0] == pytest.approx(new)


@few
@given(seeds)
@pytest.mark.slow
def test_experience_restatement_and_parameters(seed):
    claims, ultimates = as_expected(seed)
    paid, youngest = paid_in_2020(ultimates), claims["origin"] == 2019
    surprise = claims.assign(paid=claims["paid"] + 70 * (youngest & (claims["valuation"] == 2020)))
    assert move(claims, surprise)[0] == pytest.approx({"payments": -paid - 70, "experience": 100})
    doubled = claims.assign(paid=claims["paid"] * (1 + youngest))
    restated = {"payments": -paid - 0.3 * ultimates[4], "restated_history": 0.6 * ultimates[4]}
    assert move(claims, doubled)[0] == pytest.approx(restated)
    tailed = {"payments": -paid, "changed_parameters": 0.1 * ultimates.sum()}
    assert move(claims, claims, judgment={"tail": 1.1})[0] == pytest.approx(tailed)


@pytest.mark.slow
@few
@given(seeds)
def test_everything_at_once_while_segments_come_and_go(seed):
    claims = simulated(seed, segments=list("abcd"))
    new = claims.query("segment != 'a'").assign(
        paid=lambda c: c["paid"] * np.where(c["origin"] == 2019, 1.1, 1)
    )
    parts, _ = move(
        claims.query("segment != 'b'"), new, (2021, 2022), failed={"c"}, models=["gmcl"]
    )
    assert len(parts) == 8 and parts["added_segments"] > 0 > max(
        parts["removed_segments"], parts["failed_segments"]
    )


@pytest.mark.slow
def test_one_month_to_the_next_at_yearly_grain():
    """Each month has claims of 100, half paid at once and half a month later."""
    months = pd.period_range("2018-01", "2023-02", freq="M")
    ledger = pd.DataFrame(
        [(str(m), str(m + k), 50) for m in months for k in (0, 1)],
        columns=["origin", "payment month", "paid"],
    )
    for dates in (("2022-05", "2022-06"), ("2022-12", "2023-01")):
        assert move(ledger, ledger, dates)[0] == pytest.approx(
            {"payments": -100, "new_exposure": 100}
        )
    example = ROOT / "examples/monthly/transactions.csv"
    assert move(example, example, ("2024-10", "2024-11"))[0].keys() == {
        "payments",
        "new_exposure",
        "experience",
    }
