"""Settle what a table's origins, valuations and ages mean, from their distinct values."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date
from itertools import pairwise
from math import gcd

from schemas.calendar import MONTHS, Grain, month_end
from schemas.errors import InputError
from schemas.periods import YEARS, Period, financial_year, parse
from schemas.question import Answer, Question
from tasks.ingest.step2_understand import dates, labels
from tasks.ingest.step2_understand.candidate import Candidate
from tasks.ingest.step2_understand.dates import Periods
from tasks.ingest.step2_understand.evidence import Clue, ReadingLog
from tasks.ingest.step2_understand.labels import is_open_ended, origin_number, years_later

# Years that may part one date from all the others: latent claims can be decades old.
ORIGIN_GAP, VALUATION_GAP = 40, 10
NOMINAL_YEAR = 2001  # of origin 1, where nothing says which it is
GRAINS: dict[int, Grain] = {months: grain for grain, months in MONTHS.items()}


@dataclass(frozen=True, slots=True, kw_only=True)
class TimeAxes:
    """What each text in the columns `origin` and `time` stands for, or why it cannot be read."""

    origins: dict[str, int | str]  # the `month_number` of its first month
    times: dict[str, tuple[int, int] | str]  # a month and a day
    by_age: bool  # that month is then counted from the origin's first
    origin_months: int  # the span of one origin
    valuation_months: int  # the spacing of valuations; 1 for dated transactions
    last_day: date | None  # of dated transactions

    @property
    def origin_starts(self) -> set[int]:
        """The months of the year, from 0, in which origins begin."""
        return {start % 12 for start in self.origins.values() if isinstance(start, int)}


def settle_timing(table: Candidate, year_end: int | None, log: ReadingLog) -> TimeAxes:
    """Decide what a table's origins, and its valuations or ages, stand for."""
    body, where, ledger = table.body, table.place, table.ledger
    origin, time = table.names["origin"], table.names.get("time", "")  # their headings
    origin_texts = body.distinct("origin")
    time_texts = body.distinct("time") if table.time_role else Counter()
    by_age = table.time_role == "age" or (
        table.time_role == "development"
        and _mostly(time_texts, lambda text: _age(text) is not None)
    )
    dated = {origin: origin_texts} | ({} if by_age else {time: time_texts})
    orders = dates.day_first(dated, where, log)

    if _mostly(origin_texts, lambda text: origin_number(text) is not None):
        ages = [age for text in time_texts if by_age and (age := _age(text)) is not None]
        origins, times = _numbered(table, time_texts, ages, year_end, log)
    else:
        origins = dates.parse_column(origin_texts, year_end, orders[origin], ORIGIN_GAP, where)
        times = {}
    if not by_age and not _periods(times):
        times = dates.parse_column(time_texts, year_end, orders[time], VALUATION_GAP, where)

    span = _span(_periods(origins), ledger)
    _require_calendar_periods(_periods(origins), _periods(times), span, year_end, where)
    starts = {
        text: found if isinstance(found, str) else _start(found, span, year_end)
        for text, found in origins.items()
    }
    last_day = None
    if by_age:
        months = _age_months(table, starts, span, log)
        spacing = gcd(12, *(month - min(months.values()) for month in months.values()))
        valued = {t: (months[t], 0) if t in months else "is not an age" for t in time_texts}
    else:
        spacing = _span(_periods(times), ledger)
        valued = _valuations(times, spacing, set(starts.values()), span, table, log)
        if ledger and all(period.day for period in _periods(times)):
            last_day = max((period.end for period in _periods(times)), default=None)
    if len({month for month in valued.values() if not isinstance(month, str)}) == 1 and not ledger:
        spacing = gcd(spacing, span)  # one diagonal says nothing of their spacing
    if not ledger:
        log.found(where, "origins", f"by {GRAINS.get(span, f'{span} months')}", "their labels")
    return TimeAxes(
        origins=starts,
        times=valued,
        by_age=by_age,
        origin_months=span,
        valuation_months=spacing,
        last_day=last_day,
    )


