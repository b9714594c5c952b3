"""The calendar of a book: its origin periods, ages and diagonals."""

from calendar import monthrange
from dataclasses import dataclass
from datetime import date
from typing import Literal

Grain = Literal["year", "half", "quarter", "month"]
MONTHS: dict[Grain, int] = {"year": 12, "half": 6, "quarter": 3, "month": 1}


def month_number(day: date) -> int:
    """Months since January of year 0."""
    return day.year * 12 + day.month - 1


def month_end(number: int) -> date:
    """The last day of a month that `month_number` counted."""
    year, month = divmod(number, 12)
    return date(year, month + 1, monthrange(year, month + 1)[1])


@dataclass(frozen=True, slots=True)
class Calendar:
    """A book's periods, whose diagonals lie a whole number of periods from the as-of date.

    So at 30 November, yearly origins are seen at 11, 23, 35 months: ages 1, 2, 3. Periods are
    counted by `offset`: 0 holds the as-of date, -1 is the one before it.
    """

    as_of: date
    grain: Grain = "year"
    year_end: int = 12  # the last month of the financial year

    @property
    def months(self) -> int:
        """The length of a period in months."""
        return MONTHS[self.grain]

    @property
    def elapsed_months(self) -> int:
        """How many months of the youngest origin period have passed."""
        return (self.as_of.month - self.year_end - 1) % self.months + 1

    @property
    def elapsed(self) -> float:
        """The share of the youngest origin period that has passed."""
        return self.elapsed_months / self.months

    def start(self, offset: int) -> int:
        """The `month_number` of a period's first month."""
        return month_number(self.as_of) - self.elapsed_months + 1 + offset * self.months

    def valuation(self, offset: int) -> date:
        """The date of a diagonal."""
        return month_end(month_number(self.as_of) + offset * self.months)

    def origin(self, offset: int) -> str:
        """A period's label: 2024, 2024H1, 2024Q3 or 2024-07. Labels sort in time order.

        Where the year does not end in December, the label is the period's first day.
        """
        year, month = divmod(self.start(offset), 12)
        if self.grain == "month":
            return f"{year}-{month + 1:02}"
        if self.year_end != 12:
            return f"{year}-{month + 1:02}-01"
        if self.grain == "year":
            return str(year)
        return f"{year}{self.grain[0].upper()}{month // self.months + 1}"
