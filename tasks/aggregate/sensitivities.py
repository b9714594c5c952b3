"""The booked reserve under other assumptions. docs/ranges.md defines each scenario."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from core.arrays import quotient
from core.types import Floats
from schemas.calendar import Calendar
from schemas.measures import PAID
from schemas.parameters import Parameters
from tasks.aggregate.measures import booked_total, rows_of_total
from tasks.aggregate.provisions import PLACE, added_up, curve_of, payments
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

    def with_unknown(by_line: pd.DataFrame, unknown: "pd.Series[bool]") -> Floats:
        """A total with an unknown term is unknown."""
        lacking = added_up(lines.assign(amount=1.0 * unknown), totals) > 0
        return np.where(lacking, np.nan, added_up(by_line, totals))

    def of_flows(factors: Floats) -> Floats:
        no_payments = (lines["measure"] != PAID) & (lines["ultimate"] != 0)
        return with_unknown(flows.assign(amount=flows["amount"] * factors), no_payments)

    by_ratio = _higher_loss_ratio(origins, tables["prior_effects"], lines)
    changes = {
        "inflation": of_flows((1 + POINT) ** time - 1),
        "discount": of_flows(
            replace(curve, rates=curve.rates + POINT).factors(time) - curve.factors(time)
        ),
        "loss_ratio": with_unknown(lines.assign(amount=by_ratio), by_ratio.isna()),
        "tail": POINT * totals["ultimate"].to_numpy(),
    }
    for scenario, change in changes.items():
        base = reserve + of_flows(curve.factors(time) - 1) if scenario == "discount" else reserve
        rows.add(
            "sensitivities",
            **{name: totals[name].to_numpy(object) for name in (*PLACE, "level")},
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
