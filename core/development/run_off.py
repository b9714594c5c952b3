"""What a line has yet to pay past its last age: the estimate behind `tail: auto`.

The case reserves that remain at the last age are run off, as in the case outstanding method
(Friedland 2010, Estimating Unpaid Claims Using Basic Techniques, chapter 12). If each period pays
the share p of the opening case reserve, and adds the share r to the claims reported, then a case
reserve K falls by p - r a period, and

    its payments add up to K p / (p - r).

Arrays have T lines side by side, with O origins and A ages. No reserving model plays a part.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from core.arrays import quotient
from core.types import Flags, Floats, Ints, RunOff

WINDOW_YEARS = 3  # the last ages, whose development is taken to go on
YOUNG_MONTHS = 18  # until then claims are still being reported, unlike those of any tail
SLOWEST = 0.12  # the least share of what is left that a year pays
USUAL_PAYOUT = 0.3  # of the case reserves in a year, where the data shows nothing
LEAST_PAYOUT = 0.08
LARGEST_MULTIPLE = 2.5  # of a case reserve that its payments can come to
LEAST_DEVELOPED = 0.1  # an origin with less is taken to be a usual one for the difference


@dataclass(frozen=True, slots=True, kw_only=True)
class TailTuning:
    """The constants of `tail: auto`. `python -m benchmarks.tails` cross-validates them."""

    persistence: float = 0.9  # of an origin's unusual case reserve, beyond the usual yearly fall
    development: float = 0.08  # the standard error of r / p at which r gets half its weight
    change: float = 0.3  # by which the case reserves' yearly factor truly differs between ages
    recency: float = 0.5  # the weight in p and r of a step that lies a year before another
    # A joint model's own projection of the case reserves has half the weight where it differs from
    # the run-off's by this share.
    own_apart: float = 0.3
    usual_decay: float = 0.5  # a year, of a curve whose factors are too noisy to show a slower one
    curve: float = 0.1  # the relative error of the last factors at which they get half the weight
    case_cv: float = 0.6  # the relative error of a run-off of case reserves
    curve_cv: float = 1.0  # and that of a curve


TUNING = TailTuning()


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class LateClaims:
    """The triangles of T lines, up to the age at which their tails begin."""

    own: Floats  # (T, O, A) paid claims, or the measure of a line that has none
    reported: Floats  # (T, O, A) all NaN for a line without case reserves
    latest_case: Floats  # (T, O) at the as-of date, which can follow the last diagonal
    premium: Floats  # (T, O)
    kept: Flags  # (T, O, A - 1) the link ratios that no judgment excludes
    last: Ints  # (T,) the last age that develops, from 0
    period: int  # in months

    @property
    def steps(self) -> Flags:
        """(T, O, A - 1) the link ratios that are kept, and lie before the last age."""
        return self.kept & (np.arange(self.kept.shape[-1]) < self.last[:, None])[:, None]

    def window(self, years: int) -> Flags:
        """(T, A - 1) the last steps. Those of young claims count only if there is no other."""
        step, last = np.arange(self.kept.shape[-1]), self.last[:, None]
        earliest = np.minimum(YOUNG_MONTHS // self.period, last - 1)
        first = np.maximum(last - years * 12 // self.period, earliest)
        return np.asarray((first <= step) & (step < last))


@dataclass(frozen=True, slots=True, eq=False)
class Development:
    """The chain ladder of one measure, and the ultimates at the last age that follow from it."""

    factors: Floats  # (T, A - 1) NaN without a link ratio
    shares: Floats  # (T, A) of the ultimate at each age
    age: Ints  # (T, O) the latest; -1 for an origin with no amount
    ultimate: Floats  # (T, O) of whole periods

    @classmethod
    def of(cls, cumulative: Floats, claims: LateClaims) -> Self:
        """The ultimates are Benktander's (1976), so that a young origin's is not mostly noise."""
        x, y = cumulative[..., :-1], cumulative[..., 1:]
        used = claims.steps & (x > 0) & ~np.isnan(y)
        factors = quotient(y.sum(axis=1, where=used), x.sum(axis=1, where=used), np.nan)
        back = np.cumprod(quotient(1.0, factors, 1.0)[:, ::-1], axis=1)[:, ::-1]
        age, latest = _latest(cumulative)
        by_age = np.hstack([back, np.ones((len(back), 1))])
        developed = np.take_along_axis(by_age, age, axis=1) * (age >= 0)

        def ratio_to(volume: Floats) -> Floats:
            claimed, used_up = latest * (volume > 0), developed * volume
            return quotient(claimed.sum(axis=1), used_up.sum(axis=1), 0.0)[:, None]

        premium = np.maximum(np.nan_to_num(claims.premium), 0.0)
        lacking = np.maximum(LEAST_DEVELOPED - developed, 0.0) * (age >= 0) * ~(claims.premium <= 0)
        own = quotient(latest + lacking * ratio_to(1.0 * (latest != 0)), developed + lacking, 0.0)
        prior = np.where(premium > 0, premium * ratio_to(premium), own)
        to_come = 1 - developed
        # Where claims fall with age, a prior would take off more than a small origin has.
        ultimate = latest + to_come * (latest + to_come * prior)
        ultimate = np.where(to_come > 0, ultimate, quotient(latest, developed, 0.0))
        return cls(factors, by_age, age, ultimate)


def _latest(cells: Floats) -> tuple[Ints, Floats]:
    """(T, O) each origin's last observed age, or -1; and its amount there, or 0."""
    age = np.where(np.isnan(cells), -1, np.arange(cells.shape[-1])).max(axis=-1)
    return age, np.nan_to_num(np.take_along_axis(cells, age[..., None], axis=-1)[..., 0])


