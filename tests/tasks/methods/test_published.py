"""The papers' tables, and R's results."""

# ruff: noqa: E501 - the rows of a printed table

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

import ladderflow
from core.uncertainty.diagnostics import calendar_effect
from tests.books import DATA, long, published, total

# Merz and Wüthrich (2008), Table 3, by iteration: f and sigma of A and B, then rho.
TABLE_3 = {
    1: """3.23473 1.72048 1.35361 1.17889 1.10650 1.05466 1.02610 1.01448 1.01199 1.00619 1.00454 1.00548 1.00346
    2.22582 1.26945 1.12036 1.06676 1.03542 1.01677 1.00968 1.00006 1.00374 0.99946 1.00387 0.99891 0.99972
    132.83 83.83 37.85 26.18 12.01 14.49 7.13 7.21 11.70 6.59 1.63 7.35 1.63
    105.38 24.64 17.94 19.07 12.50 5.55 4.52 2.13 5.14 1.40 3.21 1.37 0.58
    0.24537 0.49513 0.68236 0.44649 0.48686 0.45062 -0.17157 0.80209 0.33660 0.68744 -0.00379 0.00001 0.00000""",
    2: """3.22696 1.71949 1.35247 1.17885 1.10644 1.05471 1.02612 1.01512 1.01208 1.00642 1.00454 1.00548 1.00346
    2.22236 1.26881 1.12002 1.06652 1.03563 1.01684 1.00970 1.00022 1.00383 0.99943 1.00387 0.99891 0.99972
    132.85 83.83 37.86 26.18 12.01 14.49 7.13 7.24 11.70 6.59 1.63 7.35 1.63
    105.39 24.64 17.94 19.07 12.51 5.55 4.52 2.13 5.14 1.40 3.21 1.37 0.58
    0.24754 0.49562 0.68281 0.44666 0.48724 0.45081 -0.17176 0.80563 0.33718 0.68938 -0.00380 0.00001 0.00000""",
    3: """3.22687 1.71949 1.35247 1.17885 1.10644 1.05471 1.02612 1.01514 1.01208 1.00642 1.00454 1.00548 1.00346
    2.22232 1.26881 1.12002 1.06652 1.03563 1.01684 1.00970 1.00022 1.00383 0.99943 1.00387 0.99891 0.99972
    132.85 83.83 37.86 26.18 12.01 14.49 7.13 7.24 11.70 6.59 1.63 7.35 1.63
    105.39 24.64 17.94 19.07 12.51 5.55 4.52 2.13 5.14 1.40 3.21 1.37 0.58
    0.24757 0.49563 0.68281 0.44666 0.48724 0.45081 -0.17176 0.80573 0.33718 0.68939 -0.00380 0.00001 0.00000""",
}  # The paper misprints the first 6.59 as 6.95.
FIGURES = ["reserve", "process_se", "estimation_se", "se"]


@pytest.mark.parametrize("k", TABLE_3)
def test_table_3(k):
    results = ladderflow.fit(published("liab"), iterations=k)
    a, b = (
        results.factors[results.factors["line"] == line]
        for line in ("general_liability", "auto_liability")
    )
    found = [a["factor"], b["factor"], a["sigma"], b["sigma"], results.correlations["correlation"]]
    for values, printed, digits in zip(
        found, TABLE_3[k].splitlines(), (5, 5, 2, 2, 5), strict=True
    ):
        assert [f"{value:.{digits}f}" for value in values] == printed.split()


@pytest.mark.parametrize(
    ("options", "printed"),
    [
        ({"iterations": 1}, [8_218_874, 396_731, 313_122, 505_412]),
        ({"iterations": 2}, [8_215_227, 396_799, 313_071, 505_433]),
        ({"iterations": 3}, [8_215_350, 396_805, 313_074, 505_440]),
        ({}, [8_215_355, 396_805, 313_074, 505_440]),  # converged, by an independent program
    ],
)
def test_table_4(options, printed):
    found = total(ladderflow.fit(published("liab"), **options))
    assert [round(found[name]) for name in FIGURES] == printed


def test_table_4_single_portfolios():
    lines = ladderflow.fit(published("liab"), "mack", msep="resampling").reserves.query(
        "level == 'line'"
    )
    assert lines[FIGURES].round().to_numpy().tolist() == [
        [2_063_612, 134_676, 91_599, 162_874],
        [6_155_261, 330_485, 270_878, 427_311],
    ]


@pytest.mark.parametrize(("msep", "estimation"), [("mack", 313_361), ("resampling", 313_395)])
def test_table_4_univariate_factors(msep, estimation):
    """The paper prints 313,718 and 313,751; these are what its formulas give."""
    found = total(ladderflow.fit(published("liab"), "braun", msep=msep))
    assert [round(found[name]) for name in FIGURES[:3]] == [8_218_874, 396_731, estimation]


