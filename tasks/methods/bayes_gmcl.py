"""`bayes-gmcl`: the Bayesian GMCL on each line's pair of measures."""

from collections.abc import Sequence
from dataclasses import replace

from core.arrays import latest_ages
from core.bayes.fit import fit_bayes
from core.bayes.spec import ModelForm, PriorScales, Spec
from core.estimate import Estimate
from core.fit import Fits
from core.types import EstimationError, Rule, Triangles
from schemas.calendar import Calendar
from schemas.options import BayesOptions
from tasks.methods.case import Case, Request
from tasks.methods.method import Measures, Method, Premium, Traits
from tasks.notes.catalogue import ROUTINE
from tasks.notes.note import Note, declare
from tasks.notes.steps import BY_RULE

STAND_IN = ("paid", "incurred")
TRAITS = Traits(
    measures=Measures.TWO,
    premium=Premium.IGNORED,
    selected_factors=True,
    any_date=False,
    sampled=True,
    counts=False,
)

# fmt: off
STANDS_IN = declare("measure", ROUTINE, "",
    "There are no reported claims, so incurred claims stand in.")
LAST_LAG = BY_RULE[Rule.LAST_AGE].worded("Predictions stop at a lag of {lag} months, with no tail.")
CONVERGENCE = declare("convergence", ROUTINE, "",
    "Converged at attempt {attempt:.0f}: R-hat {r_hat:.4f}, effective sample size {ess:.0f}, no "
    "divergence. Seed {seed}.")
JOINED = declare("line_correlation", ROUTINE, "",
    "The lines are fitted one by one, and joined with a correlation of {correlation:g}.")
NO_NOISE = declare("no_process_noise", ROUTINE, "", "Process error is left out, as was asked.")
# fmt: on


class Bayesian(Method[BayesOptions]):
    """It samples one segment at a time."""

    def measures(
        self, request: Request[BayesOptions], present: set[str], notes: list[Note]
    ) -> list[str]:
        if request.options.loss_definition == ("paid", "reported") and present == set(STAND_IN):
            notes.append(STANDS_IN())
            return list(STAND_IN)
        return super().measures(request, present, notes)

    def set_up(self, request: Request[BayesOptions]) -> Case:
        case = super().set_up(request)
        return replace(case, triangles=_clipped(case.triangles, request.options.tau))

    def fit(self, cases: Sequence[Case], options: BayesOptions) -> Fits:
        fits: Fits = []
        for case in cases:
            try:
                fits.append(_sample(case, options))
            except EstimationError as error:
                fits.append(error)
        return fits


def spec_of(options: BayesOptions, calendar: Calendar) -> Spec:
    """Without a seed the seed is 0, so that a rerun and an audit get the same figures."""
    return Spec(
        form=ModelForm(**options.model_dump(include=set(ModelForm._fields))),
        priors=PriorScales(**options.priors.model_dump()),
        recency_decay=options.recency_decay,
        period_years=calendar.months / 12,
        seed=options.seed or 0,
    )


def _clipped(triangles: Triangles, tau: int | None) -> Triangles:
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


def _sample(case: Case, options: BayesOptions) -> Estimate:
    """Sample each line, and add the diagnostics to the case's notes."""
    calendar, triangles = case.segment.calendar, case.triangles
    if any((tail.periods or 1) > 1 or tail.begun for tail in triangles.tails.values()):
        raise EstimationError(
            "It takes a tail in one step. Leave out `periods`, or use another model."
        )
    steps, correlation = None, options.line_correlation or 0.0
    if options.max_dev_lag is not None:
        steps = steps_to(options.max_dev_lag, triangles, calendar)
        case.notes.append(LAST_LAG(lag=options.max_dev_lag))
    spec, noise = spec_of(options, calendar), options.include_process_noise
    fit = fit_bayes(triangles, spec, process_noise=noise, correlation=correlation, steps=steps)
    lines = dict.fromkeys((line, None) for line, _ in case.keys)
    for line, (attempt, r_hat, ess) in zip(lines, fit.details["convergence"], strict=True):
        case.notes.append(CONVERGENCE(line, attempt=attempt, r_hat=r_hat, ess=ess, seed=spec.seed))
    if len(lines) > 1:
        case.notes.append(JOINED(correlation=correlation))
    if not noise:
        case.notes.append(NO_NOISE())
    return fit


METHOD = Bayesian("bayes-gmcl", TRAITS, title="Bayesian general multivariate chain ladder")
