"""Score each model's ranges on the cases, and learn calibrations from them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from core.uncertainty.calibrated import Predictions, no_negative_ultimate
from core.uncertainty.calibration import learn
from core.uncertainty.ranges import Lognormal, StudentT
from core.uncertainty.scores import crps, ks_distance
from schemas.calendar import Grain
from schemas.calibration import ANY, Calibration
from schemas.errors import InputError
from schemas.parameters import Correlation
from tasks.aggregate.ranges import Ranges, constants_of

FEWEST_CASES = 30  # below this, a coverage of 80% cannot be told from one of 90%
TOO_FEW = "too few cases to tell"
KS_CRITICAL = 1.36  # over the root of the cases, at the 5% level


@dataclass(frozen=True, slots=True, eq=False)
class Scored:
    """A backtest's results."""

    cases: pd.DataFrame  # with the percentile and CRPS of each outcome under each method
    scores: pd.DataFrame
    learned: list[Calibration]
    notes: list[str]


def score(
    cases: pd.DataFrame,
    grain: Grain,
    given: Sequence[Calibration],
    learn_as: tuple[str, str] | None,
) -> Scored:
    """Score the models' own ranges and the calibrated ones.

    `learn_as` names a new calibration and its data. The calibrated scores are then those of
    cases held out from the learning, and otherwise those of the calibrations given.
    """
    cases, learned, notes, rows = cases.reset_index(drop=True), [], [], []
    if skipped := int(cases["skipped"].notna().sum()):
        notes.append(
            f"{skipped} valuations of a segment failed, and are not scored. "
            "The cases table says why."
        )
    ranged = cases["complete"] & (cases["se"] > 0) & (cases["latest"] > 0)
    if unranged := int((~ranged & cases["skipped"].isna()).sum()):
        notes.append(
            f"{unranged} cases are not complete, or have no standard error or no claims, and "
            "count in the error and bias only."
        )
    if not ranged.any():
        raise InputError(
            "No prediction with a standard error has an outcome yet. Give an earlier --as-of."
        )
    for _, group in cases[ranged].groupby(["model", "measure"], sort=False):
        model, measure = group["model"].iloc[0], group["measure"].iloc[0]
        known, outcome = _predictions(group), group["outcome"].to_numpy()
        forecasts: dict[str, Lognormal | StudentT] = {
            "model": Lognormal(known.reserve, known.se, known.latest)
        }
        if learn_as:
            constants, forecasts["calibrated"], tried = learn(known, outcome, _groups(group, model))
            name, data = learn_as
            learned.append(
                Calibration(
                    name=name,
                    learned_on=data,
                    model=model,
                    measure=measure,
                    grain=grain,
                    cases=len(group),
                    **constants._asdict(),
                )
            )
            gains = ", ".join(f"{form} {value:+.3f}" for form, value in tried.items())
            notes.append(f"{model}: held-out log likelihood by form, beyond the first: {gains}.")
        of_model = cases[(cases["model"] == model) & (cases["measure"] == measure)]
        own = [c for c in given if (c.model, c.measure, c.grain) == (model, measure, grain)]
        if not learn_as and (fitting := [c for c in given if c.model == ANY] + own):
            used = fitting[-1]
            forecasts["calibrated"] = _forecast(used, group, of_model)
            notes.append(
                f"{model}: the calibration is '{used.name}', learned on {used.learned_on}."
            )
        for method, forecast in forecasts.items():
            cases.loc[group.index, f"{method}_percentile"] = forecast.percentile(outcome)
            cases.loc[group.index, f"{method}_crps"] = crps(forecast, outcome) / known.latest
        for level, chosen in cases.loc[of_model.index].groupby("level"):
            key = {"model": model, "measure": measure, "level": level}
            rows += [key | {"method": method} | _summary(chosen, method) for method in forecasts]
    return Scored(cases, pd.DataFrame(rows), learned, notes)


def _predictions(cases: pd.DataFrame) -> Predictions:
    """For a calibration that has one rate of model error for all lines."""
    names = ("latest", "reserve", "se", "summed", "squared", "sparse")
    known = {name: cases[name].fillna(0).to_numpy() for name in names}
    least, none = no_negative_ultimate(known["latest"], known["reserve"]), 0 * known["se"]
    return Predictions(**known, size=known["summed"], least=least, errors=none, squared_errors=none)


def _forecast(calibration: Calibration, scored: pd.DataFrame, cases: pd.DataFrame) -> StudentT:
    """Of the cases that are `scored`. A total takes its model error from all of its lines."""
    if calibration.rates is None:
        return _predictions(scored).forecast(constants_of(calibration))
    totals = cases.assign(
        segment=cases["segment"] + cases["as_of"].astype("str"),
        level=cases["level"].replace("total", "segment"),
        short_or_sparse=cases["sparse"],
        sparse=cases["sparse_years"],
        model_error=np.nan,
    )
    forecast = Ranges(totals, calibration, Correlation()).forecast
    return forecast.only(cases.index.isin(scored.index))


def _groups(cases: pd.DataFrame, model: str) -> Any:
    """The group of each case for cross-validation: its segment if there are five, else its date.

    Whole segments are held out where possible, since the errors of their lines are correlated.
    """
    key = "segment" if cases["segment"].nunique() >= 5 else "as_of"
    groups, _ = pd.factorize(cases[key], sort=True)
    if len(cases) < FEWEST_CASES or groups.max() < 1:
        raise InputError(
            f"{model} has {len(cases)} cases, and learning a calibration takes {FEWEST_CASES} from "
            "five segments or from two dates. Give more dates with --as-of."
        )
    return groups


def _summary(cases: pd.DataFrame, method: str) -> dict[str, Any]:
    relative = (cases["reserve"] - cases["outcome"]) / cases["outcome"].abs().replace(0, np.nan)
    percentiles = cases[f"{method}_percentile"].dropna().to_numpy()
    count = len(percentiles)
    summary = {
        "cases": count,
        "error": relative.abs().median(),
        "error_95": relative.abs().quantile(0.95),
        "bias": relative.median(),
    }
    if not count:
        return summary | {"verdict": TOO_FEW}
    held = {f"coverage_{w}": np.mean(np.abs(percentiles - 0.5) <= w / 200) for w in (50, 90)}
    doubt, distance = 2 * np.sqrt(0.9 * 0.1 / count), ks_distance(percentiles)
    if count < FEWEST_CASES:
        verdict = TOO_FEW
    elif held["coverage_90"] < 0.9 - doubt:
        verdict = "too narrow"
    elif held["coverage_90"] > 0.9 + doubt:
        verdict = "too wide"
    elif distance > KS_CRITICAL / np.sqrt(count):
        verdict = "90% range holds, shape does not"
    else:
        verdict = "holds"
    summary |= held | {"above_995": np.mean(percentiles > 0.995), "ks": distance}
    return summary | {"crps": cases[f"{method}_crps"].mean(), "verdict": verdict}
