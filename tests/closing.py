"""Value one source at many month ends, as successive runs would, but with no store or server."""

import tempfile
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import pandas as pd

from ladderflow.claims import opened
from schemas.parameters import Parameters
from schemas.periods import parse_as_of
from tasks.aggregate.movement import movement
from tasks.aggregate.valuation import Valuation
from tasks.ingest.step4_cut.cut import cut
from tasks.segment.split import split
from tasks.valuation import value
from tests.simulator import book

CLASSICAL = ["mack", "braun", "mcl", "gmcl", "credibility", "additive"]


@contextmanager
def as_file(claims):
    """Only a file or a database is read into a ledger, which can be cut at any date."""
    with tempfile.TemporaryDirectory() as folder:
        if isinstance(claims, pd.DataFrame):
            claims.to_parquet(Path(folder, "claims.parquet"), index=False)
            claims = Path(folder, "claims.parquet")
        yield claims


@contextmanager
def month_ends(claims, grain="year", **settings):
    """Yields a function from a month and parameters to the Valuation."""
    with as_file(claims) as path, opened(path, settings | {"grain": grain}) as (ledger, _):

        @cache
        def at(month):
            book = cut(ledger, parse_as_of(str(month)), grain)
            return book.calendar, split(book.triangles, book.calendar, book.monthly)

        def valued(month, **given):
            (calendar, segments), parameters = (
                at(month),
                Parameters(**{"models": CLASSICAL} | given),
            )
            tables = value(segments, calendar, parameters)
            return Valuation(
                calendar=calendar, parameters=parameters, segments=segments, tables=tables
            )

        yield valued


def against_truth(valuation, lines):
    """The segments' rows of `reserves`, with each one's `truth` and relative `error`."""
    assert not valuation.failed, valuation.tables["segments"].to_pylist()
    rows = valuation.tables["reserves"].to_pandas().query("level == 'segment'")
    as_of = valuation.calendar.as_of
    truth = [lines[row.segment].truth(as_of, row.measure) for row in rows.itertuples()]
    return rows.assign(as_of=as_of, truth=truth, error=rows["reserve"] / truth - 1)


def moved(opening, closing, model):
    """The parts of each segment's movement with that model booked, and actual against expected."""
    ends = [
        Valuation(
            calendar=end.calendar,
            parameters=end.parameters.model_copy(update={"booked": model}),
            segments=end.segments,
            tables=end.tables,
        )
        for end in (opening, closing)
    ]
    tables = movement(ends[0], opening.segments, ends[1])
    parts = tables["movement"].to_pandas().dropna(subset="segment")
    return (
        pd.pivot(parts, index="segment", columns="part", values="amount"),
        tables["actual_expected"].to_pandas(),
    )


@contextmanager
def ledgers(lines, grain, folder):
    """`month_ends` of simulated lines' transactions, with their premium by month."""
    book(lines).to_parquet(folder / "claims.parquet")
    source = premium_by_month(lines, folder)
    with month_ends(folder / "claims.parquet", grain, source=source) as valued:
        yield valued


def after_year_ends(lines, month, premium=True, source=None, **parameters):
    """The Valuation of simulated lines that have their year ends and this one diagonal."""
    claims = book(lines, "year_ends_and", month, premium)
    claims = claims[claims["valuation"] <= str(month)]
    with tempfile.TemporaryDirectory() as folder:
        claims.to_parquet(path := Path(folder) / "claims.parquet")
        with month_ends(path, source=source or {}) as valued:
            return valued(month, **parameters)


def premium_by_month(lines, folder):
    """The `source` that gives it."""
    book(lines, "premiums").to_parquet(folder / "premium.parquet")
    return {"premium": str(folder / "premium.parquet")}
