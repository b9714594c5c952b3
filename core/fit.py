"""Fit a model to many segments, solving those of one shape as a batch."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from itertools import compress, count

import numpy as np

from core import guards
from core.arrays import add_step, latest_ages
from core.credibility import estimate as credibility
from core.credibility import running
from core.credibility.expected import with_expected_ultimates
from core.development import bornhuetter, later_diagonal, overlay
from core.development.overlay import Tails
from core.development.projection import Projection, project
from core.development.reserved import first_step_grows, reserve, usual_first_amounts
from core.model import MODELS, Model, PriorMethod
from core.regression.design import Design, Rules, build
from core.regression.estimate import StepEstimates, estimate
from core.types import Ahead, EstimationError, Fit, Flags, Floats, Ints, Rule, Triangles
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
    if model.prior is not None:
        return _with_priors(segments, model.prior)
    outcomes: dict[int, Fit | EstimationError] = {}
    batches: dict[Hashable, list[tuple[int, Triangles, Tails]]] = defaultdict(list)
    for index, segment in enumerate(segments):
        try:
            if model.design == "premium":
                _require_premium(segment)
            tails = overlay.resolve_tails(segment, model.delta)
        except EstimationError as error:
            outcomes[index] = error
            continue
        lines = segment.lines if isinstance(model.structure, str) else None
        kind = (segment.cumulative.shape, segment.period, lines, overlay.tail_steps(segment))
        batches[kind].append((index, segment, tails))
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


def _with_priors(segments: Sequence[Triangles], method: PriorMethod) -> list[Fit | EstimationError]:
    """Separate chain ladders give the pattern, and the additive method on the priors the noise."""
    outcomes = fit_many(segments, MODELS["braun"])
    ladders = {k: fit for k, fit in enumerate(outcomes) if isinstance(fit, Fit)}
    priors = {
        k: bornhuetter.prior_ultimates(segments[k], fit, method) for k, fit in ladders.items()
    }
    on_priors = [
        replace(segments[k], premium=prior, selected={}) for k, (prior, _) in priors.items()
    ]
    noises = fit_many(on_priors, replace(MODELS["additive"], iterations=1))
    for (k, (_, missing)), noise in zip(priors.items(), noises, strict=True):
        if isinstance(noise, Fit):
            noise = bornhuetter.with_prior(segments[k], ladders[k], noise, missing, method)
        outcomes[k] = noise
    return outcomes


def _fit_batch(
    batch: Sequence[Triangles], tails: Sequence[Tails], model: Model
) -> list[Fit | EstimationError]:
    """Estimate and project. Where the result is not credible, simplify and try again."""
    outcomes: dict[int, Fit | EstimationError] = {}
    pending = list(range(len(batch)))
    given_up: guards.Faults = {}
    if model.design == "credibility":
        batch = with_expected_ultimates(batch, model.tuning.decay)
    for attempt in count(1):
        segments = [batch[b] for b in pending]
        design, estimates = _regress(segments, model, guards.equations(given_up))
        fitted = overlay.apply(segments, [tails[b] for b in pending], design, estimates)
        projection = project(segments, design, fitted.coefficients)
        fits = _fits(segments, design, fitted, projection, model, given_up)
        outcomes.update(zip(pending, fits, strict=True))

        faults = guards.inspect(segments, design, fitted, projection, model, attempt)
        if (faulty := guards.equations(faults)) is None:
            break
        again = np.asarray(faulty.any(axis=(1, 2)))
        given_up = {
            rule: (found | given_up.get(rule, False))[again] for rule, found in faults.items()
        }
        pending = list(compress(pending, again))
    return [outcomes[b] for b in range(len(batch))]


def _regress(
    batch: Sequence[Triangles], model: Model, simpler: Flags | None
) -> tuple[Design, StepEstimates]:
    if model.design == "credibility":
        return credibility.estimate(batch, model, simpler)
    design = build(batch, model, simpler)
    return design, estimate(design, model)


def _fits(
    batch: Sequence[Triangles],
    design: Design,
    fitted: StepEstimates,
    projection: Projection,
    model: Model,
    given_up: guards.Faults,
) -> Iterator[Fit | EstimationError]:
    """Each segment's reserves and errors."""
    positions = [
        later_diagonal.brought_up(segment, completed.swapaxes(0, 1))
        for segment, completed in zip(batch, projection.completed, strict=True)
    ]
    reserved = [
        reserve(segment, completed, latest, grows, _expected(segment, design, coefficients, model))
        for segment, (completed, latest), grows, coefficients in zip(
            batch, positions, first_step_grows(batch, design), fitted.coefficients, strict=True
        )
    ]
    error = prediction_error(design, fitted, projection, model, reserved)
    steps = fitted.coefficients.shape[1]
    on_result = {rule: found.astype(float) for rule, found in given_up.items()}
    rules = design.rules | fitted.rules | on_result | {Rule.NEGATIVE_AMOUNT: error.negative}
    terms = add_step(design.free, steps)
    terms[..., 0] |= ~terms.any(axis=-1)
    unknown = fitted.unknown[..., None]
    sigma = np.where(unknown | unknown.swapaxes(-1, -2), np.nan, fitted.sigma)

    for b, (segment, found) in enumerate(zip(batch, _by_segment(rules, steps), strict=True)):
        if not model.regularize and (fault := _fault(segment, model, fitted.singular[b], found)):
            yield EstimationError(f"{fault} {TEXTBOOK}")
            continue
        fit = Fit(
            columns=design.columns,
            terms=terms[b],
            coefficients=fitted.coefficients[b],
            variance=fitted.variance[b],
            sigma=sigma[b],
            used=design.used[b].swapaxes(0, 1),
            residuals=fitted.residuals[b].swapaxes(0, 1),
            latest_age=design.latest_age[b],
            latest=positions[b].latest,
            completed=reserved[b].completed,
            ultimate=reserved[b].ultimate,
            process=error.process[b],
            estimation=error.estimation[b],
            unknown=error.unknown[b],
            rules=found,
            exposure=design.sources[b, 0, :, len(design.columns) + 1 :],
            spread=error.spread[b].swapaxes(0, 1),
            ahead=_ahead(segment, design.latest_age[b], error.regressors[b], error.open_spread[b]),
            belief=fitted.belief and fitted.belief.of_segment(b),
        )
        yield later_diagonal.with_prior_error(segment, fit)


