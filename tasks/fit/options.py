"""Translate a model's options: which triangles it fits, and with what settings of the core."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np

from core.model import MODELS, Model, PriorMethod
from core.types import EstimationError
from schemas.bayes import BayesOptions
from schemas.measures import MEASURES, MeasureName
from schemas.options import CredibilityOptions, Options, PriorOptions
from tasks.fit.remark import Remark
from tasks.segment.segment import Key, Segment

PAIRED = ("gmcl", "credibility", "bayes-gmcl")  # the models that take two measures if there are two
# These fit each triangle on its own, so a further measure changes no other figure.
SEPARATE = ("mack", "braun", "bf", "benktander", "cape-cod")


def core_model(name: str, options: Options, keys: list[Key]) -> Model:
    """The model with the user's options, and any matrix put in the order of `keys`."""
    if isinstance(options, CredibilityOptions):
        return replace(MODELS[name], tuning=replace(MODELS[name].tuning, strength=options.strength))
    if isinstance(options, PriorOptions):
        constants = options.model_dump(include={"decay", "trend"})
        return Model(prior=PriorMethod(name, options.prior_cv, **constants))  # type: ignore[arg-type]
    given: dict[str, Any] = {key: value for key, value in options if value is not None}
    del given["measures"]
    order = given.pop("order", [])
    if "iterations" not in given and given.get("covariance") == "sur":
        given["iterations"] = 1
    if given.get("iterations") == "converge":
        given["iterations"] = None
    if isinstance(given.get("intercepts"), list):
        given["intercepts"] = tuple(step - 1 for step in given["intercepts"])
    for option in ("covariance", "structure"):
        if isinstance(given.get(option), list):
            given[option] = matrix = np.array(given[option])
            if order:
                rows = _rows(order, keys, matrix.shape[-1], option)
                given[option] = matrix[..., rows, :][..., rows]
    return replace(MODELS[name], **given)


def _rows(order: list[str], keys: list[Key], size: int, option: str) -> list[int]:
    if len(order) != size:
        raise EstimationError(
            f"`order` names {len(order)} triangles, but `{option}` has {size} rows."
        )
    rows = []
    for line, measure in keys:
        row = next(
            (order.index(name) for name in (f"{line}:{measure}", line) if name in order), None
        )
        if row is None or row in rows:
            raise EstimationError(f"`order` lacks the triangle '{line}:{measure}'. Add it.")
        rows.append(row)
    return rows


def triangles_of(
    segment: Segment,
    model: str,
    options: Options | BayesOptions,
    also: Collection[MeasureName],
    remarks: list[Remark],
) -> list[Key]:
    """Those of its measures. By default it takes `also` those that a selection asks of it."""
    present = {measure for _, measure in segment.keys}
    bayes = isinstance(options, BayesOptions)
    wanted = list(
        options.loss_definition or () if isinstance(options, BayesOptions) else options.measures
    )
    if bayes and wanted == ["paid", "reported"] and present == {"paid", "incurred"}:
        wanted = []
        remarks.append(
            Remark("measure", "There are no reported claims, so incurred claims stand in.")
        )
    if absent := [measure for measure in wanted if measure not in present]:
        raise EstimationError(
            f"There are no {absent[0]} claims. Fit {' or '.join(sorted(present))} instead."
        )
    if not wanted:
        wanted = [measure for measure in MEASURES if measure in present]
        del wanted[2 if model in PAIRED and "paid" in present else 1 + bayes :]
        wanted += [m for m in MEASURES if m in also and m in present and model in SEPARATE]
    if model == "credibility":
        wanted.sort(key=MEASURES.index)
    if bayes and len(wanted) < 2:
        raise EstimationError(
            f"It takes two measures, such as paid and reported, but there is only {wanted[0]}. "
            "Supply a second, or use another model."
        )
    keys = []
    for line in segment.lines:
        for measure in dict.fromkeys(wanted):
            if (line, measure) in segment.keys:
                keys.append((line, measure))
            elif line not in segment.dormant:
                reason = f"The line has no {measure} claims, so the {measure} total lacks it."
                remarks.append(Remark("no_measure", reason, (line, measure)))
    return keys
