"""Set the booked figure beside the runs of record of earlier dates."""

from collections.abc import Callable
from math import fsum

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from core.arrays import quotient
from core.movement import Position
from core.types import Floats
from core.uncertainty.totals import contributions
from schemas.calendar import month_number
from schemas.measures import PAID, WITH_CASE
from store.store import Run
from tasks.aggregate.measures import booked_total, rows_of_total
from tasks.aggregate.movement_rows import add_parts
from tasks.aggregate.provisions import curve_of, payments
from tasks.aggregate.valuation import Valuation, origin_rows
from tasks.parts.split import with_parts
from tasks.rows import Rows
from tasks.segment.segment import Segment, of_measures

CELL = ["segment", "line", "origin"]
AMOUNTS = ["latest", "ultimate", "unelapsed"]


def _comparable(run: Run, closing: Valuation) -> str | None:
    """The model that it booked, if it has the closing's origins and measure."""
    then, now = run.manifest.calendar, closing.calendar
    model = run.store.parameters(run.manifest.parameters).booked_model
    measure = booked_total(run.table("totals"), model).get("measure")
    alike = (then.grain, then.year_end, measure) == (now.grain, now.year_end, closing.measure)
    return model if alike and measure else None


def _booked(reserves: pa.Table, model: str, measure: str) -> pd.DataFrame:
    rows = origin_rows(reserves, model, measure).select([*CELL, *AMOUNTS])
    frame: pd.DataFrame = rows.to_pandas()
    return frame


def add_development_results(rows: Rows, year_before: Run, closing: Valuation) -> None:
    """The fall in the ultimates of the claims that had occurred a year ago, against its error.

    The book's is that of the segments which both runs have.
    """
    model, measure = _comparable(year_before, closing), str(closing.measure)
    if model is None:
        return
    then = _booked(year_before.table("reserves"), model, measure)
    now = _booked(closing.tables["reserves"], closing.parameters.booked_model, measure)
    both = then.merge(now, on=CELL, suffixes=("", "_now"))
    if both.empty:
        return
    occurred = Position(**{name: both[name].to_numpy() for name in AMOUNTS}).occurred
    running = both["unelapsed"] != 0
    segments = {
        segment.name: segment for segment in with_parts(closing.segments, closing.parameters)
    }
    months = year_before.manifest.calendar.elapsed_months
    for row, name, line, origin in both[running][CELL].itertuples():
        occurred[row] = _share_by(segments[name], line, origin, months) or occurred[row]
    results = (both["ultimate"] - occurred * both["ultimate_now"]).groupby(both["segment"]).sum()

    first = (pc.field("level") == "segment") & (pc.field("year") == 1)
    predicted = (
        year_before.table("one_year").filter(rows_of_total(model, measure) & first).to_pandas()
    )
    se = predicted.set_index("segment")["se"].reindex(results.index).to_numpy(float)
    stated = year_before.store.parameters(year_before.manifest.parameters).correlation
    variance = contributions(np.nan_to_num(se), stated.default, stated.between(results.index)).sum()
    unknown = np.isnan(se) & (results != 0).to_numpy()
    se = np.append(se, np.nan if unknown.any() else np.sqrt(max(variance, 0.0)))
    result = np.append(results, fsum(results))
    whole = set(then["segment"]) <= set(now["segment"]) and not year_before.manifest.failed
    rows.add(
        "development_results",
        segment=np.append(results.index.to_numpy(object), [None]),
        model=closing.parameters.booked_model,
        measure=measure,
        result=result,
        se=se,
        score=quotient(result, se, np.nan),
        complete=np.append(np.ones(len(results), dtype=bool), whole),
    )


def _share_by(segment: Segment, line: str, origin: str, months: int) -> float | None:
    """Of an origin's claims, that which occurred in its first months, if the data shows it."""
    if segment.claims_by_month is None:
        return None
    place = segment.origins.tolist().index(origin), slice(None), segment.lines.index(line)
    best_first = of_measures(segment.claims_by_month[place], (*WITH_CASE, PAID)).T
    known = (amounts for amounts in best_first if amounts.sum() > 0)
    return next((float(amounts[:months].sum() / amounts.sum()) for amounts in known), None)


def add_claims_development(rows: Rows, year_ends: list[Run], closing: Valuation) -> None:
    """Each origin's booked ultimate for the whole book, at each year end and now."""
    ends = [
        (run.as_of, run.id, model, run.table("reserves"), not run.manifest.failed)
        for run in year_ends
        if (model := _comparable(run, closing))
    ]
    now = (closing.calendar.as_of, None, closing.parameters.booked_model)
    for day, run, model, reserves, whole in [
        *ends,
        (*now, closing.tables["reserves"], not closing.failed),
    ]:
        sums = (
            _booked(reserves, model, str(closing.measure))
            .groupby("origin")[["ultimate", "latest"]]
            .sum()
        )
        rows.add(
            "claims_development",
            origin=sums.index.to_numpy(object),
            valuation=day,
            ultimate=sums["ultimate"].to_numpy(),
            latest=sums["latest"].to_numpy(),
            run=run,
            complete=whole,
        )


def _is_all_paid(end: Valuation) -> bool:
    """A selection may have lines on another measure, whose payments are not known."""
    booked = origin_rows(end.tables["reserves"], end.parameters.booked_model, str(end.measure))
    return set(booked.filter(pc.field("ultimate") != 0)["measure"].to_pylist()) == {PAID}


def add_discounted_movement(
    rows: Rows, opening: Valuation, closing: Valuation, movement: pa.Table
) -> None:
    """Time passes on the opening's curve. The closing's payments are then valued on both curves."""
    parts = movement.to_pandas().dropna(subset="segment")
    ends = (opening, closing)
    if (
        parts.empty
        or not all(map(_is_all_paid, ends))
        or all(end.parameters.discount is None for end in ends)
    ):
        return
    old, new = (curve_of(end.parameters) for end in ends)
    before, after = (
        payments(end.tables["cash_flows"], end.parameters.booked_model, end.calendar)
        for end in ends
    )
    elapsed = (month_number(closing.calendar.as_of) - month_number(opening.calendar.as_of)) / 12
    nominal = parts.pivot(index="segment", columns="part", values="amount")

    def by_segment(flows: pd.DataFrame, value: Callable[[Floats], Floats]) -> "pd.Series[float]":
        valued = flows["amount"] * value(flows["time"].to_numpy())
        return valued.groupby(flows["segment"]).sum().reindex(nominal.index, fill_value=0.0)

    opened, closed = by_segment(before, old.factors), by_segment(after, new.factors)
    stays = nominal.index.isin(before["segment"]) & nominal.index.isin(after["segment"])
    known = {
        "payments": nominal["payments"],
        "unwinding": stays * by_segment(before, lambda times: old.unwinding(times, elapsed)),
        "changed_rates": stays * (closed - by_segment(after, old.factors)),
    }
    rest = closed - opened - sum(known.values())
    table = pd.DataFrame(
        {
            "opening": opened,
            **known,
            "changed_estimates": stays * rest,
            "other_segments": ~stays * rest,
            "closing": closed,
        }
    )
    add_parts(rows, "discounted_movement", closing.parameters.booked_model, table)
