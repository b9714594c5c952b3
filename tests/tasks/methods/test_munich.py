"""The Munich chain ladder, on the example of Quarg and Mack (2004) and on books of known truth."""

import chainladder
import numpy as np
import pytest

import ladderflow
from core.fit import MACK
from core.munich import MUNICH
from core.types import Triangles
from tests.books import simulated, total

# Ultimates from the oldest origin. With a last sigma of 0.1, as in the paper, they come from its
# formulas in plain NumPy. The log-linear ones are those of the package chainladder 0.10.1.
EXPECTED = {
    0.1: {
        "paid": [2131, 2382.512063, 4597.066305, 6119.268658, 4937.411837, 4655.542794, 7548.51814],
        "incurred": [
            *(2174, 2443.520348, 4628.802729, 6175.984506),
            *(4950.329739, 4665.170917, 7649.758561),
        ],
    },
    "log-linear": {
        "paid": [
            *(2131, 2381.838566, 4609.623453, 6133.651649),
            *(4954.310174, 4671.887771, 7561.219697),
        ],
        "incurred": [
            *(2174, 2443.331419, 4632.325254, 6180.019215),
            *(4955.070052, 4669.756001, 7653.321595),
        ],
    },
}


@pytest.mark.parametrize("last_sigma", EXPECTED)
def test_the_example_of_the_paper(last_sigma):
    results = ladderflow.fit(chainladder.load_sample("mcl"), "munich", last_sigma=last_sigma)
    origins = results.reserves.query("level == 'origin'")
    for measure, expected in EXPECTED[last_sigma].items():
        found = origins["ultimate"][origins["measure"] == measure]
        assert found.tolist() == pytest.approx(expected, rel=1e-8)
    slopes = " ".join(results.notes.query("kind == 'munich_lambda'")["reason"])
    assert "0.6360" in slopes
    assert "0.4362" in slopes


def test_with_one_measure_it_is_the_chain_ladder_and_says_so():
    claims = simulated().drop(columns="reported")
    ours, theirs = (ladderflow.fit(claims, model) for model in ("munich", "mack"))
    for figure in ("reserve", "se"):
        assert total(ours)[figure] == pytest.approx(total(theirs)[figure])
    assert "no_munich_correction" in set(ours.notes["kind"])


def test_simulation_confirms_its_error_and_its_gain_over_the_chain_ladder():
    """Each step pays a share of the case reserve, and revises the reported amount by chance."""
    rng, books, origins, ages = np.random.default_rng(0), 600, 16, 6
    reported = rng.normal(1000, 100, (books, origins))
    paid = reported * rng.normal(0.4, 0.05, reported.shape)
    cells = [np.stack([paid, reported], axis=-1)]
    for age in range(1, ages):
        noise = rng.standard_normal((2, books, origins)) * 25 * 0.7**age
        paid, reported = paid + 0.5 * (reported - paid) + noise[0], reported + noise[1]
        cells.append(np.stack([paid, reported], axis=-1))
    squares = np.stack(cells, axis=2)
    future = (np.add.outer(range(origins), range(ages)) >= origins)[..., None]
    segments = [
        Triangles(cumulative=np.where(future, np.nan, square), names=("p", "r"), lines=(0, 0))
        for square in squares
    ]

    def real_error(fits):
        found = np.array([fit.ultimate[:, 0].sum() for fit in fits])
        return np.sqrt(np.mean((found - squares[:, :, -1, 0].sum(axis=1)) ** 2))

    fits = MUNICH.fit(segments)
    stated = np.sqrt(np.mean([fit.error.msep[-1, 0, 0] for fit in fits]))
    assert stated == pytest.approx(real_error(fits), rel=0.2)
    assert real_error(fits) < 0.75 * real_error(MACK.fit(segments))
