"""Move a real triangle in small steps, and see whether any one step moves the reserve too far."""

from functools import cache

import numpy as np
import pandas as pd

import ladderflow
from tests.books import SCHEDULE_P

STEPS = 40
STANDS_OUT = 4  # times the larger of its two neighbours
LEAST = 0.002  # of the reserve: a step that is smaller than this cannot stand out
SETTINGS = {  # the model, the tail and the number of origins
    "credibility, tail auto": ("credibility", "auto", 10),
    "credibility, six origins": ("credibility", None, 6),
    "mack, exponential tail": ("mack", "exponential", 10),
}


@cache
def positive_lines():
    claims = pd.read_csv(SCHEDULE_P).query("valuation <= 1997").drop(columns="company_name")
    lines = claims.groupby(["segment", "line"])
    return [own for _, own in lines if (own[["paid", "reported", "premium"]] > 0).all(axis=None)]


def largest_jumps(chosen, model, tail, origins):
    """For some lines: the largest step over its neighbours, as the latest diagonal grows by 4%."""
    frames = []
    for line in positive_lines()[chosen]:
        line = line[line["origin"] > 1997 - origins]
        path = line.loc[line.index.repeat(STEPS + 1)].astype({"paid": float, "reported": float})
        step = np.tile(np.arange(STEPS + 1), len(line))
        payment = path["paid"] * (path["valuation"] == 1997) * 0.04 * step / STEPS
        path[["paid", "reported"]] += payment.to_numpy()[:, None]
        name = "{segment} {line}".format_map(line.iloc[0])
        frames.append(path.assign(segment=[f"{name}|{k}" for k in step]))
    rows = ladderflow.fit(pd.concat(frames), model, tail=tail).reserves
    rows = rows.query("level == 'line' and measure == 'paid'")
    name, step = (rows["segment"].str.split("|").str[k] for k in (0, 1))
    reserves = pd.crosstab(step.astype(int), name, rows["reserve"], aggfunc="sum")
    moves = reserves.diff().abs()
    # A step beside a refusal, as of a curve whose tail passes 2, lacks a neighbour.
    around = np.maximum(np.maximum(moves.shift(1), moves.shift(-1)), LEAST * reserves.abs())
    return (moves / around).iloc[2:-1].max().dropna()
