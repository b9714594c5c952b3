"""The Bayesian GMCL's settings, and one pair of triangles as the sampler sees it."""

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from core.types import Flags, Floats, Frozen

Family = Literal["gamma", "lognormal", "normal"]
PADDING = 16  # origin-steps are padded to a multiple of this, so like shapes compile once
LEAST_SIGMA = 1e-6  # of the mean amount


class ModelForm(NamedTuple):
    """The settings that change the model's formulas, and so need a compilation of their own."""

    loss_family: Family = "gamma"
    is_general: bool = False
    include_intercepts: bool = False
    sigma_prior: Literal["trend", "independent"] = "trend"


class PriorScales(NamedTuple):
    """The parameters of the priors, in units of each triangle's mean amount."""

    ata__scale: float = 5.0
    log_sigma__scale: float = 3.0
    intercept__loc: float = 0.0
    intercept__scale: float = 5.0
    joint_atas__lkj_prior: float = 2.0
    joint_sigmas__lkj_prior: float = 2.0


@dataclass(frozen=True, slots=True, kw_only=True)
class Spec:
    """All settings of a fit."""

    form: ModelForm = ModelForm()  # noqa: RUF009 - immutable
    priors: PriorScales = PriorScales()  # noqa: RUF009
    recency_decay: float = 1.0
    period_years: float = 1.0
    seed: int = 0


class Cells(NamedTuple):
    """C link ratios of two triangles, each in units of its mean. Padding has weight zero."""

    step: Any  # (C,)
    x: Any  # (C, 2)
    y: Any  # (C, 2)
    weight: Any  # (C, 2) on the log-likelihood
    years: Any  # (S,) from the first step
    floor: Any  # (2,) on sigma


@dataclass(frozen=True, kw_only=True, eq=False)
class Posterior(Frozen):
    """D draws for a pair of triangles, in their currency."""

    factors: Floats  # (D, S, 2)
    sigma: Floats  # (D, S, 2)
    intercepts: Floats  # (D, S, 2)
    family: Family
    r_hat: float
    ess: float
    attempts: int


def prepare(cumulative: Floats, used: Flags, spec: Spec) -> tuple[Cells, Floats]:
    """The cells of a pair (O, A, 2) whose ratios (O, A - 1, 2) are used, and the units (2,).

    A ratio's weight is recency_decay to the power of its years before the latest valuation.
    """
    seen = ~np.isnan(cumulative)
    unit = np.abs(cumulative).sum(axis=(0, 1), where=seen) / np.maximum(seen.sum(axis=(0, 1)), 1)
    unit = np.where(unit > 0, unit, 1.0)
    origin, step = np.nonzero(seen[:, 1:].any(axis=-1))
    before = (origin + step).max(initial=0) - origin - step
    counts = used[origin, step]
    weight = counts * spec.recency_decay ** (before * spec.period_years)[:, None]
    x, y = (np.where(counts, cumulative[origin, step + k] / unit, 1.0) for k in (0, 1))
    floor = np.array([rounding_unit(cumulative[..., m][seen[..., m]]) for m in (0, 1)])
    pad = -len(step) % PADDING

    def padded(values: Floats, fill: float) -> Floats:
        return np.pad(_settled(values), ((0, pad), (0, 0)), constant_values=fill)

    return Cells(
        step=np.pad(step, (0, pad)),
        x=padded(x, 1.0),
        y=padded(y, 1.0),
        weight=padded(weight, 0.0),
        years=np.arange(used.shape[1]) * spec.period_years,
        floor=_settled(np.maximum(floor / unit / np.sqrt(12), LEAST_SIGMA)),
    ), unit


def rounding_unit(amounts: Floats) -> float:
    """The largest unit of which all amounts are multiples, or 0 if they are not rounded."""
    gaps = np.diff(np.unique(np.append(amounts, 0.0)))
    if not gaps.size:
        return 0.0
    units = gaps.min() / np.arange(1, 2001)
    multiples = gaps / units[:, None]
    fits = (np.abs(multiples - multiples.round()) < 1e-3).all(axis=1)
    return float(units[fits.argmax()]) if fits.any() else 0.0


def _settled(values: Floats) -> Floats:
    """Drop the last digits, which depend on the currency unit, and which a sampler amplifies."""
    return values.astype(np.float32).astype(np.float64)
