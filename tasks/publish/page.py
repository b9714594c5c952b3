"""Self-contained HTML pages. Jinja escapes all text, and the scripts write only text nodes."""

import json
import os
from contextlib import suppress
from functools import cache
from importlib import metadata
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
from tasks.publish.attention import Item
from tasks.publish.balance_sheet import BalanceSheet
from tasks.publish.charts import SPECS
from tasks.publish.content import TRIANGLE, Content
from tasks.publish.exhibit import Exhibit
from tasks.publish.provenance import provenance

TEMPLATES = Path(__file__).with_name("templates")
ALL_MODELS = 400  # segments, by size; the smaller ones have charts of the booked model alone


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
    environment.tests["known"] = pd.notna
    return environment


def render(
    template: str, frames: dict[str, pd.DataFrame], facts: dict[str, Any], **context: Any
) -> bytes:
    """A page, whose scripts find the `frames` as `tables`, and the `facts`."""
    tables = ",".join(f'"{name}":{_columns(frame)}' for name, frame in frames.items())
    data = f'{{"facts":{json.dumps(facts)},"charts":{json.dumps(SPECS)},"tables":{{{tables}}}}}'
    return (
        _templates()
        .get_template(template)
        .render(
            data=Markup(data.replace("<", "\\u003c")),
            library=Markup(chart_library()),
            asset=lambda name: Markup((TEMPLATES / name).read_text(encoding="utf-8")),
            **context,
        )
        .encode()
    )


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


def _cells(content: Content, detailed: Content) -> dict[str, pd.DataFrame]:
    """The tables by origin and by cell. Observed cells are alike in all models, and stand once."""
    triangle, digits = ["segment", "model", "line", "measure"], content.decimals
    reserves = content.tables["reserves"]
    reserves = reserves.filter(
        pc.field("origin").is_valid()
        & ((pc.field("model") == content.model) | files.rows_of(content.largest(ALL_MODELS)))
    )
    cells = content.tables["projections"].drop_columns(["valuation", "age"])
    observed = cells.filter(pc.field("observed")).to_pandas().drop(columns=["model", "observed"])
    residuals = content.tables["residuals"].drop_columns(["step", "to_months"]).to_pandas()
    return {
        "origins": reserves.select([*triangle, "origin", "reserve", "se"])
        .to_pandas()
        .round(digits),
        "observed": observed.drop_duplicates([*TRIANGLE, "origin", "months"]).round(digits),
        "projected": cells.filter(~pc.field("observed"))
        .drop_columns("observed")
        .to_pandas()
        .round(digits),
        "residuals": residuals.round({"ratio": 3, "residual": 2}),
        "ultimate_ratios": detailed.ultimate_ratios.round(3),
        "credibility": detailed.credibility.drop(columns="to_months").round(2),
    }


def run_report(content: Content, items: list[Item]) -> bytes:
    """The report of a run."""
    exhibit, detailed = Exhibit.of(content), content.only(content.largest(ALL_MODELS))
    ratios = {"loss_ratio": 3, "previous_loss_ratio": 3}
    rounding = dict.fromkeys(exhibit.rows.select_dtypes(float), content.decimals) | ratios
    segments = ["segment", "status", "reason", "reserve", "se", "process_se", "risk_share"]
    unused = ["unelapsed", "at_stake", "model_extreme", "calibrated_extreme", "process_se"]
    unused += ["estimation_se", "latest", "premium"]
    frames = _cells(content, detailed) | {
        "segments": content.segments[segments],
        "totals": content.totals.drop(columns=unused).round(3),
        "movement": content.movement,
        "cash_flows": content.cash_flows,
        "segment_movement": content.frame("movement")[["segment", "part", "amount"]],
        "exhibit": exhibit.rows.round(rounding),
        "covariances": content.frame("covariances").drop(columns=["process", "estimation"]),
        "calendar_tests": content.calendar_tests,
        "notes": content.frame("notes").drop(columns=["step", "to_months", "at_stake"]),
        "checks": content.frame("checks").drop(columns="value"),
    }
    before = content.opening
    facts = {
        "model": content.model,
        "measure": content.measure,
        "decimals": content.decimals,
        "months": content.manifest.calendar.months,
        "rivals": exhibit.rivals,
        "previous": before and f"{before.as_of:%b %Y}",
    }
    return render(
        "report.html",
        frames,
        facts,
        content=content,
        manifest=content.manifest,
        items=items,
        sheet=BalanceSheet(content),
        opening=before,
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
        {"points": points},
        {},
        subject=data,
        scores=scores.to_dict("records"),
        notes=notes,
    )