def _mostly(texts: Counter[str], test: Callable[[str], bool]) -> bool:
    return 2 * sum(count for text, count in texts.items() if test(text)) > texts.total()


def _periods(parsed: Periods) -> list[Period]:
    return [period for period in parsed.values() if isinstance(period, Period)]


def _age(text: str) -> int | None:
    age = labels.age_of(text)
    is_negative = text.startswith("-") and years_later(text) is None
    return age if age is not None and age < YEARS.start and not is_negative else None


def _span(periods: list[Period], ledger: bool) -> int:
    """The months that one value of a column stands for: its own length, or else the spacing."""
    longest = max((period.months for period in periods), default=1)
    if longest > 1 or ledger:
        return longest
    return gcd(12, *(period.first - periods[0].first for period in periods))


def _start(period: Period, span: int, year_end: int | None) -> int:
    """An origin's first month. A date stands for the whole period that it lies in."""
    return period.first - (0 if period.months == span else (period.first - (year_end or 12)) % span)


def _require_calendar_periods(
    origins: list[Period], valuations: list[Period], span: int, year_end: int | None, where: str
) -> None:
    """Without a `year_end`, raise unless origin dates plainly start or end calendar periods."""
    if year_end is not None or span == 1:
        return
    for origin in (origin for origin in origins if origin.months != span):
        into = origin.first % span
        # 1 December ends no quarter, and a December that is valued in February begins one.
        begins = all((time.last + 1 - origin.first) % span == 0 for time in valuations)
        begins &= bool(valuations) or origin.day == 1
        # The last day of January ends a quarter sooner than it begins one.
        ends = origin.end == month_end(origin.last) and origin.day and len(origins) > 1
        ends = ends and not (valuations and _valued_at_ends(valuations, 0, span))
        if (into != span - 1 or (begins and origin.day in (None, 1))) if into else ends:
            raise Question(
                f"{where}: the origin {origin.end:%Y-%m} may begin or end a period of a financial "
                "year. Set `year_end` to that year's last month.",
                map(dates.year_ending, _year_ends(origin, valuations, span)),
            )


def _valued_at_ends(valuations: list[Period], start: int, span: int) -> bool:
    """Whether all valuations end periods of `span` months, of which one begins in `start`."""
    return all((time.last + 1 - start) % span == 0 for time in valuations)


def _year_ends(origin: Period, valuations: list[Period], span: int) -> list[int]:
    """The year ends that fit an origin's date, first any that the latest valuation falls on."""
    starts = [origin.first] if origin.day in (None, 1) else []
    starts += [origin.last + 1] if origin.end == month_end(origin.last) else []
    # A date within a calendar period may stand for it, as 1 July does for its year.
    if not starts or (valuations and _valued_at_ends(valuations, 0, span)):
        starts.append(0)
    # Valuations that are themselves named by a first day or month favour neither end.
    if all(time.day != 1 for time in valuations) and origin.day is not None:
        starts = [s for s in starts if _valued_at_ends(valuations, s, span)] or starts
    starts.sort(key=lambda start: not _valued_at_ends(valuations, start, span))
    latest = max((time.last % 12 + 1 for time in valuations), default=12)
    months = sorted(range(1, 13), key=lambda month: month != latest)
    return list(dict.fromkeys(m for s in starts for m in months if (m - s) % span == 0))


