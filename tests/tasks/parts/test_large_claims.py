"""Large claims and events as lines of their own."""

import numpy as np
import pandas as pd
import pytest

import ladderflow
from ladderflow.claims import read_book
from schemas.reinsurance import ClaimsWanted, LargeClaims
from tasks.methods.registry import METHODS
from tasks.parts.split import split_off
from tasks.segment.split import split
from tests.books import total
from tests.claim_ledgers import Claims
from tests.small_ledger import fit, ledger

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
BOTH = [{"above": 40_000}, {"event": "STORM"}]
QUICK = [name for name, method in METHODS.items() if not method.traits.sampled]


def lines(results, column="ultimate", measure="paid"):
    rows = results.reserves.query("level == 'line' and measure == @measure")
    return rows.set_index("line")[column]


@pytest.mark.slow
@pytest.mark.parametrize(("grain", "month"), [("year", 12), ("year", 7), ("quarter", 8)])
def test_each_part_is_what_its_own_ledger_would_give(grain, month):
    """In the triangles, the months between them and the counts. So the parts add up."""
    claims = Claims(1, month, claims=500, heavy=0.05, storm=40).ledger()
    book = read_book(claims, {"grain": grain}, ClaimsWanted(40_000, events=True))
    (whole,) = split(book.triangles, book.calendar, book.monthly, book.claims)
    parts = split_off(whole, [LargeClaims(**entry) for entry in BOTH])
    assert parts.lines == ("main", "main (STORM)", "main (large)")

    rest = claims[claims["event"] == ""].sort_values("transaction date", kind="stable")
    counted = read_book(rest, {"grain": grain}).triangles
    paid = rest.groupby("claim")["paid"].cumsum()
    reported = (paid + rest.groupby("claim")["case movement"].cumsum()).clip(upper=40_000)
    moves = {"paid": paid.clip(upper=40_000), "case movement": reported - paid.clip(upper=40_000)}
    moves = {k: own - own.groupby(rest["claim"]).shift(fill_value=0) for k, own in moves.items()}
    book = read_book(rest.assign(**moves).round(2), {"grain": grain})
    (capped,) = split(book.triangles, book.calendar, book.monthly)
    for name in ("claims", "development", "claims_by_month"):
        found, rest_alone, source = (getattr(own, name)[..., :2] for own in (parts, capped, whole))
        np.testing.assert_allclose(found[:, :, :1], rest_alone, atol=0.1)
        np.testing.assert_allclose(found.sum(axis=2), source[:, :, 0], atol=1e-6)
    np.testing.assert_array_equal(parts.counts[:, :, :1], split(counted, book.calendar)[0].counts)


@pytest.fixture(scope="module")
def stormy():
    book = Claims(2, 8, claims=1500, heavy=0.03, storm=150)
    return book.ledger().assign(premium=1_500_000)


@pytest.mark.slow
@pytest.mark.parametrize("model", QUICK)
def test_every_model_gives_the_parts_the_same_reserve(model, stormy):
    given = {"large_claims": BOTH, "loss_ratio": 0.6, "tail": "auto"}
    results, plain = (ladderflow.fit(stormy, own, **given) for own in (model, "mack"))
    for column in ("ultimate", "se"):
        assert lines(results, column)[1:].tolist() == pytest.approx(
            lines(plain, column)[1:].tolist()
        )
    book = total(results)
    assert book["latest"] == pytest.approx(stormy["paid"].sum())
    assert book["premium"] == pytest.approx(lines(results, "premium")["main"])
    flows = results.cash_flows.query("measure == 'paid'").groupby("line")["amount"].sum()
    assert flows.to_dict() == pytest.approx(lines(results, "reserve").to_dict())


def test_large_claims_stand_at_their_case_reserves_with_what_the_exposure_will_bring():
    """In each earlier year, one claim of 100 rose to 900 a year later. So will that of 2024."""
    claims = ledger()
    rises = claims[claims["case movement"] < 0].assign(paid=0, **{"case movement": 800})
    results = fit(pd.concat([claims, rises]), large_claims={"above": 100})
    ultimates = results.reserves.query("level == 'origin' and line == 'motor (large)'")["ultimate"]
    # Three claims give their own pattern 3 / 5 of the weight. The line's has nothing after age 1.
    assert ultimates.tolist() == pytest.approx([800, 800, 800, 0.6 * 800])


