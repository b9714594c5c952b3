"""Ten million transactions to triangles, against pandas with the chainladder package."""

import sys
import tempfile
from pathlib import Path

import duckdb

from benchmarks.books import Cost, judge, measure

LEDGER = """
SELECT claim, 'region ' || claim % 4 AS segment, 'line ' || claim % 5 AS line, accident_date,
    least(accident_date + (hash(i, 1) % 1500)::INT, DATE '2024-12-31') AS payment_date,
    (hash(i, 2) % 1000000 / 100)::DECIMAL(9, 2) AS paid
FROM (SELECT i, i // 3 AS claim, DATE '2015-01-01' + (hash(i // 3) % 3653)::INT AS accident_date
    FROM range($rows) AS numbers(i))
"""
THEIRS = """
import sys, chainladder, pandas
chainladder.Triangle(
    pandas.read_csv(sys.argv[1]), origin="accident_date", development="payment_date",
    index=["segment", "line"], columns="paid", cumulative=False,
).grain("OYDY").incr_to_cum()
"""


def typical(*arguments: str) -> Cost:
    """The median of three runs."""
    return sorted((measure(*arguments) for _ in range(3)), key=lambda cost: cost.cpu)[1]


def main() -> bool:
    with tempfile.TemporaryDirectory() as folder:
        path, ours = str(Path(folder) / "ledger.csv"), {}
        for rows in (10**6, 10**7):
            duckdb.sql(LEDGER, params={"rows": rows}).write_csv(path)
            ours[rows] = typical("-m", "ladderflow", "triangles", path, "--format", "csv")
        theirs = typical("-c", THEIRS, path)
    small, large = ours.values()
    print(f"1 million {small}\n10 million {large}\npandas with chainladder {theirs}")
    return all(
        [
            judge("CPU time over theirs", large.cpu / theirs.cpu, high=0.5),
            judge("memory, MB", large.megabytes, high=600),
            judge("memory over that of a tenth", large.megabytes / small.megabytes, high=2),
        ]
    )


if __name__ == "__main__":
    sys.exit(not main())
