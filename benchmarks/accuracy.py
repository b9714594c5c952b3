"""The error of each model's paid reserve on Schedule P's real outcomes, against Mack's."""

import sys
from datetime import date

import numpy as np

from benchmarks.books import judge, segments
from schemas.parameters import Parameters
from tasks.fit.batch import fit_segments


def ratios_to_mack() -> dict[str, np.ndarray]:
    """The median and 95th percentile of |predicted - actual| / actual future payments.

    Each insurer is fitted whole at 1997, and its all-positive lines are scored.
    """
    outcomes = {}
    for then, later in zip(segments(), segments(as_of=date(2006, 12, 31)), strict=True):
        for line in then.lines:
            if np.nanmin(then.cumulative([(line, "paid")])) > 0:
                outcomes[then.name, line] = later.cumulative([(line, "paid")])[:, -1].sum()
    reserves = fit_segments(segments(), Parameters(), reserves_only=True).tables["reserves"]
    lines = reserves.to_pandas().query("level == 'line' and measure == 'paid'")
    errors = {}
    for model, rows in lines.groupby("model"):
        rows = rows.set_index(["segment", "line"]).loc[list(outcomes)]
        actual = list(outcomes.values()) - rows["latest"]
        errors[model] = ((rows["reserve"] - actual).abs() / actual)[actual > 0].quantile(
            [0.5, 0.95]
        )
    return {model: (error / errors["mack"]).to_numpy() for model, error in errors.items()}


def main() -> bool:
    ratios = ratios_to_mack()
    return all(
        [
            judge("mcl median", ratios["mcl"][0], high=1.05),
            judge("gmcl median", ratios["gmcl"][0], high=0.9),
            *(
                judge(f"{model} 95th percentile", ratios[model][1], high=1.25)
                for model in ("mcl", "gmcl")
            ),
        ]
    )


if __name__ == "__main__":
    sys.exit(not main())
