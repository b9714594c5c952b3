"""A full run on 379 insurers, and on ten times as many, against an empty Prefect flow."""

import os
import shutil
import sys
import tempfile
from pathlib import Path

from benchmarks.books import Cost, judge, measure, ten_times
from ladderflow.demo import write_demo

EMPTY = """
import tasks, great_expectations
from prefect import flow
flow(lambda: None, name="empty")()
"""
REPEATS = 3


def main() -> bool:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        os.environ["PREFECT_HOME"] = str(folder / "prefect")
        os.environ.pop("PREFECT_API_URL", None)
        book, large = write_demo(folder / "book", everyone=True), ten_times(folder / "large")
        for config in (book, large):  # the default models, which the targets are for
            config.write_text("source: {path: claims.csv}\nas_of: 1997-12-31\n")

        def run(config: Path) -> Cost:
            shutil.rmtree(config.with_name("results"), ignore_errors=True)
            return measure("-m", "ladderflow", "run", "-c", str(config))

        run(book)  # creates Prefect's database
        pairs = [(measure("-c", EMPTY), run(book)) for _ in range(REPEATS)]
        floor, full = (sorted(costs)[REPEATS // 2] for costs in zip(*pairs, strict=True))
        report = next(folder.glob("book/results/runs/*/report.html")).stat().st_size
        tenfold = run(large)
    print(f"empty flow {floor}\n379 insurers {full}\n3,790 insurers {tenfold}")
    print(f"CPU time over the empty flow's: {full.cpu / floor.cpu:.2f}")
    return all(
        [
            judge("full run over the empty flow", full.seconds / floor.seconds, high=1.5),
            # In CPU time: by the clock, the overlap at start-up hides part of the smaller run.
            judge(
                "work of ten times the segments",
                (tenfold.cpu - floor.cpu) / (full.cpu - floor.cpu),
                high=10,
            ),
            judge("memory of ten times the segments, MB", tenfold.megabytes, high=2000),
            judge("report, MB", report / 1e6, high=15),
        ]
    )


if __name__ == "__main__":
    sys.exit(not main())
