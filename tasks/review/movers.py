"""The claims that moved most in each link ratio of a triangle."""

from collections import defaultdict
from typing import Any

import numpy as np
import pyarrow.compute as pc

from schemas.calendar import month_number
from schemas.measures import PAID
from store.store import Run
from tasks.segment.segment import Key, Segment

SHOWN = 3  # the table has that many for each amount, so a fourth need not be the fourth largest


def movers(run: Run, segment: Segment, key: Key) -> dict[str, Any]:
    """By origin and step. They are whole claims, so a part has those of its line."""
    line, amount = segment.source_of(key[0]), PAID if key[1] == PAID else "reported"
    own = (pc.field("line") == line) & (pc.field("span") == "period") & (pc.field(amount) != 0)
    rows = run.table("claim_movements", [segment.name]).filter(own).to_pylist()
    starts = dict(zip(segment.origins.tolist(), segment.starts.tolist(), strict=True))
    ages = segment.months(np.arange(segment.claims.shape[1])).tolist()
    cells: dict[str, list[dict[str, Any]]] = defaultdict(list)
    for row in sorted(rows, key=lambda row: -abs(row[amount])):
        if row["origin"] not in starts:
            continue
        if (age := month_number(row["valuation"]) + 1 - starts[row["origin"]]) in ages[1:]:
            claim = {"claim": row["claim"], "moved": row[amount], "to_date": row["to_date"]}
            cells[f"{row['origin']} {ages.index(age)}"].append(claim)
    heading = f"Largest movements of {amount} claims"
    if any(part.source == line for part in segment.parts.values()):
        heading += f" in the whole of {line}, before it is split"
    return {
        "place": [segment.name, *key],
        "heading": heading,
        "cells": {cell: claims[:SHOWN] for cell, claims in cells.items()},
    }
