"""`odp`: the over-dispersed Poisson model, with its bootstrap and, if asked for, its trends."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from zlib import crc32

import numpy as np

from core.estimate import Estimate
from core.fit import Fits
from core.odp.bootstrap import add_draws, resample
from core.odp.model import ODP
from core.odp.trended import under_trends
from core.odp.trends import TERMS, History, find_trends
from core.types import EstimationError, Floats
from schemas.measures import PAID
from schemas.options import OdpOptions, Options
from tasks.methods.case import Case
from tasks.methods.closed_form import ClosedForm
from tasks.methods.method import Measures, Method, Premium, Traits
from tasks.notes.catalogue import NOTICE, ROUTINE
from tasks.notes.note import Note, declare
from tasks.segment.segment import Key

TRAITS = Traits(
    measures=Measures.SEPARATE,
    premium=Premium.IGNORED,
    selected_factors=True,
    any_date=True,
    sampled=False,
    counts=False,
)
FAR_ABOVE = 1.25  # times the analytic error; chance alone seldom gives so much
LIKELY = 0.5  # the probability from which a term is named

# fmt: off
BOOTSTRAP = declare("bootstrap", ROUTINE, "",
    "The scale is {scale:,.6g}. Resampling gave {ratio:.1%} of the analytic standard error, and "
    "the {draws:,} draws were then matched to the reserve and to that error. Seed {seed}.")
ROUGH = declare("rough_bootstrap", NOTICE, "the bootstrap and the formula of odp disagree",
    "Resampling gave {ratio:.1f} times the analytic standard error, as it can on a thin or erratic "
    "triangle. The draws were matched to the analytic error, which may be too small here.")
FOUND = declare("odp_trends", NOTICE, "odp projects a change in the payments",
    "{found} The trends move the reserve by {effect:+,.0f} from the chain ladder's, with a "
    "standard error of {se:,.0f}.")
NONE_FOUND = declare("odp_steady", ROUTINE, "",
    "No single change of speed or of the calendar is likely. Weighted by their probabilities, the "
    "trends move the reserve by {effect:+,.0f}, with a standard error of {se:,.0f}.")
NOT_SOUGHT = declare("no_odp_trends", NOTICE, "odp estimates no trends for some triangles",
    "Trends need a paid triangle with enough link ratios at steps that rise, as from five origins. "
    "This one keeps the chain ladder's reserve.")
WORDS = {  # each with the word for a positive coefficient, and for a negative one
    "speed": ("Each origin year settles about {size:.1%} {way} than the one before",
        "faster", "slower"),
    "calendar": ("For about {years:.0f} years payments have {way} by a further {size:.1%} a year, "
        "which is projected to go on", "risen", "fallen"),
    "faster": ("For about {years:.0f} years open claims have settled {size:.0%} {way}",
        "faster", "slower"),
}
# fmt: on


class Bootstrapped(Method[OdpOptions]):
    """It solves a batch by formula, and then simulates each segment on its own."""

    def fit(self, cases: Sequence[Case], options: OdpOptions) -> Fits:
        analytic = ClosedForm[Options](self.name, self.traits, ODP, title=self.title)
        fits = analytic.fit(cases, Options())
        return [
            _guarded(case, fit, options) if isinstance(fit, Estimate) else fit
            for case, fit in zip(cases, fits, strict=True)
        ]

    def notes(self, case: Case, fit: Estimate) -> Iterator[Note]:
        details, draws = fit.details, fit.error.draws
        assert draws is not None
        se = np.sqrt(np.diagonal(fit.base.error.msep[-1]))
        for m, key in enumerate(case.keys):
            if se[m] > 0 and not fit.error.unknown[-1, m]:
                facts = {"scale": details["scale"][m], "ratio": details["resampled_se"][m] / se[m]}
                yield BOOTSTRAP(key, draws=len(draws.ultimate), seed=draws.seed, **facts)
                if facts["ratio"] > FAR_ABOVE:
                    yield ROUGH(key, **facts)
            if "trends" in details:
                yield _on_trends(key, fit, m)


def _guarded(case: Case, ladder: Estimate, options: OdpOptions) -> Estimate | EstimationError:
    try:
        with np.errstate(all="raise", under="ignore"):
            return _simulated(case, ladder, options)
    except (FloatingPointError, np.linalg.LinAlgError) as error:
        return EstimationError(f"The simulation broke down ({error}). Look for extreme amounts.")


def _simulated(case: Case, fit: Estimate, options: OdpOptions) -> Estimate:
    """Without a seed the seed is 0. Each segment has a stream of its own, by its name."""
    seed, segment = options.seed or 0, case.triangles
    rng = np.random.default_rng([seed, crc32(case.segment.name.encode())])
    if not options.trends:
        return add_draws(fit, resample(segment, fit, options.draws, rng), seed, rng)

    paid = [m for m, (_, measure) in enumerate(case.keys) if measure == PAID]
    trends = {m: own for m in paid if (own := find_trends(History.of(segment, fit.used, m)))}
    unexplained, summary = np.ones(len(case.keys)), np.full((len(case.keys), len(TERMS), 3), np.nan)
    for m, own in trends.items():
        unexplained[m], summary[m] = own.unexplained, own.summary
    (ladder,) = replace(ODP, unexplained=unexplained).fit([segment])
    assert isinstance(ladder, Estimate)  # it has just been fitted with another scale
    drawn = resample(segment, ladder, options.draws, rng)
    fit, drawn = under_trends(segment, ladder, trends, drawn, rng)
    return add_draws(replace(fit, details={**fit.details, "trends": summary}), drawn, seed, rng)


def _on_trends(key: Key, fit: Estimate, m: int) -> Note:
    """The facts have each term's estimate, and its probability."""
    summary: Floats = fit.details["trends"][m]
    if np.isnan(summary).any():
        return NOT_SOUGHT(key)
    effect, found = fit.details["trend_effect"][m], []
    facts = {"effect": effect, "se": fit.details["trend_se"][m]}
    for term, (chance, value, years) in zip(TERMS, summary.tolist(), strict=True):
        facts |= {term: value, f"{term}_probability": chance}
        if chance > LIKELY:
            words, up, down = WORDS[term]
            said = words.format(size=abs(value), way=up if value > 0 else down, years=years)
            found.append(f"{said} (probability {chance:.0%}).")
    kind = FOUND if found else NONE_FOUND
    return kind(key, abs(effect), found=" ".join(found), **facts)


METHOD = Bootstrapped("odp", TRAITS, title="over-dispersed Poisson model")
