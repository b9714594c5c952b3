"""Test whether a line's settlement speed, case adequacy or calendar trend has changed.

Each view says what a period should bring, in proportion to what stood at its start:

    counts     the claims that close, to those that were open
    case       the payments and the remaining case reserves, to the case reserves
    pace       the payments alone, to the case reserves; for the speed, which is less exact
    paid       the payments, to those to date: the link ratios

The residuals are scaled to unit variance, and regressed on the effect of each course that a change
may have taken. The best course is kept if it stands out, and the search goes on in what is left.
So faster settlement, which also raises the payments, is not named a second time as inflation.
Arrays have B lines, H courses, O origins, S steps, and M amounts that a view explains.
"""

from dataclasses import dataclass, fields
from typing import NamedTuple, Self

import numpy as np

from core.arrays import quotient
from core.changes.effects import Cause, Course, Grid, Histories, Pattern
from core.types import Flags, Floats, Ints

STANDS_OUT = 3.5  # standard deviations; with all the courses tried, a few steady books in 100 pass
RISING_PRICES = 7.0  # is added to their squared score, as they are far likelier than the rest
# How much each cause moves in any book by chance, and in one that has changed. A drift has a third
# of these a year.
SIZES = {Cause.SPEED: (0.025, 0.3), Cause.ADEQUACY: (0.025, 0.3), Cause.CALENDAR: (0.005, 0.07)}
FALLING_PRICES = 0.04  # in place of the last of those, for a trend that has slowed
ECHO = 0.25  # of a change's size may show as another, since its effects are only of the first order
SMOOTHING, EARLY_SMOOTHING = 3.0, 0.25  # years of age over which the variance is taken to be alike
FLOOR = 0.005  # of a covariance's largest eigenvalue: the least that its other one can be
LARGEST = 3.0  # standard deviations: all that one cell can count for, as with one large claim
ROUNDS = 2  # of estimating the variances, and then the change
FIRST = 1e12  # ranks what the counts show, or the user assumes, before all else
FEWEST = 6  # degrees of freedom
BATCH_CELLS = 1_000_000  # lines x courses x cells; bounds the working memory


class Change(NamedTuple):
    """What the likeliest course of one cause comes to, on one line."""

    course: Course
    size: float  # the log of the speed or of the case reserves; for a trend or a drift, a year
    score: float  # in standard deviations
    by_counts: bool


@dataclass(frozen=True, slots=True, eq=False)
class _View:
    """Residuals and effects, each over the root of what was expected. Zero where not used."""

    residuals: Floats  # (B, O, S, M)
    effects: Floats  # (B, H, O, S, M)
    freedom: Floats  # (B, S)
    tests: Flags  # (B, H) the courses that it is fit to test

    @classmethod
    def of(cls, start: Floats, ends: Floats, moves: tuple[Floats, Floats], tests: Flags) -> Self:
        """`ends` (B, O, S, M) are in proportion to `start` (B, O, S).

        `moves` has the courses' effects on both, as shares of the start.
        """
        used = (start > 0) & ~np.isnan(ends).any(axis=-1)
        used &= used.sum(axis=1, keepdims=True) > 1
        start, ends = np.where(used, start, 0.0)[..., None], np.where(used[..., None], ends, 0.0)
        share = quotient(start, start.sum(axis=1, keepdims=True), 0.0)
        rates = quotient(ends.sum(axis=1, keepdims=True), start.sum(axis=1, keepdims=True), 0.0)
        scale = quotient(1.0, np.sqrt(share * np.abs(ends).sum(axis=1, keepdims=True)), 0.0)
        effects = moves[1] - rates[:, None] * moves[0][..., None]
        effects -= (share[:, None] * effects).sum(axis=2, keepdims=True)
        effects *= (start * scale)[:, None]
        freedom = np.maximum(np.asarray(scale.any(axis=-1)).sum(axis=1) - 1.0, 0.0)
        return cls((ends - rates * start) * scale, effects, freedom, tests)

    def __getitem__(self, lines: Ints) -> "_View":
        return _View(*(getattr(self, item.name)[lines] for item in fields(self)))

    def fit(self, courses: Flags, known: Flags, near: Floats) -> Floats:
        """(3, B, H') some courses' sizes, standard errors and evidence, beside the `known` (B, H).

        The variances come from what the best of them leaves, or a large change would hide itself.
        """
        lines, shape = np.arange(len(known)), self.residuals.shape
        order = np.argsort(~known, axis=1)[:, : known.sum(axis=1).max()]
        others = (
            self.effects[lines[:, None], order] * known[lines[:, None], order, None, None, None]
        )
        columns = np.hstack([others, self.residuals[:, None], self.effects[:, courses]])
        weights, first = _whitening(self.residuals, self.freedom, near), order.shape[1]
        for turn in range(ROUNDS):
            found = sum(
                columns[..., m, None] * weights[:, None, None, :, m] for m in range(shape[-1])
            )
            found = np.reshape(found, (*columns.shape[:2], -1))
            whole = np.vecdot(found, found)[:, first + 1 :]
            for k in range(first):
                unit = quotient(found[:, k], np.linalg.norm(found[:, k], axis=1)[:, None], 0.0)
                found = found - unit[:, None] * np.vecdot(unit[:, None], found)[..., None]
            y, x = found[:, first], found[:, first + 1 :]
            gram = np.vecdot(x, x)
            gram *= gram > 1e-6 * whole
            size = quotient(np.vecdot(x, y[:, None]), gram, 0.0)
            best = (size**2 * gram).argmax(axis=1)
            rest = y - size[lines, best, None] * x[lines, best]
            if turn < ROUNDS - 1:
                left = np.einsum("bosk,bskm->bosm", rest.reshape(shape), np.linalg.inv(weights))
                weights = _whitening(left, self.freedom, near)
        excess = rest - np.clip(rest, -LARGEST, LARGEST)
        size = quotient(np.vecdot(x, (y - excess)[:, None]), gram, 0.0)
        freedom = (self.freedom.sum(axis=1) * shape[-1] - known.sum(axis=1) - 1)[:, None]
        variance = np.maximum(quotient(np.vecdot(rest, rest)[:, None], freedom, 1.0), 1.0)
        se = np.sqrt(quotient(variance, gram, np.inf))
        se[~self.tests[:, courses] | (freedom < FEWEST)] = np.inf
        return np.array([size, se, _as_normal(size / se, freedom)])


