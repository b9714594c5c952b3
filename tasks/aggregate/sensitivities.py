"""The booked reserve under other assumptions. docs/ranges.md defines each scenario."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from core.arrays import quotient
from schemas.calendar import Calendar
from schemas.measures import PAID
from schemas.parameters import Parameters
from tasks.aggregate.measures import booked_total, rows_of_total
from tasks.aggregate.provisions import PLACE, curve_of, payments, sums_of
from tasks.fit.priors import POINTS
from tasks.rows import Rows, Tables

POINT = 0.01  # of inflation, of the discount rate, and of the tail factor
USED = [*PLACE, "measure", "level", "ultimate", "reserve", "unpaid", "premium", "complete"]


def sensitivities(tables: Tables, parameters: Parameters, calendar: Calendar) -> pa.Table:
    """That table, from the book's `reserves`, `totals`, `cash_flows` and `prior_effects`."""
    rows, model = Rows(), parameters.booked_model
    measure = booked_total(tables["totals"], model).get("measure")
    if measure is None:
        return rows.table("sensitivities")
    booked = tables["reserves"].filter(rows_of_total(model, measure)).select(USED).to_pandas()
    origins, totals = booked[booked["level"] == "origin"], booked[booked["level"] != "origin"]
    lines = totals[totals["level"] == "line"]
    flows, curve = payments(tables["cash_flows"], model, calendar), curve_of(parameters)
    time, reserve = flows["time"].to_numpy(), totals["reserve"].to_numpy()

    amount, factors = flows["amount"].to_numpy(), curve.factors(time)
    by_flow = flows[PLACE].assign(
        inflation=amount * ((1 + POINT) ** time - 1),
        discount=amount * (replace(curve, rates=curve.rates + POINT).factors(time) - factors),
        deduction=amount * (factors - 1),
    )
    by_ratio = _higher_loss_ratio(origins, tables["prior_effects"], lines)
    by_line = lines[PLACE].assign(
        loss_ratio=by_ratio,
        no_ratio=1.0 * by_ratio.isna(),
        no_payments=1.0 * ((lines["measure"] != PAID) & (lines["ultimate"] != 0)),
    )
    sums = sums_of(pd.concat([by_flow, by_line]), totals)
    # A total with an unknown term is unknown.
    of_flows, of_ratios = (np.where(sums[key], np.nan, 0.0) for key in ("no_payments", "no_ratio"))
    changes = {
        "inflation": sums["inflation"] + of_flows,
        "discount": sums["discount"] + of_flows,
        "loss_ratio": sums["loss_ratio"] + of_ratios,
        "tail": POINT * totals["ultimate"].to_numpy(),
    }
    names = {name: totals[name].to_numpy(object) for name in (*PLACE, "level")}
    for scenario, change in changes.items():
        base = reserve + sums["deduction"] + of_flows if scenario == "discount" else reserve
        rows.add(
            "sensitivities",
            **names,
            scenario=scenario,
            base=base,
            reserve=base + change,
            change=change,
            complete=totals["complete"].to_numpy(bool) & ~np.isnan(change),
        )
    return rows.table("sensitivities", in_order=True)


def _higher_loss_ratio(
    origins: pd.DataFrame, refitted: pa.Table, lines: pd.DataFrame
) -> "pd.Series[float]":
    """For each of the `lines`: as refitted, if it rests on a stated ratio.

    Any other line gains the points on the share of each origin's premium that has yet to develop.
    """
    reserve, ultimate = origins["reserve"].to_numpy(), origins["ultimate"].to_numpy()
    to_develop = quotient(reserve, ultimate, 0.0).clip(0, 1)
    amounts = (POINTS * origins["premium"] * to_develop).where(to_develop > 0, 0.0)
    by_share = amounts.groupby([origins[name] for name in PLACE]).sum(skipna=False)
    found = lines[PLACE].join(by_share.rename("by_share"), on=PLACE)
    found = found.join(refitted.to_pandas().set_index(PLACE), on=PLACE)
    return found["effect"].fillna(found["by_share"])
