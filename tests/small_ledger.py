"""A ledger that can be worked by hand. Every case reserve is exact, so there is no IBNR."""

import pandas as pd

import ladderflow

YEARS = range(2021, 2025)


def ledger(large=(), years=YEARS, line="motor", segment="main"):
    """Each year has a claim of 100, paid 60 and 40; and `large` has (year, size, paid[, event]).

    A large claim is reported and paid so far in its own year, and is still open.
    """
    rows = []
    for year in years:
        rows.append((f"S{year}", year, year, 60, 40, ""))
        rows += [(f"S{year}", year, year + 1, 40, -40, "")] * (year < 2024)
    for k, (year, size, paid, *event) in enumerate(large):
        rows.append((f"L{k}", year, year, paid, size - paid, "".join(event)))
    frame = pd.DataFrame(rows, columns=["claim", "a", "t", "paid", "case movement", "event"])
    dates = {"accident date": frame.pop("a"), "transaction date": frame.pop("t")}
    dates = {name: year.astype(str) + "-06-15" for name, year in dates.items()}
    return frame.assign(**dates, line=line, segment=segment)


def fit(claims, model="mack", **settings):
    reading = {"as_of": "2024-12-31", "source": {"assume_complete": True}}
    on_reported = {"measures": "reported"} if model == "mack" else {}
    return ladderflow.fit(claims, model, **(reading | on_reported | settings))


def by_origin(results, column):
    rows = results.net.query("level == 'origin'")
    return rows.groupby("origin")[column].sum().to_dict()
