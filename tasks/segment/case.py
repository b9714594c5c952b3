"""Translate a segment and its parameters, which go by name, into the core's arrays."""

from collections.abc import Callable, Collection, Hashable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from core.development import later_diagonal, seasons
from core.types import EstimationError, Floats, Ints, Occurred, Triangles
from schemas.bayes import BayesOptions
from schemas.benchmark import Benchmark
from schemas.judgment import Judgment
from schemas.measures import MeasureName
from schemas.options import CredibilityOptions, Options, PriorOptions
from tasks.benchmarks.assign import paired, whole_premiums, with_benchmarks
from tasks.fit.options import triangles_of
from tasks.fit.remark import Remark
from tasks.segment.judgment import Judged
from tasks.segment.segment import Key, Segment
from tasks.segment.timing import Timing

BY_PREMIUM = ("additive", "bf", "benktander", "cape-cod")


T = TypeVar("T")


@dataclass(frozen=True, kw_only=True, eq=False)
class Case:
    """One model's view of one segment."""

    timing: Timing
    model: str
    keys: list[Key]
    triangles: Triangles
    remarks: list[Remark]

    @property
    def segment(self) -> Segment:
        """Its data."""
        return self.timing.segment

    @cached_property
    def lines(self) -> Ints:
        """(N,) each triangle's, among the segment's."""
        return np.array([self.segment.lines.index(line) for line, _ in self.keys])

    @cached_property
    def shape(self) -> Hashable:
        """Problems that have the same can be worked on together."""
        segment, measures = self.segment, tuple(measure for _, measure in self.keys)
        cells = self.triangles.cumulative.shape
        return self.model, measures, cells, segment.calendar, segment.first, segment.later is None

    def pattern(self, m: int) -> Floats:
        """That of triangle m, under its exclusions."""
        excluded = self.triangles.excluded
        return self.timing.pattern(self.keys[m], None if excluded is None else excluded[..., m])

    def run_off(self, m: int) -> Floats:
        """The same, but ending where a tail that runs off evenly takes over."""
        tail, last = self.triangles.tails.get(m), self.triangles.last_age.get(m)
        ends = tail and tail.periods and last
        return self.pattern(m)[: self.segment.months(ends - 1) + 1 if ends else None]