def test_the_example_of_prohl_and_schmidt():
    square = np.array(
        [
            [1001, 1855, 2423, 2988, 3335, 3483],
            [1113, 2103, 2774, 3422, 3844, 4013],
            [1265, 2433, 3233, 3977, 4454, 4650],
            [1490, 2873, 3880, 4780, 5354, 5590],
            [1725, 3261, 4334, 5339, 5980, 6243],
            [1889, 3587, 4767, 5873, 6578, 6867],
        ]
    )
    claims, printed = (
        long([row[: 6 - i] for i, row in enumerate(square)]),
        [1.899, 1.329, 1.232, 1.120, 1.044],
    )
    assert ladderflow.fit(claims).factors["factor"].round(3).tolist() == printed
    # The slides project with the rounded factors, and round each cell as they go.
    projected = ladderflow.fit(claims, factors=dict(enumerate(printed, start=1))).projections
    assert_allclose(projected["amount"], square.ravel(), atol=1)


SUR = {"covariance": "sur", "regularize": False, "msep": "mack", "separate_last": 3}
GMCL = SUR | {"model": "gmcl", "structure": "full"}
BOTH = {"measures": ["paid", "incurred"]}
CALLS = {
    "liab-separate": {"model": "mack"},
    "liab-mcl": SUR,
    "liab-gmcl": GMCL,
    "liab-mcl-resampling": SUR | {"msep": "resampling"},
    "liab-trapezoid-delta2": SUR | {"delta": 2, "separate_last": 0},
    "liab-gmcl-intercepts": GMCL | {"intercepts": True, "separate_last": 4},
    "auto-mcl": SUR | BOTH,
    "auto-diagonal-intercepts": GMCL | {"structure": "diagonal", "intercepts": True},
    "auto-restricted": GMCL
    | {"structure": "by-line", "intercepts": [1, 2, 3, 4], "separate_last": 5},
    "auto-paid-incurred": GMCL,
    "genins-mack": {"model": "mack"},
    "genins-resampling": {"model": "mack", "msep": "resampling"},
    "raa-mack": {"model": "mack"},
    "genins-tail": {"model": "mack", "tail": {"factor": 1.05, "se": 0.02, "sigma": 71}},
    "raa-exclusions": {
        "model": "mack",
        "exclude": [{"origin": 1982, "step": 1}, {"origin": 1987, "step": 2}],
    },
}
CASES = json.loads((DATA / "r_chainladder.json").read_text())


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES, ids=[case["id"] for case in CASES])
def test_r_chainladder(case):
    claims = published(case["data"].removesuffix(".csv"))
    keys = [tuple(f"main:{name}".split(":")[-2:]) for name in case["triangles"]]
    if "line" in claims:
        claims = claims[claims["line"].isin([line for line, _ in keys])]
    if "trapezoid" in case["id"]:
        claims = claims[claims["valuation"] - claims["origin"] < 11]
    results = ladderflow.fit(claims, **CALLS[case["id"]])

    origins = results.reserves.query("level == 'origin'").groupby(["line", "measure"])
    for name in ("ultimate", "se"):
        assert_allclose(
            np.transpose([origins.get_group(key)[name] for key in keys]), case[name], rtol=1e-6
        )
    if "total_se" in case:
        assert_allclose(total(results)["se"], case["total_se"], rtol=1e-6)
        assert_allclose(
            results.factors["factor"], case["factors"][: len(results.factors)], rtol=1e-6
        )
        return
    covariances = results.covariances.set_index(["line", "measure", "other_line", "other_measure"])
    for name in ("process", "estimation"):
        found = [[covariances.loc[(*a, *b), name] for b in keys] for a in keys]
        assert_allclose(found, case[f"total_{name}_covariance"], rtol=1e-6)
    for row in results.factors.itertuples():
        m, expected = (
            keys.index((row.line, row.measure)),
            np.array(case["coefficients"][row.step - 1]),
        )
        source = {"factor": m, "intercept": -1}.get(row.term)
        source = keys.index((row.term_line, row.term_measure)) if source is None else source
        assert_allclose(
            row.factor, expected[m] if expected.ndim == 1 else expected[m, source + 1], rtol=1e-6
        )
        assert_allclose(row.sigma**2, case["residual_covariance"][row.step - 1][m][m], rtol=1e-6)


@pytest.mark.parametrize(
    "name", ["liab-mcl", "liab-gmcl-intercepts", "auto-mcl", "auto-restricted"]
)
def test_regularisation_leaves_sound_data_alone(name):
    claims = published(name.split("-")[0])
    textbook, regular = (
        ladderflow.fit(claims, **CALLS[name] | {"regularize": on}) for on in (False, True)
    )
    assert textbook.reserves.equals(regular.reserves)


def test_calendar_effect_on_raa():
    """Mack (1994) finds Z = 14, with mean 12.875 and variance 3.9785."""
    claims = (
        published("raa")
        .eval("age = valuation - origin")
        .pivot(index="origin", columns="age", values="paid")
    )
    amounts = claims.to_numpy()
    score, p = calendar_effect(amounts[:, 1:] / amounts[:, :-1])
    assert score == pytest.approx((14 - 12.875) / 3.9785**0.5, rel=1e-4)
    assert p == pytest.approx(0.573, abs=1e-3)
