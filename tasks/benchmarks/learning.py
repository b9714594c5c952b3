"""Learn benchmarks from a book: one to keep in a file, or one for each segment from the others."""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from core.credibility.learning import Pool, is_member
from core.credibility.prior import Tuning
from core.types import Flags, Triangles
from schemas.benchmark import BOOK, GENERAL, Benchmark, BenchmarkLine, OriginBasis
from schemas.errors import InputError
from schemas.measures import CLAIM_AMOUNTS, PAID, MeasureName
from schemas.options import with_benchmark
from schemas.parameters import Parameters
from tasks.benchmarks.assign import line_of
from tasks.segment.segment import Labels, Segment
from tasks.segment.timing import Timing

FEWEST = 2  # lines behind a general benchmark
FEWEST_ALIKE = 4  # and behind that of one line of business
DIGITS = 6
USUAL = Tuning()
Layout = tuple[tuple[MeasureName, ...], int]  # the measures, and the first age in months


@dataclass(frozen=True, slots=True, eq=False)
class Teachers:
    """The lines of one kind that may teach others. The arrays are (lines,)."""

    kind: Layout
    segments: Labels
    lines: Labels
    pool: Pool
    tuning: Tuning

    def alike(self, among: Flags) -> list[str]:
        """The lines of business that have enough members."""
        counts = Counter(self.lines[among].tolist())
        return sorted(n for n, count in counts.items() if count >= FEWEST_ALIKE and n != GENERAL)

    def taught(self, name: str, among: Flags) -> BenchmarkLine:
        """One line of business, or the general one."""
        members = among & ((self.lines == name) | (name == GENERAL))
        found = self.pool.benchmark(members, self.tuning)
        return BenchmarkLine(**{f.name: _rounded(getattr(found, f.name)) for f in fields(found)})


def _rounded(value: Any) -> Any:
    """So that a benchmark is short to read, and the same on another processor."""
    if isinstance(value, np.ndarray):
        return [_rounded(item) for item in value]
    return value if isinstance(value, int) else round(float(f"{value:.{DIGITS}g}"), 12) + 0.0


def _kind(segment: Segment, line: str) -> Layout:
    measures = [measure for measure in CLAIM_AMOUNTS if (line, measure) in segment.keys]
    return tuple(measures[: 2 if PAID in measures else 1]), segment.first_age


def teachers(
    segments: Sequence[Segment], basis: OriginBasis, tuning: Tuning = USUAL
) -> list[Teachers]:
    """Of each kind, the most numerous first. No judgment plays a part."""
    found: dict[Layout, list[tuple[str, str, Triangles]]] = defaultdict(list)
    for segment in segments:
        premium = Timing(segment, basis).whole_premiums
        for k, line in enumerate(segment.lines):
            measures, _ = kind = _kind(segment, line)
            triangles = Triangles(
                cumulative=segment.cumulative([(line, measure) for measure in measures]),
                names=measures,
                lines=(0,) * len(measures),
                premium=premium[:, [k] * len(measures)],
                first_age=segment.first_age,
                period=segment.calendar.months,
            )
            if measures and is_member(triangles):
                found[kind].append((segment.name, line, triangles))
    return [
        Teachers(
            kind,
            np.array([name for name, _, _ in members], dtype=object),
            np.array([line for _, line, _ in members], dtype=object),
            Pool.of([triangles for _, _, triangles in members], tuning),
            tuning,
        )
        for kind, members in sorted(found.items(), key=lambda item: (-len(item[1]), item[0]))
    ]


def learn(
    segments: Sequence[Segment], basis: OriginBasis, name: str, title: str, tuning: Tuning = USUAL
) -> Benchmark:
    """From the lines of the commonest kind."""
    kinds = teachers(segments, basis, tuning)
    if not kinds or len(kinds[0].lines) < FEWEST:
        raise InputError(
            f"A benchmark takes {FEWEST} lines whose premiums, and whose amounts from the age of a "
            "year on, are all above zero. Supply more segments, or use `benchmark: none`."
        )
    group, everyone = kinds[0], np.ones(len(kinds[0].lines), dtype=bool)
    lines = {line: group.taught(line, everyone) for line in (GENERAL, *group.alike(everyone))}
    return _benchmark(name, title, segments[0], basis, group, lines)


def with_book_benchmarks(
    segments: Sequence[Segment], parameters: Parameters, unsound: Collection[str] = ()
) -> list[Segment]:
    """Each segment that asks for `book`, and has none yet, learns from the others.

    Those that are `unsound`, having failed their checks, neither teach nor learn.
    """
    sound = [segment for segment in segments if segment.name not in unsound]
    asking = {
        segment.name: lines
        for segment in (sound if with_benchmark(parameters.models) else ())
        if not segment.benchmarks and (lines := asked(parameters, segment.name)) is not None
    }
    kinds = teachers(sound, parameters.origin_basis) if asking else []
    return [
        replace(segment, benchmarks=_from_others(segment, asking[segment.name], kinds, parameters))
        if segment.name in asking
        else segment
        for segment in segments
    ]


def asked(parameters: Parameters, segment: str) -> Mapping[str, str] | None:
    """The option `lines` of the model that asks for the book's benchmark, if any model does."""
    models = parameters.resolve(segment).models
    own = (models[name] for name in with_benchmark(models))
    return next((given.get("lines", {}) for given in own if given.get("benchmark") == BOOK), None)


def _from_others(
    segment: Segment, like: Mapping[str, str], kinds: list[Teachers], parameters: Parameters
) -> dict[str, Benchmark]:
    """By line, from the first kind that has all of the line's measures."""
    found = {}
    for line in segment.lines:
        measures, first_age = _kind(segment, line)
        for group in kinds:
            others = np.asarray(group.segments != segment.name)
            serves = set(measures) <= set(group.kind[0]) and first_age == group.kind[1]
            if serves and others.sum() >= FEWEST:
                name = line_of(group.alike(others), like.get(line, line))
                lines = {name: group.taught(name, others)}
                basis = parameters.origin_basis
                found[line] = _benchmark(BOOK, "the other segments", segment, basis, group, lines)
                break
    return found


def _benchmark(
    name: str,
    title: str,
    segment: Segment,
    basis: OriginBasis,
    group: Teachers,
    lines: dict[str, BenchmarkLine],
) -> Benchmark:
    measures, first_age = group.kind
    return Benchmark(
        name=name,
        learned_on=f"{title}, as known at {segment.calendar.as_of}",
        grain=segment.calendar.grain,
        first_age=first_age,
        origin_basis=basis,
        measures=list(measures),
        lines=lines,
    )
