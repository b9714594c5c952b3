"""The Bayesian GMCL on a segment, in the same form as the classical models' results."""

from collections import deque
from dataclasses import replace
from zlib import crc32

import numpy as np

from core.arrays import add_step, diagonal, latest_amounts, outer
from core.bayes.predict import develop, rank_correlate
from core.bayes.spec import Posterior, Spec
from core.development.overlay import resolve_tails
from core.development.reserved import first_step_grows, reserve
from core.estimate import Draws, ErrorModel, Estimate, Factors, StepErrors
from core.fit import MACK
from core.regression.design import Design, build
from core.types import EstimationError, Flags, Floats, Rule, Triangles


def usable_ratios(segment: Triangles, spec: Spec) -> tuple[Design, Flags]:
    """The chain ladder's design, and those of its ratios (O, S, N) that the family can fit."""
    design = build([segment], MACK)
    used = design.used[0].swapaxes(0, 1)
    if spec.form.loss_family != "normal":
        used = used & (segment.cumulative[:, 1:] > 0)
    return design, used


def as_pair(values: Floats | Flags, members: list[int], fill: float) -> Floats:
    """(..., N) to (..., 2). A line with one measure is paired with an empty triangle."""
    pair = np.full((*values.shape[:-1], 2), fill)
    pair[..., : len(members)] = values[..., members]
    return pair


def sample_line(segment: Triangles, used: Flags, members: list[int], spec: Spec) -> Posterior:
    """The posterior of one line's triangles."""
    try:
        from core.bayes.sampler import sample
    except ModuleNotFoundError:
        raise EstimationError(
            'It needs NumPyro. Install it in the checkout with: pip install ".[bayes]"'
        ) from None
    name = " and ".join(segment.names[m] for m in members)
    return sample(
        as_pair(segment.cumulative, members, np.nan), as_pair(used, members, 0.0) > 0, spec, name
    )


def fit_bayes(
    segment: Triangles, spec: Spec, *, process_noise: bool, correlation: float, steps: int | None
) -> Estimate:
    """Fit each line's pair of measures, predict over `steps`, and join the lines.

    The estimation error is the spread of the expected ultimates over the posterior, and the
    process error that of the noise around them. Lines have the stated correlation. The detail
    `convergence` has each line's attempts, R-hat and effective sample size.
    """
    design, used = usable_ratios(segment, spec)
    origins, n_ages, n = segment.cumulative.shape
    tails = resolve_tails(segment, 1.0) if steps is None else {}
    length, latest = n_ages - 1 + bool(tails), latest_amounts(segment.cumulative)
    (grows,) = first_step_grows([segment], design)
    lines = np.array(segment.lines or [0] * n)
    rules = {rule: add_step(values, length)[0] for rule, values in design.rules.items()}
    rules[Rule.NONPOSITIVE_END] = add_step(design.count - used.sum(axis=0), length)[0]
    rules[Rule.NO_RATIO][: n_ages - 1] += (design.count[0] > 0) & ~used.any(axis=0)
    rules |= {rule: np.zeros((length, n)) for rule in (Rule.SELECTED, Rule.PART_STEP, Rule.TAIL)}

    completed = np.zeros((origins, length + 1, n))
    summary = np.zeros((2, length, n, 3))  # mean and deviation of factor, intercept and sigma
    errors = np.zeros((2, origins + 1, n, n))
    convergence, totals = [], []
    for line in np.unique(lines):
        members = np.flatnonzero(lines == line).tolist()
        rng = np.random.default_rng([spec.seed, crc32(segment.names[members[0]].encode())])
        posterior = sample_line(segment, used, members, spec)
        posterior = _judged(posterior, segment, members, tails, design, rules, steps, rng)
        pair, own = as_pair(segment.cumulative, members, np.nan), slice(len(members))
        means, ultimates = _simulate(posterior, pair, rng if process_noise else None)
        completed[..., members] = means[..., own]
        reserved = reserve(segment, completed, latest, grows, None)
        ultimates = ultimates[..., own] * reserved.process_scale[:, members]
        errors[:, :, np.array(members)[:, None], members] = _covariances(ultimates)
        values = np.stack([posterior.factors, posterior.intercepts, posterior.sigma], axis=-1)
        summary[:, :, members] = np.stack([values.mean(axis=0), values.std(axis=0)])[:, :, own]
        convergence.append([posterior.attempts, posterior.r_hat, posterior.ess])
        totals.append(ultimates.sum(axis=2))

    keys = np.stack([total[0, :, 0] for total in totals])
    orders = rank_correlate(keys, correlation, np.random.default_rng(spec.seed))
    joined = np.concatenate([t[:, order] for t, order in zip(totals, orders, strict=True)], axis=-1)
    process, estimation = _between_lines(errors, correlation * (lines[:, None] != lines))
    factors, intercepts, sigma = np.moveaxis(summary[0], -1, 0)
    opens = np.arange(length)[:, None] >= design.latest_age[0][:, None]
    moved = (np.nan_to_num(np.diff(completed, axis=1)) * opens).any(axis=1)
    no_error = moved & (diagonal(process + estimation)[:-1] == 0)
    for m, tail in tails.items():
        no_error[:, m] |= np.isnan(tail).any() & (design.latest_age[0, :, m] >= 0)
    columns, variances = np.stack([np.arange(n), np.full(n, n)], axis=1), summary[1, ..., :2] ** 2
    present = np.stack([np.ones_like(factors, dtype=bool), intercepts != 0], axis=-1)
    by_step = StepErrors(  # at the posterior means, which a backtest over some diagonals takes
        transitions=np.eye(n) * factors[..., None],
        sigma=np.eye(n) * sigma[..., None] ** 2,
        spread=1.0 * opens,  # its variance does not grow with the amount
        columns=columns,
        exposure=np.zeros((origins, n)),
        variance=np.eye(2 * n).reshape(n, 2, n, 2) * variances[..., None, None],
        ahead=None,
    )
    draws = Draws(ultimate=joined[0], expected=joined[1], seed=spec.seed)
    unknown = np.vstack([no_error, no_error.any(axis=0)])
    return Estimate(
        latest_age=design.latest_age[0],
        latest=latest,
        completed=reserved.completed,
        ultimate=reserved.ultimate,
        error=ErrorModel(process, estimation, unknown, by_step, draws),
        used=used,
        residuals=_residuals(segment.cumulative, used, summary[0]),
        rules={rule: values for rule, values in rules.items() if values.any()},
        factors=Factors(columns, present, summary[0, ..., :2], variances, by_step.sigma),
        details={"convergence": np.array(convergence)},
    )