@pytest.mark.slow
def test_a_part_has_its_own_judgment_and_selection(stormy):
    def valued(**given):
        results = ladderflow.fit(stormy, given.pop("model", "mack"), large_claims=BOTH, **given)
        return results.reserves.query("level == 'origin' and line == 'main (large)'")

    plain, line = valued()["ultimate"].to_numpy(), {"line": "main (large)"}
    assert valued(judgment=line | {"tail": 1.1})["ultimate"].to_numpy() == pytest.approx(
        1.1 * plain, rel=1e-3
    )
    low, high = (valued(judgment=line | {"loss_ratio": r})["ultimate"].iloc[-1] for r in (0.1, 0.3))
    assert high > low
    by_model = valued(
        model="selected",
        selection=[{"use": "mack"}, line | {"use": "loss-ratio"}],
        judgment=line | {"loss_ratio": 0.2},
    )
    assert by_model.query("model == 'selected'")["ultimate"].iloc[0] == pytest.approx(300_000)


@pytest.mark.slow
def test_a_storm_that_is_named_develops_from_its_own_date():
    books = [Claims(k, claims=6000, storm=1500, storm_ago=ago) for k, ago in enumerate([0.06, 0.2])]
    for book in books:
        named = ladderflow.fit(book.ledger(), "credibility", large_claims={"event": "STORM"})
        assert total(named)["reserve"] == pytest.approx(book.truth, rel=0.12)
        origins = named.reserves.query("level == 'origin' and line == 'main (STORM)'")
        assert set(origins["origin"][origins["reserve"] != 0]) == {"2024"}


def test_an_entry_that_takes_nothing_is_named():
    notes = fit(ledger(), large_claims=[{"above": 1e6}, {"event": "GAIL"}]).notes
    assert {"no_large_claims", "no_such_event"} <= set(notes["kind"])


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ([{"above": 5}, {"line": "motor", "above": 9}], "more than one amount"),
        ([{"event": "A"}, {"event": ["A", "B"]}], "named twice"),
        ({"line": "motor", "above": 5, "name": "motor"}, "already a line 'motor'"),
        ({"line": "motor"}, "give either `above`"),
    ],
)
def test_an_entry_that_cannot_be_applied_is_refused(given, message):
    with pytest.raises(ladderflow.InputError, match=message):
        fit(ledger(), large_claims=given)


def test_one_release_does_not_erase_the_other_case_reserves():
    claims = ledger([(2021, 30_000, 0), (2023, 1100, 0), (2024, 1100, 0)])
    settled = claims[claims["claim"] == "L0"].assign(paid=50, **{"case movement": -30_000})
    claims = pd.concat([claims, settled.assign(**{"transaction date": "2023-06-15"})])
    results = fit(claims, large_claims={"above": 100})
    assert lines(results, "unpaid", "reported")["motor (large)"] == pytest.approx(0.75 * 2000)


def test_an_origin_that_decides_the_reserve_is_named():
    claims = ledger([(2021, 200, 0), (2024, 1100, 0)])
    settled = claims[claims["claim"] == "L0"].assign(paid=50_000, **{"case movement": -200})
    claims = pd.concat([claims, settled.assign(**{"transaction date": "2024-06-15"})])
    results = fit(claims, large_claims={"above": 100})
    note = results.notes.query("kind == 'one_large_claim'")
    assert "`exclude: {origin: 2021}`" in note["reason"].item()
    entry = {"line": "motor (large)", "exclude": {"origin": 2021}}
    without = fit(claims, large_claims={"above": 100}, judgment=entry)
    change = total(results, "reported")["reserve"] - total(without, "reported")["reserve"]
    assert change == pytest.approx(note["at_stake"].item())


@pytest.mark.slow
def test_a_model_for_one_origin_of_a_part_leaves_its_other_origins(stormy):
    def ultimates(*entries):
        given = {"large_claims": BOTH, "selection": [{"use": "mack"}, *entries]}
        rows = ladderflow.fit(stormy, "selected", **given).reserves
        return rows.query("model == 'selected' and level == 'origin' and line == 'main (large)'")

    before, after = ultimates(), ultimates({"line": "main (large)", "origins": 2022, "use": "mack"})
    moved = ~np.isclose(before["ultimate"], after["ultimate"])
    assert before["origin"][moved].tolist() == ["2022"]
