"""The provisions: the unpaid claims, discounted, and with a risk adjustment."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from core.arrays import quotient
from core.provisions import Curve, cost_of_capital, handling_expenses, payment_times
from core.types import Floats
from core.uncertainty.ranges import Lognormal, StudentT
from schemas.calendar import Calendar
from schemas.errors import InputError
from schemas.measures import PAID
from schemas.parameters import Parameters
from schemas.provisions import RiskAdjustment, spot_rates
from tasks.aggregate.calibrated import calibration_for, forecast
from tasks.aggregate.measures import rows_of_total
from tasks.notes.catalogue import EXPENSES_ON_ALL, LAST_RATE, NO_PROVISION, NO_RISK_ADJUSTMENT
from tasks.rows import Rows, Tables

PLACE = ["segment", "line"]
PAST_THE_CURVE = 0.05  # of the payments may be discounted at the curve's last rate


def curve_of(parameters: Parameters) -> Curve:
    """Without a `discount` it is level at zero."""
    terms, rates = np.array(sorted(spot_rates(parameters.discount).items())).T
    return Curve(terms, rates)


def payments(cash_flows: pa.Table, model: str, calendar: Calendar) -> pd.DataFrame:
    """A model's expected payments by line, each with its `time`."""
    own = cash_flows.filter((pc.field("model") == model) & (pc.field("measure") == PAID))
    flows: pd.DataFrame = own.select([*PLACE, "period", "amount"]).to_pandas()
    return flows.assign(time=payment_times(flows["period"].to_numpy(float), calendar.months))


def add_provisions(
    rows: Rows, totals: pd.DataFrame, tables: Tables, parameters: Parameters, calendar: Calendar
) -> None:
    """For each model that has paid claims, if discounting, risk or expenses are configured."""
    if not parameters.has_provisions:
        return
    curve = curve_of(parameters)
    for model, own in totals.groupby("model", sort=False):
        paid, model = own[own["measure"] == PAID], str(model)
        if paid.empty or (paid["own_measure"] != PAID).any():
            rows.add("notes", model=model, **NO_PROVISION().columns)
        if paid.empty:
            continue
        flows = payments(tables["cash_flows"], model, calendar)
        _require_long_enough(rows, curve, flows, model)
        undiscounted = np.where(paid["unpaid"].isna(), np.nan, paid["reserve"])
        # As a deduction from the reserve, so that a rate of zero changes nothing to the last digit.
        flows["amount"] *= 1 - curve.factors(flows["time"].to_numpy())
        discounted = undiscounted - _added_up(flows, paid)
        figures = {"undiscounted": undiscounted, "discounted": discounted}
        if parameters.risk_adjustment:
            ratio = discounted[-1] / undiscounted[-1] if undiscounted[-1] else 1.0
            figures |= _risk_adjustment(rows, paid, ratio, tables, parameters, calendar)
        if parameters.expenses is not None:
            figures |= _expenses(rows, paid, discounted, parameters.expenses)
        names = {name: paid[name].to_numpy(object) for name in (*PLACE, "level")}
        complete = paid["complete"].to_numpy(bool) & ~np.isnan(undiscounted)
        rows.add("provisions", model=model, **names, **figures, complete=complete)


def _expenses(
    rows: Rows, totals: pd.DataFrame, discounted: Floats, ratio: float
) -> dict[str, Floats]:
    """Each line's, added up. They fall due as its claims do."""
    lines = (totals["level"] == "line").to_numpy()
    reserve, case = (totals[name].to_numpy()[lines] for name in ("reserve", "case"))
    if np.isnan(case).any():
        rows.add("notes", model=totals["model"].iloc[0], **EXPENSES_ON_ALL().columns)
    amount = handling_expenses(ratio, reserve - np.nan_to_num(case), np.nan_to_num(case))
    amounts = {"expenses": amount}
    amounts["discounted_expenses"] = amount * quotient(
        np.nan_to_num(discounted[lines]), reserve, 1.0
    )
    return {
        name: _added_up(totals[lines].assign(amount=own), totals) for name, own in amounts.items()
    }


