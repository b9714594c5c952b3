"""Find the wide tables on a sheet, stacked or side by side, among whatever else it holds.

A wide table is headed by a run of ages or dates in one row, with a column of labels to its left.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise, takewhile
from typing import Any

from schemas.source import Reading
from tasks.ingest.step1_open.block import Row, text_of
from tasks.ingest.step2_understand import labels
from tasks.ingest.step2_understand.heading import NoHeading, Roles, one_column_each, roles_of
from tasks.ingest.step2_understand.labels import TIMES, age_of, is_period, origin_number, plain

KEYS = ("segment", "line", "measure", "premium", "currency", "unit", "basis")
FIGURE = re.compile(rf"(?:[\s(+\-\u2212]|{labels.CURRENCY.pattern})*[.,]?\d|[-#=]")
UNSET = Reading()  # to ask what a few headings mean by their words alone
LOOK_DOWN = 4  # rows under a heading, within which its first label must stand
LOOK_UP = 3  # rows over the ages, which may hold the headings of the other columns
ROW_NUMBER = re.compile(r"\d{1,2}\.\s+(.*?)[\s.\u2026]*")  # as in Schedule P's "2. 2021....."
OLDEST_FIRST_AGE = 60  # and the widest step, of ages that have no heading for origins beside them


@dataclass(frozen=True, slots=True, kw_only=True)
class Region:
    """One wide table. Rows and columns are indices into the sheet's grid."""

    top: int  # the row of its ages
    head: int  # the first row of its heading, which may take several
    names: Sequence[str]  # the heading of each column
    label: int  # the column of its rows' labels, which are usually origins
    across: list[int]  # the columns of its amounts
    span: range  # all the columns that are its own
    keys: Roles
    stated: frozenset[str]
    rows: list[int] = field(default_factory=list)  # of its amounts
    passed: list[int] = field(default_factory=list)  # of totals, selections and remarks
    titles: list[str] = field(default_factory=list)  # the nearest first

    @property
    def key_columns(self) -> list[int]:
        """The columns of all the keys, such as the line and the premium."""
        return [column for columns in self.keys.values() for column in columns]