def _numbered(
    table: Candidate, times: Counter[str], ages: list[int], year_end: int | None, log: ReadingLog
) -> tuple[Periods, Periods]:
    """Read origins 1, 2, 3 as periods from `first_origin`, and valuations numbered alike."""
    origins = table.body.distinct("origin")
    numbers = [number for text in origins if (number := origin_number(text)) is not None]
    shift = 1 - min(numbers) if min(numbers) < 0 else 0  # N-9 is the first
    stated = log.settings.first_origin
    too_many = NOMINAL_YEAR + max(numbers) + shift >= YEARS.stop
    months = _unit_in(table.names["origin"]) or _usual_step(ages)
    if stated is None and (min(numbers) > 1 or too_many):
        # Years of two digits count from 2001; and so many origins can only be months.
        firsts = (
            ["2001-01"]
            if too_many
            else [{12: "2001", 6: "2001H1", 3: "2001Q1"}.get(months, "2001-01")]
        )
        firsts = (
            ["1901", *firsts]
            if months == 12 and 69 <= min(numbers) <= max(numbers) < 100
            else firsts
        )
        raise Question(
            f"{table.place}: the origins are numbered from {min(numbers)} to {max(numbers)}. Set "
            "`source.first_origin` to what origin 1 is, such as 2001, 2015Q1 or 2015-01. Any "
            "period may be given.",
            [Answer.of(f"Origin 1 is {first}", first_origin=first) for first in firsts],
        )
    if stated is None:
        first = Period(financial_year(NOMINAL_YEAR, year_end or 12).first, months)
        log.notes.append(
            f"{table.place}: the origins are only numbered, and were taken as {GRAINS[months]}s "
            f"from {NOMINAL_YEAR}. To date them, set `source.first_origin`."
        )
    else:
        try:
            first = parse(stated, year_end or 12)
        except ValueError as fault:
            raise InputError(
                f"source.first_origin: '{stated}' {fault}. Write it as 2015 or 2015Q1."
            ) from None
        first = Period(first.first, months if first.day else first.months)
    evidence = "the setting `first_origin`" if stated else "nothing dates them"
    log.found(table.place, "origin 1", f"begins in {month_end(first.first):%Y-%m}", evidence)

    def periods(texts: Iterable[str]) -> Periods:
        return {
            text: "is not a number like the others"
            if (number := origin_number(text)) is None
            else Period(first.first + (number + shift - 1) * first.months, first.months)
            for text in texts
        }

    alike = not ages and _mostly(times, lambda text: origin_number(text) is not None)
    return periods(origins), periods(times) if alike else {}


def _usual_step(ages: list[int]) -> int:
    """Guess an origin's months: ages of 3, 6, 9 suggest quarters, and 1, 2, 3 suggest years."""
    step = gcd(*(age - min(ages) for age in ages))
    return step if step in (3, 6) else 12


def _unit_in(heading: str) -> int | None:
    return MONTHS[unit] if (unit := labels.unit_in(heading)) else None


def _valuations(
    times: Periods,
    spacing: int,
    starts: set[int | str],
    span: int,
    table: Candidate,
    log: ReadingLog,
) -> dict[str, tuple[int, int] | str]:
    """Each valuation's month and day. A period may be named by its first day or month."""
    known, meaning = _periods(times), log.settings.valued_at
    first_days = bool(known) and all(period.day == 1 for period in known)
    first_months = bool(known) and all(p.day is None and p.months == 1 for p in known)
    months = {*(period.first for period in known), *(s for s in starts if isinstance(s, int))}
    first_start = min((start for start in starts if isinstance(start, int)), default=None)
    first_months &= len({month % spacing for month in months}) == 1
    # Years valued each January are an ordinary book at its first month end.
    first_months &= spacing < 12
    if meaning is not None:
        log.chose(table.place, "valued_at", meaning, "the setting `valued_at`")
    elif not table.ledger and table.time_role and spacing > 1 and (first_days or first_months):
        heading, part = table.names["time"], "day" if first_days else "month"
        if _unit_in(heading) != spacing:
            other, when = "month-end", "they were valued at the end of that month"
            if first_days:
                other, when = "day-before", "they stood so as that day began"
            named = "names the period at whose end the claims were valued"
            answers = [Answer.of(f"It {named}", valued_at="period-end")]
            # Nothing stands before the origin's own first day.
            if not (first_days and min(period.first for period in known) == first_start):
                answers.append(Answer.of(when.capitalize(), valued_at=other))
            raise Question(
                f"{table.place}: every '{heading}' is the first {part} of a period, as in "
                f"{known[0].end:%Y-%m}. Set `source.valued_at` to period-end if it {named}; to "
                f"{other} if {when}.",
                answers,
            )
        meaning = "period-end"
        log.chose(table.place, "valued_at", meaning, f"the heading '{heading}'")
    length = spacing if len(known) > 1 else span
    later = {None: 0, "month-end": 0, "period-end": length - 1, "day-before": -1}[meaning]
    return {
        text: found
        if isinstance(found, str)
        else (found.last + (later if found.months == 1 else 0), found.day or 31)
        for text, found in times.items()
    }


