"""Read a column of dates or periods, judging the column as a whole."""

from collections import Counter
from collections.abc import Iterable, Mapping

from schemas.errors import InputError
from schemas.periods import (
    EITHER_ORDER,
    MONTH_NAMES,
    Period,
    financial_year,
    is_fiscal,
    parse,
    split_year,
    tidy,
)
from schemas.question import Answer, Question
from tasks.ingest.step2_understand.evidence import ReadingLog

Periods = dict[str, Period | str]  # each distinct text's period, or its fault


def day_first(
    columns: Mapping[str, Iterable[str]], where: str, log: ReadingLog
) -> dict[str, bool | None]:
    """For each column, whether its dates have the day first, or None if nothing tells.

    A column whose own dates prove no order takes the order that the other column proves.
    """
    if stated := log.settings.date_order:
        log.chose(where, "date_order", stated, "the setting `date_order`")
        return dict.fromkeys(columns, stated == "day-first")
    proofs: dict[str, dict[bool, str]] = {name: {} for name in columns}
    doubtful = {}
    for name, texts in columns.items():
        for text in sorted(text for text in texts if not text[:4].isdigit()):
            if found := EITHER_ORDER.fullmatch(tidy(text)):
                low, high = sorted((int(found[1]), int(found[2])))
                if 1 <= low <= 12 < high <= 31:
                    proofs[name].setdefault(int(found[1]) > 12, text)
                elif 1 <= low < high <= 12:
                    doubtful[name] = text
    orders = {}
    for name, own in proofs.items():
        known = own or {order: text for proof in proofs.values() for order, text in proof.items()}
        if len(own) == 2:
            raise InputError(
                f"{where}: '{name}' mixes day-first dates ({own[True]}) with month-first ones "
                f"({own[False]}). Export it again in one form, or set `source.date_order`."
            )
        if name in doubtful and len(known) != 1:
            raise Question(
                f"{where}: '{doubtful[name]}' in '{name}' may be day first or month first. Set "
                "`source.date_order` to day-first or month-first.",
                [
                    Answer.of("The day is first", date_order="day-first"),
                    Answer.of("The month is first", date_order="month-first"),
                ],
            )
        orders[name] = next(iter(known), None)
        for order, text in own.items():
            value = "day-first" if order else "month-first"
            log.chose(where, "date_order", value, f"the date {text} under '{name}'")
    return orders


def parse_column(
    rows: Mapping[str, int], year_end: int | None, order: bool | None, widest_gap: int, where: str
) -> Periods:
    """Parse each distinct text of a column. `rows` counts the rows that hold each text.

    Years that lie more than `widest_gap` years from the main body of the column are typing slips,
    which would otherwise create decades of empty origins or move the as-of date.
    """
    parsed: Periods = {}
    for text in rows:
        try:
            parsed[text] = parse(text, year_end or 12, order)
        except ValueError as fault:
            parsed[text] = str(fault)
    parsed |= _financial(parsed, year_end, where)

    years: Counter[int] = Counter()
    for text, period in parsed.items():
        if isinstance(period, Period):
            years[period.last // 12] += rows[text]
    bodies: list[list[int]] = []
    for year in sorted(years):
        if not bodies or year - bodies[-1][-1] > widest_gap:
            bodies.append([])
        bodies[-1].append(year)
    body = max(bodies, key=lambda group: sum(years[year] for year in group), default=[])
    for text, found in parsed.items():
        if isinstance(found, Period) and not body[0] <= found.last // 12 <= body[-1]:
            parsed[text] = f"lies far from the other years, {body[0]} to {body[-1]}"
    return parsed


def _financial(parsed: Periods, year_end: int | None, where: str) -> Periods:
    """Read labels such as 2011/12 as financial years if most are so. Alone, that is a month."""
    dated = {text: period for text, period in parsed.items() if isinstance(period, Period)}
    years = {text: period for text, period in dated.items() if period.day is None}
    split = {text: year for text in years if (year := split_year(text))}
    certain = [text for text in split if years[text].months > 1]
    if 2 * len(split) > len(dated) and (certain or len(split) > 1):
        if year_end is None:
            raise _needs_year_end(next(iter(split)), where)
        return {text: financial_year(year, year_end) for text, year in split.items()}
    if year_end is None and (fiscal := next(filter(is_fiscal, years), None)):
        raise _needs_year_end(fiscal, where)
    return dict.fromkeys(certain, "is not in the calendar")  # a stray one is a mistyped month


def _needs_year_end(text: str, where: str) -> Question:
    return Question(
        f"{where}: '{text}' goes by a financial year. Set `year_end` to its last month, as in 3 "
        "for March. Any month may be given.",
        map(year_ending, (3, 6, 9)),
    )


def year_ending(month: int) -> Answer:
    """The answer that the financial year ends with a month, from 1 to 12."""
    return Answer(f"The year ends in {MONTH_NAMES[month - 1].title()}", {"year_end": month})
