"""Make sure that no column of a wide table's amounts is left out for want of an age."""

import re
from collections.abc import Iterator
from itertools import pairwise

from schemas.errors import InputError
from schemas.question import Answer, Question
from tasks.ingest.step2_understand import labels
from tasks.ingest.step2_understand.labels import age_of, is_period
from tasks.ingest.step2_understand.regions import FIGURE, Region, Sheet, is_label

FIRST_FACTOR = 20  # the most by which claims usually grow from one age to the next
IGNORE = "ignore"  # in `source.ages`, for a column that holds no claims


class Unheaded(Question):
    """Some columns seem to hold claims, but have no age. `last` is the table's last column."""

    last: int


def require_headed(sheet: Sheet, region: Region, where: str) -> list[str]:
    """Ask about columns of amounts with no age. Returns the names of the other unread columns."""
    names = dict(enumerate(region.names))
    width = max(len(sheet.texts[row]) for row in (region.top, *region.rows))
    unread = [
        column
        for column in range(max(region.label + 1, region.span.start), min(region.span.stop, width))
        if column not in (*region.key_columns, *region.across)
        and (names.get(column) or _figures(sheet, region, column))
    ]
    doubts = {k: doubt for k in unread if (doubt := _doubt(sheet, region, k, names.get(k, "")))}
    if not doubts:
        return [names.get(column) or f"column {column + 1}" for column in unread]
    problem = f"{where}: {doubts[min(doubts)]}"
    if sheet.settings.ages:
        raise InputError(problem)
    question = Unheaded(problem, _answers(region, sorted(doubts)))
    question.last = max(*doubts, region.across[-1])
    raise question


def _figures(sheet: Sheet, region: Region, column: int) -> int:
    return sum(bool(FIGURE.match(sheet.at(row, column))) for row in region.rows)


def _doubt(sheet: Sheet, region: Region, column: int, name: str) -> str | None:
    """Why a column with no age may hold claims all the same."""
    first, last = region.across[0], region.across[-1]
    remedy = "Correct it, or list all the ages in `source.ages`."
    if name == IGNORE:
        return None
    if not name:
        next_age = column == last + 1 and _figures(sheet, region, column) < _figures(
            sheet, region, last
        )
        doubt = f"column {column + 1} has amounts but no heading. {remedy}"
        return doubt if column < last or next_age else None
    if first < column < last or (name[:1].isdigit() and not is_period(name)):
        return f"the heading '{name}' of column {column + 1} is no age or date. {remedy}"
    if column == first - 1 and _leads_the_ages(sheet, region, column):
        return f"'{name}' is no age or date, but has the latest origin's only amount. {remedy}"
    return None


def _answers(region: Region, doubtful: list[int]) -> Iterator[Answer]:
    """The ages that continue the others' steps into the doubtful columns, and those without."""
    columns = sorted([*region.across, *doubtful])
    first = region.label + 1
    while first in region.key_columns:
        first += 1

    def listed(ages: dict[int, str]) -> list[str]:
        keys = {column: region.names[column] for column in region.key_columns}
        return [(keys | ages).get(k, IGNORE) for k in range(first, columns[-1] + 1)]

    own = {column: region.names[column] for column in region.across}
    known = [
        (columns.index(k), age) for k, name in own.items() if (age := age_of(name)) is not None
    ]
    steps = {(b - a) / (j - i) for (i, a), (j, b) in pairwise(known)}
    if len(known) == len(own) and len(steps) == 1 and (step := steps.pop()).is_integer():
        (place, age), dated = known[0], is_period(own[region.across[0]])
        filled = {k: age + int(step) * (n - place) for n, k in enumerate(columns)}
        if min(filled.values()) >= 0:
            ages = {column: str(age) for column, age in filled.items()}
            words = f"The {'dates' if dated else 'ages'} are {', '.join(ages.values())}"
            yield Answer.of(words, ages=listed(ages))
    which = " and ".join(str(column + 1) for column in doubtful)
    yield Answer.of(f"There are no claims in column {which}", ages=listed(own))


def _leads_the_ages(sheet: Sheet, region: Region, column: int) -> bool:
    """Whether a column is like an earlier age: a little smaller, and with one more origin."""
    other_kind = f"{labels.EXPOSURE}|{labels.VOLUME}"
    name, first = region.names[column], region.across[0]
    if re.search(other_kind, labels.words(name)) or labels.said_in(name, labels.SAYS_OTHER):
        return False
    rows = range(region.top + 1, min(region.rows[-1] + 2, len(sheet.texts)))
    pairs = [
        (_digits(sheet.at(row, column)), _digits(sheet.at(row, first)))
        for row in rows
        if is_label(sheet.at(row, region.label))
    ]
    grows = [own <= after <= FIRST_FACTOR * own for own, after in pairs if after]
    return any(own and not after for own, after in pairs) and 2 * sum(grows) > len(grows)


def _digits(text: str) -> float:
    """An amount's size, roughly, since its style is not yet known."""
    return float(re.sub(r"[.,](\d{1,2}|\d{4,})$|\D", "", text)[:18] or 0)
