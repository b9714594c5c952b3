"""One earlier date's predictions, beside their outcomes."""

from collections.abc import Iterator
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from core.arrays import latest_ages, latest_amounts
from core.uncertainty import summary
from core.uncertainty.calibrated import mean_sparseness, sparseness
from core.uncertainty.horizon import partial_msep
from core.uncertainty.track_record import TrackRecord
from schemas.calendar import month_number
from schemas.errors import InputError
from schemas.judgment import Judgment
from schemas.measures import MEASURES, leading_measure
from schemas.parameters import Parameters, SegmentParameters
from tasks.benchmarks.learning import with_book_benchmarks
from tasks.fit.jobs import fit_jobs
from tasks.fit.result import Group, ModelResult
from tasks.ingest.step4_cut.book import Book
from tasks.segment.segment import Segment
from tasks.segment.split import periods, split
from tasks.tables.levels import Levels
from tasks.tables.track_records import records_of

DATES = 5
FEWEST_AGES = 4  # to estimate a variance for each step
COLUMNS = [
    *("as_of", "segment", "model", "measure", "line", "level", "horizon"),
    *("latest", "reserve", "se", "summed", "squared", "outcome", "skipped", "sparse", "complete"),
    *("unpaid", "ibnr", "volume", "miss", "years", "sparse_years", "recoveries"),
]


def default_dates(now: Book) -> list[date]:
    """The last few diagonals before the latest, while the book was still writing business."""
    origins = periods(now.triangles, now.calendar)
    offsets = range(origins.min() + FEWEST_AGES - 1, min(origins.max(), -1) + 1)[-DATES:]
    if not offsets:
        raise InputError(
            f"A backtest needs more than {FEWEST_AGES} diagonals. Supply a longer history."
        )
    return [now.calendar.valuation(offset) for offset in offsets]


def require_earlier(as_of: date, now: Book) -> None:
    """Predictions and outcomes must lie on the same diagonals."""
    calendar = now.calendar
    periods_back, rest = divmod(month_number(calendar.as_of) - month_number(as_of), calendar.months)
    if periods_back < 1 or rest:
        raise InputError(
            f"A backtest's date must lie a whole number of periods before {calendar.as_of}, the "
            f"latest in the data, such as {calendar.valuation(-1)}; {as_of} does not."
        )


def without_judgment(parameters: Parameters) -> Parameters:
    """Today's exclusions and selections were made in sight of the outcomes.

    So were its loss ratios, but a method with a prior cannot do without them.
    """

    def bare(scope: Parameters | SegmentParameters) -> dict[str, Any]:
        priors = [
            Judgment(line=entry.line, measure=entry.measure, loss_ratio=entry.loss_ratio)
            for entry in scope.judgment
            if entry.loss_ratio is not None
        ]
        return {"judgment": priors, "selection": []}

    segments = {name: own.model_copy(update=bare(own)) for name, own in parameters.segments.items()}
    return parameters.model_copy(update=bare(parameters) | {"segments": segments, "booked": None})


def cases_at(
    then: Book, now: Book, model: str, parameters: Parameters, positive: bool
) -> pd.DataFrame:
    """A row for each line and each total of several lines, or for each reason that there is none.

    The fit sees `then` alone. With `positive`, it takes only the lines whose first measure is
    above zero in every cell.
    """
    triangles = then.triangles
    if positive:
        lead = leading_measure(name for name in MEASURES if triangles[name].notna().any())
        triangles = triangles[triangles.groupby(["segment", "line"])[lead].transform("min") > 0]
    unread = set(now.rejected["segment"]) - now.tolerated(parameters.checks.rejected_rows)
    later = {segment.name: segment for segment in split(now.triangles, now.calendar)}
    segments = [
        segment
        for segment in split(triangles, then.calendar, then.monthly)
        if segment.name not in unread
    ]
    rows: list[dict[str, Any]] = [
        {"segment": name, "skipped": "Some of its rows cannot be read."} for name in sorted(unread)
    ]
    rows += [
        {"segment": segment.name, "skipped": "It has only period ends before this date."}
        for segment in segments
        if segment.later is not None
    ]
    segments = with_book_benchmarks(segments, parameters)
    whole = [segment for segment in segments if segment.later is None]
    records = records_of(whole)
    for job in fit_jobs(whole, without_judgment(parameters), only=model):
        name = job.timing.segment.name
        if model in job.faults:
            rows.append({"segment": name, "skipped": job.faults[model]})
        else:
            rows += _score(job.results[model], later[name], records[job.timing.segment])
    frame = pd.DataFrame(rows, columns=COLUMNS).assign(as_of=then.calendar.as_of, model=model)
    frame["complete"] = frame["complete"].eq(True)
    return frame.astype(dict.fromkeys([*COLUMNS[7:13], "sparse", *COLUMNS[16:]], float))


