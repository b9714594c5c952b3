"""The actuary's judgment, and a valuation within the year."""

import numpy as np
import pandas as pd
import pytest

import ladderflow
from tests.books import long, published, simulated, total

PLAIN = long([[100, 150, 165, 170], [110, 170, 190], [120, 175], [130]])


def factors(claims=PLAIN, **settings):
    return ladderflow.fit(claims, "mack", **settings).factors["factor"].tolist()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("judgment", "expected"),
    [
        ({"exclude": {"origin": 2016}}, [325 / 220, 165 / 150, 170 / 165]),
        ({"exclude": {"origin": 2016, "step": 2}}, [495 / 330, 165 / 150, 170 / 165]),
        ({"exclude": {"diagonal": 2017}}, [325 / 220, 190 / 170, 170 / 165]),
        ({"exclude": {"diagonal": "2017-03-31"}}, [325 / 220, 190 / 170, 170 / 165]),
        ({"latest_diagonals": 2}, [345 / 230, 355 / 320, 170 / 165]),
        ({"last_age": 3}, [495 / 330, 355 / 320, 1]),
        ({"factors": {2: 1.2}}, [495 / 330, 1.2, 170 / 165]),
        ({"tail": 1.1}, [495 / 330, 355 / 320, 170 / 165, 1.1]),
        ({"tail": 1.1, "last_age": 3}, [495 / 330, 355 / 320, 1.1, 1]),
    ],
)
def test_factors_by_hand(judgment, expected):
    assert factors(**judgment) == pytest.approx(expected)


def test_a_last_age_equals_cutting_the_data():
    claims = published("liab")
    options = {"covariance": "sur", "separate_last": 2}
    cut = total(ladderflow.fit(claims[claims["valuation"] - claims["origin"] < 11], **options))
    results = ladderflow.fit(claims, last_age=11, **options)
    assert results.notes.query("kind == 'last_age'")["step"].tolist() == [11, 11]
    judged = total(results)
    assert (judged["reserve"], judged["se"]) == pytest.approx((cut["reserve"], cut["se"]))
    assert judged["latest"] == claims.query("valuation == 2013")["paid"].sum()


def test_a_selected_factor_keeps_the_errors_of_its_step():
    plain, selected = (ladderflow.fit(PLAIN, "mack", factors=f).factors for f in ({}, {1: 2.0}))
    assert plain[["se", "sigma"]].equals(selected[["se", "sigma"]])


def test_an_exponential_tail_continues_the_decay():
    ratios = 1 + 0.8 * 0.5 ** np.arange(40)
    claims = long([100 * np.cumprod([1, *ratios[: 5 - i]]) for i in range(6)])
    assert factors(claims, tail="exponential")[-1] == pytest.approx(ratios[5:].prod())


@pytest.mark.parametrize(
    ("row", "why"),
    [
        ([10, 20, 20, 20], "fewer than 3"),
        ([10, 11, 13, 18], "do not decay"),
        ([10, 20, 39, 74], "so slowly"),
    ],
)
def test_a_tail_that_cannot_be_fitted_is_refused(row, why):
    with pytest.raises(ladderflow.InputError, match=why):
        factors(long([row[: 4 - i] for i in range(4)]), tail="exponential")


def test_a_tail_without_errors_borrows_those_of_the_likest_step():
    table = ladderflow.fit(published("genins"), "mack", tail=1.05).factors.set_index("step")
    assert (
        table.loc[10, ["se", "sigma"]].tolist() == table.loc[7, ["se", "sigma"]].tolist()
    )  # 1.054


