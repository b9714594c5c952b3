"""Self-contained HTML pages. Jinja escapes all text, and the scripts write only text nodes."""

import json
import os
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from importlib import metadata
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.compute as pc
import vl_convert
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from core.types import Ints
from schemas.errors import StoreError
from store import files
from tasks.publish import basis
from tasks.publish.attention import Item
from tasks.publish.balance_sheet import BalanceSheet
from tasks.publish.charts import SPECS, as_occurred
from tasks.publish.content import TRIANGLE, Content
from tasks.publish.exhibit import Exhibit
from tasks.publish.heat_maps import ORIGINS, heat_map_cells
from tasks.publish.names import Scale, readable
from tasks.publish.parts import booked_lines
from tasks.publish.provenance import provenance
from tasks.publish.reinsurance import Reinsurance
from tasks.publish.risk import Risk

TEMPLATES = Path(__file__).with_name("templates")
ALL_MODELS = 400  # segments, by size; the smaller ones have charts of the booked model alone
Frames = Iterable[tuple[str, pd.DataFrame]]  # one at a time, as a large book's fill much memory


@cache
def chart_library() -> str:
    """Vega, Vega-Lite and Vega-Embed as one script. Bundling takes seconds, so it is cached."""
    kept = None
    with suppress(OSError, RuntimeError):  # no cache yet, or no home folder
        home = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
        kept = home / "ladderflow" / f"vega-{metadata.version('vl-convert-python')}.js"
        return kept.read_text(encoding="utf-8")
    script = str(vl_convert.javascript_bundle())  # type: ignore[call-arg,unused-ignore]
    if kept:
        with suppress(StoreError):  # the report is the same without the cache
            files.write(kept, script.encode())
    return script


def _percent(value: float, decimals: int = 1) -> str:
    return "\N{EN DASH}" if pd.isna(value) else f"{value:.{decimals}%}"


def _with_code(words: str) -> Markup:
    """A note's settings, which stand between backticks, as code."""
    pieces = words.split("`")
    if not len(pieces) % 2:
        return Markup.escape(words)
    code = Markup("<code>{}</code>")
    return Markup().join(code.format(own) if k % 2 else own for k, own in enumerate(pieces))


