"""Claims for the tests: published triangles, and simulated ones."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

from store.store import Store

ROOT = Path(__file__).parents[1]
DATA = ROOT / "tests" / "data"
SCHEDULE_P = ROOT / "ladderflow" / "data" / "schedule_p_1988_1997.csv.gz"


def published(name):
    return pd.read_csv(DATA / f"{name}.csv")


def long(rows, first=2015, **columns):
    """Rows of cumulative paid amounts as a long frame. None is a missing cell."""
    cells = [
        (first + i, first + i + j, x)
        for i, row in enumerate(rows)
        for j, x in enumerate(row)
        if x is not None
    ]
    return pd.DataFrame(cells, columns=["origin", "valuation", "paid"]).assign(**columns)


def simulated(seed=0, segments=("north",), lines=("home", "motor"), size=8):
    """Well-behaved triangles of paid and reported claims, from 2015 on."""
    rng, frames = np.random.default_rng(seed), []
    decay = 0.5 ** np.arange(size)
    for segment in segments:
        common = rng.standard_normal((size, size))
        for line in lines:
            premium = rng.uniform(8_000, 12_000, size).round()
            noise = 0.5 * common + rng.standard_normal((size, size))
            paid = (0.3 * premium[:, None] * decay * np.exp(0.15 * noise)).cumsum(axis=1).round(2)
            frame = long([paid[i, : size - i] for i in range(size)], segment=segment, line=line)
            origin, age = frame["origin"] - 2015, frame["valuation"] - frame["origin"]
            case = 0.25 * premium[origin] * decay[age] * rng.uniform(0.7, 1.3, len(frame))
            frames.append(
                frame.assign(reported=(frame["paid"] + case).round(2), premium=premium[origin])
            )
    return pd.concat(frames, ignore_index=True)


def with_counts(claims):
    """With numbers of reported claims, which develop more quickly than the payments."""
    return claims.assign(reported_count=(100 * np.sqrt(claims["paid"])).round())


def total(results, measure="paid", level="book"):
    return results.reserves.query("level == @level and measure == @measure").iloc[0]


@dataclass
class Folder:
    """A book on disk."""

    path: Path

    def fill(self, segments=("east", "north", "west")):
        self.claims = simulated(segments=segments)
        self.save(self.claims)
        self.configure()
        return self

    def save(self, claims):
        claims.to_csv(self.path / "claims.csv", index=False)

    def spoil(self, segment):
        """Make one of the segment's amounts unreadable. Returns its row in the file."""
        claims = self.claims.astype({"paid": object})
        index = claims.index[claims["segment"] == segment][3]
        claims.loc[index, "paid"] = "12x4"
        self.save(claims)
        return index + 2

    def configure(self, **keys):
        self.config.write_text(
            yaml.safe_dump({"store": "results", "source": {"path": "claims.csv"}} | keys)
        )

    @property
    def config(self):
        return self.path / "ladderflow.yaml"

    @property
    def store(self):
        return Store.open(self.path / "results")

    def table(self, name, run="latest"):
        return self.store.run(run).table(name).to_pandas()
