"""Turn a batch of B segments of one shape into one regression a step."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from operator import itemgetter

import numpy as np

from core.arrays import latest_ages
from core.model import Model
from core.regression import terms
from core.regression.terms import Terms
from core.types import Flags, Floats, Ints, Rule, Triangles

# With the choice left to the data, a triangle joins a SUR system on this many ratios. On a full
# triangle that fits the last three steps separately, which is also the default in R.
FEWEST_JOINT = 4

Rules = dict[Rule, Floats]  # (B, S, N) each


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Design:
    """response = regressors . beta + error, where the errors of an origin have covariance Sigma.

    Both sides are divided by the variance weight, and are zero where a ratio is not used.
    The response is y less `carry` times x, so that beta = 0 means no development.
    """

    sources: Floats  # (B, A, O, 2N + 1) the amounts, 1 and the premiums
    latest_age: Ints  # (B, O, N)
    ages: Ints  # (B, N) the ages over which each triangle develops
    columns: Ints  # (N, K) into the sources
    volume: Callable[[Floats], Floats]  # from sources, what a step's variance is in proportion to
    free: Flags  # (B, S, N, K)
    carry: Flags  # (B, S, N)
    joint: Flags  # (B, S, N) may be correlated with the other triangles
    used: Flags  # (B, S, O, N)
    count: Ints  # (B, S, N)
    regressors: Floats  # (B, S, O, N, K)
    response: Floats  # (B, S, O, N)
    rules: Rules


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class StackedClaims:
    """The batch's triangles and judgment, stacked. Fields that `Design` has are the same."""

    sources: Floats
    latest_age: Ints
    ages: Ints
    x: Floats  # (B, S, O, N) the amounts before each step
    y: Floats  # and after it
    excluded: Flags  # (B, S, O, N)
    selected: Flags  # (B, S, N)
    closed: Flags  # (B, N) a tail or a last age says what follows the triangle's ages


def build(batch: Sequence[Triangles], model: Model, alone: Flags | None = None) -> Design:
    """Set up y = A + B x + D(x^(delta/2)) error (Zhang 2010), of which the rest are cases.

    A diagonal B is the chain ladder. B = I with the premium v as the regressor, and as the
    weight, is the additive method (Schmidt 2006). The equations that are to stand `alone`
    (B, S, N) get one regressor and no correlation, as those of the late steps do.
    """
    claims = stack(batch)
    n = claims.x.shape[-1]
    before = claims.sources[:, :-1]
    volume_of = itemgetter((..., slice(n + 1, None) if model.by_premium else slice(n)))
    volume = volume_of(before)

    used, on_ratios = usable_ratios(claims, volume)
    count = used.sum(axis=2)
    weight = np.where(used, volume, 1.0) ** (model.delta / 2)

    late = _separate_steps(claims.ages, count, model)
    separate = late if alone is None else late | alone
    asked = terms.asked_for(batch[0], model)
    regressors = np.where(used[..., None], before[..., asked.columns] / weight[..., None], 0.0)
    free, on_terms = _supported_terms(claims, asked, regressors, used, separate, model)
    carry = free[..., 0] | ~free.any(axis=-1) | model.by_premium

    on_steps = {Rule.SEPARATE: 1.0 * (late & (count > 0))} if n > 1 else {}
    return Design(
        sources=claims.sources,
        latest_age=claims.latest_age,
        ages=claims.ages,
        columns=asked.columns,
        volume=volume_of,
        free=free,
        carry=carry,
        joint=~separate & (count > 0),
        used=used,
        count=count,
        regressors=np.nan_to_num(regressors) * free[:, :, None],
        response=np.where(used, (claims.y - carry[:, :, None] * claims.x) / weight, 0.0),
        rules=on_ratios | on_steps | on_terms,
    )


