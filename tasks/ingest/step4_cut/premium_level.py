"""Set the level of the premium against that of the claims, which shows two different units."""

import numpy as np
import pandas as pd

from core.types import Flags, Floats
from schemas.measures import CLAIM_AMOUNTS, MEASURES
from schemas.question import Answer, Question

HIGHEST, LOWEST = 20, 0.003  # claims to date over premium, for a whole book
MATURE = 0.02  # the least such ratio for origins that have nearly stopped growing
LEVEL = 1.1  # their growth in the last period, at most
FEWEST_CELLS = 6  # a very young book can have almost no claims yet


def on_level(triangles: pd.DataFrame, settled: bool) -> list[Question]:
    """A question, if the claims of the latest diagonal are absurd beside their premium."""
    premium = triangles["premium"].to_numpy(float)
    if settled or not (premium > 0).any():
        return []
    age = triangles["age"].to_numpy()
    latest = (premium > 0) & np.append(age[1:] <= age[:-1], True)  # the rows are in order of age
    claims = np.fmax.reduce([triangles[name].to_numpy(float)[latest] for name in CLAIM_AMOUNTS])
    ratio = np.nansum(claims) / premium[latest].sum()
    low = ratio < LOWEST or (ratio < MATURE and _mature_ratio(triangles, latest) < MATURE)
    if not (ratio > HIGHEST or (ratio > 0 and low and len(triangles) >= FEWEST_CELLS)):
        return _on_origins(triangles, latest, claims)
    times = 1000 ** max(round(abs(np.log10(ratio)) / 3), 1)
    present = [name for name in MEASURES if triangles[name].notna().any()]
    if ratio > 1:
        scaled = Answer.of(f"The premium counts in {times:,}s", scale={"premium": times})
    else:
        scaled = Answer.of(f"The claims count in {times:,}s", scale=dict.fromkeys(present, times))
    problem = (
        f"The claims to date are {ratio:,.2%} of their premium, so the two seem to be in different "
        "units. Say what to multiply them by with `source.scale`."
    )
    answers = [scaled, Answer.of("Both are right", scale={"premium": 1})]
    if LOWEST / 3 < ratio < 1:
        words = "The premium is in cents; count the claims, and so the results, in cents too"
        answers.insert(int(ratio < LOWEST), Answer.of(words, scale=dict.fromkeys(present, 100)))
    return [Question(problem, answers)]


def _mature_ratio(triangles: pd.DataFrame, latest: Flags) -> float:
    """Claims over premium for the older origins that have levelled off; infinite if none has."""
    claims = np.fmax.reduce([triangles[name].to_numpy(float) for name in CLAIM_AMOUNTS])
    age = triangles["age"].to_numpy()
    mature = latest & (age > max(2, age.max() / 2)) & (claims > 0)
    mature &= claims < LEVEL * np.roll(claims, 1)
    premium = triangles["premium"].to_numpy(float)[mature].sum()
    return float(claims[mature].sum() / premium) if premium else np.inf


def _on_origins(triangles: pd.DataFrame, latest: Flags, claims: Floats) -> list[Question]:
    """A question, if some origins' premium is absurd, and about a thousandth of their line's."""
    absurd = claims > HIGHEST * triangles["premium"].to_numpy(float)[latest]
    if not absurd.any():
        return []
    rows = triangles[latest]
    usual = (
        rows["premium"].mask(absurd).groupby([rows["segment"], rows["line"]]).transform("median")
    )
    odd = rows[absurd & (1000 * rows["premium"] / usual).between(1 / 3, 3)]
    if odd.empty:
        return []
    first = odd.iloc[0]
    problem = (
        f"The premium of {len(odd)} origins, such as {first['segment']}, {first['line']}, "
        f"{first['origin']}, is about a thousandth of their line's others, and their claims are "
        f"over {HIGHEST} times as much. If it counts in thousands, correct it in the source."
    )
    return [Question(problem, [Answer.of("It is right as it stands", scale={"premium": 1})])]
