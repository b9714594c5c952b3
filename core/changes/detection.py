"""Test whether a line's settlement speed, case adequacy or calendar trend has changed.

The residuals of each view are regressed on the effect of each course that a change may have taken.
The best course is kept if it stands out, and the search goes on in what is left. So faster
settlement, which also raises the payments, is not named a second time as inflation. Arrays have
B lines, H courses, O origins and A ages.
"""

from typing import NamedTuple

import numpy as np

from core.changes.effects import Cause, Course, Grid, Histories, Pattern, lines_last, paths_of
from core.changes.views import Residuals, View
from core.types import Flags, Floats

STANDS_OUT = 3.5  # standard deviations; with all the courses tried, a few steady books in 100 pass
RISING_PRICES = 7.0  # is added to their squared score, as they are far likelier than the rest
IN_PHASES = 4.0  # is taken off that of a change in phases, which can mimic any other
# How much each cause moves in any book by chance, and in one that has changed. A drift has a third
# of these a year.
SIZES = {Cause.SPEED: (0.025, 0.3), Cause.ADEQUACY: (0.025, 0.3), Cause.CALENDAR: (0.005, 0.07)}
FALLING_PRICES = 0.04  # in place of the last of those, for a trend that has slowed
ECHO = 0.25  # of a change's size may show as another, since its effects are only of the first order
FIRST = 1e12  # ranks what the counts show, or the user assumes, before all else
BATCH_CELLS = 1_500_000  # lines x courses x cells; bounds the working memory


class Change(NamedTuple):
    """What the likeliest course of one cause comes to, on one line."""

    course: Course
    size: float  # the log of the speed or of the case reserves; for a trend or a drift, a year
    score: float  # in standard deviations
    by_counts: bool


def changes(
    lines: Histories, grid: Grid, assumed: Flags, removed: float = 0.0
) -> list[list[Change]]:
    """Each line's changes. The best of any `assumed` (B, H) courses is always kept.

    `removed` is the size of a change that has been taken out of the lines, and may echo as a trend.
    """
    return _in_batches(lines, grid, assumed, np.ones(assumed.shape, dtype=bool), removed)


def likeliest(lines: Histories, grid: Grid, assumed: Flags) -> list[Change | None]:
    """Each line's best among its `assumed` (B, H) courses of one cause, if any can be tested."""
    return [own[0] if own else None for own in _in_batches(lines, grid, assumed, assumed, 0.0)]


