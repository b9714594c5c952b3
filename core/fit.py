"""Fit a regression to many segments, solving those of one shape as a batch."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import compress, count

import numpy as np

from core import guards
from core.arrays import add_step, latest_ages, latest_amounts
from core.development import later_diagonal, overlay
from core.development.overlay import Tails
from core.development.projection import Projection, project
from core.development.reserved import first_step_grows, reserve, usual_first_amounts
from core.estimate import ErrorModel, Estimate, Factors, OpenSteps, StepErrors
from core.model import Model
from core.regression.design import Design, Rules, build
from core.regression.estimate import StepEstimates, estimate
from core.types import EstimationError, Flags, Floats, Rule, Triangles
from core.uncertainty.msep import prediction_error

BATCH_CELLS = 500_000  # origins x ages x triangles squared; bounds the working memory
TEXTBOOK = "Set `regularize: true`, or fit more steps separately with `separate_last`."
NUDGE = 1e-3  # of a change in the coefficients, to find the ultimates' slope in it
Fits = list[Estimate | EstimationError]  # one for each segment


@dataclass(frozen=True, kw_only=True, eq=False)
class Regression(Model):
    """A model in which each step's amounts are linear in the amounts before it.

    A subclass estimates the steps in another way, and keeps the judgment, the projection, the
    rules for a month end and the prediction error.
    """

    def fit(self, segments: Sequence[Triangles]) -> Fits:
        """Fit each segment on its own data. One that cannot be fitted gets its error instead."""
        fits: dict[int, Estimate | EstimationError] = {}
        batches: dict[Hashable, list[tuple[int, Triangles, Tails]]] = defaultdict(list)
        for index, segment in enumerate(segments):
            try:
                if self.by_premium:
                    _require_premium(segment)
                tails = overlay.resolve_tails(segment, self.delta)
            except EstimationError as error:
                fits[index] = error
                continue
            lines = segment.lines if isinstance(self.structure, str) else None
            kind = (segment.cumulative.shape, segment.period, lines, overlay.tail_steps(segment))
            batches[kind].append((index, segment, tails))
        for members in batches.values():
            cumulative = members[0][1].cumulative
            size = max(1, BATCH_CELLS // (cumulative.size * cumulative.shape[-1]))
            for start in range(0, len(members), size):
                indices, batch, tails_of = zip(*members[start : start + size], strict=True)
                try:
                    fits.update(zip(indices, _fit_batch(batch, tails_of, self), strict=True))
                except EstimationError as error:
                    fits.update(dict.fromkeys(indices, error))
        return [fits[index] for index in range(len(segments))]

    def prepared(self, batch: Sequence[Triangles]) -> Sequence[Triangles]:
        """The segments of a batch, with whatever the model derives from them before it starts."""
        return batch

    def estimate(
        self, batch: Sequence[Triangles], simpler: Flags | None
    ) -> tuple[Design, StepEstimates]:
        """Estimate every step. The equations (B, S, N) that had `faults` are to be `simpler`."""
        design = build(batch, self, simpler)
        return design, estimate(design, self)

    def faults(
        self,
        design: Design,
        projection: Projection,
        batch: Sequence[Triangles],
        fitted: StepEstimates,
        attempt: int,
    ) -> guards.Faults:
        """The equations whose result is not credible, which are then estimated again."""
        return guards.inspect(batch, design, fitted, projection, self, attempt)

    def expected_to_date(
        self, segment: Triangles, design: Design, coefficients: Floats
    ) -> Floats | None:
        """(N,) what the current origin should have by now; None if link ratios alone develop it."""
        return usual_first_amounts(segment) if self.by_premium else None


MACK = Regression(covariance="diagonal", msep="mack")
BRAUN = Regression(joint_factors=False, iterations=1, msep="mack")
ADDITIVE = Regression(by_premium=True, msep="mack")


def _fit_batch(batch: Sequence[Triangles], tails: Sequence[Tails], model: Regression) -> Fits:
    """Estimate and project. Where the result is not credible, simplify and try again."""
    outcomes: dict[int, Estimate | EstimationError] = {}
    pending = list(range(len(batch)))
    given_up: guards.Faults = {}
    batch = model.prepared(batch)
    for attempt in count(1):
        segments = [batch[b] for b in pending]
        design, estimates = model.estimate(segments, guards.equations(given_up))
        fitted = overlay.apply(segments, [tails[b] for b in pending], design, estimates)
        projection = project(segments, design, fitted.coefficients)
        fits = _fits(segments, design, fitted, projection, model, given_up)
        outcomes.update(zip(pending, fits, strict=True))

        faults = model.faults(design, projection, segments, fitted, attempt)
        if (faulty := guards.equations(faults)) is None:
            break
        again = np.asarray(faulty.any(axis=(1, 2)))
        given_up = {
            rule: (found | given_up.get(rule, False))[again] for rule, found in faults.items()
        }
        pending = list(compress(pending, again))
    return [outcomes[b] for b in range(len(batch))]


def _fits(
    batch: Sequence[Triangles],
    design: Design,
    fitted: StepEstimates,
    projection: Projection,
    model: Regression,
    given_up: guards.Faults,
) -> Iterator[Estimate | EstimationError]:
    """Each segment's reserves and errors."""
    size, ages, origins, n = (known := design.sources[..., : len(design.columns)]).shape
    lasts = latest_amounts(known.swapaxes(1, 2).reshape(-1, ages, n)).reshape(size, origins, n)
    reserved, grows = [], first_step_grows(batch, design)
    for b, segment in enumerate(batch):
        completed = projection.completed[b].swapaxes(0, 1)
        completed, lasts[b] = later_diagonal.brought_up(segment, completed, lasts[b])
        expected = segment.later.expected if segment.later else None
        if segment.occurred and not segment.later:
            expected = model.expected_to_date(segment, design, fitted.coefficients[b])
        reserved.append(reserve(segment, completed, lasts[b], grows[b], expected))
    error = prediction_error(design, fitted, projection, model, reserved)
    steps, gap = fitted.coefficients.shape[1], _rivals_apart(batch, design, fitted, projection)
    on_result = {rule: found.astype(float) for rule, found in given_up.items()}
    rules = design.rules | fitted.rules | on_result | {Rule.NEGATIVE_AMOUNT: error.negative}
    terms = add_step(design.free, steps)
    terms[..., 0] |= ~terms.any(axis=-1)
    unknown = fitted.unknown[..., None]
    sigma = np.where(unknown | unknown.swapaxes(-1, -2), np.nan, fitted.sigma)
    own = np.einsum("bsmkmk->bsmk", fitted.variance)

    for b, (segment, found) in enumerate(zip(batch, _by_segment(rules, steps), strict=True)):
        if not model.regularize and (fault := _fault(segment, model, fitted.singular[b], found)):
            yield EstimationError(f"{fault} {TEXTBOOK}")
            continue
        age, later = design.latest_age[b], segment.later
        exposure = design.sources[b, 0, :, len(design.columns) + 1 :]
        ahead = OpenSteps(
            regressors=error.regressors[b].swapaxes(0, 1),
            spread=error.open_spread[b].swapaxes(0, 1),
            age=age if later is None else np.minimum(age, later.reached[:, None]),
            passed=0.0 if later is None else later.months / segment.period,
        )
        by_step = StepErrors(
            transitions=error.transitions[b],
            sigma=sigma[b],
            spread=error.spread[b].swapaxes(0, 1),
            columns=design.columns,
            exposure=exposure,
            variance=fitted.variance[b],
            ahead=ahead,
        )
        fit = Estimate(
            latest_age=age,
            latest=lasts[b],
            completed=reserved[b].completed,
            ultimate=reserved[b].ultimate,
            error=ErrorModel(error.process[b], error.estimation[b], error.unknown[b], by_step),
            used=design.used[b].swapaxes(0, 1),
            residuals=fitted.residuals[b].swapaxes(0, 1),
            rules=found,
            factors=Factors(design.columns, terms[b], fitted.coefficients[b], own[b], sigma[b]),
            expected=exposure if fitted.benchmark else None,
            benchmark=fitted.benchmark and fitted.benchmark.of_segment(b),
            details={name: values[b] for name, values in fitted.details.items()},
        )
        if gap is not None:
            fit = _with_rival(fit, gap[b] * reserved[b].estimation_scale)
        yield later_diagonal.with_prior_error(segment, fit)


def _rivals_apart(
    batch: Sequence[Triangles], design: Design, fitted: StepEstimates, projection: Projection
) -> Floats | None:
    """(B, O, N) the ultimates under the benchmark, less those under the line's own prior."""
    if fitted.rival is None:
        return None
    nudged = fitted.coefficients + NUDGE * add_step(fitted.rival, fitted.coefficients.shape[1])
    moved = project(batch, design, nudged).completed[:, -1] - projection.completed[:, -1]
    return np.asarray(np.nan_to_num(moved) / NUDGE)


def _with_rival(fit: Estimate, gap: Floats) -> Estimate:
    """A mixture of two fits with the weight w has w (1 - w) gap^2 in its error. `gap` is (O, N)."""
    assert fit.benchmark is not None
    weight, gaps = fit.benchmark.weight, np.vstack([gap, gap.sum(axis=0)])
    spread = (weight * (1 - weight) * gaps**2)[..., None] * np.eye(len(weight))
    error = replace(fit.error, estimation=fit.error.estimation + spread)
    return replace(fit, error=error, details={**fit.details, "benchmark_gap": gaps[-1]})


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
