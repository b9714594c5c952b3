"""Judge a column by its values alone, for a table whose headings do not say what it holds."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum
from functools import cached_property

from schemas.periods import looks_like_date
from tasks.ingest.step1_open.block import Row, text_of
from tasks.ingest.step2_understand.amounts import BLANKS, NOT_AVAILABLE
from tasks.ingest.step2_understand.labels import CURRENCY

OLDEST_AGE = 600  # months
NUMBER = re.compile(r"[-+(\u2212]? ?\d[\d.,'\u2019\s]*([eE][-+]?\d+)?[)-]?|-")
SERIALS = range(32_874, 51_136)  # the days of 1990 to 2039, as a spreadsheet numbers them


class Kind(Enum):
    """What a column seems to hold, in the words of a message."""

    YEARS = "years"
    DATES = "dates"
    AGES = "small whole numbers, like ages"
    AMOUNTS = "amounts"
    NAMES = "names"
    EMPTY = "nothing"


def is_number(text: str) -> bool:
    """Whether a text could be an amount, in any style."""
    return bool(NUMBER.fullmatch(CURRENCY.sub("", text).strip()))


@dataclass(frozen=True)
class Column:
    """A heading, with the text under it in each of some rows."""

    name: str
    texts: Sequence[str]

    @cached_property
    def values(self) -> list[str]:
        """The distinct texts that say something, in the order of the rows."""
        return [t for t in dict.fromkeys(self.texts) if t not in (*BLANKS, *NOT_AVAILABLE)]

    @cached_property
    def kind(self) -> Kind:
        """What nearly all of the values are. A few may be totals or slips."""
        if not (values := self.values[:200]):
            return Kind.EMPTY
        enough = 0.9 * len(values) - (len(values) > 2)
        wholes = [int(text) for text in values if re.fullmatch("[0-9]{1,8}", text)]
        dates = [text for text in values if looks_like_date(text)]
        dates = [t for t in dates if not re.fullmatch(r"\d{5}(\.\d+)?", t) or float(t) in SERIALS]
        numbers = sum(map(is_number, values))
        if len(dates) >= enough and all(text in dates for text in map(str, wholes)):
            return Kind.YEARS if all(len(text) == 4 for text in dates) else Kind.DATES
        if numbers < enough:
            return Kind.NAMES
        small = len(wholes) == numbers and min(wholes) <= 12 and max(wholes) <= OLDEST_AGE
        if small:
            return Kind.AGES
        serial = len({*wholes} & {whole + 1 for whole in wholes}) > max(3, 0.8 * numbers)
        return Kind.NAMES if serial else Kind.AMOUNTS  # as claims are numbered

    @property
    def size(self) -> float:
        """Roughly the sum of the amounts, by which to rank columns. Decimals are left out."""
        wholes = (re.sub(r"[.,](\d\d?|\d{4,})\D*$|[^0-9]", "", text) for text in self.texts)
        return sum(float(whole) for whole in wholes if whole)

    def __str__(self) -> str:
        shown = ", ".join(text[:20] for text in self.values[:3])
        return f"'{self.name[:40]}': {self.kind.value}" + (f" ({shown})" if shown else "")


def column_of(names: Sequence[str], index: int, rows: Sequence[Row]) -> Column:
    """One column of some rows."""
    texts = [text_of(row.cells[index]) if index < len(row.cells) else "" for row in rows]
    return Column(names[index], texts)
