"""A small book with a known truth, to be written in many forms."""

import pandas as pd

SHARE_PAID = [0.3, 0.6, 0.8, 0.9, 0.95, 0.97]
ULTIMATES = {2019: 1000, 2020: 1200, 2021: 900, 2022: 1500, 2023: 1100, 2024: 1300}
PAID = 970 + 1140 + 810 + 1200 + 660 + 390  # on the latest diagonal
REPORTED = sum(ULTIMATES.values())  # the case reserves are right from the start


def ledger():
    """One claim a year, with a row at each year end."""
    rows = [
        (f"C{year}", f"{year}-03-14", f"{year + age}-12-15", round(share * ultimate), ultimate)
        for year, ultimate in ULTIMATES.items()
        for age, share in enumerate(SHARE_PAID[: 2025 - year])
    ]
    frame = pd.DataFrame(rows, columns=["Claim", "Loss date", "Payment date", "total", "ultimate"])
    paid = frame.groupby("Claim")["total"].diff().fillna(frame["total"])
    return frame.assign(Paid=paid, case=frame["ultimate"] - frame["total"])


ROWS = ledger()
KEYS = ROWS[["Claim", "Loss date", "Payment date"]]


def stacked(*parts):
    return pd.concat([KEYS.assign(**part) for part in parts]).sort_index(kind="stable")


def wide(title, values="total", times=1, corner="AY", ages=range(1, 7)):
    amounts = ROWS[values] if isinstance(values, str) else values
    own = (times * amounts).groupby(ROWS["Claim"]).agg(list)
    return [[title], [corner, *ages], *([int(claim[1:]), *row] for claim, row in own.items()), []]


CELLS = pd.DataFrame(
    {"origin": KEYS["Loss date"].str[:4], "valuation": KEYS["Payment date"].str[:4]}
)


LATER = ["At end of accident year", "One year later", "Two years later", "3 years later"]
