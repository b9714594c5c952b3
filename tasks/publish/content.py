"""What the report says. The page and the workbook are two forms of it."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from core.uncertainty.diagnostics import calendar_effect
from schemas.benchmark import BOOK, NONE
from schemas.manifest import Manifest
from schemas.measures import PAID, WITH_CASE
from schemas.options import with_benchmark
from schemas.parameters import Parameters
from schemas.selection import SELECTED
from store import files
from store.store import Run, Store
from tasks.aggregate.measures import above_origins, booked_total, rows_of_total
from tasks.benchmarks.assign import NO_BENCHMARK, OVERRULED, USED
from tasks.notes.catalogue import CALIBRATION, NO_CALIBRATION
from tasks.publish.material import booked_notes, lacking
from tasks.publish.names import printed
from tasks.rows import Tables

BY_YEAR = ("prior_years", "current_year", "amount")
REVISIONS = ("restated_history", "experience", "changed_parameters", "changed_selection")
BOUNDS = {"low": 0.05, "high": 0.95, "extreme": 0.995}  # the percentiles that are shown
NO_NAME = "no benchmark"
TRIANGLE = ["segment", "line", "measure"]
PART_NAMES = {
    "opening": "Opening reserve",
    "payments": "Payments",
    "new_exposure": "New exposure",
    "restated_history": "Restated history",
    "experience": "Experience",
    "changed_parameters": "Changed parameters",
    "changed_selection": "Changed selection",
    "added_segments": "Segments added",
    "removed_segments": "Segments removed",
    "failed_segments": "Failed segments",
    "closing": "Closing reserve",
}


def decimals_for(book: Mapping[Any, Any] | None) -> int:
    """For amounts: none, unless the book's total shows that it is stated in large units."""
    return 0 if book is None or abs(book["ultimate"]) >= 10_000 else 2