def remaining_case(claims: LateClaims, volume: Floats, tuning: TailTuning = TUNING) -> Floats:
    """(T, O) each origin's case reserve at the last age, for origins of a `volume` (T, O).

        case[j + 1] = a[j] case[j] + b[j] volume

    a is the chain ladder factor of the case reserves, at most 1, times the `persistence`. b makes
    up the rest of what the older origins had. An origin at the last age has its case reserve today.
    """
    case = claims.reported - claims.own
    before, after = case[..., :-1], case[..., 1:]
    seen = claims.steps & ~np.isnan(after)
    paired = seen & ~np.isnan(before)
    seen = np.where(paired.any(axis=1, keepdims=True), paired, seen)
    opening, closing = before.sum(axis=1, where=paired), after.sum(axis=1, where=seen)
    usual, weight = _from_earlier_steps(before, after, paired, claims.period, tuning)
    weight = np.where(seen.any(axis=1) & ~paired.any(axis=1), 1.0, weight)
    closing = weight * closing + (1 - weight) * usual * opening
    persistence = tuning.persistence ** (claims.period / 12)
    a = persistence * np.clip(quotient(closing, opening, usual), 0, 1)
    b = quotient(closing - a * opening, (volume[..., None] * seen).sum(axis=1), 0.0)
    known = np.asarray(seen.any(axis=1) | (weight < 1))
    known &= np.arange(a.shape[1]) < claims.last[:, None]

    age, remaining = _latest(case)
    for j in range(a.shape[1]):
        stepped = a[:, j, None] * remaining + b[:, j, None] * volume
        remaining = np.where((age <= j) & known[:, j, None], stepped, remaining)
    settled = (age >= claims.last[:, None]) | ~known.any(axis=1, keepdims=True)
    return np.where(settled & ~np.isnan(claims.latest_case), claims.latest_case, remaining)