def stack(batch: Sequence[Triangles]) -> StackedClaims:
    """Segments of one shape."""
    cumulative = np.stack([segment.cumulative for segment in batch])
    size, origins, n_ages, n = cumulative.shape
    latest_age = latest_ages(cumulative)
    ages = latest_age.max(axis=1) + 1
    sources = np.ones((size, n_ages, origins, 2 * n + 1))
    sources[..., :n] = cumulative.transpose(0, 2, 1, 3)
    excluded = np.zeros((size, n_ages - 1, origins, n), dtype=bool)
    selected = np.zeros((size, n_ages - 1, n), dtype=bool)
    closed = np.zeros((size, n), dtype=bool)
    for b, segment in enumerate(batch):
        if segment.premium is not None:
            sources[b, :, :, n + 1 :] = segment.premium
        if segment.later is not None:
            latest_age[b] = segment.later.age
        if segment.excluded is not None:
            excluded[b] = segment.excluded.transpose(1, 0, 2)
        for m, factors in segment.selected.items():
            selected[b, list(factors), m] = True
        for m, last in segment.last_age.items():
            closed[b, m] = last <= n_ages
            ages[b, m] = last if closed[b, m] else ages[b, m]
        for m in segment.tails:
            closed[b, m] = True
    np.nan_to_num(sources[..., n + 1 :], copy=False)
    return StackedClaims(
        sources=sources,
        latest_age=latest_age,
        ages=ages,
        x=sources[:, :-1, :, :n],
        y=sources[:, 1:, :, :n],
        excluded=excluded,
        selected=selected,
        closed=closed,
    )


def usable_ratios(claims: StackedClaims, volume: Floats) -> tuple[Flags, Rules]:
    """(B, S, O, N) the link ratios that have both cells and a positive volume, and are kept."""
    step = np.arange(claims.x.shape[1])[:, None]
    last_step = claims.ages[:, None] - 1
    develops = step < last_step  # (B, S, N)
    due = (step[..., None] < claims.latest_age[:, None]) & develops[:, :, None]
    paired = due & ~np.isnan(claims.x + claims.y + volume)
    kept = paired & ~claims.excluded
    used = kept & (volume > 0)

    # A young triangle also lacks the steps that it has not reached, unless judgment covers them.
    needed = ~claims.selected & (develops | ~claims.closed[:, None])
    cut_off = (step == last_step) & (step < claims.latest_age.max(axis=1)[:, None])
    return used, {
        Rule.MISSING_CELL: (due & ~paired).sum(axis=2),
        Rule.EXCLUDED: (paired & ~kept).sum(axis=2),
        Rule.NONPOSITIVE_START: (kept & ~used).sum(axis=2),
        Rule.NO_RATIO: 1.0 * (needed & ~used.any(axis=2)),
        Rule.LAST_AGE: np.where(cut_off, step + 1.0, 0.0),
    }


def _separate_steps(ages: Ints, count: Ints, model: Model) -> Flags:
    """(B, S, N) the late steps, where each triangle is a chain ladder of its own."""
    if model.separate_last is None:
        return (count < FEWEST_JOINT) & model.estimates_by("sur")
    first = ages.max(axis=1) - 1 - model.separate_last
    return np.broadcast_to(np.arange(count.shape[1])[:, None] >= first[:, None, None], count.shape)


def _supported_terms(
    claims: StackedClaims,
    asked: Terms,
    regressors: Floats,
    used: Flags,
    separate: Flags,
    model: Model,
) -> tuple[Flags, Rules]:
    """(B, S, N, K) the coefficients to estimate. What the data cannot support is made plain."""
    count = used.sum(axis=2)
    fitted = count > 0
    crowded = asked.crowded & ~separate & fitted
    free = asked.wanted & fitted[..., None]
    if (asked.wanted == asked.plain).all():
        return free, {Rule.FEW_ORIGINS: 1.0 * crowded}

    unmoved = ((claims.x == claims.y) | ~used).all(axis=2)
    free = np.where((separate | claims.selected | unmoved)[..., None], asked.plain, free)
    unaligned = free & terms.unaligned(
        regressors, claims.sources, claims.latest_age, claims.ages, asked.columns
    )
    free &= ~unaligned
    few = terms.too_few_origins(free, count, model)
    collinear = fitted & ~few & terms.collinear(np.nan_to_num(regressors), free, model)
    unfit = few | collinear | ~free.any(axis=-1)
    return np.where(unfit[..., None], asked.plain, free) & fitted[..., None], {
        Rule.FEW_ORIGINS: 1.0 * (crowded | few),
        Rule.UNALIGNED: 1.0 * unaligned.any(axis=-1),
        Rule.COLLINEAR: 1.0 * collinear,
    }