@dataclass(frozen=True, eq=False)
class Content:
    """A run's tables, seen through its booked model and leading measure."""

    manifest: Manifest
    parameters: Parameters
    tables: Tables
    store: Store | None = None  # a fit from Python has none

    @classmethod
    def of_run(cls, store: Store, manifest: Manifest, tables: Tables) -> Self:
        """With its stored parameters."""
        return cls(manifest, store.parameters(manifest.parameters), tables, store)

    @cached_property
    def opening(self) -> Run | None:
        """The run that the movement starts from, if there is a movement."""
        moved = self.manifest.opening and self.tables["movement"].num_rows
        return self.store.run(str(self.manifest.opening)) if self.store and moved else None

    @property
    def model(self) -> str:
        """The booked one."""
        return self.parameters.booked_model

    @cached_property
    def measure(self) -> str:
        """The leading one."""
        return str(booked_total(self.tables["totals"], self.model).get("measure", PAID))

    def largest(self, count: int) -> list[str]:
        """The names of so many segments, and of all that failed."""
        return self.segments["segment"].head(count + len(self.manifest.failed)).tolist()

    def only(self, segments: Iterable[str], *names: str) -> "Content":
        """The same, with the rows of some segments alone: of all tables, or of just some."""
        rows = files.rows_of(list(segments))
        kept = {
            name: table.filter(rows) if "segment" in table.column_names else table
            for name, table in self.tables.items()
            if not names or name in names
        }
        return replace(self, tables=kept)

    def frame(self, name: str, *, booked: bool = False, leading: bool = False) -> pd.DataFrame:
        """A table; or its rows of the booked model; or those of the leading measure among them."""
        table = self.tables[name]
        if leading:
            table = table.filter(rows_of_total(self.model, self.measure))
        elif booked:
            table = table.filter(pc.field("model") == self.model)
        frame: pd.DataFrame = table.to_pandas()
        return frame

    @cached_property
    def totals(self) -> pd.DataFrame:
        """The reserves above origin level, each with its 90% ranges and its 99.5th percentile."""
        keys, ranges = ["model", *TRIANGLE], self.frame("ranges")
        totals = above_origins(self.tables["reserves"])
        for method in ("model", "calibrated"):
            for name, p in BOUNDS.items():
                chosen = ranges[(ranges["method"] == method) & (ranges["p"] == p)]
                chosen = chosen[[*keys, "reserve"]].rename(columns={"reserve": f"{method}_{name}"})
                totals = totals.merge(chosen, "left", keys)
        return totals.drop(columns=["origin", "chosen", "lack_flags"])

    def leading(self, level: str) -> pd.DataFrame:
        """The booked totals of one level."""
        totals = self.totals
        return totals[
            (totals["model"] == self.model)
            & ((totals["measure"] == self.measure) | (self.model == SELECTED))
            & (totals["level"] == level)
        ]

    @cached_property
    def book(self) -> dict[Any, Any] | None:
        """The booked total, unless every segment failed."""
        return next(iter(self.leading("book").to_dict("records")), None)

    @property
    def range_method(self) -> str:
        """That of the range which leads."""
        return "calibrated" if pd.notna((self.book or {}).get("calibrated_low")) else "model"

    @property
    def lacking(self) -> str:
        """What the booked total lacks, as the rest of a sentence."""
        return lacking(self.book) if self.book and not self.book["complete"] else ""

    @property
    def split(self) -> bool:
        """Whether the booked reserve is known as case reserves and IBNR."""
        book = self.book or {}
        return self.measure == PAID and pd.notna(book.get("case")) and pd.notna(book.get("ibnr"))

    @cached_property
    def booked_notes(self) -> pd.DataFrame:
        """Those on the booked figure."""
        return booked_notes(self.frame("notes"), self.frame("selection"), self.model)

    @property
    def release(self) -> float:
        """By how much the ultimates of the years before this one have fallen."""
        parts = self.movement
        return -float(parts["prior_years"][parts["part"].isin([*REVISIONS, "new_exposure"])].sum())

    @cached_property
    def movement(self) -> pd.DataFrame:
        """The book's parts, without segments that came or went if there were none."""
        parts = self.frame("movement")
        parts = parts[
            parts["segment"].isna()
            & ((parts["amount"] != 0) | ~parts["part"].str.endswith("_segments"))
        ]
        names = PART_NAMES | ({} if self.measure == PAID else {"payments": f"Newly {self.measure}"})
        return parts.assign(label=parts["part"].map(names))[["part", "label", *BY_YEAR]]

    @cached_property
    def segments(self) -> pd.DataFrame:
        """One row each, failed ones first, and then by reserve."""
        moves = self.frame("movement").dropna(subset="segment")
        opening = moves[moves["part"] == "opening"].set_index("segment")["amount"]
        shares = self.frame("risk_shares", leading=True).set_index("segment")["share"]
        frame = self.frame("segments").merge(self.leading("segment"), "left", "segment")
        frame["opening"] = frame["segment"].map(opening).astype(float)
        frame["change"] = frame["reserve"] - frame["opening"]
        frame["risk_share"] = frame["segment"].map(shares).astype(float)
        frame["cv"] = frame["se"] / frame["reserve"].abs().replace(0, np.nan)
        return frame.sort_values("reserve", ascending=False, na_position="first", kind="stable")

    @cached_property
    def one_year(self) -> pd.DataFrame:
        """The error of the book's development result in each year."""
        years = self.frame("one_year", leading=True)
        return years[years["level"] == "book"][["year", "se", "loss_995"]].dropna(subset="se")

    @property
    def development_result(self) -> dict[Any, Any] | None:
        """The book's over the last twelve months, if the store has the run of that date."""
        results = self.frame("development_results")
        return next(iter(results[results["segment"].isna()].to_dict("records")), None)

    @cached_property
    def cash_flows(self) -> pd.DataFrame:
        """The book's, by period."""
        by_period = self.frame("cash_flows", leading=True).groupby("period_end", as_index=False)
        return by_period[["amount"]].sum().astype({"period_end": "str"})

    @cached_property
    def actual_expected(self) -> pd.DataFrame:
        """The book's, by origin."""
        by_origin = self.frame("actual_expected").groupby("origin", as_index=False)
        frame = by_origin[["actual", "expected"]].sum()
        return frame.assign(difference=frame["actual"] - frame["expected"])

    @cached_property
    def claim_movements(self) -> pd.DataFrame:
        """The claims that moved most since the previous date, the largest movement first."""
        rows = self.frame("claim_movements").query("span == 'month'")
        size = rows[["paid", "reported"]].abs().max(axis=1)
        rows = rows.loc[size.sort_values(ascending=False, kind="stable").index]
        return rows[["claim", "segment", "line", "origin", "paid", "reported", "to_date"]]

    @cached_property
    def findings(self) -> pd.DataFrame:
        """The validation's results, by check."""
        grouped = self.frame("checks").groupby(["severity", "check"], as_index=False)
        return grouped.agg(findings=("message", "size"), segments=("segment", "nunique"))

    @cached_property
    def calendar_tests(self) -> pd.DataFrame:
        """Mack's test on each triangle of the booked model."""
        ratios = self.frame("residuals", booked=True)
        ratios = ratios[ratios["used"]]
        diagonal = pd.factorize(ratios["valuation"], sort=True)[0]
        step, value = ratios["step"].to_numpy() - 1, ratios["ratio"].to_numpy()
        rows: list[Any] = []
        for key, cells in ratios.groupby(TRIANGLE).indices.items():
            origin = diagonal[cells] - step[cells]
            origin -= origin.min()
            square = np.full((origin.max() + 1, step[cells].max() + 1), np.nan)
            square[origin, step[cells]] = value[cells]
            if test := calendar_effect(square):
                rows.append((*key, *test))  # type: ignore[misc]
        return pd.DataFrame(rows, columns=[*TRIANGLE, "score", "p_value"])

    @cached_property
    def ultimate_ratios(self) -> pd.DataFrame:
        """Paid over reported (or incurred), to date and at ultimate, wherever a model has both."""
        reserves, keys = self.frame("reserves"), ["segment", "model", "line", "origin"]
        reserves = reserves[reserves["level"] == "origin"][[*keys, "measure", "latest", "ultimate"]]
        paid = reserves["measure"] == PAID
        both = reserves[paid].merge(
            reserves[reserves["measure"].isin(WITH_CASE)].drop_duplicates(keys),
            on=keys,
            suffixes=("", "_other"),
        )
        ratios = {
            name: both[name] / both[f"{name}_other"].replace(0, np.nan)
            for name in ("latest", "ultimate")
        }
        return both[keys].assign(over=both["measure_other"], **ratios)

    @cached_property
    def book_notes(self) -> pd.DataFrame:
        """The notes that concern no one segment."""
        frame: pd.DataFrame = self.tables["notes"].filter(pc.field("segment").is_null()).to_pandas()
        return frame

    @cached_property
    def calibration(self) -> str:
        """Which calibration the booked range uses, or that it has none."""
        notes = self.book_notes
        booked = (notes["model"] == self.model) & (notes["measure"] == self.measure)
        kinds = notes["kind"].isin([CALIBRATION.name, NO_CALIBRATION.name])
        return " ".join(notes[booked & kinds]["reason"])

    @cached_property
    def credibility(self) -> pd.DataFrame:
        """The weight that each step of `credibility` gave to the line's own ratios."""
        factors = self.frame("factors").dropna(subset="credibility")
        return factors[[*TRIANGLE, "from_months", "to_months", "credibility", "benchmark_weight"]]

    @cached_property
    def benchmarks(self) -> str:
        """Which benchmarks each model uses that takes one, and on how many lines."""
        return " ".join(filter(None, map(self._benchmarks, with_benchmark(self.parameters.models))))

    def _benchmarks(self, model: str) -> str:
        parameters, notes = self.parameters, self.frame("notes")
        lines = notes[notes["model"] == model].drop_duplicates(["segment", "line", "kind"])

        @cache
        def used(segment: str | None) -> str:
            options = parameters.resolve(segment).models[model]
            named = parameters.benchmark(options)
            name = named.name if named else BOOK
            return NO_NAME if options.get("benchmark") == NONE else f"the benchmark '{name}'"

        segments = lines["segment"][lines["kind"] == USED.name]
        counts = Counter(used(name if name in parameters.segments else None) for name in segments)
        none = counts.pop(NO_NAME, 0) + (lines["kind"] == NO_BENCHMARK.name).sum()
        parts = [f"{name} on {n:,}" for name, n in [*counts.most_common(), (NO_NAME, none)] if n]
        overruled = (lines["kind"] == OVERRULED.name).sum()
        more = f" Of those, {overruled:,} are plainly unlike the benchmark." if overruled else ""
        return f"The model {model} has {' and '.join(parts)} of the lines.{more}" if parts else ""

    @cached_property
    def decimals(self) -> int:
        """Of its amounts."""
        return decimals_for(self.book)

    def amount(self, value: float | None, signed: bool = False) -> str:
        """An amount as the report prints it."""
        return printed(value, self.decimals, signed)
