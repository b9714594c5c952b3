"""Give each line of a fit its benchmark, and say which that is."""

import re
from collections.abc import Collection
from dataclasses import replace
from functools import lru_cache

import numpy as np

from core import types
from core.arrays import latest_ages
from core.credibility.benchmark import carried, for_one_measure
from core.types import Rule, Triangles
from schemas.benchmark import BOOK, GENERAL, NONE, Benchmark
from schemas.measures import WITH_CASE, MeasureName
from schemas.options import CredibilityOptions
from tasks.notes.catalogue import ROUTINE, WARNING
from tasks.notes.note import Note, declare
from tasks.notes.steps import BY_RULE
from tasks.segment.segment import Key
from tasks.segment.timing import Timing

SHARED = 2 / 3  # of each measure's cells, for two measures to be fitted together
OWN = "The model starts from an average of the usual methods on the line's own claims."

# fmt: off
USED = declare("benchmark", ROUTINE, "",
    "The benchmark is '{used.name}', line {line}: {members} lines of {used.learned_on}.{more}")
NOT_ASKED = USED.worded("No benchmark was asked for. " + OWN)
NO_BENCHMARK = declare("no_benchmark", WARNING, "no benchmark applies",
    "The benchmark '{name}' {fault}. " + OWN)
NO_TEACHERS = NO_BENCHMARK.worded("Too few other segments have such a line to learn from. " + OWN)
WEIGHT = declare("benchmark_weight", ROUTINE, "",
    "The benchmark has a weight of {weight:.0%}, and a prior from the line's own claims has the "
    "rest. In full, the benchmark would change the reserve by {in_full:+,.0f}.")
OVERRULED = declare("overruled", ROUTINE, "",
    "This line develops {pace} than the benchmark, so mostly its own history was used. The "
    "benchmark has a weight of {weight:.0%}. In full, it would change the reserve by "
    "{in_full:+,.0f}.")
IN_DOUBT = declare("benchmark_in_doubt", WARNING, "it is not clear whether the benchmark suits",
    "The claims do not show whether this line develops like the benchmark, which has a weight of "
    "{weight:.0%}. The reserve changes by {in_full:+,.0f} with the benchmark in full, and by "
    "{without:+,.0f} without it. If you know better, name the benchmark's line in `lines`, or set "
    "`benchmark: none`.")
UNPAIRED = BY_RULE[Rule.UNALIGNED].worded(
    "The line's two measures were seen at different ages, so each is fitted alone.")
# fmt: on


def paired(triangles: Triangles, keys: list[Key], notes: list[Note]) -> Triangles:
    """A line's two measures feed each other, unless they were seen at different ages."""
    seen, latest = ~np.isnan(triangles.cumulative), latest_ages(triangles.cumulative)
    starts = np.ones(len(keys), dtype=int)
    for m in (m for m in range(1, len(keys)) if keys[m][0] == keys[m - 1][0]):
        both, either = seen[..., m - 1 : m + 1].all(axis=-1), seen[..., m - 1 : m + 1].any(axis=-1)
        later = None if triangles.later is None else np.isnan(triangles.later.amounts)
        together = (latest[:, m] == latest[:, m - 1]).all() and both.sum() >= SHARED * either.sum()
        if together and (later is None or (later[:, m] == later[:, m - 1]).all()):
            starts[m] = 0
        else:
            notes.append(UNPAIRED((keys[m][0], None)))
    return replace(triangles, lines=tuple((starts.cumsum() - 1).tolist()))


def with_benchmarks(
    triangles: Triangles,
    timing: Timing,
    keys: list[Key],
    options: CredibilityOptions,
    named: Benchmark | None,
    notes: list[Note],
) -> Triangles:
    """The triangles with their benchmarks, and with room for the ages that those go on to."""
    segment, found = timing.segment, {}
    lines = np.array(triangles.lines)
    for first in np.flatnonzero(np.diff(lines, prepend=-1)).tolist():
        line, measures = keys[first][0], [keys[m][1] for m in np.flatnonzero(lines == lines[first])]
        benchmark = segment.benchmarks.get(line) if options.benchmark == BOOK else named
        if options.benchmark == NONE:
            note = NOT_ASKED()
        elif benchmark is None:
            note = NO_TEACHERS()
        elif fault := _unfit(benchmark, timing, measures):
            note = NO_BENCHMARK(name=benchmark.name, fault=fault)
        else:
            like = options.lines.get(line, line)
            name = line_of(benchmark.lines, like) if named else next(iter(benchmark.lines))
            slot = _slot(benchmark, measures)
            found[first] = _arrays(benchmark, name, slot, segment.first_age, triangles.period)
            note = _note_on(benchmark, name, measures, segment.first_age)
        notes.append(note._replace(place=(line, None)))

    ages = max((len(benchmark.developed) for benchmark in found.values()), default=0)
    return replace(triangles.with_ages(ages), benchmarks=found)


def line_of(lines: Collection[str], wanted: str) -> str:
    """Among a benchmark's lines, the one with the wanted name, or else the general one."""
    return next((name for name in lines if _plain(name) == _plain(wanted)), GENERAL)


def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())


def _roles(measures: list[MeasureName]) -> list[str]:
    """Most books that give incurred claims alone mean what is paid or held in case reserves."""
    return ["reported" if measure in WITH_CASE else measure for measure in measures]


def _slot(benchmark: Benchmark, measures: list[MeasureName]) -> int | None:
    """Which of its two measures a line with only one has."""
    if len(measures) == len(benchmark.measures):
        return None
    return _roles(benchmark.measures).index(_roles(measures)[0])


def _unfit(benchmark: Benchmark, timing: Timing, measures: list[MeasureName]) -> str:
    """Why it cannot serve these triangles, if it cannot."""
    segment, theirs, ours = timing.segment, _roles(benchmark.measures), _roles(measures)
    if benchmark.grain != segment.calendar.grain:
        return f"is by {benchmark.grain}, and is not used for a book by {segment.calendar.grain}"
    if benchmark.origin_basis != timing.basis:
        return f"is by {benchmark.origin_basis} period, and is not used by {timing.basis} period"
    if benchmark.first_age not in (segment.first_age, segment.calendar.months):
        return f"starts at {benchmark.first_age} months, and is not used at other ages"
    if ours != theirs and not (len(ours) == 1 and ours[0] in theirs):
        return f"is of {' and '.join(benchmark.measures)} claims, and is not used for these"
    return ""


@lru_cache(maxsize=256)
def _arrays(
    benchmark: Benchmark, name: str, slot: int | None, first_age: int, period: int
) -> types.BenchmarkRegression:
    plain = dict(benchmark.lines[name])
    arrays = types.BenchmarkRegression(
        **{key: np.array(v, dtype=float) if isinstance(v, list) else v for key, v in plain.items()}  # type: ignore[arg-type]
    )
    if first_age != benchmark.first_age:
        arrays = carried(arrays, first_age, period)
    return arrays if slot is None else for_one_measure(arrays, slot)


def _note_on(benchmark: Benchmark, name: str, measures: list[str], first_age: int) -> Note:
    more = " It was carried to this date's ages." if first_age != benchmark.first_age else ""
    if "incurred" in measures and "incurred" not in benchmark.measures:
        more += " Incurred claims stand in for its reported ones."
    return USED(used=benchmark, line=name, members=benchmark.lines[name].members, more=more)
