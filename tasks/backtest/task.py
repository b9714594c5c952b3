"""The stages of a backtest as Prefect tasks."""

from datetime import date
from pathlib import Path

import pandas as pd
import yaml

from schemas.calendar import month_end
from schemas.config import Config
from schemas.parameters import Parameters
from store import files
from tasks.backtest import scoring
from tasks.backtest.cases import cases_at, default_dates, require_earlier
from tasks.engine import stage
from tasks.ingest.read import read_source
from tasks.ingest.step4_cut.book import Book
from tasks.ingest.step4_cut.cut import cut
from tasks.publish.page import backtest_report
from tasks.segment.split import after_period_ends


@stage
def rewind(config: Config, folder: Path, dates: list[date]) -> tuple[Book, list[Book]]:
    """The book as it is now, and as it stood at each earlier date."""
    with read_source(config.source, folder, config.as_of, config.year_end) as ledger:
        now = cut(ledger, None, config.grain)
        if after_period_ends(now.triangles, now.calendar):  # a part of a step is no outcome
            now = cut(ledger, month_end(now.calendar.start(0) - 1), now.calendar.grain)
        for as_of in dates:
            require_earlier(as_of, now)
        dates = dates or default_dates(now)
        return now, [cut(ledger, as_of, now.calendar.grain) for as_of in dates]


@stage
def predict(
    then: Book, now: Book, model: str, parameters: Parameters, positive: bool
) -> pd.DataFrame:
    """One model's predictions at an earlier date, each with its outcome."""
    return cases_at(then, now, model, parameters, positive)


@stage
def score(
    cases: list[pd.DataFrame],
    now: Book,
    config: Config,
    out: Path,
    learn: Path | None,
    positive: bool,
) -> scoring.Scored:
    """Score the cases, and write the tables, the page and any calibration."""
    frame = pd.concat(cases)
    dates = ", ".join(str(as_of) for as_of in sorted(set(frame["as_of"])))
    book = f"the all-positive lines of {config.title}" if positive else config.title
    data = f"{book}, valued at {dates}, with outcomes to {now.calendar.as_of}"
    learn_as = (learn.stem, data) if learn else None
    scored = scoring.score(frame, now.calendar.grain, config.calibration, learn_as)
    if config.judgment or any(own.judgment for own in config.segments.values()):
        scored.notes.append(
            "Judgment was left out, since it was formed in sight of the outcomes. Prior loss "
            "ratios were kept, and flatter the models that use them."
        )
    if config.large_claims or config.reinsurance:
        scored.notes.append("The lines are tested whole and gross, without `large_claims`.")
    files.write(out / "cases.parquet", scored.cases.to_parquet(index=False))
    files.write(out / "scores.parquet", scored.scores.to_parquet(index=False))
    report = backtest_report(data, scored.cases, scored.scores, scored.notes)
    files.write(out / "report.html", report)
    if learn:
        learned = [calibration.model_dump(exclude_none=True) for calibration in scored.learned]
        files.write(learn, yaml.safe_dump(learned, sort_keys=False).encode())
    return scored
