"""Cross-validate the constants of `credibility` by insurer.

Each fold's benchmark is learned from the other insurers. Each constant is tried on either side of
its shipped value, and each fold then takes the setting that did best on the other folds.
"""

import sys
from dataclasses import replace

import pandas as pd

from benchmarks.books import judge
from benchmarks.outcomes import FOLDS, errors, figures, held_out_benchmarks, lines, ultimates
from tests.estimators import MODELS

SHIPPED = MODELS["credibility"]
TRIED = {
    "decay": (0.6, 0.7, 0.9, 1.0),
    "worth": (0.5, 1.0, 4.0, 8.0),
    "own_worth": (1.0, 10.0),
    "ridge": (0.03, 0.1, 1.0),
    "unlike": (3.0, 10.0, 30.0),
    "apart": (2.5, 5.0),
    "steepness": (4.0, 12.0),
}


def main() -> bool:
    models = {"shipped": SHIPPED} | {
        f"{name} {value:g}": replace(SHIPPED, tuning=replace(SHIPPED.tuning, **{name: value}))
        for name, values in TRIED.items()
        for value in values
        if value != getattr(SHIPPED.tuning, name)
    }
    found = pd.DataFrame({n: ultimates(m, held_out_benchmarks(m)) for n, m in models.items()})
    losses, fold = found.apply(lambda column: errors(column)["loss"]), lines()["fold"]
    best = [losses[fold != k].mean().idxmin() for k in range(FOLDS)]
    found["chosen by fold"] = pd.concat(found[name][fold == k] for k, name in enumerate(best))
    table = pd.DataFrame({name: figures(column) for name, column in found.items()}).T
    table["loss"] = found.apply(lambda column: errors(column)["loss"].mean())
    print(table.round(4).to_string(), f"\nEach fold chose: {', '.join(best)}.")
    excess = table["loss"]["shipped"] / table["loss"].min()
    return judge("the shipped constants' loss over the least", excess, high=1.02)


if __name__ == "__main__":
    sys.exit(not main())
