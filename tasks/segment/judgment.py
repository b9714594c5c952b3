"""Translate the judgment entries, which go by name and date, into a triangle's ratios and ages."""

from dataclasses import dataclass, field, replace

import numpy as np

from core.arrays import latest_ages
from core.development import ratios
from core.development.judgment import Ending, OnSteps, SelectedFactor, carry
from core.types import EstimationError, Flags, Ints, Tail
from schemas.errors import InputError
from schemas.judgment import Exclusion, Judgment
from schemas.periods import Period, parse
from tasks.notes import catalogue
from tasks.notes.note import Note, NoteKind
from tasks.segment.segment import Key, Segment
from tasks.segment.timing import Timing


@dataclass(frozen=True, slots=True)
class Diagonals:
    """Those on which an entry counts its steps and ages."""

    first_age: int  # in months
    period: int
    since: int  # months from the last of them, when the entry was made, to the triangle's last
    ahead: int = 0  # months by which it was made later than that, as for a backfill

    def months(self, age: int) -> int:
        """An age, counted from 1."""
        return self.first_age + (age - 1) * self.period


def diagonals_of(entry: Judgment, segment: Segment) -> Diagonals:
    """Those of `selected_at`; else the period ends; else, if the data has none, its own."""
    calendar, period = segment.calendar, segment.calendar.months
    if entry.selected_at is None:
        first_age = period if segment.has_period_ends else segment.first_age
        return Diagonals(first_age, period, (segment.first_age - first_age) % period)
    month = read_period(entry.selected_at, calendar.year_end).last
    since = segment.last_diagonal - month
    first_age = (month - calendar.start(0)) % period + 1
    return Diagonals(first_age, period, since if since >= 0 else since % period, max(-since, 0))


