"""Turn a batch of B segments of one shape into one regression a step."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from core.model import Model
from core.types import EstimationError, Flags, Floats, Ints, Rule, Triangles

# With the choice left to the data, a triangle joins a SUR system on this many ratios. On a full
# triangle that fits the last three steps separately, which is also the default in R.
FEWEST_JOINT = 4
CROWDED = 8  # coefficients; an equation with fewer may yet fit once empty feeders drop out
# Bounds on the least eigenvalue of an equation's Gram matrix, scaled to a unit diagonal.
SINGULAR = 1e-13
COLLINEAR = 1e-7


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
    free: Flags  # (B, S, N, K)
    carry: Flags  # (B, S, N)
    joint: Flags  # (B, S, N) may be correlated with the other triangles
    used: Flags  # (B, S, O, N)
    count: Ints  # (B, S, N)
    regressors: Floats  # (B, S, O, N, K)
    response: Floats  # (B, S, O, N)
    rules: dict[Rule, Floats]  # (B, S, N)


def latest_ages(cumulative: Floats) -> Ints:
    """The last observed age of each origin, or -1: (..., O, A, N) to (..., O, N)."""
    ages = np.arange(cumulative.shape[-2])[:, None]
    return np.asarray(np.where(np.isnan(cumulative), -1, ages).max(axis=-2))


def build(batch: Sequence[Triangles], model: Model) -> Design:
    """Set up y = A + B x + D(x^(delta/2)) error (Zhang 2010), of which the rest are cases.

    A diagonal B is the chain ladder. B = I with the premium v as the regressor, and as the
    weight, is the additive method (Schmidt 2006).
    """
    cumulative = np.stack([segment.cumulative for segment in batch])
    size, origins, n_ages, n = cumulative.shape
    latest_age = latest_ages(cumulative)
    ages = latest_age.max(axis=1) + 1
    sources = np.ones((size, n_ages, origins, 2 * n + 1))
    sources[..., :n] = cumulative.transpose(0, 2, 1, 3)
    x, y = sources[:, :-1, :, :n], sources[:, 1:, :, :n]
    step = np.arange(n_ages - 1)[:, None]
    excluded = np.zeros(x.shape, dtype=bool)
    selected = np.zeros((size, n_ages - 1, n), dtype=bool)
    for b, segment in enumerate(batch):
        if segment.premium is not None:
            sources[b, :, :, n + 1 :] = np.nan_to_num(segment.premium)
        if segment.excluded is not None:
            excluded[b] = segment.excluded.transpose(1, 0, 2)
        for m, last in segment.last_age.items():
            ages[b, m] = min(ages[b, m], last)
        for m, factors in segment.selected.items():
            selected[b, :, m] = np.isin(step[:, 0], list(factors))

    base = sources[:, :-1, :, n + 1 :] if model.design == "premium" else x
    develops = step < ages[:, None] - 1  # (B, S, N)
    due = (step[..., None] < latest_age[:, None]) & develops[:, :, None]
    paired = due & ~np.isnan(x + y)
    used = paired & ~excluded & (base > 0)
    count = used.sum(axis=2)
    weight = np.where(used, base, 1.0) ** (model.delta / 2)

    separate = np.zeros_like(develops)
    if model.separate_last is not None:
        separate |= step >= ages.max(axis=1)[:, None, None] - 1 - model.separate_last
    elif model.estimates_by("sur"):
        separate |= count < FEWEST_JOINT
    rules: dict[Rule, Floats] = {
        Rule.MISSING_CELL: (due & ~paired).sum(axis=2),
        Rule.EXCLUDED: (paired & excluded).sum(axis=2),
        Rule.NONPOSITIVE_START: (paired & ~excluded & ~used).sum(axis=2),
        Rule.NO_RATIO: 1.0
        * ((count == 0) & ~selected & (develops | _ends_early(batch, ages, step))),
    }
    cut_off = (step == ages[:, None] - 1) & (step < latest_age.max(axis=1)[:, None])
    rules[Rule.LAST_AGE] = np.where(cut_off, step + 1.0, 0.0)
    if n > 1:
        rules[Rule.SEPARATE] = 1.0 * (separate & (count > 0))

    columns, wanted, crowded = _terms(batch[0], model)
    rules[Rule.FEW_ORIGINS] = 1.0 * (crowded & ~separate & (count > 0))
    regressors = np.where(used[..., None], sources[:, :-1][..., columns] / weight[..., None], 0.0)
    plain = np.arange(columns.shape[1]) == (model.design == "premium")
    free = wanted & (count > 0)[..., None]
    if (wanted != plain).any():
        unmoved = ((x == y) | ~used).all(axis=2)
        free = np.where((separate | selected | unmoved)[..., None], plain, free)
        unaligned = free & _unaligned(regressors, sources, latest_age, ages, columns)
        rules[Rule.UNALIGNED] = 1.0 * unaligned.any(axis=-1)
        free &= ~unaligned
        regressors = np.nan_to_num(regressors)
        unfit = _unfit(regressors * free[:, :, None], free, count, model, rules)
        free = np.where(unfit[..., None], plain, free) & (count > 0)[..., None]
    carry = free[..., 0] | ~free.any(axis=-1) | (model.design == "premium")
    return Design(
        sources=sources,
        latest_age=latest_age,
        ages=ages,
        columns=columns,
        free=free,
        carry=carry,
        joint=~separate & (count > 0),
        used=used,
        count=count,
        regressors=regressors * free[:, :, None],
        response=np.where(used, (y - carry[:, :, None] * x) / weight, 0.0),
        rules=rules,
    )


def _ends_early(batch: Sequence[Triangles], ages: Ints, step: Ints) -> Flags:
    """(B, S, N) steps that a young triangle has not reached, and that no judgment covers."""
    early = step >= ages[:, None] - 1
    for b, segment in enumerate(batch):
        for m in (
            *segment.tails,
            *(m for m, last in segment.last_age.items() if last == ages[b, m]),
        ):
            early[b, :, m] = False
    return early


def elapsed_shares(batch: Sequence[Triangles], design: Design) -> Floats:
    """(B, O, N) the part of each origin's ultimate that has occurred.

    The first step carries the youngest origin to a whole period's claims. A triangle with no
    factor there has projected nothing that is yet to occur, so nothing is taken off.
    """
    share = np.ones(design.latest_age.shape)
    for b, segment in enumerate(batch):
        grows = design.count[b, 0] > 0
        for m, factors in segment.selected.items():
            grows[m] |= 0 in factors
        share[b, -1, grows] = segment.elapsed
    return share


def per_step(given: Flags | Floats, steps: int, n: int, option: str) -> Floats:
    """(S, N, N) from one matrix or one for each of the first steps; NaN where none is given."""
    if given.shape[-2:] != (n, n):
        raise EstimationError(
            f"`{option}` has {given.shape[-2]} rows and {given.shape[-1]} columns, but the model "
            f"has {n} triangles. Give a row and a column for each."
        )
    matrices = np.full((steps, n, n), np.nan)
    if given.ndim == 2:
        matrices[:] = given
    else:
        matrices[: len(given)] = given[:steps]
    return matrices


def _terms(segment: Triangles, model: Model) -> tuple[Ints, Flags, Flags]:
    """Each equation's regressors (N, K), and those that each step asks for (S, N, K).

    Also the equations (S, N) so crowded that no data of this shape could support them. They are
    made plain here, since carrying their regressors would cost N to the fourth power.
    """
    origins, n_ages, n = segment.cumulative.shape
    own, steps = np.arange(n), n_ages - 1
    if model.design == "premium":
        wanted = np.tile([False, True], (steps, n, 1))
        return np.stack([own, own + n + 1], axis=1), wanted, np.zeros((steps, n), dtype=bool)
    mask = np.zeros((steps, n, n + 1), dtype=bool)
    mask[:, own, own] = True
    if not isinstance(model.structure, str):
        given = per_step(model.structure, steps, n, "structure")
        mask[..., :n] = np.where(np.isnan(given), mask[..., :n], given != 0)
    elif model.structure != "diagonal":
        lines = np.array(segment.lines or own)
        full = model.structure == "full" or len(set(lines)) == n
        mask[..., :n] = full | (lines[:, None] == lines)
    if isinstance(model.intercepts, bool):
        mask[..., n] = model.intercepts
    else:
        mask[..., n] = np.isin(np.arange(steps), model.intercepts)[:, None]
    k = mask.sum(axis=-1)
    crowded = (k > CROWDED) & (_needed(k, model) > origins)
    mask = np.where(crowded[..., None], np.eye(n, n + 1, dtype=bool), mask)
    rank = np.where(mask.any(axis=0), 1, 2)  # its own amount, then those in use, then padding
    rank[own, own] = 0
    columns = np.argsort(rank, axis=1, kind="stable")[:, : (rank < 2).sum(axis=1).max()]
    return columns, mask[:, own[:, None], columns], crowded


def _needed(k: Ints, model: Model) -> Ints:
    """The ratios for k coefficients. Left to the data, each further one takes three more."""
    return 3 * k - 1 if model.separate_last is None else k + 1


def _unaligned(
    regressors: Floats, sources: Floats, latest_age: Ints, ages: Ints, columns: Ints
) -> Flags:
    """(B, S, N, K) other triangles that cannot feed an equation.

    A feeder must have amounts wherever the equation is fitted or projected. It must also not be
    projected where the equation is observed, or one recursion could not give the total's error.
    """
    n = latest_age.shape[-1]
    feeder = np.minimum(columns, n - 1)
    step = np.arange(sources.shape[1] - 1)[:, None, None]
    latest = latest_age[:, None]
    opens = ((latest >= 0) & (step >= latest))[..., None]
    projected = ((latest >= 0) & (step > latest))[..., feeder]
    absent = np.isnan(sources[:, :-1][..., feeder]) & ~projected
    faulty = (np.isnan(regressors) | np.where(opens, absent, projected)).any(axis=2)
    faulty |= ~regressors.any(axis=2) | (step >= ages[:, None][..., feeder])
    return np.asarray(faulty & (columns < n) & (np.arange(columns.shape[1]) > 0))


def _unfit(
    regressors: Floats, free: Flags, count: Ints, model: Model, rules: dict[Rule, Floats]
) -> Flags:
    """(B, S, N) equations that the data cannot support, which fall back to a chain ladder."""
    k = free.sum(axis=-1)
    few = (count > 0) & free[..., 1:].any(axis=-1) & (count < _needed(k, model))
    norm = np.sqrt((regressors**2).sum(axis=2, keepdims=True))
    unit = (regressors / np.where(norm > 0, norm, 1.0)).transpose(0, 1, 3, 2, 4)
    gram = unit.swapaxes(-1, -2) @ unit + np.eye(free.shape[-1]) * ~free[..., None]
    least = np.linalg.eigvalsh(gram)[..., 0]
    collinear = ~few & (count > 0) & (least < (COLLINEAR if model.regularize else SINGULAR))
    rules[Rule.FEW_ORIGINS][few] = 1.0
    rules[Rule.COLLINEAR] = np.where(collinear, 1.0, 0.0)
    return np.asarray(few | collinear | (k == 0))
