"""The book's gross, ceded and net figure, with which every summary begins."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import pandas as pd

UNKNOWN = "unknown"
RANGE = (0.05, 0.95)


@dataclass(frozen=True, slots=True)
class Headline:
    """The unpaid claims of the whole book. An unknown amount is NaN."""

    gross: float
    ceded: float
    net: float
    se: float
    complete: bool
    ranges: dict[str, tuple[float, float]]  # the net 90% range that leads, if any, by its method

    @classmethod
    def of(cls, net: pd.DataFrame, net_ranges: pd.DataFrame) -> Self | None:
        """From the tables of those names. A book without reinsurance has none."""
        if net.empty:
            return None
        book = net[net["level"] == "book"].iloc[0]
        # On reported claims the ranges are of the IBNR, and the net figure has case reserves too.
        case = book["net"] - (book["net_ultimate"] - book["net_latest"])
        own = net_ranges[net_ranges["segment"].isna()].set_index("p")
        ranges = {}
        for method in ("model", "calibrated"):  # the later one leads
            low, high = own["reserve"][own["method"] == method].reindex(RANGE) + case
            if pd.notna(low):
                ranges = {method: (low, high)}
        amounts = (float(book[name]) for name in ("gross", "ceded", "net", "net_se"))
        gross, ceded, retained, se = amounts
        return cls(gross, ceded, retained, se, bool(book["complete"]), ranges)

    def in_words(self, amount: Callable[[float], str] | None = None) -> list[str]:
        """A line with the amounts and the error, and one for the range."""
        written = amount or f"{{:,.{0 if abs(self.gross) >= 1000 else 2}f}}".format
        gross, ceded, net, se = (
            UNKNOWN if pd.isna(own) else written(own)
            for own in (self.gross, self.ceded, self.net, self.se)
        )
        first = f"Unpaid claims: gross {gross}, ceded {ceded}, net {net}"
        if pd.notna(self.net):
            first += f", net standard error {se}" + ("" if self.complete else " (incomplete)")
        return [first] + [
            f"Net 90% range, {method}: {written(low)} to {written(high)}"
            for method, (low, high) in self.ranges.items()
        ]