def _simulate(
    posterior: Posterior, pair: Floats, rng: np.random.Generator | None
) -> tuple[Floats, Floats]:
    """A pair's mean amounts (O, S + 1, 2), and ultimates (2, D, O, 2) with and without noise."""
    means = []
    for expected in develop(posterior, pair, None):
        # About the first draw, so that an amount that cannot vary keeps its last digit.
        means.append(expected[0] + (expected - expected[0]).mean(axis=0))
    (noisy,) = deque(develop(posterior, pair, rng), maxlen=1)  # all ages would not fit in memory
    return np.stack(means, axis=1), np.nan_to_num(np.stack([noisy, expected]))


def _covariances(ultimates: Floats) -> Floats:
    """(2, D, O, M) to the process and estimation covariances (2, O + 1, M, M), the total last."""
    noisy, expected = np.concatenate([ultimates, ultimates.sum(axis=2, keepdims=True)], axis=2)
    parts = np.stack([noisy - expected, expected - expected[0]])
    parts -= parts.mean(axis=1, keepdims=True)
    return np.asarray(np.einsum("kdom,kdol->koml", parts, parts) / (len(noisy) - 1))


def _residuals(cumulative: Floats, used: Flags, means: Floats) -> Floats:
    """(O, A - 1, N), standardised, from the mean factors, intercepts and sigmas (S, N, 3)."""
    factors, intercepts, sigma = np.moveaxis(means[: used.shape[1]], -1, 0)
    misses = cumulative[:, 1:] - intercepts - factors * cumulative[:, :-1]
    return np.asarray(
        np.divide(misses, sigma, out=np.full(used.shape, np.nan), where=used & (sigma > 0))
    )


def _judged(
    posterior: Posterior,
    segment: Triangles,
    members: list[int],
    tails: dict[int, Floats],
    design: Design,
    rules: dict[Rule, Floats],
    steps: int | None,
    rng: np.random.Generator,
) -> Posterior:
    """Centre the draws on selected factors, add tails, and stop after `steps`. Marks `rules`."""
    length = len(rules[Rule.TAIL])
    factors = 1 + add_step(posterior.factors - 1, length)
    sigma, intercepts = add_step(posterior.sigma, length), add_step(posterior.intercepts, length)
    for k, m in enumerate(members):
        for step, kept in segment.kept_shares.get(m, {}).items():
            factors[:, step, k] = 1 + kept * (factors[:, step, k] - 1)
            intercepts[:, step, k] *= kept
            sigma[:, step, k] *= kept**0.5
            rules[Rule.PART_STEP][step, m] = 1 - kept
        for step, factor in segment.selected.get(m, {}).items():
            factors[:, step, k] *= factor / factors[:, step, k].mean()
            intercepts[:, step, k], rules[Rule.SELECTED][step, m] = 0.0, factor
        if m in tails:
            step = design.ages[0, m] - 1
            factor, se, deviation = np.nan_to_num(tails[m])
            shocks = rng.standard_normal(len(factors))
            factors[:, step, k] = factor + se * (shocks - shocks.mean())
            # A tail's sigma is by the root of the amount, and this model's is not.
            amounts = np.abs(np.nan_to_num(segment.cumulative[:, step, m]))
            sigma[:, step, k] = deviation * np.sqrt(
                amounts.sum() / max(np.count_nonzero(amounts), 1)
            )
            rules[Rule.TAIL][step, m] = factor
    if steps is not None:
        factors[:, steps:], sigma[:, steps:], intercepts[:, steps:] = 1.0, 0.0, 0.0
    return replace(posterior, factors=factors, sigma=sigma, intercepts=intercepts)


def _between_lines(errors: Floats, correlation: Floats) -> Floats:
    """Fill (2, O + 1, N, N) in between lines. A covariance is split as its two variances are."""
    whole = diagonal(errors.sum(axis=0))
    part = np.divide(diagonal(errors), whole, out=np.zeros(errors.shape[:-1]), where=whole > 0)
    split = (part[..., :, None] + part[..., None, :]) / 2
    return np.asarray(errors + correlation * outer(np.sqrt(whole)) * split)
