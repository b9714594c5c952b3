"""Join a column of years to its column of quarters or months, so that they read as one period."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from schemas.calendar import MONTHS, Grain
from schemas.periods import MONTH_NAMES
from tasks.ingest.step1_open.block import Row, text_of
from tasks.ingest.step2_understand.labels import plain, role_of

YEAR = re.compile(r"(19|2[01])\d\d")
YEAR_WORD = re.compile("year|yr|jahr|ann[ée]e|a[ñn]n?o|jaar|^.y$")
PART_WORDS: dict[Grain, re.Pattern[str]] = {  # the finest first
    "month": re.compile("month|mth|monat|mois|^m[eê]se?|m[eê]se?$|maand"),
    "quarter": re.compile("quarter|qtr|quartal|trimestre|kwartaal|^.?q$"),
    "half": re.compile("half(year)?|halbjahr|semestre"),
}
PART = re.compile(r"(?i)[qthsm]? ?(\d\d?)(?:\.0+)?[qh]?")


@dataclass(frozen=True, slots=True)
class SplitDate:
    """A period that is written in two columns, such as 2023 beside Q2."""

    year: int  # the columns' indices
    part: int
    grain: Grain

    def number(self, text: str) -> int | None:
        """Which quarter, month or half of its year a text names."""
        if found := PART.fullmatch(text):
            return int(found[1]) if 0 < int(found[1]) <= 12 // MONTHS[self.grain] else None
        if self.grain != "month" or len(text) < 3:
            return None
        return next((k for k, m in enumerate(MONTH_NAMES, 1) if m.startswith(text.lower())), None)

    def joined(self, table: pa.Table, column: str, names: Sequence[str]) -> pa.Table:
        """Merge a batch's column "`column` year" into `column`, which holds the parts."""
        years, parts = (table[name].combine_chunks() for name in (f"{column} year", column))
        codes = years.indices.to_numpy().astype(np.int64) << 32 | parts.indices.to_numpy()
        used, places = np.unique(codes, return_inverse=True)
        pairs = zip(
            years.dictionary.take(used >> 32).to_pylist(),
            parts.dictionary.take(used & 0xFFFFFFFF).to_pylist(),
            strict=True,
        )
        texts = [self._period(year.strip(), part.strip(), names) for year, part in pairs]
        periods = pa.array(texts, pa.string()).dictionary_encode().take(places)
        table = table.set_column(table.column_names.index(column), column, periods)
        return table.drop_columns(f"{column} year")

    def _period(self, year: str, part: str, names: Sequence[str]) -> str:
        if year == names[self.year]:  # a repeated heading
            return part
        if not YEAR.fullmatch(year):
            return year or (part and f"? {part}")
        # A year without its part must not pass for a whole year.
        number = self.number(part)
        return f"{year}{self.grain[0].upper()}{number}" if number else f"{year} {part or '?'}"


def split_dates(names: Sequence[str], sample: Callable[[], list[Row]]) -> list[SplitDate]:
    """The columns that are the parts of another's years, by their headings and their values."""
    words = [plain(name) for name in names]
    years = [k for k, word in enumerate(words) if YEAR_WORD.search(word)]
    # In a ledger, a bare "month" may be that of any of its dates.
    adjacent = bool(years) and "claim" not in map(role_of, names)
    found = []
    for grain, pattern in PART_WORDS.items() if years else ():
        for part in (k for k, word in enumerate(words) if pattern.search(word)):
            stem, role = pattern.sub("", words[part]), role_of(names[part])
            found += [
                SplitDate(year, part, grain)
                for year in years
                if (role and role == role_of(names[year]))
                or (not role and stem == YEAR_WORD.sub("", words[year]) and len(words[year]) > 2)
                or (adjacent and not role and not stem and part == year + 1)
            ]
    rows = sample() if found else []
    return [split for split in found if _borne_out(split, rows)]


def _borne_out(split: SplitDate, rows: list[Row]) -> bool:
    whole = (row.cells for row in rows if len(row.cells) > max(split.year, split.part))
    pairs = [(text_of(cells[split.year]), text_of(cells[split.part])) for cells in whole]
    parts = [part for year, part in pairs if YEAR.fullmatch(year) and part]
    numbers = [part for part in parts if PART.fullmatch(part) or split.number(part)]
    fitting = sum(split.number(part) is not None for part in numbers)
    return 2 * len(numbers) > len(pairs) and fitting >= 0.9 * len(numbers)
