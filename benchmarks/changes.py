"""Simulated books that change: how often the change is named, and what its correction leaves."""

import sys
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.books import judge
from schemas.parameters import Parameters
from tasks.fit.changed import changes_in
from tasks.fit.jobs import Job, fit_jobs
from tasks.segment.segment import Segment
from tests.claim_ledgers import Claims

BOOKS = 50
DATES = [("year", 12), ("year", 5), ("quarter", 12), ("quarter", 8)]
MODELS = ["mack", "credibility"]
CHANGES: dict[str, dict[str, Any]] = {
    "settlement_speed": {"faster": 0.3},
    "case_adequacy": {"raised": 0.3},
    "calendar_trend": {"inflation": 0.08},
}
# Each is a kind of finding, and what changes in the book.
BOOKS_THAT_CHANGE = {kind: (kind, change) for kind, change in CHANGES.items()} | {
    "case, earlier": ("case_adequacy", {"raised": 0.3, "raised_ago": 1.7}),
    "case, in stages": ("case_adequacy", {"raised": 0.3, "raised_ago": 2.2, "raised_over": 0.8}),
}


def correction(kind: str, book: Claims) -> dict[str, Any]:
    """A user who corrects for inflation has its true index; a steady book gets a steady rate."""
    if kind == "calendar_trend":
        return {"inflation": book.index if book.inflation else {"past": 0.05, "future": 0.05}}
    return {"restate": "settlement" if kind == "settlement_speed" else "case"}


def fitted(segments: list[Segment], entry: dict[str, Any]) -> tuple[list[Job], Parameters]:
    given = {"models": MODELS, "booked": "mack", "judgment": [{"tail": "auto"}, entry]}
    parameters = Parameters.parse(given, "benchmark")
    return fit_jobs(segments, parameters), parameters


def reserves(jobs: list[Job]) -> Any:
    return np.array([[job.results[m].fit.reserve[:, 0].sum() for m in MODELS] for job in jobs])


def measured(grain: str, month: int, books: int) -> list[dict[str, Any]]:
    """A row for each change, with counts and without."""
    rows = []
    for name, (kind, change) in {"steady": ("steady", {}), **BOOKS_THAT_CHANGE}.items():
        claims = [Claims(seed, month, **change) for seed in range(books)]
        truth = np.array([[book.truth] for book in claims])
        counted = [replace(book.segment(grain), name=str(book.seed)) for book in claims]
        for counts in (True, False):
            segments = counted if counts else [replace(own, counts=None) for own in counted]
            jobs, parameters = fitted(segments, {})
            found = changes_in(jobs, parameters)
            named = {job for job, note in found if kind in ("steady", note.kind.name)}
            row = {"date": f"{grain} {month}", "book": name, "counts": counts}
            row |= {"named": len(named) / books}
            row |= dict(zip(MODELS, (reserves(jobs) / truth - 1).mean(axis=0), strict=True))
            for entry in CHANGES if kind == "steady" else [kind]:
                after = reserves(fitted(segments, correction(entry, claims[0]))[0])
                left = after / (reserves(jobs) if kind == "steady" else truth) - 1
                own = dict(zip([f"{m} after" for m in MODELS], left.mean(axis=0), strict=True))
                spread = dict(zip([f"{m} spread" for m in MODELS], left.std(axis=0), strict=True))
                rows.append(row | {"entry": entry} | own | spread)
    return rows


def main(books: int = BOOKS) -> bool:
    rows = pd.DataFrame([row for date in DATES for row in measured(*date, books)])
    print(rows.round(3).to_string(index=False))
    met = []
    for counts, own in rows.groupby("counts"):
        steady, changed = own[own["book"] == "steady"], own[own["book"] != "steady"]
        after = [f"{model} after" for model in MODELS]
        print("With counts" if counts else "Without counts")
        met += [
            judge("  named, at the least", changed["named"].min(), low=0.9),
            judge("  steady books with a finding, at the most", steady["named"].max(), high=0.1),
            judge("  bias once corrected", changed[after].abs().to_numpy().max(), high=0.04),
            judge("  move of a steady book", steady[after].abs().to_numpy().max(), high=0.02),
        ]
    return all(met)


if __name__ == "__main__":
    sys.exit(not main(*map(int, sys.argv[1:])))