def _in_batches(
    lines: Histories, grid: Grid, assumed: Flags, tried: Flags, removed: float
) -> list[list[Change]]:
    if grid.ages < 2:
        return [[] for _ in assumed]
    size, found = max(BATCH_CELLS // (len(grid.courses) * grid.origins * grid.ages), 1), []
    with np.errstate(all="ignore"):  # a line of absurd amounts gets no finding, and stops no other
        for part in (slice(start, start + size) for start in range(0, len(assumed), size)):
            found += _search(lines[part], grid, assumed[part], tried[part], removed)
    return found


def _search(
    lines: Histories, grid: Grid, assumed: Flags, tried: Flags, removed: float
) -> list[list[Change]]:
    """Each line's changes, among the courses that are `tried` (B, H)."""
    courses, views = grid.courses, list(View)
    alike = np.array([grid.of_cause(course.cause) for course in courses])
    of_prices = grid.of_cause(Cause.CALENDAR)
    years = np.array([3.0 if course.months is None else 1.0 for course in courses])
    phased = np.array([course.phase > 0 for course in courses])
    usual, plausible = np.array([SIZES[course.cause] for course in courses]).T
    in_money = np.array([[[view is not View.COUNTS]] for view in views])
    found: list[list[Change]] = [[] for _ in assumed]
    known, echo = np.zeros(assumed.shape, dtype=bool), np.zeros((len(assumed), 1))
    due, to_try = np.arange(len(assumed)), tried.copy()
    while due.size:
        size, se, evidence = _fits(lines[due], grid, to_try[due], known[due])
        echoes = np.where(of_prices, (echo[due] + ECHO * removed) / 3, echo[due])
        chance = (usual**2 + in_money * echoes**2) / years**2
        score = np.minimum(evidence, np.abs(size) / np.sqrt(chance + se**2))
        falling = of_prices & (size < 0)
        prior = RISING_PRICES * (of_prices & ~falling) - IN_PHASES * phased
        prior -= (size * years / np.where(falling, FALLING_PRICES, plausible)) ** 2
        stands_out = (score**2 + prior > STANDS_OUT**2) & ~(assumed[due] @ alike) | assumed[due]
        rank = np.maximum(evidence**2 + prior, 1e-9 * evidence) * (stands_out & (evidence > 0))
        rank *= np.where(assumed[due] | ~in_money, FIRST, 1.0)
        rank = rank.swapaxes(0, 1).reshape(len(due), -1)
        for k in np.flatnonzero(rank.any(axis=1)).tolist():
            b, (v, h) = due[k], divmod(int(rank[k].argmax()), len(courses))
            by_counts = views[v] is View.COUNTS
            found[b].append(Change(courses[h], size[v, k, h], score[v, k, h], by_counts))
            known[b, h], to_try[b, alike[h]] = True, False
            echo[b] += ECHO * abs(size[v, k, h]) * years[h]
        due = due[rank.any(axis=1) & to_try[due].any(axis=1)]
    return found


def _fit_to_test(lines: Histories, grid: Grid) -> dict[View, Flags]:
    """(B, H) for each view, the courses that it is fit to test."""
    speed, adequacy, calendar = (grid.of_cause(cause) for cause in Cause)
    counted = lines.counted[:, None]
    with_case = np.asarray((lines.case > 0).any(axis=(1, 2)))[:, None]
    # Within one year, higher prices and stronger case reserves look alike in the case reserves.
    longer = np.array([(course.months or 0) > 12 for course in grid.courses])
    return {
        View.COUNTS: counted & speed,  # which decide the speed where there are any
        View.CASE: with_case & (adequacy | calendar & longer),
        View.PACE: with_case & ~counted & speed,
        # Case reserves show a trend far better, and a second test would only add false alarms.
        View.PAID: ~counted & speed | ~with_case & calendar,
    }


def _fits(lines: Histories, grid: Grid, tried: Flags, known: Flags) -> Floats:
    """(3, views, B, H) the `tried` courses by `Residuals.fit`, beside the `known` ones (B, H)."""
    fits, paths = np.zeros((3, len(View), *tried.shape)), paths_of(grid)
    in_money = lines.paid, lines.case
    money_pattern = Pattern.of(*in_money, grid)
    for v, (view, tests) in enumerate(_fit_to_test(lines, grid).items()):
        due = tried & tests
        if not (rows := np.flatnonzero(due.any(axis=1))).size:
            continue
        (done, waiting), pattern = in_money, money_pattern
        if view is View.COUNTS:
            done, waiting = lines.closed_count, lines.reported_count - lines.closed_count
            pattern = Pattern.of(done, waiting, grid)
        residuals = Residuals.of(view, done[rows], waiting[rows], pattern[rows], grid)
        others, spent = _effects_of(known[rows], residuals), known[rows].sum(axis=1)
        for cause in Cause:
            wanted = due[rows] & grid.of_cause(cause)
            if (own := np.flatnonzero(wanted.any(axis=0))).size:
                effects = residuals.effects(cause, paths[own, ..., None])
                found = residuals.fit(effects, wanted.T[own], others, spent)
                fits[:, v, rows, own[:, None]] = np.nan_to_num(found)
    return fits


def _effects_of(known: Flags, residuals: Residuals) -> list[Floats]:
    """For each cause, the effect of the course that each line is `known` (B, H) to have taken."""
    effects, grid = [], residuals.grid
    for cause in Cause:
        if (own := known & grid.of_cause(cause)).any():
            paths = lines_last(paths_of(grid)[own.argmax(axis=1)]) * own.any(axis=1)
            effects.append(residuals.effects(cause, paths[None])[0])
    return effects
