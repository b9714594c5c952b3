"""Claims that stay open for up to 25 years, one by one. It shares no code with the product."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

FIRST = 2015


@dataclass(frozen=True)
class Book:
    """A claim pays 60% evenly while open, and the rest as it closes. Large ones last longer."""

    life: float = 6  # the mean years from report to settlement
    shape: float = 1.2  # of that gamma delay
    reporting: float = 1  # the mean years to report
    adequacy: float = 1  # of a new case reserve; it gets halfway to the truth by settlement
    claims: int = 800  # a year
    origins: int = 10

    def amounts(self, seed, years):
        """Paid and reported claims (origins, len(years)), so many years after each origin began."""
        rng, count = np.random.default_rng(seed), self.origins * self.claims
        occurs, size = rng.random(count), rng.lognormal(0, 1.1, count)
        reported = np.minimum(rng.exponential(self.reporting, count), 12)
        life = rng.gamma(self.shape, self.life / self.shape, count) * size**0.2
        life, estimate = np.minimum(life, 24 - reported), rng.lognormal(-0.08, 0.4, count)
        since = np.asarray(years) - (occurs + reported)[:, None]
        done = np.clip(since / life[:, None], 0, 1)
        paid = size[:, None] * (0.6 * done + 0.4 * (done == 1))
        misjudged = 1 + (self.adequacy * estimate[:, None] - 1) * (1 - done / 2)
        case = (since > 0) * (size[:, None] - paid) * misjudged
        both = np.array([paid, paid + case]).reshape(2, self.origins, self.claims, -1)
        occurred = (occurs[:, None] < years) * size[:, None]
        return 1000 * both.sum(axis=2), 1000 * occurred.reshape(both.shape[1:]).sum(axis=1)

    def square(self, seed, month=12):
        """The triangles at a month end of the last year, and what is then truly unpaid."""
        (paid, reported), occurred = self.amounts(seed, np.arange(self.origins) + month / 12)
        origin, age = np.nonzero(np.add.outer(*[np.arange(self.origins)] * 2) < self.origins)
        valuation = [f"{FIRST + year}-{month:02}" for year in origin + age]
        cells = {"paid": paid[origin, age], "reported": reported[origin, age]}
        frame = pd.DataFrame({"origin": FIRST + origin, "valuation": valuation} | cells)
        unpaid = (occurred - paid)[:, ::-1].trace()
        return frame.assign(premium=2600 * self.claims), unpaid

    def squares(self, books):
        """So many, each as a segment; and each one's truth."""
        found = [self.square(seed) for seed in range(books)]
        frames = [frame.assign(segment=f"{seed:03}") for seed, (frame, _) in enumerate(found)]
        return pd.concat(frames), np.array([truth for _, truth in found])


def reserves(results):
    """The paid reserve of each segment."""
    rows = results.reserves.query("level == 'segment' and measure == 'paid'")
    return rows["reserve"].reset_index(drop=True)


LONG = {
    "fair case reserves": Book(),
    "low case reserves": Book(adequacy=0.7),
    "high case reserves": Book(adequacy=1.3),
    "late reports": Book(adequacy=0.8, reporting=3),
    "very slow": Book(adequacy=0.8, life=9, shape=2),
    "few claims": Book(claims=150),
}
SHORT = {
    "short": Book(life=0.4, reporting=0.1),
    "short, with five origins": Book(life=0.3, shape=2, reporting=0.1, origins=5),
}