def _nearness(grid: Grid) -> Floats:
    """(S, S) how much each step's residuals say of another's variance.

    In an origin's first years new claims still come in, so there the variance changes quickly.
    """
    ages = grid.age[:-1] / SMOOTHING + np.minimum(grid.age[:-1], 2.0) / EARLY_SMOOTHING
    return np.asarray(np.exp(-np.abs(ages[:, None] - ages)))


def _whitening(residuals: Floats, freedom: Floats, near: Floats) -> Floats:
    """(B, S, M, M) the inverse root of each step's covariance, with help from its neighbours."""
    sums = np.einsum("st,btmk->bsmk", near, np.einsum("botm,botk->btmk", residuals, residuals))
    covariance = quotient(sums, (freedom @ near)[..., None, None], 0.0)
    values, vectors = np.linalg.eigh(covariance)
    least = FLOOR * values[..., -1:] + 1e-6 * values.max(axis=(1, 2), keepdims=True) + 1e-24
    return np.asarray(vectors / np.sqrt(np.maximum(values, least))[..., None, :])


def _as_normal(t: Floats, freedom: Floats) -> Floats:
    """The normal score that is as rare as Student's t (Wallace 1959)."""
    n = np.maximum(freedom, 1.0)
    return np.asarray((8 * n + 1) / (8 * n + 3) * np.sqrt(n * np.log1p(t**2 / n)))


def _brief(grid: Grid) -> Flags:
    """(H,) the calendar trends that began within the last year."""
    return np.array([c.cause is Cause.CALENDAR and (c.months or 0) <= 12 for c in grid.courses])


def _views(lines: Histories, grid: Grid) -> dict[str, _View]:
    """Counts decide the speed where there are any. A view that no line has is left out."""
    speed, adequacy = (
        np.array([course.cause is cause for course in grid.courses])
        for cause in (Cause.SPEED, Cause.ADEQUACY)
    )
    waiting, case = lines.reported_count - lines.closed_count, lines.reported - lines.paid
    counted, views = np.asarray((waiting > 0).any(axis=(1, 2)))[:, None], {}

    def moves(share: Floats, start: Floats, *ends: Floats) -> tuple[Floats, Floats]:
        per_start = quotient(1.0, share, 0.0)[:, None, None, :-1]
        return start[..., :-1] * per_start, np.stack(ends, axis=-1) * per_start[..., None]

    if counted.any():
        pattern = Pattern.of(lines.closed_count, lines.reported_count)
        closed, still_open = pattern.effects(grid)
        ends = np.diff(lines.closed_count)[..., None]
        effects = moves(pattern.open, still_open, np.diff(closed))
        views["counts"] = _View.of(waiting[..., :-1], ends, effects, counted & speed)
    pattern, tests = Pattern.of(lines.paid, lines.reported), ~(counted & speed)
    (paid, reserved), payments = pattern.effects(grid), np.diff(lines.paid)
    if (case > 0).any():
        ends = np.stack([payments, case[..., 1:]], axis=-1)
        effects = moves(pattern.open, reserved, np.diff(paid), reserved[..., 1:])
        # Within one year, higher prices and stronger case reserves look alike here.
        views["case"] = _View.of(case[..., :-1], ends, effects, tests & ~speed & ~_brief(grid))
        of_payments = effects[0], effects[1][..., :1]
        views["pace"] = _View.of(case[..., :-1], ends[..., :1], of_payments, tests & speed)
    effects = moves(pattern.done, paid, np.diff(paid))
    # Case reserves show a trend far better, and a second test would only add false alarms.
    better = np.asarray((case > 0).any(axis=(1, 2)))[:, None] & ~speed
    tests = tests & ~adequacy & ~better
    views["paid"] = _View.of(lines.paid[..., :-1], payments[..., None], effects, tests)
    return views


