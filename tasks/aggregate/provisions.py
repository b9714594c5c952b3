"""The provisions: the unpaid claims, discounted, and with a risk adjustment."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from core.arrays import quotient
from core.provisions import Curve, cost_of_capital, handling_expenses, normal_capital, payment_times
from core.types import Floats
from core.uncertainty.ranges import Lognormal
from schemas.calendar import Calendar
from schemas.errors import InputError
from schemas.measures import PAID
from schemas.parameters import Parameters
from schemas.provisions import RiskAdjustment, spot_rates
from tasks.aggregate.calibrated import Calibrated
from tasks.aggregate.measures import rows_of_total
from tasks.aggregate.ranges import Ranges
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
    rows: Rows,
    totals: pd.DataFrame,
    tables: Tables,
    calibrated: Calibrated,
    parameters: Parameters,
    calendar: Calendar,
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
        discounted = undiscounted - added_up(flows, paid)
        figures = {"undiscounted": undiscounted, "discounted": discounted}
        if parameters.risk_adjustment:
            ratio = discounted[-1] / undiscounted[-1] if undiscounted[-1] else 1.0
            figures |= _risk_adjustment(
                rows, paid, ratio, tables, calibrated.get((model, PAID)), parameters
            )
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
        name: added_up(totals[lines].assign(amount=own), totals) for name, own in amounts.items()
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


def added_up(by_line: pd.DataFrame, totals: pd.DataFrame) -> Floats:
    """The column `amount`, for each of the lines, segments and book of `totals`."""
    return sums_of(by_line[[*PLACE, "amount"]], totals)["amount"]


def sums_of(by_line: pd.DataFrame, totals: pd.DataFrame) -> dict[str, Floats]:
    """The same for every column beside `PLACE`. An empty cell counts for nothing."""
    both = pd.concat([by_line[PLACE], totals[PLACE]])
    segment, _ = pd.factorize(both["segment"], use_na_sentinel=False)
    line, names = pd.factorize(both["line"], use_na_sentinel=False)
    places = {"line": segment * len(names) + line, "segment": segment, "book": 0 * segment}
    amounts = by_line.drop(columns=PLACE).fillna(0.0)
    found = {str(name): np.zeros(len(totals)) for name in amounts}
    for level, place in places.items():
        rows, (of_terms, of_totals) = totals["level"] == level, np.split(place, [len(by_line)])
        for name, sums in found.items():
            own = np.bincount(of_terms, amounts[name].to_numpy(float), minlength=place.max() + 1)
            np.copyto(sums, own[of_totals], where=rows.to_numpy())
    return found


def _risk_adjustment(
    rows: Rows,
    totals: pd.DataFrame,
    discount_ratio: float,
    tables: Tables,
    calibrated: Ranges | None,
    parameters: Parameters,
) -> dict[str, Any]:
    """The book's, which is the last of the `totals`, and its allocation to the others."""
    method, model = parameters.risk_adjustment, totals["model"].iloc[0]
    assert method is not None
    latest, reserve, se = (totals[name].to_numpy() for name in ("latest", "reserve", "se"))
    ranges = calibrated.forecast if calibrated else Lognormal(reserve, se, latest)
    if method.cost_of_capital is None:
        quantile = ranges.quantiles(np.array([method.confidence]))[-1, 0]
        whole = float((quantile - reserve[-1]) * discount_ratio)
    else:
        capital = _capital(tables["one_year"], model, method)
        whole = cost_of_capital(capital, method.cost_of_capital, curve_of(parameters))
    if np.isnan(whole) or not totals["complete"].iloc[-1]:
        rows.add("notes", model=model, **NO_RISK_ADJUSTMENT().columns)
        return {}
    with_model_error = method.cost_of_capital is None or method.capital == "calibrated"
    parts = whole * _contributions(totals, tables, calibrated if with_model_error else None)
    with np.errstate(invalid="ignore", divide="ignore"):  # a figure with no error has no level
        confidence = ranges.percentile(reserve + parts / discount_ratio)
    confidence[~totals["complete"].to_numpy(bool)] = np.nan
    confidence[-1] = method.confidence or confidence[-1]
    kind = "calibrated" if calibrated else "model"
    return {"risk_adjustment": parts, "confidence": confidence, "range": kind}


def _capital(one_year: pa.Table, model: str, method: RiskAdjustment) -> Floats:
    """The book's, in each future year."""
    book = one_year.filter(rows_of_total(model, PAID) & (pc.field("level") == "book"))
    if not len(book):
        return np.array([np.nan])
    if method.capital == "calibrated":
        return np.asarray(book["loss_995"].to_numpy())
    return normal_capital(book["se"].to_numpy())


def _contributions(totals: pd.DataFrame, tables: Tables, calibrated: Ranges | None) -> Floats:
    """Each one's share of the book's variance: its covariance with the whole, over that."""
    own = rows_of_total(totals["model"].iloc[0], PAID)
    shares = tables["risk_shares"].filter(own).to_pandas().set_index("segment")["share"]
    covariances = tables["covariances"].filter(own & (pc.field("other_measure") == PAID))
    lines = covariances.to_pandas().groupby(PLACE)["total"].sum()
    if calibrated and calibrated.has_own_errors:
        places = pd.MultiIndex.from_frame(totals[totals["level"] == "line"][PLACE])
        lines = lines.reindex(places, fill_value=0.0) + calibrated.in_segment
        segments = totals["segment"][totals["level"] == "segment"]
        shares = pd.Series(calibrated.in_book / calibrated.in_book.sum(), segments)
    within = quotient(lines.to_numpy(), lines.groupby("segment").transform("sum").to_numpy(), 0.0)
    frame = lines.index.to_frame(index=False)
    return added_up(frame.assign(amount=within * frame["segment"].map(shares).fillna(0.0)), totals)