@dataclass(slots=True, eq=False)
class Judged:
    """One triangle's judgment, as it is gathered from the entries."""

    timing: Timing
    key: Key
    excluded: Flags  # (O, A - 1)
    notes: list[Note]
    recent: int | None = None  # diagonals
    recent_ratios: int | None = None
    extremes: list[tuple[Exclusion, Diagonals]] = field(default_factory=list)
    loss_ratios: dict[int, float] = field(default_factory=dict)  # by origin
    by_origin: set[int] = field(default_factory=set)  # those with a loss ratio of their own
    selections: dict[SelectedFactor, int] = field(default_factory=dict)  # to its step number
    last_age: tuple[int, Diagonals] | None = None
    tail: tuple[Tail, Diagonals] | None = None
    auto_tail: Tail | None = None  # what the user gave with `tail: auto`
    _seen: int = 0  # the oldest age in its data, in months

    def add(self, entry: Judgment, leads: bool) -> None:
        """Take in an entry that concerns the triangle, which may be the first of its line."""
        segment = self.timing.segment
        diagonals = diagonals_of(entry, segment)
        for exclusion in entry.exclude:
            if exclusion.highest or exclusion.lowest:
                self.extremes.append((exclusion, diagonals))
            else:
                self.excluded |= matching(exclusion, segment, diagonals)
        self.recent = entry.latest_diagonals or self.recent
        self.recent_ratios = entry.latest_ratios or self.recent_ratios
        self._add_loss_ratios(entry)
        if entry.last_age:
            self.last_age = (entry.last_age, diagonals)
        factors = entry.factors if entry.sets_factors(*self.key, leads) else {}
        for step, factor in factors.items():
            start = diagonals.months(step)
            self.selections = {s: k for s, k in self.selections.items() if s.start != start}
            self.selections[SelectedFactor(start, start + diagonals.period, factor)] = step
        if entry.tail and entry.sets_tail(*self.key, leads):
            tail = Tail(None, entry.tail.se, entry.tail.sigma, entry.tail.periods)
            self.tail = self.auto_tail = None
            if entry.tail.factor == "auto":
                self.auto_tail = tail
            elif isinstance(entry.tail.factor, str):
                self.tail = (replace(tail, curve=entry.tail.factor), diagonals)
            else:
                self.tail = (replace(tail, factor=entry.tail.factor), diagonals)
        if (factors or entry.last_age) and not (entry.selected_at or segment.has_period_ends):
            self._note(catalogue.OFF_CYCLE, start=diagonals.months(1), end=diagonals.months(2))

    def on_steps(self) -> OnSteps:
        """All of it, carried to the triangle's own steps. This completes `excluded`."""
        segment = self.timing.segment
        if self.recent:
            ends = _ratio_ends(segment, segment.months(np.arange(1, segment.claims.shape[1])))
            self.excluded |= ends <= segment.last_diagonal - self.recent * segment.calendar.months
        self._apply_rules()
        if not (self.selections or self.last_age or self.tail):
            return OnSteps()
        latest = latest_ages(segment.cumulative([self.key]))[:, 0]
        ages = segment.months(np.arange(max(latest.max() + 1, 1)))
        self._seen = int(ages[-1])
        ages = self._room_for_selections(ages)
        ending = self._ending(ages)
        self._note_selections()
        return carry(
            list(self.selections),
            ending,
            ages,
            segment.calendar.months,
            lambda: self.timing.pattern(self.key, self.excluded),
            self.timing.exposure(self.key[0]),
            self.name,
        )

    @property
    def name(self) -> str:
        """Of the triangle, for messages."""
        return "{} ({})".format(*self.key)

    def _apply_rules(self) -> None:
        """The latest of the ratios that are left; and then, of those, all but the extremes."""
        if not (self.recent_ratios or self.extremes):
            return
        segment = self.timing.segment
        found = ratios.link_ratios(segment.cumulative([self.key])[..., 0])
        if self.recent_ratios:
            usable = ~np.isnan(found) & ~self.excluded
            self.excluded |= ratios.older_than_latest(usable, self.recent_ratios)
        highest, lowest = np.zeros((2, found.shape[1]), dtype=int)
        for exclusion, diagonals in self.extremes:
            steps = matching(exclusion, segment, diagonals)[0]
            highest = np.maximum(highest, steps * (exclusion.highest or 0))
            lowest = np.maximum(lowest, steps * (exclusion.lowest or 0))
        self.excluded |= ratios.extremes(found, ~np.isnan(found) & ~self.excluded, highest, lowest)

    def _add_loss_ratios(self, entry: Judgment) -> None:
        segment, given = self.timing.segment, entry.loss_ratio
        if isinstance(given, float):
            self.loss_ratios = dict.fromkeys(range(len(segment.claims)), given)
            self.by_origin = set()
        if isinstance(given, dict):  # a quarter wins over its year, in whatever order they stand
            year_end = segment.calendar.year_end
            for origin in sorted(
                given, key=lambda text: (-read_period(text, year_end).months, text)
            ):
                origins = np.flatnonzero(origins_in(origin, segment))
                self.loss_ratios |= dict.fromkeys(origins, given[origin])
                self.by_origin |= set(origins)

    def _ending(self, ages: Ints) -> Ending | None:
        """Without a last age, a tail follows the oldest origin as it stood when it was chosen."""
        tail = self.tail and self.tail[0]
        selected_to = max((chosen.end for chosen in self.selections), default=0)
        if self.last_age:
            last, diagonals = self.last_age
            if (age := diagonals.months(last)) <= ages[-1]:
                return Ending(age, age + diagonals.since * bool(tail), tail)
            fitted = tail is not None and tail.factor is None
            near = age - ages[-1] < diagonals.period + diagonals.ahead
            if near and age != selected_to and not fitted and not self.auto_tail:
                self._note(catalogue.EXTRAPOLATED, age=age, seen=ages[-1])
                return Ending(age, age, tail)
        if self.tail is None:
            return None
        tail, diagonals = self.tail
        oldest = int(ages[-1])
        # A fitted tail is fitted again at each date, and so from the oldest age there is.
        age = oldest - (diagonals.since if tail.factor else diagonals.since % diagonals.period)
        if selected_to > self._seen:
            age = 0  # the factors run on past the data, and the tail follows them
        age = max([age, *(s.end for s in self.selections if s.end <= oldest)])
        return Ending(age if age >= diagonals.first_age else oldest, oldest, tail)

    def _room_for_selections(self, ages: Ints) -> Ints:
        """The ages that develop. A young line may be given factors for steps that it has not seen.

        They must lead on from its data, or else be steps that its segment has.
        """
        segment, period = self.timing.segment, self.timing.segment.calendar.months
        reach = int(ages[-1])
        last = self.last_age[1].months(self.last_age[0]) if self.last_age else np.inf
        in_segment = segment.months(segment.claims.shape[1] - 1)
        for chosen in sorted(self.selections, key=lambda chosen: chosen.start):
            if chosen.start >= last or (chosen.start > reach and chosen.end > in_segment):
                raise EstimationError(
                    f"A factor is selected for step {self.selections[chosen]} of {self.name}, "
                    f"{chosen.start} to {chosen.end} months, which is past its last age. Steps "
                    "count from 1; give later development as a `tail`."
                )
            reach = max(reach, chosen.end)
        if all(chosen.start < ages[-1] for chosen in self.selections):
            return ages
        return np.arange(ages[0], reach + period, period)

    def _note_selections(self) -> None:
        segment = self.timing.segment
        period = segment.calendar.months
        if carried := [s for s in self.selections if (s.start - segment.first_age) % period]:
            listed = ", ".join(f"{s.factor:g} for {s.start} to {s.end}" for s in carried)
            shape = "a curve" if segment.development is None else "the book's own months"
            self._note(catalogue.CARRIED_JUDGMENT, factors=listed, shape=shape)

    def _note(self, kind: NoteKind, **facts: object) -> None:
        if (note := kind(self.key, None, **facts)) not in self.notes:
            self.notes.append(note)


