"""When a segment's claims occur and develop. All of its models share these findings."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from core.arrays import latest_ages, quotient
from core.changes.prices import Prices
from core.development import curve, occurrence
from core.development.later_diagonal import expected_ultimate
from core.development.occurrence import Occurrence
from core.development.pattern import own_pattern
from core.development.seasons import timing_differs
from core.types import Flags, Floats, Ints
from schemas.benchmark import OriginBasis
from schemas.measures import CLAIM_AMOUNTS, PAID
from tasks.segment.segment import Key, Segment, of_measures

POLICY_TERM = 12  # months; it shapes the curve and a note, and never what is reserved


@dataclass(frozen=True, eq=False)
class Timing:
    """Each finding is worked out when it is first asked for."""

    segment: Segment
    basis: OriginBasis
    # (2, O, L) for adjusted claims: factors on a loss ratio of all origins, and on one of its own.
    prior_scales: Floats | None = None
    # By line, the prices that were taken out of its claims, but not out of its premium.
    out_of_loss_ratios: Mapping[str, Prices] = field(default_factory=dict)
    _patterns: dict[tuple[Key, bytes], Floats] = field(default_factory=dict)

    @cached_property
    def occurrences(self) -> dict[str, Occurrence]:
        """By line; none unless the last origin is still running."""
        segment, calendar = self.segment, self.segment.calendar
        if not segment.running:
            return {}
        unknown = np.full((len(segment.claims), calendar.months, *segment.claims.shape[2:]), np.nan)
        claims = unknown if segment.claims_by_month is None else segment.claims_by_month
        by_month = segment.premium_by_month
        premium = of_measures(unknown, PAID) if by_month is None else by_month
        sources = [segment.lines.index(segment.source_of(line)) for line in segment.lines]
        return {
            line: occurrence.occurrence(
                of_measures(claims[:, :, k], CLAIM_AMOUNTS),
                premium[:, :, k],
                self._known_share(k),
                calendar.elapsed_months,
                12 // calendar.months,
            )
            for k, line in zip(sources, segment.lines, strict=True)
        }

    @cached_property
    def completed_premiums(self) -> dict[str, tuple[float, int]]:
        """By line: the last origin's whole premium, where only so many months were stated."""
        segment, by_month = self.segment, self.segment.premium_by_month
        if by_month is None or segment.periods[-1] < 0:
            return {}
        stated = ~np.isnan(by_month[-1])
        return {
            line: occurrence.whole_premium(by_month[..., k])
            for k, line in enumerate(segment.lines)
            if stated[:, k].any() and not stated[:, k].all() and not self._stopped(k, stated[:, k])
        }

    @cached_property
    def earned_premiums(self) -> set[str]:
        """The lines whose running origin seems to have only the premium earned so far."""
        segment, by_month = self.segment, self.segment.premium_by_month
        if not segment.running:
            return set()
        lengths = segment.calendar.elapsed_months, segment.calendar.months
        return {
            line
            for k, line in enumerate(segment.lines)
            if occurrence.looks_earned(
                segment.premium[:, k], None if by_month is None else by_month[..., k], *lengths
            )
        }

    @cached_property
    def premium(self) -> Floats:
        """(O, L) for whole periods."""
        premium = self.segment.premium.copy()
        for line, (whole, _) in self.completed_premiums.items():
            premium[-1, self.segment.lines.index(line)] = whole
        return premium

    @cached_property
    def whole_premiums(self) -> Floats:
        """(O, L) the premiums, without any that seems to be only what has been earned so far."""
        premium = self.premium.copy()
        premium[-1, [line in self.earned_premiums for line in self.segment.lines]] = np.nan
        return premium

    @cached_property
    def premium_so_far(self) -> Floats:
        """(O, L) that of the claims that have occurred, which is what a loss ratio takes."""
        premium = self.premium.copy()
        for k, (line, found) in enumerate(self.occurrences.items()):
            if line in self.completed_premiums or line not in self.earned_premiums:
                premium[-1, k] *= found.share
        for line in self.segment.parts:  # its premium is counted once, with the line it comes from
            source = self.segment.lines.index(self.segment.source_of(line))
            premium[:, self.segment.lines.index(line)] = 0 * premium[:, source]
        return premium

    @cached_property
    def seasons(self) -> Ints:
        """(O,) each origin's place in the year."""
        return self.segment.periods % (12 // self.segment.calendar.months)

    @cached_property
    def seasonal_lines(self) -> set[str]:
        """Those whose claims fall earlier within the origins of some seasons than of others."""
        claims = self.segment.claims_by_month
        if claims is None or self.segment.calendar.grain == "year":
            return set()
        return {
            line
            for k, line in enumerate(self.segment.lines)
            if line not in self.segment.parts
            and any(
                timing_differs(of_measures(claims[:, :, k], m), self.seasons) for m in CLAIM_AMOUNTS
            )
        }

    def exposure(self, line: str) -> curve.Exposure:
        """When in an origin's life its claims arise."""
        found, calendar = self.occurrences.get(line), self.segment.calendar
        share = found.usual if found else calendar.elapsed
        return self._exposure(
            line, curve.in_two_parts(calendar.months, calendar.elapsed_months, share)
        )

    def pattern(self, key: Key, excluded: Flags | None = None) -> Floats:
        """A triangle's own, by age in months, less any `excluded` (O, A - 1) link ratios."""
        if key[0] in self.segment.parts:  # a few claims show no pattern by month
            key, excluded = (self.segment.source_of(key[0]), key[1]), None
        name = (key, excluded.tobytes() if excluded is not None and excluded.any() else b"")
        if name not in self._patterns:
            self._patterns[name] = self._pattern(key, excluded, self.exposure(key[0]))
        return self._patterns[name]

    def _stopped(self, k: int, stated: Flags) -> bool:
        """Whether line k's claims end where its premium does, some months ago."""
        if (claims := self.segment.claims_by_month) is None:
            return False
        own = np.nan_to_num(claims[-1, : self.segment.calendar.elapsed_months, k])
        since = ~stated[: len(own)]
        return bool(since.sum() > 1 and own.any() and not own[since].any())

    def _exposure(self, line: str, assumed: Floats) -> curve.Exposure:
        """By the months of the earlier origins' premium, or else as `assumed` (P,)."""
        written, by_month = assumed, self.segment.premium_by_month
        if by_month is not None:
            usual = np.nansum(by_month[:-1, :, self.segment.lines.index(line)], axis=0)
            written = usual if usual.min() >= 0 and usual.any() else assumed
        return curve.exposure_of(written, POLICY_TERM if self.basis == "underwriting" else 1)

    def _pattern(self, key: Key, excluded: Flags | None, exposure: curve.Exposure) -> Floats:
        segment = self.segment
        cumulative = segment.cumulative([key])
        count = max(latest_ages(cumulative).max() + 1, 1)
        ages = segment.months(np.arange(count))
        by_month = np.full((len(cumulative), ages[-1] + 1), np.nan)
        if segment.development is not None:
            by_month[:] = segment.pick(segment.development, [key])[:, : ages[-1] + 1, 0]
        by_month[:, ages] = cumulative[:, :count, 0]
        kept = None if excluded is None else excluded[:, : count - 1]
        return own_pattern(by_month, ages, kept, exposure)

    def _known_share(self, k: int) -> float:
        """Of line k's running origin: what has emerged, as a share of a whole period's claims."""
        segment, calendar = self.segment, self.segment.calendar
        if segment.later is None:
            return occurrence.known_share(of_measures(segment.claims[:, :, k], CLAIM_AMOUNTS))
        # No earlier origin was seen at this age, so only its own payments can tell.
        key, paid = (segment.lines[k], PAID), of_measures(segment.later[-1, k], PAID)
        if not paid > 0:
            return 0.0
        own = self._pattern(key, None, self._exposure(key[0], np.ones(calendar.months)))
        history = of_measures(segment.claims[:, :, k], PAID)
        prior, _ = expected_ultimate(history, self.premium[:, k], own, calendar.months)
        return min(float(quotient(paid, np.asarray(prior), 0.0)), 1.0)
