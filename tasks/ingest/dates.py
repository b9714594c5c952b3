"""Read dates and periods as people write them. A column is judged as a whole."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date, timedelta

from schemas.calendar import month_end, month_number
from schemas.errors import InputError
from tasks.ingest import limits

MONTH_NAMES = (
    *("january", "february", "march", "april", "may", "june", "july"),
    *("august", "september", "october", "november", "december"),
)
EXCEL_EPOCH = date(1899, 12, 30)
GAP = r"[-/. ,]+"
EITHER_ORDER = re.compile(rf"(\d\d?){GAP}(\d\d?){GAP}(\d{{4}}|\d\d)")
FORMS = [
    re.compile(form, re.ASCII)
    for form in (
        rf"(?P<year>\d{{4}}){GAP}(?P<month>\d\d?|[a-z]{{3,}}){GAP}(?P<day>\d\d?)",
        r"(?:[acfu]y|uwy)? ?(?P<year>\d{4})(?:\.0+)?",
        r"(?P<year>\d{4})[-/ ]?(?P<part>[qh])(?P<index>\d)",
        r"(?P<part>[qh])(?P<index>\d)[-/ ]?(?P<year>\d{4})",
        r"(?P<index>\d)(?P<part>[qh])[-/ ]?(?P<year>\d{4})",
        r"(?P<serial>\d{5})(?:\.\d+)?",
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)?(?:\.0+)?",
        r"(?P<year>\d{4})(?:[-/m](?=\d)|\.(?=\d\d)|[- ](?=[a-z]))(?P<month>\d\d?|[a-z]{3,})",
        rf"(?P<month>\d\d?){GAP}(?P<year>\d{{4}})",
        r"(?P<day>\d\d?)[-/. ]*(?P<month>[a-z]{3,})[-/. ,]*(?P<year>\d{4}|\d\d)",
        rf"(?P<month>[a-z]{{3,}}){GAP}(?:(?P<day>\d\d?){GAP})?(?P<year>\d{{4}}|\d\d)",
    )
]


@dataclass(frozen=True, slots=True)
class Period:
    """A day, or a span of whole months. Months are counted by `month_number`."""

    first: int
    months: int = 1
    day: int | None = None

    @property
    def last(self) -> int:
        """Its last month."""
        return self.first + self.months - 1

    @property
    def end(self) -> date:
        """Its last day."""
        last = month_end(self.last)
        return last.replace(day=self.day) if self.day else last


def _tidy(text: str) -> str:
    text = unicodedata.normalize("NFKC", text).strip().lower()
    return re.sub(r"[t ]+\d\d?:\d\d.*", "", text)  # the day counts as written, whatever its zone


def _year(digits: str) -> int:
    year = int(digits)
    if len(digits) == 2:
        return year + (1900 if year >= 69 else 2000)
    if year not in limits.YEARS:
        raise ValueError(f"has the year {digits}, which must be mistyped")
    return year


def _period(year: int, month: int, day: int | None) -> Period:
    try:
        return Period(month_number(date(year, month, 1 if day is None else day)), day=day)
    except ValueError:
        raise ValueError("is not in the calendar") from None


def parse(text: str, year_end: int = 12, day_first: bool | None = None) -> Period:
    """One date or period. A bare year is the financial year that ends in it.

    Raises ValueError with the rest of a sentence that starts with the text.
    """
    text = _tidy(text)
    if found := EITHER_ORDER.fullmatch(text):
        a, b = int(found[1]), int(found[2])
        if day_first is None and a != b and max(a, b) <= 12:
            raise ValueError("may be day first or month first")
        day, month = (a, b) if day_first or (day_first is None and a > 12) else (b, a)
        return _period(_year(found[3]), month, day)
    parts = next((found.groupdict() for form in FORMS if (found := form.fullmatch(text))), None)
    if parts is None:
        raise ValueError("is not a date or a period" if text else "is empty")
    if "serial" in parts:
        when = EXCEL_EPOCH + timedelta(int(parts["serial"]))
        return _period(_year(str(when.year)), when.month, when.day)
    year = _year(parts["year"])
    if "part" in parts:
        months = 3 if parts["part"] == "q" else 6
        return Period(_period(year, (int(parts["index"]) - 1) * months + 1, None).first, months)
    if "month" not in parts:
        return Period(year * 12 + year_end - 12, 12)
    name = parts["month"]
    month = next((i for i, full in enumerate(MONTH_NAMES, 1) if full.startswith(name)), 0)
    return _period(
        year,
        int(name) if name.isdigit() else month,
        int(parts["day"]) if parts.get("day") else None,
    )


def looks_like_date(text: str) -> bool:
    """Whether the text is a date or period in either order."""
    try:
        return bool(EITHER_ORDER.fullmatch(_tidy(text)) or parse(text))
    except ValueError:
        return False


def parse_as_of(given: str | int | date, year_end: int = 12) -> date:
    """A month end from a date, or from a period, which means its end."""
    try:
        period = parse(str(given), year_end)
    except ValueError as fault:
        raise InputError(f"The as-of date '{given}' {fault}. Write it as 2024-12-31.") from None
    if period.end != month_end(period.last):
        raise InputError(
            f"The as-of date {given} is no month end. Did you mean {month_end(period.last)}?"
        )
    return period.end


def day_first(columns: Mapping[str, Iterable[str]], where: str) -> dict[str, bool | None]:
    """For each column, the order that its values prove, or else that the other column proves."""
    proofs: dict[str, dict[bool, str]] = {name: {} for name in columns}
    doubtful = {}
    for name, texts in columns.items():
        for text in sorted(texts):
            if found := EITHER_ORDER.fullmatch(_tidy(text)):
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
            raise InputError(
                f"{where}: '{doubtful[name]}' in '{name}' may be day first or month first. Set "
                "`source.date_order` to day-first or month-first."
            )
        orders[name] = next(iter(known), None)
    return orders


def parse_column(
    rows: Mapping[str, int], year_end: int, order: bool | None, widest_gap: int
) -> dict[str, Period | str]:
    """Each distinct text's period, or its fault. `rows` counts the rows that hold each text.

    Years that lie more than `widest_gap` years from the main body of the column are typing
    slips, which would otherwise create decades of empty origins or move the as-of date.
    """
    parsed: dict[str, Period | str] = {}
    years: Counter[int] = Counter()
    for text, count in rows.items():
        try:
            parsed[text] = period = parse(text, year_end, order)
            years[period.last // 12] += count
        except ValueError as fault:
            parsed[text] = str(fault)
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
