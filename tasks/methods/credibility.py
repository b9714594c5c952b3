"""`credibility`: the GMCL with a prior from a benchmark, or from the line's own claims."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from core.credibility.model import CREDIBILITY, Credibility
from core.development.ratios import weighted_average
from core.estimate import Estimate
from core.types import Rule
from schemas.measures import MEASURES
from schemas.options import CredibilityOptions as Options
from tasks.benchmarks.assign import IN_DOUBT, OVERRULED, WEIGHT, paired, with_benchmarks
from tasks.methods.case import Case, Request
from tasks.methods.closed_form import ClosedForm
from tasks.methods.method import Measures, Premium, Traits
from tasks.notes.catalogue import ROUTINE, WARNING
from tasks.notes.note import Note, declare, listed
from tasks.segment.segment import Key

UNLIKE = 2.0  # times as much development as the benchmark has, or as little
DOUBTFUL = 0.1  # of a line's reserve: the error that doubt about the benchmark adds
OTHERWISE = 0.25  # and the change from a benchmark that is plainly of another kind of line
TRAITS = Traits(
    measures=Measures.PAIRED,
    premium=Premium.GUIDES,
    selected_factors=True,
    any_date=True,
    sampled=False,
    counts=False,
)

# fmt: off
UNLIKE_BENCHMARK = declare("unlike_benchmark", WARNING,
    "the development borrowed from the benchmark may not suit the line",
    "The line's last link ratios average {ours:.3f}, and the benchmark's {theirs:.3f}. The later "
    "development comes from the benchmark, and may be far too {side}. Check that the reserve, with "
    "any `tail: auto`, covers it. If not, give a tail factor, or another benchmark.")
NO_PREMIUM = declare("no_premium", WARNING, "expected without premium",
    "No premium was given for the whole of {origins}, so the trend of the ultimates is used. A "
    "jump in the latest claims is then treated partly as growth and partly as chance. Add premium "
    "to tell them apart.")
ZERO_PREMIUM = NO_PREMIUM.worded(
    "The premium is zero or less for {origins}, so what is expected there comes from its own "
    "claims.")
NO_CLAIMS = declare("no_claims", WARNING, "expected from premium alone",
    "The line has no claims yet, so what is expected of it is its premium at part of the "
    "benchmark's loss ratio. If no claims will come, override its ultimates with 0.")
NO_BUSINESS = declare("no_business", ROUTINE, "",
    "Origins with neither premium nor claims were left out: {value:.0f}.", counted=True)
# fmt: on


class WithBenchmark(ClosedForm[Options]):
    """It pairs each line's measures, and gives the line its benchmark."""

    def measures(
        self, request: Request[Options], present: set[str], notes: list[Note]
    ) -> list[str]:
        return sorted(super().measures(request, present, notes), key=MEASURES.index)

    def set_up(self, request: Request[Options]) -> Case:
        case, timing = super().set_up(request), request.timing
        triangles = replace(case.triangles, premium=timing.whole_premiums[:, case.lines])
        triangles = paired(triangles, case.keys, case.notes)
        triangles = with_benchmarks(
            triangles, timing, case.keys, request.options, request.benchmark, case.notes
        )
        return replace(case, triangles=triangles)

    def estimator(self, options: Options, keys: list[Key]) -> Credibility:
        return replace(CREDIBILITY, tuning=replace(CREDIBILITY.tuning, strength=options.strength))

    def notes(self, case: Case, fit: Estimate) -> Iterator[Note]:
        for m in case.triangles.benchmarks:
            yield from _on_borrowed_steps(case, fit, m)
            yield from _on_weight(case.keys[m], fit, m)
        yield from _on_premium(case, fit)


def _on_weight(key: Key, fit: Estimate, m: int) -> Iterator[Note]:
    """There is something to decide only if the doubt about the benchmark is much of the error."""
    assert fit.benchmark is not None
    weight, gap = fit.benchmark.weight[m], fit.details.get("benchmark_gap", 0 * fit.latest[0])[m]
    doubt, reserve = weight * (1 - weight) * gap**2, np.abs(fit.reserve[:, m]).sum()
    kind = OVERRULED if weight < 0.5 and abs(gap) > OTHERWISE * reserve else WEIGHT
    if doubt > max(fit.error.msep[-1, m, m] / 3, (DOUBTFUL * reserve) ** 2):
        kind = IN_DOUBT
    facts = {"weight": weight, "in_full": (1 - weight) * gap, "without": -weight * gap}
    amount = max(weight, 1 - weight) * gap if kind is IN_DOUBT else facts["in_full"]
    yield kind((key[0], None), abs(amount), pace="faster" if gap > 0 else "more slowly", **facts)


def _on_borrowed_steps(case: Case, fit: Estimate, m: int) -> Iterator[Note]:
    """A young line's last ratios are the best sign of whether the later steps will suit it."""
    triangles = case.triangles
    own, developed = np.flatnonzero(fit.used[..., m].any(axis=0)), triangles.benchmarks[m].developed
    if not own.size or not fit.informed[own[-1] + 1 :, m].any() or not developed[own[-1], 0] > 0:
        return
    last = int(own[-1])
    ours = weighted_average(triangles.cumulative[..., m], fit.used[..., m])[last]
    theirs = developed[last + 1, 0] / developed[last, 0]
    if not np.isnan(ours) and theirs > 1 and not 1 / UNLIKE < (ours - 1) / (theirs - 1) < UNLIKE:
        borrowed = abs(np.nansum(fit.base.completed[:, -1, m] - fit.completed[:, last + 1, m]))
        side = "low" if ours > theirs else "high"
        yield UNLIKE_BENCHMARK(case.keys[m], borrowed, ours=ours, theirs=theirs, side=side)


def _on_premium(case: Case, fit: Estimate) -> Iterator[Note]:
    """Where an expected ultimate had to do without premium."""
    assert fit.expected is not None
    for line, m in {line: m for m, (line, _) in enumerate(case.keys)}.items():
        own, expected = case.timing.whole_premiums[:, case.lines[m]], fit.expected[:, m] > 0
        for kind, lacking in ((NO_PREMIUM, np.isnan(own)), (ZERO_PREMIUM, own <= 0)):
            if (chosen := lacking & expected & (fit.reserve[:, m] != 0)).any():
                yield kind((line, None), origins=listed(case.segment.origins, chosen))
        if expected.any() and not np.nan_to_num(case.segment.cumulative([case.keys[m]])).any():
            yield NO_CLAIMS((line, None))


METHOD = WithBenchmark(
    "credibility",
    TRAITS,
    CREDIBILITY,
    wordings={Rule.NONPOSITIVE_START: NO_BUSINESS},
    title="credibility model",
)