def _ahead(segment: Triangles, age: Ints, regressors: Floats, spread: Floats) -> Ahead:
    later = segment.later
    return Ahead(
        regressors=regressors.swapaxes(0, 1),
        spread=spread.swapaxes(0, 1),
        age=age if later is None else np.minimum(age, later.reached[:, None]),
        passed=0.0 if later is None else later.months / segment.period,
    )


def _expected(
    segment: Triangles, design: Design, coefficients: Floats, model: Model
) -> Floats | None:
    """(N,) what a running origin should have by now, unless link ratios alone develop it."""
    if segment.later is not None:
        return segment.later.expected
    if segment.occurred is None or model.design == "ratio":
        return None
    usual = usual_first_amounts(segment)
    if model.design == "premium":
        return usual
    return running.expected_to_date(segment, usual, design.columns, design.lead, coefficients)


def _by_segment(rules: Rules, steps: int) -> Iterator[dict[Rule, Floats]]:
    """For each segment, the marks (S, N) of the rules that it needed."""
    marks = np.stack([add_step(values, steps) for values in rules.values()], axis=1)
    marks.setflags(write=False)
    for own, needed in zip(marks, np.asarray(marks.any(axis=(2, 3))).tolist(), strict=True):
        yield {rule: own[r] for r, rule in enumerate(rules) if needed[r]}


def _fault(segment: Triangles, model: Model, singular: Flags, rules: dict[Rule, Floats]) -> str:
    """Why the textbook estimator does not exist, if it does not. `singular` is (S,)."""
    causes = {Rule.COLLINEAR: "collinear regressors"}
    if model.separate_last is not None:  # otherwise the user left the late steps to the data
        causes[Rule.FEW_ORIGINS] = "too few origins"
    for rule in (rule for rule in causes if rule in rules):
        step, m = np.argwhere(rules[rule])[0]
        return f"Step {step + 1} of {segment.names[m]} ({segment.span(step)}) has {causes[rule]}."
    if singular.any():
        step = int(singular.argmax())
        return (
            f"The covariance of step {step + 1} is singular or not positive definite "
            f"({segment.span(step)})."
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