def _ratio_ends(segment: Segment, ages: Ints) -> Ints:
    """(O, len(ages)) the `month_number` in which each origin reaches some ages in months."""
    return np.asarray(segment.starts[:, None] + ages - 1)


def matching(exclusion: Exclusion, segment: Segment, diagonals: Diagonals) -> Flags:
    """(O, A - 1) the ratios that share some months with one that the exclusion names."""
    calendar, period, n_ages = segment.calendar, diagonals.period, segment.claims.shape[1]
    steps = np.arange(n_ages + 1)  # step 0 leads to the first age
    named_ends = diagonals.first_age + steps * period
    named = np.ones((len(segment.claims), len(steps)), dtype=bool)
    if exclusion.step:
        named &= steps == exclusion.step
    if exclusion.origin:
        named &= origins_in(exclusion.origin, segment)[:, None]
    if exclusion.diagonal:
        span = read_period(exclusion.diagonal, calendar.year_end)
        end = _ratio_ends(segment, named_ends)
        # The diagonals that end within the span; a shorter span names the one that covers it.
        named &= (span.first <= end) & (end < span.first + max(span.months, period))
    overlaps = np.abs(named_ends[:, None] - segment.months(np.arange(1, n_ages))) < period
    return np.asarray(named @ overlaps)


def origins_in(text: str, segment: Segment) -> Flags:
    """(O,) those that share some months with a period."""
    span = read_period(text, segment.calendar.year_end)
    return (segment.starts <= span.last) & (span.first < segment.starts + segment.calendar.months)


def read_period(text: str, year_end: int) -> Period:
    """An origin, a diagonal or a date, as a judgment names it."""
    try:
        return parse(text, year_end)
    except ValueError as fault:
        raise InputError(
            f"judgment: '{text}' {fault}. Write it as 2024, 2024Q3 or 2024-07."
        ) from None