def _score(result: ModelResult, later: Segment, record: TrackRecord) -> Iterator[dict[str, Any]]:
    """Each origin is followed to its last age seen since, but not past the fitted ages."""
    case, fit = result.case, result.fit
    segment, start = case.segment, fit.latest_age
    first = later.origins.tolist().index(segment.origins[0])
    last = start.max(axis=0)
    seen = later.cumulative(case.keys)[first : first + len(start)]
    seen = np.where(np.arange(seen.shape[1])[:, None] <= last, seen, np.nan)
    horizon = np.maximum(latest_ages(seen), start)
    whole = ((horizon == last) | (start < 0)).all(axis=0)
    goes_on = fit.informed[last.min() :].any()  # as a benchmark does, past the ages to be scored
    to_the_end = whole.all() and not segment.running and not (goes_on and fit.benchmark)
    msep = fit.error.msep[-1] if to_the_end else partial_msep(fit, horizon)
    latest = latest_amounts(case.triangles.cumulative)
    predicted = np.take_along_axis(fit.completed, horizon[:, None], axis=1)[:, 0]
    reserve, outcome = (
        np.where(horizon > start, end - latest, 0.0).sum(axis=0)
        for end in (predicted, latest_amounts(seen))
    )

    measure = leading_measure(measure for _, measure in case.keys)
    scored = [
        m for m, key in enumerate(case.keys) if key[1] == measure and (horizon > start)[:, m].any()
    ]
    lines = summary.of_triangles(
        fit.error.process, fit.error.estimation, result.gaps, fit.ultimate - fit.latest
    )
    to_ultimate = fit.reserve.sum(axis=0)
    sparse = sparseness((start >= 0).sum(axis=0), (latest > 0).sum(axis=0))
    se = np.sqrt(np.maximum(msep.diagonal(), 0.0))
    amounts = Levels.of(Group([result])).by_line
    for members in [[m] for m in scored] + ([scored] if len(scored) > 1 else []):
        member = np.isin(np.arange(len(reserve)), members)[None]
        total = summary.over_lines(
            fit.error.process[-1], fit.error.estimation[-1], lines, to_ultimate, member
        )
        variance = np.nan if np.isnan(total.process[0]) else msep[np.ix_(members, members)].sum()
        alike = np.zeros(len(members), dtype=int)
        m, facts = members[0], {}
        if len(members) == 1:
            k = [line for line, _ in segment.leading_keys].index(case.keys[m][0])
            facts = {name: amounts[name][0, m] for name in ("unpaid", "ibnr")}
            facts = _to_horizon(facts, record, k, reserve[m], to_ultimate[m])
        yield facts | {
            "segment": segment.name,
            "measure": measure,
            "line": case.keys[members[0]][0] if len(members) == 1 else None,
            "level": "line" if len(members) == 1 else "total",
            "horizon": "ultimate" if whole[members].all() else "diagonals",
            "latest": np.nansum(latest[:, members]),
            "reserve": reserve[members].sum(),
            "se": np.sqrt(np.maximum(variance, 0.0)),
            "summed": np.abs(reserve[members]).sum(),
            "squared": (reserve[members] ** 2).sum(),
            "outcome": outcome[members].sum(),
            "sparse": mean_sparseness(sparse[members], reserve[members], se[members], alike)[0],
            "complete": total.complete[0],
        }


def _to_horizon(
    amounts: dict[str, float], record: TrackRecord, k: int, reserve: float, to_ultimate: float
) -> dict[str, float]:
    """What line k's model error rests on, with its amounts in proportion to the part scored."""
    share = reserve / to_ultimate if to_ultimate else 1.0
    own = {name: values[k] for name, values in record._asdict().items()}
    own["sparse_years"] = own.pop("sparse")
    scaled = {name: share * amount for name, amount in amounts.items()}
    return own | scaled | {"volume": abs(share) * own["volume"]}