class Sheet:
    """A grid of cells as text, in which to look for wide tables."""

    def __init__(self, rows: list[Row], settings: Reading, where: str) -> None:
        self.rows, self.settings, self.where = rows, settings, where
        self.texts = [[_unnumbered(text_of(cell)) for cell in row.cells] for row in rows]
        self.by_number = {row.number: texts for row, texts in zip(rows, self.texts, strict=True)}

    def at(self, row: int, column: int) -> str:
        """The text of a cell, which is empty past the end of its row."""
        return self.texts[row][column] if column < len(self.texts[row]) else ""

    def regions(self) -> list[Region]:
        """All wide tables of the sheet in reading order, each with its rows and titles."""
        headings = self._all_headings(fewest=2)
        if not headings and self.settings.layout:  # else a row with one amount could pass for one
            headings = self._all_headings(fewest=1)
        regions: list[Region] = []
        for heading in (_clear_of_others(heading, headings) for heading in headings):
            below = (other for other in headings if other.top > heading.top)
            end = next((other.top for other in below if _overlap(other, heading)), len(self.texts))
            above = [region for region in regions if _overlap(region, heading)]
            start = max((row + 1 for region in above for row in region.rows), default=0)
            heading = self._under_stated_ages(heading)
            titled = replace(heading, titles=self._titles(heading, start, end))
            found = [region for region in self._with_rows(titled, end) if region.rows]
            if above and found and self._continues(above[-1], found[0], start):
                rest = found.pop(0)
                above[-1].passed.extend([rest.top, *rest.passed])
                above[-1].rows.extend(rest.rows)
            regions += found
        return regions

    def _continues(self, above: Region, region: Region, start: int) -> bool:
        """Whether a region only continues the table above, with the heading repeated for a page."""
        same = [region.names[k] for k in region.across] == [above.names[k] for k in above.across]
        titled = any(self._text(row, region) for row in range(start, region.top))
        keys = [{self._key(one, row) for row in one.rows} for one in (above, region)]
        same &= region.names[region.label] == above.names[above.label]
        return same and not titled and keys[0].isdisjoint(keys[1])

    def _key(self, region: Region, row: int) -> tuple[str, ...]:
        """The label and keys that tell a row from the other rows of its table."""
        columns = [columns for role, columns in region.keys.items() if role != "premium"]
        return tuple(self.at(row, k) for k in (region.label, *(k for own in columns for k in own)))

    def _is_heading(self, row: int, region: Region) -> bool:
        """Whether a row heads a table of another kind, such as a summary by origin."""
        texts = {t for k in region.across if (t := self.at(row, k)) and not FIGURE.match(t)}
        label = self.at(row, region.label)
        return not is_label(label) and (len(texts) > 1 or labels.role_of(label) == "origin")

    def _all_headings(self, fewest: int) -> list[Region]:
        return [found for top in range(len(self.texts)) for found in self._headings(top, fewest)]

    def _headings(self, top: int, fewest: int) -> Iterator[Region]:
        names = self._with_stated_ages(self.texts[top])
        left, shared, runs = 0, None, _runs(names)
        for run, following in zip(runs, [*runs[1:], None], strict=False):
            found = None
            if len(run) >= (1 if shared else fewest):
                found = self._region_of_run(top, names, left, run)
            if found is None and shared and _restarts(names, shared.across, run):
                found = replace(shared, across=run, span=range(run[0], run[-1] + 1))
            left, shared = run[-1] + 1, found
            if found:
                next_table = following and self._region_of_run(top, names, left, following)
                end = following[0] if following else 1 << 14
                end = next_table.span.start if next_table else end
                yield replace(found, span=range(found.span.start, end))

    def _with_stated_ages(self, names: list[str]) -> list[str]:
        """Put `source.ages` in place of the headings that follow the origin's column."""
        roles = self._roles(names, "")[0] if self.settings.ages else {}
        if "origin" not in roles:
            return names
        first = roles["origin"][0] + 1
        while any(first in roles.get(key, ()) for key in KEYS):
            first += 1
        return [*names[:first], *self.settings.ages, *names[first + len(self.settings.ages) :]]

    def _under_stated_ages(self, region: Region) -> Region:
        """Apply `source.ages` to a table that has no heading for its origins beside the ages."""
        ages = self.settings.ages
        if not ages or "origin" in self._roles(self.texts[region.top], "")[0]:
            return region
        first = region.label + 1
        while first in region.key_columns:
            first += 1
        names = [*region.names[:first], *ages, *region.names[first + len(ages) :]]
        run = next((run for run in _runs(names) if run[0] >= first), None)
        return replace(region, names=names, across=run) if run else region

    def _roles(self, names: Sequence[str], where: str) -> tuple[Roles, frozenset[str]]:
        try:
            return roles_of(names, self.settings, where)
        except NoHeading:
            return {}, frozenset()

    def _region_of_run(
        self, top: int, names: list[str], left: int, run: list[int]
    ) -> Region | None:
        """The table under a run of ages or dates, if a column from `left` on labels its rows."""
        if left == run[0]:
            return None
        if labels.years_later(next(filter(None, names))) is not None and is_period(names[run[0]]):
            return None  # amounts that could pass for serial dates
        where = f"{self.where}, row {self.rows[top].number}"
        # Keys may also follow the ages, in a table that has the row to itself.
        last = len(names) if _runs(names) == [run] else run[0]
        if not self._has_labels(top, (k for k in range(left, last) if not run[0] <= k <= run[-1])):
            return None
        names, head = self._whole_heading(top, names, range(left, last), run)
        own = [name if left <= k < last and k not in run else "" for k, name in enumerate(names)]
        own = self._without_lists(top, own, run)
        roles, stated = self._roles(own, where)
        if any(self.settings.columns.values()) and not stated:
            return None
        keys = {role: columns for role, columns in roles.items() if role in (*KEYS, "origin")}
        if "origin" in keys:
            keys = one_column_each(own, keys, stated, where)
            (label,) = keys.pop("origin")
            if not any(map(is_label, self._under(top, label))):
                return None
        else:
            taken = {column for columns in keys.values() for column in columns}
            free = [column for column in reversed(range(left, run[0])) if column not in taken]
            fitting = (column for column in free if self._is_corner(top, column, names, run))
            if (label := next(fitting, -1)) < 0:
                return None
            keys = one_column_each(own, keys, stated, where)
        first = min([label, *(columns[0] for columns in keys.values())]) if left else 0
        span = range(first, run[-1] + 1)
        return Region(
            top=top,
            head=head,
            names=names,
            label=label,
            across=run,
            span=span,
            keys=keys,
            stated=stated,
        )

    def _whole_heading(
        self, top: int, names: list[str], columns: range, run: list[int]
    ) -> tuple[list[str], int]:
        """Name the columns beside the ages from the rows above. Also gives the highest such row."""
        names, head = list(names), top
        above = range(top - 1, max(top - 1 - LOOK_UP, -1), -1)
        if above and [self.at(top - 1, k) for k in run[:2]] in (["1", "2"], ["2", "3"]):
            head = top - 1  # a form's numbers for its columns
        for column in (k for k in columns if not names[k] and not run[0] <= k <= run[-1]):
            texts = ((row, self.at(row, column)) for row in above)
            row, text = next(((r, t) for r, t in texts if t and not t.isdigit()), (top, ""))
            if text and self._heads(text, top, column, columns.start):
                nearest_age = min(run, key=lambda k: abs(k - column))
                if text != self.at(row, nearest_age):  # else it is merged over the ages
                    names[column], head = text, min(head, row)
        return names, head

    def _heads(self, text: str, top: int, column: int, left: int) -> bool:
        """Whether a text above a column is that column's heading, and not the table's title."""
        under = self._under(top, column)
        if not under or FIGURE.match(text):
            return False
        roles = roles_of([text], UNSET, "")[0]
        if "origin" in roles or any(text in own for own in self.settings.columns.values()):
            return True
        past_labels = self._has_labels(top, range(left, column))
        if roles.keys() & set(KEYS):
            return past_labels or not is_label(under[0])
        says = roles or labels.said_in(text, labels.SAYS_MEASURE) or labels.scale_in(text)
        return past_labels and not says and not is_period(under[0])

    def _without_lists(self, top: int, own: list[str], run: list[int]) -> list[str]:
        """Blank the headings of lists that stand apart from a table, with origins or times."""
        gaps = [k for k, name in enumerate(own) if not (name or k in run or self._under(top, k))]
        parts = [range(a + 1, b) for a, b in pairwise([-1, *gaps, len(own)]) if b > a + 1]
        roles = {part: roles_of([own[k] for k in part], UNSET, "")[0].keys() for part in parts}
        home = next(part for part in parts if run[0] in part)
        labelled = self._has_labels(top, range(home.start, run[0]))
        apart = (part for part in parts if part != home and roles[part] & {"origin", *TIMES})
        foreign = {column for part in apart for column in part} if labelled else set()
        # A heading that is merged over two columns names the one nearer to the ages.
        foreign |= {k for k in range(run[0] - 1) if own[k] == own[k + 1]}
        return ["" if k in foreign else name for k, name in enumerate(own)]

    def _under(self, top: int, column: int) -> list[str]:
        rows = range(top + 1, min(top + 1 + LOOK_DOWN, len(self.texts)))
        return [text for row in rows if (text := self.at(row, column))]

    def _has_labels(self, top: int, columns: Iterable[int]) -> bool:
        return any(is_label(text) for column in columns for text in self._under(top, column))

    def _is_corner(self, top: int, column: int, names: list[str], run: list[int]) -> bool:
        """Whether a column labels the rows, though its heading does not say so."""
        name, under = names[column], self._under(top, column)
        if any(labels.years_later(text) is not None for text in under):  # perhaps under a subtitle
            under = list(filter(is_label, under))
        if not under or not is_label(under[0]) or is_label(name) or _is_working(name):
            return False
        usual = labels.CORNER.fullmatch(plain(name)) or labels.role_of(name) in TIMES
        telling = is_period(under[0]) or labels.years_later(under[0]) is not None
        if not usual and (re.search(r"\d{3}", name) or not telling):
            return False
        if is_period(names[run[0]]):
            return True
        ages = [0, *(age_of(names[k]) or 0 for k in run)]
        close = all(0 <= b - a <= OLDEST_FIRST_AGE for a, b in pairwise(ages))
        return bool(name and usual) or close

    def _titles(self, region: Region, start: int, end: int) -> list[str]:
        """A table's titles, the nearest first: under its heading, in its corner and above it."""
        below = takewhile(
            lambda row: (
                not any(self.at(row, column) for column in region.across[1:])
                and not is_label(self.at(row, region.label))
            ),
            range(region.top + 1, min(region.top + LOOK_DOWN, end)),
        )
        subtitles = [self.at(row, region.label) for row in below]
        corner = [
            name
            for k, name in enumerate(region.names[: region.across[0]])
            if k in region.span
            and k not in region.key_columns
            and not roles_of([name], UNSET, "")[0].keys() & {"origin", *TIMES}
            and not (k > region.label and any(map(FIGURE.match, self._under(region.top, k))))
        ]
        above = (self._text(row, region) for row in reversed(range(start, region.top)))
        return list(filter(None, [*reversed(subtitles), *corner, *above]))

    def _text(self, row: int, region: Region) -> str:
        """What a row says within a table's columns, unless it is a row of figures."""
        if sum(bool(FIGURE.match(self.at(row, column))) for column in region.across) > 1:
            return ""
        cells = list(enumerate(self.texts[row]))[region.span.start : region.span.stop]
        first, *rest = [column for column, text in cells if text] or [0]
        is_total = first > region.across[0] and labels.TOTAL.fullmatch(self.at(row, first))
        if is_total and rest and FIGURE.match(self.at(row, rest[-1])):
            return ""  # a form's total, under the last columns of the table above
        own = (text for column, text in cells if not _heads_another(text, column, region))
        return " ".join(dict.fromkeys(filter(None, own)))

    def _with_rows(self, region: Region, end: int) -> Iterator[Region]:
        """Give a region its rows up to `end`. Labels that restart after a gap begin a new table."""
        labelled: list[int] = []
        seen: set[tuple[str, ...]] = set()
        first = region.top + 1
        for row in range(first, end):
            if labelled and self._is_heading(row, region):
                end = row
                break
            if not is_label(self.at(row, region.label)):
                continue
            key = self._key(region, row)
            if key in seen and row > labelled[-1] + 1:
                yield self._classify_rows(region, labelled, range(first, row))
                titles = [self._text(r, region) for r in range(row - 1, labelled[-1], -1)]
                region = replace(region, titles=list(filter(None, titles)))
                labelled, seen, first = [], set(), row
            labelled.append(row)
            seen.add(key)
        yield self._classify_rows(region, labelled, range(first, end))

    def _classify_rows(self, region: Region, labelled: list[int], rows: range) -> Region:
        """Tell rows of amounts from workings. A row that may be a mistyped origin is kept."""
        own, passed, last = [], [], max(labelled, default=rows.start)
        for row in rows:
            cells, label = [self.at(row, k) for k in region.across], self.at(row, region.label)
            no_year = sum(map(str.isdigit, label)) < 3 or len(label.split()) > 3
            if row in labelled:
                if any(cells):
                    own.append(row)
            elif not any(map(FIGURE.match, cells)):
                if row < last and (label or any(cells)):
                    passed.append(row)
            elif (
                _is_working(label)
                or labels.role_of(label) == "premium"
                or (not label and any(_is_working(self.at(row, k)) for k in region.key_columns))
                or (no_year and row > last and (label or all(cells) or row > last + 1))
            ):
                passed.append(row)
            else:
                own.append(row)
        return replace(region, rows=own if labelled else [], passed=passed)


