"""Read a date or a period as people write it."""

import re
import unicodedata
from dataclasses import dataclass
from datetime import date, timedelta

from schemas.calendar import month_end, month_number
from schemas.errors import InputError

YEARS = range(1900, 2201)
MONTH_NAMES = (
    *("january", "february", "march", "april", "may", "june", "july"),
    *("august", "september", "october", "november", "december"),
)
EXCEL_EPOCH = date(1899, 12, 30)
GAP = r"[-/. ,]+"
EITHER_ORDER = re.compile(rf"(\d\d?){GAP}(\d\d?){GAP}(\d{{4}}|\d\d)")
MONTH_TO_MONTH = re.compile(r"(\d{4})-(\d\d)/(\d{4})-(\d\d)")  # as ISO 8601 writes a span
SPLIT_YEAR = re.compile(r"(?:[acfu]y|uwy)? ?(\d{4}) ?[-/\u2013] ?(\d\d|\d{4})")
_FISCAL_YEAR = r"(?P<year>fy ?\d\d|fy ?\d{4}|(?:fy ?)?\d{4}[-/](?:\d\d|\d{4}))"
FISCAL_PARTS = [
    re.compile(rf"{_FISCAL_YEAR}[-/ ]*(?P<part>[qh])(?P<index>\d)"),
    re.compile(rf"(?P<part>[qh])(?P<index>\d)[-/ ]*{_FISCAL_YEAR}"),
]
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
        """The period's last month."""
        return self.first + self.months - 1

    @property
    def end(self) -> date:
        """The period's last day."""
        last = month_end(self.last)
        return last.replace(day=self.day) if self.day else last


def tidy(text: str) -> str:
    """A date's text in lower case, without any time of day."""
    text = unicodedata.normalize("NFKC", text).strip().lower()
    return re.sub(r"[t ]+\d\d?:\d\d.*", "", text)  # the day counts as written, whatever its zone


def _year(digits: str) -> int:
    year = int(digits)
    if len(digits) == 2:
        return year + (1900 if year >= 69 else 2000)
    if year not in YEARS:
        raise ValueError(f"has the year {digits}, which must be mistyped")
    return year


def _period(year: int, month: int, day: int | None) -> Period:
    try:
        return Period(month_number(date(year, month, 1 if day is None else day)), day=day)
    except ValueError:
        raise ValueError("is not in the calendar") from None


def split_year(text: str) -> int | None:
    """The year in which a label such as 2019/20 ends, if it is one. 2011/12 may also be a month."""
    found = SPLIT_YEAR.fullmatch(tidy(text))
    following = int(found[1]) + 1 if found else 0
    return following if found and int(found[2]) in (following, following % 100) else None


def is_fiscal(text: str) -> bool:
    """Whether a text is a quarter or half of a financial year, such as FY2024 Q1 or Q1 2023/24."""
    return any(form.fullmatch(tidy(text)) for form in FISCAL_PARTS)


def financial_year(year: int, year_end: int) -> Period:
    """The financial year that ends in month `year_end` of a calendar year."""
    return Period(year * 12 + year_end - 12, 12)


def _fiscal(text: str, year_end: int) -> Period | None:
    year = split_year(text)
    if year and (year % 100 not in range(1, 13) or len(text) > len("2011/12")):
        return financial_year(_year(str(year)), year_end)
    if found := re.fullmatch(r"[af]y ?(\d\d)", text):
        return financial_year(_year(found[1]), year_end)
    for found in filter(None, (form.fullmatch(text) for form in FISCAL_PARTS)):
        months, label = 3 if found["part"] == "q" else 6, found["year"].removeprefix("fy").strip()
        year = _year(label) if label.isdigit() else split_year(label)
        if year is None or int(found["index"]) not in range(1, 12 // months + 1):
            raise ValueError("is not in the calendar")
        first = financial_year(year, year_end).first + (int(found["index"]) - 1) * months
        return Period(first, months)
    return None


def parse(text: str, year_end: int = 12, day_first: bool | None = None) -> Period:
    """Parse one date or period. A bare year is the financial year that ends in that year.

    Raises ValueError, whose message continues a sentence that starts with the text.
    """
    text = tidy(text)
    if fiscal := _fiscal(text, year_end):
        return fiscal
    if found := MONTH_TO_MONTH.fullmatch(text):
        first, last = (_period(_year(found[k]), int(found[k + 1]), None).first for k in (1, 3))
        if last - first + 1 not in (1, 3, 6, 12):
            raise ValueError("is no month, quarter, half or year")
        return Period(first, last - first + 1)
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
        return financial_year(year, year_end)
    name = parts["month"]
    month = next((i for i, full in enumerate(MONTH_NAMES, 1) if full.startswith(name)), 0)
    day_of_month = int(parts["day"]) if parts.get("day") else None
    return _period(year, int(name) if name.isdigit() else month, day_of_month)


def looks_like_date(text: str) -> bool:
    """Whether the text is a date or period in either order."""
    try:
        return bool(EITHER_ORDER.fullmatch(tidy(text)) or parse(text))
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
