"""No cliffs: along a path of small changes to a real triangle, no step stands out."""

import sys
import warnings

import pandas as pd

from benchmarks.books import judge
from tests.paths import SETTINGS, STANDS_OUT, largest_jumps


def main() -> bool:
    warnings.simplefilter("ignore", UserWarning)  # on totals that are not complete
    met = []
    for name, settings in SETTINGS.items():
        jumps = pd.concat(largest_jumps(slice(k, None, 7), *settings) for k in range(7))
        print(f"{name}: {len(jumps)} paths\n{jumps.nlargest(3).round(1).to_string()}")
        met.append(judge("  the largest step over its neighbours", jumps.max(), high=STANDS_OUT))
    return all(met)


if __name__ == "__main__":
    sys.exit(not main())
