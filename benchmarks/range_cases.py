"""Schedule P's lines at 1997, valued in several ways, each with what followed."""

from dataclasses import replace
from datetime import date
from functools import cache
from typing import Any, NamedTuple

import pandas as pd

from benchmarks.books import segments
from benchmarks.outcomes import FOLDS, KEYS, held_out_benchmarks, lines
from schemas.benchmark import SHIPPED
from schemas.parameters import Parameters
from tasks.aggregate.calibrated import with_history
from tasks.aggregate.measures import above_origins
from tasks.fit.batch import tabulated
from tasks.fit.jobs import fit_jobs
from tasks.rows import Tables, by_segment
from tasks.segment.segment import Segment
from tests.estimators import MODELS


class SetUp(NamedTuple):
    """With a tail, the truth is the amount reported at ten years; without, the amount paid."""

    model: str = "credibility"
    origins: int = 10
    tail: bool = False

    def __str__(self) -> str:
        return f"{self.model}, {self.origins} origins" + (", tail" if self.tail else "")


@cache
def _benchmarks() -> list[Any]:
    return held_out_benchmarks(MODELS["credibility"])


def _cut(whole: Segment, origins: int) -> Segment:
    """Its last origins alone."""
    ages = origins - whole.periods[-1]
    claims, premium = whole.claims[-origins:, :ages], whole.premium[-origins:]
    return replace(whole, first=whole.periods[-origins], claims=claims.copy(), premium=premium)


def valued(set_up: SetUp, year: int = 1997) -> Tables:
    """The tables of the segments. Each insurer has a benchmark that was learned without it."""
    given = {"models": [set_up.model], "judgment": [{"tail": "auto"}] if set_up.tail else []}
    plain, parts = Parameters.parse(given, "benchmark"), []
    book = [_cut(own, set_up.origins) for own in segments(as_of=date(year, 12, 31))]
    for fold in range(FOLDS):
        own = {SHIPPED: _benchmarks()[fold]} if plain.benchmarks else {}
        parameters = plain.model_copy(update={"benchmarks": own})
        jobs = fit_jobs(book[fold::FOLDS], parameters)
        parts.append(tabulated(jobs, parameters, None, reserves_only=False).tables)
    return {name: by_segment(name, (part[name] for part in parts)) for name in parts[0]}


def _truth(set_up: SetUp) -> "pd.Series[float]":
    """Each line's ultimate. A model with no benchmark and no tail stops at the oldest age seen."""
    age = 9 if set_up.tail or set_up.model == "credibility" else set_up.origins - 1
    found = {
        (own.name, line): own.claims[-set_up.origins :, age, k, int(set_up.tail)].sum()
        for own in segments(as_of=date(2006, 12, 31))
        for k, line in enumerate(own.lines)
    }
    return pd.Series(found, name="truth").rename_axis(KEYS)


def cases(set_up: SetUp) -> pd.DataFrame:
    """The paid totals of lines and segments, as `Ranges` takes them, with what followed.

    `outcome` is what was still to come, and `loss` the rise in the ultimate over the next year.
    """
    tables, truth = valued(set_up), _truth(set_up)
    totals = with_history(tables["reserves"], tables["track_records"]).query("measure == 'paid'")
    final = totals.join(truth, on=KEYS)["truth"]
    final = final.fillna(totals["segment"].map(truth.groupby("segment").sum()))
    folds = {own.name: number % FOLDS for number, own in enumerate(segments())}
    totals = totals.assign(outcome=final - totals["latest"], fold=totals["segment"].map(folds))
    totals["lines"] = totals.groupby("segment")["line"].transform("count")
    if set_up.origins == 10 and not set_up.tail:
        years = tables["one_year"].to_pandas()
        years = years.query("measure == 'paid' and year == 1 and level != 'origin'")
        later = above_origins(valued(set_up, 1998)["reserves"]).query("measure == 'paid'")
        totals = totals.merge(years[[*KEYS, "se"]], "left", KEYS, suffixes=("", "_year"))
        totals = totals.merge(later[[*KEYS, "ultimate"]], "left", KEYS, suffixes=("", "_later"))
        totals["loss"] = totals["ultimate_later"] - totals["ultimate"]
    return totals.join(lines()[["positive", "meyers"]], on=KEYS).reset_index(drop=True)
