"""Set the level of the premium against that of the claims, which shows two different units."""

import numpy as np
import pandas as pd

from schemas.measures import CLAIM_AMOUNTS, MEASURES
from schemas.question import Answer, Question

HIGHEST, LOWEST = 20, 0.003  # claims to date over premium, for a whole book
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
    if not (ratio > HIGHEST or (0 < ratio < LOWEST and len(triangles) >= FEWEST_CELLS)):
        return []
    times = 1000 ** max(round(abs(np.log10(ratio)) / 3), 1)
    if ratio > 1:
        scaled = Answer.of(f"The premium counts in {times:,}s", scale={"premium": times})
    else:
        present = [name for name in MEASURES if triangles[name].notna().any()]
        scaled = Answer.of(f"The claims count in {times:,}s", scale=dict.fromkeys(present, times))
    problem = (
        f"The claims to date are {ratio:,.2%} of their premium, so the two seem to be in different "
        "units. Say what to multiply them by with `source.scale`."
    )
    return [Question(problem, [scaled, Answer.of("Both are right", scale={"premium": 1})])]
