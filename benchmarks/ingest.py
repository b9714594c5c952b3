"""Transactions to triangles: against pandas with the chainladder package, and in untidy forms."""

import re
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
READ = "import sys; from ladderflow.claims import read_book; read_book(sys.argv[1], {})"
UNCOUNTED = (  # the same reading, with the counting turned off
    "from tasks.ingest.step3_load.claim_counter import ClaimCounter; "
    f"ClaimCounter.can_count = lambda tables: False; {READ}"
)
WITH_CASE = f"""
SELECT *, CASE claim % 2 WHEN 0 THEN 0 ELSE 100 - paid END AS "case movement" FROM ({LEDGER})
"""
LAYER = (
    "import sys; from ladderflow.claims import read_book, ClaimsWanted; "
    "assert read_book(sys.argv[1], {}, ClaimsWanted(29_200)).claims['number'].max() > 200"
)
MOVEMENTS = """
import sys, pathlib
from schemas.source import Source
from tasks.ingest.read import read_source
from tasks.ingest.step3_load.claim_reader import ClaimDetail
from tasks.ingest.step4_cut.claim_movements import claim_movements
from tasks.ingest.step4_cut.cut import cut
source, detail = Source(path=sys.argv[1]), ClaimDetail(movements=True)
with read_source(source, pathlib.Path(), None, None, detail=detail) as ledger:
    assert len(claim_movements(ledger, cut(ledger, None, None).calendar, None))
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


def untidy(clean: bytes) -> dict[str, tuple[bytes, float]]:
    """The same ledger in other forms, each with the most CPU time that it may cost."""
    middle = clean.index(b"\n", len(clean) // 2) + 1
    with_case = re.sub(rb"(?m),([\d.]+)$", rb",\1,\1", clean)
    return {
        "Windows-1252": (clean.replace(b"region", "région".encode("cp1252")), 2),
        "decimal commas": (clean.replace(b",", b";").replace(b".", b","), 2),
        "a total row": (clean + b"Total,,,,,123.45\n", 2),
        "one bad row": (clean[:middle] + b"7,region 1,line 1,2020-01-05\n" + clean[middle:], 2),
        "balances": (with_case.replace(b",paid\n", b",paid,case balance\n", 1), 3),
    }


def forms() -> list[bool]:
    """Of a million rows. Each is read to its triangles, past any row that is rejected."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "ledger.csv"
        duckdb.sql(LEDGER, params={"rows": 10**6}).write_csv(str(path))

        def cost(content: bytes) -> float:
            path.write_bytes(content)
            return typical("-c", READ, str(path)).cpu

        clean = path.read_bytes()
        usual = cost(clean)
        return [
            judge(f"{name}, over the clean file", cost(content) / usual, high=most)
            for name, (content, most) in untidy(clean).items()
        ]


def counts(rows: int = 10**7) -> list[bool]:
    """What counting a third as many claims as rows adds to the reading."""
    verdicts = []
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder) / "ledger.csv")
        for name, query in {"payments": LEDGER, "case movements": WITH_CASE}.items():
            duckdb.sql(query, params={"rows": rows}).write_csv(path)
            counted, uncounted = (measure("-c", code, path) for code in (READ, UNCOUNTED))
            print(f"{name}: with counts {counted}, without {uncounted}")
            verdicts += [
                judge(f"{name}, with counts over without", counted.cpu / uncounted.cpu, high=1.5),
                judge(f"{name}, memory with counts, MB", counted.megabytes, high=600),
            ]
    return verdicts


def single_claims(rows: int = 10**7) -> list[bool]:
    """What it adds to follow each claim: for a layer that some hundreds reach, and for a run."""
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder) / "ledger.csv")
        duckdb.sql(LEDGER, params={"rows": rows}).write_csv(path)
        plain, layer, moved = (measure("-c", code, path) for code in (READ, LAYER, MOVEMENTS))
    print(f"plain {plain}\nwith a layer {layer}\nwith the largest movements {moved}")
    return [
        judge("with a layer over without", layer.cpu / plain.cpu, high=3),
        judge("memory with a layer, MB", layer.megabytes, high=1000),
        judge("with the largest movements over without", moved.cpu / plain.cpu),
    ]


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
            *forms(),
            *counts(),
            *single_claims(),
        ]
    )


if __name__ == "__main__":
    sys.exit(not main())
