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
import vl_convert
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from schemas.errors import StoreError
from store import files
from tasks.publish.attention import Item
from tasks.publish.content import Content

TEMPLATES = Path(__file__).with_name("templates")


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


def _render(
    template: str, frames: dict[str, pd.DataFrame], facts: dict[str, Any], **context: Any
) -> bytes:
    environment = Environment(
        loader=FileSystemLoader(TEMPLATES),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["percent"] = _percent
    environment.tests["known"] = pd.notna
    tables = ",".join(f'"{name}":{_columns(frame)}' for name, frame in frames.items())
    data = f'{{"facts":{json.dumps(facts)},"tables":{{{tables}}}}}'.replace("<", "\\u003c")
    return (
        environment.get_template(template)
        .render(
            data=Markup(data),
            library=Markup(chart_library()),
            asset=lambda name: Markup((TEMPLATES / name).read_text(encoding="utf-8")),
            **context,
        )
        .encode()
    )


def _columns(frame: pd.DataFrame) -> str:
    """Column by column, with each distinct text once, which keeps a large book's page small."""
    columns = []
    for name, column in frame.items():
        if pd.api.types.is_float_dtype(column) or pd.api.types.is_integer_dtype(column):
            body = f'"values":{column.to_json(orient="records", double_precision=6)}'
        else:
            codes, labels = pd.factorize(column)
            plain = [
                bool(label) if isinstance(label, bool | np.bool_) else str(label)
                for label in labels
            ]
            values = pd.Series(codes).to_json(orient="records")
            body = f'"values":{values},"labels":{json.dumps(plain)}'
        columns.append(f'"{name}":{{{body}}}')
    return f"{{{','.join(columns)}}}"


def run_report(content: Content, items: list[Item]) -> bytes:
    """The report of a run."""
    frames = {
        "segments": content.segments[
            [
                "segment",
                "status",
                "reason",
                "reserve",
                "se",
                "process_se",
                "estimation_se",
                "risk_share",
            ]
        ],
        "totals": content.totals.drop(
            columns=["unelapsed", "at_stake", "model_extreme", "calibrated_extreme"]
        ),
        "movement": content.movement,
        "cash_flows": content.cash_flows,
        "segment_movement": content.frame("movement").drop(columns=["model", "measure"]),
        "origins": content.frame("reserves", booked=True).dropna(subset="origin")[
            ["segment", "line", "measure", "origin", "latest", "ultimate", "reserve", "se"]
        ],
        "projections": content.frame("projections", booked=True).drop(
            columns=["model", "valuation", "age"]
        ),
        "residuals": content.frame("residuals", booked=True).drop(columns=["model", "to_months"]),
        "covariances": content.frame("covariances", booked=True).drop(
            columns=["model", "process", "estimation"]
        ),
        "credibility": content.credibility.drop(columns="to_months").round(3),
        "calendar_tests": content.calendar_tests,
        "ultimate_ratios": content.ultimate_ratios,
        "notes": content.frame("notes").drop(columns=["kind", "step", "to_months"]),
        "checks": content.frame("checks").drop(columns="value"),
    }
    calendar = content.manifest.calendar
    facts = {
        "model": content.model,
        "measure": content.measure,
        "decimals": content.decimals,
        "months": calendar.months,
    }
    opening = content.manifest.opening
    return _render(
        "report.html",
        frames,
        facts,
        content=content,
        manifest=content.manifest,
        items=items,
        opening=content.store.run(opening) if opening and not content.movement.empty else None,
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
    return _render(
        "backtest.html",
        {"points": points},
        {},
        subject=data,
        scores=scores.to_dict("records"),
        notes=notes,
    )