@cache
def _templates() -> Environment:
    """It compiles each of them once."""
    environment = Environment(
        loader=FileSystemLoader(TEMPLATES),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["percent"] = _percent
    environment.filters["readable"] = readable
    environment.filters["with_code"] = _with_code
    environment.tests["known"] = pd.notna
    return environment


def render(template: str, frames: Frames, facts: dict[str, Any], **context: Any) -> bytes:
    """A page, whose scripts find the `frames` as `tables`, and the `facts`."""
    tables = ",".join(f'"{name}":{_columns(frame)}' for name, frame in frames)
    data = f'{{"facts":{json.dumps(facts)},"charts":{json.dumps(SPECS)},"tables":{{{tables}}}}}'
    parts = (
        _templates()
        .get_template(template)
        .generate(
            data=Markup(data.replace("<", "\\u003c")),
            library=Markup(chart_library()),
            asset=lambda name: Markup((TEMPLATES / name).read_text(encoding="utf-8")),
            **context,
        )
    )
    return b"".join(part.encode() for part in parts)  # one string takes 4 bytes a character


def _columns(frame: pd.DataFrame) -> str:
    """Column by column, with each distinct text once and each run of it once, to keep it small."""
    columns = []
    for name, column in frame.items():
        if pd.api.types.is_float_dtype(column) or pd.api.types.is_integer_dtype(column):
            values = column.to_json(orient="records", double_precision=6)
            body = f'"values":{values.replace(".0,", ",")}'
        else:
            codes, labels = pd.factorize(column)
            plain = [
                bool(label) if isinstance(label, bool | np.bool_) else str(label)
                for label in labels
            ]
            starts = np.flatnonzero(np.diff(codes, prepend=-2))
            body = f'"labels":{json.dumps(plain)},'
            if 2 * len(starts) < len(codes):
                body += f'"runs":{_list(np.diff(starts, append=len(codes)))},'
                codes = codes[starts]
            body += f'"values":{_list(codes)}'
        columns.append(f"{json.dumps(name)}:{{{body}}}")
    return f"{{{','.join(columns)}}}"


def _list(numbers: Ints) -> str:
    return pd.Series(numbers).to_json(orient="records")


def _of_the_book(content: Content, exhibit: Exhibit) -> Frames:
    segments = ["segment", "status", "reason", "reserve", "se", "process_se", "risk_share"]
    unused = ["unelapsed", "at_stake", "model_extreme", "calibrated_extreme", "process_se"]
    unused += ["estimation_se", "latest", "premium"]
    ratios = {"loss_ratio": 3, "previous_loss_ratio": 3}
    rounding = dict.fromkeys(exhibit.rows.select_dtypes(float), content.decimals) | ratios
    yield "segments", content.segments[segments]
    yield "totals", content.totals.drop(columns=unused).round(3)
    if content.parameters.large_claims:
        yield "booked_lines", booked_lines(content).drop(columns=unused).round(3)
    yield "movement", content.movement
    yield "cash_flows", content.cash_flows
    yield "segment_movement", content.frame("movement")[["segment", "part", "amount"]]
    yield "exhibit", exhibit.rows.round(rounding)
    yield "covariances", content.frame("covariances").drop(columns=["process", "estimation"])
    yield "calendar_tests", content.calendar_tests
    yield "notes", content.frame("notes").drop(columns=["step", "to_months", "at_stake"])
    yield "checks", content.frame("checks").drop(columns="value")


def charted(content: Content) -> pc.Expression:
    """The rows that have charts: the booked model's, and all those of the largest segments."""
    return (pc.field("model") == content.model) | files.rows_of(content.largest(ALL_MODELS))


def _of_the_cells(content: Content) -> Frames:
    """The tables by origin and by cell. Observed cells are alike in all models, and stand once."""
    shown, digits = charted(content), content.decimals
    origins = content.tables["reserves"].select([*TRIANGLE, "model", "origin", "reserve", "se"])
    yield "origins", origins.filter(pc.field("origin").is_valid() & shown).to_pandas().round(digits)

    cell, cells = [*TRIANGLE, "origin", "months"], content.tables["projections"]
    observed = cells.select([*cell, "amount"]).filter(cells["observed"])
    yield "observed", observed.to_pandas().drop_duplicates(cell).round(digits)
    del observed
    projected = cells.select([*cell, "model", "amount", "observed"]).filter(~pc.field("observed"))
    current = content.tables["reserves"].filter(pc.field("unelapsed") > 0).to_pandas()
    projected = as_occurred(projected.to_pandas(), current).drop(columns="observed")
    yield "projected", projected.round(digits)
    del projected

    residuals = content.tables["residuals"].drop_columns(["step", "to_months"])
    yield "residuals", residuals.to_pandas().round({"ratio": 3, "residual": 2})
    detailed = content.only(content.largest(ALL_MODELS), "reserves", "factors")
    yield "ultimate_ratios", detailed.ultimate_ratios.round(3)
    yield (
        "credibility",
        detailed.credibility.drop(columns=["to_months", "benchmark_weight"]).round(2),
    )


def run_report(content: Content, items: list[Item]) -> bytes:
    """The report of a run."""
    exhibit = Exhibit.of(content)
    before, manifest = content.opening, content.manifest
    diagnostics, unmapped = heat_map_cells(content)
    facts = {
        "model": content.model,
        "measure": content.measure,
        "decimals": content.decimals,
        "months": content.manifest.calendar.months,
        "rivals": exhibit.rivals,
        "previous": before and f"{before.as_of:%b %Y}",
        "unmapped": unmapped,
        "mappedOrigins": ORIGINS,
    }
    return render(
        "report.html",
        chain(_of_the_cells(content), _of_the_book(content, exhibit), [("heat", diagnostics)]),
        facts,
        content=content,
        manifest=content.manifest,
        items=items,
        sheet=BalanceSheet(content),
        net=Reinsurance(content),
        risk=Risk(content),
        opening=before,
        scale=Scale.of((content.book or {}).get("reserve", 0), manifest.units, content.decimals),
        statement=basis.statement(content),
        by_line=basis.by_line(content),
        provenance=provenance(content.store, content.manifest),
    )


def backtest_report(
    data: str, cases: pd.DataFrame, scores: pd.DataFrame, notes: list[str]
) -> bytes:
    """A backtest's table and PP plots."""
    methods = {f"{method}_percentile": method for method in scores["method"]}
    points = (
        cases.rename(columns=methods | {"model": "fit"})
        .melt(["fit", "level"], list(methods.values()), "method", "observed")
        .dropna()
    )
    ranks = points.groupby(["fit", "level", "method"])["observed"]
    points["expected"] = ranks.rank(method="first") / (ranks.transform("size") + 1)
    return render(
        "backtest.html",
        [("points", points)],
        {},
        subject=data,
        scores=scores.to_dict("records"),
        notes=notes,
    )