def has_ages(names: Sequence[str]) -> bool:
    """Whether a row has any ages or dates, which could head a wide table."""
    return bool(_runs(names))


def _runs(names: Sequence[str]) -> list[list[int]]:
    """The columns of each stretch of ages, or of dates, in which no heading comes twice."""
    runs: list[list[int]] = []
    seen: set[Any] = set()
    dated = None
    for column, name in enumerate(names):
        is_date = bool(name) and is_period(name)
        if (value := name if is_date else age_of(name)) is None:
            dated = None if name and labels.role_of(name) == "origin" else dated
            continue
        after_gap = dated is False and not is_date and column - 1 not in runs[-1]
        starts_again = after_gap and value < max(seen)
        if is_date is not dated or value in seen or starts_again:
            runs.append([])
            seen, dated = set(), is_date
        runs[-1].append(column)
        seen.add(value)
    return runs


def _restarts(names: Sequence[str], before: list[int], run: list[int]) -> bool:
    """Whether a run repeats the headings of the run before it."""
    return names[run[0]] == names[before[0]] or labels.is_range(names[run[0]])


def _own_columns(region: Region) -> range:
    return range(max(region.label, region.span.start), region.across[-1] + 1)


def _overlap(one: Region, other: Region) -> bool:
    a, b = _own_columns(one), _own_columns(other)
    return a.start < b.stop and b.start < a.stop


