"""The charts that the report, the review page and a notebook share, in Vega-Lite."""

from typing import Any

import pandas as pd

BLUE, PALE = "#1f5c8b", "#9dc1dc"
TIGHT = {"zero": False, "nice": False}  # a scale that spans just the data
AT_RIGHT = {"orient": "right", "symbolLimit": 15}


def _field(name: str, kind: str, title: str | None = None, **more: Any) -> dict[str, Any]:
    return {"field": name, "type": kind, "title": title, **more}


CONFIG = {
    "font": "system-ui, sans-serif",
    "view": {"stroke": None},
    "mark": {"color": BLUE},
    "axis": {
        "gridColor": "#edf0f3",
        "domainColor": "#b9c4cd",
        "tickColor": "#b9c4cd",
        "labelFontSize": 11,
        "titleFontWeight": 500,
        "titleColor": "#5a6875",
        "labelLimit": 190,
        "labelOverlap": True,
        "labelSeparation": 5,
    },
    "legend": {"orient": "bottom", "title": None, "labelFontSize": 11},
}
RESERVES = {  # of rows with origin, reserve and se
    "transform": [
        {"calculate": "datum.reserve - datum.se", "as": "low"},
        {"calculate": "datum.reserve + datum.se", "as": "high"},
    ],
    "encoding": {"x": _field("origin", "ordinal", "Origin", axis={"labelAngle": 0})},
    "layer": [
        {
            "mark": {"type": "bar", "color": PALE, "tooltip": True},
            "encoding": {"y": _field("reserve", "quantitative")},
        },
        {
            "mark": {"type": "rule", "strokeWidth": 2},
            "encoding": {"y": _field("low", "quantitative"), "y2": {"field": "high"}},
        },
    ],
}
DEVELOPMENT = {  # of rows with origin, months, amount and observed
    "encoding": {
        "x": _field("months", "quantitative", "Age in months", scale=TIGHT),
        "y": _field("amount", "quantitative"),
        "color": _field("origin", "ordinal", scale={"scheme": "viridis"}, legend=AT_RIGHT),
    },
    "layer": [  # the solid line covers the dashed one as far as it was observed
        {"mark": {"type": "line", "tooltip": True, "strokeDash": [4, 3]}},
        {"mark": {"type": "line", "tooltip": True}, "transform": [{"filter": "datum.observed"}]},
    ],
}
CASH_FLOWS = {  # of rows with period_end and amount
    "mark": {"type": "bar", "tooltip": True},
    "encoding": {
        "x": _field("period_end", "ordinal", "Period ending", axis={"labelAngle": -35}),
        "y": _field("amount", "quantitative"),
    },
}
SPECS: dict[str, dict[str, Any]] = {
    "config": CONFIG,
    "reserves": RESERVES,
    "development": DEVELOPMENT,
    "cashFlows": CASH_FLOWS,
}


def as_occurred(cells: pd.DataFrame, origins: pd.DataFrame) -> pd.DataFrame:
    """Projected cells that lead to the ultimate of the claims that have occurred.

    The table `projections` follows the current accident period to its end. `origins` has the
    matching rows of `reserves`.
    """
    keys = [name for name in ("segment", "model", "line", "measure", "origin") if name in cells]
    current = origins[origins["unelapsed"] > 0][[*keys, "latest", "unelapsed"]]
    if current.empty or cells.empty:
        return cells
    own = cells[~cells["observed"]].join(current.set_index(keys), on=keys, how="inner")
    growth = own["amount"] - own["latest"]
    whole = growth.groupby([own[name] for name in keys]).transform("last")
    occurred = own["amount"] - own["unelapsed"] * (growth / whole.where(whole != 0)).fillna(1.0)
    return cells.assign(amount=occurred.combine_first(cells["amount"]))