@pytest.mark.parametrize("model", ["mcl", "gmcl", "additive"])
def test_a_tail_scales_the_ultimate_of_its_own_line_and_measure(model):
    claims = simulated(segments=["a", "b"])
    plain = ladderflow.fit(claims, model).reserves.query("level == 'line'")
    segments = {"b": {"judgment": {"line": "motor", "tail": 1.1}}}
    tailed = ladderflow.fit(claims, model, segments=segments).reserves.query("level == 'line'")
    concerned = plain.eval("segment == 'b' and line == 'motor' and measure == 'paid'")
    assert tailed["ultimate"].tolist() == pytest.approx(
        (plain["ultimate"] * np.where(concerned, 1.1, 1)).tolist()
    )


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"judgment": {"line": "motr", "tail": 1.1}}, "Did you mean 'motor'"),
        ({"segments": {"nort": {}}}, "Did you mean 'north'"),
        ({"factors": {12: 1.1}}, "step 12"),
        ({"exclude": {"origin": "last"}}, "not a date"),
        ({"iteration": 3}, "Did you mean 'iterations'"),
        ({"covariance": [[1, 2], [2, 1]]}, "positive semidefinite"),
        ({"covariance": [[1]]}, "2 triangles"),
    ],
)
def test_a_mistake_is_named(settings, message):
    with pytest.raises(ladderflow.InputError, match=message):
        ladderflow.fit(simulated(), **settings)


def test_masks_go_by_step_and_by_name():
    feeds = {
        "structure": [[[1, 1], [0, 1]], [[1, 0], [1, 1]]],
        "order": ["motor", "home"],
        "measures": "paid",
    }
    table = ladderflow.fit(simulated(), "gmcl", **feeds).factors.query("term == 'feeder'")
    assert table[["line", "step", "term_line"]].to_numpy().tolist() == [
        ["home", 2, "motor"],
        ["motor", 1, "home"],
    ]


def test_correlation_between_segments():
    claims = simulated(segments=list("abc"))
    results = ladderflow.fit(claims, correlation={"default": 0.2, "pairs": [["a", "c", 0.7]]})
    se = results.reserves.query("level == 'segment'")["se"].to_numpy()
    matrix = np.array([[1, 0.2, 0.7], [0.2, 1, 0.2], [0.7, 0.2, 1]])
    found = results.totals.loc[0, ["independent_se", "stated_se", "correlated_se"]].tolist()
    assert found == pytest.approx([np.sqrt(se @ se), np.sqrt(se @ matrix @ se), se.sum()])
    assert results.risk_shares["share"].sum() == pytest.approx(1)
    with pytest.raises(ladderflow.InputError, match="not positive semidefinite"):
        ladderflow.fit(claims, correlation=-0.6)


def test_within_the_year_only_the_elapsed_share_is_reserved():
    autumn = PLAIN.assign(valuation=PLAIN["valuation"].astype(str) + "-09-30")
    whole, partial = ladderflow.fit(PLAIN, "mack"), ladderflow.fit(autumn, "mack")
    full, young = (r.reserves.query("origin == '2018'").iloc[0] for r in (whole, partial))
    ultimate = 130 * 495 / 330 * 355 / 320 * 170 / 165
    assert (young["reserve"], young["unelapsed"]) == pytest.approx(
        (0.75 * ultimate - 130, 0.25 * ultimate)
    )
    assert young["se"] == pytest.approx(0.75 * full["se"])
    assert partial.cash_flows["amount"].sum() == pytest.approx(total(partial)["reserve"])


def test_a_line_in_its_first_year_gets_no_negative_reserve():
    new = pd.DataFrame({"origin": [2024], "valuation": ["2024-06-30"], "paid": [100]})
    results = ladderflow.fit(new)
    assert total(results)["reserve"] == 0 and "no_ratio" in set(results.notes["kind"])


@pytest.mark.slow
@pytest.mark.parametrize("model", ["mack", "mcl", "bf", "gmcl", "credibility"])
def test_a_factor_that_later_steps_take_back_is_said_with_its_real_effect(model):
    claims = simulated(size=12).query("line == 'motor'")

    def fitted(factor):
        results = ladderflow.fit(claims, model, factors={1: factor}, loss_ratio=0.7)
        youngest = results.reserves.query("level == 'origin' and measure == 'paid'").iloc[-1]
        return youngest["ultimate"], results.notes.query("kind == 'damped_factor'")["reason"]

    (ultimate, said), (raised, _) = fitted(2.0), fitted(2.2)
    assert len(said) == (model in ("gmcl", "credibility"))
    assert all(f"by {raised / ultimate - 1:+z.1%}" in reason for reason in said)
