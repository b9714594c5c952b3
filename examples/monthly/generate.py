"""Write the ledger's two files and premiums.csv. The claims are simulated, and describe nobody."""

from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

START, END = date(2022, 1, 1), date(2024, 12, 31)
LINES = {"motor": (2_500, 100), "household": (1_500, 50)}  # mean claim, mean days between payments
# One injury claim, in a file of its own, so that transactions.csv is also a book without it.
INJURY = ("L00001", "North", "motor", date(2023, 8, 14))
INJURY_MOVEMENTS = [  # the date, the payment, and the movement of the case reserve
    (date(2023, 8, 21), 0.0, 40_000.0),
    (date(2024, 2, 12), 15_000.0, 65_000.0),
    (date(2024, 9, 5), 45_000.0, -45_000.0),
    (date(2024, 12, 10), 10_000.0, 50_000.0),
]


def main() -> None:
    rng, rows = np.random.default_rng(7), []
    for claim in range(2_400):
        region, line = rng.choice(["North", "South"]), rng.choice(list(LINES))
        mean, wait = LINES[line]
        day = accident = START + timedelta(int(rng.integers((END - START).days + 1)))
        size, held = rng.gamma(4, mean / 4), 0.0
        shares = np.append(0, rng.dirichlet(np.ones(rng.integers(1, 4))))
        for k, share in enumerate(shares):
            day += timedelta(int(rng.exponential(wait if k else 8)))
            case = round(size * shares[k + 1 :].sum() * rng.uniform(0.7, 1.2), 2)
            if day <= END:
                rows.append(
                    (f"C{claim:05}", region, line, accident, day, size * share, case - held)
                )
            held = case
    columns = "Claim No,Region,LOB,Accident Date,Transaction Date,Paid,Case Reserve Movement"
    frame = pd.DataFrame(rows, columns=columns.split(",")).sort_values(
        ["Transaction Date", "Claim No"]
    )
    frame.to_csv(Path(__file__).with_name("transactions.csv"), index=False, float_format="%.2f")
    large = pd.DataFrame([(*INJURY, *move) for move in INJURY_MOVEMENTS], columns=frame.columns)
    large.to_csv(
        Path(__file__).with_name("transactions-large.csv"), index=False, float_format="%.2f"
    )
    premiums = [
        (region, line, str(quarter), 75 * mean)
        for region in ("North", "South")
        for line, (mean, _) in LINES.items()
        for quarter in pd.period_range(START, END, freq="Q")
    ]
    frame = pd.DataFrame(premiums, columns=["Region", "LOB", "Accident Quarter", "Earned Premium"])
    frame.to_csv(Path(__file__).with_name("premiums.csv"), index=False)


if __name__ == "__main__":
    main()