def _clear_of_others(region: Region, all_of_them: list[Region]) -> Region:
    """Narrow a region's span to avoid the tables on either side, which may start in other rows."""
    own, others = _own_columns(region), [_own_columns(other) for other in all_of_them]
    start = max([region.span.start, *(other.stop for other in others if other.stop <= own.start)])
    stop = min([region.span.stop, *(other.start for other in others if other.start >= own.stop)])
    return replace(region, span=range(start, stop))


def _heads_another(text: str, column: int, region: Region) -> bool:
    """Whether a text above a table heads a column beside its amounts, and so is no title."""
    if column in region.across or column >= len(region.names) or not region.names[column]:
        return False
    beyond = column > region.across[-1] and bool(labels.said_in(text, labels.SAYS_OTHER))
    return beyond or text == region.names[column]


def _unnumbered(text: str) -> str:
    """An origin's label without the number that a form gives to its row."""
    found = ROW_NUMBER.fullmatch(text) if "." in text[1:3] else None
    return found[1] if found and (is_period(found[1]) or _is_working(found[1])) else text


def is_label(text: str) -> bool:
    """Whether a text could label a row: as an origin, or in a transposed table as an age."""
    if not text or _is_working(text):
        return False
    age = age_of(text)
    return (
        is_period(text)
        or origin_number(text) is not None
        or (age is not None and age < 1000 and not re.search(r"(?i)\d[lo]", text))
    )


def _is_working(text: str) -> bool:
    return bool(labels.TOTAL.fullmatch(text) or labels.WORKING.search(text))
