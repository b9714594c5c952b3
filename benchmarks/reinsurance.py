"""Simulated ledgers with heavy-tailed claims, or with a storm: the bias of gross, ceded and net."""

import sys
import warnings
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.books import judge
from ladderflow.claims import read_book
from schemas.parameters import Parameters
from schemas.reinsurance import ClaimsWanted
from tasks.segment.split import split
from tasks.valuation import FittedBook
from tests.claim_ledgers import Claims

BOOKS = 80
LAYER = {"excess": 100_000, "limit": 1_900_000}
SPLITS: dict[str, list[dict[str, Any]]] = {"whole": [], "split": [{"above": 50_000}]}
DATES = [("year", 12), ("year", 8), ("quarter", 12)]


def valued(claims: Claims, grain: str, variants: dict[Any, dict[str, Any]]) -> dict[Any, Any]:
    """The book's row of `net`, and its gross error, under each set of parameters."""
    book = read_book(claims.ledger(), {"grain": grain}, ClaimsWanted(50_000, events=True))
    segments, found = split(book.triangles, book.calendar, book.monthly, book.claims), {}
    for name, given in variants.items():
        given = {"judgment": [{"tail": "auto"}], "reinsurance": [LAYER]} | given
        fitted = FittedBook.of(segments, book.calendar, Parameters.parse(given, "benchmark"))
        totals = fitted.reserves.to_pandas().query("level == 'book' and measure == 'paid'")
        found[name] = fitted.table("net").to_pylist()[-1] | {"se": totals["se"].item()}
    return found


def measured(books: list[Claims], grain: str, splits: dict[str, Any]) -> pd.DataFrame:
    """The bias of the mean, and the root of the mean squared error, as shares of the truth."""
    variants = {
        (model, name): {"models": [model], "large_claims": entries}
        for model in ("mack", "credibility")
        for name, entries in splits.items()
    }
    truth = pd.DataFrame({"gross": own.truth, "net": own.net_truth(**LAYER)} for own in books)
    truth["ceded"] = truth["gross"] - truth["net"]
    results, rows = [valued(own, grain, variants) for own in books], {}
    for name in variants:
        found = pd.DataFrame([own[name] for own in results])
        errors, size = found[truth.columns] - truth, truth.mean()
        spread = np.sqrt((errors**2).mean()) / size
        stated = np.sqrt((found[["se", "net_se"]] ** 2).mean()) / size[["gross", "net"]].to_numpy()
        rows[name] = pd.concat([errors.mean() / size, spread.add_suffix(" error"), stated])
    return pd.DataFrame(rows).T


def main(books: int = BOOKS) -> bool:
    warnings.simplefilter("ignore")
    met = []
    for grain, month in DATES:
        count = books if grain == "year" else books // 4
        heavy = [Claims(seed, month, claims=8000, heavy=0.02) for seed in range(count)]
        found = measured(heavy, grain, SPLITS)
        print(f"Heavy tails, by {grain}, in month {month}", found.round(3).to_string(), sep="\n")
        met.append(judge("  bias of net", found["net"].abs().max(), high=0.03))
        met.append(judge("  bias of ceded", found["ceded"].abs().max(), high=0.15))

        days = np.linspace(0.03, 0.24, 10)
        stormy = [Claims(k, month, 9000, storm=1000, storm_ago=ago) for k, ago in enumerate(days)]
        found = measured(stormy, grain, {"whole": [], "event": [{"event": "STORM"}]})
        print(
            "A storm in the last quarter", found[["gross", "gross error", "se"]].round(3), sep="\n"
        )
        met.append(judge("  bias", found["gross"][:, "event"].abs().max(), high=0.05))
    return all(met)


if __name__ == "__main__":
    sys.exit(not main(*map(int, sys.argv[1:])))
