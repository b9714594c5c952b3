"""Say where `credibility` overruled its benchmark, or may have been misled."""

from collections.abc import Iterator

import numpy as np

from core.development.ratios import weighted_average
from core.types import Fit, Triangles
from tasks.benchmarks.assign import OWN, whole_premiums
from tasks.fit.remark import Remark, listed
from tasks.segment.segment import Key
from tasks.segment.timing import Timing

UNLIKE = 2.0  # times as much development as the benchmark has, or as little
SHORT = 0.1  # of a line's reserve


def belief_remarks(keys: list[Key], triangles: Triangles, fit: Fit) -> Iterator[Remark]:
    """The lines that overruled their benchmark, or follow one that they are unlike."""
    for m in triangles.benchmarks:
        yield from _on_borrowed_steps(keys[m], triangles, fit, m)
        if fit.belief and not np.isnan(ratio := fit.belief.overruled[m]):
            how = (
                f"would reserve {ratio:.1f} times what its own {keys[m][1]} claims call for"
                if 0 < ratio < np.inf and abs(np.log(ratio)) > np.log(1.25)
                else f"misses its {keys[m][1]} claims by far more than they vary"
            )
            reason = f"The line is plainly unlike the benchmark, which {how}, and overrules it."
            gap = np.nansum(fit.ultimate - fit.latest, axis=0)[m] * np.nan_to_num(
                ratio - 1, posinf=0
            )
            yield Remark("overruled", f"{reason} {OWN}", (keys[m][0], None), at_stake=abs(gap))


def _on_borrowed_steps(key: Key, triangles: Triangles, fit: Fit, m: int) -> Iterator[Remark]:
    """A young line's last ratios are the best sign of whether the later steps will suit it."""
    own, developed = np.flatnonzero(fit.used[..., m].any(axis=0)), triangles.benchmarks[m].developed
    if not own.size or not fit.informed[own[-1] + 1 :, m].any() or not developed[own[-1], 0] > 0:
        return
    last = int(own[-1])
    ours = weighted_average(triangles.cumulative[..., m], fit.used[..., m])[last]
    theirs = developed[last + 1, 0] / developed[last, 0]
    if not np.isnan(ours) and theirs > 1:
        times = (ours - 1) / (theirs - 1)
        if not 1 / UNLIKE < times < UNLIKE:
            reason = (
                f"The line's last link ratios average {ours:.3f}, and the benchmark's "
                f"{theirs:.3f}, so the later steps that it borrows may be far too "
                f"{'low' if times > 1 else 'high'}. Give a `tail`, or another benchmark."
            )
            borrowed = abs(np.nansum(fit.completed[:, -1, m] - fit.completed[:, last + 1, m]))
            yield Remark("unlike_benchmark", reason, key, at_stake=borrowed)


def case_remarks(timing: Timing, keys: list[Key], fit: Fit) -> Iterator[Remark]:
    """A case reserve is weighed by how usual ones have run off, so a large one can be missed."""
    for m in (m for m in range(len(keys) - 1) if keys[m][0] == keys[m + 1][0]):
        short = np.nan_to_num(fit.latest[:, m + 1] - fit.ultimate[:, m])
        se = np.sqrt(np.maximum((fit.process + fit.estimation)[:-1, m, m], 0.0))
        reserve = abs(np.nansum(fit.ultimate - fit.latest, axis=0)[m])
        if (chosen := short > np.maximum(3 * se, SHORT * reserve)).any():
            reason = (
                f"The ultimate of {listed(timing.segment.origins, chosen)} is "
                f"{short[chosen].sum():,.0f} below the {keys[m + 1][1]} claims. If those case "
                "reserves will be paid, give a `tail`, or select another figure there."
            )
            yield Remark("below_case", reason, keys[m], at_stake=short[chosen].sum())


def premium_remarks(timing: Timing, keys: list[Key], fit: Fit) -> Iterator[Remark]:
    """Where an expected ultimate had to do without premium."""
    segment, premium = timing.segment, whole_premiums(timing)
    for line, m in {line: m for m, (line, _) in enumerate(keys)}.items():
        own, expected = premium[:, segment.lines.index(line)], fit.exposure[:, m] > 0
        has_reserve = np.nan_to_num(fit.ultimate - fit.latest)[:, m] != 0
        if (chosen := np.isnan(own) & expected & has_reserve).any():
            reason = (
                f"There is no whole premium for {listed(segment.origins, chosen)}, so the trend of "
                "the line's ultimates stands in. A change in volume is then only partly believed."
            )
            yield Remark("no_premium", reason, (line, None))
        if (chosen := (own <= 0) & expected & has_reserve).any():
            reason = (
                f"The premium is zero or less for {listed(segment.origins, chosen)}, so what is "
                "expected there comes from its own claims."
            )
            yield Remark("no_premium", reason, (line, None))
        if expected.any() and not np.nan_to_num(segment.cumulative([keys[m]])).any():
            reason = (
                "The line has no claims yet, so what is expected of it is its premium at part of "
                "the benchmark's loss ratio."
            )
            yield Remark("no_claims", reason, (line, None))