def _age_months(
    table: Candidate, starts: dict[str, int | str], span: int, log: ReadingLog
) -> dict[str, int]:
    """Months from an origin's first month to the valuation's, for each age.

    Unless it is stated, the unit is that which puts the origins' last cells on one diagonal.
    """
    pairs = table.body.pairs("origin", "time")
    ages = {text: age for _, text in pairs if (age := _age(text)) is not None}
    if not ages:
        return {}
    first = min(ages.values())
    step = gcd(*(age - first for age in ages.values())) or max(first, 1)
    last: dict[int, int] = {}
    for origin, text in pairs:
        if isinstance(start := starts[origin], int) and text in ages:
            last[start] = max(last.get(start, 0), ages[text])
    slopes = [(b - a) / (last[a] - last[b]) for a, b in pairwise(sorted(last)) if last[a] > last[b]]
    usual = max(slopes, key=slopes.count, default=1 if step > 1 else span)

    clues = []
    if unit := _unit_in(table.names["time"]):
        clues.append(Clue(GRAINS[unit], f"the heading '{table.names['time']}'"))
    if usual in GRAINS:
        plain_diagonal = len(slopes) > 1 and len(set(slopes)) == 1
        evidence = "the latest diagonal" if slopes else "the spacing of the ages"
        clues.append(Clue(GRAINS[int(usual)], evidence, weak=not plain_diagonal))
    if not (chosen := log.decide(table.place, "age_unit", clues)):
        units = [unit for months, unit in GRAINS.items() if months <= span]
        raise Question(
            f"{table.place}: the ages may count months, quarters or years. Set `source.age_unit`.",
            [Answer.of(f"Each is a {unit}", age_unit=unit) for unit in units],
        )
    for text in filter(is_open_ended, sorted(ages)):
        log.notes.append(
            f"{table.place}: the open-ended age '{text}' was read as {ages[text]}, so any later "
            "development counts as if it had happened by then."
        )
    shift = step if first == 0 else 0  # age 0 is the end of the first period
    shift = 1 if _are_years_later(ages, span, table.place, log) else shift
    return {text: (age + shift) * MONTHS[chosen.value] - 1 for text, age in ages.items()}


def _are_years_later(ages: dict[str, int], span: int, where: str, log: ReadingLog) -> bool:
    """Whether the ages count from the end of the origin's year, even if that age is absent."""
    later = sorted((text for text in ages if years_later(text)), key=ages.__getitem__)
    others = [text for text, age in ages.items() if age and years_later(text) is None]
    if later and others:
        raise InputError(
            f"{where}: the ages '{others[0]}' and '{later[0]}' count in different ways. Write the "
            "first as 'At end of year', or all of them in months."
        )
    if later and span != 12:
        raise InputError(
            f"{where}: '{later[0]}' takes origins by year, and these are not. Check that the first "
            "age is headed 'At end of year'."
        )
    if later and min(ages.values()) > 0:
        log.notes.append(
            f"{where}: '{later[0]}' was read as the age of {12 * ages[later[0]] + 12} months. If "
            "it is the end of the origin's own year, list the ages in `source.ages`."
        )
    return bool(later)
