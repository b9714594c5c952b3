"""What the benchmarks share: the Schedule P book, and a way to report a target."""

from datetime import date
from functools import cache
from pathlib import Path

from schemas.source import Source
from tasks.fit.segment import Segment, split
from tasks.ingest.cut import cut
from tasks.ingest.ledger import open_source

ROOT = Path(__file__).parents[1]
SCHEDULE_P = ROOT / "ladderflow" / "data" / "schedule_p_1988_1997.csv.gz"


@cache
def segments(path: Path = SCHEDULE_P, as_of: date | None = date(1997, 12, 31)) -> list[Segment]:
    """A file's segments."""
    with open_source(Source(path=str(path)), ROOT, as_of, None) as ledger:
        book = cut(ledger, as_of, None)
    return split(book.triangles, book.calendar)


def judge(name: str, value: float, low: float = float("-inf"), high: float = float("inf")) -> bool:
    """Print a measured figure beside its target."""
    met = low <= value <= high
    print(
        f"{name}: {value:.4g} (target {low:g} to {high:g}) {'met' if met else 'MISSED'}", flush=True
    )
    return met
