"""Fit `bayes-gmcl` to a segment."""

from dataclasses import replace

from core.arrays import latest_ages
from core.bayes.fit import Draws, fit_bayes
from core.bayes.spec import ModelForm, PriorScales, Spec
from core.types import EstimationError, Fit, Triangles
from schemas.bayes import BayesOptions
from schemas.calendar import Calendar
from tasks.fit.remark import Remark
from tasks.segment.case import Case


def spec_of(options: BayesOptions, calendar: Calendar) -> Spec:
    """Without a seed the seed is 0, so that a rerun and an audit get the same figures."""
    return Spec(
        form=ModelForm(**options.model_dump(include=set(ModelForm._fields))),
        priors=PriorScales(**options.priors.model_dump()),
        recency_decay=options.recency_decay,
        period_years=calendar.months / 12,
        seed=options.seed or 0,
    )


def clipped(triangles: Triangles, tau: int | None) -> Triangles:
    """The triangles with no ages fitted past tau."""
    if tau is None:
        return triangles
    seen = latest_ages(triangles.cumulative).max(axis=0) + 1
    cut = {m: tau for m, ages in enumerate(seen) if tau <= triangles.last_age.get(m, ages)}
    return replace(triangles, last_age={**triangles.last_age, **cut})


def steps_to(max_dev_lag: int, triangles: Triangles, calendar: Calendar) -> int:
    """The steps up to a lag in months, which must have been fitted."""
    seen = latest_ages(triangles.cumulative).max(axis=0) + 1
    fitted = max(min(ages, triangles.last_age.get(m, ages)) for m, ages in enumerate(seen)) - 1
    steps, rest = divmod(max_dev_lag, calendar.months)
    if steps > fitted or rest:
        raise EstimationError(
            f"`max_dev_lag` is {max_dev_lag}, but the fitted lags run from 0 to "
            f"{fitted * calendar.months} months in steps of {calendar.months}. The model cannot "
            "predict past them: give one of those lags."
        )
    return steps


def fit(case: Case, options: BayesOptions) -> tuple[Fit, Draws]:
    """Sample each line of a `clipped` case, and add the diagnostics to its remarks."""
    calendar, triangles = case.segment.calendar, case.triangles
    if any((tail.periods or 1) > 1 or tail.begun for tail in triangles.tails.values()):
        raise EstimationError(
            "It takes a tail in one step. Leave out `periods`, or use another model."
        )
    steps, correlation = None, options.line_correlation or 0.0
    if options.max_dev_lag is not None:
        steps = steps_to(options.max_dev_lag, triangles, calendar)
        reason = f"Predictions stop at a lag of {options.max_dev_lag} months, with no tail."
        case.remarks.append(Remark("last_age", reason))
    result, draws = fit_bayes(
        triangles,
        spec_of(options, calendar),
        process_noise=options.include_process_noise,
        correlation=correlation,
        steps=steps,
    )
    lines = dict.fromkeys(line for line, _ in case.keys)
    for line, posterior in zip(lines, draws.posteriors, strict=True):
        reason = (
            f"Converged at attempt {posterior.attempts}: R-hat {posterior.r_hat:.4f}, effective "
            f"sample size {posterior.ess:.0f}, no divergence. Seed {options.seed or 0}."
        )
        case.remarks.append(Remark("convergence", reason, (line, None)))
    if len(lines) > 1:
        reason = (
            f"The lines are fitted one by one, and joined with a correlation of {correlation:g}."
        )
        case.remarks.append(Remark("line_correlation", reason))
    if not options.include_process_noise:
        case.remarks.append(Remark("no_process_noise", "Process error is left out, as was asked."))
    return result, draws