def _from_earlier_steps(
    before: Floats, after: Floats, paired: Flags, period: int, tuning: TailTuning
) -> tuple[Floats, Floats]:
    """(T, A - 1) the case reserves' factor in the year before each step, and its own weight.

    The last steps rest on an origin or two, whose one claim must not be booked for every origin.
    So a step counts by its precision. A rise that few origins show is taken for a claim, even in a
    steady line. A fall is more readily believed, as a line does run off.
    """
    x, y = (np.where(paired, cells, 0.0) for cells in (before, after))
    opening, closing, count = x.sum(axis=1), y.sum(axis=1), paired.sum(axis=1)
    held, step = np.abs(x).sum(axis=1), np.arange(x.shape[2])
    year_before = (step[:, None] < step) & (step[:, None] >= step - 12 // period)
    earlier = 1.0 * (year_before & (step[:, None] >= YOUNG_MONTHS // period))
    usual = np.clip(quotient(closing @ earlier, opening @ earlier, 0.0), 0.0, 1.0)

    squares = ((y - quotient(closing, opening, 0.0)[:, None] * x) ** 2).sum(axis=1)
    spare = held * (1 - quotient(1.0, 1.0 * count, 1.0))
    noise = held * quotient(squares @ earlier, spare @ earlier, 0.0)
    size = held + np.abs(closing) * (1 - quotient(1.0, 1.0 * count, 1.0))
    real, rise = (tuning.change * size) ** 2 * period / 12, np.maximum(closing - usual * opening, 0)
    noise *= 1 + quotient(rise**2, real, 0.0)
    noise += quotient(rise, count * period / 12, 0.0) ** 2
    return usual, np.where(count @ earlier > 0, quotient(real, real + noise, 0.0), 1.0)


def volumes(claims: LateClaims) -> tuple[Development, Floats]:
    """The development of the own measure, and (T, O) the best measure of each origin's size."""
    own, reported = (Development.of(cells, claims) for cells in (claims.own, claims.reported))
    develops = ~np.isnan(reported.factors).all(axis=1, keepdims=True)
    return own, np.where(develops, reported.ultimate, np.maximum(reported.ultimate, own.ultimate))


def run_offs(claims: LateClaims, tuning: TailTuning = TUNING) -> list[RunOff]:
    """Each line's run-off. A curve counts as far as case reserves fail to explain late payments."""
    own, volume = volumes(claims)
    case, years = remaining_case(claims, volume, tuning), claims.period / 12
    opening = np.abs(claims.reported - claims.own)[..., :-1]
    payments, revisions = np.diff(claims.own), np.diff(claims.reported)
    late = claims.steps & claims.window(WINDOW_YEARS)[:, None] & ~np.isnan(payments + revisions)

    back = np.maximum(claims.last[:, None] - np.arange(late.shape[2]), 0) * years
    weights = late * tuning.recency ** back[:, None]

    def total(values: Floats) -> Floats:
        return np.asarray((weights * np.nan_to_num(values)).sum(axis=(1, 2)))

    held, count = total(opening), late.sum(axis=(1, 2))
    p = np.maximum(quotient(total(payments), held, USUAL_PAYOUT * years), LEAST_PAYOUT * years)
    r = quotient(total(revisions), held, 0.0)
    squares = (revisions - r[:, None, None] * opening) ** 2
    doubt = quotient(total(weights * squares) * count, (count - 1) * (held * p) ** 2, np.inf)
    # Where r changes with age, as while claims are still reported, it may not go on as it was.
    final = back[:, None] <= 1
    doubt += ((quotient(total(revisions * final), total(opening * final), r) - r) / p) ** 2
    r *= tuning.development**2 / (tuning.development**2 + doubt)
    fall = np.maximum(p - r, p / LARGEST_MULTIPLE)

    curve, curve_fall, regular = _curve(own, claims, tuning)
    has_case = np.asarray(np.nan_to_num(claims.latest_case).any(axis=1))
    unexplained = np.clip(1 - 2 * quotient(held, total(payments), 1.0), 0, 1)
    weight = np.where((count > 0) & (held > 0), unexplained * regular, 1.0 * ~has_case)
    by_case, by_curve = (np.abs(part).sum(axis=1) for part in (case * (p / fall)[:, None], curve))
    curve *= (weight * np.maximum(1 - quotient(by_case, by_curve, 1.0), 0.0))[:, None]
    share = quotient(np.abs(curve).sum(axis=1), by_case + np.abs(curve).sum(axis=1), 0.0)
    decay = np.clip(fall + share * (curve_fall - fall), 1 - (1 - SLOWEST) ** years, 1.0)
    noise = quotient(total(squares), held * decay + total(np.abs(revisions)), 0.0)
    return [
        RunOff(
            last=int(claims.last[t]),
            volume=volume[t],
            case=case[t],
            multiple=float(p[t] / fall[t]),
            curve=curve[t],
            decay=float(decay[t]),
            noise=float(noise[t]),
        )
        for t in range(len(case))
    ]


def _curve(
    own: Development, claims: LateClaims, tuning: TailTuning
) -> tuple[Floats, Floats, Floats]:
    """(T, O) the development past the last age; (T,) its fall in a period, and its credibility.

    Each step's share of the ultimate decays exponentially. The rate and the level come from sums
    over the last steps, and not from logarithms, so that a factor of 1 is an observation like any
    other. A slow decay is believed as far as the origins agree on it, and not from one payment.
    """
    excess, a_year = np.diff(own.shares), 12 // claims.period
    longer, late = claims.window(WINDOW_YEARS + 1), claims.window(WINDOW_YEARS)
    lag = min(a_year, max(excess.shape[1] // 4, 1))
    both = longer[:, lag:] & longer[:, :-lag]
    after, before = ((part * both).sum(axis=1) for part in (excess[:, lag:], excess[:, :-lag]))
    slowest, usual = ((1 - share) ** (1 / a_year) for share in (SLOWEST, tuning.usual_decay))
    rate = np.clip(quotient(after, before, 1.0 * (after > 0)), 0.0, 1.0) ** (1 / lag)
    rate = np.clip(np.where(both.any(axis=1), rate, usual), 1e-3, slowest)

    x, moves = claims.own[..., :-1], np.diff(claims.own)
    used = claims.steps & longer[:, None] & (x > 0) & ~np.isnan(moves)
    squares = ((moves - (own.factors[:, None] - 1) * x) ** 2).sum(axis=(1, 2), where=used)
    count, moved = used.sum(axis=(1, 2)), moves.sum(axis=(1, 2), where=used)
    freedom = count - used.any(axis=1).sum(axis=1)
    doubt = quotient(squares * count, freedom * moved**2, np.inf)
    regular = tuning.curve**2 / (tuning.curve**2 + doubt)
    rate -= (1 - regular) * np.maximum(rate - usual, 0.0)

    back = np.where(late, np.arange(excess.shape[1]) - claims.last[:, None] + 1, 0)
    level = quotient((excess * late).sum(axis=1), (rate[:, None] ** back * late).sum(axis=1), 0.0)
    left = rate[:, None] ** np.maximum(own.age - claims.last[:, None], 0)
    factor = np.maximum(level, 0.0) * rate / (1 - rate)
    return factor[:, None] * left * own.ultimate, 1 - rate, regular