def changes(
    lines: Histories, grid: Grid, assumed: Flags, removed: float = 0.0
) -> list[list[Change]]:
    """Each line's changes. The best of any `assumed` (B, H) courses is always kept.

    `removed` is the size of a change that has been taken out of the lines, and may echo as a trend.
    """
    count = len(lines.paid)
    if grid.ages < 2:
        return [[] for _ in range(count)]
    size = max(BATCH_CELLS // (len(grid.courses) * grid.origins * grid.ages), 1)
    parts = [slice(start, start + size) for start in range(0, count, size)]
    with np.errstate(all="ignore"):  # a line of absurd amounts gets no finding, and stops no other
        return [own for part in parts for own in _search(lines[part], grid, assumed[part], removed)]


def likeliest(line: Histories, grid: Grid, assumed: Flags) -> Change | None:
    """The best of some `assumed` (1, H) courses of one line, if any can be tested."""
    found = _search(line, grid, assumed, 0.0, assumed[0])[0] if grid.ages > 1 else []
    return next(iter(found), None)


def _search(
    lines: Histories, grid: Grid, assumed: Flags, removed: float, tried: Flags | bool = True
) -> list[list[Change]]:
    """Each line's changes, among the courses that are `tried` (H,)."""
    courses, views, near = grid.courses, _views(lines, grid), _nearness(grid)
    causes = np.array([list(Cause).index(course.cause) for course in courses])
    alike = causes[:, None] == causes
    of_prices = np.array([course.cause is Cause.CALENDAR for course in courses])
    years = np.array([3.0 if course.months is None else 1.0 for course in courses])
    usual, plausible = np.array([SIZES[course.cause] for course in courses]).T
    found: list[list[Change]] = [[] for _ in assumed]
    known, echo = np.zeros(assumed.shape, dtype=bool), np.zeros((len(assumed), 1))
    due, in_money = np.arange(len(assumed)), np.array([[[name != "counts"]] for name in views])
    while due.size:
        fits = np.zeros((3, len(views), len(due), len(courses)))
        for v, view in enumerate(own[due] for own in views.values()):
            wanted = tried & (view.tests & ~(known[due] @ alike)).any(axis=0)
            for of_cause in (wanted & (causes == cause) for cause in set(causes[wanted])):
                fits[:, v][..., of_cause] = view.fit(of_cause, known[due], near)
        size, se, evidence = np.nan_to_num(fits)
        echoes = np.where(of_prices, (echo[due] + ECHO * removed) / 3, echo[due])
        chance = np.hypot(usual, in_money * echoes) / years
        score = np.minimum(evidence, np.abs(size) / np.hypot(chance, se))
        falling = of_prices & (size < 0)
        prior = RISING_PRICES * (of_prices & ~falling)
        prior -= (size * years / np.where(falling, FALLING_PRICES, plausible)) ** 2
        stands_out = (score**2 + prior > STANDS_OUT**2) & ~(assumed[due] @ alike) | assumed[due]
        is_new = ~(known[due] @ alike)
        rank = np.maximum(evidence**2 + prior, 1e-9 * evidence) * (
            is_new & stands_out & (evidence > 0)
        )
        rank *= np.where(assumed[due] | ~in_money, FIRST, 1.0)
        rank = rank.swapaxes(0, 1).reshape(len(due), -1)
        for k in np.flatnonzero(rank.any(axis=1)).tolist():
            v, h = divmod(int(rank[k].argmax()), len(courses))
            by_counts = list(views)[v] == "counts"
            found[due[k]].append(Change(courses[h], size[v, k, h], score[v, k, h], by_counts))
            known[due[k], h] = True
            echo[due[k]] += ECHO * abs(size[v, k, h]) * years[h]
        due = due[rank.any(axis=1) & (tried & ~(known[due] @ alike)).any(axis=1)]
    return found
