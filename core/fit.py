"""Fit a model to many segments, solving those of one shape as a batch."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from core.arrays import add_step, latest_ages
from core.development import judgment
from core.development.occurrence import elapsed_shares
from core.development.projection import project
from core.model import Model
from core.regression.design import build
from core.regression.estimate import estimate
from core.types import EstimationError, Fit, Flags, Floats, Rule, Triangles
from core.uncertainty.msep import prediction_error

BATCH_CELLS = 500_000  # origins x ages x triangles squared; bounds the working memory
TEXTBOOK = "Set `regularize: true`, or fit more steps separately with `separate_last`."


def fit_one(segment: Triangles, model: Model) -> Fit:
    """Fit one segment, or raise EstimationError."""
    (outcome,) = fit_many([segment], model)
    if isinstance(outcome, EstimationError):
        raise outcome
    return outcome


def fit_many(segments: Sequence[Triangles], model: Model) -> list[Fit | EstimationError]:
    """Fit each segment on its own data. One that cannot be fitted gets its error instead."""
    outcomes: dict[int, Fit | EstimationError] = {}
    batches: dict[Hashable, list[tuple[int, Triangles, dict[int, Floats]]]] = defaultdict(list)
    for index, segment in enumerate(segments):
        try:
            if model.design == "premium":
                _require_premium(segment)
            tails = judgment.resolve_tails(segment, model.delta)
        except EstimationError as error:
            outcomes[index] = error
            continue
        if model.design == "premium":  # it has no factors to select
            segment = replace(segment, selected={})
        lines = segment.lines if isinstance(model.structure, str) else None
        batches[segment.cumulative.shape, lines, bool(tails)].append((index, segment, tails))
    for members in batches.values():
        cumulative = members[0][1].cumulative
        size = max(1, BATCH_CELLS // (cumulative.size * cumulative.shape[-1]))
        for start in range(0, len(members), size):
            indices, batch, tails_of = zip(*members[start : start + size], strict=True)
            try:
                outcomes.update(zip(indices, _fit_batch(batch, tails_of, model), strict=True))
            except EstimationError as error:
                outcomes.update(dict.fromkeys(indices, error))
    return [outcomes[index] for index in range(len(segments))]


def _fit_batch(
    batch: Sequence[Triangles], tails: Sequence[dict[int, Floats]], model: Model
) -> list[Fit | EstimationError]:
    design = build(batch, model)
    fitted = judgment.apply(batch, tails, design, estimate(design, model))
    share = elapsed_shares(batch, design)
    projection = project(design, fitted.coefficients)
    prediction = prediction_error(design, fitted, projection, model, share)
    steps = fitted.coefficients.shape[1]
    rules = design.rules | fitted.rules | {Rule.NEGATIVE_AMOUNT: prediction.negative}
    marks = np.stack([add_step(values, steps) for values in rules.values()], axis=1)
    marks.setflags(write=False)
    applied = np.asarray(marks.any(axis=(2, 3))).tolist()
    terms = add_step(design.free, steps)
    terms[..., 0] |= ~terms.any(axis=-1)
    unknown = fitted.unknown[..., None]
    sigma = np.where(unknown | unknown.swapaxes(-1, -2), np.nan, fitted.sigma)

    outcomes: list[Fit | EstimationError] = []
    for b, segment in enumerate(batch):
        found = {rule: marks[b, r] for r, rule in enumerate(rules) if applied[b][r]}
        if not model.regularize and (fault := _fault(segment, model, fitted.singular[b], found)):
            outcomes.append(EstimationError(f"{fault} {TEXTBOOK}"))
            continue
        outcomes.append(
            Fit(
                columns=design.columns,
                terms=terms[b],
                coefficients=fitted.coefficients[b],
                variance=fitted.variance[b],
                sigma=sigma[b],
                used=design.used[b].swapaxes(0, 1),
                residuals=fitted.residuals[b].swapaxes(0, 1),
                latest_age=design.latest_age[b],
                completed=projection.completed[b].swapaxes(0, 1),
                share=share[b],
                process=prediction.process[b],
                estimation=prediction.estimation[b],
                unknown=prediction.unknown[b],
                rules=found,
            )
        )
    return outcomes


def _fault(segment: Triangles, model: Model, singular: Flags, rules: dict[Rule, Floats]) -> str:
    """Why the textbook estimator does not exist, if it does not. `singular` is (S,)."""
    causes = {Rule.COLLINEAR: "collinear regressors"}
    if model.separate_last is not None:  # otherwise the user left the late steps to the data
        causes[Rule.FEW_ORIGINS] = "too few origins"
    for rule in (rule for rule in causes if rule in rules):
        step, m = np.argwhere(rules[rule])[0]
        return f"Step {step + 1} of {segment.names[m]} has {causes[rule]}."
    if singular.any():
        return (
            f"The covariance of step {singular.argmax() + 1} is singular or not positive definite."
        )
    return ""


def _require_premium(segment: Triangles) -> None:
    """An origin that is still developing needs a premium, unless it has no claims either."""
    latest = latest_ages(segment.cumulative)
    premium = np.full(latest.shape, np.nan) if segment.premium is None else segment.premium
    developing = (latest >= 0) & (latest < latest.max(axis=0))
    claimed = np.nan_to_num(segment.cumulative).any(axis=1)
    faults = {
        "no premium": np.isnan(premium) & developing & claimed,
        "a negative premium": (premium < 0) & developing,
    }
    for fault, cells in faults.items():
        if cells.any():
            origin, m = np.argwhere(cells)[0]
            label = segment.origins[origin] if segment.origins else origin + 1
            raise EstimationError(
                f"The additive method scales by premium, but {segment.names[m]} has {fault} for "
                f"origin {label}. Supply it, or use a chain ladder model for this segment."
            )