def alike(items: Iterable[T], key: Callable[[T], Hashable]) -> Iterable[list[T]]:
    """Those with the same key, in the order in which the keys first come."""
    groups: dict[Hashable, list[T]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return groups.values()


def pose(
    timing: Timing,
    model: str,
    options: Options | BayesOptions,
    judgment: list[Judgment],
    benchmark: Benchmark | None = None,
    also: Collection[MeasureName] = (),
) -> Case:
    """Choose the model's triangles, and lay the judgment on them."""
    remarks: list[Remark] = []
    keys = triangles_of(timing.segment, model, options, also, remarks)
    if isinstance(options, PriorOptions):
        keys = _with_a_prior(timing, model, keys, judgment, remarks)
    case = pose_triangles(timing, model, keys, judgment, remarks)
    if isinstance(options, CredibilityOptions):
        triangles = replace(case.triangles, premium=whole_premiums(timing)[:, case.lines])
        triangles = paired(triangles, keys, case.remarks)
        triangles = with_benchmarks(triangles, timing, keys, options, benchmark, case.remarks)
        case = replace(case, triangles=triangles)
    return case


def _with_a_prior(
    timing: Timing, model: str, keys: list[Key], judgment: list[Judgment], remarks: list[Remark]
) -> list[Key]:
    """A line with no premium or no loss ratio is left out. It takes one that has both."""
    segment, faults = timing.segment, {}
    for line, measure in (key for key in keys if key[0] not in segment.dormant):
        if not (segment.premium[:, segment.lines.index(line)] > 0).any():
            faults[line, measure] = (
                f"It takes premium, and {line} has none. Add a premium column, or `source.premium`."
            )
        elif model != "cape-cod" and not any(
            entry.loss_ratio is not None and entry.covers(line, measure) for entry in judgment
        ):
            faults[line, measure] = (
                f"It takes a prior loss ratio, and {line} has none. Give one in the judgment, as "
                "in `loss_ratio: 0.7`, or use cape-cod, which estimates it."
            )
    if faults and all(key in faults or key[0] in segment.dormant for key in keys):
        others = " No other line has premium and a prior either." * (
            len({line for line, _ in faults}) > 1
        )
        raise EstimationError(next(iter(faults.values())) + others)
    remarks += [Remark("no_prior", f"{why} It is left out.", key) for key, why in faults.items()]
    return [key for key in keys if key not in faults]


def pose_triangles(
    timing: Timing, model: str, keys: list[Key], judgment: list[Judgment], remarks: list[Remark]
) -> Case:
    """Some triangles, under the judgment and the rules of the date."""
    segment = timing.segment
    lines = [segment.lines.index(line) for line, _ in keys]
    triangles = Triangles(
        cumulative=segment.cumulative(keys),
        names=tuple(f"{line} ({measure})" for line, measure in keys),
        origins=tuple(segment.origins),
        lines=tuple(map(sorted(set(lines)).index, lines)),
        premium=timing.premium[:, lines],
        first_age=segment.first_age,
        period=segment.calendar.months,
        occurred=_occurred(timing, keys),
    )
    if judgment:
        triangles = _judged(triangles, timing, keys, judgment, remarks)
    if model == "additive" and any(triangles.selected.values()):
        remarks = [remark for remark in remarks if remark.kind != "carried_judgment"]
        reason = "The additive method has no factors, so none was selected."
        remarks.append(Remark("selected", reason))
        triangles = replace(triangles, selected={})
    if timing.seasonal_lines and model != "bayes-gmcl":
        triangles = _by_season(triangles, timing, keys)
    case = Case(timing=timing, model=model, keys=keys, triangles=triangles, remarks=remarks)
    return case if segment.later is None else _with_later_diagonal(case, segment.later)


def _occurred(timing: Timing, keys: list[Key]) -> Occurred | None:
    if not timing.occurrences:
        return None
    found = [timing.occurrences[line] for line, _ in keys]
    return Occurred(
        share=np.array([line.share for line in found]),
        usual=np.array([line.usual for line in found]),
        is_paid=np.array([measure == "paid" for _, measure in keys]),
    )


def _judged(
    triangles: Triangles,
    timing: Timing,
    keys: list[Key],
    judgment: list[Judgment],
    remarks: list[Remark],
) -> Triangles:
    origins, n_ages, n = triangles.cumulative.shape
    excluded = np.zeros((origins, n_ages - 1, n), dtype=bool)
    steps, loss_ratios = {}, np.full((origins, n), np.nan)
    for m, (line, measure) in enumerate(keys):
        if line in timing.segment.dormant:  # a judgment on all lines has nothing to work on here
            continue
        judged = Judged(timing, (line, measure), excluded[..., m], remarks)
        for entry in judgment:
            if entry.covers(line, measure):
                judged.add(entry, leads=m == 0 or keys[m - 1][0] != line)
        steps[m] = judged.on_steps()
        loss_ratios[list(judged.loss_ratios), m] = list(judged.loss_ratios.values())
    needed = max((step + 2 for own in steps.values() for step in own.selected), default=0)
    needed = max([needed, *(own.last_age or 0 for own in steps.values())])
    return replace(
        replace(triangles, excluded=excluded).with_ages(needed),
        loss_ratios=loss_ratios,
        last_age={m: own.last_age for m, own in steps.items() if own.last_age},
        selected={m: own.selected for m, own in steps.items() if own.selected},
        kept_shares={m: own.kept_shares for m, own in steps.items() if own.kept_shares},
        tails={m: own.tail for m, own in steps.items() if own.tail},
    )


def _by_season(triangles: Triangles, timing: Timing, keys: list[Key]) -> Triangles:
    excluded, occurred = triangles.excluded, triangles.occurred
    seasonal = np.array([line in timing.seasonal_lines for line, _ in keys])
    factors = np.ones((len(triangles.cumulative), len(keys)))
    for m in np.flatnonzero(seasonal):
        factors[:, m] = seasons.adjustments(
            triangles.cumulative[..., m],
            None if excluded is None else excluded[..., m],
            timing.seasons,
            12 // triangles.period,
        )
    if occurred is not None:  # the first factor is now that of the running origin's own season
        occurred = replace(occurred, usual=np.where(seasonal, occurred.share, occurred.usual))
    return replace(triangles, seasonal=factors, occurred=occurred)


def _with_later_diagonal(case: Case, amounts: Floats) -> Case:
    segment = case.segment
    if case.model == "bayes-gmcl":
        raise EstimationError(
            f"It needs the valuations whole periods before {segment.calendar.as_of}, but the "
            "history has period ends alone. Value a period end, or use another model."
        )
    triangles = later_diagonal.attach(
        case.triangles,
        segment.pick(amounts, case.keys),
        -1 - segment.periods,
        segment.calendar.elapsed_months,
        [case.pattern(m) for m in range(len(case.keys))],
    )
    return replace(case, triangles=triangles)