def _require_long_enough(rows: Rows, curve: Curve, flows: pd.DataFrame, model: str) -> None:
    """A tail's last payments run on for decades, so a small share may lie past the curve's end."""
    size = flows["amount"].abs()
    late = flows[(size > 1e-9 * size.sum()) & (flows["time"] > curve.terms[-1])]
    amount = late["amount"].abs().sum()
    if 0 < amount <= PAST_THE_CURVE * size.sum():
        note = LAST_RATE(amount=amount, term=curve.terms[-1])
        rows.add("notes", model=model, **note.columns, at_stake=amount)
    elif amount:
        last = late.loc[late["time"].idxmax()]
        raise InputError(
            f"discount: the curve ends at {curve.terms[-1]:g} years, but under {model} "
            f"{last['segment']}, {last['line']} pays until {last['time']:g} years. Add a rate for "
            f"a term of {np.ceil(last['time']):g} years or more."
        )


def _added_up(by_line: pd.DataFrame, totals: pd.DataFrame) -> Floats:
    """The column `amount`, for each of the lines, segments and book of `totals`."""
    lines, segments = (by_line.groupby(keys)["amount"].sum() for keys in (PLACE, "segment"))
    sums = totals[PLACE].join(lines, on=PLACE)["amount"]
    sums = sums.where(totals["level"] == "line", totals["segment"].map(segments).astype(float))
    return sums.mask(totals["level"] == "book", by_line["amount"].sum()).fillna(0.0).to_numpy()


def _risk_adjustment(
    rows: Rows,
    totals: pd.DataFrame,
    discount_ratio: float,
    tables: Tables,
    parameters: Parameters,
    calendar: Calendar,
) -> dict[str, Any]:
    """The book's, which is the last of the `totals`, and its allocation to the others."""
    method, model = parameters.risk_adjustment, totals["model"].iloc[0]
    assert method is not None
    latest, reserve, se = (totals[name].to_numpy() for name in ("latest", "reserve", "se"))
    calibration = calibration_for(parameters, model, PAID, calendar, tables["selection"])
    ranges: Lognormal | StudentT = (
        forecast(totals, calibration, parameters.correlation)
        if calibration
        else Lognormal(reserve, se, latest)
    )
    whole = np.nan
    if totals["complete"].iloc[-1]:
        whole = _of_book(method, ranges, discount_ratio, _one_year(tables, model), parameters)
    if np.isnan(whole):
        rows.add("notes", model=model, **NO_RISK_ADJUSTMENT().columns)
        return {}
    parts = whole * _contributions(totals, tables)
    with np.errstate(invalid="ignore", divide="ignore"):  # a figure with no error has no level
        confidence = ranges.percentile(reserve + parts / discount_ratio)
    confidence[~totals["complete"].to_numpy(bool)] = np.nan
    confidence[-1] = method.confidence or confidence[-1]
    kind = "calibrated" if calibration else "model"
    return {"risk_adjustment": parts, "confidence": confidence, "range": kind}


def _one_year(tables: Tables, model: str) -> Floats:
    book = tables["one_year"].filter(rows_of_total(model, PAID) & (pc.field("level") == "book"))
    return book["se"].to_numpy() if len(book) else np.array([np.nan])


def _of_book(
    method: RiskAdjustment,
    ranges: Lognormal | StudentT,
    discount_ratio: float,
    one_year: Floats,
    parameters: Parameters,
) -> float:
    if method.cost_of_capital is not None:
        return cost_of_capital(one_year, method.cost_of_capital, curve_of(parameters))
    quantile = ranges.quantiles(np.array([method.confidence]))[-1, 0]
    return float((quantile - ranges.reserve[-1]) * discount_ratio)


def _contributions(totals: pd.DataFrame, tables: Tables) -> Floats:
    """Each one's share of the book's MSEP: its covariance with the whole, over that."""
    own = rows_of_total(totals["model"].iloc[0], PAID)
    shares = tables["risk_shares"].filter(own).to_pandas().set_index("segment")["share"]
    covariances = tables["covariances"].filter(own & (pc.field("other_measure") == PAID))
    lines = covariances.to_pandas().groupby(PLACE, as_index=False)["total"].sum()
    of_segment = lines.groupby("segment")["total"].transform("sum").to_numpy()
    within = quotient(lines["total"].to_numpy(), of_segment, 0.0)
    return _added_up(lines.assign(amount=within * lines["segment"].map(shares).fillna(0.0)), totals)
